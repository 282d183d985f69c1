import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.estimation.results.scoring import crps, diebold_mariano, mixture_log_density

RNG = np.random.default_rng(0)


def test_crps_is_its_definition_and_the_normals_closed_form():
    draws, actual = RNG.normal(size=(30, 2)), np.array([0.3, -2.0])
    pairs = np.abs(draws[:, None] - draws).sum(axis=(0, 1)) / (30 * 29)
    assert_allclose(crps(draws, actual), np.abs(draws - actual).mean(axis=0) - pairs / 2)
    exact = actual * (2 * stats.norm.cdf(actual) - 1) + 2 * stats.norm.pdf(actual) - np.pi**-0.5
    assert_allclose(crps(RNG.normal(size=(200_000, 2)), actual), exact, atol=0.005)


def test_the_mixtures_density_is_the_mean_of_its_normals():
    errors, roots = RNG.normal(size=(4, 3)), RNG.normal(size=(4, 3, 5))
    densities = [stats.multivariate_normal(cov=root @ root.T).pdf(error) for error, root in zip(errors, roots)]
    assert mixture_log_density(errors, roots @ roots.mT) == pytest.approx(np.log(np.mean(densities)))


def test_diebold_mariano_is_the_t_test_one_step_ahead_and_statsmodels_hac_beyond():
    from statsmodels.regression.linear_model import OLS

    gaps = np.convolve(RNG.normal(0.1, 1, 62), np.ones(3), "valid")
    assert_allclose(diebold_mariano(gaps, 1), tuple(stats.ttest_1samp(gaps, 0)))
    hac = OLS(gaps, np.ones(60)).fit(cov_type="HAC", cov_kwds={"maxlags": 2, "kernel": "uniform"})
    assert diebold_mariano(gaps, 3)[0] == pytest.approx(hac.tvalues[0] * np.sqrt((60 + 1 - 6 + 6 / 60) / 60))


def test_diebold_mariano_holds_its_size_and_gives_up_where_it_must():
    p_values = [diebold_mariano(np.convolve(RNG.normal(size=103), np.ones(4), "valid"), 4)[1] for _ in range(2000)]
    assert np.mean(np.array(p_values) < 0.05) == pytest.approx(0.05, abs=0.025)
    assert np.isnan([diebold_mariano(np.zeros(20), 1), diebold_mariano(RNG.normal(size=5), 4)]).all()
    assert np.isfinite(diebold_mariano(np.tile([1.0, -0.9], 10), 2)).all()
