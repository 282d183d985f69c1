"""The usual slips, a mistyped name or date, caught before the seconds that importing the models takes.

Nothing here decides anything: what it refuses would be refused later too, in the same words.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

from ..data.expressions.evaluate import columns_used
from ..data.files.account import collect_accounts
from ..data.files.options import ReadOptions
from ..data.periods import UNKNOWN, as_word, parse_date
from ..data.sources import builtin_panels, read_sources
from ..errors import BrmacroError, UnknownName, collect_notices, require_known

KINDS = ("ols", "minnesota", "intervention", "structural", "drifting", "tvp_sv", "local_projection")
_MOST_BYTES_READ_TWICE = 2**20


def check_early(table: Mapping[str, Any], folder: Path) -> None:
    """`table` is a study of VARs, whose keys are not checked yet."""
    data, models = _table(table, "data"), _table(table, "models")
    for key, what in (("start", "start"), ("end", "end"), ("drop", "dropped date")):
        for date in _texts(data.get(key)):
            parse_date(date, what)
    for name in models:
        for date in _texts(_table(models, name).get("breaks")):
            if as_word(date) != UNKNOWN:
                parse_date(date, "break")
    sources, variables = _texts(data.get("source")), _table(table, "variables")
    are_plain = all(isinstance(text, str) for text in variables.values()) and not data.get("optional")
    if sources and variables and are_plain and all(_is_at_hand(source, folder) for source in sources):
        _check_names(variables, sources, data, folder)


def check_kind(kind: str) -> None:
    require_known("model", [kind], KINDS)


def _check_names(variables: Mapping[str, str], sources: list[str], data: Mapping[str, Any], folder: Path) -> None:
    try:
        with collect_notices(), collect_accounts():
            options = ReadOptions(**{field.name: data.get(field.name) for field in fields(ReadOptions)})
            columns_used(variables, list(read_sources(sources, options, folder)))
    except UnknownName:
        raise
    except BrmacroError:  # it may come from a mistyped key, which the full check names
        return


def _is_at_hand(source: str, folder: Path) -> bool:
    with suppress(OSError, ValueError):
        return source in builtin_panels() or (folder / source).stat().st_size in range(1, _MOST_BYTES_READ_TWICE)
    return False


def _table(table: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return own if isinstance(own := table.get(key), Mapping) else {}


def _texts(value: object) -> list[str]:
    items: Iterable[object] = value if isinstance(value, list | tuple) else [value]
    return [item for item in items if isinstance(item, str)]
