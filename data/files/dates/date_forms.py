"""The ways a date is written. Each cell is matched alone here; `parsing.py` settles what needs the column."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....errors import BrmacroError
from ..grid import Grid, shown
from ..vocabulary import MONTHS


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


class Form(IntEnum):
    NONE = 0
    YEAR = 1
    HALF_YEAR = 2
    QUARTER = 3
    MONTH = 4
    WEEK = 5
    DAY = 6
    DAY_OR_MONTH_FIRST = 7  # 01/07/1994
    PADDED = 8  # 03/1994: a month, unless the column runs 01 to 04 year after year
    NUMBERED = 9  # 199403, 1994:3: a month or a quarter
    DOTTED = 10  # 1994.1: January, October or a quarter; 1994.25: a fraction of the year
    SERIAL = 11  # a spreadsheet's count of days


_Y4 = r"(?P<year>[1-9]\d{3})"
_Y = r"'?(?P<year>[1-9]\d{3}|\d\d)"
_M = r"(?P<part>\d\d?)"
_MM = r"(?P<part>\d\d)"
_D = r"(?P<day>\d\d?)"
_RECENT_MONTH = r"(?P<year>(?:1[89]|2[01])\d\d)(?P<part>0[1-9]|1[0-2])"
_NAME = r"(?P<part>[a-zç]{3,10})\.?"
_GAP = r"(?: de | do |[-/., _:]{0,3})"
_SLASH = r" ?[-/.] ?"
_ORDINAL = r"\.?(?:[ºª°o]|st|nd|rd|th)?\.? ?"
_QUARTER = r"(?:trimestre|trim|tri|quarter|qtr|t|q)\.?"
_ROMAN = r"(?P<part>iv|i{1,3})"
_HALF = r"(?:semestre|sem|s|h)\.?"

# Forms that a plain number can take by chance.
_NUMERIC_FORMS = (
    (Form.YEAR, rf"{_Y4}(?:[.,]0+)?"),
    (Form.DOTTED, rf"{_Y4}[.,](?P<fraction>\d{{1,17}})"),
    (Form.NUMBERED, rf"{_RECENT_MONTH}(?:\.0)?"),
    (Form.DAY, rf"{_RECENT_MONTH}(?P<day>[0-3]\d)(?:\.0)?"),
    (Form.DAY_OR_MONTH_FIRST, r"(?P<day>[0-3]?\d)(?P<part>[0-3]\d)(?P<year>(?:19|20)\d\d)"),
    (Form.SERIAL, r"(?P<day>[1-7]\d{4})(?:[.,]\d+)?"),
)
_WRITTEN_FORMS = (
    (Form.DAY, rf"{_Y4}[-/.m]{_M}[-/.d]{_D}"),
    (Form.MONTH, rf"{_Y4}-{_MM}"),
    (Form.DAY_OR_MONTH_FIRST, rf"{_D}{_SLASH}{_M}{_SLASH}{_Y}"),
    (Form.MONTH, rf"{_Y4}{_GAP}(?:m|m[eê]s|month)[ _.-]?{_M}"),
    (Form.PADDED, rf"{_MM}{_SLASH}{_Y4}"),
    (Form.PADDED, rf"{_Y4}[/ _]{_MM}"),
    (Form.PADDED, rf"{_M}/(?P<year>\d\d)"),
    (Form.NUMBERED, rf"{_Y4}[-/: _]{_M}"),
    (Form.NUMBERED, rf"{_M}[-/]{_Y4}"),
    (Form.QUARTER, rf"{_Y}{_GAP}{_QUARTER}[ _-]?{_M}"),
    (Form.QUARTER, rf"(?P<part>\d){_ORDINAL}{_QUARTER}{_GAP}{_Y}"),
    (Form.QUARTER, rf"{_QUARTER} ?(?P<part>\d){_GAP}{_Y}"),
    (Form.QUARTER, rf"{_Y4}{_GAP}(?P<part>\d){_ORDINAL}{_QUARTER}"),
    (Form.QUARTER, rf"{_Y4}{_GAP}{_ROMAN}(?: {_QUARTER})?"),
    (Form.QUARTER, rf"{_ROMAN}(?: {_QUARTER})?{_GAP}{_Y4}"),
    (Form.MONTH, rf"{_NAME}{_GAP}{_Y}"),
    (Form.MONTH, rf"{_Y4}{_GAP}{_NAME}"),
    # A moving quarter, nov-dez-jan 2013, is dated by its last month.
    (Form.MONTH, rf"(?:[a-z]{{3}}[-/]){{1,2}}{_NAME}{_GAP}{_Y}"),
    (Form.MONTH, rf"{_Y4} (?:[a-z]{{3}}[-/]){{1,2}}{_NAME}"),
    (Form.DAY, rf"{_D}{_ORDINAL}{_GAP}{_NAME}{_GAP}{_Y}"),
    (Form.DAY, rf"{_NAME}[-/ ]{_D}{_ORDINAL}[-/, ]+{_Y}"),
    (Form.DAY, rf"{_Y4}{_GAP}{_NAME}[-/ d]{_D}"),
    (Form.WEEK, rf"\d{{4}}-\d\d-\d\d/{_Y4}-{_M}-{_D}"),
    (Form.YEAR, rf"{_Y4} \[yr\d{{4}}\]"),
    (Form.HALF_YEAR, rf"{_Y4}{_GAP}{_HALF} ?(?P<part>[12])"),
    (Form.HALF_YEAR, rf"(?P<part>[12]){_ORDINAL}{_HALF}{_GAP}{_Y}"),
)
_TIME = r"(?:,? +|t)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?"
_FOOTNOTE = r" ?(?:\*+|\([a-z\d*]\)|[¹²³])"
_WEEKDAY = r"(?:seg|ter|qua|qui|sex|s[áa]b|dom|mon|tue|wed|thu|fri|sat|sun)[-a-zç]*\.?,? "
_DECORATION = rf"""^(?:'|="|{_WEEKDAY})|(?:"|{_TIME}|{_FOOTNOTE})$"""
_WORDS = MONTHS | {"i": 1, "ii": 2, "iii": 3, "iv": 4}


@dataclass(frozen=True)
class DateParts:
    """One entry per cell. `part` is the month or quarter; `digits` counts those of `fraction`."""

    form: np.ndarray
    is_numeric: np.ndarray
    year: np.ndarray
    part: np.ndarray
    day: np.ndarray
    fraction: np.ndarray
    digits: np.ndarray

    def __getitem__(self, rows: Any) -> DateParts:
        return DateParts(**{name: values[rows] for name, values in vars(self).items()})


def split_dates(text: pa.Array) -> DateParts:
    parts = DateParts(*(np.zeros(len(text), kind) for kind in (int, bool, int, int, int, int, int)))
    rows = np.flatnonzero(pc.match_substring_regex(text, r"\d\d").to_numpy(zero_copy_only=False))
    # The commonest form is tried before any cleaning, which would take as long as the match.
    rows, rest = _fill(parts, rows, text.take(rows), *_WRITTEN_FORMS[0])
    rest = pc.replace_substring_regex(pc.utf8_lower(rest), r"[\s\pZ]+", " ")
    rest = pc.replace_substring_regex(pc.replace_substring_regex(rest, "[–‑−]", "-"), _DECORATION, "")
    is_number = pc.match_substring_regex(rest, r"^-?(?:\d{4,}|\d+[.,]\d{1,3}|\d+[.,]\d{5,})$|^\d{3,}[.,]\d+$")
    is_number = is_number.to_numpy(zero_copy_only=False)
    parts.is_numeric[rows[is_number]] = True
    for chosen, forms in ((is_number, _NUMERIC_FORMS), (~is_number, _WRITTEN_FORMS)):
        left, cells = rows[chosen], rest.filter(chosen)
        for form, pattern in forms:
            left, cells = _fill(parts, left, cells, form, pattern)
    # 12.2020 is December, but only where dates are expected.
    parts.is_numeric[rows] |= pc.match_substring_regex(rest, r"^\d+\.\d+$").to_numpy(zero_copy_only=False)
    return parts


def calendar_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """NaT where there is no such day."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    days[(month < 1) | (month > 12) | (days.astype("datetime64[M]") != months)] = np.datetime64("NaT", "D")
    return days


def _fill(parts: DateParts, rows: np.ndarray, text: pa.Array, form: Form, pattern: str) -> tuple[np.ndarray, pa.Array]:
    """Record the cells that have this form, and return the others."""
    if not len(rows):
        return rows, text
    is_match = pc.match_substring_regex(text, f"^{pattern}$").to_numpy(zero_copy_only=False)
    if not is_match.any():
        return rows, text
    groups = pc.extract_regex(text.filter(is_match), f"^{pattern}$")
    found = {field.name: _integers(groups.field(field.name)) for field in groups.type}
    if "fraction" in found:
        found["digits"] = pc.binary_length(groups.field("fraction")).to_numpy()
    is_known = found["part"] >= 0 if "part" in found else np.ones(len(groups), bool)
    is_match[is_match] = is_known
    parts.form[rows[is_match]] = form
    for name, values in found.items():
        getattr(parts, name)[rows[is_match]] = values[is_known]
    return rows[~is_match], text.filter(~is_match)


def _integers(text: pa.Array) -> np.ndarray:
    """Digits, month names or Roman numerals as numbers; -1 for any other word."""
    coded = text.dictionary_encode()
    numbers = [int(word) if word.isdigit() else _WORDS.get(word, -1) for word in coded.dictionary.to_pylist()]
    return np.array(numbers)[coded.indices.to_numpy()]
