import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from brmacro.data import BrmacroError
from brmacro.estimation import Responses
from brmacro.estimation.dynamics.reduced_form import ReducedForm
from brmacro.estimation.dynamics.trajectory import Trajectory


@pytest.fixture
def responses():
    values = np.random.default_rng(0).normal(size=(301, 2, 2, 2, 4))
    values[::7, 0] = np.nan
    axes = {"date": ["1994-06", "1997-05"], "shock": ["c", "p"], "response": ["c", "p"], "horizon": range(4)}
    return Responses(xr.DataArray(values, axes, ["draw", *axes]))


def test_summaries_are_numpys_quantiles_of_the_solved_draws(responses):
    expected = np.nanquantile(responses.draws, [0.5, 0.05, 0.16, 0.84, 0.95], axis=0)
    assert_allclose(responses.summary.to_dataarray(), expected, atol=1e-14)
    assert " ".join(responses.to_frame()) == "date shock response horizon estimate q05 q16 q84 q95"


def test_derived_cumulated_and_differenced_responses_are_taken_draw_by_draw(responses):
    values = responses.draws.to_numpy()
    derived = responses.derive({"real": "2 * (c - p)"}).cumulative().draws.sel(response="real")
    assert_allclose(derived, 2 * (values[:, :, :, 0] - values[:, :, :, 1]).cumsum(axis=-1))

    change = (values[:, 1] - values[:, 0])[np.arange(301) % 7 > 0]
    summary = responses.difference().summary.sel(date="1997-05")
    assert_allclose(summary["probability_positive"], (change > 0).mean(axis=0))
    assert_allclose(summary["q84"], np.quantile(change, 0.84, axis=0))


def test_shares_add_up_in_every_draw_and_in_the_estimate(responses):
    shares = responses.variance_shares()
    assert_allclose(shares.summary["estimate"].sum("shock"), 1)
    draw = responses.draws[1, 0, :, 1].to_numpy()
    assert shares.draws[1, 0, 0, 1, 2] == pytest.approx((draw[0, :3] ** 2).sum() / (draw[:, :3] ** 2).sum())


def test_selection_names_what_it_cannot_find_and_sums_refuse_a_cut_horizon(responses):
    assert responses.select(shock="c", horizon=[0, 3]).draws.shape == (301, 2, 1, 2, 2)
    with pytest.raises(BrmacroError, match="Unknown shock 'x'"):
        responses.select(shock="x")
    with pytest.raises(BrmacroError, match="every horizon"):
        responses.select(horizon=[0, 3]).cumulative()


def test_an_ar2_forecast_takes_its_lags_in_order():
    form = ReducedForm(np.reshape([0.5, 0.3], (1, 2, 1, 1)), np.zeros((1, 1, 0)), np.ones((1, 1, 1)))
    assert_allclose(Trajectory([form], np.array([[2.0], [1.0]]), np.zeros((3, 0))).run().ravel(), [1.1, 0.85, 0.755])
    assert_allclose(np.abs(form.roots(1)).max(), np.abs(np.roots([1, -0.5, -0.3])).max())
