"""From a grid to series: find the tables in it, then each one's dates, names and numbers."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ....errors import BrmacroError
from ..dates.date_column import DateColumn
from ..dates.date_forms import Form, split_dates
from ..dates.frequencies import to_periods
from ..dates.parsing import read_days
from ..grid import Grid
from ..numbers import read_numbers
from ..options import ReadOptions
from ..vocabulary import VALUE, says
from .assembly import Reading
from .date_axis import DateAxis, find_axis
from .headers import find_header
from .long_format import split_by_labels
from .roles import sort_columns
from .rows import check_last_value, check_lengths, check_undated, date_rows, next_tables
from .side_by_side import tables_beside

_MOST_TABLES = 500


def read_tables(axis: DateAxis, options: ReadOptions) -> list[Reading]:
    blocks = tables_beside(axis)
    if len(blocks) == 1:
        return _read_stack(axis, options)
    axis.grid.source.note(
        f"{len(blocks)} tables were found, each read with its own dates.",
        f"Foram encontradas {len(blocks)} tabelas, cada uma lida com suas datas.",
    )
    return [reading for block in blocks for reading in _read_stack(_axis_of(block), options)]


class NoDates(BrmacroError):
    pass


def no_dates(grid: Grid) -> NoDates:
    fault = grid.source.fault(
        "no dates were found beside any numbers. Give the table a column called 'date', with dates such as "
        "1994-07, 1994Q3, 1994 or 01/07/1994, and one column for each series."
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
    if may_split and (starts := next_tables(axis, header, rows)):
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
    values = read_numbers(cells, names, options)

    readings = []
    groups = split_by_labels(body, titles, labels, days, names)
    for label, members in groups.items():
        periods = to_periods(dates[members], days[members], forms[members], options)
        for name, column in zip(names, values):
            is_implied = label and len(names) == 1 and (says(VALUE, name) or grid.source.is_sidra)
            full_name = label if is_implied else " - ".join(filter(None, (label, name)))
            readings.append(Reading(full_name, grid.source.subject, periods, column[members]))
    return readings


def _invented_names(body: Grid, columns: list[int]) -> list[str]:
    if len(columns) == 1:
        return [""]
    names = [f"series_{number}" for number in range(1, len(columns) + 1)]
    body.source.note(
        f"No header was found, so the series are called {names[0]} to {names[-1]}.",
        f"Não há cabeçalho, por isso as séries se chamam {names[0]} a {names[-1]}.",
    )
    return names
