import pandas as pd
import pytest

from brmacro import BrmacroError
from brmacro.data.periods import parse_date, periods_in


@pytest.mark.parametrize(("frequency", "half"), [("Y", 1), ("Q", 2), ("M", 6), ("W", 26), ("W-FRI", 26), ("D", 182)])
def test_a_period_is_read_back_from_its_own_label(frequency, half):
    dates = pd.period_range("2020-11-10", periods=2, freq=frequency)
    assert parse_date(str(dates[0])) == dates[0] and periods_in(0.5, dates) == half


@pytest.mark.parametrize("text", ["2020-11-09/2020-11-20", "2020-02-25/2020-02-31"])
def test_a_range_that_is_no_week_is_no_date(text):
    with pytest.raises(BrmacroError, match="is not a date"):
        parse_date(text)
