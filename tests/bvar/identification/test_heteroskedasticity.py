import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from structural_data import IMPACT, KINDS, fit_of

from brmacro.bvar import OLSVAR, Heteroskedasticity, InterventionVAR, Scenario
from brmacro.bvar.fit import sample_of
from brmacro.bvar.identification.heteroskedasticity.diagonalisation import common_impact, named_by_variable
from brmacro.bvar.identification.heteroskedasticity.likelihood_ratios import Regimes, pattern_test, proportionality_test
from brmacro.bvar.identification.short_run.scheme import pattern_of
from brmacro.data import BrmacroError, Notice

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
CLEAR = [[1, 1, 1], [3, 1, 1 / 3]]
BREAK = "1850-01"


def simulated(deviations, impact=IMPACT, length=600, seed=0):
    values = np.random.default_rng(seed).normal(size=(len(deviations) * length, 3))
    values = values * np.repeat(deviations, length, axis=0) @ np.transpose(impact)
    for t in range(1, len(values)):
        values[t] += 0.5 * values[t - 1]
    return pd.DataFrame(values, pd.period_range("1800-01", periods=len(values), freq="M", name="date"), list("abc"))


def shocks_of(data, model=None, **settings):
    fit = (model or InterventionVAR(lags=1, breaks=[BREAK], jumps="variances")).fit(data, draws=200)
    return list(fit.identify(Heteroskedasticity(**settings)).shocks.values())


def directions(impact):
    return impact / np.einsum("...ii->...i", impact)[..., None, :]


@pytest.mark.parametrize("jumps", ["variances", "both"])
def test_a_known_impact_is_recovered_though_the_model_is_triangular(jumps):
    before, after = shocks_of(simulated(CLEAR), InterventionVAR(lags=1, breaks=[BREAK], jumps=jumps))
    for shocks, truth in ((before, IMPACT), (after, IMPACT * CLEAR[1])):
        assert (np.abs(shocks.impact.mean(axis=0) - truth) < 3.5 * shocks.impact.std(axis=0)).all()
        assert shocks.impact.std(axis=0).max() < 0.11  # so no draw has swapped its labels
    assert_allclose(directions(before.impact), directions(after.impact), atol=1e-9)
    assert_allclose(after.variance_change.ratios["estimate"], np.square(CLEAR[1]), rtol=0.25)
    assert not after.variance_change.alike and after.variance_change.test.p_value < 1e-6


def test_least_squares_gives_the_generalised_eigenvectors():
    data = simulated(CLEAR)
    (shocks,) = shocks_of(data, OLSVAR(lags=1), breaks=BREAK)
    x, y = np.c_[np.ones(1199), data[:-1]], data[1:].to_numpy()
    u = y - x @ np.linalg.lstsq(x, y)[0]
    vectors = linalg.eigh(u[599:].T @ u[599:], u[:599].T @ u[:599])[1][:, ::-1]
    assert_allclose(directions(shocks.point_impact[0]), directions(np.linalg.inv(vectors).T), atol=1e-8)


def test_three_regimes_tell_apart_what_no_two_of_them_do():
    variances = np.array([[1, 1, 1], [9, 1, 1], [1, 1, 9.0]])
    covariances = (IMPACT * variances[:, None] @ IMPACT.T)[None]
    found = named_by_variable(common_impact(covariances, np.full((1, 3), 1 / 3)), range(3))
    assert_allclose(directions(found[0]), directions(IMPACT), atol=1e-8)
    *_, last = shocks_of(simulated(variances**0.5), InterventionVAR(lags=1, breaks=[BREAK, "1900-01"]))
    assert not last.variance_change.alike and len(last.variance_change.ratios) == 6
    assert (np.abs(last.impact.mean(axis=0) - IMPACT * [1, 1, 3]) < 3.5 * last.impact.std(axis=0)).all()


def test_units_and_order_change_nothing():
    data, settings = simulated(CLEAR), {"model": OLSVAR(lags=1), "breaks": BREAK, "test": ["a", "b", "c"]}
    (one,), (other,) = shocks_of(data, **settings), shocks_of((data * [1e4, 1, 1e-3])[["c", "b", "a"]], **settings)
    assert_allclose(other.point_impact[0, ::-1, ::-1], one.point_impact[0] * [[1e4], [1], [1e-3]], rtol=1e-6)
    assert other.variance_change.test.statistic == pytest.approx(one.variance_change.test.statistic, rel=0.01)


@pytest.mark.parametrize(
    ("after", "alike", "message"),
    [([1, 1, 1], "abc", "identifies no shock"), ([2, 2, 2], "abc", "identifies no"), ([3, 1, 1], "bc", "told apart")],
)
def test_shocks_that_change_alike_are_named_and_get_wide_bands(after, alike, message):
    with pytest.warns(Notice, match=message):
        _, shocks = shocks_of(simulated([[1, 1, 1], after]))
    assert shocks.variance_change.alike == (tuple(alike),)
    widths = np.ptp(np.quantile(shocks.impact[:, 1:] / after, [0.05, 0.95], axis=0), axis=0).max(axis=0)
    assert [width > 0.6 for width in widths] == [name in alike for name in "abc"]


def test_a_foreign_block_keeps_its_zeros_and_needs_no_change_of_its_own():
    impact = IMPACT * [[1, 0, 0], [1, 1, 1], [1, 1, 1]]
    _, after = shocks_of(
        simulated([[1, 1, 1], [1, 1, 3]], impact), InterventionVAR(lags=1, breaks=[BREAK], foreign=["a"])
    )
    assert not after.variance_change.alike and not after.impact[:, 0, 1:].any()
    assert (np.abs(after.impact.mean(axis=0) - impact * [1, 1, 3]) <= 3.5 * after.impact.std(axis=0)).all()


def test_the_test_of_a_pattern_is_the_likelihood_ratio_and_both_tests_hold_their_size():
    rng, counts, impact = np.random.default_rng(0), np.array([80.0, 120.0]), np.array([[1, 0], [0.7, 1]])
    pattern = pattern_of({"a": [], "b": ["a"]}, ["a", "b"], "")

    def regimes(deviations):
        return Regimes([rng.normal(size=(80, 2)) @ impact.T, rng.normal(size=(120, 2)) * deviations @ impact.T], counts)

    # Shocks of plus or minus one have no kurtosis to correct for.
    signs = [rng.choice([-1.0, 1.0], (int(count), 2)) for count in counts]
    own = Regimes([signs[0] @ IMPACT[:2, :2].T, signs[1] * [3, 1] @ IMPACT[:2, :2].T], counts)

    def misfit(slope):
        A = np.array([[1, 0], [-slope, 1]])
        return (counts - 1.5) @ [np.log(np.diag(A @ S @ A.T).prod() / np.linalg.det(S)) for S in own.covariances]

    assert pattern_test(pattern, own, IMPACT[:2, :2]).statistic == pytest.approx(optimize.minimize_scalar(misfit).fun)
    orders = [pattern_test(pattern, regimes([3, 1]), impact).p_value for _ in range(150)]
    pairs = [proportionality_test(regimes([2, 2]).times(np.linalg.inv(impact))).p_value for _ in range(400)]
    assert stats.kstest(orders, "uniform").pvalue > 0.01 and stats.kstest(pairs, "uniform").pvalue > 0.01


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_var_gets_a_history_that_adds_up_and_a_scenario(kind):
    fit, scheme = fit_of(kind), Heteroskedasticity(breaks=[] if "break" in kind else ["2004-03"])
    structural = fit.identify(scheme)
    assert all(np.isfinite(shocks.impact).all() for shocks in structural.shocks.values())
    history = structural.history().summary["estimate"].sum("source").to_pandas()
    assert_allclose(history, sample_of(fit).levels.rename(index=str).loc[history.index, history.columns], atol=1e-8)
    forecast = fit.forecast(2, scenario=Scenario(paths={"a": [1.0]}, shocks=["a"]), identification=scheme)
    assert_allclose(forecast.draws.sel(variable="a")[:, 0], 1.0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "needs a date"),
        ({"breaks": "1899-06"}, "has 7 observations, and its covariance needs 8"),
        ({"breaks": "1990-01"}, "outside the sample"),
        ({"breaks": BREAK, "test": ["a", "b"]}, "no entry for 'c' in identification.test"),
        ({"breaks": BREAK, "test": {"a": ["b", "c"], "b": ["a", "c"], "c": ["a", "b"]}}, "restricts nothing"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(BrmacroError, match=message):
        shocks_of(simulated(CLEAR), OLSVAR(lags=1), **settings)


@pytest.mark.slow
def test_a_study_lends_its_break_to_the_model_without_one_and_says_what_is_not_identified(command):
    simulated([[1, 1, 1], [3, 1, 1]], length=200).to_csv("data.csv")
    study = """
    data.source = "data.csv"
    models.constant = { kind = "ols", lags = 1 }
    models.broken = { kind = "intervention", lags = 1, breaks = ["1816-09"] }
    identification = { kind = "heteroskedasticity", test = { a = [], b = ["a"], c = ["a - b"] } }
    output = { draws = 200, shocks = ["b"], question = "responses" }
    """
    Path("study.toml").write_text(study, encoding="utf-8")
    status, out, err = command("run", "study.toml")
    assert status == 0 and "'b', 'c' cannot be told apart" in err
    assert "does not tell this shock from those to c" in out.splitlines()[1]
    for model in json.loads(Path("results/summary.json").read_bytes())["models"].values():
        change = list(model["identification"].values())[-1]["variance_change"]
        assert change["alike"] == [["b", "c"]] and change["test"]["degrees_of_freedom"] == 4
    assert command("run", "results/study.toml", "--out", "again", "--lang", "pt")[0] == 0
