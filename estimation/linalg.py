"""Linear algebra of small matrices, for compiled kernels.

At these sizes LAPACK's overhead outweighs the work. A failure gives NaN or False, where LAPACK would raise in the
middle of a sampler. The root of a covariance is a matrix R whose R'R equals it.
"""

from __future__ import annotations

import math

import numpy as np

from .runtime.compiled import compiled

_SINGULAR = 1e-13
_NOTHING_LEFT = 1e-10  # of a variance, once the variables before it are accounted for


@compiled
def block(matrix: np.ndarray, rows: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """A copy of the `chosen` columns of those `rows`."""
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
    """The largest absolute value, or NaN if there is one."""
    size = 0.0
    for value in matrix.ravel():
        if not abs(value) <= size:
            if np.isnan(value):
                return np.nan
            size = abs(value)
    return size


@compiled
def inverse(matrix: np.ndarray) -> np.ndarray:
    """The inverse by Gauss-Jordan elimination. Pivots are judged within their row and column, so units cancel."""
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
def eliminate(work: np.ndarray) -> float:
    """Turn `work` = [B C] into [I B⁻¹C], with no new memory. Returns log |det B|."""
    (n, width), log_determinant = work.shape, 0.0
    for c in range(n):
        pivot = c
        for i in range(c, n):
            if abs(work[i, c]) > abs(work[pivot, c]):
                pivot = i
        value = work[pivot, c]
        if not abs(value) > 0:
            return -math.inf
        log_determinant += math.log(abs(value))
        for j in range(c, width):
            work[pivot, j], work[c, j] = work[c, j], work[pivot, j] / value
        for i in range(n):
            factor = work[i, c]
            if i != c:
                for j in range(c, width):
                    work[i, j] -= factor * work[c, j]
    return log_determinant


@compiled
def sylvester(left: np.ndarray, first: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve the Sylvester equation X = first + left X right, by doubling."""
    total = first
    for _ in range(40):
        if not largest(left) * largest(right) > 1e-18:
            break
        total, left, right = total + left @ total @ right, left @ left, right @ right
    return total


@compiled
def cholesky_in_place(matrix: np.ndarray, size: int, count: int, tolerance: float) -> bool:
    """The Cholesky decomposition of the upper triangle of `matrix[:size, :size]`, stopped after `count` rows.

    Those rows then hold the root R, and the others the Schur complement. A row whose pivot falls to `tolerance`
    times its variance becomes zero. Returns whether none did. The lower triangle is scratch.
    """
    is_positive, stop = True, np.uintp(min(-(-size // 8) * 8, matrix.shape[1]))
    for i in range(size):
        # Whole groups of eight columns, and four rows at a time, let the compiler use vector instructions.
        variance, done, start, own = matrix[i, i], min(i, count), np.uintp(i - i % 8), np.uintp(i)
        for r in range(0, done - done % 4, 4):
            r0, r1, r2, r3 = np.uintp(r), np.uintp(r + 1), np.uintp(r + 2), np.uintp(r + 3)
            a, b, c, d = matrix[r0, own], matrix[r1, own], matrix[r2, own], matrix[r3, own]
            for j in range(start, stop):
                matrix[own, j] -= a * matrix[r0, j] + b * matrix[r1, j] + c * matrix[r2, j] + d * matrix[r3, j]
        for r in range(done - done % 4, done):
            r0 = np.uintp(r)
            a = matrix[r0, own]
            for j in range(start, stop):
                matrix[own, j] -= a * matrix[r0, j]
        if i < count:
            has_pivot = matrix[i, i] > tolerance * abs(variance)
            is_positive &= has_pivot
            factor = 1 / math.sqrt(matrix[i, i]) if has_pivot else 0.0
            for j in range(start, stop):
                matrix[own, j] *= factor
    return is_positive


@compiled
def cholesky(covariance: np.ndarray, tolerance: float) -> np.ndarray:
    """The lower Cholesky factor L, with L L' = `covariance`. See `cholesky_in_place` for `tolerance`."""
    n, upper, lower = len(covariance), covariance.copy(), np.zeros(covariance.shape)
    cholesky_in_place(upper, n, n, tolerance)
    for i in range(n):
        for j in range(i + 1):
            lower[i, j] = upper[j, i]
    return lower


@compiled
def cholesky_solve(R: np.ndarray, vector: np.ndarray, out: np.ndarray) -> None:
    """Solve R'R out = vector, with the upper triangle of R."""
    for k in range(len(vector)):
        total = vector[k]
        for i in range(k):
            total -= R[i, k] * out[i]
        out[k] = total / R[k, k]
    for k in range(len(vector) - 1, -1, -1):
        out[k] /= R[k, k]
        for i in range(k):
            out[i] -= R[i, k] * out[k]


@compiled
def semidefinite_cholesky(covariances: np.ndarray) -> np.ndarray:
    """The lower Cholesky factors of `covariances` (N, n, n), with a column of zeros for each redundant variable."""
    factors = np.empty(covariances.shape)
    for draw in range(len(covariances)):
        factor = cholesky(covariances[draw], _NOTHING_LEFT)
        for i in range(len(factor)):
            for j in range(len(factor)):
                factors[draw, i, j] = factor[i, j]
    return factors


@compiled
def is_semidefinite(matrix: np.ndarray) -> bool:
    """Whether a symmetric matrix is a covariance: its Cholesky factor then gives it back."""
    factor = cholesky(matrix, _NOTHING_LEFT)
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for c in range(j + 1):
                rest -= factor[i, c] * factor[j, c]
            allowed = _NOTHING_LEFT if i == j else math.sqrt(_NOTHING_LEFT)
            if not (matrix[i, i] >= 0 and abs(rest) <= allowed * math.sqrt(matrix[i, i] * matrix[j, j])):
                return False
    return True


@compiled
def invert_lower(L: np.ndarray) -> np.ndarray:
    """The inverse of a lower triangular matrix."""
    inverted = np.zeros(L.shape)
    for a in range(len(L)):
        for b in range(a + 1):
            total = 1.0 if a == b else 0.0
            for c in range(b, a):
                total -= L[a, c] * inverted[c, b]
            inverted[a, b] = total / L[a, a]
    return inverted


@compiled
def cross_product(root: np.ndarray) -> np.ndarray:
    """The covariance root' root."""
    k = root.shape[1]
    product = np.zeros((k, k))
    for i in range(len(root)):
        for a in range(k):
            for b in range(k):
                product[a, b] += root[i, a] * root[i, b]
    return product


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
    """The QR decomposition in place: Householder reflections make `matrix[:rows, :columns]` upper triangular."""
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


@compiled
def absorb_rows(R: np.ndarray, rows: np.ndarray, are_triangular: bool) -> None:
    """Update the triangular factor R of a QR decomposition with more `rows`, which are overwritten.

    Unlike `triangularise`, it skips the zeros of R and, if they `are_triangular`, those of the rows.
    """
    m = np.uint64(len(R))
    projection = np.empty(len(R))
    for j in range(len(R)):
        active, after = min(j + 1, len(rows)) if are_triangular else len(rows), np.uint64(j + 1)
        squares = R[j, j] ** 2
        for i in range(active):
            squares += rows[i, j] ** 2
        length = math.sqrt(squares)
        head = R[j, j] + length
        for c in range(after, m):
            projection[c] = head * R[j, c]
        for i in range(active):
            entry = rows[i, j]
            for c in range(after, m):
                projection[c] += entry * rows[i, c]
        for c in range(after, m):
            R[j, c] = projection[c] * (1 / length) - R[j, c]
        for i in range(active):
            entry = rows[i, j] * (1 / (length * head))
            for c in range(after, m):
                rows[i, c] -= entry * projection[c]
        R[j, j] = length
