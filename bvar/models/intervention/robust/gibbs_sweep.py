"""The Gibbs sampler of one equation.

Each group of parameters gets two Metropolis steps, with different things integrated out, since each mixes well where
the other does not.

1. The prior's sizes given θ, one by one.
2. The variances, ν, φ and s given θ, on Hamilton's likelihood. Then the volatility's path and the Student-t's scales.
3. Given those, the variances and the sizes with θ integrated out. Then θ, which is normal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .....estimation.runtime.compiled import compiled
from ....noise.process import draw_states, noise_parameters
from .density import (
    RobustEquation,
    cross_products,
    factor_precision,
    log_hyperprior,
    log_joint,
    log_prior,
    residuals,
    squared_scales,
    unwhiten,
)

_INDEPENDENT_SHARE, _MOVES_OF_THE_SIZES = 0.6, 2


class State(NamedTuple):
    point: np.ndarray
    theta: np.ndarray
    path: np.ndarray  # (T,): the volatility's places on its grid


@compiled
def sweep(
    equation: RobustEquation, state: State, centre: np.ndarray, root: np.ndarray, times: int, rng: np.random.Generator
) -> None:
    """Move `state` in place. Proposals come from a normal with this `centre` and block-diagonal lower `root`."""
    point, theta, path = state
    T, K, d = len(path), len(theta), len(point)
    filtered, other_filtered = np.empty((T, equation.states)), np.empty((T, equation.states))
    factor, other_factor = np.empty((K + 1, K + 1)), np.empty((K + 1, K + 1))
    precisions, normal, proposed = np.empty(T), np.empty(K), np.empty(d)
    for _ in range(times):
        current = log_prior(equation, point, theta)
        for i in range(equation.sizes):
            _step(point, i, 0.5 * rng.standard_normal(), proposed)
            other = log_prior(equation, proposed, theta)
            if _is_accepted(other - current, proposed, point, rng):
                current = other

        log_ratio = _propose(point, centre, root, equation.sizes, d, rng, proposed)
        log_ratio += log_joint(equation, proposed, theta, other_filtered) - log_joint(equation, point, theta, filtered)
        if _is_accepted(log_ratio, proposed, point, rng):
            filtered, other_filtered = other_filtered, filtered
        dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
        draw_states(filtered, equation.steps, persistence, rng, path)
        errors, scales = residuals(equation, theta), squared_scales(equation, point)
        for t in range(T):
            square = errors[t] ** 2 / scales[equation.regimes[t], path[t]]
            precisions[t] = 2 * rng.standard_gamma((dof + 1) / 2) / (dof + square)

        products, constant = _weigh(equation, point, path, precisions)
        current = constant + log_hyperprior(equation, point) + factor_precision(equation, point, products, factor)
        for move in range(1 + _MOVES_OF_THE_SIZES):
            if move == 0:
                variance = equation.sizes + int(rng.random() * (equation.level + 1 - equation.sizes))
                _step(point, variance, 4 / math.sqrt(T) * rng.standard_normal(), proposed)
                log_ratio, (other_products, other_constant) = 0.0, _weigh(equation, proposed, path, precisions)
            else:
                log_ratio = _propose(point, centre, root, 0, equation.sizes, rng, proposed)
                other_products, other_constant = products, constant
            other = other_constant + log_hyperprior(equation, proposed)
            other += factor_precision(equation, proposed, other_products, other_factor)
            if _is_accepted(log_ratio + other - current, proposed, point, rng):
                current, products, constant = other, other_products, other_constant
                factor, other_factor = other_factor, factor
        if math.isfinite(current):
            for j in range(K):
                normal[j] = rng.standard_normal()
            unwhiten(factor, normal, theta)


@compiled
def _weigh(
    equation: RobustEquation, point: np.ndarray, path: np.ndarray, precisions: np.ndarray
) -> tuple[np.ndarray, float]:
    """The weighted cross-products, and the part of the log marginal likelihood that `factor_precision` leaves out."""
    scales, weights, targets, constant = squared_scales(equation, point), np.empty(len(path)), np.empty(len(path)), 0.0
    logs = np.log(scales)
    for t in range(len(path)):
        weights[t] = precisions[t] / scales[equation.regimes[t], path[t]]
        targets[t] = weights[t] * equation.y[t]
        constant -= (logs[equation.regimes[t], path[t]] + targets[t] * equation.y[t]) / 2
    return cross_products(equation, weights, targets), constant


@compiled
def _step(point: np.ndarray, coordinate: int, length: float, proposed: np.ndarray) -> None:
    for i in range(len(point)):
        proposed[i] = point[i]
    proposed[coordinate] += length


@compiled
def _propose(
    point: np.ndarray,
    centre: np.ndarray,
    root: np.ndarray,
    first: int,
    last: int,
    rng: np.random.Generator,
    proposed: np.ndarray,
) -> float:
    """Propose a block afresh from the normal, or by a random walk of its shape. Returns the log Hastings correction."""
    is_independent, correction = rng.random() < _INDEPENDENT_SHARE, 0.0
    old, new = np.empty(len(point)), np.empty(len(point))
    _step(point, 0, 0.0, proposed)
    for i in range(first, last):
        old[i], proposed[i] = point[i] - centre[i], centre[i]
        for j in range(first, i):
            old[i] -= root[i, j] * old[j]
        old[i] /= root[i, i]
        new[i] = rng.standard_normal()
        if is_independent:
            correction += (new[i] ** 2 - old[i] ** 2) / 2
        else:
            new[i] = old[i] + 1.5 / math.sqrt(last - first) * new[i]
        for j in range(first, i + 1):
            proposed[i] += root[i, j] * new[j]
    return correction


@compiled
def _is_accepted(log_ratio: float, proposed: np.ndarray, point: np.ndarray, rng: np.random.Generator) -> bool:
    if not math.log(1 - rng.random()) < log_ratio:
        return False
    for i in range(len(point)):
        point[i] = proposed[i]
    return True
