import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import brmacro
from brmacro.bvar import Scenario
from brmacro.bvar.forecasting.forecast import chance_outlook
from brmacro.data import BrmacroError
from brmacro.estimation.dynamics.conditions import Condition
from brmacro.estimation.dynamics.reduced_form import ReducedForm
from brmacro.estimation.dynamics.trajectory import Trajectory

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
A, COVARIANCE = np.array([[0.5, 0.3], [0.1, 0.6]]), np.array([[1.0, 0.6], [0.6, 2.0]])
OLS = {"ols": brmacro.OLSVAR(lags=1)}


def simulated(length=72):
    values = np.random.default_rng(0).multivariate_normal([0, 0], COVARIANCE, length)
    for t in range(1, length):
        values[t] += A @ values[t - 1]
    return pd.DataFrame(values, pd.period_range("2010-01", periods=length, freq="M"), ["a", "b"])


def two_steps(draws):
    """The outlook from (1, -1), and the dense mean and covariance of its four values."""
    form = ReducedForm(np.tile(A, (draws, 1, 1, 1)), np.zeros((draws, 2, 0)), np.tile(COVARIANCE, (draws, 1, 1)))
    outlook = chance_outlook(Trajectory([form], np.array([[1.0, -1]]), np.zeros((2, 0))), np.random.default_rng(1))
    spread = np.block([[np.eye(2), np.zeros((2, 2))], [A, np.eye(2)]])
    return outlook, np.r_[A @ [1, -1], A @ A @ [1, -1]], spread @ np.kron(np.eye(2), COVARIANCE) @ spread.T


def updated(mean, covariance, rows, values, errors):
    gain = covariance @ rows.T @ np.linalg.inv(rows @ covariance @ rows.T + np.diag(np.square(errors)))
    return mean + gain @ (values - rows @ mean), covariance - gain @ rows @ covariance


def test_soft_conditions_are_noisy_observations_even_of_the_same_sum():
    outlook, mean, covariance = two_steps(20_000)
    rows, values, errors = np.array([[1.0, 0, 1, 0], [1, 0, 1, 0], [0, 0, 0, 1]]), [3.0, 2.0, -1.0], [0.5, 1.5, 0.0]
    conditions = [Condition("", row.reshape(2, 2), x, x, 0.0, error) for row, x, error in zip(rows, values, errors)]
    paths = outlook.given(conditions, np.random.default_rng(2))[0].paths.reshape(-1, 4)
    mean, covariance = updated(mean, covariance, rows, values, errors)
    assert_allclose(paths.mean(axis=0), mean, atol=0.03)
    assert_allclose(np.cov(paths.T), covariance, atol=0.04)


def test_the_moments_at_a_ragged_edge_are_the_dense_normals():
    outlook, mean, covariance = two_steps(1)
    rows, values = np.array([[0.0, 1, 0, 0], [0, 0, 0, 1]]), [2.0, 0.5]
    means, covariances = outlook.moments_given([Condition("", row.reshape(2, 2), x, x) for row, x in zip(rows, values)])
    mean, covariance = updated(mean, covariance, rows, values, [0, 0])
    assert_allclose(means.ravel(), mean)
    assert_allclose(covariances[0], [covariance[:2, :2], covariance[2:, 2:]], atol=1e-12)


def test_a_soft_condition_on_compounded_inflation_is_weighed_in_its_own_unit():
    data = brmacro.derive_series(brmacro.load_series("brazil-monthly").loc[:"2024"], {"p": "growth(ipca)"})
    fit = brmacro.OLSVAR(lags=1).fit(data, draws=3000)

    def year(**scenario):
        forecast = fit.forecast(
            12, scenario=Scenario(paths={"p_12m": {"2025-12": 4.0}}, **scenario) if scenario else None
        )
        return forecast.in_units().draws.sel(variable="p_12m", date="2025-12").to_numpy()

    free = year()
    soft = year(errors={"p_12m": free.std()})
    assert (soft.mean(), soft.std()) == pytest.approx(((free.mean() + 4) / 2, free.std() / np.sqrt(2)), rel=0.05)
    assert_allclose(year(errors={"p_12m": 0}), 4, atol=1e-5)
    with pytest.raises(BrmacroError, match="cannot have an error"):
        fit.forecast(scenario=Scenario(paths={"p": [[0, 1]]}, errors={"p": 1}))


def test_a_benchmark_is_met_on_a_sum_at_the_date_of_its_publication():
    data = simulated()
    sums = data["a"].rolling(3).sum()
    survey = (sums.shift(-2) + 0.25).drop(pd.Period("2015-03"))  # made a month after the origin, and nearly right
    quantity = "a + lag(a) + lag(a, 2)"
    arguments = {"benchmarks": {"survey": {quantity: {3: survey}}}, "publication_lags": {"survey": -1}}
    evaluation = brmacro.evaluate(data, OLS, score_from="2015-01", horizon=3, draws=400, **arguments)
    scores = evaluation.scores.loc["survey"].iloc[0]
    assert (scores["n_forecasts"], scores["rmse"]) == (9, pytest.approx(0.25)) and np.isnan(scores["coverage_90"])
    made = evaluation.forecasts.astype({"origin": str})
    rows = made.query("model == 'ols' and origin == '2014-12'").set_index(["variable", "horizon"])
    ours, by_month = rows.loc[quantity].loc[3], rows.loc["a"]
    assert ours["actual"] == pytest.approx(sums["2015-03"])
    assert ours["estimate"] == pytest.approx(by_month["estimate"].sum(), abs=0.5)
    normal = stats.norm(ours["estimate"], (ours["q84"] - ours["q16"]) / 2)
    assert ours["log_score"] == pytest.approx(normal.logpdf(ours["actual"]), abs=0.3)

    record = evaluation.relative_errors("survey", split="2015-06").loc["ols"].droplevel([0, 1])
    both = made.query("model == 'ols' and horizon == 3 and variable == @quantity and origin != '2015-02'")
    assert record["n_forecasts"].tolist() == [9, 5, 4]
    assert record["ratio"].iloc[0] == pytest.approx(np.sqrt(((both["estimate"] - both["actual"]) ** 2).mean()) / 0.25)


@pytest.mark.parametrize(("lag", "known", "unknown"), [(1, "2015-10", "2015-11"), (-1, "2015-12", None)])
def test_publication_lags_say_what_each_origin_knew(lag, known, unknown):
    def forecasts(changed):
        data = simulated()
        if changed:
            data.loc[changed, "b"] += 5
        rows = brmacro.evaluate(data, OLS, score_from="2015-12", horizon=1, draws=50, publication_lags={"b": lag})
        return rows.forecasts.set_index(["model", "variable"])

    plain = forecasts(None)
    assert abs(forecasts(known)["estimate"]["ols", "a"] - plain["estimate"]["ols", "a"]) > 0.2
    assert (plain["origin"] == "2015-11").all() and (("ols", "b") in plain.index) == (lag > 0)
    if unknown:
        assert_allclose(forecasts(unknown)["estimate"], plain["estimate"])
    else:
        assert plain["joint_log_score"]["ols", "a"] == pytest.approx(plain["log_score"]["ols", "a"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"benchmarks": {"s": {"a": {9: "b"}}}}, "no forecast 9 periods ahead"),
        ({"benchmarks": {"s": "b"}}, "needs a quantity and a horizon"),
        ({"benchmarks": {"ar": {"a": {1: "b"}}}}, "Rename"),
        ({"publication_lags": {"c": 1}}, "Unknown variable 'c'"),
    ],
)
def test_what_cannot_be_scored(arguments, message):
    with pytest.raises(BrmacroError, match=message):
        brmacro.evaluate(simulated(), OLS, score_from="2015-10", horizon=2, draws=20, **arguments)
