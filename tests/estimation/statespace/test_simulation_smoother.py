import numpy as np
import pytest
from numpy.testing import assert_allclose

from brmacro.estimation.statespace.simulation_smoother import draw_path


@pytest.mark.parametrize(("is_diagonal", "has_slope", "k"), [(True, True, 3), (False, False, 9), (False, True, 2)])
def test_paths_have_the_moments_of_dense_conditioning(is_diagonal, has_slope, k):
    rng, T, m, count = np.random.default_rng(0), 5, 2, 30_000
    y, x, noise, mean = (
        rng.normal(size=(T, m)),
        rng.normal(size=(T, m, k)),
        rng.uniform(0.3, 2, (T, m)),
        rng.normal(size=k),
    )
    y[2, 0] = y[3] = np.nan
    roots = rng.normal(size=(2, 1 if is_diagonal else k, k)) * [[[1.0]], [[0.3]]]
    first, drift = (np.diag(root[0] ** 2) if is_diagonal else root.T @ root for root in roots)
    G = np.eye(k)
    G[0, 1] = has_slope

    steps = np.block(
        [[np.linalg.matrix_power(G, max(t - s, 0)) * (s <= t) for s in range(T + 1)] for t in range(T + 1)]
    )
    centre, covariance = steps[:, :k] @ mean, np.kron(np.eye(T + 1), drift)
    covariance[:k, :k] = first
    covariance = steps @ covariance @ steps.T
    rows = np.array([np.kron(np.eye(T + 1)[t + 1], x[t, i]) for t in range(T) for i in range(m)])

    def given(dates):
        seen = ~np.isnan(y.ravel()) & (np.arange(T * m) < dates * m)
        gain = (
            covariance
            @ rows[seen].T
            @ np.linalg.inv(rows[seen] @ covariance @ rows[seen].T + np.diag(noise.ravel()[seen]))
        )
        return centre + gain @ (y.ravel()[seen] - rows[seen] @ centre), covariance - gain @ rows[seen] @ covariance

    paths, filtered = np.empty((count, T + 1, k)), np.empty((count, T, k))
    for path, past_alone in zip(paths, filtered):
        draw_path(y, x, noise, mean, *roots, has_slope, rng, path, past_alone)
    at_two = slice(2 * k, 3 * k)
    cases = (paths.reshape(count, -1), *given(T)), (filtered[:, 1], given(2)[0][at_two], given(2)[1][at_two, at_two])
    for draws, expected_mean, expected in cases:
        deviations = np.sqrt(np.diag(expected))
        assert_allclose((draws.mean(axis=0) - expected_mean) / deviations, 0, atol=0.025)
        assert_allclose((np.cov(draws.T) - expected) / np.outer(deviations, deviations), 0, atol=0.035)
