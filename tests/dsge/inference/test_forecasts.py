import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from small_dsge import AR, ORNATE, TEXTBOOK, dense_covariance, model_of, simulated

import brmacro
from brmacro.bvar import Scenario
from brmacro.data import BrmacroError

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
ONE_PRIOR = "estimated_params; rho, beta_pdf, 0.6, 0.1; end;"


def dated(data):
    return data.set_axis(pd.period_range("2000Q1", periods=len(data), freq="Q"))


def given(model, values, length):
    """The dense normal of the observables at `length` dates, given those of `values` that are not NaN."""
    means = np.tile(model.solve().moments()["mean"][model.observables], length)
    values = np.r_[np.ravel(values), np.full(len(means) - np.size(values), np.nan)]
    covariance, known = dense_covariance(model, length), ~np.isnan(values)
    gain = covariance[:, known] @ np.linalg.inv(covariance[np.ix_(known, known)])
    return means + gain @ (values - means)[known], covariance - gain @ covariance[known]


def test_a_scenario_is_the_dense_normal_given_its_values():
    model = model_of(ORNATE + ONE_PRIOR)
    data = simulated(model, 20)
    fit = model.fit(dated(data), sampler="mode")
    forecast = fit.forecast(2, scenario=Scenario(paths={"pi": {"2005Q1": 2.0, "2005Q3": 0.5}}))
    future = np.array([[np.nan, 2.0], [np.nan, np.nan], [np.nan, 0.5]])
    mean, covariance = given(model.with_values(fit.parameters["mode"].to_dict()), np.r_[data, future], 23)
    draws, deviations = forecast.draws.to_numpy().reshape(-1, 6), np.sqrt(np.diag(covariance)[-6:].clip(min=0))
    assert (np.abs(draws.mean(axis=0) - mean[-6:]) <= 4 * deviations / np.sqrt(len(draws)) + 1e-8).all()
    assert_allclose(draws.std(axis=0), deviations, rtol=0.12, atol=1e-6)
    assert_allclose(forecast.baseline.draws, fit.forecast(3).draws)


@pytest.mark.slow
@pytest.mark.parametrize("lags", [0, 1])
def test_a_scenario_met_by_one_shock_moves_the_rest_as_that_shock_does(lags):
    model = model_of(TEXTBOOK).with_var(lags, 1e7)
    fit = model.fit(simulated(model, 40), sampler="mode")
    forecast = fit.forecast(3, scenario=Scenario(paths={"pi": [0.3]}, shocks=["e_v"]))
    responses = fit.solution.responses(2).draws[0, 0].sel(shock="e_v", response=["x", "pi"]).to_numpy().T
    moved = forecast.difference().draws.to_numpy()
    assert_allclose(moved, moved[:, :1, 1:] * responses / responses[0, 1], atol=5e-3)
    assert_allclose(forecast.draws[:, 0, 1], 0.3)
    assert not forecast.needed_shocks.draws.sel(shock="e_u").any()
    with pytest.raises(BrmacroError, match="Did you mean 'e_v'"):
        fit.forecast(scenario=Scenario(paths={"pi": [0.3]}, shocks=["e_vv"]))


def test_the_scores_of_a_calibrated_model_are_those_of_the_dense_normal():
    model = model_of(ORNATE)
    data = simulated(model, 24)
    rows = brmacro.evaluate(dated(data), {"dsge": model}, score_from="2005Q3", horizon=2, draws=20).forecasts
    rows = rows[(rows["model"] == "dsge") & (rows["origin"] == "2005Q2")]
    mean, covariance = given(model, data[:22], 24)
    assert_allclose(rows["estimate"], mean[-4:])
    last = stats.multivariate_normal(mean[-2:], covariance[-2:, -2:])
    assert rows["joint_log_score"].iloc[-1] == pytest.approx(last.logpdf(data.iloc[-1]))


def test_the_scores_of_a_random_walk_with_noise_are_those_of_statsmodels():
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    model = model_of(AR.replace("0.5", "1").replace("var e = 1;", "var e = 1; var y = 2;") + "varobs y;")
    data = dated(simulated(model, 14))
    rows = brmacro.evaluate(data, {"dsge": model}, score_from="2003Q1", horizon=2, draws=20).forecasts
    theirs = UnobservedComponents(data[:12], "llevel", use_exact_diffuse=True).filter([2, 1]).get_forecast(2)
    expected = stats.norm(theirs.predicted_mean, theirs.se_mean).logpdf(data["y"][12:])
    assert_allclose(rows["log_score"][(rows["model"] == "dsge") & (rows["origin"] == "2002Q4")], expected)


@pytest.mark.slow
def test_an_estimated_model_never_sees_the_future():
    model = model_of(TEXTBOOK)
    data = dated(simulated(model, 44))
    models = {"dsge": model.with_breaks("2009Q2", "kappa"), "var": brmacro.OLSVAR(lags=1), "blend": model.with_var(1)}
    one, other = (
        brmacro.evaluate(own, models, score_from="2010Q3", horizon=1, draws=40, drop="2004Q1").forecasts
        for own in (data, data.mul([1] * 43 + [5], axis=0))
    )
    assert one["model"].unique().tolist() == ["dsge", "var", "blend", "random_walk", "ar"]
    assert_allclose(one["estimate"], other["estimate"])
    errors = (one["estimate"] - one["actual"]).groupby(one["model"]).apply(list)
    assert np.corrcoef(errors["dsge"], errors["var"])[0, 1] > 0.8
    with pytest.raises(BrmacroError, match="'z'"):
        brmacro.evaluate(data.assign(z=np.sin(np.arange(44))), {"dsge": model})


@pytest.mark.slow
def test_predictive_checks_pass_a_true_model_and_catch_a_false_one():
    model = model_of(AR + "varobs y; estimated_params; stderr e, inv_gamma_pdf, 1, inf; end;")
    true, false = (
        model.fit(simulated(model.with_values({"rho": rho}), 400), sampler="mode").predictive_moments.loc["y"]
        for rho in (0.5, 0.8)
    )
    assert true["share_below"].between(0.005, 0.995).all() and false["share_below"]["autocorrelation"] == 1
    band = true.loc["autocorrelation", ["q05", "estimate", "q95"]]
    assert_allclose(band, 0.5 + np.array([-1.645, 0, 1.645]) * np.sqrt(0.75 / 400), atol=0.02)  # Bartlett's formula
