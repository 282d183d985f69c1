import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from brmacro.data import BrmacroError
from brmacro.data import transforms as tr
from brmacro.errors import collect_notices

NAN = math.nan
BY_HAND = {
    "mean": lambda values: sum(values) / 3,
    "sum": sum,
    "last": lambda values: values[-1],
    "compound": lambda values: 100 * (math.prod(1 + value / 100 for value in values) - 1),
}


def series(values, start="1994-01", freq="M"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), dtype=float)


def weekdays(first, last, without=()):
    days = pd.bdate_range(first, last).difference(pd.to_datetime(list(without)))
    return pd.Series(1.0, days.to_period("D"))


def by_month(x, how="sum", **options):
    with collect_notices() as notices:
        return tr.to_monthly(x, how, **options).tolist(), " ".join(notice.en for notice in notices)


@given(
    st.lists(st.floats(-50, 50) | st.just(NAN), min_size=1, max_size=10),
    st.integers(0, 2),
    st.sampled_from(list(BY_HAND)),
)
def test_quarters_match_a_loop_and_partial_ones_are_empty_and_reported(values, offset, how):
    months = [NAN] * offset + values + [NAN] * (-(offset + len(values)) % 3)
    quarters = [months[first : first + 3] for first in range(0, len(months), 3)]
    expected = [BY_HAND[how](quarter) for quarter in quarters]
    with collect_notices() as notices:
        result = tr.to_quarterly(series(values, f"1994-{offset + 1}"), how)
    assert_allclose(result, expected, atol=1e-10)
    for date, quarter, value in zip(result.index, quarters, expected):
        is_partial = math.isnan(value) and not np.isnan(quarter).all()
        assert any(str(date) in notice.en for notice in notices) == is_partial


def test_quarters_make_years():
    assert tr.to_annual(series([10] * 4, "1994Q1", "Q"), "compound").item() == pytest.approx(46.41)


def test_national_holidays_leave_a_month_whole():
    # New Year, Carnival, and a Good Friday that is the last weekday of March.
    x = weekdays("2024-01-02", "2024-03-28", without=["2024-02-12", "2024-02-13"])
    assert by_month(x) == ([22, 19, 20], "")


def test_a_month_that_lacks_its_last_business_day_is_partial():
    x = weekdays("2024-07-01", "2024-08-29")
    sums, told = by_month(x)
    assert_allclose(sums, [23, NAN])
    assert "Left empty" in told and "2024-08" in told
    sums, told = by_month(x, partial="keep")
    assert sums == [23, 21] and "only part of the period: 2024-08" in told


def test_a_short_silence_is_a_holiday_and_a_long_one_is_a_gap():
    week = pd.bdate_range("2024-08-12", "2024-08-16")
    x = weekdays("2024-07-01", "2024-08-30", without=[pd.Timestamp("2024-07-04"), *week])
    sums, told = by_month(x)
    assert_allclose(sums, [22, NAN])
    assert "taken as holidays: 2024-07-04." in told
    assert by_month(x, "last") == ([1, 1], "")


def test_a_series_with_weekends_needs_every_day():
    assert_allclose(by_month(series(np.ones(61), "2024-07-01", "D"))[0], [31, NAN])


def test_a_week_counts_in_the_month_of_its_thursday():
    sums, _ = by_month(series(np.ones(9), "2024-01-01", "W"))
    assert_allclose(sums, [4, 5, NAN])


def test_coarser_data_are_only_repeated():
    target = series([8, 6], "1999", "Y")
    assert tr.to_quarterly(target, "repeat").tolist() == [8] * 4 + [6] * 4
    with pytest.raises(BrmacroError, match='Use "repeat"'):
        tr.to_quarterly(target, "mean")
    with pytest.raises(BrmacroError, match='Use "mean"'):
        tr.to_annual(series([1, 2]), "repeat")
