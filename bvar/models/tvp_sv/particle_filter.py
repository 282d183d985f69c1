"""One-step predictions of the VAR with stochastic volatility.

Each particle has its own path of log variances and its own drifts' covariances. Given those, it follows the
coefficients and A with an extended Kalman filter, since their product makes the model bilinear.
"""

from __future__ import annotations

import math

import numpy as np

from ....estimation.runtime.compiled import compiled
from ....estimation.statespace.measurement_update import (
    ROWS_AT_ONCE,
    add_multiple,
    covariance_times,
    fold,
    padded_zeros,
    shrink_covariance,
)


@compiled
def predict(
    y: np.ndarray,
    x: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    drifts: np.ndarray,
    log_variances: np.ndarray,
    volatility_roots: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The errors (T, n) and joint log densities (T,). The state is B, then A, and `drifts` are its N covariances."""
    (T, n), N, K = y.shape, len(drifts), len(mean)
    errors, log_scores = np.zeros((T, n)), np.full(T, np.nan)
    V, vectors = padded_zeros(ROWS_AT_ONCE, K), padded_zeros(2, K)
    width = V.shape[1]
    means, covariances, h = np.zeros((N, width)), np.zeros((N, width, width)), log_variances.copy()
    origin, weights, densities = np.arange(N), np.full(N, 1 / N), np.empty(N)
    for p in range(N):
        add_multiple(means[p], 1.0, mean)
        _add_covariance(covariances[p], covariance)
    for t in range(T):
        for p in range(N):
            _add_covariance(covariances[p], drifts[origin[p]])
            for i in range(n):
                normal = rng.standard_normal()
                for j in range(n):
                    h[p, j] += normal * volatility_roots[origin[p], i, j]
        if np.isnan(y[t, 0]):
            continue
        for p in range(N):
            for i in range(n):
                errors[t, i] += weights[p] * _residual(y[t], x[t], means[p], i)
            densities[p] = _update(y[t], x[t], means[p], covariances[p], h[p], K, V, vectors)
        largest = densities.max()
        weights *= np.exp(densities - largest)
        log_scores[t] = largest + math.log(weights.sum())
        weights /= weights.sum()
        if (weights**2).sum() > 2 / N:
            kept = np.minimum(np.searchsorted(np.cumsum(weights), (np.arange(N) + rng.random()) / N), N - 1)
            means, covariances, h, origin = means[kept], covariances[kept], h[kept], origin[kept]
            weights[:] = 1 / N
    return errors, log_scores


@compiled
def _residual(y: np.ndarray, x: np.ndarray, mean: np.ndarray, i: int) -> float:
    residual = y[i]
    for c in range(len(x)):
        residual -= mean[i * len(x) + c] * x[c]
    return residual


@compiled
def _add_covariance(P: np.ndarray, covariance: np.ndarray) -> None:
    for a in range(len(covariance)):
        for b in range(len(covariance)):
            P[a, b] += covariance[a, b]


@compiled
def _update(
    y: np.ndarray,
    x: np.ndarray,
    mean: np.ndarray,
    P: np.ndarray,
    h: np.ndarray,
    K: int,
    V: np.ndarray,
    vectors: np.ndarray,
) -> float:
    """Take in each variable given those before it. Returns their log density."""
    k, first_link = len(x), len(x) * len(y)
    row, g, total, waiting = vectors[0], vectors[1], 0.0, 0
    for i in range(len(y)):
        row[:] = 0.0
        error = 0.0
        for j in range(i + 1):
            place, residual = first_link + i * (i - 1) // 2 + j, _residual(y, x, mean, j)
            link = 1.0 if j == i else mean[place]
            error += link * residual
            for c in range(k):
                row[j * k + c] = link * x[c]
            if j < i:
                row[place] = -residual
        variance = math.exp(h[i]) + covariance_times(P, K, V, row, g)
        add_multiple(mean, error / variance, g)
        waiting = shrink_covariance(P, K, V, waiting, g, variance)
        total -= (math.log(2 * math.pi * variance) + error**2 / variance) / 2
    fold(P, K, -1.0, V, waiting)
    return total
