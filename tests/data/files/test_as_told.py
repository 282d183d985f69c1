from pathlib import Path

import pytest

from brmacro.data import BrmacroError, load_series

TWO_DATES = (
    "Relatório\nData;Ref;a\nUnidade;;%\n2020-03-10;2020-01;1,5\n2020-04-09;2020-02;2,5\n2020-05-08;2020-03;3,5\n"
)


@pytest.mark.parametrize("column", ["ref", "B", "2", "#2"])
def test_the_column_of_dates(read, column):
    assert list(read(TWO_DATES)["a"]) == ["2020-03", "2020-04", "2020-05"]
    assert read(TWO_DATES, date_column=column) == {"a": {"2020-01": 1.5, "2020-02": 2.5, "2020-03": 3.5}}


def test_the_columns_of_year_and_month(read):
    text = "p,y,a\n11,2019,1.5\n12,2019,2.5\n"
    assert read(text, date_column="y,p") == {"a": {"2019-11": 1.5, "2019-12": 2.5}}


def test_the_header_row(read):
    text = "Data;IPCA;IGP\n;433;189\n01/2020;1,5;2,5\n"
    assert list(read(text, header_row=1)) == ["IPCA", "IGP"]
    assert list(read(text, header_row=2)) == ["433", "189"]
    assert read("x;1,5;9\nItem;jan/20;fev/20\na;1,5;2,5\n", header_row=2) == {"a": {"2020-01": 1.5, "2020-02": 2.5}}


@pytest.mark.parametrize(
    "text",
    [
        "x\nNA\n1,5\n2,5\n",
        '"","x"\n"1",NA\n"2",1.5\n"3",2.5\n',
        "Título\n\nx;obs\n-;\n1,5;revisto\n2,5;\n\nFonte: IBGE",
    ],
)
def test_a_first_date(read, text):
    assert read(text, first_date="2019Q4") == {"x": {"2020Q1": 1.5, "2020Q2": 2.5}}


def test_a_first_date_leaves_rising_counts_and_a_files_own_dates(read):
    assert read('"","x"\n"1",170\n"2",176\n', first_date="2019") == {"x": {"2019": 170, "2020": 176}}
    assert list(read("date,x\n2001,1\n2002,2\n", first_date="2019")["x"]) == ["2001", "2002"]
    assert "was not used" in read.notices


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a\n1.5\n2.5\n", {}, "--first-date"),
        ("a\n1.5\n\n2.5\n", {"first_date": "2020-01"}, "row 3, column A: this row has no numbers"),
        ("a\n1.5\n2.5\n", {"first_date": "2020-01-02"}, "days cannot be counted"),
        (TWO_DATES, {"date_column": "Dta"}, "Did you mean 'Data'"),
        (TWO_DATES, {"date_column": "C"}, "no dates under 'C'"),
        (TWO_DATES, {"header_row": 40}, "row 40 is empty"),
    ],
)
def test_options_that_do_not_fit(read, text, options, message):
    assert message in read.refusal(text, **options)


def test_options_that_make_no_sense():
    for options in ({"header_row": 0}, {"header_row": "2"}, {"date_column": "A", "first_date": "2020"}):
        with pytest.raises(BrmacroError, match="The option"):
            load_series("brazil-monthly", **options)


def test_data_show_says_where_everything_is(command):
    Path("x.csv").write_text(TWO_DATES, encoding="utf-8")
    out = command("data", "show", "x.csv", "--date-column", "Ref", "--header-row", 2)[1]
    assert "dates are in column B, rows 4–6. The names are in column C, row 2. The values are in column C" in out
    assert "skipped: 'Data'" in out and "skipped: 3 ('Unidade')" in out


def test_a_report_records_how_its_file_was_read(command):
    load_series("brazil-monthly")[["selic"]][:40].to_csv("x.csv", index=False)
    assert command("fit", "x.csv", "--model", "ols", "--first-date", "2001-01", "--draws", 100)[0] == 0
    page = Path("results/report.html").read_text(encoding="utf-8")
    assert "x.csv: The names are in column A, row 1. The values are in column A, rows 2–41." in page
    assert "Options given: first_date" in page
    assert command("run", "results/study.toml", "--out", "again")[0] == 0
