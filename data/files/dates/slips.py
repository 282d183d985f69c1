"""Dates that a program has moved on their way into a file. Each slip is undone only where the whole column shows it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..grid import matches
from ..options import ReadOptions, spelled
from .date_forms import DateColumn, calendar_days

_SPREADSHEET_ORIGIN, _R_ORIGIN = np.datetime64("1899-12-30"), np.datetime64("1970-01-01")
_EVENING = r".*[ T](?:1[89]|2[0-3]):[03]0(?::00(?:[.,]0+)?)?"  # midnight in UTC, on a clock in the Americas
_FEWEST, _FEWEST_DAYS = 3, 15


def counted_days(column: DateColumn, counts: np.ndarray) -> np.ndarray:
    """A spreadsheet counts days from 1899, and R from 1970."""
    usual, in_r = _SPREADSHEET_ORIGIN + counts, _R_ORIGIN + counts
    is_r = _is_a_calendar(in_r) and not _is_a_calendar(usual)
    days = in_r if is_r else usual
    column.grid.source.note("dates.days_from_1970" if is_r else "dates.day_numbers", example=f"{counts[0]} = {days[0]}")
    return days


def without_slips(column: DateColumn, days: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Of a column whose cells are all written as days."""
    if matches(column.text[:1], _EVENING).all() and matches(column.text, _EVENING).all():
        stamps = pd.DatetimeIndex(days)
        are_eves = stamps.is_month_end.all() and stamps.nunique() > 1
        if are_eves or (_are_weekdays(days + 1) and not _are_weekdays(days)):
            column.grid.source.note("dates.eves", example=f"{column.text[0].as_py()} = {days[0] + 1}")
            return days + 1
    first = pd.Timestamp(days[0])
    if first.month == 1 and first.day <= 12 and not options.date_order and options.frequency != "daily":
        stamps = pd.DatetimeIndex(days)
        if (stamps.month == 1).all() and (stamps.day <= 12).all() and stamps.year.nunique() > 1:
            months = calendar_days(stamps.year.to_numpy(), stamps.day.to_numpy(), np.ones(len(days), int))
            steps = np.diff(np.unique(months).astype("datetime64[M]").astype(int))
            if len(steps) >= _FEWEST and np.median(steps) in (1, 3) and (steps == np.median(steps)).mean() > 0.9:
                column.grid.source.note("dates.swapped", option=spelled("frequency", "daily"))
                return months
    return days


def _is_a_calendar(days: np.ndarray) -> bool:
    stamps = pd.DatetimeIndex(np.unique(days))
    is_at_an_edge = len(stamps) >= _FEWEST and (stamps.is_month_start.all() or stamps.is_month_end.all())
    return bool(is_at_an_edge or _are_weekdays(days))


def _are_weekdays(days: np.ndarray) -> bool:
    """Whether they are the days of some working weeks."""
    weekdays = pd.DatetimeIndex(np.unique(days)).day_of_week
    return len(weekdays) >= _FEWEST_DAYS and set(weekdays) == set(range(5))
