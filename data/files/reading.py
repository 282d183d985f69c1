"""Series from a file of any supported format, told by its content and not by its name."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...errors import BrmacroError, quoted
from .formats.decoding import MEGABYTE, ZIP, check_size, decode, read_bytes, unpacked
from .formats.delimited import delimited_grid
from .formats.html_tables import html_grid
from .formats.json_tables import json_grid, parse_json
from .formats.programs import GRETL, STATA, gretl_grid, refuse_other_programs, stata_grid
from .formats.workbooks import workbook_grids
from .grid import Grid, Source
from .layout.as_told import axis_as_told
from .layout.date_axis import find_axis
from .layout.tables import as_series, no_dates, read_tables, undated_series
from .options import ReadOptions, spelled
from .publishers import with_habits

# JSON and HTML become Python objects, which take many times the file's size in memory.
MOST_MARKUP_BYTES = 128 * MEGABYTE

_OLD_WORKBOOK, _PARQUET, _PDF = b"\xd0\xcf\x11\xe0", b"PAR1", b"%PDF"
_JSON = re.compile(r'\s*(\{\s*("|\}|\Z)|\[\s*([\[\]{"\d]|\Z))')
_MARKUP = re.compile(r"\s*<(!|\?xml|(html|head|body|table|meta|div|title|h1|script|style|center)\b)", re.I)
_FEWEST_DATES_OF_A_DATA_SHEET = 3
_NOTHING_SAID = ReadOptions()


def read_file(path: Path, options: ReadOptions = _NOTHING_SAID) -> dict[str, pd.Series]:
    """The series in file order, each as floats on consecutive periods."""
    origin = Path(path).name
    sheets = _filled_sheets(Path(path), options)
    found, faults = {}, []
    for name, sheet in sheets.items():
        try:
            if axes := [axis for grid in with_habits(sheet) if (axis := axis_as_told(grid, options))]:
                found[name] = axes
        except BrmacroError as fault:  # the options may be meant for another sheet
            faults.append(fault)
    if not found:
        raise faults[0] if faults else no_dates(next(iter(sheets.values())))

    # SIDRA spreads one table over sheets, a variable on each. Other workbooks often hold drafts and copies.
    chosen = [name for name, axes in found.items() if axes[0].grid.source.is_sidra] or [
        max(found, key=lambda name: found[name][0].count >= _FEWEST_DATES_OF_A_DATA_SHEET)
    ]
    if others := [name for name in found if name not in chosen]:
        Source(origin).note("file.sheet", chosen=quoted(chosen), others=quoted(others), option=spelled("sheet", "NAME"))
    return as_series([r for name in chosen for axis in found[name] for r in read_tables(axis, options)], origin)


def read_undated(path: Path, wanted: Sequence[str], options: ReadOptions = _NOTHING_SAID) -> dict[str, pd.Series]:
    """Those of the `wanted` columns that a file with no dates has, on periods numbered from 1."""
    return undated_series(next(iter(_filled_sheets(path, options).values())), wanted, options)


def _filled_sheets(path: Path, options: ReadOptions) -> dict[str, Grid]:
    sheets = _sheets(unpacked(read_bytes(path), path.name), path.name, options)
    if not (filled := {name: sheet for name, sheet in sheets.items() if sheet.filled().any()}):
        raise BrmacroError(f"{path.name} is empty. Save or download it again.")
    return filled


def _sheets(content: bytes, origin: str, options: ReadOptions) -> dict[str, Grid]:
    if content.startswith((ZIP, _OLD_WORKBOOK)):
        return workbook_grids(content, origin, options.sheet)
    if content.startswith(_PARQUET):
        from .formats.parquet import parquet_grid

        return {"": parquet_grid(content, origin)}
    if STATA.match(content):
        return {"": stata_grid(content, origin)}
    if GRETL.match(content[:1000]):
        return {"": gretl_grid(content, origin)}
    refuse_other_programs(content, origin)
    if content.startswith(_PDF):
        raise BrmacroError(f"{origin} is a PDF document. Download the table as CSV or xlsx.")
    text = decode(content, origin, options.encoding)
    if not text or text.isspace():
        return {}
    if not (_JSON.match(text) or _MARKUP.match(text)):
        return {"": delimited_grid(text, origin, has_dates=options.first_date is None)}
    check_size(len(content), MOST_MARKUP_BYTES, origin)
    if _JSON.match(text):
        return {"": json_grid(parse_json(text, origin), origin)}
    grid = html_grid(text, origin)
    if options.first_date is None and find_axis(grid) is None:
        raise BrmacroError(
            f"{origin} is an HTML or XML page with no table of series, probably a site's error page. "
            "Check the series code and download the data again."
        )
    return {"": grid}
