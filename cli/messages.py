"""Errors and progress in Portuguese. This module must stay quick to import.

They are written in English where they arise, since that is what a reader of the code and a Python user need, and they
are often built from several parts or by other libraries. So the terminal translates the finished text, by the
templates in text/messages-pt.toml.
"""

from __future__ import annotations

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

_DONE = "\ue000{}\ue001"  # marks a part that is already translated
_MARK = re.compile("\ue000(\\d+)\ue001")
_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*"|`[^`]*`"""
_BETWEEN_PHRASES = re.compile(rf"{_QUOTED}|(\ue000\d+\ue001|[:;,.](?: |$))")
_FILE_NAME = re.compile(r"\.[A-Za-z]{2,7}$")


class _Template(NamedTuple):
    english: list[str]
    portuguese: list[str]
    """Both are the pieces between the values."""

    @property
    def length(self) -> int:
        return sum(map(len, self.english))

    @property
    def is_surely_ours(self) -> bool:
        """A short phrase could match the user's own words, so it counts only where it stands alone."""
        return self.length >= 13 or (self.english[0][:1].isupper() and "." in "".join(self.english))


def in_portuguese(text: str) -> str:
    done: list[str] = []
    text = _translated(re.sub("[\ue000\ue001]", "", text), done)
    while _MARK.search(text):
        text = _MARK.sub(lambda mark: done[int(mark[1])], text)
    return text


@cache
def templates() -> dict[str, dict[str, str]]:
    return tomllib.loads((Path(__file__).parent / "text" / "messages-pt.toml").read_text(encoding="utf-8"))


@cache
def _longest_first() -> list[_Template]:
    pairs = (pair for table in templates().values() for pair in table.items())
    return sorted((_Template(en.split("{}"), pt.split("{}")) for en, pt in pairs), key=lambda own: -own.length)


def _translated(text: str, done: list[str]) -> str:
    for template in (own for own in _longest_first() if own.is_surely_ours):
        # A value at either end is left in the text, to be translated in its turn.
        ends = slice(not template.english[0], None if template.english[-1] else -1)
        inner = _Template(template.english[ends], template.portuguese[ends])
        while found := _find(inner.english, text):
            start, values, end = found
            done.append(_filled(inner, values, done))
            text = text[:start] + _DONE.format(len(done) - 1) + text[end:]
    parts, start = [], 0
    for match in _BETWEEN_PHRASES.finditer(text):
        if match[1]:
            parts += [_phrase(text[start : match.start()], done), match[1]]
            start = match.end()
    return "".join([*parts, _phrase(text[start:], done)])


def _phrase(text: str, done: list[str]) -> str:
    words = text.strip()
    if not words or _FILE_NAME.search(words):
        return text
    hidden = re.sub(_QUOTED, lambda quoted: quoted[0][0] + "_" * (len(quoted[0]) - 2) + quoted[0][-1], words)
    for template in (own for own in _longest_first() if not own.is_surely_ours):
        if match := re.fullmatch("(.+?)".join(map(re.escape, template.english)), hidden):
            values = [words[slice(*match.span(group))] for group in range(1, len(template.english))]
            return text.replace(words, _filled(template, values, done))
    return text


def _find(pieces: list[str], text: str) -> tuple[int, list[str], int] | None:
    """Where the pieces start, the values between them, and where they end. The search spreads from the longest."""
    anchor = max(range(len(pieces)), key=lambda i: len(pieces[i]))
    starts = [text.find(pieces[anchor])]
    for piece in reversed(pieces[:anchor]):
        starts.insert(0, text.rfind(piece, 0, max(starts[0], 0)))
    for before, piece in zip(pieces[anchor:], pieces[anchor + 1 :]):
        pattern = re.compile(re.escape(piece) + (r"(?= |$)" if piece == "." else ""))  # not the point of 0.5
        match = pattern.search(text, starts[-1] + len(before))
        starts.append(match.start() if match else -1)
    if min(starts) < 0:
        return None
    ends = [start + len(piece) for start, piece in zip(starts, pieces)]
    return starts[0], [text[end:start] for end, start in zip(ends, starts[1:])], ends[-1]


def _filled(template: _Template, values: list[str], done: list[str]) -> str:
    """A value in quotes is the user's, and stays as it is."""
    parts = [template.portuguese[0]]
    for value, before, after, piece in zip(values, template.english, template.english[1:], template.portuguese[1:]):
        is_quoted = before[-1:] in ("'", '"', "`") and after.lstrip("…")[:1] == before[-1]
        parts += [value if is_quoted else _translated(value, done), piece]
    return "".join(parts)
