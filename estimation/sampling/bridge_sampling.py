"""The marginal likelihood from posterior draws, by Meng and Wong's (1996) bridge sampling."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy
from scipy.linalg import solve_triangular
from scipy.special import expit

from .gibbs import BATCHES, relative_error_of_mean

_MARGIN = 50.0  # in logs, around the values between which an estimate lies


def bridge_sampling(
    log_density: Callable[[np.ndarray], float], chains: np.ndarray, rng: np.random.Generator
) -> tuple[float, float] | None:
    """The log integral of a density with unbounded draws (chains, draws, d), and its error. None for too few draws.

    The first half of each chain fits a normal, and the second is bridged to it.
    """
    half, d = chains.shape[1] // 2, chains.shape[2]
    first, second = chains[:, :half].reshape(-1, d), chains[:, half:].reshape(-1, d)
    if len(np.unique(first, axis=0)) < 3 * d + BATCHES:
        return None
    mean, root = first.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(first.T)))

    def log_ratios(points: np.ndarray) -> np.ndarray:
        normal = solve_triangular(root, (points - mean).T, lower=True)
        return (
            np.array([*map(log_density, points)])
            + (normal**2).sum(axis=0) / 2
            + np.log(np.diag(root) * np.sqrt(2 * np.pi)).sum()
        )

    # The normal's draws are independent, and cost a likelihood each, so there are more of them.
    drawn, proposed = log_ratios(second), log_ratios(mean + rng.standard_normal((4 * len(second), d)) @ root.T)
    return bridge_estimate(drawn, proposed) if np.isfinite(proposed).any() else None


def bridge_estimate(drawn: np.ndarray, proposed: np.ndarray) -> tuple[float, float]:
    """The log integral and its error, from the log of density over proposal at a chain's and the proposal's draws."""
    odds = np.log(len(drawn) / len(proposed))

    def excess(value: float) -> float:
        """It falls as `value` rises. Iterating on it would swing for ever where the samples barely overlap."""
        towards, back = -np.logaddexp(0, value - odds - proposed), -np.logaddexp(0, drawn + odds - value)
        return float(np.logaddexp.reduce(towards) - np.logaddexp.reduce(back))

    ends = np.median(drawn), proposed.max()
    low, high = min(ends) - _MARGIN, max(ends) + _MARGIN
    if not (np.isfinite([low, high]).all() and excess(low) > 0 > excess(high)):
        return float(np.median(drawn)), np.inf
    value = scipy.optimize.brentq(excess, low, high, xtol=1e-10, maxiter=1000)
    towards, back = expit(proposed + odds - value), expit(value - odds - drawn)
    if not min(towards.mean(), back.mean()) > 1e-100:  # the two samples do not overlap
        return float(value), np.inf
    variance = towards.var() / towards.mean() ** 2 / len(towards) + relative_error_of_mean(back) ** 2
    return float(value), float(np.sqrt(variance))
