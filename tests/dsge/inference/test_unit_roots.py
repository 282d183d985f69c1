import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from small_dsge import AR, differences_and_gradient, first_responses, model_of
from statsmodels.tsa.filters.hp_filter import hpfilter
from statsmodels.tsa.statespace.structural import UnobservedComponents

from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.smoothing import Smoothed
from brmacro.dsge.model import file_of

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")

HP = (
    "var y g; varexo u; model(linear); g = 2*g(-1) - g(-2) + u; y = g; end; shocks; "
    "var u = 1/1600; var y = 1; end; varobs y;"
)
LOCAL_TREND = """var y level slope cycle; varexo a b c; parameters rho; rho = 0.6;
model(linear); y = level + cycle; level = level(-1) + slope(-1) + a;
slope = slope(-1) + b; cycle = rho*cycle(-1) + c; end;
shocks; var a = 0.3; var b = 0.02; var c = 0.5; var y = 0.1; end; varobs y;"""
# The trend's direction moves with the parameters, there is a drift, and nothing tells the level of p.
COINTEGRATED = """var x z p; varexo u v; parameters b pull mu; b = 1.7; pull = 0.3; mu = 0.4;
model(linear); x = x(-1) + mu - pull*(x(-1) - b*z(-1)) + u; z = z(-1) + 0.1*(x(-1) - b*z(-1)) + v + mu*u;
p = p(-1) + pull*(x - b*z); end; shocks; var u = 1; var v = 0.5; end; varobs x z;"""


def sample(model, length=30):
    data = model.solve().simulate(length)[model.observables] + 500
    data.iloc[[1, 7], 0] = np.nan
    return data


def smoothed(model, data, draws=1):
    reading, rng = file_of(model).reading, np.random.default_rng(0) if draws > 1 else None
    return Smoothed.of(Observed.of(reading, data), np.tile(file_of(model).inputs(), (draws, 1)), rng)


def test_a_unit_root_that_no_shock_excites():
    model = model_of("var y p; varexo e; model; y = 0.5*y(-1) + e; p = p(-1) + y - y(-1); end; shocks; var e = 1; end;")
    assert_allclose(model.solve().responses(2).draws[0, 0, 0], [[1, 0.5, 0.25]] * 2)
    assert_allclose(model.solve().moments(), [[0, (4 / 3) ** 0.5, 0.5], [np.nan] * 3])


@pytest.mark.parametrize("other", ["0", "0.999*x(+1) + y - y(-2)"])
def test_a_double_unit_root_is_stable(other):
    text = f"var y x; varexo e; model; y = 2*y(-1) - y(-2) + e; x = {other}; end; shocks; var e = 1; end;"
    assert_allclose(first_responses(model_of(text)), [1, 2, 3])
    assert not model_of(text.replace("2*y", "2.0001*y")).is_determinate


def test_a_root_just_under_one_keeps_its_variance():
    assert model_of(AR, rho=1 - 1e-5).solve().moments()["sd"].item() == pytest.approx((1 - (1 - 1e-5) ** 2) ** -0.5)


def test_a_random_walk_has_the_likelihood_of_its_differences():
    data = pd.DataFrame({"y": 1e6 + np.random.default_rng(0).normal(size=20).cumsum()})
    expected = stats.norm.logpdf(data["y"].diff()[1:]).sum() + stats.norm.logpdf(0)
    assert model_of(AR + "varobs y;", rho=1).log_likelihood(data) == pytest.approx(expected, abs=1e-8)


def test_the_smoother_of_an_integrated_trend_is_the_hp_filter():
    data = pd.DataFrame({"y": 300 + np.random.default_rng(0).normal(size=60).cumsum()})
    assert_allclose(smoothed(model_of(HP), data).variables().draws[0, :, 1], hpfilter(data["y"], 1600)[1], rtol=1e-10)


def test_the_diffuse_filter_and_smoother_are_those_of_statsmodels():
    model = model_of(LOCAL_TREND)
    data = sample(model)
    theirs = UnobservedComponents(data["y"].to_numpy(), "lltrend", autoregressive=1, use_exact_diffuse=True)
    theirs = theirs.smooth([0.1, 0.3, 0.02, 0.5, 0.6])
    assert model.log_likelihood(data) == pytest.approx(theirs.llf, abs=1e-7)
    assert_allclose(smoothed(model, data).variables().draws[0, :, 1:].T, theirs.smoothed_state, atol=1e-7)
    draws = smoothed(model, data, 1000).variables().draws[..., 1:]
    assert_allclose(draws.var("draw"), np.einsum("iit->ti", theirs.smoothed_state_cov), rtol=0.2)


@pytest.mark.parametrize(
    "text", [HP, LOCAL_TREND, COINTEGRATED, COINTEGRATED + "estimation(presample=1);"], ids=range(4)
)
def test_the_diffuse_gradient_equals_finite_differences(text):
    expected, gradient = differences_and_gradient(model := model_of(text), sample(model))
    assert_allclose(gradient, expected, rtol=1e-5, atol=1e-3)


def test_only_levels_that_the_data_tell_are_smoothed():
    result = smoothed(model := model_of(COINTEGRATED), data := sample(model))
    assert list(result.variables().draws["variable"]) == ["x", "z"]
    assert_allclose(result.history().draws[0].sum("source", skipna=False), data)


def test_a_slope_in_observation_trends_is_a_drift():
    text = AR.replace("rho*y(-1)", "y(-1) + {}") + "varobs y; {} estimated_params; rho, normal_pdf, 0, 1; end;"
    models = model_of(text.format("rho", "")), model_of(text.format("0", "observation_trends; y (rho); end;"))
    data = sample(models[0])
    drift, slope = (model.fit(data, sampler="mode", start=3) for model in models)
    assert drift.parameters["mode"].item() == pytest.approx((data["y"].iloc[-1] - data["y"].iloc[2]) / 28, abs=1e-6)
    assert_allclose(slope.forecast(3).draws, drift.forecast(3).draws, atol=1e-4)
    assert_allclose(slope.smoothed().draws, drift.smoothed().draws, atol=1e-4)
    assert not drift.unidentified and not slope.unidentified and "diffuse filter" in str(drift.notices[0])
