import html
import re
from pathlib import Path

import pytest
from small_sfc import SIM, model_of

from brmacro.cli.builtin import companion
from brmacro.report.frame.language import Language
from brmacro.report.sfc.frame import Frame, Presentation
from brmacro.sfc import read_model
from brmacro.sfc.model import builtin_models, file_of

COMMENTED = SIM.replace("theta = 0.2", "theta = 0.2  # tax rate | pt: alíquota")


def presentation_of(name):
    own = companion(name, "sfc")
    own.pop("defaults", None)
    return Presentation.from_table(own, name)


def report(command, *arguments):
    status, _, err = command("sfc", *arguments)
    assert status == 0, err
    return Path("results/report.html").read_text(encoding="utf-8")


def rows_of(page):
    cells = (re.findall(r"<t[dh]\b[^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>(.*?)</tr>", page, re.DOTALL))
    return [[html.unescape(re.sub("<[^>]*>", "", cell)) for cell in row] for row in cells]


def folds_of(page):
    return {
        title: rows_of(body) for title, body in re.findall(r"<summary>(.*?)</summary>(.*?)</details>", page, re.DOTALL)
    }


@pytest.mark.parametrize("name", builtin_models())
def test_a_built_in_model_is_described_in_both_languages(name):
    model, presentation = read_model(name), presentation_of(name)
    english, portuguese = (
        Frame(model, presentation, "simulate", Language(code), {}, []).meanings for code in ("en", "pt")
    )
    assert all(set(meaning) == {"en", "pt"} and all(meaning.values()) for meaning in presentation.meanings.values())
    assert [key for key in model.parameters.index if english.get(key) == portuguese.get(key)] == []
    choices = [macro for macro in file_of(model).macro_names if macro != "n"]  # north-south's n is a loop's own
    assert {*model.variables, *choices} <= english.keys()
    for matrix in file_of(model).sections.matrices:
        assert {*matrix.header, *(row[0] for row in matrix.rows)} - {"", "Sum"} <= presentation.labels.keys()


@pytest.mark.parametrize("name", builtin_models())
def test_a_copy_of_a_built_in_file_says_the_same_of_its_parameters(name):
    model, presentation = read_model(name), presentation_of(name)
    built_in, copied = (Frame(model, own, "simulate", Language("en"), {}, []) for own in (presentation, Presentation()))
    assert all(built_in.meanings[key].endswith(copied.meanings[key]) for key in model.parameters.index)


def test_a_report_of_shocks_shows_meanings_equations_and_matrices(command):
    page = report(command, "shocks", "benchmark", "--shock", "a = 0.06", "--periods", 5, "--warmup", 0)
    rows, folds = rows_of(page), folds_of(page)
    assert ["a", "propensity to consume out of wealth", "0.05"] in rows
    assert "a propensity to consume out of wealth" in [" ".join(row[0].split()) for row in rows]
    assert "changes is a (propensity to consume out of wealth).</p>" in page
    assert "changes is a (propensity to consume out of wealth). <span" in page
    assert re.search(r"raised by 10%, \w+ \([^)]+\) moves", page)
    assert ["C = W − Tw + a · Vh[−1]", "consumption"] in folds["Equations"] and ["D = L + B"] in folds["Equations"]
    assert ["z1 = 1 + ib"] in folds["Reduced system"]
    assert ["Deposits", "D", "", "−D", "", ""] in folds["Balance-sheet matrix"]
    assert ["Wages", "W", "−W", "", "", ""] in folds["Transactions matrix"]
    assert "Parameter & Meaning & Value" in Path("results/tables/specification_1.tex").read_text(encoding="utf-8")


def test_each_region_has_its_meanings_and_matrices_in_portuguese(command):
    page = report(command, "simulate", "north-south", "--periods", 3, "--set", "start=balanced", "--lang", "pt")
    rows, folds = rows_of(page), folds_of(page)
    assert ["a1_S", "Sul: propensão a importar", "0,2"] in rows
    assert ["X_N = im_S", "Norte: exportações"] in folds["Equações"]
    assert folds["Matriz de balanços patrimoniais: Norte"][0][-2:] == ["Exterior", "Soma"]
    assert folds["Matriz de transações: Sul"][1][:3] == ["Consumo", "−C_S", "C_S"]


def test_drawn_parameters_are_explained(command):
    Path("sim.sfc").write_text(COMMENTED, encoding="utf-8")
    drawn = "sim.sfc", "--vary", "theta=uniform(0.2, 0.3)", "--draws", 20
    assert "theta (alíquota)" in report(command, "simulate", *drawn, "--periods", 3, "--lang", "pt")
    rows = rows_of(report(command, "map", *drawn, "--periods", 300))
    assert rows[rows.index(["Parameter", "Meaning", "25%", "50%", "75%"]) + 1][:2] == ["theta", "tax rate"]


def test_a_users_words_stay_text(command):
    text = SIM.replace("G = 20", "G = 20 # <b>a</b> & {b}").replace("Y = C + G", "Y = C + G # <b>c</b>")
    Path("sim.sfc").write_text(text.replace("[flows]", "[flows: <b>/d]").replace("Wages", "<b>e"), encoding="utf-8")
    page = report(command, "shocks", "sim.sfc", "--shock", "G = 25", "--periods", 3)
    assert "<b>" not in page and ["G", "<b>a</b> & {b}", "20"] in rows_of(page)
    assert ["<b>e", "Y", "−Y", ""] in folds_of(page)["Transactions matrix: &lt;b&gt;/d"]


def test_what_a_model_lacks_is_left_out(command):
    Path("bare.sfc").write_text(SIM.partition("[hidden]")[0] + "[flows]\n", encoding="utf-8")
    page = report(command, "simulate", "bare.sfc", "--periods", 3)
    assert ["Parameter", "Value"] in rows_of(page) and "matrix</summary>" not in page
    assert folds_of(page)["Equations"][:2] == [["Equation"], ["Y = C + G"]]


@pytest.mark.parametrize(
    ("lines", "meaning"),
    [
        ("theta = 0.2 #", None),
        ("# taxes\ntheta = 0.2", None),
        ("theta = 0.2 ## |T|/Y", {"en": "|T|/Y", "pt": "|T|/Y"}),
        ("theta = 0.2 # alíquota | en: tax rate", {"en": "tax rate", "pt": "alíquota"}),
        ("theta = 0.2 # pt: alíquota", {"pt": "alíquota"}),
        ("theta = 0.1 +\n0.1 # tax", {"en": "tax", "pt": "tax"}),
    ],
)
def test_a_meaning_is_the_comment_on_its_line(lines, meaning):
    assert file_of(model_of(SIM.replace("theta = 0.2", lines))).sections.meanings.get("theta") == meaning
