"""The marginal likelihood of one equation, by bridge sampling.

A normal proposal for everything would miss that θ's spread follows the prior's sizes and the variances. So a point
is normal, and θ given it is the posterior under a normal approximation of each date's likelihood.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from .....estimation.runtime.compiled import compiled
from .....estimation.sampling.bridge_sampling import bridge_estimate
from ....noise.process import noise_parameters
from .chains import Draws
from .density import (
    RobustEquation,
    affine,
    at_points,
    cross_products,
    empty_factor,
    factor_precision,
    log_joint,
    residuals,
    squared_scales,
    unwhiten,
)


class Approximation(NamedTuple):
    """The likelihood of θ as a normal. A regime's `products` scale with a power of its variance."""

    products: np.ndarray  # (regimes, k, k + 1)
    log_variances: np.ndarray  # (regimes,): at which they stand
    powers: np.ndarray  # (regimes,)
    weights: np.ndarray  # (T,): of each date in the products


def log_marginal_likelihood(
    equation: RobustEquation, rng: np.random.Generator, fitted: Draws, bridged: Draws
) -> tuple[float, float]:
    """The estimate and its Monte Carlo error, with a proposal that is `fitted` to one chain."""
    mean, covariance = fitted.points.mean(axis=0), np.cov(fitted.points.T)
    proposal = scipy.stats.multivariate_normal(mean, covariance + 1e-4 * np.eye(len(mean)))
    y = equation.y[None]
    approximation = approximate(equation, fitted, y)

    def log_ratios(points: np.ndarray, values: np.ndarray, are_normal: bool) -> np.ndarray:
        logs = log_joint_over_proposal(equation, approximation, np.ascontiguousarray(points), values, are_normal, y)
        return logs - proposal.logpdf(points)

    new = proposal.rvs(len(bridged.points), rng), rng.standard_normal(bridged.thetas.shape)
    return bridge_estimate(log_ratios(bridged.points, bridged.thetas, False), log_ratios(*new, True))


def approximate(equation: RobustEquation, draws: Draws, ys: np.ndarray) -> Approximation:
    """Match each date's mean slope and curvature of the log likelihood, as a variational normal would.

    `ys` (draws or 1, T) is what each draw explains. It differs from the equation's own y in a simultaneous system.
    """
    errors, scales, dofs = _errors_and_scales(equation, *draws)
    errors += ys - equation.y
    spreads = dofs[:, None] * scales + errors**2
    slopes = ((dofs[:, None] + 1) * errors / spreads).mean(axis=0)
    curvatures = ((dofs[:, None] + 1) * (spreads - 2 * errors**2) / spreads**2).mean(axis=0)
    # An outlier's is negative, and could leave no posterior. Its part is taken off the others in its regime instead.
    weights = curvatures.clip(min=0)
    logs, powers = at_points(equation, equation.to_log_variances, draws.points), []
    for regime, own in enumerate(logs.T):
        rows = equation.regimes == regime
        typical = np.median(scales[:, rows], axis=0)
        weights[rows] *= max(curvatures[rows] @ typical / (weights[rows] @ typical + 1e-300), 0.5)
        covariance = np.cov(own, np.log(scales[:, rows]).mean(axis=1))
        powers.append(covariance[0, 1] / (covariance[0, 0] + 1e-12))
    targets = slopes + weights * (equation.y - errors.mean(axis=0))
    return Approximation(cross_products(equation, weights, targets), logs.mean(axis=0), np.array(powers), weights)


@compiled
def _errors_and_scales(
    equation: RobustEquation, points: np.ndarray, thetas: np.ndarray, paths: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each draw's residuals and squared scales, both (draws, T), and its degrees of freedom."""
    errors, scales, dofs = np.empty(paths.shape), np.empty(paths.shape), np.empty(len(points))
    for draw in range(len(points)):
        own, table = residuals(equation, thetas[draw], equation.regimes), squared_scales(equation, points[draw])
        dofs[draw] = noise_parameters(points[draw, equation.level + 1 :])[0]
        for t in range(len(own)):
            errors[draw, t], scales[draw, t] = own[t], table[equation.regimes[t], paths[draw, t]]
    return errors, scales, dofs


@compiled
def log_joint_over_proposal(
    equation: RobustEquation,
    approximation: Approximation,
    points: np.ndarray,
    values: np.ndarray,
    are_normal: bool,
    ys: np.ndarray,
) -> np.ndarray:
    """The log joint density over θ's proposal. The `values` are θ or, if they `are_normal`, are turned into it."""
    K, k, products = values.shape[1], equation.x.shape[1], approximation.products.copy()
    factor, filtered = empty_factor(equation), np.empty((len(equation.y), equation.states))
    ratios = np.full(len(points), -np.inf)
    for draw in range(len(points)):
        logs = affine(equation, equation.to_log_variances, points[draw])
        scales = np.exp(approximation.powers * (approximation.log_variances - logs))
        for r in range(len(logs)):
            for i in range(k):
                for j in range(k + 1):
                    products[r, i, j] = scales[r] * approximation.products[r, i, j]
        shifts = ys[min(draw, len(ys) - 1)] - equation.y
        for t in range(len(shifts)):
            r = equation.regimes[t]
            for i in range(k if shifts[t] else 0):
                products[r, i, k] += scales[r] * approximation.weights[t] * shifts[t] * equation.x[t, i]
        if not math.isfinite(factor_precision(equation, points[draw], products, factor)):
            continue
        theta, log_proposal = values[draw].copy(), -K * math.log(2 * math.pi) / 2
        if are_normal:
            unwhiten(factor, values[draw], theta)
        for i in range(K):
            normal = -factor[i, K]
            for j in range(i, K):
                normal += factor[i, j] * theta[j]
            log_proposal += math.log(factor[i, i]) - normal**2 / 2
        squares = (residuals(equation, theta, equation.regimes) + shifts) ** 2
        ratios[draw] = log_joint(equation, points[draw], theta, squares, filtered) - log_proposal
    return ratios
