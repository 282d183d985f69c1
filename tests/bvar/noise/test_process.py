import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from brmacro.bvar.noise.process import draw_states, grid, hamilton_filter, next_states, resolution_floor, transition

ERRORS, STEPS, REGIMES = np.array([0.3, -4.0, 1.2, 0.1]), np.array([np.inf, 1, 3, 1]), np.array([0, 0, 1, 1])
VARIANCES = np.array([[0.2, 1.0, 5.0], [0.5, 2.0, 9.0]])


def test_the_grid_has_unit_variance_and_the_given_autocorrelation():
    z, matrix, stationary = grid(13), transition(0.9, 13), stats.binom(12, 0.5).pmf(range(13))
    assert_allclose(stationary @ matrix, stationary)
    assert_allclose([stationary @ z, stationary @ z**2], [0, 1], atol=1e-14)
    assert_allclose(matrix @ z, 0.9 * z, atol=1e-14)
    assert_allclose(transition(0.9**3, 13), np.linalg.matrix_power(matrix, 3))
    drawn = next_states(np.full(50_000, 9), np.array(0.9), 13, np.random.default_rng(0))
    assert_allclose(np.bincount(drawn, minlength=13) / len(drawn), matrix[9], atol=0.007)


def test_the_filter_and_its_draws_are_a_sum_over_every_path():
    paths, matrix = np.array(list(itertools.product(range(3), repeat=4))), transition(0.8, 3)
    joint = np.array([0.25, 0.5, 0.25])[paths[:, 0]]
    for t in range(1, 4):
        joint = joint * np.linalg.matrix_power(matrix, int(STEPS[t]))[paths[:, t - 1], paths[:, t]]
    joint *= stats.t(5, scale=np.sqrt(VARIANCES[REGIMES, paths])).pdf(ERRORS).prod(axis=1)
    filtered = np.empty((4, 3))
    assert hamilton_filter(ERRORS, STEPS, REGIMES, VARIANCES, 5.0, 0.8, filtered) == pytest.approx(np.log(joint.sum()))

    rng, drawn = np.random.default_rng(0), np.empty((20_000, 4), np.int8)
    for path in drawn:
        draw_states(filtered, STEPS, 0.8, rng, path)
    shares = np.bincount(drawn @ 3 ** np.arange(3, -1, -1), minlength=81) / len(drawn)
    assert_allclose(shares, joint / joint.sum(), atol=0.01)


def test_only_a_series_that_often_stands_still_has_a_floor():
    assert resolution_floor(5 + np.random.default_rng(0).standard_normal(200)) == 0
    rate = np.tile([0, 0, 0.25, -0.25, 0.5, 0, 0.25, 1.0], 10)
    assert resolution_floor(rate) == pytest.approx(0.3 * 0.25)
    assert resolution_floor(100 * (rate - rate.mean())) == pytest.approx(30 * 0.25)
