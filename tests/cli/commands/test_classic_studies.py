"""The studies in benchmarks/classics, against figures that plain NumPy gave on the same files."""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.bvar import SignRestrictions, load_fit

STUDIES = Path(__file__).resolve().parents[3] / "benchmarks" / "classics"
BAND = ["estimate", "q16", "q84"]
pytestmark = pytest.mark.slow


@pytest.fixture
def run(command, shared):
    def run_study(name):
        study = STUDIES / f"{name}.toml"
        source = tomllib.loads(study.read_text(encoding="utf-8"))["data"]["source"]
        status, _, err = command("run", study, "--data", shared / "data" / "classics" / source)
        assert status == 0, err
        return json.loads(Path("results/summary.json").read_bytes())

    return run_study


def table(name):
    return pd.read_csv(f"results/{name}.csv").set_index(["shock", "response", "horizon"]).sort_index()


def test_kilian(run):
    run("kilian_2009")
    price = table("irf")["estimate"].xs("price", level="response").unstack("shock")
    expected = [[0.441, 0.471, 5.940], [-0.600, 4.331, 6.778]]
    assert_allclose(price.loc[[0, 12], ["supply_cut", "aggregate_demand", "oil_demand"]], expected, atol=6e-4)


def test_blanchard_and_quah(run):
    run("blanchard_quah_1989")
    assert_allclose(table("irf_cumulative").loc["demand", "growth"]["estimate"][[0, 2]], [0.930, 1.308], atol=6e-4)
    level, unemployment = table("fevd_cumulative").loc["demand", "growth"], table("fevd").loc["demand", "unemployment"]
    assert_allclose(level["estimate"][[0, 3, 7, 11, 39]], [0.994, 0.989, 0.825, 0.695, 0.433], atol=6e-4)
    assert_allclose(unemployment["estimate"][[0, 3, 7, 11, 39]], [0.473, 0.767, 0.840, 0.833, 0.825], atol=6e-4)


def test_gertler_and_karadi(run):
    (found,) = run("gertler_karadi_2015")["models"]["ols"]["identification"].values()
    assert found["strength"]["f_statistic"] == pytest.approx(17.50, abs=0.01)
    responses = table("irf").loc["monetary", "estimate"].unstack("response")
    assert_allclose(
        responses.loc[0, ["rate", "premium", "production", "prices"]], [0.247, 0.143, 0.037, -0.041], atol=6e-4
    )
    assert responses.loc[24, "production"] == pytest.approx(-0.526, abs=6e-4)


@pytest.mark.parametrize(
    ("name", "rate", "output"),
    [
        ("uhlig_2005", [0.23, 0.10, 0.35], [0.07, -0.10, 0.23]),
        ("antolin_diaz_rubio_ramirez_2018", [0.38, 0.34, 0.42], [-0.13, -0.22, -0.03]),
    ],
)
def test_signs_with_and_without_a_narrative(run, name, rate, output):
    run(name)
    responses = table("irf").loc["monetary", BAND]
    assert_allclose(responses.loc[[("rate", 0), ("output", 24)]], [rate, output], atol=0.03)


def test_arias_rubio_ramirez_and_waggoner(run):
    run("arias_rubio_ramirez_waggoner_2018")
    shares = table("fevd").loc["optimism", "stock_prices", 40]
    assert_allclose(shares[["q16", "q84"]].astype(float), [0.07, 0.57], atol=0.03)

    scheme = SignRestrictions(signs={"optimism": {"productivity": "0", "stock_prices": "+"}}, data_units=True)
    medians = load_fit("results/ols.nc").identify(scheme).variance_shares(40).draws.median("draw")
    assert_allclose(medians.sel(shock="optimism", horizon=40)[0], [0.10, 0.27, 0.16, 0.19, 0.18], atol=0.03)


def test_the_great_moderation(run):
    summary = run("great_moderation")
    assert summary["break_date"]["mode"] == "1984Q1"
    assert summary["break_evidence"]["any"]["verdict"] == "strong_for"


def test_ramey(run):
    run("ramey_2016")
    production = table("irf").loc["romer", "production"]["estimate"]
    assert production.idxmin() == 12 and production.min() == pytest.approx(-1.53, abs=0.006)
