import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import IMPACT, LAG_JUMP, LAGS, simulate
from structural_data import IMPACT as MIXED
from structural_data import with_shocks

from brmacro import OLSVAR, BrmacroError, InterventionVAR, LocalProjection
from brmacro.bvar import Instrument, LongRun, Recursive, load_fit

DATA, BREAK = simulate(0, 160, jump=1.0)
PER_UNIT = {name: {name: 1.0} for name in "abc"}


def regression(data, h, response, chosen, lags, instrument=None, dropped=()):
    """By the textbook: the last coefficient, and each row's HC3 influence on it."""
    lagged = [data[list("abc")].shift(lag) for lag in range(1, lags + 1)]
    x = pd.concat([pd.Series(1.0, data.index), *lagged, data[chosen]], axis=1)
    z, y = x if instrument is None else pd.concat([x.iloc[:, :-1], instrument], axis=1), data[response].shift(-h)
    rows = z.notna().all(axis=1) & y.notna() & ~data.index.isin(dropped) & ~(data.index + h).isin(dropped)
    x, y, z = (own[rows].to_numpy() for own in (x, y, z))
    weights = np.linalg.solve(z.T @ x, z.T)
    return (weights @ y)[-1], weights[-1] * (y - x @ weights @ y) / (1 - np.diag(z @ np.linalg.pinv(z)))


@pytest.mark.parametrize("errors", ["lag_augmented", "hac"])
def test_estimates_are_least_squares_and_draws_have_the_sandwich_variance(errors, monkeypatch):
    monkeypatch.setattr("brmacro.bvar.models.local_projection.model.remove_bias", lambda *_: None)
    fit = LocalProjection(lags=2, errors=errors).fit(DATA, draws=10_000)
    responses = fit.identify(Recursive(order=["c", "a", "b"], scale=PER_UNIT)).responses(9)
    for h, shock, chosen in [(0, "a", ["c", "a"]), (1, "c", ["c"]), (9, "a", ["c", "a"]), (4, "b", ["c", "a", "b"])]:
        estimate, influence = regression(DATA, h, "b", chosen, 2)
        gaps = np.abs(np.subtract.outer(*[np.arange(len(influence))] * 2))
        kernel = (1 - gaps / (h + 1 if errors == "hac" else 1)).clip(min=0)
        cell = {"shock": shock, "response": "b", "horizon": h}
        assert responses.point.sel(cell).item() == pytest.approx(estimate)
        assert responses.draws.sel(cell).std() == pytest.approx(np.sqrt(influence @ kernel @ influence), rel=0.03)


@pytest.mark.slow
def test_the_draws_are_free_of_most_of_the_bias_of_least_squares():
    errors = []
    for seed in range(200):
        data = with_shocks(seed, 140, np.eye(3), 0.9 * np.eye(3))[0][["a"]][40:]
        responses = (
            LocalProjection(lags=1).fit(data, draws=100).identify(Recursive(scale={"a": {"a": 1.0}})).responses(10)
        )
        errors.append([responses.point[..., 10].item(), responses.draws[..., 10].mean().item()])
    plain, corrected = np.mean(errors, axis=0) - 0.9**10
    first_order = -sum((1 + 0.9**j) * 0.9 ** (10 - j) for j in range(1, 11)) / 89
    assert plain == pytest.approx(first_order, abs=3 * np.std(errors, axis=0)[0] / np.sqrt(len(errors)))
    assert abs(corrected) < abs(plain) / 2


def test_the_impact_is_that_of_the_var_and_dropped_dates_are_neither_shocks_nor_outcomes():
    dropped = pd.PeriodIndex(["2004-03", "2004-04"], freq="M")
    ours, var = (kind(lags=1).fit(DATA, drop=dropped, draws=50).identify() for kind in (LocalProjection, OLSVAR))
    point = ours.responses(5).point.isel(date=0)
    assert_allclose(point.sel(horizon=0), var.responses(0).point.isel(date=0, horizon=0), atol=1e-12)
    assert (ours.responses(0).draws.sel(shock="c", response="a") == 0).all()
    per_unit = point.sel(shock="a", response="c", horizon=5) / point.sel(shock="a", response="a", horizon=0)
    assert per_unit == pytest.approx(regression(DATA, 5, "c", ["a"], 1, dropped=dropped)[0])


def test_an_instrument_gives_two_stage_least_squares_and_recovers_a_shock_that_no_order_could():
    data, shocks = with_shocks(1, 3000)
    proxy = (shocks[1] + np.random.default_rng(2).standard_normal(3000))[500:]
    scheme = Instrument(series=proxy, variable="b", scale={"b": {"b": 1.0}})
    point = LocalProjection(lags=1).fit(data, draws=50).identify(scheme).responses(3).point.isel(date=0, shock=0)
    assert point.sel(response="a", horizon=3) == pytest.approx(regression(data, 3, "a", ["b"], 1, proxy)[0])
    truth = [np.linalg.matrix_power(LAGS, h) @ MIXED[:, 1] / MIXED[1, 1] for h in range(4)]
    assert_allclose(point.T, truth, atol=0.15)


def test_any_other_scheme_agrees_with_the_var_in_a_long_sample():
    data = with_shocks(3, 4000)[0]
    ours, var = (
        kind(lags=1).fit(data, draws=50).identify(LongRun()).responses(4) for kind in (LocalProjection, OLSVAR)
    )
    assert_allclose(ours.point, var.point, atol=0.08)


def test_each_regime_has_its_own_regressions_and_the_difference_is_recovered(tmp_path):
    data, date = simulate(4, 2400, jump=1.0)
    LocalProjection(lags=1, breaks=date, trend="ct").fit(data, draws=300).save(tmp_path / "fit.nc")
    responses = load_fit(tmp_path / "fit.nc").identify().responses(3)
    for place, rows in enumerate([{"end": pd.Period(date) - 1}, {"start": date}]):
        alone = LocalProjection(lags=1, trend="ct").fit(data, draws=50, **rows).identify().responses(3)
        assert_allclose(responses.point[place], alone.point[0], atol=1e-9)
    difference = responses.difference().draws.sel(horizon=1).isel(date=0)
    assert (abs(difference.mean("draw") - (LAG_JUMP @ IMPACT).T) < 3.5 * difference.std("draw")).all()
    assert difference.std("draw").max() < 0.07


@pytest.mark.parametrize("kind", [OLSVAR, InterventionVAR, LocalProjection])
def test_responses_to_an_exogenous_series_are_its_dynamic_multipliers(kind):
    data, shocks = with_shocks(5, 2000)
    data += with_shocks(6, 2000)[0] / 2
    fit = kind(lags=1, exogenous="x").fit(data.assign(x=50 * shocks[0] + 7), draws=100)
    truth = [np.linalg.matrix_power(LAGS, h) @ MIXED[:, 0] / 50 for h in range(4)]
    assert_allclose(fit.exogenous_responses(3).summary["estimate"].sel(shock="x")[0].T, truth, atol=0.08 / 50)


def test_refusals():
    fit = LocalProjection(lags=4, breaks=BREAK).fit(DATA, draws=50)
    for ask, message in [
        (lambda: fit.identify().responses(60), "at horizon 56 has 20 observations .* Lower the horizon"),
        (fit.forecast, "no forecasts"),
        (fit.identify().history, "no forecasts or historical"),
        (fit.exogenous_responses, "no exogenous series"),
    ]:
        with pytest.raises(BrmacroError, match=message):
            ask()
