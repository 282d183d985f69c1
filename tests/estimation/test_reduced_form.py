import numpy as np
from numpy.testing import assert_allclose

from brmacro.estimation.dynamics.reduced_form import ReducedForm


def test_the_largest_root_of_a_large_var_is_that_of_its_eigenvalues():
    n, lags = 15, 12
    matrices = 0.02 * np.random.default_rng(0).standard_normal((6, lags, n, n)) / np.arange(1, lags + 1)[:, None, None]
    matrices[:, 0] += np.multiply.outer([0, 0.5, 0.9, 1, 1.2, 0.5], np.eye(n))
    matrices[-1, 0] = np.eye(n) - matrices[-1, 1:].sum(axis=0)  # exact unit roots
    form = ReducedForm(matrices, np.zeros((6, n, 0)), np.tile(np.eye(n), (6, 1, 1)))
    assert_allclose(form.largest_root(6), np.abs(form.roots(6)).max(axis=1), atol=1e-6)
    assert abs(form.largest_root(6)[-1] - 1) < 1e-10
