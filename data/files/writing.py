"""The package's one CSV writer."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

# Text that already has apostrophes before the sign gets one more, so that `unguard` is an exact inverse.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]|\A\s|\s\Z')


def csv_text(table: pd.DataFrame) -> str:
    """The columns of `table`, with all digits and with no text that a spreadsheet would run as a formula."""
    columns = [_cells(column) for _, column in table.items()]
    # A lone empty cell would otherwise be a blank line, which readers skip.
    rows = (",".join(row) or '""' for row in zip(*columns))
    return "\n".join([header_line(table.columns), *rows]) + "\n"


def panel_csv(panel: pd.DataFrame) -> str:
    """`date,series...`, which `read_file` reads back equal."""
    return csv_text(panel.reset_index(names="date", allow_duplicates=True))


def header_line(names: Iterable[object]) -> str:
    return ",".join(_cell(str(name)) for name in names)


def unguard(text: str) -> str:
    """`text` without the apostrophe that the writer put before a formula sign."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        values = column.to_numpy(dtype=float, na_value=np.nan).tolist()
        return [repr(value) if value == value else "" for value in values]
    codes, labels = pd.factorize(column)
    # A missing value has the code -1, and so takes the last text.
    return list(np.array([*map(_cell, labels), ""], dtype=object)[codes])


def _cell(value: object) -> str:
    text = str(value)
    if not isinstance(value, int | float | np.number) and _FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
