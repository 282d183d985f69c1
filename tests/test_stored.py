"""What released versions stored must keep opening. Add a folder for each new format; never rewrite an old one."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.bvar import load_fit
from brmacro.data import Notice, load_series

RUNS = sorted((Path(__file__).parent / "stored").glob("run-*"))


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_saved_fits_give_the_responses_that_were_reported(folder):
    reported = pd.read_csv(folder / "irf.csv")
    for name, rows in reported.groupby("model"):
        fit = load_fit(folder / f"{name}.nc")
        assert_allclose(fit.identify().responses(2).to_frame()[["estimate", "q05"]], rows[["estimate", "q05"]])
        assert fit.forecast(2).to_frame()["estimate"].notna().all()


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_saved_studies_run_to_the_same_evidence(folder, command):
    assert command("run", folder / "study.toml")[0] == 0
    then, now = (pd.read_csv(Path(place, "comparison.csv")) for place in (folder, "results"))
    assert set(then) <= set(now)
    assert_allclose(now["log_evidence"], then["log_evidence"], atol=0.3)


def test_a_cached_download_serves_offline(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored" / "cache-1", tmp_path / "cache")
    monkeypatch.setenv("BRMACRO_CACHE", str(tmp_path / "cache"))
    with pytest.warns(Notice) as notices:
        assert load_series("sgs:7")["sgs:7"].tolist() == [1.5, 2.5, 3.5, 4.5]
    assert any("cached copy" in str(notice.message) for notice in notices)
