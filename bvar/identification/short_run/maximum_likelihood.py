"""Maximum likelihood for short-run restrictions, by Newton's method.

It works in coordinates where Σ = I and each row's directions q are orthonormal, so nothing depends on units.
With B[i] = Σ β q over row i's directions, it maximises log |det B| - β'β / 2 by damped Newton steps.
"""

from __future__ import annotations

import math

import numpy as np

from ....estimation.linalg import cholesky_in_place, cholesky_solve, eliminate
from ....estimation.runtime.compiled import compiled

_MOST_STEPS = 300
_FLAT_GRADIENT = 1e-10
_ROUNDING = 1e-13


@compiled
def climb(directions: np.ndarray, rows: np.ndarray, betas: np.ndarray) -> np.ndarray:
    """Move each of `betas` (N, m) uphill, given its `directions` (N, m, n). Returns -2 log |det B|."""
    N, m, n = directions.shape
    misfits = np.empty(N)
    inverse, tried_inverse, lengths = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    work, loadings, curvature = np.empty((n, 2 * n)), np.empty((m, n)), np.empty((m, m))
    gradient, tried = np.empty(m), np.empty(m)
    for draw in range(N):
        q, beta = directions[draw], betas[draw]
        misfit = _evaluate(q, rows, beta, inverse, work, lengths)
        damping, has_moved = 1.0, True
        for _ in range(_MOST_STEPS):
            if not math.isfinite(misfit) or damping > 1e12:
                break
            if has_moved and _find_gradient(q, rows, beta, inverse, loadings, gradient) < _FLAT_GRADIENT:
                break
            for k in range(m):
                for j in range(k + 1):
                    curvature[j, k] = loadings[k, rows[j]] * loadings[j, rows[k]]
                curvature[k, k] += 1 + damping
            has_moved = False
            if cholesky_in_place(curvature, m, m, 0.0):
                cholesky_solve(curvature, gradient, tried)
                for k in range(m):
                    tried[k] += beta[k]
                tried_misfit = _evaluate(q, rows, tried, tried_inverse, work, lengths)
                if tried_misfit <= misfit + _ROUNDING:
                    has_moved, misfit = True, tried_misfit
                    inverse, tried_inverse = tried_inverse, inverse
                    for k in range(m):
                        beta[k] = tried[k]
            damping = max(damping * 0.2, 1e-12) if has_moved else damping * 4
        misfits[draw] = misfit
    return misfits


@compiled
def _evaluate(
    q: np.ndarray,
    rows: np.ndarray,
    beta: np.ndarray,
    inverse: np.ndarray,
    work: np.ndarray,
    lengths: np.ndarray,
) -> float:
    """Give each row its best length, one. Then invert B, and return -2 log |det B|."""
    m, n = q.shape
    for i in range(n):
        lengths[i] = 0.0
        for j in range(2 * n):
            work[i, j] = j == n + i
    for k in range(m):
        lengths[rows[k]] += beta[k] ** 2
    for k in range(m):
        beta[k] /= math.sqrt(lengths[rows[k]])
        for j in range(n):
            work[rows[k], j] += beta[k] * q[k, j]
    log_determinant = eliminate(work)
    for i in range(n):
        for j in range(n):
            inverse[i, j] = work[i, n + j]
    return -2 * log_determinant


@compiled
def _find_gradient(
    q: np.ndarray,
    rows: np.ndarray,
    beta: np.ndarray,
    inverse: np.ndarray,
    loadings: np.ndarray,
    out: np.ndarray,
) -> float:
    """Fills `loadings`, q B⁻¹, and the gradient. Returns its largest size."""
    m, n = q.shape
    largest = 0.0
    for k in range(m):
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += q[k, j] * inverse[j, i]
            loadings[k, i] = total
        out[k] = loadings[k, rows[k]] - beta[k]
        largest = max(largest, abs(out[k]))
    return largest
