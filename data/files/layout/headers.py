"""The names of a table's columns, from the rows above its first date."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ..grid import ABSENT, Grid, last_marked, matches, texts
from ..numbers import NUMBER_LIKE
from ..vocabulary import ASIDE, CODE, DATE, MONTHS, SUMMARY, says, undated_cause
from ..writing import unguard
from .date_axis import DateAxis

_MOST_ROWS = 40
_UNIT = r"(?i:\(.*\)|.*[%$].*|[ií]ndice|index|pontos|points)"


@dataclass(frozen=True, eq=False)
class Header:
    """`rows` of `grid` name the columns. The row `over` them may group columns that share a name."""

    grid: Grid
    rows: list[int]
    over: list[int]
    first_dated: int

    def titles(self) -> list[str]:
        """The topmost header cell of each column."""
        cells = [self.grid.row(row) for row in self.rows]
        return [next(filter(None, column), "") for column in zip(*cells)] or [""] * self.grid.width

    def lacks(self, column: int) -> bool:
        """Whether the header's line ends before this column."""
        return bool(self.rows) and bool((self.grid[self.rows, column].states() == ABSENT).all())

    def names(self, columns: list[int]) -> tuple[list[str], list[int]]:
        """The names of `columns`, and the rows that they come from."""
        rows = [row for row in self.rows if self.grid[row, columns].filled().any()]
        if self.grid.source.is_sidra and not self.grid.is_transposed:
            rows = rows[1:] or rows  # the first only says what the next ones list
        # Down the page, the rows under the names hold units. Across it, any column of labels may serve.
        for row in rows if self.grid.is_transposed else rows[:1]:
            names = [unguard(name) for name in self.grid[:, columns].row(row)]
            if all(names) and len(set(names)) == len(names):
                return names, [row]
        names = self._joined(rows, columns)
        if len(set(names)) < len(names):
            rows = self.over + rows
            names = self._joined(rows, columns)
        return names, rows

    def _joined(self, rows: list[int], columns: list[int]) -> list[str]:
        levels = []
        for row in rows:
            cells = self.grid[row, columns]
            if row != rows[-1]:  # a merged cell speaks for the empty ones to its right
                cells = cells[last_marked(cells.filled())]
            levels.append([unguard(text) for text in cells.text().to_pylist()])
        telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
        return [" - ".join(filter(None, column)) for column in zip(*telling)]


def find_header(axis: DateAxis, first: int) -> Header:
    """`first` is the first dated row."""
    grid, column = axis.grid, axis.columns[0]
    if grid.source.starts_with_header and first and not grid.is_transposed:
        return Header(grid, [0], [], first)
    top = max(0, first - _MOST_ROWS)
    others = grid[top:first][:, np.setdiff1d(np.arange(grid.width), axis.columns)]
    if grid.is_transposed:  # titles and notes lie beside the table, not over it
        others = others[:, np.delete(grid[first:].filled().any(axis=0), axis.columns)]
    has_numbers = others.rows_with(NUMBER_LIKE)
    has_cells = others.filled().any(axis=1)
    labels = {row: grid.cell(row, column) for row in (top + np.flatnonzero(has_cells)).tolist()}
    if not labels:
        return Header(grid, [], [], first)
    naming = [row for row, label in labels.items() if not _is_aside(label)] or list(labels)
    if grid.is_transposed:
        return Header(grid, naming, [], first)

    worded = [row for row in naming if not has_numbers[row - top]]
    titled = [row for row in naming if says(DATE, labels[row])]
    titled = [row for row in titled if row in worded or " " not in labels[row]] or titled
    if not titled and (own := _under_a_gap(axis, first, worded)):
        naming, worded = ([row for row in rows if row >= own[0]] for rows in (naming, worded))
    start = (titled or [row for row in worded if labels[row]] or worded or naming)[-1]
    while not labels[start] and start - 1 in worded:
        start -= 1
    # Under the names, a word beside small whole numbers gives settings, such as each series' transformation.
    are_settings = (others.matches(r"\d(?:[.,]0+)?") | ~others.matches(NUMBER_LIKE)).all(axis=1)
    are_settings &= has_numbers
    naming = [row for row in naming if row <= start or not (are_settings[row - top] and is_word(labels[row]))]
    for row in naming:
        is_data = row > start or (row == start and not titled and any(map(str.isdigit, labels[row])))
        if is_data and row > max(worded, default=-1):
            raise grid.fault(row, column, undated_cause(labels[row]))
    return Header(grid, [row for row in naming if row >= start], [start - 1] if start - 1 in labels else [], first)


def _under_a_gap(axis: DateAxis, first: int, worded: list[int]) -> list[int]:
    """The rows between the last empty one and the dates, if the lowest names every column. Then nothing above does."""
    grid, top = axis.grid, max(0, first - _MOST_ROWS)
    empty = top + np.flatnonzero(~grid[top:first].filled().any(axis=1))
    rows = [row for row in worded if len(empty) and row > empty[-1]]
    used = np.setdiff1d(np.flatnonzero(grid[first].filled()), axis.columns)
    names = grid[:, used].row(rows[-1]) if rows and len(used) else [""]
    are_units = any(matches(texts(names), _UNIT))
    return rows if all(names) and len(set(names)) == len(names) and not are_units else []


def is_word(label: str) -> bool:
    """Whether it cannot be a mistyped date: it opens with a word of four letters or more that is not a month."""
    word = re.match(r"[^\W\d_]{4,}|var\b", label.casefold())
    return word is not None and word[0][:3] not in MONTHS


def _is_aside(label: str) -> bool:
    return label.endswith(":") or any(says(words, label) for words in (ASIDE, CODE, SUMMARY))
