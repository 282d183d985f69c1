"""A report's table, and its LaTeX form, which needs the package booktabs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import one_line

_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-"))
_COMMANDS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after a row's end they would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "−": "$-$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "÷": r"$\div$",
    "→": r"$\rightarrow$",
    "…": r"\dots{}",
    "–": "--",
    "—": "---",
    "“": "``",
    "”": "''",
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    """Set small, after the text: a band or an error."""
    marked: bool = False


Row = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    name: str
    """Of its LaTeX file."""
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    text_columns: int = 1
    """How many columns, from the left, hold words rather than numbers."""
    is_stacked: bool = False
    """Whether asides go under their cells."""


def latex_table(table: Table) -> str:
    columns = "l" * table.text_columns + "r" * (len(table.header) - table.text_columns)
    header, *rows = (" & ".join(map(_cell, row)) + r" \\" for row in (table.header, *table.rows))
    caption = [rf"\caption{{{escaped(table.caption)}}}"] if table.caption else []
    body = [
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        header,
        r"\midrule",
        *rows,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join([r"\begin{table}[htbp]", r"\centering\small", *caption, *body, r"\end{table}", ""])


def escaped(text: str) -> str:
    def command(character: str) -> str:
        if character not in _GREEK:
            return _COMMANDS.get(character, character)
        *_, case, _, name = unicodedata.name(character).lower().replace("lamda", "lambda").split()
        return f"$\\{name.title() if case == 'capital' else name}$"

    plain = "".join(map(command, one_line(text)))
    return re.sub(
        f"[{''.join(_SUPERSCRIPTS)}]+", lambda run: f"$^{{{''.join(_SUPERSCRIPTS[c] for c in run[0])}}}$", plain
    )


def _cell(cell: str | Cell) -> str:
    if isinstance(cell, str):
        return escaped(cell)
    text = rf"\textbf{{{escaped(cell.text)}}}" if cell.marked else escaped(cell.text)
    return rf"{text} {{\scriptsize {escaped(cell.aside)}}}" if cell.aside else text
