"""Structural models and local projections in study files."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from structural_data import with_shocks

from brmacro.bvar import load_fit

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::brmacro.Notice")]
STUDY = """
data.source = "series.csv"
identification = { names = { b = "policy" }, scale.policy = { b = 1.0 } }
output = { horizon = 4, draws = 200 }

[models.cycle]
kind = "structural"
lags = 1
depends = { a = ["b"], b = ["c"], c = ["a"] }
priors.a.b = { location = 0.5, scale = 2.0 }

[models.restricted]
kind = "structural"
lags = 1
depends = { a = ["b"], b = [], c = ["a"] }

[models.local_projection]
kind = "local_projection"
lags = 1
"""


def test_patterns_are_compared_and_checked_by_local_projections(command):
    with_shocks(1, 300, np.linalg.inv([[1, -0.4, 0], [0, 1, -0.45], [0.4, 0, 1]]))[0].to_csv("series.csv")
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    status, out, err = command("run", "study.toml")
    assert status == 0, err
    assert "The pattern has several solutions, with probabilities of" in out and "left out" not in err
    models = json.loads(Path("results/summary.json").read_bytes())["models"]
    assert models["cycle"]["log_evidence"] - models["restricted"]["log_evidence"] > 3
    (found,) = models["cycle"]["identification"].values()
    assert found["unsolved_share"] == 0 and sum(own["probability"] for own in found["solutions"]) == pytest.approx(1)
    irf, pattern = pd.read_csv("results/irf.csv"), pd.read_csv("results/pattern.csv")
    assert (irf.query("model == 'restricted' and response == 'b' and shock == 'a' and horizon == 0")["q95"] == 0).all()
    assert_allclose(
        pattern.query("model == 'cycle'")["estimate"],
        load_fit("results/cycle.nc").posterior["pattern"].median("draw")[0],
    )
    assert set(irf["model"]) - set(pd.read_csv("results/forecast.csv")["model"]) == {"local_projection"}
    assert "Local projections" in Path("results/figures/shock_policy.svg").read_text(encoding="utf-8")
    assert command("run", "results/study.toml", "--out", "again", "--lang", "pt")[0] == 0
    assert pd.read_csv("again/irf.csv").equals(irf)


def test_local_projections_alone_give_responses_by_regime_and_to_exogenous_series(command):
    data, shocks = with_shocks(2, 240)
    data.assign(x=shocks[0] + np.random.default_rng(0).normal(size=240)).to_csv("series.csv")
    flags = "--model local_projection --lags 1 --break 1810-01 --exogenous x --horizon 6 --draws 100"
    status, _, err = command("fit", "series.csv", *flags.split())
    assert status == 0, err
    assert pd.read_csv("results/irf.csv")["date"].nunique() == 2 and Path("results/irf_difference.csv").exists()
    theirs = load_fit("results/local_projection.nc").exogenous_responses(6).to_frame()
    assert_allclose(pd.read_csv("results/irf_exogenous.csv")["estimate"], theirs["estimate"])

    study = Path("results/study.toml").read_text(encoding="utf-8") + "[scenarios.up]\npaths.a = [1.0]\n"
    Path("results/other.toml").write_text(study, encoding="utf-8")
    status, _, err = command("run", "results/other.toml")
    assert status == 2 and "no forecasts" in err
