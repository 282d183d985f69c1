"""Brazil's business days: weekdays less national holidays, Carnival and Corpus Christi, when banks close."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

CARNIVAL, EASTER, CORPUS_CHRISTI = "Carnival", "Good Friday", "Corpus Christi"
_FIRST_YEAR, _LAST_YEAR = 1890, 2100  # those that the library knows


def are_business_days(days: pd.PeriodIndex) -> np.ndarray:
    return np.is_busday(days.asi8.astype("datetime64[D]"), holidays=_holidays_of(days))


def business_days(periods: pd.PeriodIndex) -> np.ndarray:
    """How many each period has."""
    return np.busday_count(*_edges(periods), holidays=_holidays_of(periods))


def days_around(holiday: str, offsets: range, periods: pd.PeriodIndex) -> np.ndarray:
    """The share of the days at those `offsets` from a moving holiday that falls in each period."""
    firsts = np.array([_holidays(year)[holiday][0] for year in _years(periods)], "datetime64[D]")
    days = np.add.outer(firsts, np.array(offsets)).ravel()
    start, end = _edges(periods)
    return (np.searchsorted(days, end) - np.searchsorted(days, start)) / len(offsets)


def _edges(periods: pd.PeriodIndex) -> tuple[np.ndarray, np.ndarray]:
    start, end = (own.asfreq("D", how="start").asi8.astype("datetime64[D]") for own in (periods, periods + 1))
    return start, end


def _years(periods: pd.PeriodIndex) -> range:
    return range(max(periods.min().year - 1, _FIRST_YEAR), min(periods.max().year + 1, _LAST_YEAR) + 1)


def _holidays_of(periods: pd.PeriodIndex) -> list[np.datetime64]:
    return [day for year in _years(periods) for days in _holidays(year).values() for day in days]


@cache
def _holidays(year: int) -> dict[str, list[np.datetime64]]:
    from holidays import country_holidays

    by_name: dict[str, list[np.datetime64]] = {}
    for category in ("public", "optional"):
        calendar = country_holidays("BR", years=year, categories=(category,), language="en_US")
        for day in sorted(calendar):
            for name in calendar.get_list(day):
                if category == "public" or name in (CARNIVAL, CORPUS_CHRISTI):
                    by_name.setdefault(name, []).append(np.datetime64(day))
    return by_name
