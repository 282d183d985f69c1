"""The likelihood of a constant state-space model with several observables, and its gradient.

    w[t] = K w[t-1][states] + N(0, Q)        y[t] = w[t][observed] + N(0, diag(h))

The gradient is Koopman and Shephard's: the smoother's r and N give that of each prediction's mean, r, and of its
covariance, (r r' - N) / 2.
"""

from __future__ import annotations

import math

import numpy as np

from ..linalg import largest
from ..runtime.compiled import compiled

# The states start from zero 2^20 periods before the sample. That is their unconditional distribution, if they have
# one, and leaves a unit root that nothing observes finite and harmless.
DOUBLINGS = 20
_DEGENERATE = 1e-11


@compiled
def unconditional_covariance(transition: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """After each doubling, with the powers of the transition. The last is the answer."""
    covariances, powers = np.empty((DOUBLINGS + 1, *noise.shape)), np.empty((DOUBLINGS + 1, *noise.shape))
    count, covariance, power = 0, noise, transition
    while True:
        for i in range(len(noise)):
            for j in range(len(noise)):
                covariances[count, i, j], powers[count, i, j] = covariance[i, j], power[i, j]
        count += 1
        if count > DOUBLINGS or not largest(power) > 1e-10:
            return covariances[:count], powers[:count]
        covariance, power = covariance + power @ covariance @ power.T, power @ power


@compiled
def unconditional_gradient(
    covariances: np.ndarray, powers: np.ndarray, pull: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """In the transition and in the noise, from the symmetric gradient `pull` in the covariance."""
    of_power = np.zeros(pull.shape)
    for k in range(len(powers) - 2, -1, -1):
        power = powers[k]
        pulled = pull @ power
        of_power = of_power @ power.T + power.T @ of_power + (pulled + pulled) @ covariances[k]
        pull = pull + power.T @ pulled
    return of_power, pull


@compiled
def run_filter(
    y: np.ndarray, K: np.ndarray, Q: np.ndarray, h: np.ndarray, observed: np.ndarray, states: np.ndarray, P: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The log likelihood, for states that start from N(0, P). NaN in `y` (T, p) is a missing value.

    Then what the smoother needs: each value's gain, its error and variance, and each date's states and K P before it.
    """
    (T, p), (m, s) = y.shape, K.shape
    gains, errors, before, products = (
        np.zeros((T, p, m)),
        np.zeros((T, p, 2)),
        np.zeros((T + 1, s)),
        np.empty((T, m, s)),
    )
    V, mean, floor, P, total = np.empty((m, m)), np.empty(m), np.empty(p), P.copy(), 0.0
    transposed = K.T.copy()
    for t in range(T):
        np.dot(K, P, products[t])
        np.dot(products[t], transposed, V)
        for i in range(m):
            mean[i] = 0.0
            for j in range(s):
                mean[i] += K[i, j] * before[t, j]
            for j in range(m):
                V[i, j] += Q[i, j]
        for k in range(p):
            floor[k] = _DEGENERATE * V[observed[k], observed[k]]
        for k in range(p):
            if np.isnan(y[t, k]):
                continue
            o, gain = observed[k], gains[t, k]
            variance, error = V[o, o] + h[k], y[t, k] - mean[o]
            if not variance > floor[k]:
                return -np.inf, gains, errors, before, products
            total -= (math.log(2 * math.pi * variance) + error * error / variance) / 2
            errors[t, k, 0], errors[t, k, 1] = error, variance
            for i in range(m):
                gain[i] = V[o, i] / variance
                mean[i] += gain[i] * error
            for i in range(m):
                factor = gain[i] * variance
                for j in range(m):
                    V[i, j] -= factor * gain[j]
        for i in range(s):
            before[t + 1, i] = mean[states[i]]
            for j in range(s):
                P[i, j] = (V[states[i], states[j]] + V[states[j], states[i]]) / 2
    return total, gains, errors, before, products


@compiled
def run_smoother(
    K: np.ndarray,
    observed: np.ndarray,
    states: np.ndarray,
    gains: np.ndarray,
    errors: np.ndarray,
    before: np.ndarray,
    products: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """r at each date, then the gradients in K, Q, h, the observables' means, and the first P."""
    (T, p, m), s = gains.shape, len(states)
    rs, of_K, of_Q, of_h, of_means = np.zeros((T, m)), np.zeros((m, s)), np.zeros((m, m)), np.zeros(p), np.zeros(p)
    N, twice, pulled, work, Ng = np.zeros((m, m)), np.empty((m, m)), np.zeros(s), np.empty((m, s)), np.empty(m)
    carried, transposed = np.zeros((s, s)), K.T.copy()
    for t in range(T - 1, -1, -1):
        r = rs[t]
        N[:] = 0.0
        for i in range(s):
            r[states[i]] = pulled[i]
            for j in range(s):
                N[states[i], states[j]] = carried[i, j]
        for k in range(p - 1, -1, -1):
            if errors[t, k, 1] == 0:
                continue
            o, gain = observed[k], gains[t, k]
            u, D = errors[t, k, 0] / errors[t, k, 1], 1 / errors[t, k, 1]
            for i in range(m):
                total = 0.0
                for j in range(m):
                    total += N[i, j] * gain[j]
                Ng[i] = total
                u -= gain[i] * r[i]
                D += gain[i] * total
            for i in range(m):
                N[o, i] -= Ng[i]
                N[i, o] -= Ng[i]
            N[o, o] += D
            r[o] += u
            of_h[k] += (u * u - D) / 2
            of_means[k] += u
        for i in range(m):
            for j in range(m):
                twice[i, j] = r[i] * r[j] - N[i, j]
                of_Q[i, j] += twice[i, j] / 2
        np.dot(twice, products[t], work)
        pulled[:] = 0.0
        for i in range(m):
            for j in range(s):
                of_K[i, j] += work[i, j] + r[i] * before[t, j]
                pulled[j] += r[i] * K[i, j]
        np.dot(N, K, work)
        np.dot(transposed, work, carried)
    for i in range(s):
        for j in range(s):
            carried[i, j] = (pulled[i] * pulled[j] - carried[i, j]) / 2
    return rs, of_K, of_Q, of_h, of_means, carried
