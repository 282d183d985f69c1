"""Linear algebra for kernels. A failure gives NaN, where LAPACK would raise in the middle of a sampler."""

from __future__ import annotations

import numpy as np

from .runtime.compiled import compiled

_SINGULAR = 1e-13


@compiled
def block(matrix: np.ndarray, rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    part = np.empty((len(rows), len(chosen)))
    for i in range(len(rows)):
        for j in range(len(chosen)):
            part[i, j] = matrix[rows[i], chosen[j]]
    return part


@compiled
def columns(matrix: np.ndarray, start: int, stop: int) -> np.ndarray:
    return matrix[:, start:stop].copy()


@compiled
def largest(matrix: np.ndarray) -> float:
    """Of the absolute values; NaN if any is."""
    size = 0.0
    for value in matrix.ravel():
        if not abs(value) <= size:
            if np.isnan(value):
                return np.nan
            size = abs(value)
    return size


@compiled
def inverse(matrix: np.ndarray) -> np.ndarray:
    """By Gauss and Jordan's elimination. Pivots are judged against their own row and column, so units do not matter."""
    n = len(matrix)
    work, swaps, rows, scales = matrix.copy(), np.empty(n, np.int64), np.full(n, 1e-300), np.zeros(n)
    for i in range(n):
        for j in range(n):
            rows[i] = max(rows[i], abs(work[i, j]))
        for j in range(n):
            scales[j] = max(scales[j], abs(work[i, j]) / rows[i])
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(work[i, k]) * rows[best] > abs(work[best, k]) * rows[i]:
                best = i
        if not abs(work[best, k]) > _SINGULAR * rows[best] * scales[k]:
            return np.full((n, n), np.nan)
        swaps[k], rows[k], rows[best] = best, rows[best], rows[k]
        for j in range(n):
            work[k, j], work[best, j] = work[best, j], work[k, j]
        factor, work[k, k] = 1 / work[k, k], 1.0
        for j in range(n):
            work[k, j] *= factor
        for i in range(n):
            if i != k and work[i, k] != 0:
                factor, work[i, k] = work[i, k], 0.0
                for j in range(n):
                    work[i, j] -= factor * work[k, j]
    for k in range(n - 1, -1, -1):
        for i in range(n):
            work[i, k], work[i, swaps[k]] = work[i, swaps[k]], work[i, k]
    return work


@compiled
def sylvester(left: np.ndarray, first: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The sum of left^j first right^j over j from 0, by doubling."""
    total = first
    for _ in range(40):
        if not largest(left) * largest(right) > 1e-18:
            break
        total, left, right = total + left @ total @ right, left @ left, right @ right
    return total


@compiled
def is_semidefinite(matrix: np.ndarray) -> bool:
    work = matrix.copy()
    for k in range(len(work)):
        if not work[k, k] >= -1e-10 * matrix[k, k]:
            return False
        for i in range(k + 1, len(work)):
            if work[i, k] != 0:
                for j in range(k + 1, len(work)):
                    work[i, j] -= work[i, k] * work[k, j] / max(work[k, k], 1e-12 * matrix[k, k])
    return True
