"""Dates as users type them in commands and studies: 1994-07, 1994Q3, 1994, or an event's name."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..errors import BrmacroError, listed

Date: TypeAlias = str | int | pd.Period | datetime.date

UNKNOWN = "unknown"
# The day on which each began to apply.
EVENTS = {
    "cruzado": "1986-03-01",
    "bresser": "1987-06-12",
    "verao": "1989-01-15",
    "collor": "1990-03-15",
    "real": "1994-07-01",
    "float": "1999-01-15",
    "pandemic": "2020-03-11",
}

_IN_PORTUGUESE = {"pandemia": "pandemic", "flutuaçao": "float", "flutuacao": "float", "desconhecida": UNKNOWN}
_NAMES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
_EXAMPLES = {"Y": "1994", "Q": "1994Q3", "M": "1994-07", "W": "1994-07-01", "D": "1994-07-01"}
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12}
_COARSE_TO_FINE = "YQMWD"
_WEEKDAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_FORMS = {
    "Y": re.compile(r"\d{4}"),
    "Q": re.compile(r"\d{4}-?Q[1-4]"),
    "M": re.compile(r"\d{4}-\d{1,2}"),
    "D": re.compile(r"\d{4}-\d{2}-\d{2}"),
}


def frequency_code(dates: pd.PeriodIndex | pd.Period) -> str:
    """One of Y, Q, M, W and D."""
    code = dates.freqstr.split("-")[0]
    if code not in _NAMES:
        raise BrmacroError(
            f"The dates have the frequency '{dates.freqstr}'. Use annual, quarterly, monthly, weekly or daily periods."
        )
    return str(code)


def frequency_name(dates: pd.PeriodIndex | pd.Period) -> str:
    return _NAMES[frequency_code(dates)]


def periods_per_year(dates: pd.PeriodIndex) -> int | None:
    """None for weekly and daily dates, whose count varies from year to year."""
    return _PER_YEAR.get(frequency_code(dates))


def periods_in(years: float, dates: pd.PeriodIndex) -> int:
    """How many periods of the calendar make so many years, and at least one."""
    return max(int(years * (periods_per_year(dates) or {"W": 52, "D": 365}[frequency_code(dates)])), 1)


def periods_of(labels: Iterable[object], frequency: object) -> pd.PeriodIndex:
    """From our own labels of dates. Years are read as numbers, since data with no dates count theirs from 1."""
    texts = [str(label) for label in np.asarray(labels)]
    if pd.PeriodIndex([], freq=frequency).freqstr.startswith("Y"):
        return pd.PeriodIndex.from_ordinals(np.array(texts, int) - 1970, freq=frequency, name="date")
    return pd.PeriodIndex(texts, freq=frequency, name="date")


def parse_date(date: Date, what: str = "date") -> pd.Period:
    """The period that `date` spells, at its own frequency."""
    if isinstance(date, pd.Period):
        return date
    if isinstance(date, datetime.date) and not pd.isna(date):
        return pd.Period(date, "D")
    text = EVENTS.get(as_word(date), str(date).strip().upper())
    first, _, last = text.partition("/")
    if _FORMS["D"].fullmatch(first) and _FORMS["D"].fullmatch(last):  # as pandas writes a week
        with suppress(ValueError):
            week = pd.Period(last, f"W-{_WEEKDAYS[pd.Period(last, 'D').day_of_week]}")
            if str(week) == text:
                return week
    for code, form in _FORMS.items():
        if form.fullmatch(text):
            try:
                return pd.Period(text, code)
            except ValueError:
                break
    events = f" Or name an event: {', '.join(EVENTS)}." if text.isalpha() else ""
    raise BrmacroError(f"The {what} '{date}' is not a date. Write it like 1994-07, 1994Q3 or 1994.{events}")


def as_word(date: Date) -> str:
    word = str(date).strip().casefold().replace("ã", "a")
    return _IN_PORTUGUESE.get(word, word)


def to_period(date: Date, dates: pd.PeriodIndex, what: str = "date", edge: str | None = None) -> pd.Period:
    """`date` at the frequency of `dates`.

    A finer date falls in the period that holds it. A coarser one spans several, so it is accepted only as the
    "start" or "end" `edge` of a range.
    """
    period = parse_date(date, what)
    code = frequency_code(dates)
    is_coarser = _COARSE_TO_FINE.index(frequency_code(period)) < _COARSE_TO_FINE.index(code)
    if is_coarser and edge is None:
        raise BrmacroError(
            f"The {what} '{date}' spans several periods of the {_NAMES[code]} data. "
            f"Name one of them, like {_EXAMPLES[code]}."
        )
    return period.asfreq(dates.freq, how=edge or "start")


def covered_by(date: Date, dates: pd.PeriodIndex, what: str) -> pd.PeriodIndex:
    """Those of `dates` that `date` holds, or the one that holds it."""
    first, last = (to_period(date, dates, what, edge=edge) for edge in ("start", "end"))
    return dates[(dates >= first) & (dates <= last)]


def as_dates(dates: Date | Iterable[Date] | None) -> tuple[Date, ...]:
    """None, one date or several, as a tuple."""
    if dates is None:
        return ()
    return tuple(dates) if isinstance(dates, Iterable) and not isinstance(dates, str) else (dates,)


def date_ranges(dates: Iterable[pd.Period], most: int = 100) -> str:
    """The dates, with long runs written as ranges: '1994-01 – 1994-09, 1995-01'."""
    runs: list[list[pd.Period]] = []
    for date in dates:
        if runs and date == runs[-1][1] + 1:
            runs[-1][1] = date
        else:
            runs.append([date, date])
    texts = []
    for first, last in runs:
        if last.ordinal - first.ordinal > 5:
            texts.append(f"{first} – {last}")
        else:
            texts.extend(str(date) for date in pd.period_range(first, last))
    return listed(texts, most)
