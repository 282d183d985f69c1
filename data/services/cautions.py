"""What a reply does not say about itself: periods still under way, a retired series, an old currency."""

from __future__ import annotations

import datetime

import pandas as pd

from ...errors import BrmacroError, Notice, listed, notify
from ...translation import translated
from ..periods import frequency_code, frequency_name
from .catalogue import Entry

_DAYS_UNTIL_RETIRED = 365
# Annual accounts come out some two years late.
_DAYS_UNTIL_RETIRED_IF_ANNUAL = 3 * 365
_FIRST_DAY_OF_THE_REAL = pd.Period("1994-07-01")


def finished_periods(x: pd.Series, today: datetime.date) -> pd.Series:
    """`x` without the period under way on `today`, whose value is partial, and without later ones."""
    current = pd.Period(today, "D").asfreq(x.index.freq)
    is_finished = x.index <= current if frequency_code(x.index) == "D" else x.index < current
    if len(dropped := x[~is_finished].dropna().index):
        dates = listed(dropped, 3)
        notify(translated("download.unfinished_dates", dates=dates))
    return x[is_finished]


def check_span(series: dict[str, pd.Series], today: datetime.date) -> None:
    ends = [last for x in series.values() if (last := x.last_valid_index()) is not None]
    if not ends:
        raise BrmacroError("The reply holds no value for a finished period. Check the code.")
    last = max(ends, key=lambda end: end.asfreq("D", how="end"))
    silence = pd.Period(today, "D").ordinal - last.asfreq("D", how="end").ordinal
    if silence > (_DAYS_UNTIL_RETIRED_IF_ANNUAL if frequency_code(last) == "Y" else _DAYS_UNTIL_RETIRED):
        notify(translated("download.retired", last=last))


def check_against(entry: Entry, x: pd.Series) -> None:
    if not entry.verified:
        notify(translated("download.unverified", code=entry.code, description=entry.description))
    if entry.caution:
        notify(Notice(*entry.caution))
    if entry.frequency not in ("", frequency_name(x.index)):
        notify(translated("download.other_frequency", frequency=entry.frequency))
    if entry.currency_of_the_day and x[x.index < _FIRST_DAY_OF_THE_REAL.asfreq(x.index.freq)].notna().any():
        notify(translated("download.old_currencies"))
