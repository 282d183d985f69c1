import html
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fake_services import ipeadata_document, patched_in
from simulated import simulate

from brmacro.bvar import InterventionVAR, evaluate
from brmacro.data import load_series

QUICK = ["--draws", 60, "--horizon", 2]
NORMAL = ["--noise", "normal", "--no-checks"]


def summary(folder="results"):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def page():
    return html.unescape(Path("results/report.html").read_text(encoding="utf-8"))


def real_plan_look_alike():
    """Made-up series with the columns that the Real Plan studies take."""
    rng, dates = np.random.default_rng(0), pd.period_range("1991-01", "1997-12", freq="M", name="date")
    size = np.where(dates < "1994-07", 1.0, 0.2)[:, None]
    prices, dollar, rate, spread = (size * (0.2 + 0.02 * rng.normal(size=(len(dates), 4)))).T
    columns = {
        "brl_usd": np.exp((0.5 * prices + 0.5 * dollar).cumsum()),
        "inpc": np.exp(prices.cumsum()),
        "unemp_pme": 5 + rng.normal(0, 0.3, len(dates)),
        "selic": 50 * (prices + rate),
        "spread": 5 * spread,
    }
    return pd.DataFrame(columns, dates)


@pytest.mark.slow
def test_an_unknown_date_and_an_outlier_are_found_reported_and_found_again(command):
    data, date = simulate(0, 90, shock_ratio=4.0, break_at=35, wild={70: 40.0})
    data[["a", "b"]].to_csv("series.csv")
    flags = ["--break", "unknown", "--outliers", "unknown", "--lags", 1, "--no-sensitivity", "--no-checks"]
    status, out, _ = command("compare", "series.csv", *flags, *QUICK)
    assert status == 0
    found = summary()["break_date"]
    assert abs(pd.Period(found["mode"]).ordinal - pd.Period(date).ordinal) <= 2
    assert sum(found["probability"].values()) == pytest.approx(1)
    assert out.startswith(f"There is strong evidence of a break, most probably in {found['mode']}.")
    assert re.search("taken for outliers, with a variance of their own: .*2005-11", out)
    assert summary()["models"][summary()["best"]]["outliers"]["2005-11"]["a"] > 0.99
    assert pd.read_csv("results/break_dates.csv").groupby("model")["probability"].sum().tolist() == pytest.approx(
        [1] * 3
    )
    assert "Probability of a break" in Path("results/figures/data.svg").read_text(encoding="utf-8")
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    assert summary("again") == summary()


@pytest.mark.slow
def test_with_no_break_no_date_is_headlined_and_several_are_counted(command):
    simulate(3, 70)[0][["a"]].to_csv("series.csv")
    status, out, _ = command(
        "compare", "series.csv", "--break", "unknown,unknown", "--lags", 1, "--lang", "pt", *NORMAL, *QUICK
    )
    assert status == 0
    assert "uma quebra em data desconhecida" in out.splitlines()[0]
    counts = summary()["break_count"]
    assert list(counts) == ["0", "1", "2"] and counts["0"]["probability"] > 0.5
    assert "sensitivity" not in summary()


@pytest.mark.slow
def test_evaluation_and_sensitivity_reach_the_page_and_the_files(command):
    data, date = simulate(0, 80, shock_ratio=3.0)
    data[["a"]].to_csv("series.csv")
    flags = ["--break", date, "--evaluate", "2005-01", "--window", 50, "--every", 2, "--seed", 4, *NORMAL]
    status, out, _ = command("compare", "series.csv", *flags, *QUICK)
    assert status == 0
    assert "Out of sample, over 10 one-step forecasts from 2005-01" in out
    assert "the evidence holds under all 6 changes" in out
    assert "Diebold-Mariano p-value against “No break”" in page()
    assert pd.read_csv("results/sensitivity.csv")["setting"].nunique() == 4
    expected = evaluate(
        data[["a"]], {"no_break": InterventionVAR()}, score_from="2005-01", window=50, every=2, horizon=2, seed=4
    )
    written = pd.read_csv("results/evaluation.csv").query("model == 'no_break'")
    assert written["crps"].tolist() == pytest.approx(expected.scores.loc["no_break", "crps"].tolist())
    assert set(pd.read_csv("results/evaluation_tests.csv")["against"]) == {"no_break", "random_walk", "ar"}

    before = summary()
    status, _, err = command("compare", "series.csv", "--break", date, "--evaluate", "2000-06")
    assert (status, summary()) == (2, before)
    assert "The window that ends in 2000-05 cannot be fitted" in err and "Fitting" not in err


@pytest.mark.parametrize("has_spread", [True, False])
@pytest.mark.slow
def test_the_papers_study_fits_the_models_that_the_data_allow(command, has_spread):
    real_plan_look_alike().drop(columns=[] if has_spread else "spread").to_csv("series.csv")
    Path("study.toml").write_text(
        command("new", "paper-real-plan")[1].replace("tune_from", "starts = 1, tune_from"), encoding="utf-8"
    )
    status, out, err = command("run", "study.toml", "--data", "series.csv", "--draws", 60)
    assert status == 0
    models = summary()["models"]
    assert list(models) == ["R", "C", "C_tuned", "RS", "CS", "CS_tuned"][: 6 if has_spread else 3]
    assert set(pd.read_csv("results/fevd.csv")["model"]) == set(models)
    assert ("'RS', 'CS', 'CS_tuned' cannot be fitted" in err) != has_spread
    assert "Stand-in series: Interest and Prices." in out
    assert f"{models['R']['one_step']['p']['theil_u']:.2f} <small>(0.32)</small>" in page()
    assert "(−1.358)" in page()
    assert list(models["R"]["price_level_test"]) == ["1992-01", "1994-07"]
    if not has_spread:
        assert command("run", "results/study.toml", "--out", "again")[0] == 0
        assert summary("again")["models"] == models


@pytest.mark.slow
def test_the_real_plan_study_takes_its_series_from_the_services(command, monkeypatch):
    data = real_plan_look_alike().to_timestamp()
    of_the_day = data["brl_usd"] * np.select([data.index < "1993-08", data.index < "1994-07"], [2_750_000, 2750], 1)
    study = command("new", "real-plan")[1].replace('score_from = "1995-07"', 'score_from = "1997-05"\ndraws = 50')
    Path("study.toml").write_text(study, encoding="utf-8")
    with patched_in(monkeypatch) as server:
        server.script = [(200, [{"data": f"{day:%d/%m/%Y}", "valor": str(value)} for day, value in of_the_day.items()])]
        for code, column in {"PRECOS12_INPC12": "inpc", "PME12_TDA12": "unemp_pme", "BM12_TJOVER12": "selic"}.items():
            server.script.append((200, ipeadata_document(code, data[column])))
        status, out, err = command("run", "study.toml", "--no-sensitivity", *QUICK)
    assert status == 0, err
    assert "An optional source was left out. Cannot get ipeadata:DIESP12_GIRO12" in err
    assert "Selic stands in" in err and out.startswith("There is strong evidence of a break in 1994-07.")
    forecast = pd.read_csv("results/evaluation_forecasts.csv").query("variable == 'c'")
    assert forecast["actual"].to_numpy() == pytest.approx(np.log(data["brl_usd"]["1997-05-01"]))
    assert "sgs:3698" in load_series("results/data.csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"unemp_pme / 100"', '"jobless / 100"', "none of the definitions of 'u'"),
        ('"log(brl_usd)"', '"lgo(brl_usd)"', "lgo"),
        ("[published.models.C]", "[published.models.D]", "Unknown model 'D' in [published]"),
        ("matrix.j = { c = -0.042", "matrix.j = { x = -0.042", "Unknown variable 'x'"),
        ('variables = ["c", "j", "u", "p"]', 'variables = ["c", "k"]', "Unknown variable 'k' in [models.R]"),
        ("shares.p.10", "shares.p.ten", "whole number"),
    ],
)
def test_slips_in_such_a_study_are_named(command, old, new, message):
    real_plan_look_alike().to_csv("series.csv")
    Path("study.toml").write_text(command("new", "paper-real-plan")[1].replace(old, new), encoding="utf-8")
    status, _, err = command("run", "study.toml", "--data", "series.csv")
    assert status == 2 and message in err


@pytest.mark.slow
def test_a_given_date_is_not_passed_off_as_found(command):
    simulate(0, 100, shock_ratio=4.0, break_at=75)[0][["a"]].to_csv("series.csv")
    status, out, _ = command("compare", "series.csv", "--break", "2001-06,unknown", "--no-sensitivity", *NORMAL, *QUICK)
    assert status == 0
    assert "2001-06, as given" in out.splitlines()[0] and "most probably" not in out.splitlines()[0]
    assert re.search(r"further break, the evidence is: strong .* most probably be in 2006-0[3-6]", out)


@pytest.mark.slow
def test_rival_dates_dates_in_one_regime_and_an_idle_evaluation_are_told_as_such(command):
    simulate(0, 100, shock_ratio=4.0, break_at=90)[0][["a"]].to_csv("series.csv")
    models = {"early": '["2007-05"]', "late": '["2007-07"]', "none": "[]"}
    study = "".join(f'[models.{name}]\nkind = "intervention"\nbreaks = {dates}\n' for name, dates in models.items())
    study += '[output]\ndates = ["2001-01", "2002-01"]\nsensitivity = false\nchecks = false\n'
    study += '[evaluation]\nscore_from = "2006-01"\nevery = 50\n'
    Path("study.toml").write_text(study, encoding="utf-8")
    status, out, err = command("run", "study.toml", "--data", "series.csv", *QUICK)
    assert status == 0
    assert "a break in 2007-05 or 2007-07." in out and "between regimes" not in out
    assert "fall in one regime" in err and "are the same in every window" in out
