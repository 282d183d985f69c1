import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from simulated import simulate

from brmacro.bvar import OLSVAR, InterventionVAR, evaluate
from brmacro.data import BrmacroError

DATA = simulate(0, 72, jump=1.0, break_at=50)[0]
FORECAST = ["estimate", "q05", "q16", "q84", "q95"]


@pytest.mark.parametrize("window", [None, 45])
@pytest.mark.slow
def test_changing_the_future_changes_no_earlier_forecast(window):
    variables = {"x": "seasonal_adjust(a)", "gap": "hp_cycle(b)", "z": "detrend(c)", "crisis": "pulse('2005-11')"}
    shared = {"lags": 1, "exogenous": ["z", "crisis"]}
    models = {
        "ols": OLSVAR(**shared),
        "given": InterventionVAR(breaks=["2004-03", "2005-04"], outliers="2005-10", **shared),
        "found": InterventionVAR(breaks="unknown", outliers="unknown", jumps="variances", **shared),
        "paper": InterventionVAR(breaks="2004-03", paper={"starts": 1, "tune_from": "2005-06"}, **shared),
    }
    other = DATA.copy()
    other.loc["2005-08":] = other.loc["2005-08":] * 3 + 5
    settings = {"variables": variables, "score_from": "2005-07", "horizon": 3, "every": 5, "draws": 50}
    ours, theirs = (evaluate(data, models, window=window, **settings).forecasts for data in (DATA, other))
    earlier = ours["origin"] < "2005-08"
    assert ours[earlier][FORECAST].equals(theirs[earlier][FORECAST])
    assert ours[ours["date"] < "2005-08"].equals(theirs[theirs["date"] < "2005-08"])
    assert (ours[~earlier]["estimate"] != theirs[~earlier]["estimate"]).all()
    shorter = evaluate(DATA.loc[:"2005-09"], models, window=window, **settings).forecasts
    assert np.array_equal(shorter[FORECAST], ours[earlier][FORECAST])


@pytest.mark.parametrize("window", [None, 40])
def test_ols_and_the_baselines_are_statsmodels_forecasts(window):
    from statsmodels.tsa.api import VAR, AutoReg

    evaluation = evaluate(DATA, {"ols": OLSVAR()}, score_from="2005-06", horizon=3, window=window, draws=20)
    rows = evaluation.forecasts.set_index(["model", "origin", "horizon", "variable"]).sort_index()
    for origin in pd.period_range("2005-05", "2005-09", freq="M"):
        past = DATA.loc[:origin].to_numpy()[-(window or 100) - 2 :]
        expected = {
            "ols": VAR(past).fit(2).forecast(past, 3),
            "ar": np.column_stack([AutoReg(column, 2).fit().forecast(3) for column in past.T]),
            "random_walk": np.tile(past[-1], (3, 1)),
        }
        for name, values in expected.items():
            assert_allclose(rows.loc[(name, origin), "estimate"].unstack(), values)
        assert_allclose(rows.loc[("ols", origin), "actual"].unstack(), DATA.loc[origin + 1 : origin + 3])
    rmse = np.sqrt(((rows["actual"] - rows["estimate"]) ** 2).groupby(["model", "variable", "horizon"]).mean())
    scores = evaluation.scores.loc["ols"].sort_index()
    assert_allclose(scores["theil_u"], rmse["ols"] / rmse["random_walk"])
    assert scores["n_forecasts"]["a"].tolist() == [7, 6, 5]


def test_log_scores_are_the_student_t_densities_of_the_closed_form():
    rows = evaluate(DATA, {"ols": OLSVAR(lags=1)}, score_from="2005-12", horizon=1, draws=40_000).forecasts
    past, actual = DATA.to_numpy()[:-1], DATA.to_numpy()[-1]
    x, now = np.c_[np.ones(70), past[:-1]], np.r_[1, past[-1]]
    coefficients = np.linalg.lstsq(x, past[1:])[0]
    errors, dof = past[1:] - x @ coefficients, 70 - 4 - 3 + 1
    shape = errors.T @ errors * (1 + now @ np.linalg.solve(x.T @ x, now)) / dof
    ols, walk = (rows[rows["model"] == name] for name in ("ols", "random_walk"))
    assert_allclose(
        ols["joint_log_score"], stats.multivariate_t(now @ coefficients, shape, dof).logpdf(actual), atol=0.01
    )
    assert_allclose(ols["log_score"], stats.t(dof, now @ coefficients, np.diag(shape) ** 0.5).logpdf(actual), atol=0.01)
    deviations = np.sqrt((np.diff(past, axis=0) ** 2).mean(axis=0))
    assert_allclose(walk["log_score"], stats.t(70, past[-1], deviations).logpdf(actual), atol=0.01)


@pytest.mark.slow
def test_the_true_model_covers_and_beats_the_random_walk_at_every_horizon():
    evaluation = evaluate(
        simulate(1, 500)[0], {"ols": OLSVAR(lags=1)}, score_from="2010-01", horizon=4, every=4, draws=300
    )
    scores = evaluation.scores.loc["ols"]
    assert_allclose(scores[["coverage_68", "coverage_90"]].mean(), [0.68, 0.9], atol=0.04)
    normal = -np.log(scores["rmse"] * np.sqrt(2 * np.pi * np.e))
    assert_allclose(scores["log_score"], normal, atol=0.06)
    assert_allclose(scores["crps"] / scores["rmse"], np.pi**-0.5, atol=0.03)
    tests = evaluation.diebold_mariano().loc["ols"].xs("joint_log_score", level="score")
    assert (tests["gain"] > 0).all() and (tests["p_value"] < 0.05).all()
    assert evaluation.log_score_gaps()["ols"].mean() == pytest.approx(tests["gain"]["a", 1])


def test_a_break_enters_once_it_has_six_observations_and_dropped_dates_are_not_scored():
    models = {"none": InterventionVAR(lags=1), "break": InterventionVAR(lags=1, breaks="2005-04")}
    evaluation = evaluate(DATA[["a"]], models, score_from="2005-08", horizon=1, drop="2005-11", draws=50)
    gaps = evaluation.log_score_gaps("none")["break"]
    assert (gaps != 0).rename(str).to_dict() == {"2005-08": False, "2005-09": False, "2005-10": True, "2005-12": True}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"score_from": "2000-08"}, "window that ends in 2000-07 cannot be fitted. Start the scores later. .* too few"),
        ({"window": 8}, "lengthen the window"),
        ({"score_from": "1999-01"}, "nothing to fit"),
        ({"score_from": "2007-01"}, "after the last observation"),
        ({"horizon": 0}, "horizon"),
        ({"every": 0}, "every"),
    ],
)
def test_windows_that_cannot_be_fitted_are_refused(settings, message):
    with pytest.raises(BrmacroError, match=message):
        evaluate(DATA, {"ols": OLSVAR()}, **settings)


def test_a_unit_that_moves_and_a_report_of_other_models_are_refused(tmp_path):
    from brmacro.report import write_report

    with pytest.raises(BrmacroError, match="Give deflate a base"):
        evaluate(DATA, {"ols": OLSVAR()}, variables={"real": "deflate(c, a)"})
    evaluation = evaluate(DATA[["a"]], {"ols": OLSVAR()}, score_from="2005-12", draws=20)
    for fit, message in ((OLSVAR(lags=1).fit(DATA[["a"]]), "lacks the models"), (OLSVAR().fit(DATA), "is of 'a'")):
        with pytest.raises(BrmacroError, match=message):
            write_report(fit, tmp_path, evaluation=evaluation)
