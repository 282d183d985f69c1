"""The layout where the user has given it: the header's row, the column of dates, or the first date."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from ....errors import unknown
from ...columns import fold
from ...periods import frequency_code, parse_date
from ..dates.date_forms import Form, split_dates
from ..grid import TEXT, Grid, texts
from ..numbers import MISSING, NUMBER_LIKE
from ..options import FREQUENCIES, ReadOptions, spelled
from ..vocabulary import MONTH, QUARTER
from .date_axis import DateAxis, Evidence, find_axis
from .survey import Survey

_MOST_TITLE_ROWS = 60


def axis_as_told(grid: Grid, options: ReadOptions) -> DateAxis | None:
    whole = grid
    if options.header_row:
        grid = _from_row(grid, options.header_row)
    if options.date_column:
        return _named_axis(grid, options.date_column)
    axis = find_axis(grid)
    if options.first_date is None:
        return axis
    if axis and axis.evidence >= Evidence.TITLED:
        grid.source.note("file.has_dates", option=spelled("first_date", options.first_date))
        return axis
    return _counted_axis(whole, options)


def _from_row(grid: Grid, row: int) -> Grid:
    kept = grid[grid.positions[:, 0] % grid.file_height + 1 >= row]
    if not kept.height or not kept[0].filled().any():
        raise grid.source.fault(f"row {row} is empty. Check {spelled('header_row', 'N')}.")
    return kept.with_source(starts_with_header=True)


def _named_axis(grid: Grid, wanted: str) -> DateAxis:
    """One column, or those of the year, the month or quarter, and perhaps the day."""
    titles = [grid.row(row) for row in range(min(grid.height, _MOST_TITLE_ROWS))]
    names = [wanted] if any(wanted in row for row in titles) else wanted.split(",", 2)
    columns = tuple(_column_called(name.strip(), grid, titles) for name in names)
    survey, letter = Survey.of(grid), " "
    if len(columns) > 1:
        is_month = len(columns) == 3 or survey.is_titled(columns[1], MONTH)
        letter = "m" if is_month else "q" if survey.is_titled(columns[1], QUARTER) else ":"
    axis = DateAxis(grid, columns, survey, survey.distinct(columns[0]), Evidence.GIVEN, letter)
    if (split_dates(axis.text()).form == Form.NONE).all():
        raise grid.source.fault(f"there are no dates under '{wanted}'. Check {spelled('date_column', 'NAME')}.")
    return axis


def _column_called(name: str, grid: Grid, titles: list[list[str]]) -> int:
    for row in titles:
        if name and fold(name) in (folded := [fold(title[:200]) for title in row]):
            return folded.index(fold(name))
    if re.fullmatch(r"[A-Za-z]{1,3}|#?[0-9]{1,5}", name):
        for column in range(grid.width):
            if name.lstrip("#").upper() in (str(column + 1), grid.place(0, column)[1]):
                return column
    widest = max(titles, key=lambda row: sum(map(bool, row)))
    raise unknown("column", name, filter(None, widest), grid.source.name)


def _counted_axis(grid: Grid, options: ReadOptions) -> DateAxis | None:
    """The grid with one more column, which dates its rows of numbers one after the other."""
    first = parse_date(str(options.first_date), "first date")
    if options.frequency:
        first = first.asfreq(FREQUENCIES[options.frequency], how="start")
    if frequency_code(first) == "D":
        raise grid.source.fault(
            "days cannot be counted from a first date, since some may be holidays. "
            "Give a month, a quarter or a year, like 1994-07, or add the dates."
        )
    is_number, is_mark = grid.matches(NUMBER_LIKE), grid.matches(MISSING)
    numbers, words = is_number.sum(axis=1), (grid.filled() & ~is_number & ~is_mark).sum(axis=1)
    # Until the numbers begin, an x is a name and not a gap.
    is_gap = is_mark.any(axis=1) & (words == 0) & ((numbers.cumsum() > 0) | ~grid.rows_with("[xX]"))
    has_data = ((numbers > 0) & (numbers >= words)) | is_gap
    rows = np.flatnonzero(has_data & (np.arange(grid.height) >= (options.header_row or 0)))
    if not len(rows):
        return None
    refuse_gaps(grid, rows)
    dates = np.full(grid.height, "", object)
    dates[rows] = pd.period_range(first, periods=len(rows)).astype(str)
    columns = [*(grid.column(column) for column in range(grid.width)), texts(dates.tolist())]
    states = np.column_stack([grid.states(), np.full(grid.height, TEXT, np.uint8)])
    dated = Grid.from_columns(grid.source, columns, states)
    dated = _from_row(dated, options.header_row) if options.header_row else dated
    return DateAxis(dated, (grid.width,), Survey.of(dated), len(rows), Evidence.COUNTED)


def refuse_gaps(grid: Grid, rows: np.ndarray) -> None:
    if len(before_gaps := rows[:-1][np.diff(rows) > 1]):
        cause = "this row has no numbers, and with no dates it may or may not be a period. Remove it, or write NaN."
        raise grid.fault(before_gaps[0] + 1, 0, cause)
