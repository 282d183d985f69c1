import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from brmacro.data import BrmacroError, derive_series, transforms
from brmacro.data.expressions.evaluate import columns_used, evaluate_series, pin_columns
from brmacro.errors import collect_notices

pytestmark = pytest.mark.filterwarnings("ignore::brmacro.data.Notice")
NAN = math.nan
IPCA = "433 - Índice de preços (IPCA) - Var. % mensal"
IPCA_15 = "7478 - Prévia (IPCA-15)"


def series(values, start="1994-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


DATA = {
    "x": series([1, 2, 4, 8, 16, 32]),
    "z": series([3, -1, 0, 2, NAN, 5]),
    "gdp": series([10, 20], "1994Q1", "Q"),
    "R$/US$": series([7] * 9, "1993-10"),
    "=1+1": series([9] * 6),
    IPCA: series([40] * 6),
    IPCA_15: series([30] * 6),
}


def value(text, **options):
    return evaluate_series({"v": text}, DATA, **options)["v"]


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("1 + x * 3 - 8 / x / 2", 5),
        ("-x^2", -4),
        ("x^3^2", 512),
        ("(1 - x)^2 + 2^-x", 1.25),
        ("log(x) / log(2) + abs(z) * sqrt(4)", 3),
        ("diff(x, periods=1)", 1),
        ("R$/US$", 7),
        ("=1+1", 9),
        ("`R$/US$` * 2", 14),
        ("433", 40),
        ("sgs:433", 40),
        ("indice de precos", 40),
        ("`433` - previa", 10),
        ("IPCA-15", 30),
        ("#2", -1),
    ],
)
def test_values(text, second):
    assert value(text).iloc[1] == pytest.approx(second)


def test_the_public_names_are_kept():
    assert set(transforms.__all__) >= set(
        "abs convert_rate deflate detrend diff exp growth hp_cycle lag log pulse rate_to_index "  # noqa: SIM905
        "seasonal_adjust splice sqrt step to_annual to_monthly to_quarterly to_reais".split()
    )


def test_a_column_comes_before_a_variable_of_its_name():
    panel = evaluate_series({"x": "10 * x", "a": "x", "b": "a + 1"}, DATA)
    assert list(panel) == ["x", "a", "b"] and panel.index.name == "date"
    assert panel.iloc[1].tolist() == [20, 2, 3]


@pytest.mark.parametrize("text", ["z^0", "1^abs(z)", "0 * z"])
def test_missing_values_stay_missing(text):
    assert value(text).isna().tolist() == [False] * 4 + [True, False]


def test_frequencies_meet_by_conversion():
    panel = evaluate_series({"v": 'gdp + to_quarterly(x * pulse("1994-02"), "sum") + step("1994Q2")'}, DATA)
    assert panel["v"].tolist() == [12, 21]


def test_a_clash_of_frequencies_shows_an_expression_that_mends_it():
    mended = 'to_quarterly(log(x), "mean")'
    with pytest.raises(BrmacroError) as caught:
        evaluate_series({"a": "log(x)", "b": "gdp"}, DATA)
    assert mended in str(caught.value)
    assert len(evaluate_series({"a": mended, "b": "gdp"}, DATA)) == 2


def test_a_filter_sees_nothing_after_the_end():
    cut = value("hp_cycle(x)", end="1994-05")
    assert_allclose(cut, transforms.hp_cycle(DATA["x"].iloc[:5]))
    assert not np.allclose(cut, value("hp_cycle(x)").iloc[:5])


def test_the_end_is_a_period_of_the_panel():
    assert value('to_quarterly(x, "sum")', end="1994-02").tolist() == [7]
    assert len(value("x", end="1994Q1")) == 3 and len(value("x", end=2000)) == 6
    with pytest.raises(BrmacroError, match="before the data"):
        value("x", end=1990)


def test_a_fault_matters_from_the_first_lag_on():
    assert_allclose(value("log(z)", start="1994-06", lags=2).iloc[:4], [math.log(3), NAN, NAN, math.log(2)])
    with pytest.raises(BrmacroError, match=r"'v' = log\(z\): .* of 0 at 1994-03"):
        value("log(z)", start="1994-06", lags=3)
    assert value("log(z)", end="1994-01").tolist() == [math.log(3)]


def test_a_gap_before_the_sample_shortens_a_filter():
    data = {"y": series([1, -1, 2, 3, 5, 4, 6])}
    with collect_notices() as notices:
        cycle = evaluate_series({"c": "hp_cycle(log(y))"}, data, start="1994-04", lags=1)["c"]
    assert_allclose(cycle, [NAN, NAN, *transforms.hp_cycle(np.log(data["y"].iloc[2:]))])
    assert notices[0].en.startswith("c: The values before the gap at 1994-02")


def test_extra_periods_hold_only_what_is_known_in_advance():
    definitions = {"a": "x", "b": "lag(x)", "c": 'step("1994-03")', "d": 'c * pulse("1994-06")'}
    panel = evaluate_series(definitions, DATA, end="1994-04", extend=2)
    assert_array_equal(panel.loc["1994-05":], [[NAN, 8, 1, 0], [NAN, NAN, 1, 1]])


def test_extra_periods_do_not_change_the_sample():
    assert_array_equal(value("detrend(lag(x))", extend=2), [*value("detrend(lag(x))"), NAN, NAN])


def test_pinned_definitions_give_the_same_panel_from_the_columns_used():
    definitions = {"a": "#6", "b": "log(`#4`) - (a - previa)", "c": 'lag(x,1)*step("1994-03")'}
    used, pinned = columns_used(definitions, DATA), pin_columns(definitions, DATA)
    assert used == ["x", "R$/US$", IPCA, IPCA_15]
    assert pinned == {"a": IPCA, "b": f"log(`R$/US$`) - (a - `{IPCA_15}`)", "c": definitions["c"]}
    saved = pd.DataFrame({name: DATA[name] for name in used})
    assert_frame_equal(derive_series(saved, pinned), evaluate_series(definitions, DATA))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x / z", "divide by 0 at 1994-03"),
        ("z ^ 0.5", "value -1 at 1994-02"),
        ("exp(x * 100)", "overflows.* 800 at 1994-04"),
        ("x + 9^9^9^9", "overflows"),
        ("x * 1e999", "too large"),
        ("lag(x, 1e12)", "from 0 to 10,000"),
        ("lag(x, z)", "not a series"),
        ("lag(x, 1, 2)", r"Write lag\(x, periods=1\)"),
        ("lag(x, period=1)", "Did you mean 'periods'"),
        ("lag(x, periods=1, periods=2)", "twice"),
        ("x(-1)", r"lag\(x, 1\)"),
        ("lgo(x)", "Did you mean 'log'"),
        ("__import__('os')", "Unknown function"),
        ("x.values", "Cannot read"),
        ("to_quarterly(x, mean)", 'like "mean"'),
        ("to_quarterly(x)", r"Write to_quarterly\(x, how"),
        ("x * step(1994-07)", "in quotes"),
        ("log(433)", "between backticks"),
        ("log(IPCA-15)", "could be arithmetic or the column"),
        ('x + "z"', "without quotes"),
        ("x + gdp", r'to_quarterly\(x, "mean"\)'),
        ("gpd", "Did you mean 'gdp'"),
        ("(" * 200 + "x" + ")" * 200, "levels deep"),
    ],
)
def test_faults_are_explained(text, message):
    with pytest.raises(BrmacroError, match=message):
        value(text)


def test_a_later_variable_is_not_mistaken_for_part_of_a_header():
    with pytest.raises(BrmacroError, match="further down"):
        evaluate_series({"a": "2 * previa", "previa": "x"}, DATA)


def test_the_deepest_expression_allowed_is_computed():
    assert value("abs(1 * 0 + " * 48 + "x" + ")" * 48).tolist() == DATA["x"].tolist()
