"""A table's dates as written, kept for messages."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ....errors import BrmacroError
from ..grid import Grid, shown


@dataclass(frozen=True)
class DateColumn:
    """The dated rows: their place (a grid of one column), their text and the header over them."""

    grid: Grid
    text: pa.Array
    title: str

    def fault(self, is_wrong: np.ndarray, cause: str) -> BrmacroError:
        row = int(is_wrong.argmax())
        return self.grid.fault(row, 0, f"{shown(self.text[row].as_py())} {cause}")

    def __getitem__(self, rows: np.ndarray) -> DateColumn:
        return DateColumn(self.grid[rows], self.text.take(rows), self.title)
