"""One series laid out as a calendar, with years or days down and months or quarters across, as one row per date."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..grid import BLANK, Grid, last_marked
from ..numbers import NUMBER_LIKE
from ..vocabulary import DAY, MONTH_NAME, PART_NAME, says, undated_cause

_MOST_TITLE_ROWS, _WIDEST = 100, 30
_FEWEST_PARTS = 4
_DAY_OF_MONTH = r"(?:0?[1-9]|[12]\d|3[01])(?:[.,]0+)?"
_YEAR_IN_A_TITLE = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")


def years_by_periods(grid: Grid, year: int, first: int) -> Grid | None:
    """`year` is the column of the years, and `first` their first row."""
    if grid.source.is_plain_csv or not first:
        return None
    is_name = grid[:first].matches(PART_NAME)
    header = int(is_name.sum(axis=1).argmax())
    parts = np.flatnonzero(is_name[header])
    if len(parts) < _FEWEST_PARTS or parts[0] < year:
        return None
    if len(parts) > 12:  # months, then quarterly totals
        parts = parts[grid[header, parts].matches(MONTH_NAME)]
    rows = header + 1 + np.flatnonzero(~grid[header + 1 :, parts].matches(PART_NAME).all(axis=1))
    return _melted(grid, header, parts, rows, grid.positions[rows, : parts[0]], grid.positions[header, : parts[0]])


def days_by_months(grid: Grid) -> Grid | None:
    """With the columns year, day, month and value. A day's year is in the nearest title above it."""
    is_name = grid[:_MOST_TITLE_ROWS, :_WIDEST].matches(MONTH_NAME)
    header = int(is_name.sum(axis=1).argmax())
    parts = np.flatnonzero(is_name[header])
    if len(parts) < 2 or not parts[0] or not says(DAY, grid.cell(header, parts[0] - 1)):
        return None
    is_day = grid[:, parts[0] - 1].matches(_DAY_OF_MONTH)
    filled = grid.filled()
    has_lost_its_day = (
        ~is_day & grid[:, parts].rows_with(NUMBER_LIKE) & ~grid[:, parts[0] - 1].matches(r"(?i:[a-z]\D{3,})")
    )
    has_lost_its_day[: header + 1] = False
    if has_lost_its_day.any():
        row = int(has_lost_its_day.argmax())
        raise grid.fault(row, parts[0] - 1, undated_cause(grid.cell(row, parts[0] - 1)))
    titles, years, subject = np.full(grid.height, BLANK), [], ""
    for row in np.flatnonzero(~is_day & (filled.sum(axis=1) <= 2)).tolist():
        for column in np.flatnonzero(filled[row]).tolist():
            found = _YEAR_IN_A_TITLE.findall(title := grid.cell(row, column))
            if len(found) == 1 and not re.search(r"\d[/-]\d", title) and titles[row] == BLANK:
                titles[row] = grid.positions[row, column]
                years.append(found[0])
                subject = subject or _YEAR_IN_A_TITLE.sub("", title).strip(" -–:/")
    rows = np.flatnonzero(is_day)
    year_cells = titles[last_marked(titles != BLANK)][rows]
    if (year_cells == BLANK).any():
        raise grid.source.fault("it has days by months, and no title gives their year. Write the year over the table.")
    grid = grid.rewritten(titles[titles != BLANK], years).with_source(subject=subject)
    labels = np.column_stack([year_cells, grid.positions[rows, parts[0] - 1]])
    return _melted(grid, header, parts, rows, labels, np.full(2, BLANK))


def _melted(
    grid: Grid, header: int, parts: np.ndarray, rows: np.ndarray, labels: np.ndarray, titles: np.ndarray
) -> Grid | None:
    """A row for each filled cell: its `labels`, its month or quarter, and itself."""
    cells = grid[rows][:, parts]
    down, across = np.nonzero(cells.filled())
    if not len(down):
        return None
    grid.source.note("file.calendar")
    body = np.column_stack([labels[down], grid.positions[header, parts[across]], cells.positions[down, across]])
    return replace(grid, positions=np.vstack([[*titles, BLANK, BLANK], body]), is_transposed=False)
