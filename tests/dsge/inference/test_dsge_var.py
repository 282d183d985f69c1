import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from small_dsge import AR, DYNARE, ORNATE, TEXTBOOK, dense_covariance, differences_and_gradient, model_of, simulated

from brmacro.data import BrmacroError
from brmacro.dsge import load_fit
from brmacro.dsge.inference.likelihood import density_at
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.model import file_of

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
DRIFTLESS = ORNATE.replace("varobs", "estimated_params; rho, beta_pdf, 0.6, 0.1; end; varobs")


def density_of(model, data):
    file = file_of(model)
    return density_at(file.inputs(), file.reading.system, Observed.of(file.reading, data).arrays)[1]


@pytest.mark.parametrize("extra", ["", "observation_trends; dy(b); end;", "estimation(prefilter=1);"])
def test_the_gradient_is_exact_with_gaps_errors_and_an_unobserved_trend(extra):
    model = model_of(ORNATE + extra).with_var(3, 1.7)
    data = simulated(model, 40)
    data.iloc[17, 0] = np.nan
    expected, gradient = differences_and_gradient(model, data)
    assert_allclose(gradient, expected, rtol=2e-5, atol=1e-4)
    density = density_of(model, data)
    assert density.terms().sum() == pytest.approx(density.log_likelihood) and np.count_nonzero(density.terms()) == 33


def test_the_vars_draws_have_the_posteriors_closed_form():
    model, rng = model_of(ORNATE).with_var(1, 0.8), np.random.default_rng(0)
    data = simulated(model, 51)
    centred = (data - model.solve().moments()["mean"][data.columns]).to_numpy()
    rows, moments = np.c_[np.ones(50), centred[:-1], centred[1:]], np.eye(5)
    moments[1:, 1:] = dense_covariance(model, 2)
    products = 40 * moments + rows.T @ rows
    mean = np.linalg.solve(products[:3, :3], products[:3, 3:])
    covariance = (products[3:, 3:] - products[3:, :3] @ mean) / (90 - 3 - 2 - 1)
    density = density_of(model, data)
    coefficients, roots = map(np.array, zip(*(density.draw(rng) for _ in range(4000))))
    deviations = np.sqrt(np.outer(np.diag(covariance), np.diag(np.linalg.inv(products[:3, :3]))))
    assert np.abs((coefficients.mean(axis=0) - mean.T) / deviations).max() < 4 / np.sqrt(4000)
    assert_allclose(coefficients.std(axis=0), deviations, rtol=0.05)
    assert_allclose((roots @ roots.mT).mean(axis=0), covariance, rtol=0.02)


@pytest.mark.slow
def test_a_great_weight_gives_back_a_dsge_that_is_a_var():
    model = model_of(TEXTBOOK)
    data = simulated(model, 60)
    data.iloc[[20, 59], 1] = np.nan
    alone = model.with_var(1, math.inf)
    assert model.with_var(1, 1e6).log_likelihood(data) == pytest.approx(alone.log_likelihood(data), abs=1e-4)
    assert alone.log_likelihood(data) != pytest.approx(model.log_likelihood(data), abs=0.1)
    assert_allclose(*differences_and_gradient(alone, data), rtol=2e-5, atol=1e-4)

    fit = model.with_var(1, 1e6).fit(data[:59], sampler="mode")
    ours = fit.solution.responses(4).draws.sel(response=["x", "pi"])
    assert_allclose(fit.var_responses(4).draws.mean("draw"), ours[0], atol=1e-3)


@pytest.mark.slow
def test_the_weight_is_high_for_a_true_model_and_low_for_a_false_one(tmp_path):
    model = model_of(TEXTBOOK).with_var(2)
    cycles = TEXTBOOK.replace("rho_u*u(-1)", "1.2*u(-1) - 0.8*u(-2)").replace("rho_u, beta_pdf, 0.5, 0.2;", "")
    true, false = (model.fit(simulated(model_of(text), 200), sampler="mode") for text in (TEXTBOOK, cycles))
    assert false.parameters["mode"]["dsge_prior_weight"] < 0.3 and true.parameters["mode"]["dsge_prior_weight"] > 2
    assert not true.unidentified and true.n_obs == 198
    false.save(tmp_path / "fit.nc")
    loaded = load_fit(tmp_path / "fit.nc")
    assert_allclose(loaded.forecast(3).draws, false.forecast(3).draws)
    pd.testing.assert_frame_equal(loaded.parameters, false.parameters)


def test_the_forecast_is_least_squares_with_the_artificial_rows():
    text = AR.replace("rho*y(-1)", "3 + rho*y(-1)") + "varobs y; observation_trends; y(0.1); end;"
    model = model_of(text + "estimated_params; rho, beta_pdf, 0.5, 0.1; end;").with_var(1, 1)
    data = simulated(model, 101)
    fit = model.fit(data, sampler="mode")
    rho = fit.parameters["mode"]["rho"]
    centres = 3 / (1 - rho) + 0.1 * np.arange(1, 104)
    y = data["y"].to_numpy() - centres[:101]
    X, variance = np.c_[np.ones(100), y[:-1]], 1 / (1 - rho**2)
    c, a = np.linalg.solve(X.T @ X + 100 * np.diag([1, variance]), X.T @ y[1:] + [0, 100 * rho * variance])
    expected = centres[101:] + np.array([c + a * y[-1], c + a * c + a**2 * y[-1]])
    draws = fit.forecast(2).draws.to_numpy()[..., 0]
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * stats.sem(draws)).all()


def test_earlier_rows_serve_as_lags_and_a_file_can_be_told_otherwise():
    model = model_of((DYNARE / "dsge_var.mod").read_text(encoding="utf-8"), folder=DYNARE)
    data, reading = model.read_data(), file_of(model).reading
    later = Observed.of(reading, data, start=11)
    assert (len(later.table), later.is_explained.sum()) == (92, 90)
    assert "dsge_prior_weight" in model.estimated and "dsge_prior_weight" not in model.with_var(0).estimated
    fixed = model_of(model.text.replace("dsge_var,", "dsge_var=1.5,"), folder=DYNARE)
    assert "dsge_prior_weight" not in fixed.estimated and fixed.log_likelihood(data) == model.log_likelihood(data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.with_var(2, 0.01), "weight must be over 0.1"),
        (lambda model: model.with_var(2, -1), "Give a positive number"),
        (lambda model: model.with_var(2).with_breaks(9, "rho"), "has no breaks"),
        (lambda model: model_of(model.text.replace("varobs dy pi", "varobs dy p")).with_var(2), "'p' has a unit root"),
    ],
)
def test_what_a_dsge_var_cannot_do(change, message):
    data = model_of(DRIFTLESS).solve().simulate(50)
    with pytest.raises(BrmacroError, match=message):
        change(model_of(DRIFTLESS)).fit(data, sampler="mode")
