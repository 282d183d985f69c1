"""A normal-inverse-Wishart regression, held as one triangular factor R of its prior's and its data's rows.

Each `explained` column p is regressed on all those before it. With S = R[:p, :p], its coefficients are
N(S⁻¹ R[:p, p], σ (S'S)⁻¹), and R[p, p]² / σ is χ² with `dofs` degrees of freedom. Rows only change R and add to `dofs`.
No cross-product is formed, so levels that dwarf their shocks lose no digits.

Kernels take N priors: the `diagonals` (N, m) of their factors, and `weights` (N, D) of the rows `dummies` (D, m).
"""

from __future__ import annotations

import math

import numpy as np

from ..linalg import absorb_rows
from ..runtime.compiled import compiled, inlined


@compiled
def log_marginal_likelihoods(
    diagonals: np.ndarray,
    weights: np.ndarray,
    dummies: np.ndarray,
    explained: np.ndarray,
    dofs: np.ndarray,
    data: np.ndarray,
    count: int,
) -> np.ndarray:
    """The log marginal likelihood under each prior, for `count` rows whose triangular factor is `data`."""
    values = np.empty(len(diagonals))
    for case in range(len(values)):
        R = prior_factor(diagonals[case], weights[case], dummies)
        before = _log_normaliser(R, explained, dofs)
        absorb_rows(R, data.copy(), True)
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
            R = prior_factor(diagonals[case], weights[case], dummies)
            absorb_rows(R, data.copy(), True)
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
    """Predict each of `rows` (T, m) from those before it. Returns errors (N, T, n) and log densities (N, T)."""
    N, T = len(diagonals), len(rows)
    errors, densities = np.empty((N, T, len(explained))), np.empty((N, T))
    for case in range(N):
        R = prior_factor(diagonals[case], weights[case], dummies)
        before = _log_normaliser(R, explained, dofs)
        for t in range(T):
            predict_row(R, explained, rows[t], errors[case, t])
            absorb_rows(R, rows[t : t + 1].copy(), False)
            after = _log_normaliser(R, explained, dofs + t + 1)
            densities[case, t], before = after - before, after
    return errors, densities


@inlined
def predict_row(R: np.ndarray, explained: np.ndarray, row: np.ndarray, errors: np.ndarray) -> None:
    """Fill the `errors` (n,) of the explained columns, predicted from the other columns alone."""
    rest, i = row.copy(), 0
    for j in range(len(R)):
        if j == explained[i]:  # its prediction stands in for it
            errors[i] = rest[j]
            i += 1
        else:
            part = rest[j] / R[j, j]
            for c in range(np.uint64(j + 1), np.uint64(len(R))):
                rest[c] -= part * R[j, c]


@inlined
def prior_factor(diagonal: np.ndarray, weights: np.ndarray, dummies: np.ndarray) -> np.ndarray:
    R, rows = np.diag(diagonal), dummies.copy()
    for i, weight in enumerate(weights):
        for j in range(len(R)):
            rows[i, j] *= weight
    absorb_rows(R, rows, False)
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
