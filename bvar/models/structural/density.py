"""A block of simultaneous equations: its arrays, the prior of its pattern, and the determinant in its likelihood.

Given the pattern's coefficients, each equation is one of the VAR with interventions, which explains a weighted sum
of current changes. What ties the equations together is |det A| for each observation.

A `pattern` vector (M,) holds, for each equation in turn: a one for its own variable, its terms' coefficients in the
first regime, and their jumps at each break. Variables and terms count in their own residual deviations.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....estimation.linalg import eliminate
from ....estimation.runtime.compiled import compiled
from ..intervention.robust.density import RobustEquation


class PatternPrior(NamedTuple):
    """Student-t's for the first coefficients, and a multivariate Cauchy for an equation's jumps at one break."""

    locations: np.ndarray  # (M,)
    scales: np.ndarray  # (M,)
    dofs: np.ndarray  # (M,)
    signs: np.ndarray  # (M,): zero where either is allowed
    jump_scale: float


class Block(NamedTuple):
    first: RobustEquation
    """The others differ from it in the next two fields, and in what they explain."""
    to_log_prior_variances: np.ndarray  # (n, K, d + 1)
    floors: np.ndarray  # (n,)
    along_variance: np.ndarray  # (d,): the move of a point that raises log σ by one, and keeps sizes in σ's units
    columns: np.ndarray  # (T, M): an equation explains its own columns times its part of the pattern
    starts: np.ndarray  # (n + 1,): where each equation's part starts
    loadings: np.ndarray  # (stages, M, n): what each coordinate adds to its row of A, from each break on
    prior: PatternPrior


class Cells(NamedTuple):
    """A pattern belongs to the cell of the anchor whose shocks are most like its own.

    Signs count. A shock changes sign where its coefficients pass through infinity, and the prior is a barrier there.
    """

    anchors: np.ndarray  # (C, M): with shocks of unit variance
    covariance: np.ndarray  # (M, M): of the residuals of the coordinates, within each equation
    is_open: np.ndarray  # (C,): whether a chain may enter


@compiled
def equation_of(block: Block, pattern: np.ndarray, i: int, T: int) -> RobustEquation:
    """Equation `i` given the pattern, on the first T rows."""
    first, y = block.first, np.zeros(T)
    for t in range(T):
        for k in range(block.starts[i], block.starts[i + 1]):
            y[t] += block.columns[t, k] * pattern[k]
    return RobustEquation(
        y,
        first.x[:T],
        first.steps[:T],
        first.regimes[:T],
        block.to_log_prior_variances[i],
        first.to_log_variances,
        first.to_normal,
        first.first_ratio,
        first.level,
        first.thresholds,
        first.states,
        block.floors[i],
        first.variance_dof,
    )


@compiled
def stage_counts(block: Block, first_row: int, last_row: int) -> np.ndarray:
    """How many of the rows from `first_row` to before `last_row` each of the matrices A explains."""
    counts = np.zeros(len(block.loadings))
    for t in range(first_row, last_row):
        counts[min(block.first.regimes[t], len(counts) - 1)] += 1
    return counts


@compiled
def log_jacobian(block: Block, values: np.ndarray, counts: np.ndarray, gradient: np.ndarray) -> float:
    """The sum of `counts` times log |det|, for a pattern or for any multiples of its rows. It adds to `gradient`."""
    n, starts, loadings = len(block.floors), block.starts, block.loadings
    work, total = np.empty((n, 2 * n)), 0.0
    for stage in range(len(counts)):
        if counts[stage] == 0:
            continue
        work.fill(0.0)
        for i in range(n):
            work[i, n + i] = 1.0
            for k in range(starts[i], starts[i + 1]):
                for j in range(n):
                    work[i, j] += values[k] * loadings[stage, k, j]
        total += counts[stage] * eliminate(work)
        for i in range(n):
            for k in range(starts[i], starts[i + 1]):
                for j in range(n):
                    gradient[k] += counts[stage] * loadings[stage, k, j] * work[j, n + i]
    return total


@compiled
def log_pattern_prior(block: Block, pattern: np.ndarray, gradient: np.ndarray) -> float:
    """The log prior density, less a constant and without the signs. It fills `gradient`."""
    prior, stages, total = block.prior, len(block.loadings), 0.0
    for i in range(len(block.floors)):
        own, terms = block.starts[i], (block.starts[i + 1] - block.starts[i] - 1) // stages
        gradient[own] = 0.0
        for k in range(own + 1, own + 1 + terms):
            gap, width = pattern[k] - prior.locations[k], prior.dofs[k] * prior.scales[k] ** 2
            total -= (prior.dofs[k] + 1) / 2 * math.log1p(gap**2 / width)
            gradient[k] = -(prior.dofs[k] + 1) * gap / (width + gap**2)
        for stage in range(1, stages):
            first, square = own + 1 + stage * terms, 0.0
            for k in range(first, first + terms):
                square += pattern[k] ** 2
            total -= (terms + 1) / 2 * math.log1p(square / prior.jump_scale**2)
            for k in range(first, first + terms):
                gradient[k] = -(terms + 1) * pattern[k] / (prior.jump_scale**2 + square)
    return total


@compiled
def has_the_signs(block: Block, pattern: np.ndarray) -> bool:
    """Whether the coefficients have the prior's signs in every regime."""
    stages = len(block.loadings)
    for i in range(len(block.floors)):
        own, terms = block.starts[i], (block.starts[i + 1] - block.starts[i] - 1) // stages
        for k in range(own + 1, own + 1 + terms):
            value = 0.0
            for stage in range(stages):
                value += pattern[k + stage * terms]
                if value * block.prior.signs[k] < 0:
                    return False
    return True


@compiled
def correlations(block: Block, cells: Cells, pattern: np.ndarray) -> np.ndarray:
    """Of each of the pattern's shocks with that of each anchor: (C, n)."""
    found = np.zeros((len(cells.anchors), len(block.floors)))
    for i in range(len(block.floors)):
        variance = 0.0
        for k in range(block.starts[i], block.starts[i + 1]):
            moment = 0.0
            for j in range(block.starts[i], block.starts[i + 1]):
                moment += cells.covariance[k, j] * pattern[j]
            variance += pattern[k] * moment
            for c in range(len(found)):
                found[c, i] += cells.anchors[c, k] * moment
        for c in range(len(found)):
            found[c, i] /= math.sqrt(variance)
    return found


@compiled
def cell_of(block: Block, cells: Cells, pattern: np.ndarray) -> int:
    found, best, highest = correlations(block, cells, pattern), 0, -np.inf
    for c in range(len(found)):
        total = 0.0
        for i in range(found.shape[1]):
            total += found[c, i]
        if total > highest:
            best, highest = c, total
    return best


@compiled
def is_allowed(block: Block, cells: Cells, pattern: np.ndarray) -> bool:
    return has_the_signs(block, pattern) and bool(cells.is_open[cell_of(block, cells, pattern)])


@compiled
def log_ties(block: Block, cells: Cells, patterns: np.ndarray) -> np.ndarray:
    """For each pattern, the part of the log posterior that its equations leave out, less the prior's constant."""
    counts, logs = stage_counts(block, 0, len(block.columns)), np.full(len(patterns), -np.inf)
    unused = np.zeros(patterns.shape[1])
    for draw in range(len(patterns)):
        pattern = patterns[draw]
        if is_allowed(block, cells, pattern):
            logs[draw] = log_jacobian(block, pattern, counts, unused) + log_pattern_prior(block, pattern, unused)
    return logs
