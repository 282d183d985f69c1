"""The rows without a date: which may be skipped, and which show that something is wrong."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from ....errors import listed
from ....translation import translated
from ..dates.date_forms import Form, split_dates
from ..grid import ABSENT, Grid, last_marked, matches, shown
from ..numbers import LETTERS, MISSING, NUMBER_LIKE
from ..vocabulary import ASIDE, SUMMARY, says, undated_cause
from .date_axis import DateAxis
from .headers import Header, is_word

_BROKEN_DATE = rf"\d[-\d/.,: ]{{3,}}|[{LETTERS}]{{3}}[-/]\d{{1,4}}|\d{{4}} ?[{LETTERS}]\d?|###+"
_CUT_SHORT = "the file ends in the middle of this row, so it seems truncated. Download or save it again."
_MOST_QUOTED, _MOST_REPEATED = 3, 40
_DECIMALS_COMPARED = 24


def date_rows(axis: DateAxis, text: pa.Array, is_dated: np.ndarray) -> np.ndarray:
    """For each row, the row that has its date, or -1. A date may be written once for several categories."""
    is_dated = _without_stamps(axis, is_dated)
    owners = np.where(is_dated, np.arange(len(is_dated)), -1)
    is_bare = matches(text, "")
    above = last_marked(~is_bare)
    rows = np.flatnonzero(is_bare & is_dated[above])
    cells = axis.grid[rows]
    is_value = cells.matches(f"{NUMBER_LIKE}|{MISSING}")
    rows = rows[is_value.any(axis=1) & (cells.filled() & ~is_value).any(axis=1)]
    if len(np.unique(above[rows])) > is_dated.sum() / 2:
        owners[rows] = above[rows]
    return owners


def _without_stamps(axis: DateAxis, is_dated: np.ndarray) -> np.ndarray:
    """A date alone on a row over the header or apart under the table is the day of the download."""

    def has_cells(rows: slice | np.ndarray) -> np.ndarray:
        return np.delete(axis.grid[rows].filled(), axis.columns, axis=1).sum(axis=1) > 0

    is_dated = is_dated.copy()
    first = int(has_cells(slice(100)).argmax())
    if not is_dated[first]:
        is_dated[:first] = False
    last = np.flatnonzero(is_dated)[-2:]
    if len(last) == 2 and last[1] > last[0] + 1 and has_cells(last).tolist() == [True, False]:
        is_dated[last[1]] = is_dated[last[0] - 2 : last[0]].sum() < 2  # unless every row is set apart
    return is_dated


def next_tables(axis: DateAxis, header: Header, rows: np.ndarray) -> list[int]:
    """The rows, among the dated `rows`, where a different header starts another table."""
    grid, column = axis.grid, axis.columns[0]
    between = np.setdiff1d(np.arange(rows[0], rows[-1]), rows, assume_unique=True)
    cells = grid[between][:, np.setdiff1d(np.arange(grid.width), axis.columns)]
    is_wordy = (cells.filled() & ~cells.matches(MISSING)).any(axis=1) & ~cells.matches(NUMBER_LIKE).any(axis=1)
    # A header names everything on the next dated row; a remark does not.
    named = np.delete(grid[rows[np.searchsorted(rows, between)]].filled(), axis.columns, axis=1)
    is_wordy &= (cells.filled() >= named).all(axis=1) & (grid[between].filled().sum(axis=1) > 1)
    known = _rows_over(grid, int(rows[0]))
    starts: list[int] = []
    for row in between[is_wordy] if not grid.is_transposed else []:
        is_same_header = bool(starts) and np.searchsorted(rows, starts[-1]) == np.searchsorted(rows, row)
        if is_same_header:
            known.append(grid.row(row))
        elif grid.row(row) not in known and not says(ASIDE, grid.cell(row, column)):
            starts.append(int(row))
            known = [grid.row(row)]
    return starts


def _rows_over(grid: Grid, first: int) -> list[list[str]]:
    """The titles and the header, which a table printed in pages repeats."""
    return [grid.row(row) for row in range(max(0, first - _MOST_REPEATED), first)]


def totals_among(days: np.ndarray, forms: np.ndarray) -> np.ndarray:
    """Which rows are years or quarters among finer dates. One that stands where a date is missing is a slip instead."""
    is_total = (forms <= Form.QUARTER) & (forms < forms.max())
    if not is_total.any():
        return is_total
    finer = np.flatnonzero(~is_total)
    steps = np.abs(np.diff(days[finer]).astype(int))
    if len(steps) < 2 or np.median(steps) > (100 if forms[is_total].max() == Form.YEAR else 40):
        return np.zeros_like(is_total)
    for gap in np.flatnonzero((np.diff(finer) > 1) & (steps > 1.5 * np.median(steps) + 4)):
        is_total[finer[gap] : finer[gap + 1]] = False
    return is_total


def check_undated(axis: DateAxis, text: pa.Array, rows: np.ndarray, values: list[int], used: list[int]) -> None:
    """Refuse a row that has lost its date, and say which other rows were skipped."""
    grid, column = axis.grid, axis.columns[0]
    is_left = np.ones(grid.height, bool)
    is_left[rows] = is_left[used] = False
    left = np.flatnonzero(is_left)
    is_filled = grid[left].filled().any(axis=1)
    blank, left = left[~is_filled], left[is_filled]
    below = left[left > rows[0]]
    has_numbers = grid[below][:, values].rows_with(NUMBER_LIKE)
    is_broken = matches(text.take(below), _BROKEN_DATE)
    if len(below) and below[-1] > rows[-1] + 1:
        is_broken &= split_dates(text.take(below)).form == Form.NONE
    end = min(blank[blank > rows[-1]], default=grid.height)
    over = _rows_over(grid, int(rows[0])) if has_numbers.any() else []
    for row, is_numeric in zip(below[has_numbers | is_broken], has_numbers[has_numbers | is_broken]):
        label = text[int(row)].as_py()
        if grid.row(row) in over or (grid.is_transposed and row > rows[-1] and is_word(label)):
            continue
        is_footer = row > end and label[:1].isalpha() and not any(map(str.isdigit, label))
        if row == grid.height - 1 and grid.source.ends_mid_line and not is_numeric:
            raise grid.fault(row, column, _CUT_SHORT)
        if not is_numeric:
            raise grid.fault(row, column, f"{shown(label)} is not a date. Correct it, or remove the row.")
        if not (is_footer or says(SUMMARY, label) or says(ASIDE, label)):
            raise grid.fault(row, column, undated_cause(label))
    _note_undated(grid, below[has_numbers] if grid.is_transposed else left, column)


def _note_undated(grid: Grid, rows: np.ndarray, column: int) -> None:
    if not len(rows):
        return
    examples = ", ".join(
        f"{grid.place(row, column)[grid.is_transposed]} ({shown(next(filter(None, grid.row(row))), 30)})"
        for row in rows[:_MOST_QUOTED]
    )
    more = f" (+{len(rows) - _MOST_QUOTED})" if len(rows) > _MOST_QUOTED else ""
    grid.source.note(
        "file.undated",
        lines=translated("file.columns" if grid.is_transposed else "file.rows"),
        examples=examples,
        more=more,
    )


def check_last_value(cells: Grid) -> None:
    """A download cut inside its last number shows only in that number's fewer decimals."""
    tail = cells[-_DECIMALS_COMPARED:, -1]
    if not cells.source.ends_mid_line or tail.positions[-1] != len(cells.cells) - 2:
        return
    texts = tail.text().to_pylist()
    *others, last = (len(text) - len(re.sub(r"[.,]\d*$", "", text)) for text in texts)
    if len(texts) == _DECIMALS_COMPARED and len(set(others)) == 1 and last < others[0] and texts[-1][-1:].isdigit():
        cells.source.note("file.truncated", value=shown(texts[-1]))


def check_lengths(cells: Grid) -> None:
    """`cells` are the values. A line that ends before them is either the cut of a download or a habit."""
    rows, columns = np.nonzero(cells.states() == ABSENT)
    if not len(rows):
        return
    lines = np.unique(cells.positions[rows, columns] % cells.file_height) + 1
    if cells.source.ends_mid_line and lines[0] == cells.file_height:
        raise cells.fault(rows[0], columns[0], _CUT_SHORT)
    cells.source.note("file.short_rows", lines=listed(lines))
