"""A table with no dates, whose rows are consecutive periods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....errors import quoted
from ...panel import numbered
from ..grid import Grid
from ..numbers import read_numbers
from ..options import ReadOptions

_MOST_TITLE_ROWS = 20


def undated_series(grid: Grid, wanted: Sequence[str], options: ReadOptions) -> dict[str, pd.Series]:
    """Those of the `wanted` columns that it has, under the first row that names one."""
    titles = [[text.strip() for text in grid.row(row)] for row in range(min(grid.height, _MOST_TITLE_ROWS))]
    header = next((row for row, texts in enumerate(titles) if set(texts) & set(wanted)), None)
    if header is None:
        raise grid.source.fault(f"no column is called {quoted(wanted)}. Put those names in the first row.")
    names = [name for name in wanted if name in titles[header]]
    for name in (name for name in names if titles[header].count(name) > 1):
        raise grid.source.fault(f"more than one column is called '{name}'. Rename or remove one.")
    rows = np.flatnonzero(grid.filled().any(axis=1))
    if not len(rows := rows[rows > header]):
        raise grid.source.fault("it has names but no values. Put the numbers under them.")
    for row in rows[:-1][np.diff(rows) > 1]:
        raise grid.fault(
            row + 1, 0, "this row is empty, and with no dates it may or may not be a period. Remove it, or write NaN."
        )
    columns = read_numbers(grid[rows][:, [titles[header].index(name) for name in names]], names, options)
    return {name: pd.Series(values, numbered(len(rows)), name=name) for name, values in zip(names, columns)}
