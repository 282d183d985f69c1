"""The one form that every file format takes before its layout is worked out: a rectangle of cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BrmacroError, notify, one_line
from ...translation import translated

MOST_CELLS = 50_000_000
MOST_COLUMNS = 20_000
_MOST_OUTLINED = 500_000  # a larger table is not one whose rows a person has indented

# What is known of a cell besides its text: that it was stored as a number, or that its row ended early.
EMPTY, TEXT, NUMBER, ABSENT = range(4)
BLANK = -1  # the position of a spare empty cell, for building rearranged grids
_INVISIBLE = " \t\r\n\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"


@dataclass(frozen=True)
class Source:
    """What the format or the publisher tells about a grid. `habit` names whose conventions were used."""

    name: str
    separator: str | None = None
    ends_mid_line: bool = False
    is_quoted: bool = False
    is_plain_csv: bool = False
    starts_with_header: bool = False
    habit: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    subject: str = ""

    @property
    def is_sidra(self) -> bool:
        return self.habit == "SIDRA"

    def note(self, key: str, /, **values: object) -> None:
        notify(translated(key, **values).about(self.name))

    def fault(self, cause: str) -> BrmacroError:
        return BrmacroError(f"{self.name}: {cause}")


@dataclass(frozen=True, eq=False)
class Grid:
    """A view of a file's cells, which are stored once, column after column.

    `positions[row, column]` points into them. Cutting, transposing and melting only rearrange positions, so a
    message can always name the cell's place in the file.
    """

    source: Source
    cells: pa.Array
    cell_states: np.ndarray
    positions: np.ndarray
    file_height: int
    is_transposed: bool = False
    cell_indents: np.ndarray | None = None

    @classmethod
    def from_columns(cls, source: Source, columns: Sequence[pa.Array], states: np.ndarray) -> Grid:
        """`states` has shape (rows, columns); its TEXT cells may turn out to be EMPTY."""
        height, width = states.shape
        parts = [pc.utf8_trim(column.cast(pa.large_string()), _INVISIBLE) for column in columns]
        cells = pa.concat_arrays([*parts, texts([""])])
        flat = np.append(states.T.ravel(), np.uint8(EMPTY))
        flat[(pc.binary_length(cells).to_numpy() == 0) & (flat != ABSENT)] = EMPTY
        positions = np.arange(height * width, dtype=np.int32).reshape(width, height).T
        return cls(source, cells, flat, positions, height, cell_indents=_indents(columns))

    @classmethod
    def from_rows(cls, source: Source, rows: Sequence[Sequence[object]]) -> Grid:
        """From texts, numbers and None."""
        width = max(map(len, rows), default=0)
        check_shape(source, len(rows), width)
        flat = [row[column] if column < len(row) else None for column in range(width) for row in rows]
        states = np.array([NUMBER if isinstance(cell, int | float) else TEXT for cell in flat], np.uint8)
        return cls.from_columns(source, [texts([*map(_text, flat)])], states.reshape(width, len(rows)).T)

    @property
    def height(self) -> int:
        return self.positions.shape[0]

    @property
    def width(self) -> int:
        return self.positions.shape[1]

    def __getitem__(self, key: Any) -> Grid:
        return replace(self, positions=self.positions[key])

    def transposed(self) -> Grid:
        return replace(self, positions=self.positions.T, is_transposed=not self.is_transposed)

    def with_source(self, **changes: Any) -> Grid:
        return replace(self, source=replace(self.source, **changes))

    def rewritten(self, positions: np.ndarray, new: Sequence[str]) -> Grid:
        """With other texts in the cells at `positions`."""
        is_new = np.zeros(len(self.cells), bool)
        is_new[positions] = True
        cells = pc.replace_with_mask(self.cells, is_new, texts(new).take(np.argsort(positions)))
        return replace(self, cells=cells, cell_states=np.where(is_new, np.uint8(TEXT), self.cell_states))

    def text(self) -> pa.Array:
        """Every cell, row after row."""
        positions = self.positions.ravel()
        if len(positions) and positions[0] != BLANK and (np.diff(positions) == 1).all():
            # A copy, since before pyarrow 24 `if_else` garbles the text of a slice.
            return pa.concat_arrays([self.cells.slice(int(positions[0]), len(positions))])
        return self.cells.take(np.where(positions == BLANK, len(self.cells) - 1, positions))

    def column(self, column: int) -> pa.Array:
        return self[:, column].text()

    def row(self, row: int) -> list[str]:
        return list(self[row].text().to_pylist())

    def cell(self, row: int, column: int) -> str:
        return str(self.cells[int(self.positions[row, column])].as_py())

    def states(self) -> np.ndarray:
        return self.cell_states[self.positions]

    def filled(self) -> np.ndarray:
        states = self.states()
        return (states == TEXT) | (states == NUMBER)

    def indents(self) -> np.ndarray:
        """The spaces that stood before each cell's text."""
        return np.zeros_like(self.positions) if self.cell_indents is None else self.cell_indents[self.positions]

    def matches(self, pattern: str) -> np.ndarray:
        return matches(self.text(), pattern).reshape(self.positions.shape)

    def rows_with(self, pattern: str) -> np.ndarray:
        return self.matches(pattern).sum(axis=1) > 0

    def place(self, row: int, column: int) -> tuple[int, str]:
        """The cell's row number and column letters in the file, as a spreadsheet shows them."""
        across, down = divmod(int(self.positions[row, column]), self.file_height)
        return down + 1, column_letters(across)

    def where(self, row: int, column: int) -> str:
        return "row {}, column {}".format(*self.place(row, column))

    def fault(self, row: int, column: int, cause: str) -> BrmacroError:
        return BrmacroError(f"{self.source.name}, {self.where(row, column)}: {cause}")


def column_letters(column: int) -> str:
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return letters


def check_shape(source: Source, height: int, width: int) -> None:
    if height * width > MOST_CELLS or width > MOST_COLUMNS:
        raise source.fault(
            f"{height:,} rows by {width:,} columns exceed the limit of {MOST_CELLS:,} cells or "
            f"{MOST_COLUMNS:,} columns. Keep only the series and dates that you need."
        )


def texts(items: Sequence[str]) -> pa.Array:
    try:
        return pa.array(items, pa.large_string())
    except UnicodeError:  # JSON can spell half of a surrogate pair
        return texts([item.encode(errors="replace").decode() for item in items])


def matches(text: pa.Array, pattern: str) -> np.ndarray:
    """Which cells are `pattern` from end to end."""
    return pc.match_substring_regex(text, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)


def spread(count: int, most: int = 100) -> np.ndarray:
    """The first `most` of `count` rows and as many evenly spaced ones: enough to tell what a column holds."""
    return np.union1d(np.arange(min(count, most)), np.linspace(0, count - 1, min(count, most)).astype(int))


def last_marked(is_marked: np.ndarray) -> np.ndarray:
    """For each row, the nearest marked row at or above it (else 0), which is how merged cells are read."""
    return np.maximum.accumulate(np.where(is_marked, np.arange(len(is_marked)), 0))


def shown(text: str, most: int = 60) -> str:
    """A cell for a message: short, on one line and in quotes."""
    line = one_line(text[:most])
    return f"'{line}…'" if len(text) > most else f"'{line}'"


def _indents(columns: Sequence[pa.Array]) -> np.ndarray | None:
    if sum(map(len, columns)) > _MOST_OUTLINED:
        return None
    cells = pa.concat_arrays([*(column.cast(pa.large_string()) for column in columns), texts([""])])
    return np.asarray(pc.utf8_length(cells)) - np.asarray(pc.utf8_length(pc.utf8_ltrim(cells, _INVISIBLE)))


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0") if cell == cell else ""
    return "" if cell is None else str(cell)
