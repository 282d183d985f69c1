"""The few facts about a download that its cells do not show, known from who published it."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from .grid import NUMBER, TEXT, Grid, texts

_SGS_NAME = re.compile(r"\d+ - .+", re.DOTALL)
_IPEADATA_NAME = re.compile(r".+ - [A-Z][A-Z\d]*_\w+[ -]*", re.DOTALL)
_FOCUS_KEYS: dict[str, dict[str, str]] = {
    "suavizada": {"S": "smoothed", "N": "unsmoothed"},
    "basecalculo": {"0": "30 days", "1": "5 days", "0.0": "30 days", "1.0": "5 days"},
    "datareferencia": {},
    "reuniao": {},
}
_MOST_TITLE_ROWS, _WIDEST_FOCUS = 20, 30
_SIDRA_TITLE = r"(?s)Tabela \d+ - .*"
_SIDRA_VARIABLE = r"(?s)Vari.{1,2}vel - .*"
_SIDRA_SOURCE = r"(?s)Fonte: .*|Notas|Legenda"


def with_habits(grid: Grid) -> list[Grid]:
    """`grid` with its publisher's conventions. A SIDRA file is cut into one grid for each variable."""
    for row in np.flatnonzero(grid[:_MOST_TITLE_ROWS, :_WIDEST_FOCUS].rows_with("(?i:media(?:na)?)")).tolist():
        if _is_focus(titles := [re.sub(r"[\s_]", "", title.casefold()) for title in grid.row(row)]):
            return [_with_focus_keys(grid, row, titles)]
    grid = with_whole_months(grid)
    if grid.height > 1 and grid.source.separator == "," and _is_investing(grid):
        return [grid.with_source(habit="Investing.com", decimal=",", date_order="dmy", is_plain_csv=False)]
    if not grid.positions.size or grid.source.is_plain_csv:
        return [grid]
    if grid[:5, 0].matches(_SIDRA_TITLE).any() and grid[:, 0].matches(f"{_SIDRA_VARIABLE}|Fonte: IBGE.*").any():
        return _sidra_tables(grid)
    corner, *others = grid.row(0)
    names = [name for name in others if name]
    if grid.source.separator == ";" and names:
        if corner == "data" and set(names) <= {"valor", "datafim"} and grid.source.is_quoted:
            return [grid.with_source(habit="SGS", decimal=",", date_order="dmy")]
        if corner in ("Data", "Date") and all(map(_SGS_NAME.fullmatch, names)):
            is_brazilian = corner == "Data"
            order = "dmy" if is_brazilian else None
            return [grid.with_source(habit="SGS", decimal="," if is_brazilian else ".", date_order=order)]
    if corner == "Data" and names and all(map(_IPEADATA_NAME.fullmatch, names)):
        return [grid.with_source(habit="Ipeadata", decimal=_only_mark(grid[1:, 1:]), date_order="dmy")]
    return [grid]


def with_whole_months(grid: Grid) -> Grid:
    """The SGS gives the TR of a month's first day for several spans. The one that is a month long is kept."""
    titles = [title.casefold().replace(" ", "") for title in grid[:, :5].row(0)] if grid.height else []
    if not {"data", "datafim"} <= set(titles):
        return grid
    start, end = (
        pd.to_datetime(grid.column(titles.index(name)).to_pylist(), format="%d/%m/%Y", errors="coerce")
        for name in ("data", "datafim")
    )
    is_a_month = end == start + pd.DateOffset(months=1)
    is_shorter = start.isin(start[is_a_month]) & ~is_a_month
    if is_shorter.any():
        grid.source.note("file.shorter_spans", count=int(is_shorter.sum()))
    return grid[~is_shorter]


def _is_investing(grid: Grid) -> bool:
    """Its Portuguese and Spanish sites write 57.046 for fifty-seven thousand, between commas."""
    return grid.row(0)[:2] in (["Data", "Último"], ["Fecha", "Último"]) and bool(
        grid[1, 0:1].matches(r"\d\d[./]\d\d[./]\d{4}").all()
    )


def _is_focus(titles: list[str]) -> bool:
    return (
        "data" in titles and not _FOCUS_KEYS.keys().isdisjoint(titles) and not {"media", "mediana"}.isdisjoint(titles)
    )


def _with_focus_keys(grid: Grid, header: int, titles: list[str]) -> Grid:
    """The survey's keys look like dates and numbers. In words, they are labels like any other."""
    columns, states = [grid.column(place) for place in range(grid.width)], grid.states()
    for place, title in enumerate(titles):
        if title in _FOCUS_KEYS:
            words = _FOCUS_KEYS[title]
            written = columns[place].to_pylist()
            cells = [cell and words.get(cell, f"for {cell}") for cell in written[header + 1 :]]
            columns[place] = texts([*written[:header], f"series {place}", *cells])
            states[:, place] = np.where(states[:, place] == NUMBER, TEXT, states[:, place])
    return Grid.from_columns(replace(grid.source, is_plain_csv=False), columns, states)


def _sidra_tables(grid: Grid) -> list[Grid]:
    is_title, is_variable, is_source = (
        grid[:, 0].matches(pattern) for pattern in (_SIDRA_TITLE, _SIDRA_VARIABLE, _SIDRA_SOURCE)
    )
    tables = []
    for start, end in pairwise([*np.flatnonzero(is_title | is_variable | is_source), grid.height]):
        table = grid[start + 1 : end]
        if not is_source[start] and table[:, 1:].filled().any():
            subject = grid.cell(start, 0).split(" - ", 1)[1] if is_variable[start] else ""
            tables.append(table.with_source(habit="SIDRA", decimal=_only_mark(table), subject=subject))
    return tables or [grid]


def _only_mark(cells: Grid) -> str:
    """Ipeadata and SIDRA write no thousands marks, so a comma in a number is its decimal mark."""
    return "," if cells.matches(r"-?\d+,\d+").any() else "."
