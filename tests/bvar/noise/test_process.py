import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.bvar.noise.hamilton_filter import draw_states, hamilton_filter, student_densities, switching_likelihoods
from brmacro.bvar.noise.process import grid, next_states, resolution_floor, scale_mixture, transition

ERRORS, STEPS, REGIMES = np.array([0.3, -4.0, 1.2, 0.1]), np.array([np.inf, 1, 3, 1]), np.array([0, 0, 1, 1])
VARIANCES = np.outer([1.0, 2.5], np.exp(np.linspace(-3, 3, 12)))


def densities(regimes):
    return stats.t(5.5, scale=np.sqrt(VARIANCES[regimes])).pdf(ERRORS[:, None])


def test_the_grid_has_unit_variance_and_the_given_autocorrelation():
    z, matrix, stationary = grid(13), transition(0.9, 13), stats.binom(12, 0.5).pmf(range(13))
    assert_allclose(stationary @ matrix, stationary)
    assert_allclose([stationary @ z, stationary @ z**2], [0, 1], atol=1e-14)
    assert_allclose(matrix @ z, 0.9 * z, atol=1e-14)
    assert_allclose(transition(0.9**3, 13), np.linalg.matrix_power(matrix, 3))
    drawn = next_states(np.full(50_000, 9), np.array(0.9), 13, np.random.default_rng(0))
    assert_allclose(np.bincount(drawn, minlength=13) / len(drawn), matrix[9], atol=0.007)


@pytest.mark.parametrize(("dof", "shocks"), [(2.5, 1), (5.5, 1), (64.0, 3), (439.0, 20)])
def test_the_densities_are_scipys(dof, shocks):
    ours = np.empty((4, 12))
    student_densities(shocks * ERRORS**2, REGIMES, VARIANCES, dof, shocks, ours)
    for t, j in itertools.product(range(4), range(3, 12)):
        student = stats.multivariate_t(shape=VARIANCES[REGIMES[t], j] * np.eye(shocks), df=dof)
        assert ours[t, j] == pytest.approx(student.pdf(np.full(shocks, ERRORS[t])), rel=1e-9, abs=1e-140)


def test_the_filter_and_its_draws_are_a_sum_over_every_path():
    paths, matrix = np.array(list(itertools.product(range(12), repeat=4))), transition(0.8, 12)
    joint, filtered = stats.binom(11, 0.5).pmf(paths[:, 0]), densities(REGIMES)
    for t in range(1, 4):
        joint = joint * np.linalg.matrix_power(matrix, int(STEPS[t]))[paths[:, t - 1], paths[:, t]]
    joint *= filtered[range(4), paths].prod(axis=1)
    assert hamilton_filter(filtered, STEPS, 0.8, np.empty(4)) == pytest.approx(np.log(joint.sum()))

    rng, drawn = np.random.default_rng(0), np.empty((20_000, 4), np.int8)
    for path in drawn:
        draw_states(filtered, STEPS, 0.8, rng, path)
    for pair in ([0, 1], [1, 2], [2, 3]):
        shares = np.bincount(drawn[:, pair] @ [12, 1], minlength=144) / len(drawn)
        assert_allclose(shares, np.bincount(paths[:, pair] @ [12, 1], joint) / joint.sum(), atol=0.008)


def test_one_pass_each_way_gives_the_likelihood_of_every_break_date():
    each = [hamilton_filter(densities((np.arange(4) >= row) * 1), STEPS, 0.8, np.empty(4)) for row in range(4)]
    assert_allclose(switching_likelihoods(densities([0] * 4), densities([1] * 4), STEPS, 0.8), each)


@pytest.mark.parametrize("dof", [2.5, 10.0, 200.0])
def test_the_mixture_of_normals_is_close_to_the_student_t(dof):
    variances, shares = scale_mixture(dof, VARIANCES[0])
    for error in (0.0, 1.0, 2.0):
        mixed = (shares * stats.norm(scale=np.sqrt(variances / VARIANCES[0][:, None])).pdf(error)).sum(axis=1)
        assert_allclose(mixed, stats.t(dof).pdf(error), rtol=0.03)


def test_only_a_series_that_often_stands_still_has_a_floor():
    assert resolution_floor(5 + np.random.default_rng(0).standard_normal(200)) == 0
    rate = np.tile([0, 0, 0.25, -0.25, 0.5, 0, 0.25, 1.0], 10)
    assert resolution_floor(rate) == pytest.approx(0.3 * 0.25)
    assert resolution_floor(100 * (rate - rate.mean())) == pytest.approx(30 * 0.25)
