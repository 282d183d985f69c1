"""The passes of the Kalman filter and smoother of a model with several observables.

    w[t] = K w[t-1][:s] + constant + N(0, Q)        y[t] = w[t][observed] + N(0, diag(h))

The first s of the m variables are the states. K, the constant, Q and h are those of each date's regime. Observables
are taken one at a time, and NaN is a missing value. Covariances do not depend on the data's values, so they have
passes of their own, which several of means can share.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..runtime.compiled import brief, compiled, inlined

_DEGENERATE = 1e-11
# A recursion whose step changes nothing but rounding has settled, and is not computed again.
_SETTLED = 1e-14


class Matrices(NamedTuple):
    """A model and its data, or the gradient in each."""

    y: np.ndarray  # (T, p)
    K: np.ndarray  # (regimes, m, s)
    constant: np.ndarray  # (regimes, m)
    Q: np.ndarray  # (regimes, m, m)
    h: np.ndarray  # (regimes, p)

    @property
    def of_states(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first regime's transition, constant and noise, of the states alone."""
        s = self.K.shape[2]
        return self.K[0, :s], self.constant[0, :s], self.Q[0, :s, :s].copy()


class Gains(NamedTuple):
    """What the covariances give. Once they have settled, dates share a step."""

    steps: np.ndarray  # (T,)
    gains: np.ndarray  # (steps, p, m)
    weights: np.ndarray  # (steps, p): the inverse of each forecast's deviation, or zero if its value is missing
    products: np.ndarray  # (steps, m, s): K P
    peaks: np.ndarray  # (T,): the log density of forecast errors of zero; minus infinity if observables are collinear


@compiled
def filter_covariances(
    model: Matrices, regimes: np.ndarray, observed: np.ndarray, P: np.ndarray, first_variance: float
) -> Gains:
    """Over the dates of `regimes`, from states with the covariance P.

    With a `first_variance`, the first forecast of every variable has that variance instead.
    """
    (_, m, s), T, p, y = model.K.shape, len(regimes), len(observed), model.y
    found = Gains(np.zeros(T, np.int64), np.empty((T, p, m)), np.zeros((T, p)), np.empty((T, m, s)), np.zeros(T))
    V, floor, P, transposed = np.empty((m, m)), np.empty(p), P * (first_variance == 0), np.empty((s, m))
    step, peak, has_settled = -1, 0.0, False
    for t in range(T):
        K, Q, h = model.K[regimes[t]], model.Q[regimes[t]], model.h[regimes[t]]
        if t == 0 or regimes[t] != regimes[t - 1]:
            transposed, has_settled = K.T.copy(), False
        for k in range(p):
            has_settled = has_settled and np.isnan(y[t, k]) == np.isnan(y[t - 1, k])
        if not has_settled:
            step, peak, is_given = step + 1, 0.0, t == 0 and first_variance > 0
            np.dot(K, P, found.products[step])
            np.dot(found.products[step], transposed, V)
            for i in range(m):
                for j in range(m):
                    V[i, j] += first_variance * (i == j) if is_given else Q[i, j]
            for k in range(p):
                floor[k] = _DEGENERATE * V[observed[k], observed[k]]
            for k in range(p):
                o, gain = observed[k], found.gains[step, k]
                if np.isnan(y[t, k]):
                    gain[:] = 0.0
                    continue
                variance = V[o, o] + h[k]
                if not variance > floor[k]:
                    found.peaks[:] = -np.inf
                    return found
                peak -= math.log(2 * math.pi * variance) / 2
                found.weights[step, k] = 1 / math.sqrt(variance)
                for i in range(m):
                    gain[i] = V[o, i] / variance
                for i in range(m):
                    factor = gain[i] * variance
                    for j in range(m):
                        V[i, j] -= factor * gain[j]
            has_settled = _take_states(P, V, Q) and t > 0
        found.steps[t], found.peaks[t] = step, peak
    return found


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


@brief
def filter_means(
    model: Matrices, regimes: np.ndarray, observed: np.ndarray, passed: Gains, start: np.ndarray, share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The forecast errors over their deviations (T, p), and the filtered states before each date (T, s).

    The data and the constant are multiplied by `share`. With none, the result is the effect of the `start` alone.
    """
    (_, m, s), T, p = model.K.shape, len(regimes), len(observed)
    errors, before, mean = np.zeros((T, p)), np.empty((T, s)), np.empty(m)
    for t in range(T):
        step, K = passed.steps[t], model.K[regimes[t]]
        for j in range(s):
            before[t, j] = mean[j] if t else start[j]
        for i in range(m):
            total = share * model.constant[regimes[t], i]
            for j in range(s):
                total += K[i, j] * before[t, j]
            mean[i] = total
        for k in range(p):
            if passed.weights[step, k]:
                error = share * model.y[t, k] - mean[observed[k]]
                errors[t, k] = error * passed.weights[step, k]
                for i in range(m):
                    mean[i] += passed.gains[step, k, i] * error
    return errors, before


@brief
def smooth_means(
    model: Matrices, regimes: np.ndarray, observed: np.ndarray, passed: Gains, errors: np.ndarray, before: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Durbin and Koopman's r (T, m) and u (T, p), and the smoothed states before each date (T, s).

    The smoothed noise of the variables is Q r, and that of the observables h u.
    """
    (T, p), (_, m, s) = errors.shape, model.K.shape
    r, u, states = np.zeros((T, m)), np.zeros((T, p)), before.copy()
    for t in range(T - 1, -1, -1):
        step, K = passed.steps[t], model.K[regimes[t]]
        for k in range(p - 1, -1, -1):
            total = errors[t, k] * passed.weights[step, k]
            for i in range(m):
                total -= passed.gains[step, k, i] * r[t, i]
            u[t, k] = total
            r[t, observed[k]] += total
        for i in range(m):
            own = r[t, i]
            for j in range(s):
                states[t, j] += own * passed.products[step, i, j]
            for j in range(s if t else 0):
                r[t - 1, j] += own * K[i, j]
    return r, u, states


@compiled
def smooth_covariances(
    model: Matrices, regimes: np.ndarray, observed: np.ndarray, passed: Gains, sign: float, gradient: Matrices
) -> np.ndarray:
    """Add to the `gradient`, with that `sign`, its terms in N and D: the variances of r and u. Returns the first N."""
    (_, m, s), p, steps = model.K.shape, len(observed), passed.steps
    N, NKP, D, Ng, work = np.zeros((m, m)), np.zeros((m, s)), np.zeros(p), np.empty(m), np.empty((m, s))
    carried, earlier, nothing, transposed = np.zeros((s, s)), np.zeros((s, s)), np.zeros((s, s)), np.empty((s, m))
    has_settled, repeats = False, 0.0
    for t in range(len(steps) - 1, -1, -1):
        step, regime = steps[t], regimes[t]
        if t == len(steps) - 1 or regime != regimes[t + 1]:
            transposed = model.K[regime].T.copy()
        if not repeats:
            N[:] = 0.0
            for i in range(s):
                for j in range(s):
                    N[i, j] = carried[i, j]
            for k in range(p - 1, -1, -1):
                o, gain, D[k] = observed[k], passed.gains[step, k], passed.weights[step, k] ** 2
                Ng[:] = 0.0
                for j in range(m):  # N is symmetric, and adding up its rows vectorises
                    factor = gain[j]
                    for i in range(m):
                        Ng[i] += factor * N[j, i]
                for i in range(m):
                    D[k] += gain[i] * Ng[i]
                    N[o, i] -= Ng[i]
                    N[i, o] -= Ng[i]
                N[o, o] += D[k]
            np.dot(N, passed.products[step], NKP)
            np.dot(N, model.K[regime], work)
            np.dot(transposed, work, earlier)
            has_settled = _take_states(carried, earlier, nothing)
        repeats += sign
        if not (has_settled and t > 0 and steps[t - 1] == step):
            grad_K, grad_Q = gradient.K[regime], gradient.Q[regime]
            for i in range(m):
                for j in range(m):
                    grad_Q[i, j] -= repeats / 2 * N[i, j]
                for j in range(s):
                    grad_K[i, j] -= repeats * NKP[i, j]
            for k in range(p):
                gradient.h[regime, k] -= repeats / 2 * D[k]
            repeats = 0.0
    return N
