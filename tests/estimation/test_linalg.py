"""Each routine against LAPACK. The sizes straddle the groups of four rows and eight columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from brmacro.estimation import linalg

SIZES = [1, 3, 4, 7, 8, 9, 17, 30]


def covariance_of(size, rank=None):
    root = np.random.default_rng(size).standard_normal((rank or size + 3, size))
    return root.T @ root


@pytest.mark.parametrize("size", SIZES)
def test_the_cholesky_factor_and_what_is_built_on_it(size):
    covariance, vector, solved = covariance_of(size), np.arange(size) + 1.0, np.empty(size)
    lower = linalg.cholesky(covariance, 0.0)
    assert_allclose(lower, np.linalg.cholesky(covariance), atol=1e-12)
    assert_allclose(linalg.invert_lower(lower), np.linalg.inv(lower), atol=1e-12)
    assert_allclose(linalg.cross_product(lower.T.copy()), covariance, atol=1e-12)
    assert_allclose(linalg.inverse(covariance), np.linalg.inv(covariance), atol=1e-11)
    linalg.cholesky_solve(lower.T.copy(), vector, solved)
    assert_allclose(covariance @ solved, vector)


@pytest.mark.parametrize("size", SIZES[1:])
def test_a_cholesky_that_stops_early_leaves_the_schur_complement(size):
    covariance, count = covariance_of(size), size // 2
    first, cross, rest = covariance[:count, :count], covariance[:count, count:], covariance[count:, count:]
    work = np.triu(covariance) + np.tril(np.full((size, size), np.nan), -1)
    assert linalg.cholesky_in_place(work, size, count, 0.0)
    assert_allclose(np.triu(work[count:, count:]), np.triu(rest - cross.T @ np.linalg.solve(first, cross)), atol=1e-11)


def test_singular_and_indefinite_matrices_are_told_apart():
    singular = covariance_of(6, rank=3)
    (factor,) = linalg.semidefinite_cholesky(singular[None])
    assert_allclose(factor @ factor.T, singular, atol=1e-12)
    assert not factor[:, 3:].any() and linalg.is_semidefinite(singular)
    for indefinite in (np.array([[1, 1.01], [1.01, 1]]), np.array([[0.0, 1], [1, 1]])):
        assert not linalg.is_semidefinite(indefinite)
        assert not linalg.cholesky_in_place(indefinite, 2, 2, 0.0)


@pytest.mark.parametrize("size", SIZES)
def test_householder_reflections_keep_the_cross_product(size):
    rows = np.random.default_rng(0).standard_normal((2 * size + 5, size))
    work = rows[: size + 2].copy()
    linalg.triangularise(work, size + 2, size)
    assert not np.tril(work, -1).any()
    factor = np.sign(np.diag(work))[:, None] * work[:size]
    linalg.absorb_rows(factor, rows[size + 2 :].copy(), False)
    assert_allclose(factor, np.linalg.cholesky(rows.T @ rows).T, atol=1e-12)
