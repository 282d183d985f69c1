"""Scores of forecasts, and the test of equal accuracy, on plain arrays."""

from __future__ import annotations

import numpy as np
from scipy.special import logsumexp, stdtr


def crps(draws: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """E|X - y| - E|X - X'| / 2, unbiased, for `draws` (D, ...) of X."""
    count = len(draws)
    ranks = 2 * np.arange(count) - count + 1
    spread = np.tensordot(ranks, np.sort(draws, axis=0), 1) / (count * (count - 1))
    return np.abs(draws - actual).mean(axis=0) - spread


def mixture_log_density(errors: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Of an equal mixture of D normals, from the `errors` (D, ..., n) and `covariances` (D, ..., n, n) of each."""
    n = errors.shape[-1]
    # Far ahead, an explosive draw's covariance is singular to within rounding.
    roots = np.linalg.cholesky(covariances * (1 + 1e-11 * np.eye(n)))
    squares = (np.linalg.solve(roots, errors[..., None]) ** 2).sum(axis=(-1, -2))
    logs = -(squares + n * np.log(2 * np.pi)) / 2 - np.log(np.einsum("...ii->...i", roots)).sum(axis=-1)
    return logsumexp(logs, axis=0) - np.log(len(logs))


def diebold_mariano(gaps: np.ndarray, overlap: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for a zero mean of `gaps` in loss, autocorrelated up to `overlap` - 1.

    Without overlap it is the t test. With it, the long-run variance is the mean of the first m ordinates of the
    periodogram, and the statistic a t with 2 m degrees of freedom (Coroneo and Iacone, 2020): a sum of autocovariances
    rejects far too often at long horizons. NaN if there are too few gaps, or they leave no variance.
    """
    n, centred = len(gaps), gaps - gaps.mean()
    if n < 2 * overlap + 2 or not np.abs(centred).max() > 1e-12 * np.abs(gaps).max():
        return np.nan, np.nan
    if overlap == 1:
        variance, degrees_of_freedom = centred @ centred / (n - 1), n - 1
    else:
        count = max(int(min(np.cbrt(n), n / (2 * overlap))), 1)
        variance, degrees_of_freedom = np.mean(np.abs(np.fft.rfft(centred)[1 : count + 1]) ** 2) / n, 2 * count
    if not variance > 1e-24 * (gaps @ gaps):
        return np.nan, np.nan
    statistic = gaps.mean() * np.sqrt(n / variance)
    return float(statistic), float(2 * stdtr(degrees_of_freedom, -abs(statistic)))
