"""The Gibbs sampler of one equation.

Each group of parameters gets two Metropolis steps, with different things integrated out, since each mixes well where
the other does not.

1. The prior's sizes given θ, one by one.
2. The variances with their switch, ν, φ and s given θ, on Hamilton's likelihood. Then the volatility's path and the
   Student-t's scales.
3. Given those, the variances, the sizes and the coefficients' switch with θ integrated out. Then θ, which is normal.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....estimation.batches import batches
from .....estimation.runtime.compiled import compiled, pasted
from .....estimation.runtime.parallel import stop_if_abandoned
from .....estimation.sampling.gibbs import SWEEPS_AT_ONCE
from .....estimation.sampling.metropolis import Tuning, is_accepted, propose_block, propose_step
from ....noise.hamilton_filter import draw_states
from ....noise.process import noise_parameters
from .density import (
    COEFFICIENTS,
    FIRST_SIZE,
    VARIANCE,
    RobustEquation,
    cross_products,
    empty_factor,
    factor_precision,
    is_on,
    log_hyperprior,
    log_joint,
    log_prior,
    residuals,
    squared_scales,
    unwhiten,
)

_MOVES_OF_THE_SIZES = 2


class State(NamedTuple):
    point: np.ndarray
    theta: np.ndarray
    path: np.ndarray  # (T,): the volatility's places on its grid
    precisions: np.ndarray  # (T,): given them, the Student-t shocks are normal


@compiled
def sweep(
    equation: RobustEquation, state: State, centre: np.ndarray, root: np.ndarray, rng: np.random.Generator
) -> None:
    """Move `state` in place. Proposals come from a normal with this `centre` and block-diagonal lower `root`."""
    _sweep_once(equation, state, centre, root, True, rng)


def run_chain(
    equation: RobustEquation,
    state: State,
    tuning: Tuning,
    thin: int,
    rng: np.random.Generator,
    kept: Sequence[np.ndarray] | None = None,
    moves_noise: bool = True,
) -> None:
    """Fill each row of the `kept` points, θ and paths after `thin` more sweeps. With none, sweep so many times.

    Unless it `moves_noise`, the volatility and the Student-t's scales are held, so no date can turn into an outlier.
    """
    points, thetas, paths = kept or (values[None] for values in state[:3])
    for part in batches(len(points), SWEEPS_AT_ONCE // thin):
        stop_if_abandoned()
        rows = (values[part] for values in (points, thetas, paths))
        _fill(equation, state, tuning.centre, tuning.root, thin, moves_noise, rng, *rows)


@compiled
def _fill(
    equation: RobustEquation,
    state: State,
    centre: np.ndarray,
    root: np.ndarray,
    thin: int,
    moves_noise: bool,
    rng: np.random.Generator,
    points: np.ndarray,
    thetas: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Calling a kernel with these arguments takes a third as long as a sweep, so one call makes many."""
    for draw in range(len(points)):
        for _ in range(thin):
            _sweep_once(equation, state, centre, root, moves_noise, rng)
        for j, value in enumerate(state.point):
            points[draw, j] = value
        for j, value in enumerate(state.theta):
            thetas[draw, j] = value
        for t, place in enumerate(state.path):
            paths[draw, t] = place


@pasted
def _sweep_once(
    equation: RobustEquation,
    state: State,
    centre: np.ndarray,
    root: np.ndarray,
    moves_noise: bool,
    rng: np.random.Generator,
) -> None:
    _move_sizes(equation, state.point, state.theta, rng)
    if moves_noise:
        _move_noise(equation, state, centre, root, rng)
    _move_coefficients(equation, state, centre, root, rng)


@pasted
def _move_sizes(equation: RobustEquation, point: np.ndarray, theta: np.ndarray, rng: np.random.Generator) -> None:
    current, proposed = log_prior(equation, point, theta), point.copy()
    for i in range(FIRST_SIZE, equation.first_ratio):
        propose_step(point, i, 0.5 * rng.standard_normal(), proposed)
        other = log_prior(equation, proposed, theta)
        if is_accepted(other - current, proposed, point, rng):
            current = other


@pasted
def _move_noise(
    equation: RobustEquation, state: State, centre: np.ndarray, root: np.ndarray, rng: np.random.Generator
) -> None:
    point, theta, path, precisions = state
    squares, proposed = residuals(equation, theta, equation.regimes) ** 2, point.copy()
    filtered, other_filtered = np.empty((len(path), equation.states)), np.empty((len(path), equation.states))
    current = log_joint(equation, point, theta, squares, filtered)
    for move in range(2):
        if move == 0:
            log_ratio = propose_block(point, centre, root, equation.first_ratio, len(point), rng, proposed)
        else:
            log_ratio = _propose_switch(equation, point, VARIANCE, rng, proposed)
        if log_ratio > -np.inf:
            other = log_joint(equation, proposed, theta, squares, other_filtered)
            if is_accepted(log_ratio + other - current, proposed, point, rng):
                current, filtered, other_filtered = other, other_filtered, filtered
    dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
    draw_states(filtered, equation.steps, persistence, rng, path)
    scales = squared_scales(equation, point)
    for t in range(len(path)):
        square = squares[t] / scales[equation.regimes[t], path[t]]
        precisions[t] = 2 * rng.standard_gamma((dof + 1) / 2) / (dof + square)


@pasted
def _move_coefficients(
    equation: RobustEquation, state: State, centre: np.ndarray, root: np.ndarray, rng: np.random.Generator
) -> None:
    point, theta, path, precisions = state
    factor, other_factor, proposed = empty_factor(equation), empty_factor(equation), point.copy()
    weighed = weigh(equation, point, path, precisions)
    current = weighed[1] + log_hyperprior(equation, point) + factor_precision(equation, point, weighed[0], factor)
    for move in range(2 + _MOVES_OF_THE_SIZES):
        other_weighed, log_ratio = weighed, 0.0
        if move == 0:
            variance = equation.first_ratio + int(rng.random() * (equation.level + 1 - equation.first_ratio))
            propose_step(point, variance, 4 / math.sqrt(len(path)) * rng.standard_normal(), proposed)
            other_weighed = weigh(equation, proposed, path, precisions)
        elif move <= _MOVES_OF_THE_SIZES:
            log_ratio = propose_block(point, centre, root, FIRST_SIZE, equation.first_ratio, rng, proposed)
        else:
            log_ratio = _propose_switch(equation, point, COEFFICIENTS, rng, proposed)
        if log_ratio > -np.inf:
            other = other_weighed[1] + log_hyperprior(equation, proposed)
            other += factor_precision(equation, proposed, other_weighed[0], other_factor)
            if is_accepted(log_ratio + other - current, proposed, point, rng):
                current, weighed, factor, other_factor = other, other_weighed, other_factor, factor
    if math.isfinite(current):
        normal = np.empty(len(theta))
        for j in range(len(theta)):
            normal[j] = rng.standard_normal()
        unwhiten(factor, normal, theta)


@compiled
def integrate_coefficients(equation: RobustEquation, state: State, normal: np.ndarray, theta: np.ndarray) -> float:
    """The log likelihood given all of `state` but θ, less a constant. Standard `normal` numbers draw a `theta`."""
    (products, constant), factor = weigh(equation, state.point, state.path, state.precisions), empty_factor(equation)
    value = constant + factor_precision(equation, state.point, products, factor)
    unwhiten(factor, normal, theta)
    return value


@compiled
def _propose_switch(
    equation: RobustEquation, point: np.ndarray, switch: int, rng: np.random.Generator, proposed: np.ndarray
) -> float:
    """Propose a switch from its prior. Returns the log Hastings correction.

    If it stays on its side of the threshold it is taken at once, and minus infinity says that nothing is left to do.
    """
    propose_step(point, switch, rng.standard_normal() - point[switch], proposed)
    if is_on(equation, proposed, switch) == is_on(equation, point, switch):
        point[switch] = proposed[switch]
        return -np.inf
    return (proposed[switch] ** 2 - point[switch] ** 2) / 2


@compiled
def weigh(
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
