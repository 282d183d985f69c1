"""Metropolis-Hastings steps for Gibbs samplers, and the normal proposal that they learn during warm-up."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..runtime.compiled import compiled

_INDEPENDENT_SHARE = 0.6
_SWEEPS_OF_THE_OLD_PROPOSAL, _WIDENING = 25, 1.2


@dataclass(frozen=True, eq=False)
class Tuning:
    """A normal proposal for each block of coordinates."""

    blocks: np.ndarray  # (d,): the block of each coordinate
    centre: np.ndarray
    root: np.ndarray  # (d, d): lower triangular, and block-diagonal

    @classmethod
    def around(cls, point: np.ndarray, blocks: np.ndarray) -> Tuning:
        return cls(blocks, point.copy(), np.eye(len(point)) / 2)

    def fitted(self, points: np.ndarray) -> Tuning:
        """Fitted to `points` (N, d). The old proposal counts as a few more."""
        share = len(points) / (len(points) + _SWEEPS_OF_THE_OLD_PROPOSAL)
        covariance = share * _WIDENING * np.cov(points.T) + (1 - share) * self.root @ self.root.T
        root = np.linalg.cholesky(covariance * (self.blocks[:, None] == self.blocks))
        return Tuning(self.blocks, points.mean(axis=0), root)


@compiled
def propose_step(point: np.ndarray, coordinate: int, length: float, proposed: np.ndarray) -> None:
    """Propose the point with one coordinate moved."""
    for i in range(len(point)):
        proposed[i] = point[i]
    proposed[coordinate] += length


@compiled
def propose_block(
    point: np.ndarray,
    centre: np.ndarray,
    root: np.ndarray,
    first: int,
    last: int,
    rng: np.random.Generator,
    proposed: np.ndarray,
) -> float:
    """Propose the coordinates from `first` to before `last`. Returns the log Hastings correction.

    They are drawn afresh from the normal with this `centre` and lower `root`, or by a random walk of its shape.
    """
    is_independent, correction = rng.random() < _INDEPENDENT_SHARE, 0.0
    old, new = np.empty(len(point)), np.empty(len(point))
    propose_step(point, 0, 0.0, proposed)
    for i in range(first, last):
        old[i], proposed[i] = point[i] - centre[i], centre[i]
        for j in range(first, i):
            old[i] -= root[i, j] * old[j]
        old[i] /= root[i, i]
        new[i] = rng.standard_normal()
        if is_independent:
            correction += (new[i] ** 2 - old[i] ** 2) / 2
        else:
            new[i] = old[i] + 1.5 / math.sqrt(last - first) * new[i]
        for j in range(first, i + 1):
            proposed[i] += root[i, j] * new[j]
    return correction


@compiled
def is_accepted(log_ratio: float, proposed: np.ndarray, point: np.ndarray, rng: np.random.Generator) -> bool:
    """Move `point` to `proposed`, or leave it."""
    if not math.log(1 - rng.random()) < log_ratio:
        return False
    for i in range(len(point)):
        point[i] = proposed[i]
    return True
