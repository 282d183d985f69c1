import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_dsge import DYNARE, TEXTBOOK, model_of, simulated

from brmacro.cli.study import dsge_run
from brmacro.cli.study.dsge_study import DsgeStudy
from brmacro.cli.study.reading import read_study
from brmacro.dsge import load_fit, read_model


@pytest.fixture
def data(command):
    Path("nk.mod").write_text(TEXTBOOK, encoding="utf-8")
    table = model_of(TEXTBOOK).solve().simulate(40)[["pi", "x", "i"]].reset_index(drop=True)
    table.iloc[7, 0] = np.nan
    table.to_csv("plain.csv", index=False)
    return table


def test_loglik_reads_data_however_they_were_saved(command, data):
    data.to_csv("indexed.csv")
    data.assign(t=range(1, 41))[["t", *data]].to_csv(
        "brazilian.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    data.set_axis(pd.period_range("1999Q1", periods=40, freq="Q", name="date"))[::-1].to_csv("dated.csv")
    data.to_excel("book.xlsx", index=False, startrow=2)
    model = model_of(TEXTBOOK, kappa=0.3, sd_u=0.25)
    for name in ("plain.csv", "indexed.csv", "brazilian.csv", "dated.csv", "book.xlsx"):
        status, out, err = command("dsge", "loglik", "nk.mod", name, "--set", "kappa=0.3", "--set", "sd_u=.25")
        assert status == 0, err
        expected = {"determinate": True, "log_likelihood": model.log_likelihood(data), "log_prior": model.log_prior()}
        assert json.loads(out) == pytest.approx(expected)
    status, out, _ = command("dsge", "loglik", "nk.mod", "plain.csv", "--set", "phi=0.5", "--set", "rho_v=-1")
    assert (status, json.loads(out)) == (0, {"determinate": False, "log_likelihood": None, "log_prior": None})


def test_an_estimate_writes_its_files_and_runs_again(command, data):
    status, _, err = command("dsge", "estimate", "nk.mod", "plain.csv", "--mode-only", "--horizon", 3, "--lang", "pt")
    assert status == 0, err
    summary = json.loads(Path("results/summary.json").read_text(encoding="utf-8"))
    assert summary["parameters"] == summary["models"]["nk"]["parameters"]
    assert summary["parameters"]["kappa"]["mean"] is None and summary["models"]["nk"]["n_obs"] == 40
    assert load_fit("results/nk.nc").log_posterior_at_mode == summary["log_posterior_at_mode"]
    history = pd.read_csv("results/historical.csv").pivot_table("estimate", "date", "variable", "sum")
    assert_allclose(history, data[["pi", "x"]], atol=1e-12)
    forecast = pd.read_csv("results/forecast.csv")
    assert list(forecast)[:5] == ["model", "scenario", "date", "variable", "estimate"] and forecast["date"].max() == 43
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    assert Path("again/irf.csv").read_bytes() == Path("results/irf.csv").read_bytes()


@pytest.mark.slow
def test_endo_is_solved_with_its_variants(command):
    status, _, err = command(
        "dsge", "solve", "endo", "--set", "phi=0.5", "--set", "b3=0.4", "--horizon", 2, "--periods", 5
    )
    assert status == 0, err
    irf, variants, sweeps = (pd.read_csv(f"results/{name}.csv") for name in ("irf", "irf_variants", "sweeps"))
    assert list(irf) == ["model", "date", "shock", "response", "horizon", "estimate", "q05", "q16", "q84", "q95"]
    assert_allclose(
        irf["estimate"], read_model("endo", values={"phi": 0.5, "b3": 0.4}).solve().responses(2).to_frame()["estimate"]
    )
    full = read_model("endo", variant="full", values={"b3": 0.4}).solve().responses(0).to_frame()["estimate"]
    assert_allclose(variants.query("variant == 'full' and horizon == 0")["estimate"], full, atol=1e-12)
    assert_allclose(sweeps.query("sweep == 'full' and percent == 100")["estimate"], full, atol=1e-12)
    assert pd.read_csv("results/simulation.csv").shape == (5, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nk.mod --set phi=0.5", "many stable solutions"),
        ("solve nk.mod --set phi", "Write NAME=VALUE"),
        ("solve nk.mod --set phi=1,5", "with a decimal point"),
        ("solve nk.mod --variant x", "no macro is called 'variant'"),
        ("solve nk.mod --command 2", "there is no command 2"),
        ("solve santos-leao", "Did you mean 'santos-leon'"),
        ("loglik nk.mod plain.csv --observables x,v", "no column for the observable 'v'"),
        ("loglik nk.mod plain.csv --observables x,pi,i", "the likelihood is singular"),
        ("loglik nk.mod holed.csv", "row 3.*may or may not be a period"),
        ("estimate nk.mod", "has no data of its own"),
        ("estimate endo plain.csv", "names no observables"),
        ("estimate nk.mod plain.csv --draws 3", "'draws' is 3"),
        ("estimate nk.mod plain.csv --sampler mh", "'sampler'"),
        ("estimate nk.mod plain.csv --out .", "was not written by brmacro"),
    ],
)
def test_bad_input(command, data, arguments, message):
    Path("holed.csv").write_text("x,pi\n0.1,0.2\n,\n0.3,0.1\n", encoding="utf-8")
    status, out, err = command("dsge", *arguments.split())
    assert (status, out) == (2, "") and not Path("results").exists()
    assert pd.Series([" ".join(err.split())]).str.contains(message).item(), err


@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_the_papers_study_makes_the_reference_observables(shared):
    table = read_study("paper-open-economy")[0]
    table["data"]["source"] = "open_economy_quarterly.csv"
    study = DsgeStudy.with_companion(table)
    ours = dsge_run.read_data(study, read_model("santos-leon"), shared / "data").table[
        study.data.start : study.data.end
    ]
    assert_allclose(ours, pd.read_csv(shared / "reference" / "dsge" / "brazil_observables.csv", index_col=0), atol=2e-6)


@pytest.mark.slow
def test_a_run_loses_no_earlier_output_that_it_read(command, data):
    assert command("dsge", "solve", "nk.mod", "--periods", 30, "--horizon", 0)[0] == 0
    before = Path("results/simulation.csv").read_bytes()
    assert command("dsge", "estimate", "nk.mod", "results/simulation.csv", "--mode-only", "--horizon", 0)[0] == 0
    edited = b"# my note\n" + Path("results/study.toml").read_bytes()
    Path("results/study.toml").write_bytes(edited)
    assert command("run", "results/study.toml")[0] == 0
    assert Path("results/simulation.csv").read_bytes() == before
    assert [path.read_bytes() for path in Path("results").glob("*.as-given.*")] == [edited]


def test_the_datafile_and_its_rows_come_from_the_file(command):
    def log_likelihood(*arguments):
        status, out, err = command("dsge", "loglik", *arguments)
        assert status == 0, err
        return json.loads(out)["log_likelihood"]

    assert log_likelihood(DYNARE / "sample.mod") == pytest.approx(-268.70824411, abs=1e-6)
    Path("all.mod").write_text((DYNARE / "sample.mod").read_text(encoding="utf-8").split("estimation(")[0], "utf-8")
    rows = "--start", 9, "--end", 88
    assert log_likelihood("all.mod", DYNARE / "sample_data.csv", *rows) == pytest.approx(-283.81076410, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rows"), [("rbc_levels", ["--start", 5]), ("demeaned", []), ("trend", ["--end", 60])])
def test_a_run_with_options_applies_them_once_when_it_is_repeated(command, name, rows):
    status, _, err = command("dsge", "estimate", DYNARE / f"{name}.mod", *rows, "--mode-only", "--horizon", 2)
    assert status == 0, err
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    for table in ("parameters", "forecast", "slices"):
        assert Path(f"again/{table}.csv").read_bytes() == Path(f"results/{table}.csv").read_bytes()
    fit, forecast = load_fit(f"results/{name}.nc"), pd.read_csv("results/forecast.csv")
    assert_allclose(fit.forecast(2).to_frame()["estimate"], forecast["estimate"])
    assert_allclose(fit.history().draws[0].sum("source"), fit.data)


def test_a_foreseen_path_is_written_even_with_no_shocks_or_steady_state(command):
    text = "var k; model; k = 1.1*k(-1)^0.5 + k(-1); end; initval; k = 1; end; simul(periods=3);"
    Path("growth.mod").write_text(text, encoding="utf-8")
    status, out, err = command("dsge", "solve", "growth.mod")
    assert status == 0, err
    paths = pd.read_csv("results/paths.csv")
    assert list(paths) == ["model", "variable", "period", "estimate"] and "perfect foresight" in out
    assert_allclose(paths["estimate"][:3], [1, 2.1, 2.1 + 1.1 * 2.1**0.5])
    assert not Path("results/irf.csv").exists()


@pytest.mark.slow
def test_a_solved_model_runs_again_without_the_files_that_it_includes(command):
    Path("part.inc").write_text("model; log(y) = rho*log(y(-1)) + 1 + e; end;", encoding="utf-8")
    text = 'var y; varexo e; parameters rho; rho = 0.5;\n@#include "part.inc"\ninitval; y = 5; end;'
    Path("m.mod").write_text(text + "shocks; var e = 1; end; stoch_simul; rho = 0; stoch_simul;", encoding="utf-8")
    status, _, err = command("dsge", "solve", "m.mod", "--command", 2, "--horizon", 1)
    assert status == 0 and "asks for order 2" in Path("results/report.html").read_text(encoding="utf-8"), err
    Path("part.inc").unlink()
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    steady = pd.read_csv("again/steady_state.csv")
    assert list(steady) == ["model", "variable", "estimate"] and steady["estimate"].item() == pytest.approx(np.e)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
def test_larger_shocks_are_not_taken_for_a_new_rule(command):
    text = TEXTBOOK.replace("varobs x pi;", "varobs x i;") + "estimated_params; phi, 1.5, 1, 9, gamma_pdf, 2, 0.7; end;"
    Path("rule.mod").write_text(text, encoding="utf-8")
    louder = model_of(text).with_breaks(61, "shock_sizes").with_values({"sd_v_2": 1.5, "sd_u_2": 0.6})
    simulated(louder, 120).set_axis(pd.period_range("1996Q3", periods=120, freq="Q", name="date")).to_csv("y.csv")
    flags = "--break", "2011-08", "--changes", "phi", "--draws", 600, "--warmup", 400, "--chains", 2, "--horizon", 2
    status, out, err = command("dsge", "estimate", "rule.mod", "y.csv", *flags)
    assert status == 0 and out.startswith("There is strong evidence of a break in 2011-08."), err
    summary = json.loads(Path("results/summary.json").read_bytes())
    assert set(summary["models"]) == {"no_break", "break", "variance_break", "full_break"}
    assert summary["break_evidence"]["variances"]["verdict"] == "strong_for"
    assert summary["break_evidence"]["coefficients"]["log_bayes_factor"] < np.log(3)
    assert "phi_2" in summary["models"]["break"]["parameters"]
    irf, gaps = (pd.read_csv(f"results/{name}.csv").query("model == 'break'") for name in ("irf", "irf_difference"))
    assert irf["date"].unique().tolist() == ["2011Q2", "2026Q2"] and list(gaps)[:3] == ["model", "date", "baseline"]
