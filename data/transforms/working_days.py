"""The days on which a daily series is expected to have a value."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

_FIXED_HOLIDAYS = (101, 421, 501, 907, 1012, 1102, 1115, 1225)  # as 100 × month + day
_BLACK_AWARENESS_DAY, _NATIONAL_SINCE = 1120, 2024
_DAYS_FROM_EASTER = (-48, -47, -2, 60)  # Carnival, Good Friday, Corpus Christi


def expected_days(x: pd.Series) -> np.ndarray:
    """Every day if `x` has values at most weekends, or else Brazil's business days."""
    days = x.index
    weekend = np.asarray(days.day_of_week >= 5)
    inside = (days >= x.first_valid_index()) & (days <= x.last_valid_index())
    if x[weekend & inside].notna().mean() > 0.5:
        return np.ones(len(days), dtype=bool)
    return ~weekend & ~_holidays(days)


def _holidays(days: pd.PeriodIndex) -> np.ndarray:
    month_day = np.asarray(100 * days.month + days.day)
    years = [year for year in days.year.unique() if datetime.MINYEAR <= year <= datetime.MAXYEAR]
    easters = [pd.Period(datetime.datetime(year, 1, 1) + pd.offsets.Easter(), "D").ordinal for year in years]
    return (
        np.isin(month_day, _FIXED_HOLIDAYS)
        | ((month_day == _BLACK_AWARENESS_DAY) & (days.year >= _NATIONAL_SINCE))
        | np.isin(days.asi8, np.add.outer(easters, _DAYS_FROM_EASTER))
    )
