"""The Gibbs sampler of a block of simultaneous equations.

1. Given the pattern, each equation takes a sweep of the VAR with interventions.
2. Given each date's weight, the pattern and the σ's move together, with the θ's integrated out. Then the θ's.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....estimation.runtime.compiled import compiled
from ...noise.process import noise_parameters
from ..intervention.robust import gibbs_sweep as of_an_equation
from ..intervention.robust.density import (
    RobustEquation,
    affine,
    cross_products,
    empty_factor,
    factor_precision,
    squared_scales,
    unwhiten,
)
from .density import Block, Cells, equation_of, stage_counts
from .hamiltonian import Conditional, move_rows


class State(NamedTuple):
    pattern: np.ndarray  # (M,)
    points: np.ndarray  # (n, d)
    thetas: np.ndarray  # (n, K)
    paths: np.ndarray  # (n, T)
    precisions: np.ndarray  # (n, T)


@compiled
def sweep(
    block: Block,
    cells: Cells,
    state: State,
    centres: np.ndarray,
    roots: np.ndarray,
    T: int,
    times: int,
    rng: np.random.Generator,
) -> None:
    """Move `state` in place, given the first T rows. `centres` and `roots` are those of each equation's proposal."""
    for _ in range(times):
        for i in range(len(block.floors)):
            own = of_an_equation.State(state.points[i], state.thetas[i], state.paths[i][:T], state.precisions[i][:T])
            of_an_equation.sweep(equation_of(block, state.pattern, i, T), own, centres[i], roots[i], rng)
        _move_pattern(block, cells, state, T, rng)


@compiled
def _move_pattern(block: Block, cells: Cells, state: State, T: int, rng: np.random.Generator) -> None:
    n, M, K, starts = len(block.floors), len(state.pattern), state.thetas.shape[1], block.starts
    L = len(block.first.to_log_variances) * block.first.states
    given = Conditional(
        np.zeros((M, M)),
        stage_counts(block, 0, T),
        np.zeros(n),
        np.zeros(n),
        np.zeros((n, L)),
        np.zeros((n, L)),
    )
    factors, loadings = np.empty((n, *empty_factor(block.first).shape)), np.empty((M, K))
    sigmas, rows, all_weights = np.empty(n), np.empty(M), np.empty((n, T))
    for i in range(n):
        equation, point, factor = equation_of(block, state.pattern, i, T), state.points[i], factors[i]
        sigmas[i], weights = math.exp(affine(equation, equation.to_normal, point)[equation.level]), all_weights[i]
        scales, path = squared_scales(equation, point), state.paths[i]
        for t in range(T):
            weights[t] = state.precisions[i, t] / scales[equation.regimes[t], path[t]]
        if not math.isfinite(factor_precision(equation, point, cross_products(equation, weights, weights), factor)):
            return
        _integrate(equation, block.columns, starts[i], starts[i + 1], weights, factor, loadings, given.squares)
        for k in range(starts[i], starts[i + 1]):
            rows[k] = state.pattern[k] / math.sqrt(sigmas[i])
            for j in range(starts[i], starts[i + 1]):
                given.squares[k, j] *= sigmas[i]
        if equation.floor:
            given.half_dofs[i] = noise_parameters(point[equation.level + 1 :])[0] / 2
            for t in range(T):
                j = equation.regimes[t] * equation.states + path[t]
                given.levels[i, j] = (scales[equation.regimes[t], path[t]] - equation.floor**2) / sigmas[i]
                given.visits[i, j] += 1
                given.total_weights[i] += weights[t] * sigmas[i]

    move_rows(block, cells, given, rows, rng)

    for i in range(n):
        ratio, normal = 1 / (rows[starts[i]] ** 2 * sigmas[i]), np.empty(K)
        for k in range(starts[i], starts[i + 1]):
            state.pattern[k] = rows[k] / rows[starts[i]]
        for j in range(len(block.along_variance)):
            state.points[i, j] += math.log(ratio) * block.along_variance[j]
        for j in range(K):
            normal[j], factors[i, j, K] = math.sqrt(ratio) * rng.standard_normal(), 0.0
            for k in range(starts[i], starts[i + 1]):
                factors[i, j, K] += loadings[k, j] * state.pattern[k]
        unwhiten(factors[i], normal, state.thetas[i])
        for t in range(T):  # they keep each date's weight in units of σ
            state.precisions[i, t] += all_weights[i, t] * block.floors[i] ** 2 * (1 / ratio - 1)


@compiled
def _integrate(
    equation: RobustEquation,
    columns: np.ndarray,
    first: int,
    last: int,
    weights: np.ndarray,
    factor: np.ndarray,
    loadings: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Regress the `columns` Z from `first` to before `last` on x, given the `factor` R of θ's precision.

    Their rows of `loadings` get C = R'⁻¹X'WZ, and their part of `squares` gets Z'WZ - C'C.
    """
    x, (T, k), K = equation.x, equation.x.shape, loadings.shape[1]
    for c in range(first, last):
        own = loadings[c]
        own.fill(0.0)
        for t in range(T):
            value = weights[t] * columns[t, c]
            for stage in range(min(equation.regimes[t] + 1, K // k) if value else 0):
                for j in range(k):
                    own[stage * k + j] += value * x[t, j]
            for other in range(first, c + 1):
                squares[other, c] += value * columns[t, other]
        for i in range(K):
            own[i] /= factor[i, i]
            for j in range(i + 1, K):
                own[j] -= factor[i, j] * own[i]
        for other in range(first, c + 1):
            for j in range(K):
                squares[other, c] -= loadings[other, j] * own[j]
            squares[c, other] = squares[other, c]
