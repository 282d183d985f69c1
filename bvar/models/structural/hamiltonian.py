"""Hamiltonian Monte Carlo for a block's pattern and its shocks' sizes, with the other coefficients integrated out.

It moves the rows of B, which are those of A over their shocks' deviations. As in Waggoner and Zha (2003), the
likelihood of B is then |det B|^T exp(-Σ b'S b / 2), and a coefficient of A can pass through infinity. In the metric of
the S's its curvature is near one everywhere, so nothing needs tuning. Moving all rows at once follows the long ridges
of a weakly identified pattern, along which drawing one row at a time would creep.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....estimation.linalg import cholesky_in_place, cholesky_solve
from ....estimation.runtime.compiled import compiled
from .density import Block, Cells, is_allowed, log_jacobian, log_pattern_prior

_LEAST_STEP, _LARGEST_STEP, _MOST_STEPS = 0.1, 0.7, 80
_TRAJECTORIES, _MOST_BOUNCES, _SHORT_STEPS = 4, 20, 0.08
_SHARE_OF_THE_PEAK = 0.3  # of a Cauchy's curvature, which is far less in its tails


class Conditional(NamedTuple):
    """What the posterior of B depends on. Each date's weight is held, in units of its equation's σ."""

    squares: np.ndarray  # (M, M): each equation's S
    counts: np.ndarray  # (stages,)
    # A floor does not scale with σ, so the weights tell of σ. These serve for that, and are zero without one.
    half_dofs: np.ndarray  # (n,)
    total_weights: np.ndarray  # (n,)
    levels: np.ndarray  # (n, L): the squared scale over σ, less the floor, in each regime and at each volatility
    visits: np.ndarray  # (n, L): how many dates have that level


@compiled
def move_rows(block: Block, cells: Cells, given: Conditional, rows: np.ndarray, rng: np.random.Generator) -> None:
    """Move the `rows` (M,) of B in place."""
    M, root = len(rows), _metric(block, given)
    if not cholesky_in_place(root, M, M, 0.0):
        return
    # An equation that is not simultaneous has no ridge.
    is_simultaneous = len(block.floors) > 1
    longest = min(2 * math.sqrt(given.counts.sum()), _MOST_STEPS) if is_simultaneous else 6.0
    gradient, pattern, momentum, velocity = np.empty(M), np.empty(M), np.empty(M), np.empty(M)
    walls, trajectories = _walls(block), _TRAJECTORIES if is_simultaneous else 2
    for number in range(trajectories * (2 if len(walls) else 1)):
        momentum.fill(0.0)
        before, moved = -log_density(block, given, rows, pattern, gradient), rows.copy()
        for k in range(M):
            normal = rng.standard_normal()
            before += normal**2 / 2
            for j in range(k, M):
                momentum[j] += root[k, j] * normal
        step, height = _LEAST_STEP * (_LARGEST_STEP / _LEAST_STEP) ** math.sqrt(rng.random()), -np.inf
        if number >= trajectories:  # where the data press a coefficient against its sign, only short steps are stable
            step *= _SHORT_STEPS
        for _ in range(1 + int(longest * rng.random())):
            for k in range(M):
                momentum[k] += step / 2 * gradient[k]
            _drift(root, walls, step, moved, momentum, velocity)
            height = log_density(block, given, moved, pattern, gradient)
            for k in range(M):
                momentum[k] += step / 2 * gradient[k]
        cholesky_solve(root, momentum, velocity)
        after = -height
        for k in range(M):
            after += momentum[k] * velocity[k] / 2
        if math.log(1 - rng.random()) < before - after and is_allowed(block, cells, pattern):
            for k in range(M):
                rows[k] = moved[k]


@compiled
def _walls(block: Block) -> np.ndarray:
    """A row for each coefficient that has a sign, in each regime: the coordinates that add up to it."""
    stages, signs = len(block.loadings), block.prior.signs
    walls, count = np.zeros((stages * int(np.abs(signs).sum()), len(signs))), 0
    for i in range(len(block.floors)):
        terms = (block.starts[i + 1] - block.starts[i] - 1) // stages
        for k in range(block.starts[i], block.starts[i + 1]):
            for stage in range(stages if signs[k] else 0):
                for earlier in range(stage + 1):
                    walls[count, k + earlier * terms] = 1.0
                count += 1
    return walls


@compiled
def _drift(
    root: np.ndarray, walls: np.ndarray, time: float, rows: np.ndarray, momentum: np.ndarray, velocity: np.ndarray
) -> None:
    """Move the `rows` in straight lines for that `time`, bouncing off the `walls`. Too many bounces give NaN."""
    last = -1
    for _ in range(_MOST_BOUNCES):
        cholesky_solve(root, momentum, velocity)
        hit, until, speed = -1, time, 0.0
        for w in range(len(walls)):
            gap, towards = 0.0, 0.0
            for k in range(len(rows)):
                gap, towards = gap + walls[w, k] * rows[k], towards + walls[w, k] * velocity[k]
            if w != last and 0 < -gap / towards < until:
                hit, until, speed = w, -gap / towards, towards
        for k in range(len(rows)):
            rows[k] += until * velocity[k]
        if hit < 0:
            return
        cholesky_solve(root, walls[hit], velocity)
        length = 0.0
        for k in range(len(rows)):
            length += walls[hit, k] * velocity[k]
        for k in range(len(rows)):
            momentum[k] -= 2 * speed / length * walls[hit, k]
        time, last = time - until, hit
    rows[0] = np.nan


@compiled
def log_density(block: Block, given: Conditional, rows: np.ndarray, pattern: np.ndarray, gradient: np.ndarray) -> float:
    """The log density of B's `rows`, less a constant. It fills their `pattern` and the `gradient`."""
    starts, shape = block.starts, block.first.variance_dof / 2
    for i in range(len(block.floors)):
        for k in range(starts[i], starts[i + 1]):
            pattern[k] = rows[k] / rows[starts[i]]
    total = log_pattern_prior(block, pattern, gradient)
    for i in range(len(block.floors)):
        own, diagonal = starts[i], rows[starts[i]]
        for k in range(own + 1, starts[i + 1]):
            gradient[k] /= diagonal
            gradient[own] -= gradient[k] * pattern[k]
        # The prior of σ, and the Jacobian of the pattern and log σ.
        power = 2 * shape - (starts[i + 1] - own)
        total += power * math.log(abs(diagonal)) - shape * diagonal**2
        gradient[own] += power / diagonal - 2 * shape * diagonal
        if given.half_dofs[i]:
            floor = (block.floors[i] * diagonal) ** 2
            value, slope = -floor * given.total_weights[i], -given.total_weights[i]
            for j in range(given.levels.shape[1]):
                if given.visits[i, j]:
                    value += given.visits[i, j] * math.log(given.levels[i, j] + floor)
                    slope += given.visits[i, j] / (given.levels[i, j] + floor)
            total += given.half_dofs[i] * value
            gradient[own] += given.half_dofs[i] * slope * 2 * floor / diagonal
        for k in range(own, starts[i + 1]):
            for j in range(own, starts[i + 1]):
                total -= rows[k] * given.squares[k, j] * rows[j] / 2
                gradient[k] -= given.squares[k, j] * rows[j]
    return total + log_jacobian(block, rows, given.counts, gradient)


@compiled
def _metric(block: Block, given: Conditional) -> np.ndarray:
    """The S's, plus the curvature of the prior and of any floor where the prior is highest."""
    metric, prior, stages = given.squares.copy(), block.prior, len(block.loadings)
    for i in range(len(block.floors)):
        own, end = block.starts[i], block.starts[i + 1]
        terms, variance = (end - own - 1) // stages, 0.0
        for k in range(own, end):
            for j in range(own, end):
                variance += prior.locations[k] * given.squares[k, j] * prior.locations[j] / given.counts.sum()
        for k in range(own + 1, end):
            curvature = variance * (1 + 1 / prior.dofs[k]) / prior.scales[k] ** 2
            if k > own + terms:
                curvature = variance * _SHARE_OF_THE_PEAK * (terms + 1) / prior.jump_scale**2
            metric[k, k] += curvature
            metric[own, k] -= curvature * prior.locations[k]
            metric[own, own] += curvature * prior.locations[k] ** 2
        floor = block.floors[i] ** 2 / variance
        for j in range(given.levels.shape[1]):
            share = floor / (given.levels[i, j] + floor + 1e-300)
            metric[own, own] += 4 * given.half_dofs[i] * given.visits[i, j] * variance * share**2
    return metric
