import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from brmacro.data import derive_series, load_series
from brmacro.data.expressions.parser import Name
from brmacro.data.periods import parse_date
from brmacro.data.units.attachment import measures_of
from brmacro.data.units.measure import Units
from brmacro.data.units.quantities import Quantities
from brmacro.report.frame.language import Language
from brmacro.translation import local_dates

SERIES = load_series("brazil-monthly", "brazil-prices").loc["2013":"2019"]


def units_of(table):
    return Units(measures_of(table, dict(table.items())), "M")


@pytest.mark.parametrize(
    ("text", "multiplier", "unit", "quoted", "same_as"),
    [
        ("100 * log(ipca)", 1, "%", "x_12m", "growth(ipca, 12)"),
        ("log(ipca)", 100, "%", "x_12m", "growth(ipca, 12)"),
        ("log(ipca) * 400 / 4", 1, "%", "x_12m", "growth(ipca, 12)"),
        ("growth(ipca)", 1, "p.p. in the month", "x_12m", "growth(ipca, 12)"),
        ("growth(ipca) / 100", 100, "p.p. in the month", "x_12m", "growth(ipca, 12)"),
        ("1200 * diff(log(ipca))", 1 / 12, "p.p. in the month", "x_12m", "growth(ipca, 12)"),
        ("100 * diff(log(ipca), 12)", 1, "p.p. over 12 months", "x_12m", "growth(ipca, 12)"),
        ("ipca", 1, "index points", "x_12m", "growth(ipca, 12)"),
        ("ipca_livres", 1, "p.p. in the month", "x_12m", "growth(rate_to_index(ipca_livres), 12)"),
        ("log(1 + ipca_livres / 100)", 100, "p.p. in the month", "x_12m", "growth(rate_to_index(ipca_livres), 12)"),
        ("100 * log(ibc_br)", 1, "%", "x_12m", "growth(ibc_br, 12)"),
        ("100 * log(cambio_ptax)", 1, "%", "x_level", "cambio_ptax"),
        ("100 * log(icbr / cambio_ptax)", 1, "%", "x_level", "icbr / cambio_ptax"),
        ("cambio_ptax", 1, "R$/US$", "x", "cambio_ptax"),
        ("selic", 1, "p.p.", "x", "selic"),
        ("selic / 100", 100, "p.p.", "x_level", "selic"),
        ("log(1 + selic / 100)", 100, "p.p.", "x_level", "selic"),
        ("selic - growth(ipca, 12)", 1, "p.p.", "x", "selic - growth(ipca, 12)"),
        ("hp_cycle(log(ibc_br))", 100, "%", "x_level", "100 * hp_cycle(log(ibc_br))"),
        ("selic * ipca", 1, "units of the series", "x", "selic * ipca"),
        ("-100 * log(ipca)", 1, "units of the series", "x", "-100 * log(ipca)"),
    ],
)
def test_a_variable_knows_its_unit_and_the_way_back_to_its_series(text, multiplier, unit, quoted, same_as):
    data = derive_series(SERIES, {"x": text})
    units = units_of(data)
    assert (units["x"].multiplier, Language("en", units=units).change_unit("x")) == (pytest.approx(multiplier), unit)
    quantities = Quantities.of(["x"], units)
    assert quantities.quoted["x"][0] == quoted
    values, _ = quantities.compute(Name(quoted), {"x": data["x"].to_numpy()[None]}, data.index)
    assert_allclose(values[0, 14:], derive_series(SERIES, {"x": same_as})["x"][14:], atol=1e-9)


def test_a_unit_survives_slicing_and_corrections_but_no_arithmetic():
    data = derive_series(SERIES, {"x": "100 * log(ipca)"})
    corrected = data.copy()
    corrected.iloc[5, 0] += 1
    assert [units_of(own)["x"].form for own in (data.loc["2018":], corrected)] == ["log", "log"]
    assert [units_of(own)["x"].form for own in (data / 100, data.diff(), np.exp(data / 100))] == ["level"] * 3


def test_a_files_header_or_its_user_gives_the_unit(tmp_path):
    headers = ["433 - Índice nacional de preços - Var. % mensal", "Taxa Selic - % a.a.", "ipca", "inpc"]
    SERIES[["ipca_livres", "selic", "ipca_servicos", "ipca_nucleo_ma"]].set_axis(headers, axis=1).to_csv(
        tmp_path / "f.csv"
    )
    units = units_of(load_series(tmp_path / "f.csv", units={"inpc": "% a month"}))
    assert [(units[name].form, units[name].unit) for name in headers] == [
        ("growth", ""),
        ("level", "% a year"),
        ("level", ""),  # an index or a rate: the name cannot tell
        ("growth", ""),
    ]


def test_a_rate_that_is_averaged_is_no_longer_compounded():
    forms = [
        units_of(load_series("brazil-prices", convert_to="quarterly", how=how))["ipca_livres"].form
        for how in ("compound", "mean")
    ]
    assert forms == ["growth", "level"]


LEAVES = st.sampled_from(["a", "b", "2", "(a + 3)"])
FORMS = ["({} + {})", "({} * {})", "({} - 0.5 * {})", "({} / exp({} / 9))", "(diff({} + a, 2) + lag(b + {}))"]
FORMS += ["sqrt(abs({}) + abs({}))", "(growth(exp(a / 9), 3) * {} + {})", "(rate_to_index(a) / 100 + {} - {})"]
FORMS += ["(hp_cycle(b, 100) + {} * step('2001-01') + {})"]
EXPRESSIONS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=4
)


@pytest.mark.filterwarnings("ignore::brmacro.Notice")
@given(EXPRESSIONS)
def test_an_expression_by_draw_equals_that_of_each_draws_series(text):
    text, dates = f"a + {text}", pd.period_range("2000-01", periods=20, freq="M")
    values = dict(zip("ab", np.random.default_rng(0).uniform(1, 2, (2, 3, 20))))
    quantities = Quantities.of(["a", "b"], Units(), {"x": text})
    found, _ = quantities.compute(Name("x"), values, dates)
    for draw in range(3):
        series = pd.DataFrame({name: own[draw] for name, own in values.items()}, dates)
        assert_allclose(found[draw], derive_series(series, {"x": text})["x"], rtol=1e-9, atol=1e-12)


def test_dates_and_events_in_portuguese():
    assert local_dates("2026-07, 2026Q3, 1994, 2026-07-31", "pt") == "jul/2026, 3T26, 1994, 31/07/2026"
    assert parse_date("Pandemia") == parse_date("pandemic")
