"""From a grid to series: find the tables in it, then each one's dates, names and numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ....errors import BrmacroError, listed, quoted
from ...panel import numbered
from ..account import give_account
from ..dates.date_forms import DateColumn, Form, split_dates
from ..dates.frequencies import to_periods
from ..dates.parsing import read_days
from ..grid import MOST_CELLS, Grid, Source, matches
from ..numbers import read_numbers
from ..options import ReadOptions, spelled
from ..vocabulary import VALUE, says
from .as_told import refuse_gaps
from .date_axis import DateAxis, Evidence, find_axis
from .headers import Header, find_header
from .names import told_apart
from .roles import sort_columns, split_by_labels
from .rows import check_last_value, check_lengths, check_undated, date_rows, next_tables, totals_among
from .survey import Survey

_MOST_TABLES = 500
_MOST_TITLE_ROWS = 20
_DOTTED_DAY = r"\d\d\.\d\d\.\d{4}"


@dataclass(frozen=True)
class Reading:
    """One series as the file has it: in any order, and perhaps with holes."""

    name: str
    subject: str
    periods: pd.PeriodIndex
    values: np.ndarray
    header: Header
    column: int


def as_series(readings: list[Reading], origin: str) -> dict[str, pd.Series]:
    """Series of one frequency share one index, which runs from their first dated row to their last."""
    # SIDRA names the variable over the table, and only its categories in the header.
    needs_subject = len(readings) == 1 or len({reading.subject for reading in readings}) > 1
    names = [" - ".join(filter(None, (r.subject, r.name))) if needs_subject else r.name or r.subject for r in readings]
    names = told_apart([name or "value" for name in names], [(r.header, r.column) for r in readings], Source(origin))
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


def read_tables(axis: DateAxis, options: ReadOptions) -> list[Reading]:
    blocks = _tables_beside(axis) if axis.evidence < Evidence.GIVEN else [axis.grid]
    if len(blocks) == 1:
        return _read_stack(axis, options)
    axis.grid.source.note("file.several_tables", count=len(blocks))
    return [reading for block in blocks for reading in _read_stack(_axis_of(block), options)]


class NoDates(BrmacroError):
    pass


def no_dates(grid: Grid) -> NoDates:
    fault = grid.source.fault(
        "no dates were found beside any numbers. Give the table a column called 'date', with dates such as "
        "1994-07, 1994Q3, 1994 or 01/07/1994, and one column for each series. "
        f"If it has no dates, use {spelled('first_date', 'DATE')}."
    )
    return NoDates(str(fault))


def _axis_of(grid: Grid) -> DateAxis:
    if (axis := find_axis(grid)) is None:
        raise no_dates(grid)
    return axis


def _read_stack(axis: DateAxis, options: ReadOptions, may_split: bool = True) -> list[Reading]:
    grid, text = axis.grid, axis.text()
    parts = split_dates(text)
    owners = date_rows(axis, text, parts.form != Form.NONE)
    rows = np.flatnonzero(owners >= 0)
    if not len(rows):
        raise no_dates(grid)
    header = find_header(axis, int(rows[0]))
    if may_split and axis.evidence < Evidence.GIVEN and (starts := next_tables(axis, header, rows)):
        if len(starts) >= _MOST_TABLES:
            raise grid.source.fault(f"it holds over {_MOST_TABLES} tables, the limit. Join them under one header.")
        blocks = [grid[start:end] for start, end in pairwise([0, *starts, grid.height])]
        return [reading for block in blocks for reading in _read_stack(_axis_of(block), options, False)]

    body, titles = grid[rows], header.titles()
    dates = DateColumn(grid[owners[rows]][:, axis.columns[:1]], text.take(owners[rows]), titles[axis.columns[0]])
    days, forms = read_days(dates, parts[owners[rows]], options)
    columns, labels = sort_columns(axis, header, body, days)
    if not columns:
        raise grid.source.fault("it has dates but no series. Put each series in a column beside the dates.")
    names, used = header.names(columns)
    names = names or _invented_names(body, columns)
    check_undated(axis, text, rows, columns, used + header.rows[:1])
    cells = body[:, columns]
    check_lengths(cells)
    check_last_value(cells)
    values = read_numbers(cells, names, options, has_foreign_dates=any(matches(dates.text[:1], _DOTTED_DAY)))

    readings = []
    groups, keys = split_by_labels(body, titles, labels, days, names)
    is_taken = np.ones(len(rows), bool)
    for label, members in groups.items():
        if len(totals := members[totals_among(days[members], forms[members])]):
            grid.source.note("file.totals", labels=listed(dates.text.take(totals[:100]).to_pylist(), 4))
            members, is_taken[totals] = np.setdiff1d(members, totals), False
        periods = to_periods(dates[members], days[members], forms[members], options)
        for name, column, own in zip(names, columns, values):
            is_implied = label and len(names) == 1 and (says(VALUE, name) or grid.source.is_sidra)
            full_name = label if is_implied else " - ".join(filter(None, (label, name)))
            readings.append(Reading(full_name, grid.source.subject, periods, own[members], header, column))
    taken = body if is_taken.all() else body[is_taken]
    parts_taken = {
        "dates": taken[:, [] if axis.evidence == Evidence.COUNTED else list(axis.columns)],
        "names": grid[used][:, columns],
        "labels": taken[:, keys],
        "values": taken[:, columns],
    }
    give_account(parts_taken, options)
    return readings


def _invented_names(body: Grid, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return [""]
    names = [f"series_{number}" for number in range(1, len(columns) + 1)]
    body.source.note("file.no_header", first=names[0], last=names[-1])
    return names


def _tables_beside(axis: DateAxis) -> list[Grid]:
    """The grid cut before each further column of dates that has series on both sides."""
    survey, grid = axis.survey, axis.grid
    if grid.width > survey.sample.width:
        return [grid]
    top = survey.is_date[:, axis.columns[0]].argmax()  # dates above it belong to the title
    has_numbers = survey.is_number[top:].sum(axis=0) > 0
    dated = [
        column
        for column in range(grid.width)
        if column in axis.columns
        or (
            survey.is_date_column(column)
            and (survey.is_written(column) or not grid.source.is_plain_csv)
            and survey.is_date[top:, column].any()
            and survey.distinct(column) > 1
        )
    ]
    # Year and month columns belong to the dates.
    has_numbers &= [not survey.is_titled(column) for column in range(grid.width)]
    has_numbers[dated] = False
    starts = [
        column for before, column in pairwise(dated) if has_numbers[before:column].any() and has_numbers[column:].any()
    ]
    if not any(_dates_differ(survey, dated[0], column) for column in starts):
        return [grid]
    return [grid[:, start:end] for start, end in pairwise([0, *starts, grid.width])]


def _dates_differ(survey: Survey, one: int, other: int) -> bool:
    dates = survey.dates[:, [one, other]][survey.is_date[:, [one, other]].any(axis=1)]
    has_years = (dates.form == Form.YEAR).all(axis=0).any()
    fields = [dates.year] if has_years else [dates.year, dates.part, dates.day, dates.fraction]
    return any((field[:, 0] != field[:, 1]).any() for field in fields)


def undated_series(grid: Grid, wanted: Sequence[str], options: ReadOptions) -> dict[str, pd.Series]:
    """Those of the `wanted` columns that it has, under the first row that names one."""
    titles = [[text.strip() for text in grid.row(row)] for row in range(min(grid.height, _MOST_TITLE_ROWS))]
    header = next((row for row, texts in enumerate(titles) if set(texts) & set(wanted)), None)
    if header is None:
        raise grid.source.fault(f"no column is called {quoted(wanted)}. Put those names in the first row.")
    names = [name for name in wanted if name in titles[header]]
    if repeated := [name for name in names if titles[header].count(name) > 1]:
        raise grid.source.fault(f"more than one column is called '{repeated[0]}'. Rename or remove one.")
    rows = np.flatnonzero(grid.filled().any(axis=1))
    if not len(rows := rows[rows > header]):
        raise grid.source.fault("it has names but no values. Put the numbers under them.")
    refuse_gaps(grid, rows)
    places = [titles[header].index(name) for name in names]
    columns = read_numbers(grid[rows][:, places], names, options)
    give_account({"names": grid[[header]][:, places], "values": grid[rows][:, places]}, options)
    return {name: pd.Series(values, numbered(len(rows)), name=name) for name, values in zip(names, columns)}
