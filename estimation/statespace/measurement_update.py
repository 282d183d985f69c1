"""The Kalman filter's measurement update, for one observation y = x'θ + noise.

    g = P x        f = x'g + noise        θ += g (y - x'θ) / f        P -= g g' / f

Writing P is the slowest part, so P is held as D - V'V. Each update adds a row to V, and every fourth folds V into D.
Arrays come from `padded_zeros`. Loops then run over whole groups of columns, four rows at a time, and the compiler
turns them into vector instructions.
"""

from __future__ import annotations

import math

import numpy as np

from ..runtime.compiled import compiled, inlined

ROWS_AT_ONCE = 4
_COLUMNS_AT_ONCE = 8


@compiled
def padded_zeros(rows: int, columns: int) -> np.ndarray:
    """A matrix of at least this size, in whole groups both ways. The padding must stay zero."""
    size = _COLUMNS_AT_ONCE
    return np.zeros((-(-rows // size) * size, -(-columns // size) * size))


@inlined
def covariance_times(D: np.ndarray, k: int, V: np.ndarray, x: np.ndarray, g: np.ndarray) -> float:
    """Set g = (D - V'V) x, for k states. Returns x'g."""
    a = b = c = d = 0.0
    for j in range(len(x)):
        a, b, c, d = a + V[0, j] * x[j], b + V[1, j] * x[j], c + V[2, j] * x[j], d + V[3, j] * x[j]
    for j in range(len(g)):
        g[j] = -(a * V[0, j] + b * V[1, j] + c * V[2, j] + d * V[3, j])
    add_rows(D, k, x, g)
    return dot(g, x)


@inlined
def shrink_covariance(D: np.ndarray, k: int, V: np.ndarray, waiting: int, g: np.ndarray, f: float) -> int:
    """Take g g' / f from D - V'V, where V has `waiting` rows in use. Returns their new number."""
    factor, row = 1 / math.sqrt(f), np.uintp(waiting)
    for j in range(len(g)):
        V[row, j] = factor * g[j]
    if waiting + 1 < ROWS_AT_ONCE:
        return waiting + 1
    fold(D, k, -1.0, V, ROWS_AT_ONCE)
    return 0


@inlined
def fold(D: np.ndarray, k: int, sign: float, root: np.ndarray, rows: int) -> None:
    """Add sign * root'root to D, and clear the `rows` of the root."""
    for r in range(0, rows, ROWS_AT_ONCE):
        r0, r1, r2, r3 = np.uintp(r), np.uintp(r + 1), np.uintp(r + 2), np.uintp(r + 3)
        for i in range(k):
            a, b, c, d = sign * root[r0, i], sign * root[r1, i], sign * root[r2, i], sign * root[r3, i]
            for j in range(D.shape[1]):
                D[i, j] += a * root[r0, j] + b * root[r1, j] + c * root[r2, j] + d * root[r3, j]
    for i in range(rows):
        for j in range(root.shape[1]):
            root[i, j] = 0.0


@inlined
def add_rows(matrix: np.ndarray, rows: int, weights: np.ndarray, out: np.ndarray) -> None:
    """out += weights[:rows] @ matrix[:rows]"""
    for r in range(0, rows, ROWS_AT_ONCE):
        r0, r1, r2, r3 = np.uintp(r), np.uintp(r + 1), np.uintp(r + 2), np.uintp(r + 3)
        a, b, c, d = weights[r0], weights[r1], weights[r2], weights[r3]
        for j in range(len(out)):
            out[j] += a * matrix[r0, j] + b * matrix[r1, j] + c * matrix[r2, j] + d * matrix[r3, j]


@inlined
def multiply(matrix: np.ndarray, rows: int, x: np.ndarray, out: np.ndarray) -> None:
    """out[:rows] = matrix[:rows] @ x"""
    for r in range(0, rows, ROWS_AT_ONCE):
        r0, r1, r2, r3 = np.uintp(r), np.uintp(r + 1), np.uintp(r + 2), np.uintp(r + 3)
        a = b = c = d = 0.0
        for j in range(len(x)):
            a, b = a + matrix[r0, j] * x[j], b + matrix[r1, j] * x[j]
            c, d = c + matrix[r2, j] * x[j], d + matrix[r3, j] * x[j]
        out[r0], out[r1], out[r2], out[r3] = a, b, c, d


@inlined
def add_multiple(out: np.ndarray, factor: float, x: np.ndarray) -> None:
    """out += factor * x"""
    for j in range(len(x)):
        out[j] += factor * x[j]


@inlined
def dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for j in range(len(x)):
        total += x[j] * y[j]
    return total
