"""What released versions stored must keep opening. Add folders for each new format; never rewrite an old one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro import bvar, dsge, sfc
from brmacro.bvar.kinds import MODELS, SCHEMES
from brmacro.cli.study.reading import read_study
from brmacro.cli.study.var_study import Study
from brmacro.data import Notice, load_series

STORED = Path(__file__).parent / "stored"
pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")


def each(kind):
    return pytest.mark.parametrize("folder", sorted(STORED.glob(f"{kind}-*")), ids=lambda folder: folder.name)


def evidences(folder):
    models = json.loads(Path(folder, "summary.json").read_bytes())["models"]
    return pd.DataFrame(models).T[["log_evidence", "log_evidence_se"]].astype(float)


def test_every_kind_is_stored():
    studies = [Study.from_table(read_study(str(path))[0]) for path in STORED.glob("var-*/study.toml")]
    assert {model.kind for study in studies for model in study.models.values()} == set(MODELS)
    assert {scheme.kind for study in studies for scheme in study.schemes} == set(SCHEMES)


@each("var")
def test_saved_vars_give_the_responses_that_were_reported(folder):
    for name, rows in pd.read_csv(folder / "irf.csv").groupby("model"):
        fit = bvar.load_fit(folder / f"{name}.nc")
        responses = fit.identify(dates=rows["date"].unique()).responses(1).derive({"gap": "a - b"}).to_frame()
        assert_allclose(responses[["estimate", "q05"]], rows[["estimate", "q05"]], atol=1e-9)
        assert fit.model.kind == "local_projection" or fit.forecast(2).to_frame()["estimate"].notna().all()


def test_a_saved_var_keeps_its_units():
    folder = STORED / "var-1-units"
    then = pd.read_csv(folder / "forecast_in_units.csv").query("scenario == 'baseline'").set_index("variable")
    now = bvar.load_fit(folder / "constant.nc").forecast(1).in_units().to_frame().set_index("variable")
    assert set(now.index) == {"a_level", "b_12m", "b_1m"}
    assert ((now["estimate"] - then["estimate"]).abs() < (then["q84"] - then["q16"]) / 2).all()


@each("dsge")
def test_saved_dsges_give_the_responses_that_were_reported(folder):
    for name, rows in pd.read_csv(folder / "irf.csv").groupby("model"):
        fit = dsge.load_fit(folder / f"{name}.nc")
        responses = fit.solution.responses(1).to_frame()
        assert_allclose(responses[["estimate", "q05"]], rows[["estimate", "q05"]], atol=1e-9)
        assert fit.forecast(2).to_frame()["estimate"].notna().all()
        assert fit.slices()["log_posterior"].max() == pytest.approx(fit.log_posterior_at_mode)


def test_a_dsge_saved_with_priors_of_the_users_own_keeps_them():
    fit, then = dsge.load_fit(STORED / "own-priors-1" / "fit.nc"), STORED / "own-priors-1" / "parameters.csv"
    pd.testing.assert_frame_equal(fit.parameters, pd.read_csv(then, index_col=0))
    assert fit.forecast(2).to_frame()["estimate"].notna().all()


@pytest.mark.slow
@each("[vd]*")
def test_saved_studies_run_to_the_same_evidence(folder, command):
    status, _, err = command("run", folder / "study.toml")
    assert status == 0, err
    then, now = evidences(folder), evidences("results")
    assert then.isna().equals(now.isna())
    assert not ((now - then)["log_evidence"].abs() > 4 * (then + now)["log_evidence_se"] + 1e-6).any()
    for name, columns in json.loads((folder / "columns.json").read_bytes()).items():
        assert set(columns) <= set(pd.read_csv(Path("results", name)))


@each("sfc")
def test_saved_stock_flow_models_give_the_same_path(folder):
    path = pd.read_csv(folder / "path.csv", index_col="t")
    assert_allclose(sfc.read_model(folder / "as-run.sfc").simulate(len(path))[list(path)], path, rtol=1e-9, atol=1e-9)


def test_a_study_that_says_how_to_read_its_file_gives_the_same_forecast(command):
    assert command("run", STORED / "reading-1" / "study.toml")[0] == 0
    then, now = (pd.read_csv(Path(folder, "forecast.csv")) for folder in (STORED / "reading-1", "results"))
    assert now["date"].tolist() == then["date"].tolist() == ["2020-01"] * 2
    assert_allclose(now["estimate"], then["estimate"], rtol=1e-6)


def test_a_cached_survey_serves_offline(tmp_path, monkeypatch):
    shutil.copytree(STORED / "cache-1-focus", tmp_path / "cache")
    monkeypatch.setenv("BRMACRO_CACHE", str(tmp_path / "cache"))
    assert load_series("focus:IPCA/annual/+1").iloc[:, 0].tolist() == [3.5, 3.75]


def test_a_cached_download_serves_offline(tmp_path, monkeypatch):
    shutil.copytree(STORED / "cache-1", tmp_path / "cache")
    monkeypatch.setenv("BRMACRO_CACHE", str(tmp_path / "cache"))
    with pytest.warns(Notice) as notices:
        assert load_series("sgs:7")["sgs:7"].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert any("cached copy" in str(notice.message) for notice in notices)
