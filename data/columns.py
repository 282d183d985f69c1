"""Choosing a series without typing its whole official name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from ..errors import BrmacroError, notify, quoted, unknown
from ..translation import translated

_POSITION = re.compile(r"#([0-9]{1,9})")
_CODE = re.compile(r"(?:(?:sgs|ipeadata|sidra|fred) ?: ?)?(\w+)")
# "Var. % a.m." and "R$" must not offer the words a, m and r to a model's one-letter variables.
_SHORTEST_PART = 2
_FILLERS = frozenset(["ao", "da", "das", "de", "do", "dos", "em", "in", "na", "no", "of", "por", "the"])


def find_column(wanted: str, names: Sequence[str]) -> str:
    """The one name that `wanted` means: in full, by code (433), by position (#2) or by whole words of it."""
    if wanted in names:
        return wanted
    text = fold(wanted)
    if same := [name for name in names if fold(name) == text]:
        return _only(wanted, same)
    if position := _POSITION.fullmatch(text):
        if not 1 <= int(position[1]) <= len(names):
            raise BrmacroError(
                f"There is no series '{wanted}'. Positions run from #1 to #{len(names)}: {quoted(names)}."
            )
        return names[int(position[1]) - 1]
    code = _CODE.fullmatch(text)
    if code and (coded := [name for name in names if code[1] in _codes(name)]):
        return _only(wanted, coded)
    if partial := [name for name in names if _is_part(text, name)]:
        chosen = _only(wanted, partial)
        notify(translated("columns.guessed_name", wanted=wanted, chosen=chosen))
        return chosen
    raise unknown("series", wanted, names)


def fold(text: str) -> str:
    """`text` without case, accents, invisible marks or repeated spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def _codes(name: str) -> list[str]:
    """SGS puts the code before the name, and Ipeadata after it."""
    return re.findall(r"^(?:\w+[:_])?(\d+)(?: - |$)", fold(name)) + re.findall(
        r"(?: - |^\w+:)([a-z]\w*_\w+)[ -]*$", fold(name)
    )


def _is_part(text: str, name: str) -> bool:
    # An underscore in a name joins a word: "selic" is not "selic_real". A bare number is a code or nothing.
    words = re.findall(r"[^\W_]+", text)
    if len("".join(words)) < _SHORTEST_PART or text.isdigit() or text in _FILLERS:
        return False
    return re.search(r"\b" + r"[\W_]+".join(words) + r"\b", fold(name)) is not None


def _only(wanted: str, matches: list[str]) -> str:
    if len(matches) > 1:
        raise BrmacroError(
            f"'{wanted}' matches {len(matches)} series: {quoted(matches)}. "
            "Give more of the name, its code, or its position, like #2."
        )
    return matches[0]
