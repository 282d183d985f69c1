"""Daily series that skip weekends and holidays. Models count their lags and horizons in the days that remain."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .business_days import are_business_days
from .periods import frequency_code

_FRIDAY = 4
# Carnival with its weekend and Ash Wednesday is five days. A longer silence is a gap in the data.
_LONGEST_CLOSURE = 6


def are_trading_days(dates: pd.PeriodIndex) -> bool:
    return frequency_code(dates) == "D" and len(dates) > 5 and dates.day_of_week.max() <= _FRIDAY


def open_days(has_value: pd.Series) -> np.ndarray:
    """Which of consecutive dates belong to the calendar: all, unless those with a value are trading days."""
    if not are_trading_days(has_value.index[has_value]):
        return np.ones(len(has_value), bool)
    silence = (~has_value).groupby(has_value.cumsum()).transform("sum")
    is_after_the_data = np.arange(len(has_value)) > np.flatnonzero(has_value)[-1]
    return np.asarray(
        (has_value | (silence > _LONGEST_CLOSURE) | is_after_the_data) & (has_value.index.day_of_week <= _FRIDAY)
    )


def following(calendar: pd.PeriodIndex, steps: int) -> pd.PeriodIndex:
    """The dates after those of `calendar`. Future holidays are not known."""
    if not are_trading_days(calendar):
        return pd.period_range(calendar[-1] + 1, periods=steps)
    dates = pd.period_range(calendar[-1] + 1, periods=steps * 7 // 5 + 3)
    return dates[dates.day_of_week <= _FRIDAY][:steps]


def expected_days(x: pd.Series) -> np.ndarray:
    """Every day if `x` has values at most weekends, or else Brazil's business days."""
    days = x.index
    weekend = np.asarray(days.day_of_week >= 5)
    inside = (days >= x.first_valid_index()) & (days <= x.last_valid_index())
    if x[weekend & inside].notna().mean() > 0.5:
        return np.ones(len(days), dtype=bool)
    return are_business_days(days)
