"""Names, units and codes of the usual series, since the SGS sends none of them."""

from __future__ import annotations

import functools
import tomllib
from dataclasses import dataclass
from pathlib import Path

from ..columns import fold
from .codes import Code, parse_code


@dataclass(frozen=True)
class Entry:
    name: str
    code: str
    description: str
    unit: str
    frequency: str = ""  # empty where it was not checked
    verified: bool = True
    works: tuple[str, ...] = ()
    twin: str | None = None
    currency_of_the_day: bool = False
    known_in_advance: bool = False
    caution: tuple[str, ...] = ()  # in English, then in Portuguese


@functools.cache
def catalogue() -> dict[str, Entry]:
    tables = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {
        name: Entry(name, **table | {key: tuple(table.get(key, ())) for key in ("works", "caution")})
        for name, table in tables.items()
    }


def entry_for(code: Code) -> Entry | None:
    return next((entry for entry in catalogue().values() if parse_code(entry.code) == code), None)


def search_catalogue(words: str) -> list[Entry]:
    """The entries that hold all of `words`, regardless of case and accents."""
    wanted = fold(words).split()
    return [entry for entry in catalogue().values() if all(word in _searched(entry) for word in wanted)]


def _searched(entry: Entry) -> str:
    return fold(" ".join([entry.name, entry.code, entry.description, entry.unit, entry.frequency, *entry.works]))
