"""The package's wording in English and Portuguese. Each folder keeps its own, in text/en.toml and text/pt.toml."""

from __future__ import annotations

import re
import string
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from .errors import Notice, listed

LANGUAGES = ("en", "pt")
_MONTHS = ("jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez")
# The fields of a text that hold dates. Others may hold the user's own words, which stay as they are.
_DATE_FIELDS = frozenset(
    [
        "after",
        "baseline",
        "before",
        "begin",
        "date",
        "dates",
        "day",
        "days",
        "earlier",
        "end",
        "first",
        "found",
        "given",
        "last",
        "later",
        "missing",
        "mode",
        "month",
        "start",
        "where",
    ]
)


@cache
def catalogue(language: str) -> dict[str, str]:
    """Every text, by "section.key"."""
    texts: dict[str, str] = {}
    for path in Path(__file__).parent.glob(f"*/text/{language}.toml"):
        for section, entries in tomllib.loads(path.read_text(encoding="utf-8")).items():
            texts |= {f"{section}.{key}": text for key, text in entries.items()}
    return texts


def language_code(text: str) -> str:
    """pt for pt-BR, pt_BR.UTF-8 or português, and so on. Any other text stays as it is."""
    found = re.fullmatch(r"(en|pt)(?:[-_][a-z]{2}(?:\..*)?)?|(en)glish|(p)or(t)ugu[eê]se?", text.strip().casefold())
    return "".join(filter(None, found.groups())) if found else text


def local_dates(text: str, language: str) -> str:
    """In Portuguese, dates as the Banco Central writes them: jul/2026, 3T26 and 31/07/2026."""
    if language != "pt":
        return text
    text = re.sub(r"(?<=-\d\d)/(?=\d{4}-)", " a ", text)  # a week
    text = re.sub(r"\b(\d{4})-(\d\d)-(\d\d)\b", r"\3/\2/\1", text)
    text = re.sub(r"\b(\d{4})-(0[1-9]|1[0-2])\b", lambda date: f"{_MONTHS[int(date[2]) - 1]}/{date[1]}", text)
    return re.sub(r"\b\d\d(\d\d)Q([1-4])\b", r"\2T\1", text)


def filled(key: str, language: str, values: Mapping[str, object]) -> str:
    """The text `key` with `values` in its fields, and its dates and decimal marks in that language."""
    parts = []
    for literal, field, form, _ in string.Formatter().parse(catalogue(language)[key]):
        text = "" if field is None else format(_worded(values[field], language), form or "")
        if field in _DATE_FIELDS:
            text = local_dates(text, language)
        elif language == "pt" and field is not None and (field == "p_value" or isinstance(values[field], float)):
            text = text.replace(".", ",")
        parts += [literal, text]
    return "".join(parts)


def translated(key: str, /, **values: object) -> Notice:
    """The text `key` in both languages, with `values` in its fields. Notices among them are translated too."""
    return Notice(filled(key, "en", values), filled(key, "pt", values))


def _worded(value: object, language: str) -> object:
    if isinstance(value, list):
        return listed(_worded(item, language) for item in value)
    return getattr(value, language) if isinstance(value, Notice) else value
