"""The three everyday questions, each from a short study: the first page, the files and the workbook."""

import datetime
import html
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from brmacro.bvar import load_fit

SETUP = """
data = { source = "brazil-monthly", drop = ["2020-03", "2020Q2"] }
variables = { y = "100*log(ibc_br)", p = "log(ipca)", selic = "selic", c = "100*log(cambio_ptax)" }
output.draws = 300
"""
MINNESOTA = 'models.bvar = { kind = "minnesota", lags = 6, seasonal = true }\n'
OLS = 'models.plain = { kind = "ols", lags = 3, seasonal = true }\n'
RATIO = 'ratios.pass_through = { shock = "c", response = "p", over = "c" }\n'


@pytest.fixture
def run(command):
    def run_study(text, *flags):
        Path("study.toml").write_text(SETUP + text, encoding="utf-8")
        status, out, err = command("run", "study.toml", *flags)
        assert status == 0, err
        return out.replace("−", "-"), err

    return run_study


def numbers(sentence):
    return [float(text) for text in re.findall(r"-?\d+\.\d+", sentence)]


def read(name):
    return pd.read_csv(f"results/{name}.csv")


def page():
    return Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_named_shock_opens_with_inflation_its_peak_the_puzzle_and_the_prior(run, command):
    out, err = run(MINNESOTA + 'identification.scale.selic = { selic = 1.0 }\noutput.cumulative = ["y"]')
    headline, puzzle, prior = out.splitlines()[:3]
    selic = read("irf").query("shock == 'selic' and response == 'selic'")["estimate"]
    row = read("irf_inflation").query("shock == 'selic' and horizon == 12").iloc[0]
    assert "raises 12-month IPCA inflation" in headline
    assert_allclose(numbers(headline)[:5], [1, selic.max(), *row[["estimate", "q05", "q95"]]], atol=0.051)
    assert "price puzzle" in puzzle and "Price puzzle" in err and "rests on the prior" in prior
    first_page = page().split('id="details"')[0]
    assert (first_page.count("<img"), first_page.count("<table")) == (1, 1)
    assert {"responses.tex", "peaks.tex", "shares_1.tex"} <= {path.name for path in Path("results/tables").iterdir()}

    sums = load_fit("results/bvar.nc").identify().responses(24).draws.sel(response="y").cumsum("horizon") ** 2
    shares = sums.sum("horizon") / sums.sum(["horizon", "shock"])
    assert_allclose(read("fevd_cumulative").query("horizon == 24")["estimate"], shares.mean("draw")[0])

    assert command("run", "results/study.toml", "--out", "again")[1].replace("−", "-").startswith(headline)


@pytest.mark.slow
def test_pass_through_by_least_squares_owes_nothing_to_a_prior(run):
    out, err = run(OLS + RATIO)
    draws = load_fit("results/plain.nc").identify().responses(12).draws.sel(shock="c", horizon=12)
    by_hand = (draws.sel(response="p") / draws.sel(response="c")).quantile([0.05, 0.95])
    ratios = read("ratios")
    assert list(ratios) == ["model", "date", "ratio", "horizon", "estimate", "q05", "q16", "q84", "q95"]
    assert_allclose(ratios.query("horizon == 12")[["q05", "q95"]].iloc[0], by_hand)
    assert out.startswith("Pass-through after 12 months") and "prior" not in err
    assert_allclose(numbers(out.splitlines()[0])[1:], 10_000 * by_hand, atol=0.051)


@pytest.mark.slow
def test_pass_through_across_a_break_from_the_flags(command):
    flags = "--vars cambio_ptax,ipca --log cambio_ptax,ipca --break 2016-06 --noise normal --no-checks --no-sensitivity"
    status, out, err = command(
        "compare", "brazil-monthly", *flags.split(), "--draws=200", "--derived=x=ipca/cambio_ptax"
    )
    assert status == 0 and "taken for the ratio of their responses" in err
    headline, verdict = out.replace("−", "-").splitlines()[:2]
    model = json.loads(Path("results/summary.json").read_text(encoding="utf-8"))["question"]["model"]
    assert model in ("coefficient_break", "full_break") and "break in 2016-06" in verdict
    assert_allclose(
        numbers(headline), 100 * read("ratios").query("model == @model and horizon == 12")["estimate"], atol=0.051
    )
    change = read("ratios_difference").query("model == @model and horizon == 12").iloc[0]
    assert any(f"{change[key]:.0%})" in headline for key in ("probability_positive", "probability_negative"))


@pytest.mark.slow
def test_a_study_with_scenarios_opens_with_their_forecast_and_speaks_portuguese(run):
    study = """
derived = { p12 = "100 * diff(p, 12)", index = "exp(p)" }
scenarios.corte = { paths = { selic = [13.75, 13.5, 13.25] }, shocks = ["selic"] }
scenarios.meta.paths = { p12 = { 2027 = 3.0 } }
ranges.p_12m = [1.5, 4.5]
"""
    out, err = run(MINNESOTA + study, "--lang", "pt", "--horizon", 17)
    assert out.startswith("A projeção de IPCA em 12 meses para dez/2027") and "ago/2026, set/2026" in err
    quoted = read("forecast_in_units").query("variable == 'p_12m' and date == '2027-12'").set_index("scenario")
    assert quoted.loc["meta", "q05"] == pytest.approx(100 * np.expm1(0.03))
    expected = [*quoted.loc["baseline", ["estimate", "q05", "q95"]]]
    assert_allclose(numbers(out.splitlines()[0].replace(",", "."))[:3], expected, atol=0.051)
    chance = read("probabilities").query("scenario == 'baseline' and date == '2027-12'")["outside"].item()
    assert f"probabilidade de {chance:.0%} de ficar fora" in out
    assert set(read("forecast")["variable"]) == {"c", "y", "p", "selic", "p12", "index"}
    assert set(read("irf")["response"]) == {"c", "y", "p", "selic", "p12"}

    text = html.unescape(re.sub(r"<[^>]*>", " ", page().split("</style>")[1]))
    figures = " ".join(
        re.findall(r">([^<]+)</text>", "".join(p.read_text("utf-8") for p in Path().glob("results/*/*.svg")))
    )
    for words in (text, figures, out, err):
        assert not re.findall(
            r"\b(?:the|of|and|with|from|after|months?|n_obs|Fitting)\b|\d{4}-\d\d|\dQ\d|orteio", words
        )

    book = openpyxl.load_workbook("results/tables.xlsx")
    assert book.sheetnames[0] == "comparison" and book.active.title == "Choque IBC-Br"
    header, *rows = book["Projeções"].values
    assert header[:2] == ("Data", "IPCA em 12 meses (%)")
    assert rows[-1][:2] == (datetime.datetime(2027, 12, 1), pytest.approx(expected[0]))
    header, *rows = book["Choque Selic"].values
    prices = read("irf").query("shock == 'selic' and response == 'p'")["estimate"]
    assert_allclose([row[header.index("IPCA (%)")] for row in rows], 100 * prices)


def test_shocks_and_variables_are_picked(run):
    out, _ = run(OLS, "--shocks", "c", "--shown", "y,p_12m")
    assert out.startswith("A shock that moves Dollar") and "IBC-Br" in out.splitlines()[0]
    figure = Path("results/figures/shock_c.svg").read_text(encoding="utf-8")
    assert "12-month IPCA inflation" in figure and "Selic" not in figure


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('ratios.x = { shock = "c", response = "exp(p)", over = "c" }', "not linear"),
        ('ratios.p = { shock = "c", response = "p", over = "c" }', "variable's name"),
        ("ranges.p_12m = [4.5, 1.5]", "lower first"),
        ("derived.x = \"to_annual(p, 'mean')\"", "changes the frequency"),
        ('derived.x = "diff(p, -1)"', "counts backwards"),
        ('output.question = "ratios"', "none is given"),
    ],
)
def test_a_question_that_cannot_be_asked_is_refused_before_fitting(command, text, message):
    Path("study.toml").write_text(SETUP + OLS + text, encoding="utf-8")
    status, _, err = command("run", "study.toml")
    assert status == 2 and message in err and "Fitting" not in err


@pytest.mark.slow
@pytest.mark.parametrize(("shocks", "is_flagged"), [('["selic"]', True), ('["y"]', False)])
def test_a_scenario_by_a_puzzling_shock_says_so_at_once(run, shocks, is_flagged):
    out, _ = run(MINNESOTA + f"scenarios.cut = {{ paths.selic = {{ 2027Q2 = 12.0 }}, shocks = {shocks} }}")
    assert out.startswith("The forecast of") and ("This is a price puzzle" in out) == is_flagged
