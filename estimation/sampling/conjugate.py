"""A normal-inverse-Wishart regression, held as one triangular factor R of its prior's and its data's rows.

Each `explained` column p is regressed on all those before it. With S = R[:p, :p], its coefficients are
N(S⁻¹ R[:p, p], σ (S'S)⁻¹), and R[p, p]² / σ is χ² with `dofs` degrees of freedom. Rows only change R and add to `dofs`.
No cross-product is formed, so levels that dwarf their shocks lose no digits.

Kernels take N priors: the `diagonals` (N, m) of their factors, and `weights` (N, D) of the rows `dummies` (D, m).
"""

from __future__ import annotations

import math

import numpy as np

from ..runtime.compiled import compiled, inlined


@compiled
def log_evidences(
    diagonals: np.ndarray,
    weights: np.ndarray,
    dummies: np.ndarray,
    explained: np.ndarray,
    dofs: np.ndarray,
    data: np.ndarray,
    count: int,
) -> np.ndarray:
    """Of the explained columns of `count` rows, whose triangular factor is `data`."""
    values = np.empty(len(diagonals))
    for case in range(len(values)):
        R = _prior_factor(diagonals[case], weights[case], dummies)
        before = _log_normaliser(R, explained, dofs)
        _absorb(R, data.copy(), True)
        values[case] = _log_normaliser(R, explained, dofs + count) - before
    return values


@compiled
def draw_parameters(
    diagonals: np.ndarray,
    weights: np.ndarray,
    dummies: np.ndarray,
    explained: np.ndarray,
    dofs: np.ndarray,
    data: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """One posterior draw under each prior: coefficients (N, n, m) and variances (N, n). Equal neighbours share work."""
    N, m = diagonals.shape
    coefficients, variances, R = np.zeros((N, len(explained), m)), np.empty((N, len(explained))), np.empty((m, m))
    for case in range(N):
        if not case or (diagonals[case] != diagonals[case - 1]).any() or (weights[case] != weights[case - 1]).any():
            R = _prior_factor(diagonals[case], weights[case], dummies)
            _absorb(R, data.copy(), True)
        for i, p in enumerate(explained):
            variances[case, i] = R[p, p] ** 2 / rng.chisquare(dofs[i] + count)
            deviation, drawn = math.sqrt(variances[case, i]), coefficients[case, i]
            for j in range(p - 1, -1, -1):
                total = R[j, p] + deviation * rng.standard_normal()
                for c in range(np.uint64(j + 1), np.uint64(p)):
                    total -= R[j, c] * drawn[c]
                drawn[j] = total / R[j, j]
    return coefficients, variances


@compiled
def predict_rows(
    diagonals: np.ndarray,
    weights: np.ndarray,
    dummies: np.ndarray,
    explained: np.ndarray,
    dofs: np.ndarray,
    rows: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each of `rows` (T, m) from those before it: the errors (N, T, n) and joint log densities (N, T)."""
    N, (T, m) = len(diagonals), rows.shape
    errors, densities = np.empty((N, T, len(explained))), np.empty((N, T))
    for case in range(N):
        R = _prior_factor(diagonals[case], weights[case], dummies)
        before = _log_normaliser(R, explained, dofs)
        for t in range(T):
            rest, i = rows[t].copy(), 0
            for j in range(m):
                if j == explained[i]:  # its prediction stands in for it
                    errors[case, t, i] = rest[j]
                    i += 1
                else:
                    part = rest[j] / R[j, j]
                    for c in range(np.uint64(j + 1), np.uint64(m)):
                        rest[c] -= part * R[j, c]
            _absorb(R, rows[t : t + 1].copy(), False)
            after = _log_normaliser(R, explained, dofs + t + 1)
            densities[case, t], before = after - before, after
    return errors, densities


@inlined
def _prior_factor(diagonal: np.ndarray, weights: np.ndarray, dummies: np.ndarray) -> np.ndarray:
    R, rows = np.diag(diagonal), dummies.copy()
    for i, weight in enumerate(weights):
        for j in range(len(R)):
            rows[i, j] *= weight
    _absorb(R, rows, False)
    return R


@compiled
def _log_normaliser(R: np.ndarray, explained: np.ndarray, dofs: np.ndarray) -> float:
    total, log_determinant, i = 0.0, 0.0, 0
    for j in range(len(R)):
        log_root = math.log(R[j, j])
        if j == explained[i]:
            total += math.lgamma(dofs[i] / 2) - dofs[i] * (log_root + math.log(math.pi) / 2) - log_determinant
            i += 1
        log_determinant += log_root
    return total


@compiled
def _absorb(R: np.ndarray, rows: np.ndarray, are_triangular: bool) -> None:
    """Add `rows` to the factor, by Householder's reflections. They are overwritten."""
    m = np.uint64(len(R))
    pull = np.empty(len(R))
    for j in range(len(R)):
        active, after = min(j + 1, len(rows)) if are_triangular else len(rows), np.uint64(j + 1)
        squares = R[j, j] ** 2
        for i in range(active):
            squares += rows[i, j] ** 2
        length = math.sqrt(squares)
        head = R[j, j] + length
        for c in range(after, m):
            pull[c] = head * R[j, c]
        for i in range(active):
            entry = rows[i, j]
            for c in range(after, m):
                pull[c] += entry * rows[i, c]
        for c in range(after, m):
            R[j, c] = pull[c] * (1 / length) - R[j, c]
        for i in range(active):
            entry = rows[i, j] * (1 / (length * head))
            for c in range(after, m):
                rows[i, c] -= entry * pull[c]
        R[j, j] = length
