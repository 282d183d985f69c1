"""The default comparison, from the command to its verdict, where the truth is known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from robust_noise import monthly

from brmacro.bvar.noise import effort

pytestmark = pytest.mark.slow
NOISE, AFTER = np.random.default_rng(0).standard_normal(120), np.arange(120) >= 60


@pytest.fixture
def compared(command):
    def run(values, *flags):
        (values if isinstance(values, pd.DataFrame) else monthly(values)).rename_axis("date").add_prefix("y").to_csv(
            "y.csv"
        )
        status, out, err = command("compare", "y.csv", *flags, "--no-sensitivity", "--draws", 200, "--horizon", 4)
        assert status == 0, err
        return out, json.loads(Path("results/summary.json").read_bytes())

    return run


def test_a_lasting_break_at_its_date_is_confirmed_and_drawn(compared, command):
    out, summary = compared(NOISE * 4.0**AFTER, "--break", "2005-01")
    checks = summary["checks"]
    assert out.startswith("There is strong evidence of a break in 2005-01.\n")
    assert summary["models"]["no_break"]["settings"]["noise"] == "robust"
    assert checks["verdict"] == "strong_for" and checks["date"]["probability_near"] > 0.9
    assert {"log_scores", "break_date", "volatility"} <= {path.stem for path in Path("results/figures").iterdir()}
    volatility = pd.read_csv("results/volatility.csv")["estimate"]
    assert volatility[-40:].mean() / volatility[:40].mean() == pytest.approx(4, rel=0.25)
    assert command("run", "results/study.toml", "--out", "again", "--workers", 1)[0] == 0
    assert json.loads(Path("again/summary.json").read_bytes()) == summary

    _, without = compared(NOISE * 4.0**AFTER, "--break", "2005-01", "--drop", "2005", "--no-checks")
    assert "checks" not in without
    dropped = without["break_evidence"]["any"]["log_bayes_factor"]
    assert checks["lasting"]["log_bayes_factor"] == pytest.approx(dropped, abs=0.6)


@pytest.mark.parametrize("noise", ["robust", "normal"])
def test_a_dip_of_four_months_is_no_break(compared, noise):
    out, summary = compared(
        NOISE - np.r_[np.zeros(60), 6, 15, 10, 4, np.zeros(56)], "--break", "2005-01", "--noise", noise
    )
    assert "strong evidence" not in out and summary["checks"]["robust"]["any"]["log_bayes_factor"] < 1
    if noise == "normal":
        assert out.startswith("The evidence for a break does not survive robust noise")
        assert summary["break_evidence"]["any"]["log_bayes_factor"] == pytest.approx(15.9, abs=0.1)


def test_a_wrong_date_is_corrected(compared):
    out, summary = compared(NOISE * 3.0**AFTER, "--break", "2004-01")
    date = summary["checks"]["date"]
    assert "strong evidence" not in out and f"probably not in 2004-01: the data put it around {date['mode']}" in out
    assert "2004-11" <= date["mode"] <= "2005-03" and date["probability_near"] < 0.2


def test_each_of_two_quarterly_dates_is_checked_with_the_other_held(compared):
    values = monthly(NOISE * np.repeat([1, 6, 1], 40)).set_axis(pd.period_range("1990Q1", periods=120, freq="Q"))
    _, summary = compared(values, "--break", "2000Q1,2013Q1")
    right, wrong = summary["checks"]["dates"]
    assert right["probability_near"] > 0.8 and summary["checks"]["date"] == wrong
    assert "2009Q3" <= wrong["mode"] <= "2010Q3"


def test_a_searched_date_is_checked_for_lasting_and_a_recent_one_cannot_be(compared):
    out, summary = compared(NOISE * 5.0**AFTER, "--break", "unknown")
    assert out.startswith(f"There is strong evidence of a break, most probably in {summary['break_date']['mode']}.")
    assert summary["checks"]["date"] is None and summary["checks"]["lasting"]["log_bayes_factor"] > 3
    out, summary = compared((NOISE * 30.0**AFTER)[:70], "--break", "2005-01")
    assert summary["checks"]["lasting"] is None and "Whether it lasts is not known" in out


def test_chains_that_have_not_converged_give_no_verdict(compared, monkeypatch):
    monkeypatch.setattr(effort, "LARGEST_ERROR", 0.0)
    out, summary = compared(NOISE * 4.0**AFTER, "--break", "2005-01")
    assert out.startswith("There is no verdict") and "evidence of" not in out
    assert summary["break_evidence"]["any"]["verdict"] == "not_converged"
    out, summary = compared(NOISE * 4.0**AFTER, "--break", "2005-01", "--noise", "normal")
    assert out.startswith("There is no verdict") and summary["checks"]["verdict"] == "not_converged"


def test_the_demo_runs_without_a_warning_and_reports_pass_through(command):
    status, out, err = command("run", "fuel-prices", "--no-sensitivity")
    assert status == 0 and "Warning" not in err
    assert "The response of Administered prices to a shock to Energy prices, after" in out
