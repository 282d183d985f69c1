import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_dsge import TEXTBOOK, model_of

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
    ours = dsge_run._data(DsgeStudy.with_companion(table), read_model("santos-leon"), shared / "data")
    assert_allclose(ours, pd.read_csv(shared / "reference" / "dsge" / "brazil_observables.csv", index_col=0), atol=2e-6)


def test_a_run_loses_no_earlier_output_that_it_read(command, data):
    assert command("dsge", "solve", "nk.mod", "--periods", 30, "--horizon", 0)[0] == 0
    simulated = Path("results/simulation.csv").read_bytes()
    assert command("dsge", "estimate", "nk.mod", "results/simulation.csv", "--mode-only", "--horizon", 0)[0] == 0
    edited = b"# my note\n" + Path("results/study.toml").read_bytes()
    Path("results/study.toml").write_bytes(edited)
    assert command("run", "results/study.toml")[0] == 0
    assert Path("results/simulation.csv").read_bytes() == simulated
    assert [path.read_bytes() for path in Path("results").glob("*.as-given.*")] == [edited]


def test_options_that_dynare_would_apply_to_the_data_are_named(command, data):
    Path("nk.mod").write_text(
        TEXTBOOK + "estimation(prefilter=1, nobs = 40, presample=0, mh_replic=9);", encoding="utf-8"
    )
    assert "gives estimation 'prefilter', 'nobs', which" in command("dsge", "loglik", "nk.mod", "plain.csv")[2]
