"""JSON as a grid: the replies of SGS, Ipeadata, SIDRA and IBGE's aggregates, and plain records or columns."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ....errors import BrmacroError
from ..grid import Grid, Source, check_shape, shown
from ..layout.date_axis import find_axis
from ..layout.tables import as_series, no_dates, read_tables
from ..options import ReadOptions
from ..publishers import with_whole_months
from ..vocabulary import DATE, says

_DEEPEST = 6
_EPOCH_MILLISECONDS = re.compile(r"-?\d{5,8}00000|0")


def series_from_json(document: object, origin: str, options: ReadOptions | None = None) -> dict[str, pd.Series]:
    grid = with_whole_months(json_grid(document, origin))
    if (axis := find_axis(grid)) is None:
        raise no_dates(grid)
    return as_series(read_tables(axis, options or ReadOptions()), origin)


def parse_json(text: str, origin: str) -> object:
    """One document, or one on each line."""

    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        record = dict(pairs)
        if len(record) < len(pairs):
            keys = pd.Index([key for key, _ in pairs], dtype=object)
            key = shown(keys[keys.duplicated()][0])
            raise BrmacroError(f"{origin}: the key {key} appears more than once in an object. Keep one.")
        return record

    decoder, documents, end = json.JSONDecoder(object_pairs_hook=unique), [], 0
    content = re.compile(r"\S")
    try:
        while start := content.search(text, end):
            document, end = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise BrmacroError(
            f"{origin}, row {error.lineno}, character {error.colno}: the JSON is truncated or malformed "
            f"({error.msg}). Download it again, or correct it."
        ) from None
    except BrmacroError:
        raise
    except (RecursionError, ValueError):
        raise BrmacroError(f"{origin}: the JSON is nested too deeply or has an endless number. Save a table.") from None
    return documents[0] if len(documents) == 1 else documents


def json_grid(document: object, origin: str) -> Grid:
    """The keys are row 1, so the first record is row 2."""
    source = Source(origin, decimal=".")
    table = _table(document, source)
    if not table:
        raise source.fault(
            f"the JSON holds no records, only {shown(str(document), 200)}. "
            "Check the series code and the dates, and download it again."
        )
    keys = table[0]
    if "V" in keys and any(re.fullmatch(r"D\d[CN]", str(key)) for key in keys):
        return Grid.from_rows(Source(origin, habit="SIDRA", decimal="."), _sidra_rows(table, source))
    if {"data", "valor"} <= {str(key).casefold() for key in keys}:
        source = Source(origin, decimal=".", date_order="dmy")
    if {"NIVNOME", "TERCODIGO"} <= set(keys):  # Ipeadata's 35 means little without its level, "Estados"
        level, territory = keys.index("NIVNOME"), keys.index("TERCODIGO")
        for row in (row for row in table[1:] if len(row) == len(keys) and row[level]):
            row[territory] = f"{row[level]} {row[territory] or ''}".strip()
    for column, key in enumerate(keys):
        if key in ("", "index") or says(DATE, str(key)):
            _read_epoch_days(table[1:], column)
    return Grid.from_rows(source, table)


def _table(node: Any, source: Source, depth: int = 0) -> list[list[Any]]:
    """Rows under a header; empty if `node` holds no table."""
    if not node or not isinstance(node, list | dict) or depth > _DEEPEST:
        return []
    if isinstance(node, list):
        if all(isinstance(item, list) for item in node):
            return [[_scalar(cell) for cell in row] for row in node]
        if not all(isinstance(item, dict) for item in node):
            raise source.fault("the JSON list has items that are not records. Give a list of objects.")
        return _aggregates(node, source) if "resultados" in node[0] else _records(node, source)
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):  # pandas' "split"
        rows = _table([node["columns"], *node["data"]], source, depth + 1)
        index = node.get("index")
        return [[_scalar(i), *row] for i, row in zip(["", *index], rows)] if isinstance(index, list) else rows
    lists = {key: value for key, value in node.items() if isinstance(value, list) and value}
    records = {key: value for key, value in lists.items() if all(isinstance(v, dict) for v in value)}
    if len(records) > 1:
        return _records([{"series": key, **row} for key, rows in records.items() for row in rows], source)
    if records or (len(lists) == 1 and isinstance(next(iter(lists.values()))[0], list)):
        return _table(next(iter((records or lists).values())), source, depth + 1)
    if len(lists) > 1:
        if len({len(column) for column in lists.values()}) > 1:
            raise source.fault("the JSON lists differ in length. Give each series one value for each date.")
        return [list(lists), *([*map(_scalar, row)] for row in zip(*lists.values()))]
    inner = {key: value for key, value in node.items() if isinstance(value, dict)}
    if not inner:
        return [["", "value"], *([k, _scalar(v)] for k, v in node.items())] if _has_dated_keys(node) else []
    if _has_dated_keys(inner):
        return _records([{"": key, **row} for key, row in inner.items()], source)
    if all(map(_has_dated_keys, inner.values())):
        labels = dict.fromkeys(label for column in inner.values() for label in column)
        check_shape(source, len(labels), len(inner))
        return [
            ["", *inner],
            *([label, *(_scalar(c.get(label)) for c in inner.values())] for label in labels),
        ]
    return max((_table(value, source, depth + 1) for value in inner.values()), key=len)


def _has_dated_keys(node: dict[str, Any]) -> bool:
    return bool(node) and all(re.search(r"\d", key) for key in node)


def _scalar(value: object) -> object:
    return "[…]" if isinstance(value, list | dict) else value


def _records(records: list[dict[str, Any]], source: Source) -> list[list[Any]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_shape(source, len(records), len(keys))
    return [keys, *([_scalar(record.get(key)) for key in keys] for record in records)]


def _read_epoch_days(rows: list[list[Any]], column: int) -> None:
    """pandas writes dates as milliseconds since 1970."""
    cells = [str(row[column]) if column < len(row) else "" for row in rows]
    if len(cells) > 1 and all(map(_EPOCH_MILLISECONDS.fullmatch, cells)):
        for row, cell in zip(rows, cells):
            row[column] = str(np.datetime64(int(cell), "ms").astype("datetime64[D]"))


def _sidra_rows(table: list[list[Any]], source: Source) -> list[list[Any]]:
    """The dimensions and the value, under the labels that SIDRA sends as its first record."""
    keys, *rows = table
    kept = [j for j, key in enumerate(keys) if key == "V" or re.fullmatch(r"D\d[CN]", str(key))]
    if rows and rows[0][keys.index("V")] == "Valor":
        header, *rows = rows
    else:
        header = [f"{key} (Código)" if str(key).endswith("C") else key for key in keys]
    if not rows:
        raise source.fault("SIDRA sent a header and no values. Check the periods, and download it again.")
    return [[row[j] for j in kept] for row in (header, *rows)]


def _aggregates(variables: list[Any], source: Source) -> list[list[Any]]:
    """IBGE's other API, which nests variable, categories, place and period."""
    try:
        rows: list[list[Any]] = [["Período", "Variável", "Localidade", "V"]]
        for variable in variables:
            for result in variable["resultados"]:
                categories = [name for kind in result["classificacoes"] for name in kind["categoria"].values()]
                subject = " - ".join([variable["variavel"], *categories])
                rows += [
                    [period, subject, str(place["localidade"]["nome"]), 0 if value == "-" else _scalar(value)]
                    for place in result["series"]
                    for period, value in place["serie"].items()
                ]
        return rows
    except (KeyError, TypeError, AttributeError):
        raise source.fault("the JSON is not a whole reply of IBGE's aggregates. Download it again.") from None
