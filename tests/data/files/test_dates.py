import pytest


def table(dates, header="Data"):
    return f"{header};x\n" + "".join(f"{date};{row}\n" for row, date in enumerate(dates.split("|")))


def dates_of(read, dates, header="Data", **options):
    """The periods in the order of the file's rows."""
    values = read(table(dates, header), **options)["x"]
    return " ".join(sorted(values, key=values.get))


@pytest.mark.parametrize(
    "written",
    [
        "set/94|out/94|nov/94",
        "Sep-94|Oct-94|Nov-94",
        "set./1994|out./1994|nov./1994",
        "setembro de 1994|outubro de 1994|novembro de 1994",
        "SETEMBRO 1994|OUTUBRO 1994|NOVEMBRO 1994",
        "1994 Sep|1994 Oct|1994 Nov",
        "09/1994|10/1994|11/1994",
        "9/1994|10/1994|11/1994",
        "09.1994|10.1994|11.1994",
        "09/94|10/94|11/94",
        "1994.09|1994.10|1994.11",
        "1994.09|1994.1|1994.11",
        "1994,09|1994,1|1994,11",
        "1994.9|1994.1|1994.11",
        "1994.9|1994.10|1994.11",
        "199409|199410|199411",
        "1994M9|1994M10|1994M11",
        "1994:09|1994:10|1994:11",
        "1994.667|1994.75|1994.833",
        "30/09/1994|31/10/1994|30/11/1994",
        "9/30/1994|10/31/1994|11/30/1994",
        "30.09.94|31.10.94|30.11.94",
        "19940901|19941001|19941101",
        "1-Sep-1994|1-Oct-1994|1-Nov-1994",
        "Sep 1, 1994|Oct 1, 1994|Nov 1, 1994",
        "1º de setembro de 1994|1º de outubro de 1994|1º de novembro de 1994",
        "1994-09-01T00:00:00-03:00|1994-10-01 00:00:00|1994-11-01T00:00:00.000Z",
        "34578|34608|34639",
        "jul-ago-set 1994|ago-set-out 1994|set-out-nov 1994",
        "set/1994|1994-10-01|nov/1994*",
    ],
)
def test_months(read, written):
    assert dates_of(read, written) == "1994-09 1994-10 1994-11"


@pytest.mark.parametrize(
    "written",
    [
        "1994Q3|1994Q4|1995Q1",
        "1994 T3|1994 T4|1995 T1",
        "1994-Q3|1994-Q4|1995-Q1",
        "3º trimestre 1994|4º trimestre 1994|1º trimestre 1995",
        "3° Trim/1994|4° Trim/1994|1° Trim/1995",
        "3rd quarter 1994|4th quarter 1994|1st quarter 1995",
        "3T94|4T94|1T95",
        "Q3 1994|Q4 1994|Q1 1995",
        "1994.III|1994.IV|1995.I",
        "1994.3|1994.4|1995.1",
        "199403|199404|199501",
        "1994.5|1994.75|1995",
        "07/1994|10/1994|01/1995",
        "set/94|dez/94|mar/95",
        "1994-07-01|1994-10-01|1995-01-01",
    ],
)
def test_quarters(read, written):
    assert dates_of(read, written) == "1994Q3 1994Q4 1995Q1"


@pytest.mark.parametrize("written", ["1994|1995|1996", "1994.0|1995.0|1996.0", "01/01/1994|01/01/1995|01/01/1996"])
def test_years(read, written):
    assert dates_of(read, written) == "1994 1995 1996"


def test_consecutive_days_across_a_month_end_are_days(read):
    assert dates_of(read, "1994-01-31|1994-02-01") == "1994-01-31 1994-02-01"


def test_october_and_january_both_written_point_one(read):
    assert dates_of(read, "1994.9|1994.1|1994.11|1994.12|1995.1|1995.2").split()[1::3] == [
        "1994-10",
        "1995-01",
    ]
    assert "October" in read.notices


def test_two_digit_years_reach_back_before_1969(read):
    assert dates_of(read, "|".join(f"jan/{year % 100:02}" for year in range(1944, 2025)))[:4] == "1944"
    assert "1944 to 2024" in read.notices


@pytest.mark.parametrize("form", ["01/{:02}/{}", "{}/1/{}"])
def test_even_spacing_tells_the_day_from_the_month(read, form):
    written = "|".join(form.format(month, year) for year in (1994, 1995) for month in range(1, 13))
    assert dates_of(read, written).startswith("1994-01 1994-02")
    assert "--date-order" in read.notices


def test_day_and_month_that_stay_ambiguous(read):
    written = "01/02/1994|01/03/1994|01/04/1994|01/05/1994"
    assert "--date-order dmy" in read.refusal(table(written))
    assert dates_of(read, written, date_order="dmy").startswith("1994-02 1994-03")
    assert dates_of(read, written, date_order="mdy").startswith("1994-01-02 1994-01-03")


def test_month_or_quarter_that_stays_ambiguous(read):
    assert "--frequency quarterly" in read.refusal(table("200601|200602"))
    assert dates_of(read, "200601|200602", frequency="quarterly") == "2006Q1 2006Q2"
    assert dates_of(read, "200601|200602", frequency="monthly") == "2006-01 2006-02"
    assert dates_of(read, "200601|200602", header="Trimestre (Código)") == "2006Q1 2006Q2"


def test_frequency_overrides_the_spacing(read):
    written = "2020-02-05|2020-03-18|2020-05-06"
    assert dates_of(read, written) == "2020-02 2020-03 2020-05"
    assert "--frequency daily" in read.notices
    assert dates_of(read, written, frequency="daily") == written.replace("|", " ")
    assert "cannot be a monthly date" in read.refusal(table("1994|1995"), frequency="monthly")


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("1994-11|1994-12|1994-13", "row 4, column A: '1994-13' is not a date"),
        ("1994-02-27|1994-02-28|1994-02-30", "row 4, column A: '1994-02-30' is not a date"),
        ("1994-01|fevreiro 1994|1994-03", "row 3, column A: 'fevreiro 1994' is not a date"),
        ("janiero|1994-02|1994-03", "row 2, column A: 'janiero' is not a date"),
        ("1994-01||1994-03", "row 3, column A: the date is missing"),
        ("1994-01|1994-02|", "row 4, column A: the date is missing"),
        ("1994-01|1994-02|1994-01", "appear more than once: 1994-01"),
        ("13/01/1994|14/01/1994|01/15/1994", "row 4, column A: '01/15/1994' is not a date in the order dmy"),
        ("|".join(f"01/{m:02}/{y}" for y in (1994, 1995) for m in range(1, 13)) + "|01/13/1995", "row 26"),
        ("1994-11|1994-12|1994", "row 4, column A: '1994' is not a month"),
        ("20-10-01|20-11-01|20-12-01|21-01-01|21-02-01", "begin with its year"),
        ("1994 S1|1994 S2", "half-year"),
        ("1994.1|1994.2|1995.1|1995.2", "ambiguous"),
    ],
)
def test_faulty_dates_are_named(read, written, message):
    assert message in read.refusal(table(written))


def test_a_stray_day_among_months_is_noticed(read):
    read(table("1994-01-01|1994-02-01|1994-02-15|1994-03-01|1994-04-01"))
    assert "read as days" in read.notices


def test_a_mistyped_century_is_noticed(read):
    read(table("1994-01|1994-02|2994-03"))
    assert "jump from 1994-02 to 2994-03" in read.notices
