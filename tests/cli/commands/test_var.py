import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from simulated import simulate

from brmacro.bvar import InterventionVAR, load_fit

DATA, BREAK = simulate(0, 120, jump=1.0, shock_ratio=2.0)
BANDS = ["estimate", "q05", "q16", "q84", "q95"]
FOUR = ["no_break", "variance_break", "coefficient_break", "full_break"]
QUICK = ["--draws", 100, "--horizon", 4]
ONCE = "--no-sensitivity"


def summary(folder="results"):
    return json.loads(Path(folder, "summary.json").read_text(encoding="utf-8"))


def test_compare_writes_what_the_interface_promises_and_can_be_run_again(command):
    DATA.assign(a=np.exp(DATA["a"]), unused=0.0).to_csv("series.csv")
    flags = ["--vars", "b,a", "--log", "a", "--start", "2000-06", "--drop", "2005-01,2005-02", "--seed", 5]
    flags += ["--noise", "normal", "--no-checks"]
    status, out, err = command("compare", "series.csv", "--break", BREAK, *flags, *QUICK, "--derived", "gap=a-b")
    assert status == 0
    assert out.startswith("There is strong evidence of a break in 2005-01.")
    assert "Fitting full_break" in err

    first = summary()
    assert (first["format"], first["seed"], list(first["models"])) == (1, 5, FOUR)
    fit = InterventionVAR(breaks=[BREAK]).fit(
        DATA[["b", "a"]], start="2000-06", drop=["2005-01", "2005-02"], draws=100, seed=5
    )
    assert first["models"]["full_break"]["n_obs"] == 113
    assert first["models"]["full_break"]["log_evidence"] == pytest.approx(fit.log_evidence, abs=1e-8)

    irf, fevd, forecast = (pd.read_csv(f"results/{name}.csv") for name in ("irf", "fevd", "forecast"))
    assert list(irf) == list(fevd) == ["model", "date", "shock", "response", "horizon", *BANDS]
    assert list(forecast) == ["model", "scenario", "date", "variable", *BANDS]
    assert irf.groupby("model")["date"].unique().map(list)[["no_break", "full_break"]].tolist() == [
        ["2009-12"],
        ["2004-12", "2009-12"],
    ]
    expected = fit.identify().responses(4).derive({"gap": "a - b"}).to_frame()
    assert_allclose(irf.query("model == 'full_break'")[BANDS], expected[BANDS], atol=1e-8)
    assert_allclose(fevd.groupby(["model", "date", "response", "horizon"])["estimate"].sum(), 1)
    reloaded = load_fit("results/full_break.nc").forecast(4).derive({"gap": "a - b"}).to_frame()
    assert_allclose(forecast.query("model == 'full_break'")[BANDS], reloaded[BANDS])
    assert (set(forecast["scenario"]), forecast["date"].min()) == ({"baseline"}, "2010-01")

    Path("series.csv").unlink()
    assert command("run", "results/study.toml", "--out", "again", "--workers", 1)[0] == 0
    for name in ("irf.csv", "fevd.csv", "forecast.csv", "study.toml", "data.csv", "summary.json"):
        assert Path("again", name).read_bytes() == Path("results", name).read_bytes()


@pytest.mark.slow
def test_a_later_run_replaces_the_earlier_runs_files_and_no_others(command):
    DATA.to_csv("series.csv")
    assert command("fit", "series.csv", "--vars", "a", "--break", BREAK, *QUICK)[0] == 0
    Path("results/mine.nc").write_text("mine")
    assert command("fit", "series.csv", "--vars", "a,b", "--model", "ols", "--draws", 50, "--horizon", 0)[0] == 0
    assert sorted(path.name for path in Path("results").glob("*.nc")) == ["mine.nc", "ols.nc"]
    assert not list(Path("results").rglob("*difference*"))
    assert summary()["models"]["ols"]["log_evidence"] is None


@pytest.mark.slow
def test_exogenous_series_reach_the_forecasts_and_missing_values_are_named(command):
    DATA.to_csv("series.csv")
    flags = ["--model", "ols", "--exogenous", "c,pulse('2003-01', '2003-03')", "--end", "2009-10"]
    assert command("fit", "series.csv", *flags, *QUICK)[0] == 0
    forecast = pd.read_csv("results/forecast.csv")
    assert (set(forecast["date"]), set(forecast["variable"])) == ({"2009-11", "2009-12"}, {"a", "b"})
    assert "future values to the data: 'c': 2010-01, 2010-02." in " ".join(summary()["warnings"])
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    assert Path("again/forecast.csv").read_bytes() == Path("results/forecast.csv").read_bytes()


@pytest.mark.slow
def test_a_gap_and_odd_names_pass_through_a_run_and_its_repetition(command):
    data = DATA.set_axis(["R$/US$", "<b>, [red]", "=1+1"], axis=1)
    data.loc["2003-05", "=1+1"] = np.nan
    data.to_csv("series.csv")
    status, out, err = command("fit", "series.csv", "--vars", 'R$/US$,"<b>, [red]",=1+1', "--log", "R$/US$", *QUICK)
    assert status == 0
    assert "<b>, [red]" in out
    assert "2003-05, 2003-06, 2003-07" in err
    assert "2003-05, 2003-06, 2003-07" in Path("results/report.html").read_text(encoding="utf-8")
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    assert summary("again") == summary()


@pytest.mark.slow
def test_the_template_runs_as_it_stands_and_with_its_comments_lifted(command):
    template = command("new")[1]
    of_another_scheme = re.compile(r"# \[identification.signs.*?\n\n", re.DOTALL)
    lines = of_another_scheme.sub("", template).splitlines()
    lifted = [line[2:] if line.startswith("# ") and ("=" in line or "[" in line) else line for line in lines]
    Path("study.toml").write_text(
        "\n".join(lifted).replace('kind = "recursive"', 'kind = "short_run"'), encoding="utf-8"
    )
    assert command("run", "study.toml", *QUICK, ONCE)[0] == 0
    assert summary()["models"]["with_break"]["identification"]["2019-12"]["likelihood_ratio"]["degrees_of_freedom"] == 2
    Path("study.toml").write_text(template, encoding="utf-8")
    assert command("run", "study.toml", "--draws", 20, "--horizon", 0, ONCE)[0] == 0


@pytest.mark.slow
def test_the_pandemic_study_finds_that_coefficients_broke_before_it(command):
    assert "pandemic" in command("list")[1]
    assert command("run", "pandemic", "--draws", 200, ONCE)[0] == 0
    evidence = summary()["break_evidence"]
    assert evidence["coefficients"]["verdict"] == "strong_for"
    assert evidence["variances"]["log_bayes_factor"] < 0
    assert (
        summary()["checks"]["verdict"] in ("elsewhere", "undated") and summary()["checks"]["date"]["mode"] < "2019-09"
    )
    assert any("several solutions" in warning for warning in summary()["warnings"])
    assert not any(own["unsolved_share"] for own in summary()["models"]["full_break"]["identification"].values())


@pytest.mark.slow
def test_the_real_plan_changed_the_variances(command, shared):
    flags = "--vars brl_usd,selic,unemp_pme,inpc --log brl_usd,inpc --break 1994-07 --drop 1994-07,1994-08"
    flags += " --noise normal"
    source = shared / "data" / "real_plan_monthly.csv"
    assert command("compare", source, *flags.split(), "--start", "1992-01", "--end", "1997-05", *QUICK, ONCE)[0] == 0
    assert summary()["models"]["no_break"]["n_obs"] == 63
    assert summary()["break_evidence"]["variances"]["log_bayes_factor"] > 20
    assert summary()["finding"][0].startswith("The evidence for a break survives robust noise.")


def test_help_imports_nothing_heavy():
    program = (
        "import sys\nfrom brmacro.cli.main import main\ntry: main(['compare', '--help'])\nfinally: print(*sys.modules)"
    )
    words = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, encoding="utf-8", check=True
    ).stdout.split()
    assert "typer" in words
    assert not {"numpy", "pandas", "numba", "matplotlib"} & set(words)
