"""Columns lined up with spaces, as programs print them."""

from __future__ import annotations

import re

LINE_END = re.compile(r"\r\n?|\n")
_CELL = re.compile(r'"[^"]*"|\S+')
_NUMBER = re.compile(r"[-+.,]?\d[-+\d.,e]*|NA|NaN")
_MOST_PLACED = 20_000


def tabbed(text: str) -> str:
    """The same columns, parted by tabs."""
    lines = LINE_END.split(text)
    rows = [_CELL.findall(line) for line in lines]
    if len(lines) <= _MOST_PLACED and len({len(row) for row in rows if row}) > 1:
        rows = _under_their_names(lines) or rows
    return "\n".join("\t".join(cells) for cells in rows)


def _under_their_names(lines: list[str]) -> list[list[str]] | None:
    """An empty cell shows only in where the others stand. This is None unless each value ends where a name does.

    R prints a wide table in blocks, each under some of the names.
    """
    names: dict[str, None] = {}
    ruler: dict[int, str] = {}
    rows: list[list[str] | tuple[str, dict[str, str]]] = []
    corner = ""
    for line in lines:
        cells = {cell.end(): cell[0] for cell in _CELL.finditer(line)}
        texts = list(cells.values())
        if texts and all(map(_NUMBER.fullmatch, texts[1:] or texts)):
            (label_end, label), *values = cells.items()
            if not all(end in ruler for end, _ in values) or sum(end <= label_end for end in ruler) > 1:
                return None
            if rows and rows[-1] == list(ruler.values()):
                corner = next((name for end, name in ruler.items() if end <= label_end), "")
                names |= dict.fromkeys(name for name in ruler.values() if name != corner)
                rows[-1] = corner, {name: name for name in ruler.values()}
            rows.append((label, {ruler[end]: value for end, value in values}))
        else:
            ruler = cells if len(set(texts)) == len(texts) > 0 and not texts[0][0].isdigit() else ruler
            rows.append(texts)
    if not names or len(names) > _MOST_PLACED // 100:
        return None
    header = [corner, *names]
    return [
        row if isinstance(row, list) else header if row[0] == corner else [row[0], *(row[1].get(n, "") for n in names)]
        for row in rows
    ]
