"""Steady states, and the eigenvalues of a period's step there."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from .solving.program import Program

_LONG_RUN, _FIRST_PERIODS = 3000, (1, 2, 5, 10, 20, 50, 200)


def step(program: Program, parameters: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The lags a period later. `states` also hold the guesses of Newton's method, which are not states proper."""
    return program.run(parameters, 1, kept=0, states=states, is_scaled=True).states[:, : len(program.states)]


def jacobians(program: Program, parameters: np.ndarray, states: np.ndarray, is_rough: bool = False) -> np.ndarray:
    """The Jacobians (points, states, states) of a period's step, by central differences of order 4, or 2 if rough."""
    size = len(program.states)
    columns = []
    scales = np.maximum(np.abs(states), 1e-2 * np.abs(states).max(axis=1, keepdims=True, initial=1e-6).clip(max=1))
    for j in range(size):
        nudges = np.eye(states.shape[1])[j] * scales * (1e-6 if is_rough else 2e-4)
        near, *far = (
            step(program, parameters, states + k * nudges) - step(program, parameters, states - k * nudges)
            for k in ((1,) if is_rough else (1, 2))
        )
        columns.append((near / 2 if is_rough else (8 * near - far[0]) / 12) / nudges[:, [j]])
    return np.stack(columns, axis=-1) if size else np.zeros((len(states), 0, 0))


def spectral_radii(matrices: np.ndarray) -> np.ndarray:
    is_finite, radii = np.isfinite(matrices).all(axis=(1, 2)), np.full(len(matrices), np.nan)
    if matrices.shape[1] != 2:
        radii[is_finite] = np.abs(np.linalg.eigvals(matrices[is_finite])).max(axis=1, initial=0)
        return radii
    (a, b), (c, d) = matrices[is_finite].transpose(1, 2, 0)
    spread = ((a - d) / 2) ** 2 + b * c
    radii[is_finite] = np.where(
        spread >= 0, np.abs(a + d) / 2 + np.sqrt(np.abs(spread)), np.sqrt(np.abs(a * d - b * c))
    )
    return radii


def steady_points(program: Program, parameters: np.ndarray, near: np.ndarray | None = None) -> np.ndarray:
    """The steady states.

    (points, states): all those of the model's polynomial, or else those that Newton's method reaches.

    It starts `near` a point, then from the long run, then from the first periods. Where an identity leaves a line of
    steady states, any start would find another, so it stops at the first.
    """
    row = parameters[None]
    if len(program.polynomial):
        return program.fixed_points(row)[1]
    early = [program.run(row, periods, kept=0, is_scaled=True).states[0] for periods in (*_FIRST_PERIODS, _LONG_RUN)]
    starts = [*([] if near is None else [near]), early[-1], *early[:-1], np.mean(early[2:4], axis=0)]
    for start in starts:
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            if (point := _newton(program, row, start.copy())) is not None:
                return point[None]
    return np.zeros((0, len(starts[0])))


def _newton(program: Program, row: np.ndarray, point: np.ndarray) -> np.ndarray | None:
    size, first = len(program.states), np.abs(point).max(initial=1.0)
    # Identities that hold along any path must hold here too, though the step would keep them broken.
    checks = [f"check {i}" for i in range(len(program.checks))]

    def gaps(points: np.ndarray) -> np.ndarray:
        run = program.run(row.repeat(len(points), axis=0), 1, checks, states=points, is_scaled=True)
        return np.c_[run.states[:, :size] - points[:, :size], run.values[:, 0]]

    for _ in range(40):
        if not np.abs(point).max(initial=0) < min(1e4 * first, 1e25):
            return None
        scales = np.maximum(np.abs(point[:size]), 1e-3 * np.abs(point).max(initial=1e-6).clip(max=1))
        nudges = np.eye(size, len(point)) * 1e-6 * scales[:, None]
        now, *others = gaps(np.vstack([point, point + nudges, point - nudges]))
        units = np.r_[scales, np.full(len(checks), np.abs(point).max(initial=1.0))]
        if np.abs(now / units).max(initial=0) < 1e-13 * (1 + 10 * len(program.blocks)):
            return point
        if not np.isfinite(others).all():
            return None
        slopes = (np.array(others[:size]) - others[size:]).T / 2e-6 / units[:, None]
        move = np.linalg.lstsq(slopes, now / units, rcond=1e-7)[0]
        point[:size] -= move * scales / max(np.abs(move).max() / 2, 1)
    return None
