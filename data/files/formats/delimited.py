"""CSV and its kin as a grid, whatever the separator."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ....errors import BrmacroError
from ..dates.date_forms import Form, split_dates
from ..grid import ABSENT, EMPTY, TEXT, Grid, Source, check_shape, matches, texts
from ..numbers import MISSING
from ..vocabulary import DATE, says
from ..writing import header_line
from .aligned_text import LINE_END, tabbed

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([,;\t|:~^ ])"?[,;\t]*\r?\n', re.IGNORECASE)
_QUOTED_LINE = re.compile(r'"(?:[^"\r\n]|"")*"')
_SAMPLE_CHARACTERS = 100_000  # under the csv module's limit for one field
_SAMPLE_ROWS = 200
_BARE_NUMBER = r"[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?|[+-]?\d{1,3}(?:[.,]\d{3})+(?:[.,]\d+)?"
_BLOCK = 2**20
_END = "\0"  # decoding has refused any text with this character


def delimited_grid(text: str, origin: str, may_be_nested: bool = True, has_dates: bool = True) -> Grid:
    if declared := _DECLARED.match(text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    elif _is_one_column(text[:_SAMPLE_CHARACTERS], has_dates):
        separator = ";"
    else:
        separator = _separator(text[:_SAMPLE_CHARACTERS])
    if separator == " ":
        text = tabbed(text)
    delimiter = "\t" if separator == " " else separator
    if f'{delimiter} "' in text[:_SAMPLE_CHARACTERS] and not _is_plain(text):
        text = re.sub(rf'("[^"]*")|(?<=[{delimiter}]) +(?=")', lambda match: match[1] or "", text)
    source = Source(
        origin,
        separator,
        ends_mid_line=not text.endswith(("\n", "\r")),
        is_quoted=text.startswith('"'),
        is_plain_csv=separator == "," and _is_plain(text),
    )
    grid = _split(text, delimiter, source)
    if source.is_plain_csv:
        return _with_exact_names(grid, _sample(text, ",")[0])
    return unnested(grid, has_dates) if may_be_nested and grid.width == 1 else _with_header_aligned(grid)


def unnested(grid: Grid, has_dates: bool = True) -> Grid:
    """A CSV that a spreadsheet opened with the wrong separator has each whole line in its first cell."""
    lines = grid.column(0).to_pylist()
    try:
        inner = delimited_grid("\n".join(lines) + "\n", grid.source.name, may_be_nested=False, has_dates=has_dates)
    except BrmacroError:  # a column of notes, not a CSV
        return grid
    return grid if inner.source.separator == " " else inner


def _sample(text: str, separator: str) -> list[list[str]]:
    head = tabbed(text[:_SAMPLE_CHARACTERS]) if separator == " " else text
    reader = csv.reader(
        io.StringIO(head[:_SAMPLE_CHARACTERS], newline=""), delimiter="\t" if separator == " " else separator
    )
    return list(islice(reader, _SAMPLE_ROWS))


def _is_one_column(head: str, has_dates: bool) -> bool:
    """Whether each line is one cell: it is quoted whole or, with no dates, it is a number under one name."""
    first, *lines = [line.strip() for line in LINE_END.split(head)[:-1][:_SAMPLE_ROWS] if line.strip()] or [""]
    if not has_dates and "," not in first and lines and matches(texts(lines), f"{_BARE_NUMBER}|{MISSING}").all():
        return True
    return bool(lines) and all(map(_QUOTED_LINE.fullmatch, [first, *lines]))


def _separator(head: str) -> str:
    """The one that leaves the most text in cells that are whole dates or numbers."""
    scores = {}
    for separator in (*(s for s in _SEPARATORS if s in head), " "):
        cells = texts([cell.strip() for row in _sample(head, separator) if len(row) > 1 for cell in row[:50]])
        is_whole = matches(cells, f"{_BARE_NUMBER}|{MISSING}") | (split_dates(cells).form != Form.NONE)
        scores[separator] = float(pc.binary_length(cells).to_numpy()[is_whole].sum())
    # Spaces also part the words of names and dates, so they need a clear lead.
    scores[" "] = scores[" "] / 2 - 1
    if _is_plain(head) and scores.get(","):
        return ","
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > 0 else max(_SEPARATORS, key=head.count)


def _is_plain(text: str) -> bool:
    """Whether the header is just as this package would write it."""
    if not text.startswith("date,"):
        return False
    names = _sample(text, ",")[0]
    line = header_line(name.removeprefix("'") if re.match(r"'+[=+\-@\t\r]", name) else name for name in names)
    return text.startswith((line + "\n", line + "\r\n"))


def _split(text: str, separator: str, source: Source) -> Grid:
    """Arrow splits the rows of the usual length; the others, such as titles and notes, are put back after."""
    lengths = [len(row) for row in _sample(text, separator) if row]
    is_one_long_line = len(text) > _SAMPLE_CHARACTERS and len(lengths) < 3
    usual = int(np.bincount(lengths or [1]).argmax())
    check_shape(source, text.count("\n") or text.count("\r") or 1, usual)
    if is_one_long_line:
        check_shape(source, 1, LINE_END.split(text, 1)[0].count(separator))
    ragged: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    # An unclosed quote swallows the rest of the file, and with it this last row.
    ending = ("\n" if source.ends_mid_line else "") + _END + separator * (usual - 1) + "\n"
    content = text.encode(errors="replace") + ending.encode()
    # Small blocks stay in the processor's cache, but a row must fit in one, as a quoted one may not.
    is_simple = '"' not in text and _has_short_lines(content)
    names = [str(column) for column in range(usual)]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(
            column_names=names, use_threads=False, block_size=_BLOCK if is_simple else len(content) + 1
        ),
        pyarrow.csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=not is_simple,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
    )
    height = table.num_rows + len(ragged) - 1
    if height in ragged or table[0][-1].as_py() != _END:
        raise BrmacroError(
            f"{source.name}, row {height + 1}: a quotation mark opens and never closes, so the file may be "
            "truncated. Close it, or download the file again."
        )
    columns = [column.combine_chunks()[:-1] for column in table.columns]
    return _merged(source, columns, {row: _cells(line, separator, source, row) for row, line in ragged.items()})


def _has_short_lines(content: bytes) -> bool:
    half = _BLOCK // 2
    return all(content.find(b"\n", start, start + half) >= 0 for start in range(0, len(content), half))


def _cells(line: str, separator: str, source: Source, row: int) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    try:
        return next(csv.reader(io.StringIO(line, newline=""), delimiter=separator))
    except csv.Error:
        raise BrmacroError(
            f"{source.name}, row {row + 1}: a cell is too long. Look for a stray quotation mark."
        ) from None


def _merged(source: Source, columns: list[pa.Array], ragged: dict[int, list[str]]) -> Grid:
    regular = len(columns[0])
    height, width = regular + len(ragged), max(len(columns), 0, *map(len, ragged.values()))
    check_shape(source, height, width)
    lengths = np.full(height, len(columns))
    if ragged:
        lengths[list(ragged)] = [len(cells) for cells in ragged.values()]
        order = np.argsort(np.append(np.setdiff1d(np.arange(height), list(ragged), True), list(ragged)), kind="stable")
        columns += [pa.repeat(pa.scalar("", pa.large_string()), regular)] * (width - len(columns))
        columns = [
            pa.concat_arrays([column, texts([cells[j] if j < len(cells) else "" for cells in ragged.values()])]).take(
                order
            )
            for j, column in enumerate(columns)
        ]
    states = np.where(np.arange(width) < lengths[:, None], np.uint8(TEXT), np.uint8(ABSENT))
    return Grid.from_columns(source, columns, states)


def _with_exact_names(grid: Grid, names: list[str]) -> Grid:
    """The writer quotes a name to keep the spaces around it, so here they are not trimmed."""
    if names == grid.row(0)[: len(names)]:
        return grid
    return grid.rewritten(grid.positions[0, : len(names)], names)


def _with_header_aligned(grid: Grid) -> Grid:
    """R's write.table gives the row names no header cell, which leaves the header one column to the left."""
    if grid.height < 2 or grid.width < 2 or not grid.source.is_quoted:
        return grid
    is_short = grid[0, -2:].states() == ABSENT
    if list(is_short) != [False, True] or not grid[1:, -1].filled().all():
        return grid
    counts_rows = grid[1:, 0].matches(r"\d{1,7}").all() and split_dates(grid[1, 1:2].text()).form.any()
    if not counts_rows and (says(DATE, grid.cell(0, 0)) or grid.source.separator == ","):
        return grid
    positions = grid.positions.copy()
    positions[0] = np.roll(positions[0], 1)
    states = grid.cell_states.copy()
    states[positions[0, 0]] = EMPTY
    return replace(grid, positions=positions, cell_states=states)
