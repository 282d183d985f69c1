"""A normal-inverse-Wishart regression, held as one triangular factor R of its prior's and its data's rows.

Each `explained` column p is regressed on all those before it. With S = R[:p, :p], its coefficients are
N(S⁻¹ R[:p, p], σ (S'S)⁻¹), and R[p, p]² / σ is χ² with `dofs` degrees of freedom. Rows only change R and add to `dofs`.
A large R comes from the cross-products, which is several times as fast, unless that would lose half of its digits, as
it does with levels that dwarf their shocks.

Kernels take N priors: the `diagonals` (N, m) of their factors, and `weights` (N, D) of the rows `dummies` (D, m).
"""

from __future__ import annotations

import math

import numpy as np

from ..linalg import absorb_rows, cholesky_in_place
from ..runtime.compiled import compiled, inlined

_LARGE = 64  # columns
_SMALLEST_PIVOT = 1e-8  # of its sum of squares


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
    values, products = np.empty(len(diagonals)), _cross_products(data, dummies)
    for case in range(len(values)):
        R = _from_products(diagonals[case], weights[case], dummies, products)
        if len(R):
            before = _log_normaliser(_prior_roots(diagonals[case], weights[case], dummies, explained), explained, dofs)
        else:
            R = prior_factor(diagonals[case], weights[case], dummies)
            before = _log_normaliser(np.diag(R), explained, dofs)
            absorb_rows(R, data.copy(), True)
        values[case] = _log_normaliser(np.diag(R), explained, dofs + count) - before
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
    products = _cross_products(data, dummies)
    for case in range(N):
        if not case or (diagonals[case] != diagonals[case - 1]).any() or (weights[case] != weights[case - 1]).any():
            R = _from_products(diagonals[case], weights[case], dummies, products)
            if not len(R):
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
    (N, m), T, n = diagonals.shape, len(rows), len(explained)
    errors, densities, constants = np.empty((N, T, n)), np.empty((N, T)), np.zeros(T)
    for t in range(T):
        for dof in dofs:
            constants[t] += math.lgamma((dof + t + 1) / 2) - math.lgamma((dof + t) / 2) - math.log(math.pi) / 2
    for case in range(N):
        R = prior_factor(diagonals[case], weights[case], dummies)
        for t in range(T):
            if explained[0] < m - n:
                predict_row(R, explained, rows[t], errors[case, t])
            # Givens rotations take the row in. What they leave of it is its errors, times the product of the cosines.
            rest, cosines, density, i = rows[t].copy(), 1.0, constants[t], 0
            for j in range(m):
                if j == explained[0] == m - n:
                    for c in range(n):
                        errors[case, t, c] = rest[j + c] / cosines
                root = math.sqrt(R[j, j] ** 2 + rest[j] ** 2)
                cosine, sine = R[j, j] / root, rest[j] / root
                if j == explained[i]:
                    density += (dofs[i] + t) * math.log(cosine) + math.log(cosines / root)
                    i += 1
                R[j, j], cosines, own = root, cosines * cosine, R[j]
                for c in range(np.uint64(j + 1), np.uint64(m)):
                    own[c], rest[c] = cosine * own[c] + sine * rest[c], cosine * rest[c] - sine * own[c]
            densities[case, t] = density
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
def _cross_products(data: np.ndarray, dummies: np.ndarray) -> np.ndarray:
    """Empty where they would save no time."""
    m = data.shape[1]
    return data.T @ data if m >= _LARGE and len(dummies) < m / 2 else np.empty((0, 0))


@compiled
def _from_products(diagonal: np.ndarray, weights: np.ndarray, dummies: np.ndarray, products: np.ndarray) -> np.ndarray:
    """The posterior's R by Cholesky, in the upper triangle. Empty if that is not accurate."""
    m = len(products)
    if not m or diagonal.min() <= 0:
        return np.empty((0, 0))
    R = np.empty((m, -(-m // 8) * 8))
    for a in range(m):
        own, start = R[a], np.uint64(a - a % 8)
        own[m:] = 0.0
        for c in range(start, np.uint64(m)):
            own[c] = products[a, c]
        own[a] += diagonal[a] ** 2
        for i in range(len(dummies)):
            if dummies[i, a] != 0:
                entry = weights[i] ** 2 * dummies[i, a]
                for c in range(start, np.uint64(m)):
                    own[c] += entry * dummies[i, c]
    return R if cholesky_in_place(R, m, m, _SMALLEST_PIVOT) else np.empty((0, 0))


@compiled
def _prior_roots(diagonal: np.ndarray, weights: np.ndarray, dummies: np.ndarray, explained: np.ndarray) -> np.ndarray:
    """Stand-ins for the diagonal of the prior's R: right at each explained column, and in their product up to it.

    With U the dummies over the diagonal, the determinant of I + U'U is that of I + UU', which is far smaller.
    """
    roots, factor, start, log_determinant = diagonal.copy(), np.eye(len(dummies)), 0, 0.0
    for p in explained:
        for stop in (p, p + 1):
            rows = np.empty((stop - start, len(dummies)))
            for j in range(start, stop):
                for i in range(len(dummies)):
                    rows[j - start, i] = weights[i] * dummies[i, j] / diagonal[j]
            if len(rows):
                absorb_rows(factor, rows, False)
                before, log_determinant = log_determinant, np.log(np.diag(factor)).sum()
                roots[start:stop] *= math.exp((log_determinant - before) / len(rows))
            start = stop
    return roots


@compiled
def _log_normaliser(roots: np.ndarray, explained: np.ndarray, dofs: np.ndarray) -> float:
    """`roots` are the diagonal of R."""
    total, log_determinant, i = 0.0, 0.0, 0
    for j in range(len(roots)):
        log_root = math.log(roots[j])
        if j == explained[i]:
            total += math.lgamma(dofs[i] / 2) - dofs[i] * (log_root + math.log(math.pi) / 2) - log_determinant
            i += 1
        log_determinant += log_root
    return total
