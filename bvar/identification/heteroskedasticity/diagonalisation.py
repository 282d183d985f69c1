"""The impact matrix that makes the shocks uncorrelated in every regime, and the labels of its columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy

_MOST_SWEEPS, _SMALLEST_ANGLE = 100, 1e-9


def pooled(covariances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    return np.einsum("dr,drij->dij", shares, covariances)


def common_impact(covariances: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """B (draws, n, n), such that B B' is the pooled covariance and each B⁻¹ Σ[r] B⁻ᵀ is as diagonal as it can be.

    `covariances` are (draws, regimes, n, n), and `shares` the regimes' parts of the sample. It is exact for two
    regimes. Jacobi's rotations (Cardoso and Souloumiac, 1996) minimise the squares off the diagonals.
    """
    impact = np.linalg.cholesky(pooled(covariances, shares))
    inverse, n = np.linalg.inv(impact)[:, None], impact.shape[-1]
    whitened = inverse @ covariances @ inverse.mT
    # With two regimes these are the answer, and with more a good start.
    start = np.linalg.eigh(whitened[:, 0]).eigenvectors
    impact, whitened = impact @ start, start.mT[:, None] @ whitened @ start[:, None]
    for _ in range(_MOST_SWEEPS if covariances.shape[1] > 2 else 0):
        largest = 0.0
        for i, j in combinations(range(n), 2):
            gap, cross = whitened[..., i, i] - whitened[..., j, j], 2 * whitened[..., i, j]
            angle = np.arctan2((2 * shares * gap * cross).sum(axis=1), (shares * (gap**2 - cross**2)).sum(axis=1)) / 4
            for matrices in (impact[:, None], whitened, whitened.mT):
                _rotate_columns(matrices, i, j, angle[:, None, None])
            largest = max(largest, np.abs(angle).max())
        if largest < _SMALLEST_ANGLE:
            break
    return impact


def _rotate_columns(matrices: np.ndarray, i: int, j: int, angle: np.ndarray) -> None:
    one, other, cos, sin = matrices[..., i].copy(), matrices[..., j].copy(), np.cos(angle), np.sin(angle)
    matrices[..., i], matrices[..., j] = cos * one + sin * other, cos * other - sin * one


def named_by_variable(impact: np.ndarray, among: Sequence[int]) -> np.ndarray:
    """With the columns `among` given, one each, to the variables that they move most, and signed to raise them."""
    places, result = list(among), impact.copy()
    in_deviations = impact / np.linalg.norm(impact, axis=-1, keepdims=True)
    result[..., places] = _matched(impact[..., places], in_deviations[:, places][..., places])
    return result


def named_like(columns: np.ndarray, centre: np.ndarray, block: slice) -> np.ndarray:
    """The `columns` of a block's shocks, in the order and of the sign that makes each most like that of `centre`."""
    return _matched(columns, np.linalg.inv(centre[block, block]) @ columns[:, block])


def _matched(impact: np.ndarray, likeness: np.ndarray) -> np.ndarray:
    """`likeness` is (draws, labels, columns)."""
    columns = np.array([scipy.optimize.linear_sum_assignment(own**2, maximize=True)[1] for own in likeness])
    signs = np.where(np.take_along_axis(likeness, columns[..., None], 2) < 0, -1.0, 1.0).mT
    return np.take_along_axis(impact, columns[:, None], 2) * signs


def mixed(impact: np.ndarray, group: Sequence[int], rng: np.random.Generator) -> np.ndarray:
    """With the shocks of `group` rotated at random, since any rotation of them fits about as well."""
    places, result = list(group), impact.copy()
    Q, R = np.linalg.qr(rng.standard_normal((len(impact), len(places), len(places))))
    result[..., places] = impact[..., places] @ (Q * np.sign(np.einsum("dii->di", R))[:, None])
    return named_by_variable(result, places)


def nearest_rotation(root: np.ndarray, impact: np.ndarray) -> np.ndarray:
    """The rotation R for which the shocks of `root` R are most correlated with those of `impact`.

    If `impact` diagonalises the covariance, `root` R is `impact` with its columns rescaled.
    """
    U, _, Vt = np.linalg.svd(np.linalg.solve(impact, root).mT)
    return U @ Vt
