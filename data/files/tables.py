"""From a grid to series: find the tables in it, then each one's dates, names and numbers."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ..errors import BrmacroError, quoted
from .date_axis import DateAxis, find_axis
from .date_forms import Form, split_dates
from .dates import DateColumn, read_days
from .frequencies import to_periods
from .grid import MOST_CELLS, Grid
from .headers import find_header
from .long_format import split_by_labels
from .numbers import read_numbers
from .options import ReadOptions
from .roles import sort_columns
from .rows import check_lengths, check_undated, date_rows, next_tables
from .vocabulary import VALUE, says

_MOST_TABLES = 500


@dataclass(frozen=True)
class Reading:
    """One series as the file has it: in any order, and perhaps with holes."""

    name: str
    subject: str
    periods: pd.PeriodIndex
    values: np.ndarray


def read_tables(axis: DateAxis, options: ReadOptions) -> list[Reading]:
    blocks = _side_by_side(axis)
    if len(blocks) == 1:
        return _read_stack(axis, options)
    axis.grid.source.note(
        f"{len(blocks)} tables were found, each read with its own dates.",
        f"Foram encontradas {len(blocks)} tabelas, cada uma lida com suas datas.",
    )
    return [reading for block in blocks for reading in _read_stack(_axis_of(block), options)]


def as_series(readings: list[Reading], origin: str) -> dict[str, pd.Series]:
    """Series of one frequency share one index, which runs from their first dated row to their last."""
    # SIDRA names the variable over the table, and only its categories in the header.
    needs_subject = len(readings) == 1 or len({reading.subject for reading in readings}) > 1
    names = [
        " - ".join(filter(None, (r.subject * needs_subject, r.name))) or r.subject or "value"
        for r in readings
    ]
    if len(repeated := pd.Index(names)[pd.Index(names).duplicated()].unique()):
        raise BrmacroError(
            f"{origin}: more than one series is called {quoted(repeated)}. Rename or remove one."
        )
    spans: dict[str, tuple[int, int]] = {}
    for reading in readings:
        ordinals, frequency = reading.periods.asi8, reading.periods.freqstr
        first, last = spans.get(frequency, (ordinals[0], ordinals[0]))
        spans[frequency] = min(first, ordinals.min()), max(last, ordinals.max())
    if sum(np.ptp(spans[reading.periods.freqstr]) for reading in readings) > MOST_CELLS:
        raise BrmacroError(
            f"{origin}: {len(readings):,} series from the first date to the last exceed the limit of "
            f"{MOST_CELLS:,} cells. Check those dates, or keep fewer series."
        )
    indexes = {
        frequency: pd.PeriodIndex.from_ordinals(np.arange(first, last + 1), freq=frequency, name="date")
        for frequency, (first, last) in spans.items()
    }
    series = {}
    for name, reading in zip(names, readings):
        index = indexes[reading.periods.freqstr]
        values = np.full(len(index), np.nan)
        values[reading.periods.asi8 - index.asi8[0]] = reading.values
        series[name] = pd.Series(values, index, name=name)
    return series


def no_dates(grid: Grid) -> BrmacroError:
    return grid.source.fault(
        "no dates were found beside any numbers. Give the table a column called 'date', with dates such as "
        "1994-07, 1994Q3, 1994 or 01/07/1994, and one column for each series."
    )


def _axis_of(grid: Grid) -> DateAxis:
    if (axis := find_axis(grid)) is None:
        raise no_dates(grid)
    return axis


def _side_by_side(axis: DateAxis) -> list[Grid]:
    """The grid cut before each further column of dates that has series on both sides."""
    survey, grid, main = axis.survey, axis.grid, axis.columns[0]
    starts, has_values, differs = [0], False, False
    has_numbers = survey.is_number.any(axis=0)
    for column in range(survey.sample.width):
        is_dates = survey.holds_dates(column) and (
            survey.is_written(column) or (survey.is_titled(column) and not grid.source.is_plain_csv)
        )
        if not is_dates and column != main:
            has_values |= (
                bool(has_numbers[column]) and column not in axis.columns and not survey.is_titled(column)
            )
        elif not has_values:
            continue
        elif has_numbers[column + 1 :].any() and survey.distinct(column) > 1:
            starts.append(column)
            has_values = False
            differs |= _dates_differ(
                axis, column, next(c for c in range(column + 1) if survey.holds_dates(c))
            )
    if not differs or grid.width > survey.sample.width:
        return [grid]
    return [grid[:, start:end] for start, end in pairwise([*starts, grid.width])]


def _dates_differ(axis: DateAxis, one: int, other: int) -> bool:
    dates = axis.survey.dates
    rows = axis.survey.is_date[:, [one, other]].any(axis=1)
    is_year = (dates.form[rows][:, [one, other]] == Form.YEAR).all(axis=0).any()
    fields = [dates.year] if is_year else [dates.year, dates.part, dates.day, dates.fraction]
    return any((field[rows, one] != field[rows, other]).any() for field in fields)


def _read_stack(axis: DateAxis, options: ReadOptions, may_split: bool = True) -> list[Reading]:
    grid, text = axis.grid, axis.text()
    parts = split_dates(text)
    is_dated = parts.form != Form.NONE
    is_dated[: _titles_end(axis, is_dated)] = False
    owners = date_rows(axis, text, is_dated)
    rows = np.flatnonzero(owners >= 0)
    if not len(rows):
        raise no_dates(grid)
    header = find_header(axis, int(rows[0]))
    if may_split and (starts := next_tables(axis, header, rows)):
        if len(starts) >= _MOST_TABLES:
            raise grid.source.fault(
                f"it holds over {_MOST_TABLES} tables, the limit. Join them under one header."
            )
        blocks = [grid[start:end] for start, end in pairwise([0, *starts, grid.height])]
        return [reading for block in blocks for reading in _read_stack(_axis_of(block), options, False)]

    body, titles = grid[rows], header.titles()
    dates = DateColumn(
        grid[owners[rows]][:, axis.columns[:1]], text.take(owners[rows]), titles[axis.columns[0]]
    )
    days, forms = read_days(dates, parts[owners[rows]], options)
    columns, labels = sort_columns(axis, header, body, days)
    if not columns:
        raise grid.source.fault("it has dates but no series. Put each series in a column beside the dates.")
    names, used = header.names(columns)
    names = names or _invented_names(body, columns)
    check_undated(axis, text, rows, columns, used + header.rows[:1])
    check_lengths(body[:, columns])
    values = read_numbers(body[:, columns], names, options)

    readings = []
    groups = split_by_labels(body, titles, labels, days, names)
    for label, members in groups.items():
        periods = to_periods(dates[members], days[members], forms[members], options)
        for name, column in zip(names, values):
            is_implied = label and len(names) == 1 and (says(VALUE, name) or grid.source.is_sidra)
            full_name = label if is_implied else " - ".join(filter(None, (label, name)))
            readings.append(Reading(full_name, grid.source.subject, periods, column[members]))
    return readings


def _titles_end(axis: DateAxis, is_dated: np.ndarray) -> int:
    """A date alone on a row over the header, such as the day of the download, is part of the title."""
    top = axis.grid[:100]
    others = np.delete(top.filled(), axis.columns, axis=1).any(axis=1)
    first = int(others.argmax())
    return 0 if is_dated[first] else first


def _invented_names(body: Grid, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return [""]
    names = [f"series_{number}" for number in range(1, len(columns) + 1)]
    body.source.note(
        f"No header was found, so the series are called {names[0]} to {names[-1]}.",
        f"Não há cabeçalho, por isso as séries se chamam {names[0]} a {names[-1]}.",
    )
    return names
