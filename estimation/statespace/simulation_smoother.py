"""The simulation smoother: one draw of a path of random-walk states, for Gibbs samplers.

    y[t, i] = x[t, i]'θ[t] + N(0, noise[t, i])        θ[t] = θ[t-1] + N(0, W)        θ[0] ~ N(m, C)

It is Durbin and Koopman's (2002) simulation smoother, which keeps a gain for each observation and no covariance.
`kalman_smoother` is the choice for many draws from one model, or under a very wide prior.
"""

from __future__ import annotations

import math

import numpy as np

from ..runtime.compiled import compiled, inlined
from .measurement_update import ROWS_AT_ONCE, add_multiple, add_rows, covariance_times, padded_zeros, shrink_covariance


@compiled
def draw_path(
    y: np.ndarray,
    x: np.ndarray,
    noise: np.ndarray,
    mean: np.ndarray,
    prior_root: np.ndarray,
    drift_root: np.ndarray,
    has_slope: bool,
    rng: np.random.Generator,
    path: np.ndarray,
    filtered: np.ndarray,
) -> None:
    """Fill `path` (T + 1, k), from θ[0] on. Unless it has no rows, `filtered` (T, k) gets draws given the past alone.

    `y` and `noise` are (T, m), with NaN for a missing value. Roots are (k, k), or (1, k) for a diagonal.
    With `has_slope`, the second state is added to the first at each step.
    """
    T, m, k = x.shape
    P, V, W = padded_zeros(k, k), padded_zeros(ROWS_AT_ONCE, k), padded_zeros(k, k)
    vectors = padded_zeros(5, k)
    state, row, g, step, r = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    gains, scaled_errors, cumulants = np.empty((T, m, k)), np.zeros((T, m)), padded_zeros(T + 1, k)
    _add_covariance(P, prior_root)
    _add_covariance(W, drift_root)
    first_covariance, roots = P.copy(), padded_zeros(len(drift_root), k)
    for i in range(len(drift_root)):
        for j in range(k):
            roots[i, j] = drift_root[i, j]
    is_diagonal = len(drift_root) == 1

    # A path from the prior, less its mean, and the filter of what that path leaves unexplained.
    path[0] = 0.0
    for i in range(len(prior_root)):
        normal = rng.standard_normal()
        for j in range(k):
            path[0, j] += prior_root[i, j] * (rng.standard_normal() if len(prior_root) == 1 else normal)
    for j in range(k):
        state[j] = mean[j]
    waiting = 0
    for t in range(T):
        for j in range(k):
            g[j] = rng.standard_normal()
            step[j] = g[j] * roots[0, j] if is_diagonal else 0.0
        if not is_diagonal:
            add_rows(roots, k, g, step)
        for j in range(k):
            path[t + 1, j] = path[t, j] + step[j]
        if has_slope:
            path[t + 1, 0] += path[t, 1]
            state[0] += state[1]
            for j in range(k):
                P[0, j] += P[1, j]
            for j in range(k):
                P[j, 0] += P[j, 1]
            for i in range(waiting):
                V[i, 0] += V[i, 1]
        for j in range(k):
            if is_diagonal:
                P[j, j] += W[j, j]
            else:
                for c in range(P.shape[1]):
                    P[j, c] += W[j, c]

        for i in range(m):
            if np.isnan(y[t, i]):
                continue
            error = y[t, i] - math.sqrt(noise[t, i]) * rng.standard_normal()
            for j in range(k):
                row[j] = x[t, i, j]
                error -= row[j] * (path[t + 1, j] + state[j])
            variance = noise[t, i] + covariance_times(P, k, V, row, g)
            scaled_errors[t, i] = error / variance
            add_multiple(state, scaled_errors[t, i], g)
            for j in range(k):
                gains[t, i, j] = g[j] / variance
            waiting = shrink_covariance(P, k, V, waiting, g, variance)
        if len(filtered):
            for j in range(k):
                filtered[t, j] = path[t + 1, j] + state[j]

    # The backward pass gives the smoothing cumulants r, and the forward one turns them into smoothed states.
    for t in range(T - 1, -1, -1):
        for i in range(m - 1, -1, -1):
            if not np.isnan(y[t, i]):
                weight = scaled_errors[t, i]
                for j in range(k):
                    weight -= gains[t, i, j] * r[j]
                for j in range(k):
                    r[j] += weight * x[t, i, j]
        for j in range(k):
            cumulants[t + 1, j] = r[j]
        if has_slope:
            r[1] += r[0]
    for j in range(k):
        state[j] = mean[j]
    add_rows(first_covariance, k, r, state)
    for t in range(T + 1):
        if t and has_slope:
            state[0] += state[1]
        if t and is_diagonal:
            for j in range(k):
                state[j] += W[j, j] * cumulants[t, j]
        elif t:
            add_rows(W, k, cumulants[t], state)
        for j in range(k):
            path[t, j] += state[j]


@inlined
def _add_covariance(total: np.ndarray, root: np.ndarray) -> None:
    k = root.shape[1]
    for i in range(len(root)):
        for a in range(k):
            if len(root) == 1:
                total[a, a] += root[0, a] ** 2
            else:
                for b in range(k):
                    total[a, b] += root[i, a] * root[i, b]
