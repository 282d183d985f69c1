"""The passes of the Kalman filter and smoother of a constant model with several observables.

    w[t] = K w[t-1][:s] + constant + N(0, Q)        y[t] = w[t][observed] + N(0, diag(h))

The first s of the m variables are the states. Observables are taken one at a time, and NaN is a missing value.
Covariances do not depend on the data's values, so they have passes of their own, which several of means can share.
"""

from __future__ import annotations

import math

import numpy as np

from ..runtime.compiled import compiled, inlined

_DEGENERATE = 1e-11
# A recursion whose step changes nothing but rounding has settled, and is not computed again.
_SETTLED = 1e-14


@compiled
def filter_covariances(
    y: np.ndarray,
    K: np.ndarray,
    Q: np.ndarray,
    h: np.ndarray,
    observed: np.ndarray,
    P: np.ndarray,
    first_noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    """For states that start with the covariance P, and `first_noise` in place of Q at the first date.

    Returns the step of each date, which is the one before it once the filter has settled. Then, by step, each
    observable's gain, the inverse of its forecast's deviation (zero if it is missing) and K P. Last, the log density
    of forecast errors of zero, which is minus infinity if the observables are collinear.
    """
    (T, p), (m, s) = y.shape, K.shape
    steps, gains, weights, products = np.empty(T, np.int64), np.empty((T, p, m)), np.zeros((T, p)), np.empty((T, m, s))
    V, floor, P, transposed = np.empty((m, m)), np.empty(p), P.copy(), K.T.copy()
    step, total, term, has_settled = -1, 0.0, 0.0, False
    for t in range(T):
        for k in range(p):
            has_settled = has_settled and np.isnan(y[t, k]) == np.isnan(y[t - 1, k])
        if not has_settled:
            step, term, noise = step + 1, 0.0, Q if t else first_noise
            np.dot(K, P, products[step])
            np.dot(products[step], transposed, V)
            for i in range(m):
                for j in range(m):
                    V[i, j] += noise[i, j]
            for k in range(p):
                floor[k] = _DEGENERATE * V[observed[k], observed[k]]
            for k in range(p):
                o, gain = observed[k], gains[step, k]
                if np.isnan(y[t, k]):
                    gain[:] = 0.0
                    continue
                variance = V[o, o] + h[k]
                if not variance > floor[k]:
                    return steps[:t], gains, weights, products, -np.inf
                term -= math.log(2 * math.pi * variance) / 2
                weights[step, k] = 1 / math.sqrt(variance)
                for i in range(m):
                    gain[i] = V[o, i] / variance
                for i in range(m):
                    factor = gain[i] * variance
                    for j in range(m):
                        V[i, j] -= factor * gain[j]
            has_settled = _take_states(P, V, noise) and t > 0
        steps[t], total = step, total + term
    return steps, gains[: step + 1], weights[: step + 1], products[: step + 1], total


@inlined
def _take_states(P: np.ndarray, V: np.ndarray, noise: np.ndarray) -> bool:
    """Set P to the states' block of V. Returns whether it was that already, each cell judged in its own units."""
    is_same = True
    for i in range(len(P)):
        size = _SETTLED**2 * (abs(V[i, i]) + noise[i, i])
        for j in range(len(P)):
            value = (V[i, j] + V[j, i]) / 2
            is_same = is_same and (value - P[i, j]) ** 2 <= size * (abs(V[j, j]) + noise[j, j])
            P[i, j] = value
    return is_same


@compiled
def filter_means(
    y: np.ndarray,
    K: np.ndarray,
    constant: np.ndarray,
    observed: np.ndarray,
    start: np.ndarray,
    steps: np.ndarray,
    gains: np.ndarray,
    weights: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The forecast errors over their deviations (T, p), and the filtered states before each date (T, s)."""
    (T, p), (m, s) = y.shape, K.shape
    errors, before, mean = np.zeros((T, p)), np.empty((T, s)), np.empty(m)
    for t in range(T):
        step = steps[t]
        for j in range(s):
            before[t, j] = mean[j] if t else start[j]
        for i in range(m):
            total = constant[i]
            for j in range(s):
                total += K[i, j] * before[t, j]
            mean[i] = total
        for k in range(p):
            if weights[step, k]:
                error = y[t, k] - mean[observed[k]]
                errors[t, k] = error * weights[step, k]
                for i in range(m):
                    mean[i] += gains[step, k, i] * error
    return errors, before


@compiled
def smooth_means(
    K: np.ndarray,
    observed: np.ndarray,
    errors: np.ndarray,
    before: np.ndarray,
    steps: np.ndarray,
    gains: np.ndarray,
    weights: np.ndarray,
    products: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Durbin and Koopman's r (T, m) and u (T, p), and the smoothed states before each date (T, s).

    The smoothed noise of the variables is Q r, and that of the observables h u.
    """
    (T, p), (m, s) = errors.shape, K.shape
    r, u, states = np.zeros((T, m)), np.zeros((T, p)), before.copy()
    for t in range(T - 1, -1, -1):
        step = steps[t]
        for k in range(p - 1, -1, -1):
            total = errors[t, k] * weights[step, k]
            for i in range(m):
                total -= gains[step, k, i] * r[t, i]
            u[t, k] = total
            r[t, observed[k]] += total
        for i in range(m):
            own = r[t, i]
            for j in range(s):
                states[t, j] += own * products[step, i, j]
            for j in range(s if t else 0):
                r[t - 1, j] += own * K[i, j]
    return r, u, states


@compiled
def smooth_covariances(
    K: np.ndarray, observed: np.ndarray, steps: np.ndarray, gains: np.ndarray, weights: np.ndarray, products: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """With N and D the variances of r and u: N at the first date, and the sums over all dates of N, N K P and D."""
    (_, p, m), s = gains.shape, K.shape[1]
    N, all_N, NKP, all_NKP = np.zeros((m, m)), np.zeros((m, m)), np.zeros((m, s)), np.zeros((m, s))
    D, all_D, Ng, work = np.zeros(p), np.zeros(p), np.empty(m), np.empty((m, s))
    carried, earlier, nothing, transposed = np.zeros((s, s)), np.zeros((s, s)), np.zeros((s, s)), K.T.copy()
    has_settled = False
    for t in range(len(steps) - 1, -1, -1):
        step = steps[t]
        if not (has_settled and step == steps[t + 1]):
            N[:] = 0.0
            for i in range(s):
                for j in range(s):
                    N[i, j] = carried[i, j]
            for k in range(p - 1, -1, -1):
                o, gain, D[k] = observed[k], gains[step, k], weights[step, k] ** 2
                for i in range(m):
                    total = 0.0
                    for j in range(m):
                        total += N[i, j] * gain[j]
                    Ng[i] = total
                    D[k] += gain[i] * total
                for i in range(m):
                    N[o, i] -= Ng[i]
                    N[i, o] -= Ng[i]
                N[o, o] += D[k]
            np.dot(N, products[step], NKP)
            np.dot(N, K, work)
            np.dot(transposed, work, earlier)
            has_settled = _take_states(carried, earlier, nothing)
        for i in range(m):
            for j in range(m):
                all_N[i, j] += N[i, j]
            for j in range(s):
                all_NKP[i, j] += NKP[i, j]
        for k in range(p):
            all_D[k] += D[k]
    return N, all_N, all_NKP, all_D
