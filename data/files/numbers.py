"""From columns of cells to floats, deciding the decimal mark from all of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import BrmacroError, listed
from .grid import NUMBER, TEXT, Grid, matches, shown, spread
from .options import ReadOptions, spelled

MISSING = (
    r"(?i:[-–—]+|\.{1,3}|…|x|\?|\*+|n[./]?[ad]\.?|s/d|nan|nat|<na>|null|none|nil|missing|r?\$ ?-|"
    # A gap in words, perhaps with the mark of a footnote.
    r"(?:n[ãa]o[ _]?(?:disp|divulg|inform|apur|calc|aplic|exist|h[áa]|se aplica)|n[./] ?disp|indisp|s/i|sigilo|"
    r"sem (?:dado|inform|valor|cota)|not (?:avail|applic|report)|unavail|no data)[a-zçãáéíõ. ]*[\d/()*¹²³]{0,4}|"
    r"#(?:n/[ad](?: n/a)?|na|div/0!|val(?:ue|or)!|ref!|n[uú]m!|n[ao]me\?|nul[lo]!))"
)
# Ranges, because Unicode's class of letters takes milliseconds to compile on every call.
LETTERS = r"A-Za-z\x{aa}\x{ba}\x{c0}-\x{1fff}\x{3040}-\x{d7ff}"
# Meant for a number, even if mistyped: it has digits, and no letters but a currency's or an exponent's.
NUMBER_LIKE = rf"(?:[^{LETTERS}\d]*(?i:r|us)\$)?[^{LETTERS}\d]*\d[^{LETTERS}]*(?:[eE][+-]?\d+)?|[+-]?(?i:inf(?:inity)?)"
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
    mark: str | None = None
    bare_floats: np.ndarray | None = None

    def fault(self, is_wrong: np.ndarray, cause: str) -> BrmacroError:
        row = int(is_wrong.argmax())
        return self.grid.fault(row, 0, f"{shown(self.grid.cell(row, 0))} in {shown(self.name)} {cause}")


def read_numbers(
    grid: Grid, names: list[str], options: ReadOptions, has_foreign_dates: bool = False
) -> list[np.ndarray]:
    """Each column of `grid`, with NaN for what is missing. Dates like 31.12.2020 go with points between thousands."""
    marks_seen: dict[str, None] = {}
    columns = [_inspect(grid[:, [j]], name, options, marks_seen) for j, name in enumerate(names)]
    proven = {column.mark for column in columns if column.mark}
    source = grid.source
    if marks_seen:
        marks = listed(map(shown, marks_seen))
        source.note("numbers.missing_marks", marks=marks)
    if len(proven) > 1:
        source.note("numbers.mixed_marks")
    shared = next(iter(proven)) if len(proven) == 1 else None
    series = [_convert(own, own.mark or shared or _unproven_mark(own, proven, has_foreign_dates)) for own in columns]
    for column, values in zip(columns, series):
        if column.mark and column.bare_floats is None and not options.decimal:
            _check_strays(column, values)
        if not source.is_plain_csv and np.isnan(values).all():
            name = shown(column.name)
            source.note("numbers.empty_series", name=name)
    return series


def _check_strays(column: _Column, values: np.ndarray) -> None:
    """1.250 among 1,25 and 1,35 is more likely a slip of the mark than a thousandfold jump."""
    size = np.abs(np.nan_to_num(values))
    is_stray = column.is_written & (size >= 1000) & (size == np.rint(size))
    if is_stray.any() and 0 < 50 * size[~is_stray].max(initial=0) < size[is_stray].min():
        is_stray &= matches(column.text.fill_null(""), _EITHER_WAY)
        if is_stray.any():
            raise column.fault(
                is_stray,
                "is ambiguous: read with a thousands mark, it dwarfs the other values. Correct its mark, or "
                f"confirm it with {spelled('decimal', str(column.mark))}.",
            )


def _inspect(grid: Grid, name: str, options: ReadOptions, marks_seen: dict[str, None]) -> _Column:
    text, states = grid.text(), grid.states().ravel()
    is_written = states == TEXT
    sample = text.take(spread(len(text)))
    mark = options.decimal or max(_NUMBER, key=lambda mark: matches(sample, _NUMBER[mark]).sum())
    # Arrow's own parser takes a third of the time of the pattern, but is slow to refuse.
    written_text = text if is_written.all() else pc.if_else(is_written, text, None)
    values = _bare_floats(written_text) if mark == "." else None
    is_odd = is_written & (False if values is not None else ~matches(text, _NUMBER[mark]))
    if is_odd.any():
        text = pc.replace_with_mask(text, is_odd, _undress(text.filter(is_odd), grid, name, marks_seen))
        is_written &= text.is_valid().to_numpy(zero_copy_only=False)
    is_kept = is_written | (states == NUMBER)
    text = pc.if_else(is_kept, text, None) if is_odd.any() or (states == NUMBER).any() else written_text

    def misfits(mark: str, rows: np.ndarray) -> np.ndarray:
        return rows[~matches(text.take(rows), _NUMBER[mark])] if len(rows) else rows

    column = _Column(name, grid, text, is_written, bare_floats=None if (states == NUMBER).any() else values)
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
        return replace(column, mark=other)
    is_proven = options.decimal or len(misfits(other, written[:100])) or len(misfits(other, written))
    return replace(column, mark=mark) if is_proven else column


def _bare_floats(text: pa.Array) -> np.ndarray | None:
    """The values, if every cell that is not null is a finite number as programs write it."""
    try:
        text.take(spread(len(text))).cast(pa.float64())
        values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).sum() == len(text) - text.null_count else None


def _undress(text: pa.Array, grid: Grid, name: str, marks_seen: dict[str, None]) -> pa.Array:
    """Cells that are not bare numbers, without currency signs and the like, and null for missing marks."""
    source = grid.source
    if source.is_sidra and (is_zero := matches(text, "-")).any():
        text = pc.if_else(is_zero, "0", text)
        source.note("numbers.dash_is_zero")
    if matches(text, ".*%").any():
        source.note("numbers.percent_signs", name=shown(name))
    is_missing = matches(text, f"{MISSING}|{SIDRA_BAND}" if source.is_sidra else MISSING)
    marks_seen.update(dict.fromkeys(text.filter(is_missing).unique().to_pylist()))
    if is_missing.all():
        return pa.nulls(len(text), text.type)
    for pattern, replacement in _DRESSINGS:
        text = pc.replace_substring_regex(text, pattern, replacement)
    text = pc.if_else(matches(text, _SPACED), pc.replace_substring_regex(text, r"[\pZ'’]", ""), text)
    return pc.if_else(is_missing, None, text)


def _unproven_mark(column: _Column, proven: set[str], has_foreign_dates: bool) -> str:
    """For a column such as 1.234, 987, 2.345, when the other columns do not tell either."""
    source = column.grid.source
    text = column.text.fill_null("")
    is_doubtful = column.is_written & matches(text, _EITHER_WAY)
    if not is_doubtful.any():
        return "."
    example = text[int(is_doubtful.argmax())].as_py()
    if not proven and source.decimal:
        if source.habit:
            source.note("numbers.habitual_mark", mark=source.decimal, publisher=source.habit)
        return source.decimal
    has_commas, has_points = (pc.any(pc.match_substring(text, mark)).as_py() for mark in ",.")
    if not proven and source.separator == "," and not has_commas and not (has_foreign_dates and source.is_quoted):
        return "."
    if not proven and source.separator == ";" and not has_points:  # semicolons are there to spare the comma
        source.note("numbers.comma_between_semicolons", example=example, option=spelled("decimal", "."))
        return ","
    raise column.fault(
        is_doubtful,
        f"is ambiguous: '{example[-4]}' could be the decimal mark or a thousands mark. "
        f"Name the decimal mark with {spelled('decimal', ',', '.')}.",
    )


def _with_decimal_points(text: pa.Array, mark: str) -> pa.Array:
    """Edits the bytes of all cells at once, which is several times faster than replacing in each."""
    validity, offsets, content = text.buffers()
    raw, grouping = content.to_pybytes(), _GROUPING[mark].encode()
    bounds = np.frombuffer(offsets, np.int64, len(text) + 1)
    bounds = bounds - np.searchsorted(np.flatnonzero(np.frombuffer(raw, np.uint8) == ord(grouping)), bounds)
    raw = raw.translate(bytes.maketrans(b",", b"."), grouping)
    return pa.Array.from_buffers(text.type, len(text), [validity, pa.py_buffer(bounds), pa.py_buffer(raw)])


def _convert(column: _Column, mark: str) -> np.ndarray:
    if mark == "." and column.bare_floats is not None:
        return column.bare_floats
    text = column.text
    if column.is_written.any():
        text = _with_decimal_points(text, mark)
    if column.is_written.any() and (column.grid.states() == NUMBER).any():
        text = pc.if_else(column.is_written, text, column.text)
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    if np.isinf(values).any():
        raise column.fault(np.isinf(values), "is not a finite number. Correct it, or leave the cell empty.")
    return values
