"""A large regression, whose factor comes from cross-products, against the QR decomposition of all its rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln

from brmacro.estimation.sampling.conjugate import draw_parameters, log_marginal_likelihoods, predict_rows

M, T = 70, 90


def regression(level, explained):
    rng = np.random.default_rng(0)
    rows, dummies = level + rng.standard_normal((T, M)).cumsum(axis=0), rng.standard_normal((5, M))
    dummies[1:, ::2] = 0
    prior = rng.uniform(0.5, 3, (1, M)), rng.uniform(0.5, 3, (1, 5)), dummies, np.array(explained), 8.0 + np.arange(3)
    return prior, rows, np.ascontiguousarray(np.linalg.qr(rows, mode="r"))


def factor(prior, rows):
    diagonals, weights, dummies, *_ = prior
    return np.linalg.qr(np.vstack([np.diag(diagonals[0]), weights.T * dummies, rows]), mode="r")


def log_normaliser(prior, rows):
    logs, explained, dofs = np.log(np.abs(np.diag(factor(prior, rows)))), prior[3], prior[4] + len(rows)
    return sum(gammaln(v / 2) - v * (logs[p] + np.log(np.pi) / 2) - logs[:p].sum() for p, v in zip(explained, dofs))


@pytest.mark.parametrize("explained", [[M - 3, M - 2, M - 1], [20, M - 2, M - 1]], ids=["last", "one foreign"])
@pytest.mark.parametrize("level", [0, 1e7], ids=["by Cholesky", "levels that dwarf their shocks"])
def test_the_marginal_likelihood_and_its_terms(level, explained):
    prior, rows, data = regression(level, explained)
    logs = np.array([log_normaliser(prior, rows[:t]) for t in range(T + 1)])
    assert log_marginal_likelihoods(*prior, data, T)[0] == pytest.approx(logs[-1] - logs[0], abs=1e-5)
    errors, densities = predict_rows(*prior, rows)
    assert_allclose(densities[0], np.diff(logs), atol=1e-5)
    R, known = factor(prior, rows[:-1]), rows[-1].copy()
    for p in explained:
        known[p] = known[:p] @ np.linalg.solve(R[:p, :p], R[:p, p])
    assert_allclose(errors[0, -1], (rows[-1] - known)[explained], atol=1e-5)


def test_draws_have_the_posteriors_moments():
    prior, rows, data = regression(0, [M - 3, M - 2, M - 1])
    many = (prior[0].repeat(4000, axis=0), prior[1].repeat(4000, axis=0), *prior[2:])
    coefficients, variances = draw_parameters(*many, data, T, np.random.default_rng(0))
    R, drawn = factor(prior, rows), coefficients[:, -1, :-1]
    assert (np.abs(drawn.mean(axis=0) - np.linalg.solve(R[:-1, :-1], R[:-1, -1])) < 0.07 * drawn.std(axis=0)).all()
    assert variances[:, -1].mean() == pytest.approx(R[-1, -1] ** 2 / (prior[4][-1] + T - 2), rel=0.01)
