"""Primiceri's prior, from least squares on a training sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from .gibbs_sweep import Walk

_WIDER_THAN_TRAINING = 4.0


def trained_walks(
    y: np.ndarray, x: np.ndarray, length: int, k_q: float, k_s: float, k_w: float
) -> tuple[Walk, Walk, Walk]:
    """The priors of the coefficients, of A and of the log variances, for `length` dates, with starting draws."""
    rows, n = y.shape
    coefficients = np.linalg.lstsq(x, y)[0]
    covariance = (y - x @ coefficients).T @ (y - x @ coefficients) / rows
    of_coefficients = np.kron(covariance, np.linalg.inv(x.T @ x))
    # An inverse-Wishart needs more degrees of freedom than it has rows; Primiceri's small model has them to spare.
    dof = max(rows, len(of_coefficients) + 1)

    root = np.linalg.cholesky(covariance)
    variances, links = np.diag(root) ** 2, np.linalg.inv(root / np.diag(root))[np.tril_indices(n, -1)]
    # Of each row of A, when the covariance is inverse-Wishart with `rows` degrees of freedom.
    of_links = [variances[i] * np.linalg.inv(covariance[:i, :i]) / (rows - n + i - 1) for i in range(1, n)]
    return (
        _walk(
            coefficients.T.ravel(), [_WIDER_THAN_TRAINING * of_coefficients], [k_q**2 * of_coefficients], [dof], length
        ),
        _walk(
            links, [_WIDER_THAN_TRAINING * v for v in of_links], [k_s**2 * v for v in of_links], range(2, n + 1), length
        ),
        _walk(np.log(variances), [np.eye(n)], [k_w**2 * np.eye(n)], [n + 1], length),
    )


def _walk(
    mean: np.ndarray, first: list[np.ndarray], drifts: list[np.ndarray], dofs: Sequence[int], length: int
) -> Walk:
    def root(blocks: list[np.ndarray]) -> np.ndarray:
        return np.ascontiguousarray(block_diag(np.zeros((0, 0)), *(np.linalg.cholesky(block).T for block in blocks)))

    scale = block_diag(np.zeros((0, 0)), *(dof * drift for dof, drift in zip(dofs, drifts)))
    edges = np.cumsum([0, *map(len, drifts)])
    return Walk(
        mean.copy(), root(first), scale, edges, np.array(dofs, float), np.tile(mean, (length + 1, 1)), root(drifts)
    )
