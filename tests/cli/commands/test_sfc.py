import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from small_sfc import SIM

from brmacro.sfc import read_model


def test_a_path_is_written_as_simulated(command):
    status, out, err = command(
        "sfc", "simulate", "conflict", "--periods", 10, "--set", "rule=lagged", "--set", "m0=0.86", "--lang", "pt"
    )
    assert status == 0, err
    assert "instável" in out and "não é consistente" in Path("results/report.html").read_text(encoding="utf-8")
    expected = read_model("conflict", values={"rule": "lagged", "m0": 0.86}).simulate(10)
    pd.testing.assert_frame_equal(pd.read_csv("results/path.csv", index_col="t"), expected, check_index_type=False)


def test_a_users_model_takes_shocks_bands_and_a_map(command):
    Path("sim.sfc").write_bytes(SIM.replace("\n", "\r\n").encode("utf-8-sig"))
    assert command("sfc", "shocks", "sim.sfc", "--shock", "G = 25 from 5", "--periods", 150)[0] == 0
    gaps = pd.read_csv("results/experiments.csv").query("variable == 'Y'")["gap"]
    assert (gaps[:4] == 0).all() and gaps.iloc[-1] == pytest.approx(25)
    assert_allclose(pd.read_csv("results/statics.csv", index_col=0).loc["G", "Y"], 110)
    assert command("sfc", "simulate", "sim.sfc", "--vary", "G=uniform(15, 25)", "--periods", 5)[0] == 0
    assert list(pd.read_csv("results/bands.csv"))[:3] == ["t", "variable", "estimate"]
    assert command("sfc", "map", "sim.sfc", "--vary", "G=uniform(10, 20)", "--draws", 50, "--periods", 300)[0] == 0
    assert json.loads(Path("results/summary.json").read_text(encoding="utf-8"))["counts"]["converged"] == 50
    assert not Path("results/bands.csv").exists()


@pytest.mark.slow
def test_the_built_in_reports_set_the_thesis_beside_ours(command):
    status, out, err = command("sfc", "map", "benchmark", "--draws", 5000)
    assert status == 0 and "too slow to settle" in out, err
    assert not pd.read_csv("results/disagreements.csv")["by_simulation"].any()
    assert command("sfc", "shocks", "north-south", "--periods", 10)[0] == 0
    assert "8.27 <small>(6.95)</small>" in Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate benchmrk", "Did you mean 'benchmark'"),
        ("simulate benchmark --set gama=1", "Did you mean 'gamma'"),
        ("simulate benchmark --set gamma=0,2", "with a decimal point"),
        ("simulate conflict --set rule=later", "The rule is current or lagged"),
        ("simulate benchmark --periods 0", "'periods' is 0"),
        ("simulate benchmark --vary a=cauchy(0,1)", "Write uniform(LOW, HIGH)"),
        ("simulate benchmark --draws 100", "--draws is for bands"),
        ("shocks benchmark --shock taxes", "Unknown experiment 'taxes'"),
        ("shocks conflict --shock rule=1", "Unknown parameter 'rule' in the shock"),
        ("map benchmark --tolerance 0", "The tolerance is 0"),
    ],
)
def test_bad_input(command, arguments, message):
    status, out, err = command("sfc", *arguments.split())
    assert (status, out) == (2, "") and not Path("results").exists()
    assert message in " ".join(err.split())
