"""From columns of cells to floats, deciding the decimal mark from all of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import BrmacroError, listed
from .grid import NUMBER, TEXT, Grid, matches, shown, spread
from .options import ReadOptions, spelled

MISSING = (
    r"(?i:[-–—]+|\.{1,3}|…|x|\?|\*+|n[./]?[ad]\.?|s/d|nan|nat|<na>|null|none|nil|missing|r?\$ ?-|"
    r"#(?:n/[ad](?: n/a)?|na|div/0!|val(?:ue|or)!|ref!|n[uú]m!|n[ao]me\?|nul[lo]!))"
)
# Meant for a number, even if mistyped: it has digits, and no letters but a currency's or an exponent's.
NUMBER_LIKE = r"(?i:[^\pL\d]*(?:(?:r|us)\$)?[^\pL\d]*\d[^\pL]*(?:e[+-]?\d+)?|[+-]?inf(?:inity)?)"
SIDRA_BAND = "[A-Z]"

_GROUPING = {".": ",", ",": "."}
_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    rf"|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+(?:[{mark}]\d*)?)"
    for mark, grouping in _GROUPING.items()
}
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
# How spreadsheets and word processors dress a number, and what is left of it.
_DRESSINGS = (
    (r"""^'|^="(.*)"$""", r"\1"),
    (r"[−–]", "-"),
    (r"(?i)(?:r|us)?\$|[€£%]", ""),
    (r"^[\s\pZ]+|[\s\pZ]+$", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (r"^([+-])[\s\pZ]+", r"\1"),
)
_SPACED = r"[+-]?\d{1,3}(?:[\pZ'’]\d{3})+(?:[.,]\d*)?"


@dataclass(frozen=True)
class _Column:
    """`text` is null where a value is missing. `mark` is the decimal mark that some cell proves."""

    name: str
    grid: Grid
    text: pa.Array
    is_written: np.ndarray
    mark: str | None

    def fault(self, is_wrong: np.ndarray, cause: str) -> BrmacroError:
        row = int(is_wrong.argmax())
        return self.grid.fault(row, 0, f"{shown(self.grid.cell(row, 0))} in {shown(self.name)} {cause}")


def read_numbers(grid: Grid, names: list[str], options: ReadOptions) -> list[np.ndarray]:
    """Each column of `grid`, with NaN for what is missing."""
    marks_seen: dict[str, None] = {}
    columns = [_inspect(grid[:, [j]], name, options, marks_seen) for j, name in enumerate(names)]
    proven = {column.mark for column in columns if column.mark}
    source = grid.source
    if marks_seen:
        marks = listed(map(shown, marks_seen))
        source.note(f"Cells marked {marks} were read as missing.", f"Células com {marks} ficaram sem valor.")
    if len(proven) > 1:
        source.note(
            "Some series have decimal commas and others decimal points. Each was read its own way.",
            "Há séries com vírgula decimal e outras com ponto. Cada uma foi lida a seu modo.",
        )
    shared = next(iter(proven)) if len(proven) == 1 else None
    return [_convert(column, column.mark or shared or _unproven_mark(column, proven)) for column in columns]


def _inspect(grid: Grid, name: str, options: ReadOptions, marks_seen: dict[str, None]) -> _Column:
    text, states = grid.text(), grid.states().ravel()
    is_written = states == TEXT
    sample = text.take(spread(len(text)))
    mark = options.decimal or max(_NUMBER, key=lambda mark: matches(sample, _NUMBER[mark]).sum())
    is_odd = is_written & ~matches(text, _NUMBER[mark])
    if is_odd.any():
        text = pc.replace_with_mask(text, is_odd, _undress(text.filter(is_odd), grid, name, marks_seen))
        is_written &= text.is_valid().to_numpy(zero_copy_only=False)
    if not (is_kept := is_written | (states == NUMBER)).all():
        text = pc.if_else(is_kept, text, None)

    def misfits(mark: str, rows: np.ndarray) -> np.ndarray:
        return rows[~matches(text.take(rows), _NUMBER[mark])] if len(rows) else rows

    column = _Column(name, grid, text, is_written, None)
    written, other = np.flatnonzero(is_written), _GROUPING[mark]
    against = misfits(mark, np.flatnonzero(is_odd & is_written))
    if len(against):
        if len(neither := misfits(other, against)):
            cause = "is not a number. Correct it, or leave the cell empty."
            raise column.fault(np.arange(len(text)) == neither[0], cause)
        if options.decimal or len(misfits(other, written)):
            whose = "that was asked for" if options.decimal else "of the other values"
            remedy = f"Write all numbers alike, or check {spelled('decimal', ',', '.')}."
            cause = f"does not have the decimal mark '{mark}' {whose}. {remedy}"
            raise column.fault(np.arange(len(text)) == against[0], cause)
        return _Column(name, grid, text, is_written, other)
    is_proven = options.decimal or len(misfits(other, written[:100])) or len(misfits(other, written))
    return _Column(name, grid, text, is_written, mark if is_proven else None)


def _undress(text: pa.Array, grid: Grid, name: str, marks_seen: dict[str, None]) -> pa.Array:
    """Cells that are not bare numbers, without currency signs and the like, and null for missing marks."""
    source = grid.source
    if source.is_sidra and (is_zero := matches(text, "-")).any():
        text = pc.if_else(is_zero, "0", text)
        source.note(
            "'-' was read as zero, as SIDRA defines it.", "'-' foi lido como zero, como define o SIDRA."
        )
    if matches(text, ".*%").any():
        source.note(
            f"The % signs in {shown(name)} were dropped: 5% was read as 5.",
            f"Os sinais de % em {shown(name)} foram retirados: 5% foi lido como 5.",
        )
    is_missing = matches(text, f"{MISSING}|{SIDRA_BAND}" if source.is_sidra else MISSING)
    marks_seen.update(dict.fromkeys(text.filter(is_missing).unique().to_pylist()))
    for pattern, replacement in _DRESSINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    text = pc.if_else(matches(text, _SPACED), pc.replace_substring_regex(text, r"[\pZ'’]", ""), text)
    return pc.if_else(is_missing, None, text)


def _unproven_mark(column: _Column, proven: set[str]) -> str:
    """For a column such as 1.234, 987, 2.345, when the other columns do not tell either."""
    source = column.grid.source
    text = column.text.fill_null("")
    is_doubtful = column.is_written & matches(text, _EITHER_WAY)
    if not is_doubtful.any():
        return "."
    example = text[int(is_doubtful.argmax())].as_py()
    if not proven and source.decimal:
        if source.habit:
            source.note(
                f"'{source.decimal}' was taken as the decimal mark, as {source.habit} writes it.",
                f"'{source.decimal}' foi tomado como separador decimal, como no {source.habit}.",
            )
        return source.decimal
    if not proven and source.separator == "," and not pc.any(pc.match_substring(text, ",")).as_py():
        return "."
    raise column.fault(
        is_doubtful,
        f"is ambiguous: '{example[-4]}' could be the decimal mark or a thousands mark. "
        f"Name the decimal mark with {spelled('decimal', ',', '.')}.",
    )


def _convert(column: _Column, mark: str) -> np.ndarray:
    text = pc.replace_substring(column.text, _GROUPING[mark], "")
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    if not column.is_written.all():
        text = pc.if_else(column.is_written, text, column.text)
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if np.isinf(values).any():
        raise column.fault(np.isinf(values), "is not a finite number. Correct it, or leave the cell empty.")
    return values
