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


def test_diebold_mariano_is_the_t_test_one_step_ahead_and_an_f_test_on_waves_beyond():
    gaps = np.convolve(RNG.normal(0.1, 1, 62), np.ones(3), "valid")
    assert_allclose(diebold_mariano(gaps, 1), tuple(stats.ttest_1samp(gaps, 0)))
    angles = 2 * np.pi * np.outer(np.arange(60), [1, 2, 3]) / 60
    waves = np.c_[np.cos(angles), np.sin(angles)]
    explained = waves @ np.linalg.lstsq(waves, gaps)[0]
    f_statistic = 60 * gaps.mean() ** 2 / (explained @ explained / 6)
    statistic, p_value = diebold_mariano(gaps, 3)
    assert_allclose([statistic**2, p_value], [f_statistic, stats.f(1, 6).sf(f_statistic)])


@pytest.mark.parametrize(("count", "horizon"), [(60, 1), (100, 4), (120, 12), (60, 12), (36, 12), (60, 24)])
def test_diebold_mariano_holds_its_size(count, horizon):
    sums = np.random.default_rng(0).normal(size=(2, 3000, count + horizon)).cumsum(axis=-1)
    one, other = sums[..., horizon:] - sums[..., :-horizon]
    p_values = np.array([diebold_mariano(gaps, horizon)[1] for gaps in one**2 - other**2])
    assert np.mean(p_values < 0.05) == pytest.approx(0.05, abs=0.025) and np.mean(p_values < 0.01) < 0.02


def test_diebold_mariano_gives_up_where_it_must():
    cases = (np.zeros(20), 1), (RNG.normal(size=5), 4), (np.tile([1.0, -0.9], 10), 2)
    assert np.isnan([diebold_mariano(*case) for case in cases]).all()
