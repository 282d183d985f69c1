import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from python_calamine import CalamineWorkbook
from structural_data import with_shocks

from brmacro.report.frame import workbook
from brmacro.report.frame.table import Cell, Table, latex_table

STUDY = """
[data]
source = "series.csv"

[labels]
"=supply" = "Supply & <co>"

[models.plain]
kind = "minnesota"
lags = 1
foreign = ["c"]
scales = [1.0, 2.0, 3.0]

[models.broken]
kind = "intervention"
lags = 1
breaks = ["1806-01"]
jumps = "variances"

[identification]
kind = "sign"
scale."=supply" = { a = 0.5 }
signs."=supply" = { a = "+ at 0..2", b = "-" }
narrative = [{ shock = "=supply", date = "EVENT", sign = "+", dominates = "a" }]

[other_identifications.proxy]
kind = "instrument"
series = "2 * surprise"
variable = "a"
shock = "=supply"

[other_identifications.lasting]
kind = "long_run"

[scenarios.boom]
paths = { a = [3.0] }
shocks = ["=supply"]

[counterfactuals.calm]
without = "=supply"
start = "1810"

[output]
horizon = 4
draws = 100
sensitivity = false
lang = "pt"
"""


@pytest.mark.slow
def test_every_scheme_reaches_the_page_and_the_files_and_runs_again(command):
    data, shocks = with_shocks(0, 144)
    data.assign(surprise=shocks[0][20:]).to_csv("series.csv")
    Path("study.toml").write_text(STUDY.replace("EVENT", str(shocks[0][80:].idxmax())), encoding="utf-8")
    status, out, err = command("run", "study.toml")
    assert status == 0, err
    assert "plain, escalas: a 1, b 2, c 3" in out and "A estatística F do instrumento" in out
    assert "Supply &amp; &lt;co&gt;" in Path("results/report.html").read_text(encoding="utf-8")
    irf, shares, history, others = (
        pd.read_csv(f"results/{name}.csv") for name in ("irf", "fevd", "historical", "irf_other")
    )
    assert set(irf["shock"]) == {"'=supply"} and set(irf["response"]) == {"a", "b", "c"}
    assert_allclose(irf.query("response == 'a' and horizon == 0")["estimate"], 0.5)
    assert_allclose(shares.groupby(["model", "date", "response", "horizon"])["estimate"].sum(), 1)
    assert set(others["identification"]) == {"proxy", "lasting"}
    assert list(history) == ["model", "date", "variable", "source", "estimate"]
    for _, rows in history.groupby("model"):
        assert_allclose(rows.pivot_table("estimate", "date", "variable", "sum"), data[1:], atol=1e-9)
    model = json.loads(Path("results/summary.json").read_text(encoding="utf-8"))["models"]["plain"]
    assert model["prior"]["scales"] == {"a": 1, "b": 2, "c": 3}
    assert 0 < model["identification"]["1811-12"]["acceptance"]["rate"] < 1

    sheets = pd.read_excel("results/tables.xlsx", sheet_name=None, engine="openpyxl")
    files = {path.stem for path in Path("results").glob("*.csv")} - {"data"}
    assert set(list(sheets)[: len(files)]) == files
    assert set(sheets["irf"]["shock"]) == {"=supply"}
    assert_allclose(sheets["historical"]["estimate"], history["estimate"], atol=1e-13)
    assert r"Supply \& \textless{}co\textgreater{}" in Path("results/tables/shares_1.tex").read_text(encoding="utf-8")

    assert command("run", "results/study.toml", "--out", "again")[0] == 0
    for name in ("irf", "irf_other", "counterfactual", "forecast"):
        assert Path(f"again/{name}.csv").read_bytes() == Path(f"results/{name}.csv").read_bytes()


@pytest.mark.slow
def test_a_gap_is_drawn_and_reported(command):
    data = with_shocks(0, 60)[0]
    data.iloc[[20, 58], 1] = np.nan
    data.to_csv("series.csv")
    status, _, err = command(
        "fit", "series.csv", "--model", "minnesota", "--foreign", "c", "--draws", 50, "--horizon", 2
    )
    assert status == 0 and "They are drawn from the model" in err
    history = pd.read_csv("results/historical.csv").pivot_table("estimate", "date", "variable", "sum")
    assert_allclose(history, data[2:], atol=1e-9)


@pytest.mark.slow
def test_the_monetary_policy_study_runs_offline(command):
    status, out, err = command("run", "monetary-policy", "--draws", 100)
    assert status == 0, err
    assert "moves Selic by 1 p.p. at its peak" in out and "“Recursive”" in out
    signs = pd.read_csv("results/irf.csv").query("horizon <= 5 and response == 'prices'")
    assert (signs["q95"] < 0).all()


def test_the_workbook_keeps_numbers_and_text_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    texts = ["=1+1", " <b>&\x01", "_x0041_", "1994-07", None]
    table = pd.DataFrame({"name": texts, "value": [0.1, np.nan, -1e300, np.inf, 5]})
    (path := tmp_path / "tables.xlsx").write_bytes(workbook.workbook({"long": table, "empty": table[:0]}))
    book = CalamineWorkbook.from_path(path)
    assert book.sheet_names == ["long", "long 2", "empty"]
    rows = [row for name in book.sheet_names for row in book.get_sheet_by_name(name).to_python()[1:]]
    assert rows == [["=1+1", 0.1], [" <b>&\x01", ""], ["_x0041_", -1e300], ["1994-07", ""], ["", 5]]
    assert openpyxl.load_workbook(path)["long"]["A2"].data_type == "s"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\input{x} 5% R$ a_b", r"\textbackslash{}input\{x\} 5\% R\$ a\_b"),
        ("−1.5×10⁻⁵ ± δ Σ λ", r"$-$1.5$\times$10$^{-5}$ $\pm$ $\delta$ $\Sigma$ $\lambda$"),
        ("[1]\n\nnão", "{[}1{]}  não"),
    ],
)
def test_latex_keeps_text_as_text(text, expected):
    lines = latex_table(Table("name", text, ["", "x"], [[text, Cell("1", "0–2", marked=True)]])).splitlines()
    assert rf"\caption{{{expected}}}" in lines
    assert expected + r" & \textbf{1} {\scriptsize 0--2} \\" in lines
