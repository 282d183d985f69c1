import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_dsge import DYNARE, TEXTBOOK, model_of, simulated

from brmacro.dsge import read_model
from brmacro.dsge.model import builtin_models, file_of
from brmacro.report.dsge.meanings import meanings_of
from brmacro.report.frame.language import Language

CYCLES = TEXTBOOK.replace("rho_u*u(-1)", "1.2*u(-1) - 0.8*u(-2)").replace("rho_u, beta_pdf, 0.5, 0.2;", "")


def write(text, length):
    Path("nk.mod").write_text(TEXTBOOK, encoding="utf-8")
    dates = pd.period_range("1980Q1", periods=length, freq="Q", name="date")
    simulated(model_of(text), length).set_axis(dates).to_csv("y.csv")


def test_loglik_follows_a_files_dsge_var(command):
    flags = "--set", "dsge_prior_weight=0.5", "--set", "kappa=0.2"
    status, out, err = command("dsge", "loglik", DYNARE / "dsge_var.mod", *flags)
    assert status == 0 and "not applied" not in err
    assert json.loads(out)["log_likelihood"] == pytest.approx(-368.44144577)


@pytest.mark.parametrize(
    ("name", "variant"), [*((name, None) for name in builtin_models()), ("santos-leon", "extended")]
)
def test_every_parameter_of_a_built_in_model_is_described_in_both_languages(name, variant):
    model = read_model(name, variant=variant)
    en, pt = (meanings_of(model, Language(code, file_of(model).reading.long_names)) for code in ("en", "pt"))
    assert all(en[name] != pt[name] for name in model.parameters.index)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "worst", "best"), [(TEXTBOOK, "var", "dsge"), (CYCLES, "dsge", "var")], ids=["true", "false"]
)
def test_the_table_tells_a_true_model_from_a_false_one(command, truth, worst, best):
    write(truth, 160)
    flags = "--var-lags", 2, "--drop", "1990Q1", "--draws", 200, "--warmup", 150, "--chains", 1, "--horizon", 2
    status, out, err = command("dsge", "estimate", "nk.mod", "y.csv", *flags)
    assert status == 0 and out.startswith("The data "), err
    logs = pd.read_csv("results/model_or_var.csv").set_index("kind")["log_evidence"]
    assert logs.idxmin() == worst and logs[best] > logs[worst] + np.log(20)
    summary = json.loads(Path("results/summary.json").read_bytes())
    assert [own["n_obs"] for own in summary["models"].values()] == [155, 155]
    assert "dsge_prior_weight" in summary["parameters"] and Path("results/irf_var.csv").exists()


@pytest.mark.slow
def test_a_study_with_a_scenario_and_an_evaluation_runs_again(command):
    write(TEXTBOOK, 60)
    study = """
    data = { source = "y.csv", drop = "1985Q1" }
    variables = { x = "detrend(x)", pi = "pi" }
    models.nk = { kind = "dsge", model = "nk.mod", sampler = "mode" }
    models.ols = { kind = "ols", lags = 1 }
    scenarios."<b>calm" = { paths = { pi = [0.1, nan, [-0.1, 0.1]] } }
    evaluation = { score_from = "1994Q1", horizon = 2, draws = 40 }
    output = { horizon = 2, units = "fractions", lang = "pt" }
    """
    Path("study.toml").write_text(study, encoding="utf-8")
    for name, out in (("study.toml", "first"), ("first/study.toml", "second")):
        status, _, err = command("run", name, "--out", out)
        assert status == 0, err
    for name in ("evaluation_forecasts.csv", "forecast.csv", "scenario_difference.csv", "predictive_moments.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(Path("first", name)), pd.read_csv(Path("second", name)))
    assert pd.read_csv("first/evaluation.csv")["model"].unique().tolist() == ["nk", "ols", "random_walk", "ar"]
    calm = pd.read_csv("first/forecast.csv").query("scenario == '<b>calm' and variable == 'pi'")
    assert calm["q95"].iloc[0] == pytest.approx(0.1) and calm["q95"].iloc[2] < 0.1 < calm["q95"].iloc[1]
    assert "<b>calm" not in Path("first/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('models.b = { kind = "dsge", model = "nk.mod", var_lags = 2 }', "explain different dates"),
        ('models.b = { kind = "ols" }', "Add [evaluation]"),
        ("scenarios.s = { paths = { ii = [1] } }", "'ii'"),
    ],
)
def test_what_cannot_be_compared_is_refused_before_any_fit(command, more, message):
    write(TEXTBOOK, 30)
    study = 'data.source = "y.csv"\nmodels.a = { kind = "dsge", model = "nk.mod" }\n' + more
    Path("study.toml").write_text(study, encoding="utf-8")
    status, _, err = command("run", "study.toml")
    assert status and message in err and "Finding the mode" not in err
