"""Derived variables, ratios, peaks and probabilities, each against a computation by hand on the draws."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from numpy.testing import assert_allclose

from brmacro import OLSVAR, BrmacroError, InterventionVAR, Notice, derive_series, load_series
from brmacro.bvar import Recursive, Scenario, load_fit
from brmacro.bvar.identification.shock_size import ShockSize
from brmacro.estimation import ImpulseResponses

SERIES = load_series("brazil-monthly").loc[:"2019-08"]
DATA = derive_series(SERIES, {"c": "100 * log(cambio_ptax)", "p": "log(ipca)", "i": "selic"})


@pytest.fixture(scope="module")
def fit():
    return OLSVAR(lags=2).fit(DATA, draws=300)


@pytest.fixture(scope="module")
def in_rates():
    return OLSVAR(lags=2).fit(derive_series(SERIES, {"p": "growth(ipca)", "i": "selic"}), draws=300)


def with_past(forecast, past):
    draws = forecast.draws.sel(variable=past.name).to_numpy()
    return np.hstack([np.tile(past.to_numpy(), (len(draws), 1)), draws])


def test_forecasts_come_as_inflation_and_reais(fit):
    forecast = fit.forecast(16)
    prices, quoted = np.exp(with_past(forecast, DATA["p"])), forecast.in_units()
    yearly = 100 * (prices[:, -16:] / prices[:, -28:-12] - 1)
    assert_allclose(quoted.draws.sel(variable="p_12m"), yearly)
    assert_allclose(quoted.draws.sel(variable="p_1m"), 100 * (prices[:, -16:] / prices[:, -17:-1] - 1))
    assert_allclose(quoted.draws.sel(variable="c_level"), np.exp(forecast.draws.sel(variable="c") / 100))
    assert_allclose(quoted.point.sel(variable="c_level"), np.exp(forecast.point.sel(variable="c") / 100))
    assert_allclose(quoted.year_ends().draws.sel(variable="p_12m"), yearly[:, [3, 15]])
    assert_allclose(quoted.actual["c_level"], SERIES["cambio_ptax"])
    chances = forecast.probability_outside("p_12m", 3, 5)
    assert_allclose(chances["outside"], ((yearly < 3) | (yearly > 5)).mean(axis=0))
    assert_allclose(chances["below"], (yearly < 3).mean(axis=0))


def test_a_derived_variable_takes_its_past_from_before_the_sample_even_once_saved(tmp_path):
    OLSVAR(lags=1).fit(DATA, start="2017-01", draws=50).save(tmp_path / "fit.nc")
    forecast = load_fit(tmp_path / "fit.nc").forecast(3)
    whole = with_past(forecast, DATA["p"])
    derived = forecast.derive({"five": "diff(p, 60)", "squared": "five^2"}).draws
    assert_allclose(derived.sel(variable="squared"), (whole[:, -3:] - whole[:, -63:-60]) ** 2)
    assert "p_12m" in forecast.in_units().draws["variable"]


@pytest.mark.parametrize(
    ("text", "message", "blanks"),
    [
        (f"diff(p, {len(DATA) + 2})", "2019-09, 2019-10: it needs earlier values", 2),
        ("1 / diff(c)", "may be zero", 6),
        ("log(diff(c))", "negative value", 6),
    ],
)
def test_what_cannot_be_derived_is_blank_and_explained(fit, text, message, blanks):
    with pytest.warns(Notice, match=message):
        table = fit.forecast(6).derive({"x": text}).select(variable="x").to_frame()
    assert table[["estimate", "q05", "q95"]].isna().sum().tolist() == [blanks] * 3


def test_a_derived_variable_needs_its_dates_in_a_row(fit):
    with pytest.raises(BrmacroError, match="Select dates afterwards"):
        fit.forecast(6).select(date="2019-12").derive({"x": "diff(p)"})


def test_responses_of_lags_and_of_inflation(fit, in_rates):
    responses = fit.identify().responses(20)
    level = responses.draws.sel(response="p").to_numpy()
    yearly = level - np.pad(level, [(0, 0)] * 3 + [(12, 0)])[..., :21]
    assert_allclose(responses.derive({"x": "diff(p, 12) + 5"}).draws.sel(response="x"), yearly, atol=1e-14)
    assert_allclose(responses.in_units().draws.sel(response="p_12m"), 100 * yearly, atol=1e-12)
    assert_allclose(responses.in_units().in_units().draws, responses.in_units().draws)
    rates = in_rates.identify().responses(20)
    assert_allclose(
        rates.in_units().draws.sel(response="p_12m", horizon=20), rates.draws.sel(response="p")[..., 9:].sum("horizon")
    )
    with pytest.raises(BrmacroError, match="not linear"):
        responses.derive({"x": "exp(p)"})


def test_ratios_by_regime_and_their_difference():
    responses = InterventionVAR(breaks="2011-01").fit(DATA, draws=300).identify().responses(6)
    prices, dollar = (responses.draws.sel(shock="c", response=name).to_numpy() for name in "pc")
    ratio = responses.ratio("c", "p", over="c")
    assert_allclose(ratio.draws[:, :, 0, 0], prices / dollar)
    change = (prices / dollar)[:, 1] - (prices / dollar)[:, 0]
    assert_allclose(ratio.difference().summary["probability_positive"][0, 0, 0], (change > 0).mean(axis=0))
    assert_allclose(responses.ratio("c", "p", "c", True).draws[:, :, 0, 0], prices.cumsum(-1) / dollar.cumsum(-1))
    assert_allclose(responses.ratio("c", "p", "c", ["p"]).draws[:, :, 0, 0], prices.cumsum(-1) / dollar)
    assert_allclose(responses.ratio("c", "p_12m", "2 * c").draws[:, :, 0, 0], 50 * prices / dollar)


def test_a_ratio_over_what_may_be_zero_has_no_band(fit):
    responses = fit.identify().responses(8)
    with pytest.warns(Notice, match="response of 'c' may be zero"):
        table = responses.ratio("i", "p", over="c").to_frame()
    below = responses.draws.sel(shock="i", response="c").quantile([0.025, 0.975], "draw").to_numpy()[:, 0]
    assert table["q95"].isna().tolist() == (below.prod(axis=0) <= 0).tolist() == table["estimate"].isna().tolist()


def test_peaks_and_half_lives_in_closed_form():
    steps = np.arange(41)
    paths = np.array([-2 * 0.5 ** (np.abs(steps - 3) / 4), 0.999**steps])
    axes = {"date": ["2000"], "shock": ["s"], "response": ["hump", "slow"], "horizon": steps}
    table = ImpulseResponses(xr.DataArray(np.tile(paths, (5, 1, 1, 1, 1)), axes, ["draw", *axes])).peaks()
    assert_allclose(table["estimate"], [-2, 3, 4, 1, 0, np.inf])


def test_shocks_scaled_by_peak_median_path_and_sign(fit):
    def selic(size, horizon=36):
        return fit.identify(Recursive(scale={"i": size})).responses(horizon).select(shock="i")

    plain = fit.identify().responses(36).select(shock="i")
    own = plain.summary["estimate"].sel(response="i").to_numpy().ravel()
    assert_allclose(selic(-1).draws, -plain.draws)
    assert_allclose(selic({"i": 1, "by": "peak"}).draws, plain.draws / own.max())
    assert_allclose(selic({"i": 1, "by": "peak"}, 2).draws, plain.draws[..., :3] / own.max())
    assert_allclose(selic({"i": -0.5, "by": "median"}).draws, -0.5 * plain.draws / own[0])
    held = selic({"i": 1, "periods": 12})
    assert_allclose(held.draws.sel(response="i")[..., :12], 1)
    assert_allclose(held.variance_shares().draws, plain.variance_shares().draws)
    # By another route: the shocks solve a triangular system, and the responses are a matrix times them.
    first = plain.draws[0, 0, 0].to_numpy()
    effects = np.array([np.pad(first, [(0, 0), (step, 0)])[:, :37] for step in range(3)])
    shocks = np.linalg.solve(effects[:, 2, :3].T, [1, 2, 0.5])
    assert_allclose(selic({"i": [1, 2, 0.5]}).draws[0, 0, 0], np.tensordot(shocks, effects, 1), atol=1e-12)


def test_scaling_by_an_impact_of_no_clear_sign_is_flagged(fit):
    with pytest.warns(Notice, match="wild bands"):
        fit.identify(Recursive(scale={"c": {"p": 1}}))
    with pytest.warns(Notice), pytest.raises(BrmacroError, match="no clear sign"):
        fit.identify(Recursive(scale={"c": {"p": [1, 1]}})).responses(3)


@pytest.mark.filterwarnings("ignore::brmacro.Notice")
@pytest.mark.parametrize("model", ["fit", "in_rates"])
def test_scenarios_in_the_units_that_are_quoted(model, request):
    fit = request.getfixturevalue(model)
    paths = {"p_12m": {"2019": 3.9, "2020": [2.5, 3.0]}, "p_1m": [0.1]}
    draws = fit.forecast(16, scenario=Scenario(paths=paths)).in_units().draws
    assert_allclose(draws.sel(variable="p_12m", date="2019-12"), 3.9, atol=1e-7)
    assert_allclose(draws.sel(variable="p_1m", date="2019-09"), 0.1, atol=1e-7)
    later = draws.sel(variable="p_12m", date="2020-12")
    assert 2.5 - 1e-7 <= later.min() < 2.6 and 2.9 < later.max() <= 3 + 1e-7


@pytest.mark.filterwarnings("ignore::brmacro.Notice")
def test_a_scenario_in_reais_is_the_one_in_logs(fit):
    def under(**paths):
        return fit.forecast(3, scenario=Scenario(paths=paths)).draws

    assert_allclose(under(c_level=[4.2, [0, 4.0]]), under(c=[100 * np.log(4.2), [-np.inf, 100 * np.log(4)]]))
    for paths, message in (
        ({"c_level": [-1]}, "cannot take"),
        ({"c * p": [1]}, "not linear"),
        ({"diff(p, 900)": [1]}, "past"),
    ):
        with pytest.raises(BrmacroError, match=message):
            under(**paths)


def test_decimal_commas_in_a_path_are_suspected(fit):
    with pytest.warns(Notice) as notices:
        fit.forecast(3, scenario=Scenario(paths={"i": [13, 75, 13, 50]}))
    assert any("[13.75, 13.50]" in str(notice.message) for notice in notices)


def test_plots_take_axes_and_titles_and_show_units(fit):
    responses = fit.identify().responses(12)
    figure, (left, right) = pyplot.subplots(1, 2)
    assert responses.select(shock="c", response="p").plot(ax=left, title="R$/US$") is figure
    fit.forecast(3).select(variable="c").plot(ax=right, lang="pt")
    figure.canvas.draw()
    assert (left.get_title(), left.get_ylabel(), left.get_xlabel()) == ("R$/US$", "%", "Months after the shock")
    assert_allclose(left.lines[-1].get_ydata(), 100 * responses.summary["estimate"].sel(shock="c", response="p")[0])
    assert (right.get_title("left"), right.get_ylabel()) == ("Dólar", "R$/US$")
    assert responses.plot(title="All").get_suptitle() == "All"
    with pytest.raises(BrmacroError, match="9 panels, and 'ax' has 1"):
        responses.plot(ax=left)
    pyplot.close("all")


def test_summaries_are_tables(fit):
    from statsmodels.tsa.api import VAR

    theirs = VAR(DATA.to_numpy()).fit(2)
    table = fit.summary().tables["Equation of i"]
    assert_allclose(table["estimate"], np.roll(theirs.params[:, 2], -1))
    assert_allclose(table["sd"], np.roll(theirs.stderr[:, 2], -1), rtol=0.15)
    assert "Equation of p" in str(fit.summary())
    responses = fit.identify().responses(2)
    pd.testing.assert_frame_equal(responses.summary().reset_index(), responses.to_frame())
    assert responses.summary.where(False, responses.summary).equals(responses.summary)


def test_scaling_by_the_peak_does_not_take_a_later_swing_for_it():
    swings = np.array([[0.0, 0.2, 0.5, -2.0], [-0.1, -0.4, 3.0, 0.0]])
    assert_allclose(ShockSize.of({"i": 1, "by": "peak"}).sequence(swings), [[2.0], [-2.5]])
