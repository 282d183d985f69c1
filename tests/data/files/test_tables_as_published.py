"""Kinds of tables that institutions and programs write, beyond the samples in cases/. All numbers are made up."""

import bz2
import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).parent / "cases"
MONTHS = ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun", "Jul", "Ago", "Set", "Out", "Nov", "Dez"]


def across(labels, dates=("jan/20", "fev/20")):
    rows = [[label.removeprefix("*"), *([] if label[0] == "*" else [n + 0.5] * 2)] for n, label in enumerate(labels)]
    return {"Dados": [["Item", *dates], *rows]}


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["A", " x", " y", " z", "B", " x", " z"], ["A", "A - x", "y", "A - z", "B", "B - x", "B - z"]),
        (["1. A", "x", "1.1 B", "x"], ["1. A", "1. A - x", "1.1 B", "1.1 B - x"]),
        (["*A", "x", "y", "*B", "x"], ["A - x", "y", "B - x"]),
        (["A", " p", "  x", "B", " p", "  x"], ["A", "A - p", "A - p - x", "B", "B - p", "B - p - x"]),
        (["A", "y", "x", "B", "x"], ["A", "y", "x (1)", "B", "x (2)"]),
        (["x", "x (1)", "x"], ["x (2)", "x (1)", "x (3)"]),
    ],
    ids=["indent", "codes", "headings", "two levels", "no outline", "a number taken"],
)
def test_series_of_one_name_are_told_apart(read, labels, names):
    found = read(across(labels))
    assert list(found) == names
    assert [own["2020-02"] for own in found.values()] == [n + 0.5 for n, x in enumerate(labels) if x[0] != "*"]


def test_units_tell_series_apart(read):
    text = "Country\tSubject\tUnits\t2011\t2012\tEstimates Start After\n"
    text += "Brazil\tGDP\tReais\t1.5\tn/a\t2011\nBrazil\tGDP\tPercent\t2.5\t--\t2011\n\nIMF, World Economic Outlook\n"
    assert read(text) == {"Reais - GDP": {"2011": 1.5}, "Percent - GDP": {"2011": 2.5}}


@pytest.mark.parametrize("turn", [False, True])
def test_totals_among_the_dates_are_skipped(read, turn):
    dates = ["2018", "2019", "2019 T4", "out/2019", "nov/2019", "dez/2019", "2020", "jan/2020", "fev/2020"]
    rows = [["Data", "a"], *([date, f"{n},5"] for n, date in enumerate(dates))]
    found = read("".join(";".join(row) + "\n" for row in (zip(*rows) if turn else rows)))
    assert found == {"a": {"2019-10": 3.5, "2019-11": 4.5, "2019-12": 5.5, "2020-01": 7.5, "2020-02": 8.5}}
    assert "2018, 2019, 2019 T4, 2020" in read.notices


def test_totals_under_a_year_written_once_are_skipped(read):
    text = ";2019;;;2020\n;Nov;Dez;Ano;Jan\na;1,5;2,5;4,0;3,5\n"
    assert read(text) == {"a": {"2019-11": 1.5, "2019-12": 2.5, "2020-01": 3.5}}


def test_a_year_in_the_place_of_a_month_is_a_slip(read):
    text = "date,a\n2020-01,1\n2020-02,2\n2020-03,3\n2020,4\n2020-05,5\n2020-06,6\n"
    assert "row 5, column A: '2020' is not a month" in read.refusal(text)


def test_a_mistyped_last_date_across_is_not_skipped(read):
    assert "column D" in read.refusal("Item;jan/20;fev/20;março/2O\na;1,5;2,5;3,5\n")


def test_a_mistyped_first_date_is_not_taken_for_settings(read):
    assert "row 2" in read.refusal("date,a\njaneiro,5\n2020-02,6\n2020-03,7\n")


def test_a_page_may_end_within_a_year(read):
    header = "ANO;MÊS;ÍNDICE;VARIAÇÃO\n;;;3\n;;;MESES\n"
    found = read(f"{header}2019;NOV;1,5;2\n(continua)\n{header};DEZ;2,5;3\n2020;JAN;3,5;4\n")
    assert found["ÍNDICE"] == {"2019-11": 1.5, "2019-12": 2.5, "2020-01": 3.5}


def test_days_by_months_of_several_years(read):
    def year(number, cells):
        return f"BOLSA - {number}\nDia;{';'.join(MONTHS)}\n\n{cells}\nMÍNIMO;0,5;0,5\n"

    text = year(2019, "2;1,5;\n28;2,5;3,5") + year(2020, "3;4,5;5,5")
    days = ["2019-01-02", "2019-01-28", "2019-02-28", "2020-01-03", "2020-02-03"]
    assert read(text, frequency="daily") == {"BOLSA": dict(zip(days, [1.5, 2.5, 3.5, 4.5, 5.5]))}
    assert "no title gives their year" in read.refusal(text.partition("\n")[2])
    assert "row 5, column A: '2B' is not a date" in read.refusal(year(2019, "2;1,5;\n2B;2,5;3,5"))
    assert "not a date of the calendar" in read.refusal(year(2019, "30;1,5;2,5"))


def test_a_series_that_r_prints_in_blocks(read):
    text = """> x
         Jan     Feb     Mar     Apr     May     Jun     Jul
2011                                                        
2012 1003.25 1004.25      NA 1006.25                        
         Aug     Sep     Oct     Nov     Dec
2011                         1001.25 1002.25
2012                                        
"""  # noqa: W291
    months = ["2011-11", "2011-12", "2012-01", "2012-02", "2012-04"]
    assert read(text) == {"value": dict(zip(months, [1001.25, 1002.25, 1003.25, 1004.25, 1006.25]))}


def test_an_empty_cell_among_aligned_columns_keeps_the_others_in_place(read):
    text = "date       a     b\n1994-12        3.5\n1995-01  2.5   4.5\n"
    assert read(text) == {"a": {"1995-01": 2.5}, "b": {"1994-12": 3.5, "1995-01": 4.5}}


def test_days_without_marks_that_lost_their_zero(read):
    assert read({"x": [["Data", "a"], [9052011, 1.5], [10052011, 2.5], [13052011, 3.5]]}) == {
        "a": {"2011-05-09": 1.5, "2011-05-10": 2.5, "2011-05-13": 3.5}
    }


def test_quoted_points_beside_dotted_dates_are_asked_about(read):
    text = '"Datum","Zuletzt"\n"18.03.2011","57.851"\n"17.03.2011","58.298"\n'
    assert "--decimal" in read.refusal(text)
    assert read(text, decimal=",")["Zuletzt"]["2011-03-18"] == 57851


@pytest.mark.parametrize("gap", ["Não disponível", "não disp.", "NAO DISP 1/", "sem dados", "Not available", "s/i"])
def test_a_gap_in_words(read, gap):
    assert read(f"Data;a\n01/2020;1,5\n02/2020;{gap}\n") == {"a": {"2020-01": 1.5}}
    assert gap in read.notices


@pytest.mark.parametrize(("version", "unit", "step"), [(114, "tm", "MS"), (117, "tq", "QS"), (118, "td", "B")])
def test_stata(read, version, unit, step):
    days = pd.date_range("2020-01-01", periods=5, freq=step)
    table = pd.DataFrame({"t": days, "a": np.float32([4.63, np.nan, 1, 2, 3]), "b": np.int8(7)})
    table.to_stata(file := io.BytesIO(), convert_dates={"t": unit}, version=version, write_index=False)
    found = read(file.getvalue())
    assert list(found["a"].values()) == [4.63, 1, 2, 3]
    assert list(found["b"]) == list(days.to_period(step[0].replace("B", "D")).astype(str))
    assert "Stata file is damaged" in read.refusal(file.getvalue()[:150])


def test_gretl(read):
    text = (CASES / "program_b.gdt").read_text(encoding="utf-8")
    monthly = text.replace('"4" startobs="2014:1"', '"12" startobs="2014:11"').replace("4.81", "NA")
    assert next(iter(read(monthly)["ipca"].items())) == ("2014-12", 4.6)
    weekdays = text.replace('"4" startobs="2014:1"', '"5" startobs="2014-01-03"')
    assert list(read(bz2.compress(weekdays.encode()))["ipca"])[:2] == ["2014-01-03", "2014-01-06"]
    entities = text.replace("<gretldata", '<!DOCTYPE gretldata [<!ENTITY a "aaaa">]>\n<gretldata')
    assert "gretl file is damaged" in read.refusal(entities)


@pytest.mark.parametrize(
    ("content", "program"),
    [
        ((CASES / "name_format_a.rds").read_bytes(), "R"),
        (bz2.compress(b"RDX3\nX\n\0\0\0\3"), "R"),
        ((CASES / "name_format_b.mat").read_bytes(), "MATLAB"),
        (b"New MicroTSP Workfile\0\0", "EViews"),
        (pickle.dumps({"a": 1}), "Python"),
    ],
    ids=["rds", "RData", "mat", "wf1", "pickle"],
)
def test_other_programs_are_named(read, content, program):
    assert f"a format of {program} that is not read. Export it there as CSV" in read.refusal(content)
