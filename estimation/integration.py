"""Integrating a likelihood over a few parameters with a standard normal prior, by importance sampling."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, logsumexp

LogLikelihood = Callable[[np.ndarray], np.ndarray]

TARGET_ERROR = 0.012
_BATCH = 1000
_MOST_ADAPTATIONS = 60
_MOST_BATCHES = 100
_TAIL_DOF = 10.0
# Drawing a share from the prior bounds the weights, so their variance is finite and the error can be trusted.
_PRIOR_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Integral:
    points: np.ndarray  # (N, d)
    log_weights: np.ndarray  # (N,)

    @property
    def log_value(self) -> float:
        return float(logsumexp(self.log_weights) - np.log(len(self.points)))

    @property
    def effective_size(self) -> float:
        return _effective_size(self.log_weights)

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of `log_value`."""
        return float(np.sqrt(max(1 / self.effective_size - 1 / len(self.points), 0.0)))

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        weights = _normalised(self.log_weights)
        mean = weights @ self.points
        centred = self.points - mean
        return mean, centred.T * weights @ centred

    def resample(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Posterior draws, by systematic resampling, in random order."""
        marks = (np.arange(draws) + rng.random()) / draws
        chosen = np.searchsorted(np.cumsum(_normalised(self.log_weights)), marks)
        return self.points[rng.permutation(np.minimum(chosen, len(self.points) - 1))]

    def cover(self, count: int, rng: np.random.Generator) -> Integral:
        """A weighted sample of the prior that also covers this posterior, and those on the way to it.

        Half of the points follow the posterior. In the others each coordinate follows its prior or its posterior
        independently, since data seen in order may have told of one parameter and not yet of another.
        """
        mean, covariance = self.moments()
        root, deviation = 1.15 * np.linalg.cholesky(covariance), 1.3 * np.sqrt(np.diag(covariance))
        noise, share = rng.standard_normal((count, len(mean))), 0.4
        points = np.where(rng.random(noise.shape) < share, noise, mean + deviation * noise)
        points[::2] = mean + noise[::2] @ root.T

        def over_prior(standardised: np.ndarray, deviations: np.ndarray) -> np.ndarray:
            return (points**2 - standardised**2) / 2 - np.log(deviations)

        joint = over_prior((points - mean) @ np.linalg.inv(root).T, np.diag(root)).sum(axis=1)
        each = np.logaddexp(np.log(share), np.log(1 - share) + over_prior((points - mean) / deviation, deviation))
        return Integral(points, np.log(2) - np.logaddexp(joint, each.sum(axis=1)))


def integrate(log_likelihood: LogLikelihood, dimension: int, rng: np.random.Generator) -> Integral:
    """`log_likelihood` maps points (N, dimension) to (N,). Sampling stops at TARGET_ERROR, or at a cap."""
    if dimension == 0:
        point = np.zeros((1, 0))
        return Integral(point, log_likelihood(point))
    proposal = _adapt(log_likelihood, dimension, rng)
    # The adaptation's points are thrown away: the proposal was fitted to them.
    batches = [proposal.weigh(log_likelihood, 3 * _BATCH, rng)]
    while _joined(batches).standard_error > TARGET_ERROR and len(batches) < _MOST_BATCHES:
        batches.append(proposal.weigh(log_likelihood, _BATCH, rng))
    return _joined(batches)


@dataclass(frozen=True, eq=False)
class _Proposal:
    """A Student-t, mixed with the prior."""

    mean: np.ndarray
    scale: np.ndarray

    def weigh(self, log_likelihood: LogLikelihood, count: int, rng: np.random.Generator) -> Integral:
        d, root = len(self.mean), np.linalg.cholesky(self.scale)
        points = rng.standard_normal((count, d))
        stretch = np.sqrt(_TAIL_DOF / rng.chisquare(_TAIL_DOF, (count, 1)))
        points = np.where(rng.random((count, 1)) < _PRIOR_SHARE, points, self.mean + stretch * points @ root.T)

        distance = (((points - self.mean) @ np.linalg.inv(root).T) ** 2).sum(axis=1)
        log_t = gammaln((_TAIL_DOF + d) / 2) - gammaln(_TAIL_DOF / 2) - d / 2 * np.log(np.pi * _TAIL_DOF)
        log_t -= np.log(np.diag(root)).sum() + (_TAIL_DOF + d) / 2 * np.log1p(distance / _TAIL_DOF)
        log_prior = -0.5 * (points**2).sum(axis=1) - d / 2 * np.log(2 * np.pi)
        log_ratio = np.logaddexp(np.log(_PRIOR_SHARE), np.log(1 - _PRIOR_SHARE) + log_t - log_prior)
        values = log_likelihood(points)
        return Integral(points, np.where(np.isfinite(values), values, -np.inf) - log_ratio)


def _adapt(log_likelihood: LogLikelihood, dimension: int, rng: np.random.Generator) -> _Proposal:
    """Match the posterior's moments, flattening the weights while too few points carry them."""
    proposal = _Proposal(np.zeros(dimension), np.eye(dimension))
    count = max(_BATCH, 100 * dimension)
    settled: list[Integral] = []
    for _ in range(_MOST_ADAPTATIONS):
        batch = proposal.weigh(log_likelihood, count, rng)
        power = 1.0
        while _effective_size(power * batch.log_weights) < count / 10 and power > 1e-9:
            power *= 0.8
        if power == 1.0:
            settled.append(batch)
        fitted = _joined(settled) if power == 1.0 else Integral(batch.points, power * batch.log_weights)
        proposal = _Proposal(*fitted.moments())
        if len(settled) == 2:
            break
    return proposal


def _joined(batches: list[Integral]) -> Integral:
    return Integral(np.vstack([b.points for b in batches]), np.concatenate([b.log_weights for b in batches]))


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _effective_size(log_weights: np.ndarray) -> float:
    return float(1 / (_normalised(log_weights) ** 2).sum())
