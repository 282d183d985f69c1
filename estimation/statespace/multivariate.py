"""The Kalman filter of a constant state-space model with several observables, and the likelihood's gradient.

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
    """Solve the Lyapunov equation by doubling. Returns every iterate, and the transition's powers."""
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
    covariances: np.ndarray, powers: np.ndarray, adjoint: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The gradients in the transition and the noise, given the symmetric `adjoint` of the covariance."""
    grad_power = np.zeros(adjoint.shape)
    for k in range(len(powers) - 2, -1, -1):
        power = powers[k]
        propagated = adjoint @ power
        grad_power = grad_power @ power.T + power.T @ grad_power + (propagated + propagated) @ covariances[k]
        adjoint = adjoint + power.T @ propagated
    return grad_power, adjoint


@compiled
def multivariate_filter(
    y: np.ndarray, K: np.ndarray, Q: np.ndarray, h: np.ndarray, observed: np.ndarray, states: np.ndarray, P: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The log likelihood, for states that start from N(0, P). NaN in `y` (T, p) is a missing value.

    Then what the smoother needs: each value's gain, its error and variance, and each date's states and K P before it.
    """
    (T, p), (m, s) = y.shape, K.shape
    gains = np.zeros((T, p, m))
    errors = np.zeros((T, p, 2))
    before = np.zeros((T + 1, s))
    products = np.empty((T, m, s))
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
def disturbance_smoother(
    K: np.ndarray,
    observed: np.ndarray,
    states: np.ndarray,
    gains: np.ndarray,
    errors: np.ndarray,
    before: np.ndarray,
    products: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The disturbance smoother, which also gives the log likelihood's gradient.

    Returns r at each date, then the gradients in K, Q, h, the observables' means, and the first P.
    """
    (T, p, m), s = gains.shape, len(states)
    rs = np.zeros((T, m))
    grad_K = np.zeros((m, s))
    grad_Q = np.zeros((m, m))
    grad_h = np.zeros(p)
    grad_means = np.zeros(p)
    N, twice, propagated, work, Ng = np.zeros((m, m)), np.empty((m, m)), np.zeros(s), np.empty((m, s)), np.empty(m)
    carried, transposed = np.zeros((s, s)), K.T.copy()
    for t in range(T - 1, -1, -1):
        r = rs[t]
        N[:] = 0.0
        for i in range(s):
            r[states[i]] = propagated[i]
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
            grad_h[k] += (u * u - D) / 2
            grad_means[k] += u
        for i in range(m):
            for j in range(m):
                twice[i, j] = r[i] * r[j] - N[i, j]
                grad_Q[i, j] += twice[i, j] / 2
        np.dot(twice, products[t], work)
        propagated[:] = 0.0
        for i in range(m):
            for j in range(s):
                grad_K[i, j] += work[i, j] + r[i] * before[t, j]
                propagated[j] += r[i] * K[i, j]
        np.dot(N, K, work)
        np.dot(transposed, work, carried)
    for i in range(s):
        for j in range(s):
            carried[i, j] = (propagated[i] * propagated[j] - carried[i, j]) / 2
    return rs, grad_K, grad_Q, grad_h, grad_means, carried
