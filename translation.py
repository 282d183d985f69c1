"""The package's wording in English and Portuguese. Each folder keeps its own, in text/en.toml and text/pt.toml."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path

from .errors import Notice, listed

LANGUAGES = ("en", "pt")


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every text, by "section.key"."""
    texts: dict[str, str] = {}
    for path in Path(__file__).parent.glob(f"*/text/{language}.toml"):
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            texts |= {f"{section}.{key}": text for key, text in entries.items()}
    return texts


def translated(key: str, /, **values: object) -> Notice:
    """The text `key` in both languages, with `values` in its fields. Notices among them are translated too."""

    def worded(value: object, language: str) -> object:
        if isinstance(value, list):
            return listed(worded(item, language) for item in value)
        return getattr(value, language) if isinstance(value, Notice) else value

    def text(language: str) -> str:
        return catalogue(language)[key].format(**{name: worded(value, language) for name, value in values.items()})

    return Notice(text("en"), text("pt"))
