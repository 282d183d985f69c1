"""Whether 01/07/1994 is in July or in January."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..grid import matches
from ..options import ReadOptions, spelled
from .date_column import DateColumn
from .date_forms import DateParts, Form, calendar_days
from .frequencies import spacing

_FEWEST_FOR_A_PATTERN = 4


def settle_day_and_month(column: DateColumn, parts: DateParts, options: ReadOptions) -> None:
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
    en, pt = ("day/month/year", "dia/mês/ano") if order == "dmy" else ("month/day/year", "mês/dia/ano")
    source.note(
        f"The dates were read as {en}, which spaces them evenly. If not, use {spelled('date_order', worse)}.",
        f"As datas foram lidas como {pt}, o que as deixa regulares. Se não forem, use --date-order {worse}.",
    )
    return order


def _coverage(days: np.ndarray) -> float:
    """The share of the periods from first to last that have a date."""
    distinct = pd.DatetimeIndex(days[~np.isnat(days)]).unique()
    if len(distinct) < _FEWEST_FOR_A_PATTERN:
        return 0.0
    ordinals = spacing(distinct).asi8
    return len(ordinals) / float(np.ptp(ordinals) + 1)
