"""The Kalman filter, on plain arrays.

    y[t] = x[t]'θ[t] + N(0, noise[t])        θ[t] = G θ[t-1] + N(0, W + J[t])        θ[0] ~ N(m, C)

J[t] is zero but at a few dates. The root of a covariance is a matrix R whose R'R equals it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..roots import triangularise
from ..runtime.compiled import compiled, inlined
from ..simd import (
    ROWS_AT_ONCE,
    add_rows,
    add_square,
    clear,
    dot,
    multiply,
    padded_zeros,
    set_row,
    subtract_outer,
    weighted_sum,
)

# A covariance that adds at most this multiple of the noise to any prediction's variance can be updated by
# subtraction: that loses five of sixteen digits.
_NARROW = 1e5
_STEPS_BETWEEN_WIDTH_CHECKS = 8

NO_MEANS = np.empty((0, 0))
NO_COVARIANCES = np.empty((0, 0, 0))


class System(NamedTuple):
    """The model, for T dates, k states and J jumps, in the order that `kalman_filter` takes it."""

    regressors: np.ndarray  # (T, k)
    noise: np.ndarray  # (T,)
    prior_mean: np.ndarray  # (k,)
    prior_root: np.ndarray  # (any, k)
    moving_cells: np.ndarray  # (any, 2): row and column of each non-zero cell of G - I, row by row
    moving_values: np.ndarray  # (any,)
    drift_cells: np.ndarray  # the same of W
    drift_values: np.ndarray
    jump_steps: np.ndarray  # (J,), increasing
    jump_roots: np.ndarray  # (J, k, k)
    reach: np.ndarray  # (k,)


def build_system(
    regressors: np.ndarray,
    noise: np.ndarray,
    prior_mean: np.ndarray,
    prior_root: np.ndarray,
    jumps: Mapping[int, np.ndarray],
    transition: np.ndarray | None = None,
    drift: np.ndarray | None = None,
) -> System:
    """`jumps` holds the (k, k) root of J at each step that has one."""
    k = regressors.shape[1]
    moving = np.zeros((k, k)) if transition is None else transition - np.eye(k)
    drift = np.zeros((k, k)) if drift is None else drift
    steps = sorted(jumps)
    parts = (
        regressors,
        noise,
        prior_mean,
        prior_root,
        np.argwhere(moving),
        moving[moving != 0],
        np.argwhere(drift),
        drift[drift != 0],
        np.array(steps, dtype=np.intp),
        np.reshape([jumps[step] for step in steps], (len(steps), k, k)),
        _reach(regressors, noise, moving),
    )
    # Copies of one layout, so that the kernel is compiled once.
    return System(*(np.array(part, order="C") for part in parts))


def _reach(regressors: np.ndarray, noise: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """For each state, the most that a unit of its variance adds to a prediction's, in units of the noise."""
    reach = (regressors**2 / noise[:, None]).max(axis=0)
    # A state that is never observed, such as a trend's slope, reaches y through those that it moves.
    for _ in range(np.count_nonzero(moving.any(axis=1))):
        reach = np.maximum(reach, (reach[:, None] * np.minimum(moving**2, 1.0)).max(axis=0))
    return reach


def filter_means(y: np.ndarray, system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The one-step means (T,) and variances (T,) of `y`, and the filtered means (T, k)."""
    means = np.empty(system.regressors.shape)
    location, variance = kalman_filter(y, *system, means, NO_COVARIANCES)
    return location, variance, means


@compiled
def kalman_filter(
    y: np.ndarray,
    regressors: np.ndarray,
    noise: np.ndarray,
    prior_mean: np.ndarray,
    prior_root: np.ndarray,
    moving_cells: np.ndarray,
    moving_values: np.ndarray,
    drift_cells: np.ndarray,
    drift_values: np.ndarray,
    jump_steps: np.ndarray,
    jump_roots: np.ndarray,
    reach: np.ndarray,
    means: np.ndarray,
    covariances: np.ndarray,
) -> np.ndarray:
    """The one-step means and variances of `y`, as (2, T). NaN in `y` is a missing observation.

    Fills `means` (T, k) and `covariances` (T, k, k) with the filtered moments, unless they have no rows.

    The state's covariance is held as U'U + D - V'V. Wide uncertainty (the prior, jumps) enters the root U,
    which Potter's update keeps accurate. Drift enters D, which takes it without a factorisation. Both cost
    O(k²) a step, and U is folded into D once the data have narrowed it. V holds D's last few updates, because
    writing D is the slowest part of a step.
    """
    T, k = regressors.shape
    predictions = np.empty((2, T))
    U, D, V = padded_zeros(2 * k, k), padded_zeros(k, k), padded_zeros(ROWS_AT_ONCE, k)
    state, vectors, weights = padded_zeros(1, k), padded_zeros(3, k), padded_zeros(2, 2 * k)
    m, x, g, h, Ux, Vx = state[0], vectors[0], vectors[1], vectors[2], weights[0], weights[1]
    change = np.empty((len(moving_values), k))
    for j in range(k):
        m[j] = prior_mean[j]
    rank = _append_rows(U, 0, prior_root)
    uses_D = len(drift_values) > 0
    waiting = jump = next_check = 0

    for t in range(T):
        if len(moving_values):
            _move_columns(state, 0, 1, moving_cells, moving_values, change)
            _move_columns(U, 0, rank, moving_cells, moving_values, change)
            _move_columns(V, 0, waiting, moving_cells, moving_values, change)
            _move_covariance(D, moving_cells, moving_values, change)
        for c in range(len(drift_values)):
            D[np.uintp(drift_cells[c, 0]), np.uintp(drift_cells[c, 1])] += drift_values[c]
        if jump < len(jump_steps) and jump_steps[jump] == t:
            if rank > k:
                triangularise(U, rank, k)
                rank = k
            rank = _append_rows(U, rank, jump_roots[jump])
            jump, next_check = jump + 1, t
        if rank and t >= next_check:
            next_check = t + _STEPS_BETWEEN_WIDTH_CHECKS
            if _width(U, rank, reach) < _NARROW:
                add_square(D, k, 1.0, U, rank)
                clear(U, rank)
                rank, uses_D = 0, True

        # g = (D - V'V) x and h = U'U x; f is the variance of y[t] without U's part, and q with it.
        for j in range(k):
            x[j] = regressors[t, j]
        if uses_D:
            weighted_sum(0.0, x, 0.0, x, g)
            multiply(V, waiting, x, Vx)
            add_rows(D, k, 1.0, x, g)
            add_rows(V, waiting, -1.0, Vx, g)
        location = dot(m, x)
        f = q = noise[t] + dot(g, x)
        if rank:
            weighted_sum(0.0, x, 0.0, x, h)
            multiply(U, rank, x, Ux)
            add_rows(U, rank, 1.0, Ux, h)
            for i in range(rank):
                q += Ux[i] ** 2
        predictions[0, t], predictions[1, t] = location, q

        if not np.isnan(y[t]):
            weighted_sum(1.0, m, (y[t] - location) / q, g, m)
            if rank:
                weighted_sum(1.0, m, (y[t] - location) / q, h, m)
                geometric_mean = np.sqrt(f * q)
                weighted_sum(1 / geometric_mean, g, 1 / (q + geometric_mean), h, h)
                subtract_outer(U, rank, Ux, h)
            if uses_D:
                set_row(V, waiting, 1 / np.sqrt(f), g)
                waiting += 1
                if waiting == ROWS_AT_ONCE:
                    add_square(D, k, -1.0, V, waiting)
                    clear(V, waiting)
                    waiting = 0

        if len(means):
            for j in range(k):
                means[t, j] = m[j]
        if len(covariances):
            total = D.copy()
            add_square(total, k, -1.0, V, waiting)
            add_square(total, k, 1.0, U, rank)
            for i in range(k):
                for j in range(k):
                    covariances[t, i, j] = total[max(i, j), min(i, j)]
    return predictions


@inlined
def _append_rows(root: np.ndarray, rank: int, rows: np.ndarray) -> int:
    for i in range(len(rows)):
        is_zero = True
        for j in range(rows.shape[1]):
            root[rank, j] = rows[i, j]
            is_zero &= rows[i, j] == 0.0
        rank += not is_zero
    return rank


@inlined
def _width(root: np.ndarray, rank: int, reach: np.ndarray) -> float:
    total = 0.0
    for i in range(rank):
        for j in range(len(reach)):
            total += root[i, j] ** 2 * reach[j]
    return total


@inlined
def _move_columns(
    matrix: np.ndarray, first: int, last: int, cells: np.ndarray, values: np.ndarray, change: np.ndarray
) -> None:
    """matrix[first:last] becomes matrix[first:last] G'."""
    for i in range(first, last):
        for c in range(len(values)):
            change[c, 0] = values[c] * matrix[i, cells[c, 1]]
        for c in range(len(values)):
            matrix[i, cells[c, 0]] += change[c, 0]


@inlined
def _move_covariance(matrix: np.ndarray, cells: np.ndarray, values: np.ndarray, change: np.ndarray) -> None:
    """The symmetric `matrix` becomes G matrix G'. Only the rows that G moves, and their mirrors, change."""
    k = change.shape[1]
    for c in range(len(values)):
        source, value = np.uintp(cells[c, 1]), values[c]
        for j in range(k):
            change[c, j] = value * matrix[source, j]
    for c in range(len(values)):
        target = np.uintp(cells[c, 0])
        for j in range(k):
            matrix[target, j] += change[c, j]
    for c in range(len(values)):
        if c == 0 or cells[c, 0] != cells[c - 1, 0]:
            _move_columns(matrix, cells[c, 0], cells[c, 0] + 1, cells, values, change)
    for c in range(len(values)):
        target = np.uintp(cells[c, 0])
        for j in range(k):
            matrix[j, target] = matrix[target, j]
