"""From a column of written dates to days, deciding from the whole column what no single cell can tell."""

from __future__ import annotations

import datetime

import numpy as np

from ..grid import last_marked
from ..options import ReadOptions, spelled
from ..vocabulary import HALF_YEAR, MONTH, QUARTER, says
from .date_column import DateColumn
from .date_forms import DateParts, Form, calendar_days
from .day_order import settle_day_and_month

_SERIAL_ORIGIN = np.datetime64("1899-12-30")
_YEARS_AHEAD = 15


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
    settle_day_and_month(column, parts, options)

    month = np.select([form == Form.YEAR, form == Form.QUARTER], [1, 3 * part - 2], part)
    days = calendar_days(year, month, np.where(form < Form.WEEK, 1, day))
    is_serial = form == Form.SERIAL
    if is_serial.any():
        days[is_serial] = _SERIAL_ORIGIN + day[is_serial]
        form[is_serial] = Form.DAY
        example = f"{day[is_serial][0]} = {days[is_serial][0]}"
        column.grid.source.note(
            f"The dates were read as spreadsheet day numbers ({example}).",
            f"As datas foram lidas como números de série de planilha ({example}).",
        )
    if np.isnat(days).any():
        raise column.fault(np.isnat(days), "is not a date of the calendar. Correct it.")
    return days, form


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
    column.grid.source.note(
        f"Two-digit years were read as {years.min()} to {years.max()}.",
        f"Anos com dois dígitos foram lidos como {years.min()} a {years.max()}.",
    )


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
        column.grid.source.note(
            "The dates were read as fractions of a year (1994.5 = 1994-07).",
            "As datas foram lidas como frações do ano (1994.5 = 1994-07).",
        )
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
        column.grid.source.note(
            f"{example} was read as October, since spreadsheets drop the final zero.",
            f"{example} foi lido como outubro, pois as planilhas cortam o zero final.",
        )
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
        column.grid.source.note(
            f"The dates count from 1 to 4 in each year, so they were read as quarters. If not, use {option}.",
            "As datas vão de 1 a 4 em cada ano e foram lidas como trimestres. Se não forem, use --frequency monthly.",
        )
    elif is_padded:
        is_quarter = False
    else:
        option = spelled("frequency", "monthly", "quarterly")
        raise column.fault(rows, f"is ambiguous: it could be a month or a quarter. Say which with {option}.")
    parts.form[rows] = Form.QUARTER if is_quarter else Form.MONTH
