import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from brmacro.data.files.writing import csv_text, panel_csv

MONTHS = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
DATE_STYLES = {
    "M": [
        str,
        lambda p: f"{MONTHS[p.month - 1]}/{p.year % 100:02}",
        lambda p: f"{p.month:02}/{p.year}",
        lambda p: f"{p.year}.{p.month:02}",
        lambda p: f"{p.year}.{p.month:02}".removesuffix("0"),
        lambda p: f"{p.year}{p.month:02}",
        lambda p: f"01/{p.month:02}/{p.year}",
        lambda p: f"{p.month}/1/{p.year}",
        lambda p: str((p.start_time - pd.Timestamp("1899-12-30")).days),
    ],
    "Q": [
        str,
        lambda p: f"{p.year} T{p.quarter}",
        lambda p: f"{p.quarter}º trimestre {p.year}",
        lambda p: f"{p.year}.{p.quarter}",
        lambda p: f"{p.end_time:%d/%m/%Y}",
    ],
    "Y": [str, lambda p: f"{p.year}-01-01"],
    "D": [
        str,
        lambda p: p.strftime("%d/%m/%Y"),
        lambda p: p.strftime("%m/%d/%Y"),
        lambda p: p.strftime("%Y%m%d"),
    ],
}
NUMBER_STYLES = [
    lambda x: f"{x:.2f}",
    lambda x: f"{x:.2f}".replace(".", ","),
    lambda x: f"{x:,.2f}",
    lambda x: f"{x:,.2f}".translate(str.maketrans(".,", ",.")),
]
NAMES = ["IPCA", "R$/US$", "Preço; médio, em R$", "<b>", "=1+1", 'a "b"', "433 - Índice"]
ANY_NAME = st.text(st.characters(exclude_categories=["Cs", "Cc"], include_characters="\t\r\n"), min_size=1)


def assert_same(series, panel):
    pd.testing.assert_frame_equal(pd.DataFrame(series), panel, check_exact=True, check_column_type=False)


@st.composite
def any_panels(draw):
    names = draw(
        st.lists((ANY_NAME | st.sampled_from(NAMES)).filter("date".__ne__), min_size=1, max_size=3, unique=True)
    )
    start = draw(st.dates(pd.Timestamp("1800").date(), pd.Timestamp("2200").date()))
    frequency = draw(st.sampled_from(["Y", "Q", "M", "W", "W-FRI", "D"]))
    dates = pd.period_range(start, periods=draw(st.integers(1, 6)), freq=frequency, name="date")
    column = st.lists(st.floats(allow_infinity=False), min_size=len(dates), max_size=len(dates))
    return pd.DataFrame({name: draw(column) for name in names}, dates)


def named(*names):
    dates = pd.period_range("1994", periods=4, freq="Y", name="date")
    return pd.DataFrame(dict.fromkeys(names, (1994.0, 1995.0, 1996.0, 1997.0)), dates)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(panel=any_panels())
@example(panel=named("'=1", "\tx", "\rx", "-", "@a", "'a", " a ", "a", "a;b;c;d", "x\ny"))
@example(panel=named("1994-01", "1994-02", "1995", "433"))
@example(panel=named("year", "mes", "code", "value", "total", "obs", "Ano (código)"))
@example(panel=named("jan", "fev", "mar", "abr"))
def test_the_package_reads_its_own_csv_exactly_and_silently(read, panel):
    assert_same(read.series(panel_csv(panel)), panel)
    assert not read.notices


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(data=st.data())
def test_any_convention_reads_back_equal(read, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    frequency = pick(*DATE_STYLES)
    start = data.draw(st.dates(pd.Timestamp("1950").date(), pd.Timestamp("2010").date()))
    dates = pd.period_range(start, periods=26, freq=frequency, name="date")
    names = data.draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    random = np.random.default_rng(data.draw(st.integers(0, 999)))
    values = random.integers(-(size := 10 ** pick(3, 6, 9)), size, (len(dates), len(names))) / 100
    panel = pd.DataFrame(np.where(random.random(values.shape) < 0.1, np.nan, values), dates, names)

    date, number, missing = pick(*DATE_STYLES[frequency]), pick(*NUMBER_STYLES), pick("", "-", "...", "NA")
    rows = [[date(p), *(missing if x != x else number(x) for x in row)] for p, row in zip(dates, panel.to_numpy())]
    rows = [["Data", *names], *rows[:: pick(1, -1)]]
    shape = pick("down", "across", "long")
    if shape == "long":
        stacked = ([row[0], name, cell] for row in rows[1:] for name, cell in zip(names, row[1:]))
        rows = [["Data", "Série", "Valor"], *stacked]
    rows = list(zip(*rows)) if shape == "across" else rows
    margin = pick([], [""])
    rows = [
        *pick([], [["Indicadores, 1994"], []]),
        *([*margin, *row] for row in rows),
        *pick([], [["Fonte: BCB"]]),
    ]
    quoting, ending = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), pick("\n", "\r\n")
    csv.writer(text := io.StringIO(), delimiter=pick(*",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
    series = read.series(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")))
    assert_same(series, panel)


def test_writer_guards_text_and_leaves_numbers():
    table = pd.DataFrame({"=a": ["-x", None, 'p,"q"'], "n": [-1, 2, 3], "x": [-0.1 - 0.2, np.nan, 6.7e-15]}, [7, 8, 9])
    assert csv_text(table) == '\'=a,n,x\n\'-x,-1,-0.30000000000000004\n,2,\n"p,""q""",3,6.7e-15\n'
