"""The Kalman filter for one observation at each date, on plain arrays.

    y[t] = x[t]'θ[t] + N(0, noise[t])        θ[t] = G θ[t-1] + N(0, W + J[t])        θ[0] ~ N(m, C)

J[t] is zero but at a few dates. The root of a covariance is a matrix R whose R'R equals it.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..linalg import triangularise
from ..runtime.compiled import compiled, inlined
from .measurement_update import (
    ROWS_AT_ONCE,
    add_multiple,
    add_rows,
    covariance_times,
    dot,
    fold,
    multiply,
    padded_zeros,
    shrink_covariance,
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
    """Arrange a DLM for the filter. `jumps` holds the (k, k) root of J at each step that has one."""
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
    O(k²) a step, and U is folded into D once the data have narrowed it. `measurement_update` explains V.
    """
    T, k = regressors.shape
    predictions = np.empty((2, T))
    U, D, V = padded_zeros(2 * k, k), padded_zeros(k, k), padded_zeros(ROWS_AT_ONCE, k)
    state, vectors, Ux = padded_zeros(1, k), padded_zeros(3, k), padded_zeros(1, 2 * k)[0]
    m, x, g, h = state[0], vectors[0], vectors[1], vectors[2]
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
                fold(D, k, 1.0, U, rank)
                rank, uses_D = 0, True

        # g = (D - V'V) x and h = U'U x; f is the variance of y[t] without U's part, and q with it.
        for j in range(k):
            x[j] = regressors[t, j]
        location = dot(m, x)
        f = q = noise[t] + (covariance_times(D, k, V, x, g) if uses_D else 0.0)
        if rank:
            h[:] = 0.0
            multiply(U, rank, x, Ux)
            add_rows(U, rank, Ux, h)
            for i in range(rank):
                q += Ux[i] ** 2
        predictions[0, t], predictions[1, t] = location, q

        if not np.isnan(y[t]):
            add_multiple(m, (y[t] - location) / q, g)
            if rank:
                add_multiple(m, (y[t] - location) / q, h)
                _shrink_root(U, rank, Ux, g, h, f, q)
            if uses_D:
                waiting = shrink_covariance(D, k, V, waiting, g, f)

        if len(means):
            for j in range(k):
                means[t, j] = m[j]
        if len(covariances):
            total = D.copy()
            fold(total, k, -1.0, V.copy(), waiting)
            fold(total, k, 1.0, U.copy(), rank)
            for i in range(k):
                for j in range(k):
                    covariances[t, i, j] = total[max(i, j), min(i, j)]
    return predictions


@inlined
def _shrink_root(U: np.ndarray, rank: int, Ux: np.ndarray, g: np.ndarray, h: np.ndarray, f: float, q: float) -> None:
    """Potter's square-root update. It overwrites h."""
    geometric_mean = np.sqrt(f * q)
    weight_of_g, weight_of_h = 1 / geometric_mean, 1 / (q + geometric_mean)
    for j in range(len(h)):
        h[j] = weight_of_g * g[j] + weight_of_h * h[j]
    for i in range(rank):
        factor = Ux[i]
        for j in range(len(h)):
            U[i, j] -= factor * h[j]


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
