import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import simulate

from brmacro.bvar import Scenario, load_fit

STUDY = """
[data]
source = "series.csv"
end = "2007-09"

[models.drifting]
kind = "drifting"
lags = 1

[models.tvp]
kind = "tvp_sv"
lags = 1
warmup = 50
thin = 1

[scenarios."<held>"]
paths = { b = [nan, -4.0, [-inf, -4.5]], a = { 2008Q1 = 10 } }

[output]
horizon = 3
draws = 60
dates = ["2004-01", "2007-09"]
"""


def summary(folder="results"):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_drifting_models_and_scenarios_reach_the_page_and_the_files(command):
    simulate(0, 100)[0][["a", "b"]].to_csv("series.csv")
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    status, out, err = command("run", "study.toml")
    assert status == 0, err
    assert "no comparable marginal likelihood for “tvp”" in out and "“<held>” needs" in out and "mix poorly" in err
    ranked, scores = (pd.read_csv(f"results/{name}.csv") for name in ("comparison_predictive", "comparison"))
    assert_allclose(ranked["log_predictive_likelihood"], 46 * scores["log_score"])
    assert ranked["probability"].sum() == pytest.approx(1)
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "Dots are what happened" in page and "&lt;held&gt;" in page and "<held>" not in page
    figures = {path.stem for path in Path("results/figures").glob("*.pdf")}
    assert {"coefficients_drifting", "response_map_tvp", "volatility_tvp", "scenarios"} <= figures
    assert set(summary()["models"]["tvp"]["convergence"]) == {"coefficient", "link", "log_variance"}

    forecast = pd.read_csv("results/forecast.csv").query("model == 'tvp' and scenario == '<held>'")
    scenario = Scenario(paths={"b": [np.nan, -4, [-np.inf, -4.5]], "a": {"2008Q1": 10}})
    assert_allclose(
        forecast["estimate"], load_fit("results/tvp.nc").forecast(3, scenario=scenario).to_frame()["estimate"]
    )
    means = pd.read_csv("results/scenario_means.csv").query(
        "scenario == '<held>' and date == '2008Q1' and variable == 'a'"
    )
    assert_allclose(means[["q05", "q95"]], [[10, 10]] * 2)
    assert set(pd.read_csv("results/irf.csv")["date"]) == {"2004-01", "2007-09"}
    assert pd.read_csv("results/irf_over_time.csv").groupby("model")["date"].nunique().tolist() == [40, 40]

    before = summary()
    study = Path("results/study.toml").read_text(encoding="utf-8")
    Path("results/other.toml").write_text(
        study.replace(
            '[scenarios."<held>".paths]',
            '[scenarios."<held>"]\nshocks = ["b"]\n[scenarios."<held>".paths]\n"a * 2" = [20]',
        ),
        encoding="utf-8",
    )
    status, _, err = command("run", "results/other.toml")
    assert (status, summary()) == (2, before)
    assert "[scenarios.<held>]: The scenario is unreachable: shocks to 'b' cannot move 'a * 2' in 2007-10" in err


@pytest.mark.slow
def test_disinflation_holds_inflation_on_its_path_from_a_ragged_edge(command):
    study = command("new", "disinflation")[1].replace("lags = 6", "lags = 1\ntightness = 0.3\ncross_weight = 0.5")
    Path("study.toml").write_text(study, encoding="utf-8")
    assert command("run", "study.toml", "--draws", 50, "--horizon", 2)[0] == 0
    means = pd.read_csv("results/scenario_means.csv").query("variable == 'prices' and date >= '2027'")
    assert_allclose(means.query("scenario != 'baseline'")[["q05", "q95"]], np.full((16, 2), 0.25))
    known = pd.read_csv("results/forecast.csv").query("variable == 'rate' and date <= '2026-09'")
    assert_allclose(known["q05"], known["q95"])


@pytest.mark.slow
def test_the_papers_study_runs_on_the_variables_that_the_data_hold(command):
    rng, dates = np.random.default_rng(0), pd.period_range("1978-01", "1989-12", freq="M", name="date")
    rates = 25 + rng.normal(0, 0.3, (len(dates), 1)).cumsum(axis=0) + rng.normal(size=(len(dates), 4))
    data = pd.DataFrame((1 + rates / 100).cumprod(axis=0), dates, ["m1", "igp_di", "savings", "selic"]).assign(
        selic=rates[:, 3]
    )
    data.loc[:"1988-05", "savings"] = np.nan
    data.to_csv("series.csv")
    study = command("new", "paper-active-money")[1].replace("lags = 6", "lags = 1\ntightness = 0.3\ncross_weight = 0.5")
    Path("study.toml").write_text(study, encoding="utf-8")
    status, out, err = command("run", "study.toml", "--data", "series.csv", "--draws", 50)
    assert status == 0, err
    assert summary()["models"]["drifting"]["variables"] == ["money", "prices", "interest"]
    assert "lack 'industry', 'debt', 'savings'" in err and "0 of 9 for M1" in out
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "(36.3)" in page and "A shock to M1 raises prices for good." in page


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "part"), [("drifting", "coefficients"), ("tvp_sv", "volatility")])
def test_the_report_leads_with_whether_anything_drifted(command, kind, part):
    change = {"jump": 1.3} if part == "coefficients" else {"shock_ratio": 3.0}
    for settings in ({}, change):
        simulate(1, 240, **settings)[0][["a", "b"]].to_csv("series.csv")
        status, _, err = command("fit", "series.csv", "--model", kind, "--lags", 1, "--draws", 200)
        assert status == 0, err
        found, drift = summary()["finding"][0], summary()["models"][kind]["drift"]
        assert found.startswith("There is strong evidence of drift in") == bool(settings)
        assert (drift["evidence"][part]["verdict"] == "strong_for") == bool(settings)
    earlier, later = drift["largest_changes"]["a"]["dates"]
    assert earlier < "2010-01" < later and Path("results/figures/dates_that_differ.svg").exists()


@pytest.mark.slow
def test_a_shock_to_the_dollar_lasts_in_the_drifting_var(command):
    flags = "--vars cambio_ptax,ipca,selic --log cambio_ptax,ipca --seasonal --model drifting --draws 300"
    status, _, err = command("fit", "brazil-monthly", *flags.split())
    own = pd.read_csv("results/irf.csv").query("shock == response == 'cambio_ptax'")["estimate"].to_numpy()
    assert status == 0 and "absorb part of each shock to 'cambio_ptax'" in err
    assert 0.9 < own[6] / own[0] < 1.6  # it is 1.16 in the same model held constant
