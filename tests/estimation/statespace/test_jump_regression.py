import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.estimation import DLM, UnknownVariance
from brmacro.estimation.statespace.jump_regression import Cases, JumpRegression

VARIANCE = UnknownVariance(0.8, 5.0)


def problem(seed, k, regimes, stages, cases):
    """Each case has its own breaks, so the cross-products must follow them from one to the next."""
    rng = np.random.default_rng(seed)
    regression = JumpRegression(rng.normal(size=(27, 1 + k)), np.array([0, 11, 26]), VARIANCE)
    return regression, Cases(
        np.sort([rng.choice(np.arange(1, 27), regimes - 1, replace=False) for _ in range(cases)]),
        np.exp(rng.normal(0, 3, (cases, stages, k))),
        np.exp(rng.normal(size=(cases, regimes))),
        rng.choice([1.0, 9.0, 6561.0], (cases, 3)),
    )


def noise_of(regression, breaks, ratios, inflations):
    noise = ratios[np.searchsorted(breaks, np.arange(27), side="right")]
    noise[regression.wild_rows] *= inflations
    return noise


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 20), st.sampled_from([(1, 1), (2, 1), (2, 2), (4, 4), (4, 1)]))
def test_evidence_is_the_dense_student_t_density(seed, k, shape):
    regression, cases = problem(seed, k, *shape, cases=5)
    y, x = regression.rows[:, 0], regression.rows[:, 1:]
    for evidence, breaks, variances, ratios, inflations in zip(regression.log_evidence(cases), *cases):
        scale = np.diag(noise_of(regression, breaks, ratios, inflations))
        for start, variance in zip([0, *breaks], variances):
            z = x * (np.arange(27) >= start)[:, None]
            scale = scale + z * variance @ z.T
        expected = stats.multivariate_t(shape=VARIANCE.guess * scale, df=VARIANCE.degrees_of_freedom).logpdf(y)
        assert evidence == pytest.approx(expected, abs=1e-8)


def test_draws_have_the_moments_that_the_smoother_gives():
    regression, case = problem(0, 3, 3, 3, cases=1)
    (breaks,), (variances,), (ratios,), (inflations,) = case
    dlm = DLM(
        regression.rows[:, 0],
        regression.rows[:, 1:],
        prior_covariance=variances[0],
        interventions=dict(zip(breaks, variances[1:])),
        variance=VARIANCE,
        variance_ratios=noise_of(regression, breaks, ratios, inflations),
    )
    assert_allclose(regression.mean(case)[0], dlm.smooth().mean.iloc[[0, *breaks]], atol=1e-9)
    count = 100_000
    theta, sigma = regression.sample(Cases(*(part.repeat(count, axis=0) for part in case)), np.random.default_rng(0))
    expected = dlm.sample(count)
    paths = expected["states"].to_numpy()[:, [0, *breaks]].reshape(count, -1)
    theta, deviations = theta.reshape(count, -1), paths.std(axis=0)
    assert_allclose((theta.mean(axis=0) - paths.mean(axis=0)) / deviations, 0, atol=0.02)
    assert_allclose((np.cov(theta.T) - np.cov(paths.T)) / np.outer(deviations, deviations), 0, atol=0.03)
    assert sigma.mean() == pytest.approx(expected["variance"].mean().item(), rel=0.01)
