"""Square roots of covariances: matrices R whose R'R is the covariance."""

from __future__ import annotations

import numpy as np

from .runtime.compiled import compiled


def covariance_root(covariance: np.ndarray) -> np.ndarray:
    """A (k, k) root of a covariance that may be singular, or hold variances of very different sizes."""
    deviations = np.sqrt(np.diag(covariance))
    if np.count_nonzero(covariance) == np.count_nonzero(deviations):
        return np.diag(deviations)
    scale = np.where(deviations > 0, deviations, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    values[values < len(values) * np.finfo(float).eps] = 0.0
    return np.sqrt(values)[:, None] * vectors.T * deviations


@compiled
def triangularise(matrix: np.ndarray, rows: int, columns: int) -> None:
    """Householder reflections, in place, that make the first `columns` of `matrix[:rows]` upper triangular."""
    width = matrix.shape[1]
    projection = np.empty(width)
    for c in range(min(columns, rows)):
        # Reflecting about the largest row keeps small rows accurate beside very large ones.
        pivot, squares = c, 0.0
        for i in range(c, rows):
            squares += matrix[i, c] ** 2
            if abs(matrix[i, c]) > abs(matrix[pivot, c]):
                pivot = i
        if squares == 0.0:
            continue
        for j in range(c, width):
            matrix[c, j], matrix[pivot, j] = matrix[pivot, j], matrix[c, j]
        diagonal = -np.copysign(np.sqrt(squares), matrix[c, c])
        matrix[c, c] -= diagonal
        for j in range(c + 1, width):
            projection[j] = 0.0
        for i in range(c, rows):
            weight = matrix[i, c] / (diagonal * matrix[c, c])
            for j in range(c + 1, width):
                projection[j] += weight * matrix[i, j]
        for i in range(c, rows):
            weight, matrix[i, c] = matrix[i, c], 0.0
            for j in range(c + 1, width):
                matrix[i, j] += weight * projection[j]
        matrix[c, c] = diagonal
