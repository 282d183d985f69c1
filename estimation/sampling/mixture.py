"""A mixture of two importance-sampling proposals, for a posterior with two modes.

The Minnesota prior's hyperparameters can have them: a tight prior on the constant and a tight single unit root are
rival ways to say that the series do not drift.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .proposal import Frames, Proposal

_EM_STEPS = 10
_WORTHWHILE_GAIN = 0.25  # in the mean log density
_LEAST_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class Mixture:
    """Its methods are those of `Proposal`."""

    components: tuple[Proposal, ...]
    shares: np.ndarray
    whole: Proposal
    """One proposal over both modes."""

    def draw(self, frames: Frames, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        first, second = (component.draw(frames, count, rng)[0] for component in self.components)
        points = np.where(rng.random((*first.shape[:2], 1)) < self.shares[0], first, second)
        logs = [component.log_over_prior(frames, points) for component in self.components]
        return points, -logsumexp(logs, axis=0, b=self.shares[:, None, None])

    def cover(self, frames: Frames, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return self.whole.cover(frames, count, rng)


class _Step(NamedTuple):
    """Of the EM algorithm."""

    mean_log_density: float
    components: tuple[Proposal, ...]
    shares: np.ndarray
    memberships: np.ndarray  # (2, N)


def best_proposal(points: np.ndarray, weights: np.ndarray) -> Proposal | Mixture:
    """For a weighted sample, as in `Proposal.fitted`. A mixture only if it fits far better, by Akaike's criterion."""
    whole, dimension = Proposal.fitted(points, weights), points.shape[1]
    of_the_whole = weights @ _log_normal(points, whole)
    splits = (np.array([is_above, ~is_above]) for is_above in (points > whole.mean).T)
    step = max((_step(points, weights, split, whole) for split in splits), key=lambda own: own.mean_log_density)
    if not step.mean_log_density > of_the_whole:  # halves of one mode fit worse than it does
        return whole
    for _ in range(_EM_STEPS):
        step = _step(points, weights, step.memberships, whole)
    penalty = (dimension + 1) * (dimension + 2) / 2 * (weights @ weights)
    if not step.mean_log_density > of_the_whole + penalty + _WORTHWHILE_GAIN:
        return whole
    return Mixture(step.components, step.shares.clip(_LEAST_SHARE, 1 - _LEAST_SHARE), whole)


def _step(points: np.ndarray, weights: np.ndarray, memberships: np.ndarray, whole: Proposal) -> _Step:
    masses = (memberships + 1e-9) * weights  # so that no component is ever empty
    shares = masses.sum(axis=1)
    components = tuple(_shrunk(points, own / share, whole) for own, share in zip(masses, shares))
    logs = np.log(shares)[:, None] + [_log_normal(points, component) for component in components]
    total = np.logaddexp(*logs)
    return _Step(weights @ total, components, shares / shares.sum(), np.exp(logs - total))


def _shrunk(points: np.ndarray, weights: np.ndarray, whole: Proposal) -> Proposal:
    """A component that rests on few points keeps much of the whole's width."""
    own, share = Proposal.fitted(points, weights), 1 / (1 + 1 / (weights @ weights) / len(whole.mean))
    return Proposal(own.mean, (1 - share) * own.scale + share * whole.scale)


def _log_normal(points: np.ndarray, proposal: Proposal) -> np.ndarray:
    """Up to a constant."""
    steps = points - proposal.mean
    return -((steps @ np.linalg.inv(proposal.scale) * steps).sum(axis=1) + np.linalg.slogdet(proposal.scale)[1]) / 2
