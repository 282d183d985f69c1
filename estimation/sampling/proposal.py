"""Importance-sampling proposals for a few hyperparameters whose prior is standard normal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

_TAIL_DOF = 10.0
# Drawing a share from the prior bounds the weights, so their variance is finite and the error can be trusted.
_PRIOR_SHARE = 0.03
# A likelihood is often flat in a prior's size until, far out, it lets a regressor in. Excursions find such modes.
_EXCURSION_SHARE, _EXCURSION_WIDTH = 0.2, 2.5


@dataclass(frozen=True, eq=False)
class Frames:
    """For each of C cases, a guess at the posterior of the last K parameters: N(centre, (root' root)⁻¹).

    Measured from their guesses, the posteriors of different cases look alike, so one proposal serves them all.
    Points are (C, M, parameters).
    """

    centre: np.ndarray  # (C, K)
    root: np.ndarray  # (C, K, K), triangular

    @classmethod
    def plain(cls, cases: int = 1) -> Frames:
        return cls(np.zeros((cases, 0)), np.zeros((cases, 0, 0)))

    @property
    def log_stretch(self) -> np.ndarray:
        return np.log(np.einsum("cii->ci", self.root)).sum(axis=1, keepdims=True)

    def enter(self, points: np.ndarray) -> np.ndarray:
        rest, last = self._split(points)
        return np.concatenate([rest, (last - self.centre[:, None]) @ self.root.mT], axis=-1)

    def leave(self, points: np.ndarray) -> np.ndarray:
        rest, last = self._split(points)
        return np.concatenate([rest, self.centre[:, None] + last @ np.linalg.inv(self.root).mT], axis=-1)

    def _split(self, points: np.ndarray) -> list[np.ndarray]:
        return np.split(points, [points.shape[-1] - self.centre.shape[1]], axis=-1)


@dataclass(frozen=True, eq=False)
class Proposal:
    """A Student-t within the frames. Its methods return points (C, M, d) and their log prior over proposal (C, M)."""

    mean: np.ndarray
    scale: np.ndarray

    @classmethod
    def like_the_prior(cls, dimension: int) -> Proposal:
        return cls(np.zeros(dimension), np.eye(dimension))

    @classmethod
    def fitted(cls, points: np.ndarray, weights: np.ndarray) -> Proposal:
        """The proposal that matches a weighted sample.

        `points` (N, d) are within their frames, and `weights` add up to one.
        """
        mean = weights @ points
        centred = points - mean
        return cls(mean, centred.T * weights @ centred + 1e-9 * np.eye(len(mean)))

    def draw(self, frames: Frames, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        d, shape = len(self.mean), (len(frames.centre), count)
        noise, kind = rng.standard_normal((*shape, d)), rng.random((*shape, 1))
        stretch = np.sqrt(_TAIL_DOF / rng.chisquare(_TAIL_DOF, (*shape, 1)))
        steps = stretch * noise @ np.linalg.cholesky(self.scale).T
        wanders = (kind > 1 - _EXCURSION_SHARE) & (rng.integers(max(d, 1), size=(*shape, 1)) == np.arange(d))
        steps = np.where(wanders, rng.standard_normal((*shape, 1)) * self._widths, steps)
        points = np.where(kind < _PRIOR_SHARE, noise, frames.leave(self.mean + steps))
        return points, -self.log_over_prior(frames, points) if d else np.zeros(shape)

    def log_over_prior(self, frames: Frames, points: np.ndarray) -> np.ndarray:
        log_prior = -0.5 * (points**2).sum(axis=-1) - len(self.mean) / 2 * np.log(2 * np.pi)
        log_fitted = self._log_density(frames.enter(points) - self.mean) + frames.log_stretch
        return np.logaddexp(np.log(_PRIOR_SHARE), log_fitted - log_prior)

    def cover(self, frames: Frames, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A sample of the prior that also covers this posterior, and those on the way to it.

        Half of the points follow the posterior. In the others each coordinate follows its prior or its posterior
        independently, since data seen in order may have told of one parameter and not yet of another.
        """
        cases, d = len(frames.centre), len(self.mean)
        root = 1.15 * np.linalg.cholesky(self.scale)
        mean = frames.leave(np.broadcast_to(self.mean, (cases, 1, d)))
        spokes = frames.leave(np.broadcast_to(self.mean + root.T, (cases, d, d))) - mean
        deviation = 1.13 * np.linalg.norm(spokes, axis=1, keepdims=True)
        noise, share = rng.standard_normal((cases, count, d)), 0.4
        points = np.where(rng.random(noise.shape) < share, noise, mean + deviation * noise)
        points[:, ::2] = mean + noise[:, ::2] @ spokes

        def over_prior(standardised: np.ndarray, deviations: np.ndarray) -> np.ndarray:
            return (points**2 - standardised**2) / 2 - np.log(deviations)

        joint = over_prior((frames.enter(points) - self.mean) @ np.linalg.inv(root).T, np.diag(root)).sum(axis=-1)
        each = np.logaddexp(np.log(share), np.log(1 - share) + over_prior((points - mean) / deviation, deviation))
        return points, np.log(2) - np.logaddexp(joint + frames.log_stretch, each.sum(axis=-1))

    @property
    def _widths(self) -> np.ndarray:
        return _EXCURSION_WIDTH * np.maximum(np.sqrt(np.diag(self.scale)), 1.0)

    def _log_density(self, steps: np.ndarray) -> np.ndarray:
        """The log densities of the Student-t and of its excursions (one coordinate redrawn), with their shares."""
        d, precision = len(self.mean), np.linalg.inv(self.scale)
        gradients, diagonal = steps @ precision, np.diag(precision)
        distance, log_determinant = (gradients * steps).sum(axis=-1, keepdims=True), np.linalg.slogdet(self.scale)[1]
        whole = _log_t(distance, log_determinant, d) + np.log(1 - _PRIOR_SHARE - _EXCURSION_SHARE)
        others = _log_t(np.maximum(distance - gradients**2 / diagonal, 0), log_determinant + np.log(diagonal), d - 1)
        own = np.log(_EXCURSION_SHARE / d / np.sqrt(2 * np.pi) / self._widths) - (steps / self._widths) ** 2 / 2
        parts = np.concatenate([whole, others + own], axis=-1)
        largest = parts.max(axis=-1)
        return largest + np.log(np.exp(parts - largest[..., None]).sum(axis=-1))


def _log_t(distance: np.ndarray, log_determinant: np.ndarray | float, d: int) -> np.ndarray:
    constant = gammaln((_TAIL_DOF + d) / 2) - gammaln(_TAIL_DOF / 2) - d / 2 * np.log(np.pi * _TAIL_DOF)
    return constant - log_determinant / 2 - (_TAIL_DOF + d) / 2 * np.log1p(distance / _TAIL_DOF)
