"""The prior and the likelihood of one equation, with the volatility and the Student-t's scales integrated out.

θ stacks the first regime's coefficients and each jump. The other parameters make up a `point`:

    two switches | sizes of the groups of coefficients | variance ratios | mean log variance | ν, φ, s

The switches are standard normal. The equation's coefficients break if the first is above a threshold, and its
variance if the second is. The sizes count in the data's units and not in σ's, so that θ does not tie σ down. Given the
switches, every log variance and every standard normal coordinate of the prior is a linear function of the point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .....estimation.linalg import cholesky_in_place
from .....estimation.runtime.compiled import compiled
from ....noise.hamilton_filter import hamilton_filter, student_densities, switching_likelihoods
from ....noise.process import grid, noise_parameters

COEFFICIENTS, VARIANCE, FIRST_SIZE = 0, 1, 2  # places in a point
_LOG_VARIANCE_OF_NO_JUMP = -50.0
# Ratios that are switched off may have any distribution. A narrow one lets the sampler switch them on again.
_IDLE_DEVIATION = 0.4


class RobustEquation(NamedTuple):
    """The maps are affine: their last column is the intercept. `y` is in units of the prior's guess at σ."""

    y: np.ndarray  # (T,)
    x: np.ndarray  # (T, k)
    steps: np.ndarray  # (T,): periods since the row before
    regimes: np.ndarray  # (T,)
    to_log_prior_variances: np.ndarray  # (stages k, d + 1)
    to_log_variances: np.ndarray  # (regimes, d + 1)
    to_normal: np.ndarray  # (d, d + 1): the standard normal coordinates, with log σ in place of the mean log variance
    first_ratio: int  # places in a point
    level: int
    thresholds: np.ndarray  # (2,): of the switches
    states: int
    floor: float
    variance_dof: float


@compiled
def is_on(equation: RobustEquation, point: np.ndarray, switch: int) -> bool:
    return bool(point[switch] > equation.thresholds[switch])


@compiled
def affine(equation: RobustEquation, matrix: np.ndarray, point: np.ndarray) -> np.ndarray:
    """One of the equation's maps at a point, without the ratios if they are switched off."""
    values, used = np.empty(len(matrix)), point.copy()
    if not is_on(equation, point, VARIANCE):
        for j in range(equation.first_ratio, equation.level):
            used[j] = 0.0
    for i in range(len(matrix)):
        total = matrix[i, len(point)]
        for j in range(len(point)):
            total += matrix[i, j] * used[j]
        values[i] = total
    return values


@compiled
def at_points(equation: RobustEquation, matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`affine` at each of `points`: (N, rows of the matrix)."""
    values = np.empty((len(points), len(matrix)))
    for n in range(len(points)):
        for i, value in enumerate(affine(equation, matrix, points[n])):
            values[n, i] = value
    return values


@compiled
def log_prior_variances(equation: RobustEquation, point: np.ndarray) -> np.ndarray:
    logs = affine(equation, equation.to_log_prior_variances, point)
    if not is_on(equation, point, COEFFICIENTS):
        for j in range(equation.x.shape[1], len(logs)):
            logs[j] = _LOG_VARIANCE_OF_NO_JUMP
    return logs


@compiled
def log_hyperprior(equation: RobustEquation, point: np.ndarray) -> float:
    """The log prior density of a point. The maps have a unit Jacobian."""
    normal, shape = affine(equation, equation.to_normal, point), equation.variance_dof / 2
    log_sigma = normal[equation.level]
    total = shape * (math.log(shape) - log_sigma - math.exp(-log_sigma)) - math.lgamma(shape)
    for i in range(len(point)):
        if i != equation.level:
            total -= (normal[i] ** 2 + math.log(2 * math.pi)) / 2
    if not is_on(equation, point, VARIANCE):
        for i in range(equation.first_ratio, equation.level):
            total -= (point[i] / _IDLE_DEVIATION) ** 2 / 2 + math.log(_IDLE_DEVIATION)
    return total


@compiled
def squared_scales(equation: RobustEquation, point: np.ndarray) -> np.ndarray:
    """The shocks' squared scale in each regime and at each volatility: (regimes, states)."""
    logs, z = affine(equation, equation.to_log_variances, point), grid(equation.states)
    spread, scales = noise_parameters(point[equation.level + 1 :])[2], np.empty((len(logs), len(z)))
    for r in range(len(logs)):
        for j in range(len(z)):
            scales[r, j] = math.exp(logs[r] + 2 * spread * z[j]) + equation.floor**2
    return scales


@compiled
def residuals(equation: RobustEquation, theta: np.ndarray, regimes: np.ndarray) -> np.ndarray:
    x, (T, k) = equation.x, equation.x.shape
    errors, coefficients, stage = np.empty(T), theta[:k].copy(), 0
    for t in range(T):
        while stage < min(regimes[t], len(theta) // k - 1):
            stage += 1
            for j in range(k):
                coefficients[j] += theta[stage * k + j]
        fitted = 0.0
        for j in range(k):
            fitted += x[t, j] * coefficients[j]
        errors[t] = equation.y[t] - fitted
    return errors


@compiled
def log_prior(equation: RobustEquation, point: np.ndarray, theta: np.ndarray) -> float:
    """The log prior density of a point and θ."""
    total, logs = log_hyperprior(equation, point), log_prior_variances(equation, point)
    for j in range(len(theta)):
        total -= (theta[j] ** 2 * math.exp(-logs[j]) + logs[j] + math.log(2 * math.pi)) / 2
    return total


@compiled
def log_joint(
    equation: RobustEquation, point: np.ndarray, theta: np.ndarray, squares: np.ndarray, filtered: np.ndarray
) -> float:
    """The log of prior times likelihood, given θ's squared residuals. It fills `filtered` (T, states)."""
    dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
    student_densities(squares, equation.regimes, squared_scales(equation, point), dof, 1, filtered)
    likelihood = hamilton_filter(filtered, equation.steps, persistence, np.empty(len(squares)))
    return log_prior(equation, point, theta) + likelihood


@compiled
def date_likelihoods(equation: RobustEquation, point: np.ndarray, theta: np.ndarray, regime: int) -> np.ndarray:
    """The log likelihood if `regime` began at each row, (T,). It holds between the neighbouring breaks."""
    dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
    scales, regimes = squared_scales(equation, point), equation.regimes.copy()
    densities = np.empty((2, len(regimes), equation.states))
    for side in range(2):
        for t in range(len(regimes)):
            if regime - 1 <= regimes[t] <= regime:
                regimes[t] = regime - 1 + side
        student_densities(residuals(equation, theta, regimes) ** 2, regimes, scales, dof, 1, densities[side])
    return switching_likelihoods(densities[0], densities[1], equation.steps, persistence)


@compiled
def cross_products(equation: RobustEquation, weights: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """[X'WX, X'`targets`] in each regime: (regimes, k, k + 1)."""
    x, regimes, (T, k) = equation.x, equation.regimes, equation.x.shape
    weighted, products, first = np.empty((T, k + 1)), np.zeros((len(equation.to_log_variances), k, k + 1)), 0
    for t in range(T):
        weighted[t, k] = targets[t]
        for j in range(k):
            weighted[t, j] = weights[t] * x[t, j]
        if t == T - 1 or regimes[t + 1] != regimes[t]:
            np.dot(x[first : t + 1].T, weighted[first : t + 1], products[regimes[t]])
            first = t + 1
    return products


@compiled
def empty_factor(equation: RobustEquation) -> np.ndarray:
    """Room for `factor_precision`, with rows of whole vectors."""
    size = len(equation.to_log_prior_variances) + 1
    return np.empty((size, -(-size // 8) * 8))


@compiled
def factor_precision(equation: RobustEquation, point: np.ndarray, products: np.ndarray, factor: np.ndarray) -> float:
    """Factorise the normal posterior of θ given the weights. Returns the log marginal likelihood, less a constant.

    The upper triangle of `factor` gets [R c], where R'R is the precision and R⁻¹c the mean.
    """
    logs, k = log_prior_variances(equation, point), equation.x.shape[1]
    K = len(logs)
    factor.fill(0.0)
    for regime in range(len(products)):
        reached = min(regime + 1, K // k)  # a regime's rows bear on every jump so far
        for first in range(reached):
            for i in range(k):
                factor[first * k + i, K] += products[regime, i, k]
                for second in range(first, reached):
                    for j in range(k):
                        factor[first * k + i, second * k + j] += products[regime, i, j]
    for j in range(K):
        factor[j, j] += math.exp(-logs[j])
    if not cholesky_in_place(factor, K + 1, K, 0.0):
        return -np.inf
    total = 0.0
    for j in range(K):
        total += (factor[j, K] ** 2 - logs[j]) / 2 - math.log(factor[j, j])
    return total


@compiled
def unwhiten(factor: np.ndarray, normal: np.ndarray, theta: np.ndarray) -> None:
    """Set θ = R⁻¹(c + `normal`)."""
    K = len(theta)
    for i in range(K - 1, -1, -1):
        total = factor[i, K] + normal[i]
        for j in range(i + 1, K):
            total -= factor[i, j] * theta[j]
        theta[i] = total / factor[i, i]
