"""From the days of one series to its periods."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....errors import listed
from ....translation import translated
from ...panel import MOST_PERIODS, periods_of_days
from ...periods import frequency_code, frequency_name
from ..options import FREQUENCIES, ReadOptions, spelled
from .date_forms import DateColumn, Form

_CODES = {Form.YEAR: "Y", Form.QUARTER: "Q", Form.MONTH: "M", Form.WEEK: "W", Form.DAY: "D"}
_SUSPECT_GAP = np.timedelta64(50 * 365, "D")


def spacing(days: pd.DatetimeIndex) -> pd.PeriodIndex:
    """The periods that `days` stand for. 31 January and 1 February are days, though their months differ."""
    gaps = np.diff(np.sort(days.to_numpy()))
    gaps = gaps[gaps > np.timedelta64(0, "D")]
    if not len(gaps) or (gaps < np.timedelta64(7, "D")).mean() >= 0.5:
        return days.to_period("D")
    return periods_of_days(days)


def to_periods(column: DateColumn, days: np.ndarray, forms: np.ndarray, options: ReadOptions) -> pd.PeriodIndex:
    """The period of each row, all different."""
    stamps = pd.DatetimeIndex(days)
    written = _one_form(column, forms)
    if options.frequency:
        code = FREQUENCIES[options.frequency]
        if list(_CODES.values()).index(code) > list(_CODES).index(written):
            raise column.fault(
                forms == written, f"cannot be a {options.frequency} date. Leave out the option frequency."
            )
        periods = stamps.to_period(code)
    elif written == Form.WEEK:
        periods = stamps.to_period(f"W-{stamps[0].day_name()[:3].upper()}")
    elif written == Form.DAY or (written == Form.MONTH and stamps.nunique() > 2):
        periods = spacing(stamps)
        _note_coarser(column, stamps, periods, written)
        _note_sparse_days(column, periods)
        _note_half_years(column, periods)
    else:
        periods = stamps.to_period(_CODES[written])
    _check_repeats(column, days, periods)
    _check_span(column, days, periods)
    return periods


def _one_form(column: DateColumn, forms: np.ndarray) -> Form:
    counts = np.bincount(forms, minlength=len(Form))
    # A spreadsheet turns some months into their first days and leaves as text those it does not know.
    if counts[Form.MONTH] and counts[Form.MONTH] + counts[Form.DAY] == len(forms):
        return Form.MONTH
    usual = Form(int(counts.argmax()))
    if counts[usual] < len(forms):
        raise column.fault(
            forms != usual,
            f"is not a {usual.name.lower()} like the other dates. Remove the row, or give it its own table.",
        )
    return usual


def _note_coarser(column: DateColumn, stamps: pd.DatetimeIndex, periods: pd.PeriodIndex, written: Form) -> None:
    code = frequency_code(periods)
    is_at_edges = (stamps.day <= 5).all() or (stamps.day >= 25).all()
    if code == _CODES[written] or (written == Form.DAY and (is_at_edges or code == "W")):
        return
    as_written = "daily" if written == Form.DAY else "monthly"
    column.grid.source.note(
        "dates.frequency",
        frequency=translated(f"frequency.{code}"),
        option=spelled("frequency", as_written),
        as_written=as_written,
    )


def _note_sparse_days(column: DateColumn, periods: pd.PeriodIndex) -> None:
    if frequency_code(periods) == "D" and np.ptp(periods.asi8) > 7 * len(periods):
        column.grid.source.note("dates.uneven", option=spelled("frequency", "NAME"))


def _note_half_years(column: DateColumn, periods: pd.PeriodIndex) -> None:
    if frequency_code(periods) == "Q" and len(periods) > 2 and not (np.diff(periods.asi8) % 2).any():
        column.grid.source.note("dates.half_years")


def _check_repeats(column: DateColumn, days: np.ndarray, periods: pd.PeriodIndex) -> None:
    is_repeat = periods.duplicated()
    if not is_repeat.any():
        return
    row = int(is_repeat.argmax())
    earlier = int((periods == periods[row]).argmax())
    remedy = "Keep one row for each date"
    if days[row] != days[earlier]:
        remedy += f", or, if the data are not {frequency_name(periods)}, use {spelled('frequency', 'NAME')}"
    raise column.fault(
        is_repeat,
        f"repeats the date of {column.grid.where(earlier, 0)}. These dates appear more than once: "
        f"{listed(periods[is_repeat].unique()[:1000])}. {remedy}.",
    )


def _check_span(column: DateColumn, days: np.ndarray, periods: pd.PeriodIndex) -> None:
    if np.ptp(periods.asi8) >= MOST_PERIODS:
        raise column.fault(
            days == days.max(),
            f"is over {MOST_PERIODS:,} periods after {periods.min()}, the limit. Check both.",
        )
    gaps = np.diff(ordered := np.sort(days))
    if len(gaps) and gaps.max() > _SUSPECT_GAP:
        before, after = (periods[(days == day).argmax()] for day in ordered[gaps.argmax() :][:2])
        column.grid.source.note("dates.jump", before=before, after=after)
