import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.estimation import DLM, UnknownVariance
from brmacro.estimation.jump_regression import JumpRegression

VARIANCE = UnknownVariance(0.8, 5.0)


def problem(seed, k, stages):
    rng = np.random.default_rng(seed)
    stages = np.array(stages)
    segments = np.repeat(np.arange(len(stages)), 9)
    y, x = rng.normal(size=len(segments)), rng.normal(size=(len(segments), k))
    variances, ratios = np.exp(rng.normal(0, 3, (stages.max() + 1, k))), np.exp(rng.normal(size=len(stages)))
    regression = JumpRegression.from_rows(y, x, segments, stages, VARIANCE)
    return regression, y, x, stages[segments], variances, ratios, ratios[segments]


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 20), st.sampled_from([[0], [0, 0], [0, 1], [0, 1, 2], [0, 0, 1]]))
def test_evidence_is_the_dense_student_t_density(seed, k, stages):
    regression, y, x, stage_of_row, variances, ratios, noise = problem(seed, k, stages)
    scale = np.diag(noise)
    for stage, variance in enumerate(variances):
        z = x * (stage_of_row >= stage)[:, None]
        scale = scale + z * variance @ z.T
    expected = stats.multivariate_t(shape=VARIANCE.guess * scale, df=VARIANCE.degrees_of_freedom).logpdf(y)
    assert regression.log_evidence(variances[None], ratios[None])[0] == pytest.approx(expected, abs=1e-8)


def test_draws_have_the_moments_that_the_smoother_gives():
    regression, y, x, _, variances, ratios, noise = problem(0, 3, [0, 1, 2])
    jumps = {9: variances[1], 18: variances[2]}
    dlm = DLM(y, x, prior_covariance=variances[0], interventions=jumps, variance=VARIANCE, variance_ratios=noise)
    count = 100_000
    theta, sigma = regression.sample(
        np.tile(variances, (count, 1, 1)), np.tile(ratios, (count, 1)), np.random.default_rng(0)
    )
    expected = dlm.sample(count)
    paths = expected["states"].to_numpy()[:, [0, 9, 18]].reshape(count, -1)
    theta, deviations = theta.reshape(count, -1), paths.std(axis=0)
    assert_allclose((theta.mean(axis=0) - paths.mean(axis=0)) / deviations, 0, atol=0.02)
    assert_allclose((np.cov(theta.T) - np.cov(paths.T)) / np.outer(deviations, deviations), 0, atol=0.03)
    assert sigma.mean() == pytest.approx(expected["variance"].mean().item(), rel=0.01)
