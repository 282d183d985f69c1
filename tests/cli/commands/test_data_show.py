import pandas as pd
import pytest

from brmacro.cli.commands.data_show import show
from brmacro.errors import BrmacroError, Notice


def series(values, start="1994-01", frequency="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=frequency, name="date"), float)


def test_span_gaps_last_values_and_notices(capsys):
    show(
        {"ipca": series([None, 1.5, None, 6.7e-15, 3]), "b": series([None])},
        [Notice("Assumed.", "Suposto.")],
        False,
    )
    assert capsys.readouterr().out == (
        "#1  ipca\n    monthly, 1994-02 to 1994-05, 3 values\n    gaps: 1 (1994-03)\n"
        "    last: 1994-02 = 1.5, 1994-04 = 6.7e-15, 1994-05 = 3\n\n"
        "#2  b\n    monthly, no values\n\nNote: Assumed.\n"
    )


def test_weekends_are_not_gaps(capsys):
    show({"a": series([1, None, None, None, 2], "2024-03-01", "D")}, [], False)
    assert "gaps: 1, weekends aside (2024-03-04)" in capsys.readouterr().out


def test_csv_keeps_notices_out_of_the_table(capsys):
    show({"a": series([0.1 + 0.2, None])}, [Notice("Assumed.", "Suposto.")], True)
    assert capsys.readouterr() == ("date,a\n1994-01,0.30000000000000004\n1994-02,\n", "Note: Assumed.\n")


def test_csv_refuses_mixed_frequencies():
    with pytest.raises(BrmacroError, match="'a' is monthly, 'b' is quarterly"):
        show({"a": series([1]), "b": series([1], frequency="Q")}, [], True)


def test_names_are_neither_markup_nor_escapes(capsys):
    show({"[red]a[/b]\x1b[2J": series([1])}, [Notice("\x1b]0;x\x07", "")], False)
    printed = capsys.readouterr().out
    assert "[red]a[/b]\\x1b[2J" in printed and "\x1b" not in printed
