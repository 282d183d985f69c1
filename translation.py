"""The package's wording in English and Portuguese. Each folder keeps its own, in text/en.toml and text/pt.toml."""

from __future__ import annotations

import tomllib
from functools import cache
from pathlib import Path

from .errors import Notice

LANGUAGES = ("en", "pt")


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every text, by "section.key"."""
    texts: dict[str, str] = {}
    for path in Path(__file__).parent.glob(f"*/text/{language}.toml"):
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            texts |= {f"{section}.{key}": text for key, text in entries.items()}
    return texts


def notice(key: str, /, **values: object) -> Notice:
    """The text `key` in both languages, with `values` in its fields. A value that is a notice is translated too."""

    def worded(language: str) -> str:
        own = {name: getattr(value, language) if isinstance(value, Notice) else value for name, value in values.items()}
        return catalogue(language)[key].format(**own)

    return Notice(worded("en"), worded("pt"))
