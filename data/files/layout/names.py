"""Telling apart series that a file calls alike: by the row that they belong to, by a code, or else by a number."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ....errors import quoted
from ..grid import Source, last_marked
from .headers import Header

_MOST_ROWS, _LONGEST = 40, 80
_OUTLINE_CODE = re.compile(r"(\d+|[IVX]+)(\.\d+)*\.?\s")


def told_apart(names: Sequence[str], origins: Sequence[tuple[Header, int]], source: Source) -> list[str]:
    """`origins` has the header and the column of each series."""
    groups: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        groups.setdefault(name, []).append(place)
    if not (repeated := {name: places for name, places in groups.items() if len(places) > 1}):
        return list(names)
    if origins[0][0].grid.source.is_plain_csv:  # its names are exact, so a repeat is a slip
        raise source.fault(f"more than one series is called {quoted(repeated)}. Rename or remove one.")

    qualifiers, distinct, taken = cache(_qualifiers), list(names), set(names)
    for name, places in repeated.items():
        levels = zip(
            *([level[column] for level in qualifiers(header)] for header, column in (origins[p] for p in places))
        )
        choices = [[f"{prefix[:_LONGEST]} - {name}" for prefix in level] for level in levels if all(level)]
        own = next((new for new in choices if len(set(new) - taken) == len(new)), None)
        numbered = (new for number in range(1, len(names) + 1) if (new := f"{name} ({number})") not in taken)
        for place, new in zip(places, own or numbered):
            distinct[place] = new
            taken.add(new)
    source.note("file.same_names", names=quoted((distinct[p] for places in repeated.values() for p in places), 6))
    return distinct


def _qualifiers(header: Header) -> list[list[str]]:
    """Rows of texts that may tell columns apart, the best first."""
    grid = header.grid
    top = grid[max(0, header.first_dated - _MOST_ROWS) : header.first_dated]
    # A merged cell speaks for the empty ones after it.
    rows = [top[row][last_marked(top[row].filled())].text().to_pylist() for row in range(top.height)]
    return [*_ancestors(header), *rows] if grid.is_transposed and header.rows else rows


def _ancestors(header: Header) -> list[list[str]]:
    """Each line's parent in an outline, and its whole descent. A parent has no values, less indent, or a code."""
    grid = header.grid
    has_values = grid[header.first_dated :].filled().sum(axis=0) > 0
    row = max(header.rows, key=lambda row: len(set(grid.row(row))))
    parents, descents = [], []
    above: list[tuple[tuple[bool, int, float], str]] = []
    for label, indent, is_series in zip(grid.row(row), grid[row].indents(), has_values):
        code = _OUTLINE_CODE.match(label)
        depth = bool(is_series), int(indent), code[0].strip().rstrip(".").count(".") if code else np.inf
        while label and above and above[-1][0] >= depth:
            above.pop()
        parents.append(above[-1][1] if above else "")
        descents.append(" - ".join(text for _, text in above))
        above += [(depth, label)] if label else []
    return [parents, descents]
