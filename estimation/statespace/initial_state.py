"""The distribution of the states before a sample, for s[t] = T s[t-1] + constant + N(0, Q).

It is the unconditional one. With unit roots, the states that have none, the trends, are set apart by a Schur
decomposition, and the rest have theirs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import schur, solve_sylvester

from ..linalg import inverse, largest
from ..runtime.compiled import compiled

UNIT_ROOT = 1 - 1e-6
# Powers up to 2^22 vanish for roots under 0.99999, and up to 2^26 for all that are not unit roots.
_FEW_DOUBLINGS, _MOST_DOUBLINGS = 22, 26
_VANISHED, _ROUNDING = 1e-10, 1e-8


class InitialState(NamedTuple):
    """The states are N(`mean`, `covariance`), plus any combination of the columns of `trends`."""

    mean: np.ndarray
    covariance: np.ndarray
    trends: np.ndarray  # (s, unit roots), orthonormal
    rest: np.ndarray | None
    """The orthonormal complement of any trends. The last three fields are in its coordinates."""
    covariances: np.ndarray
    powers: np.ndarray
    multiplier: np.ndarray

    @classmethod
    def of(cls, T: np.ndarray, constant: np.ndarray, Q: np.ndarray) -> InitialState:
        mean, *parts, has_converged = unconditional(T, constant, Q, _FEW_DOUBLINGS)
        if has_converged or not np.isfinite(T).all():
            return cls(mean, parts[0][-1], T[:, :0], None, *parts)
        _, basis, count = schur(T, sort=lambda real, imaginary: np.hypot(real, imaginary) > UNIT_ROOT)
        trends, rest = basis[:, :count], basis[:, count:]
        mean, *parts, _ = unconditional(rest.T @ T @ rest, rest.T @ constant, rest.T @ Q @ rest, _MOST_DOUBLINGS)
        return cls(rest @ mean, rest @ parts[0][-1] @ rest.T, trends, rest, *parts)

    def covariance_from(self, impact: np.ndarray) -> np.ndarray:
        """The part of the covariance that is due to one shock, which has this `impact`."""
        impact = impact if self.rest is None else impact @ self.rest
        covariance = np.outer(impact, impact)
        for power in self.powers[:-1]:
            covariance += power @ covariance @ power.T
        return covariance if self.rest is None else self.rest @ covariance @ self.rest.T

    def gradient(
        self,
        T: np.ndarray,
        constant: np.ndarray,
        Q: np.ndarray,
        grad_mean: np.ndarray,
        grad_covariance: np.ndarray,
        grad_trends: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gradients in T, the constant and Q, of a function that ignores the mean and covariance of the trends."""
        parts, trends, rest = (self.covariances, self.powers, self.multiplier), self.trends, self.rest
        if rest is None:
            return unconditional_gradient(self.mean, *parts, grad_mean, grad_covariance)
        grad_T, grad_constant, grad_Q = unconditional_gradient(
            self.mean @ rest, *parts, grad_mean @ rest, rest.T @ grad_covariance @ rest
        )
        whole = rest @ grad_T @ rest.T
        if trends.size and rest.size:
            # A change in T tilts the trends to `trends` + `rest` Z, where Z solves a Sylvester equation.
            grad_tilt = rest.T @ grad_trends - grad_T @ (trends.T @ T @ rest).T - 2 * grad_Q @ (rest.T @ Q @ trends)
            grad_tilt -= np.outer(grad_constant, constant @ trends)
            whole += rest @ solve_sylvester(-(rest.T @ T @ rest).T, (trends.T @ T @ trends).T, grad_tilt) @ trends.T
        return whole, rest @ grad_constant, rest @ grad_Q @ rest.T


def moved_by(K: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """For each variable K s, whether it moves when the states go in one of these orthonormal `directions`."""
    return (np.abs(K @ directions) > _ROUNDING * np.abs(K).max(axis=1, keepdims=True, initial=0.01)).any(axis=1)


@compiled
def unconditional(
    T: np.ndarray, constant: np.ndarray, Q: np.ndarray, doublings: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, bool]:
    """The mean, and each iterate of the doubling algorithm for the Lyapunov equation, whose last is the covariance.

    Then what the gradient needs, the powers of T and (I - T)⁻¹, and whether the powers vanished.
    """
    s = len(T)
    covariances, powers = np.empty((doublings + 1, s, s)), np.empty((doublings + 1, s, s))
    count, covariance, power = 0, Q, T
    while True:
        for i in range(s):
            for j in range(s):
                covariances[count, i, j], powers[count, i, j] = covariance[i, j], power[i, j]
        count += 1
        if count > doublings or not largest(power) > _VANISHED:
            break
        covariance, power = covariance + power @ covariance @ power.T, power @ power
    multiplier, mean = inverse(np.eye(s) - T), np.zeros(s)
    for i in range(s):
        for j in range(s):
            mean[i] += multiplier[i, j] * constant[j] if constant[j] else 0.0
    return mean, covariances[:count], powers[:count], multiplier, largest(power) <= _VANISHED


@compiled
def unconditional_gradient(
    mean: np.ndarray,
    covariances: np.ndarray,
    powers: np.ndarray,
    multiplier: np.ndarray,
    grad_mean: np.ndarray,
    grad_covariance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradients in T, the constant and Q, given those in the mean and in the covariance, which is symmetric."""
    grad_T, grad_constant, grad_Q = np.zeros(multiplier.shape), np.zeros(len(mean)), grad_covariance
    for k in range(len(powers) - 2, -1, -1):
        power = powers[k]
        propagated = grad_Q @ power
        grad_T = grad_T @ power.T + power.T @ grad_T + (propagated + propagated) @ covariances[k]
        grad_Q = grad_Q + power.T @ propagated
    for i in range(len(mean)):
        for j in range(len(mean)):
            grad_constant[i] += multiplier[j, i] * grad_mean[j]
        for j in range(len(mean)):
            grad_T[i, j] += grad_constant[i] * mean[j]
    return grad_T, grad_constant, grad_Q
