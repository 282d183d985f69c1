import pytest


def table(*columns, separator=";"):
    rows = zip(*(column.split("|") for column in columns))
    lines = [["Data", *"abc"[: len(columns)]], *([f"1994-{n:02}", *row] for n, row in enumerate(rows, 1))]
    return "".join(separator.join(line) + "\n" for line in lines)


def values(read, *columns, separator=";", **options):
    return list(read(table(*columns, separator=separator), **options)["a"].values())


@pytest.mark.parametrize(
    "written",
    [
        "1234.5|-2",
        "1234,5|-2",
        "1.234,5|-2,0",
        "1,234.5|-2",
        "1 234,5|−2",
        "1\xa0234,5|(2)",
        "1'234.5|2-",
        "R$ 1.234,50|-R$ 2,00",
        "+1,2345E+03|-2e0",
        "1234,5%|-2%",
        " 1234,5 |'-2",
    ],
)
def test_ways_to_write_a_number(read, written):
    assert values(read, written) == [1234.5, -2]


@pytest.mark.parametrize("mark", ["", "-", "..", "...", ".", "X", "NA", "n/d", "NaN", "null", "#N/D", "#DIV/0!"])
def test_missing_marks(read, mark):
    assert values(read, f"1,5|{mark}|-9999") == [1.5, -9999]
    assert (f"'{mark}'" in read.notices) == bool(mark)


def test_one_cell_far_down_settles_the_column(read):
    rows = "".join(f"{1700 + row};1.234\n" for row in range(300))
    assert read(f"ano;a\n{rows}2000;1.234.567\n2001;1.234\n")["a"]["1700"] == 1234
    assert read(f"ano;a\n{rows}2000;0.123\n2001;1.234\n")["a"]["1700"] == 1.234


def test_another_column_settles_the_mark(read):
    assert values(read, "1.234|987", "0,5|1") == [1234, 987]
    assert values(read, "1.234|987", "0.5|1") == [1.234, 987]


@pytest.mark.parametrize(("written", "separator"), [("1.234|987", ";"), ("1,234|5", "\t"), ('"1,234"|5', ",")])
def test_a_mark_that_stays_ambiguous(read, written, separator):
    assert "--decimal" in read.refusal(table(written, separator=separator))
    firsts = {values(read, written, separator=separator, decimal=mark)[0] for mark in ".,"}
    assert firsts == {1234, 1.234}


def test_a_slipped_mark_is_not_read_as_thousands(read):
    assert "row 3, column B: '1.250' in 'a' is ambiguous" in read.refusal(table("1,25|1.250|1,35"))
    assert values(read, "1,25|1.250|1,35", decimal=",") == [1.25, 1250, 1.35]
    assert values(read, "990,5|1.250") == [990.5, 1250]


def test_columns_that_disagree_settle_nothing(read):
    assert "ambiguous" in read.refusal(table("1.234|987", "0,5|1", "0.5|1"))


def test_a_comma_separated_file_has_decimal_points(read):
    assert values(read, "1.234|2.345", separator=",") == [1.234, 2.345]
    assert not read.notices


@pytest.mark.parametrize("cell", ["abc", "1,5 p", "1,2,3", "1.5", "inf", "1e999", "12.34,5", "1 2", "0x10"])
def test_a_bad_cell_is_named(read, cell):
    assert f"row 3, column B: '{cell}' in 'a'" in read.refusal(table(f"1,5|{cell}|2,5"))


def test_the_option_is_held_to(read):
    assert "row 2, column B" in read.refusal(table("1.5|2.5"), decimal=",")


def test_stored_numbers_need_no_mark(read):
    rows = [["Data", "a"], ["1994-01", 1.234], ["1994-02", "2.345,5"]]
    assert list(read({"Plan1": rows})["a"].values()) == [1.234, 2345.5]
