"""From a column of written dates to days, deciding from the whole column what no single cell can tell."""

from __future__ import annotations

import datetime

import numpy as np
import pandas as pd

from ....translation import translated
from ..grid import last_marked, matches
from ..options import ReadOptions, spelled
from ..vocabulary import HALF_YEAR, MONTH, QUARTER, says
from .date_forms import DateColumn, DateParts, Form, calendar_days
from .frequencies import spacing
from .slips import counted_days, without_slips

_YEARS_AHEAD = 15
_FEWEST_FOR_A_PATTERN = 4


def read_days(column: DateColumn, parts: DateParts, options: ReadOptions) -> tuple[np.ndarray, np.ndarray]:
    """A day within each row's period, and the `Form` of that period, from YEAR to DAY. Consumes `parts`."""
    form, year, part, day = parts.form, parts.year, parts.part, parts.day
    if (form == Form.HALF_YEAR).any() or says(HALF_YEAR, column.title):
        raise column.fault(
            form == Form.HALF_YEAR,
            "is a half-year, which is not supported. Use annual, quarterly, monthly, weekly or daily data.",
        )
    _add_centuries(column, parts)
    _settle_dotted(column, parts)
    _settle_month_or_quarter(column, parts, options)
    _settle_day_and_month(column, parts, options)

    month = np.select([form == Form.YEAR, form == Form.QUARTER], [1, 3 * part - 2], part)
    days = calendar_days(year, month, np.where(form < Form.WEEK, 1, day))
    is_serial = form == Form.SERIAL
    if is_serial.any():
        days[is_serial], form[is_serial] = counted_days(column, day[is_serial]), Form.DAY
    if np.isnat(days).any():
        raise column.fault(np.isnat(days), "is not a date of the calendar. Correct it.")
    return without_slips(column, days, options) if (form == Form.DAY).all() else days, form


def _add_centuries(column: DateColumn, parts: DateParts) -> None:
    """Two-digit years form the shortest run that they can, centred no later than the near future."""
    is_short = (parts.year < 100) & (parts.form != Form.SERIAL)
    if not is_short.any():
        return
    distinct = np.unique(parts.year[is_short])
    first = distinct[np.diff(distinct, prepend=distinct[-1] - 100).argmax()]
    years = first + (parts.year[is_short] - first) % 100
    latest_centre = datetime.date.today().year + _YEARS_AHEAD
    years += (latest_centre - (years.min() + years.max()) // 2) // 100 * 100
    parts.year[is_short] = years
    column.grid.source.note("dates.two_digit_years", first=years.min(), last=years.max())


def _settle_dotted(column: DateColumn, parts: DateParts) -> None:
    is_dotted = parts.form == Form.DOTTED
    if not is_dotted.any():
        return
    fraction = parts.fraction / 10.0**parts.digits
    hundredths = np.rint(100 * fraction).astype(int)
    is_count = (abs(100 * fraction - hundredths) < 1e-6) & ((hundredths <= 12) | (hundredths % 10 == 0))
    is_twelfth = abs(12 * fraction - np.rint(12 * fraction)) < 0.05
    if not is_count.all():
        if not is_twelfth.all():
            raise column.fault(~is_count, "is not a month or a quarter of its year. Correct it.")
        rows = is_dotted | (parts.form == Form.YEAR)
        parts.part[rows], parts.form[rows] = np.rint(12 * fraction[rows]) + 1, Form.MONTH
        column.grid.source.note("dates.fractions")
        return

    is_padded, is_bare = is_dotted & (hundredths < 10), hundredths > 12
    if is_padded.any() and is_bare.any():
        raise column.fault(is_bare, "lacks the zero that other months have, as in 1994.02. Write all alike.")
    number = np.where(is_bare, hundredths // 10, hundredths)
    is_one = (hundredths == 10) & (parts.digits == 1)
    if is_bare.any() and (parts.digits[is_bare] == 2).all():
        is_one = hundredths == 10  # shown with two decimals: 1994.10, 1994.20
    if not is_padded.any():
        number[is_one & ~_is_among_late_months(parts.year, number, is_dotted & ~is_one)] = 1
    if (is_october := is_one & (number == 10)).any():
        example = column.text[int(is_october.argmax())].as_py()
        column.grid.source.note("dates.october", example=example)
    parts.part[is_dotted] = number[is_dotted]
    parts.form[is_dotted] = Form.PADDED if is_padded.any() else Form.NUMBERED


def _is_among_late_months(year: np.ndarray, month: np.ndarray, is_clear: np.ndarray) -> np.ndarray:
    """Whether the nearest clear date above or below is September or November of the same year."""
    above = last_marked(is_clear)
    below = len(year) - 1 - last_marked(is_clear[::-1])[::-1]
    return np.logical_or(*((year[near] == year) & np.isin(month[near], (9, 11)) for near in (above, below)))


def _settle_month_or_quarter(column: DateColumn, parts: DateParts, options: ReadOptions) -> None:
    rows = np.isin(parts.form, (Form.PADDED, Form.NUMBERED))
    if not rows.any():
        return
    year, number = parts.year[rows], parts.part[rows]
    is_padded = (parts.form[rows] == Form.PADDED).all()
    # 01/1994 and 04/1994 alone are the first months of two quarters.
    if number.max() > 4 or (parts.form == Form.MONTH).any() or (is_padded and set(number) <= {1, 4}):
        is_quarter = False
    elif options.frequency:
        is_quarter = options.frequency == "quarterly"
    elif says(QUARTER, column.title) or says(MONTH, column.title):
        is_quarter = says(QUARTER, column.title)
    elif np.isin(year[number == 4] + 1, year[number == 1]).any():
        is_quarter = True
        option = spelled("frequency", "monthly")
        column.grid.source.note("dates.quarters", option=option)
    elif is_padded:
        is_quarter = False
    else:
        option = spelled("frequency", "monthly", "quarterly")
        raise column.fault(rows, f"is ambiguous: it could be a month or a quarter. Say which with {option}.")
    parts.form[rows] = Form.QUARTER if is_quarter else Form.MONTH


def _settle_day_and_month(column: DateColumn, parts: DateParts, options: ReadOptions) -> None:
    rows = parts.form == Form.DAY_OR_MONTH_FIRST
    if not rows.any():
        return
    order = options.date_order or _date_order(column[np.flatnonzero(rows)], parts[rows])
    if order == "mdy":
        parts.day[rows], parts.part[rows] = parts.part[rows], parts.day[rows]
    if (is_wrong := rows & (parts.part > 12)).any():
        whose = "was asked for" if options.date_order else "the others have"
        raise column.fault(
            is_wrong,
            f"is not a date in the order {order}, which {whose}. Correct it, or check "
            f"{spelled('date_order', 'dmy', 'mdy')}.",
        )
    parts.form[rows] = Form.DAY


def _date_order(column: DateColumn, parts: DateParts) -> str:
    first, second, source = parts.day, parts.part, column.grid.source
    if (first == second).all():
        return "dmy"
    fits = {"dmy": calendar_days(parts.year, second, first), "mdy": calendar_days(parts.year, first, second)}
    if not matches(column.text, r".*\d{4}.*").any():
        year_first = _coverage(calendar_days(2000 + first, second, parts.year % 100))
        if year_first > max(0.5, *(2 * _coverage(days) for days in fits.values())):
            raise column.fault(first != second, "seems to begin with its year. Write years with four digits.")
    if max(first.max(), second.max()) > 12:
        order = "dmy" if (first > 12).sum() >= (second > 12).sum() else "mdy"
        # One slip, such as 01/13/1994 among first days of months, must not turn the whole column round.
        other = fits["mdy" if order == "dmy" else "dmy"]
        if np.isnat(other).sum() == 1 and _coverage(other) > max(0.5, 2 * _coverage(fits[order])):
            raise column.fault(
                np.isnat(other),
                "is the only date with day and month in that order. Correct it, or confirm the order with "
                f"{spelled('date_order', order)}.",
            )
        return order
    if source.date_order:
        return source.date_order
    coverage = {order: _coverage(days) for order, days in fits.items()}
    worse, order = sorted(coverage, key=coverage.__getitem__)
    if coverage[order] < max(0.5, 2 * coverage[worse]):
        option = spelled("date_order", "dmy", "mdy")
        raise column.fault(
            first != second, f"is ambiguous: the day or the month could come first. Say which with {option}."
        )
    source.note("dates.order", order=translated(f"dates.{order}"), option=spelled("date_order", worse), other=worse)
    return order


def _coverage(days: np.ndarray) -> float:
    """The share of the periods from first to last that have a date."""
    distinct = pd.DatetimeIndex(days[~np.isnat(days)]).unique()
    if len(distinct) < _FEWEST_FOR_A_PATTERN:
        return 0.0
    ordinals = spacing(distinct).asi8
    return len(ordinals) / float(np.ptp(ordinals) + 1)
