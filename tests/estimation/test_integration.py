import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from brmacro.estimation.integration import integrate

CASES = {
    "near the prior": [(np.full(3, 0.5), 1.0)],
    "sharp and far": [(np.linspace(-5, 5, 8), 0.05)],
    "two modes": [(np.array([2.0, 0.0]), 0.3), (np.array([-1.5, 1.0]), 0.4)],
}


def mixture(parts):
    def log_likelihood(points):
        return logsumexp([stats.norm(centre, width).logpdf(points).sum(axis=1) for centre, width in parts], axis=0)

    exact = logsumexp([stats.norm(0, np.hypot(1, width)).logpdf(centre).sum() for centre, width in parts])
    return log_likelihood, len(parts[0][0]), exact


@pytest.mark.parametrize("case", CASES)
def test_the_integral_is_right_and_its_error_honest(case):
    log_likelihood, dimension, exact = mixture(CASES[case])
    integrals = [integrate(log_likelihood, dimension, np.random.default_rng(seed)) for seed in range(30)]
    errors = np.array([(integral.log_value - exact) / integral.standard_error for integral in integrals])
    assert max(integral.standard_error for integral in integrals) < 0.02
    assert abs(errors.mean()) < 3 / np.sqrt(30)
    assert 0.6 < errors.std() < 1.4


def test_resampled_points_follow_the_posterior_and_the_cover_follows_the_prior():
    log_likelihood, dimension, exact = mixture([(np.array([2.0, -1.0]), 0.5)])
    rng = np.random.default_rng(0)
    integral = integrate(log_likelihood, dimension, rng)
    points = integral.resample(4000, rng)
    assert points.mean(axis=0) == pytest.approx([1.6, -0.8], abs=0.04)
    assert points.var(axis=0) == pytest.approx([0.2, 0.2], rel=0.1)

    cover = integral.cover(100_000, rng)
    assert cover.log_value == pytest.approx(0, abs=0.03)
    assert logsumexp(cover.log_weights + log_likelihood(cover.points), b=1e-5) == pytest.approx(exact, abs=0.02)
