"""Cutting a file into statements: Dynare's own, and lines of MATLAB."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import BrmacroError
from ...estimation.equations.macros import Line, on_line
from .keywords import BLOCKS, COMMANDS, DECLARATIONS, REFUSED

ASSIGNMENT, MATLAB = "=", "MATLAB"
_OPENS = {"if", "for", "while", "switch", "try", "parfor"}
_CLOSES = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch"}

_QUOTED = r"""(?<![\w)\]}'.])'[^'\n]*'|"[^"\n]*"|\$[^$\n]*\$"""
_COMMENT = re.compile(rf"({_QUOTED})|//[^\n]*|%[^\n]*|/\*.*?(?:\*/|(\Z))", re.DOTALL)
_TO_SEMICOLON = re.compile(rf"(?:{_QUOTED}|[^;])*+")
_PUNCTUATION = re.compile(rf"{_QUOTED}|\.\.\.[^\n]*\n|[][(){{}};,\n]")
_START = re.compile(r"[\s;,]*+(\w*)(\s*=(?!=))?")
_FIRST_WORD = re.compile(r"[ \t]*+(\w*)")


class Statement(NamedTuple):
    line: int
    keyword: str
    """Dynare's word in lower case, `ASSIGNMENT` to a declared name, or `MATLAB`."""
    text: str
    """What follows a keyword, or else all of it."""
    body: Sequence[Line] = ()
    is_conditional: bool = False
    """Whether it stands inside MATLAB's own if or loop."""


def statements(lines: Sequence[Line]) -> list[Statement]:
    return list(_Scanner(lines).run())


def matlab_statements(lines: Sequence[Line]) -> list[Statement]:
    scanner = _Scanner(lines)
    return [scanner.matlab(line, word) for line, word, _ in iter(scanner.start, None)]


class _Scanner:
    def __init__(self, lines: Sequence[Line]) -> None:
        self.numbers, self.starts, self.place, self.depth = [line.number for line in lines] or [1], [0], 0, 0
        for line in lines[:-1]:
            self.starts.append(self.starts[-1] + len(line.text) + 1)
        self.text = _COMMENT.sub(self.blank, "\n".join(line.text for line in lines))

    def blank(self, found: re.Match[str]) -> str:
        if found[2] is not None:
            with on_line(self.line_at(found.start())):
                raise BrmacroError("This comment never ends. Close it with */.")
        return found[1] or re.sub(r"[^\n]", " ", found[0])

    def line_at(self, place: int) -> int:
        return self.numbers[bisect_right(self.starts, place) - 1]

    def start(self) -> tuple[int, str, bool] | None:
        """The next statement's line, its first word, and whether that is assigned to."""
        found = _START.match(self.text, self.place)
        assert found is not None
        self.place = found.start(1)
        return (self.line_at(self.place), found[1], bool(found[2])) if self.place < len(self.text) else None

    def to_semicolon(self) -> str:
        found = _TO_SEMICOLON.match(self.text, self.place)
        assert found is not None
        if found.end() == len(self.text) and found[0].strip().lower() != "end":
            raise BrmacroError("This statement has no closing semicolon. Add one.")
        self.place = min(found.end() + 1, len(self.text))
        return found[0]

    def matlab(self, line: int, word: str) -> Statement:
        """Up to a semicolon, a comma or the line's end. A matrix may go on, though never into a Dynare statement."""
        brackets, end = list[str](), len(self.text)
        for found in _PUNCTUATION.finditer(self.text, self.place):
            mark = found[0]
            if mark in "([{":
                brackets.append(mark)
            elif mark in ")]}":
                del brackets[-1:]
            elif (mark in ";,\n" and not brackets) or (mark == "\n" and (brackets[-1] == "(" or self.is_dynare(found))):
                end = found.start()
                break
        text, self.place = self.text[self.place : end], min(end + 1, len(self.text))
        self.depth = max(self.depth + (word in _OPENS) - (word in _CLOSES), 0)
        return Statement(line, MATLAB, text, (), self.depth > 0)

    def is_dynare(self, line_end: re.Match[str]) -> bool:
        found = _FIRST_WORD.match(self.text, line_end.end())
        return bool(found) and any(found[1].lower() in words for words in (DECLARATIONS, BLOCKS, COMMANDS))  # type: ignore[index]

    def verbatim(self) -> Iterator[Statement]:
        while start := self.start():
            if self.text[self.place : self.place + 20].replace(" ", "").startswith("end;"):
                self.to_semicolon()
                return
            yield self.matlab(*start[:2])

    def body(self, keyword: str) -> list[Line]:
        lines: list[Line] = []
        while start := self.start():
            with on_line(start[0]):
                text = self.to_semicolon()
                if text.strip().lower() == "end":
                    return lines
                if re.search(r"\send\s*\Z", text):
                    raise BrmacroError("This statement has no closing semicolon. Add one.")
            lines.append(Line(start[0], text))
        raise BrmacroError(f"The block '{keyword}' never ends. Close it with 'end;'.")

    def run(self) -> Iterator[Statement]:
        declared: set[str] = set()
        while start := self.start():
            line, word, is_assigned = start
            keyword = word.lower() if not is_assigned or (word == "Sigma_e" and word not in declared) else ""
            with on_line(line):
                if keyword == "verbatim":
                    self.to_semicolon()
                    yield from self.verbatim()
                elif keyword in BLOCKS or keyword in DECLARATIONS or keyword in COMMANDS or keyword in REFUSED:
                    text = self.to_semicolon()[len(word) :].strip()
                    yield Statement(line, keyword, text, self.body(word) if keyword in BLOCKS else (), self.depth > 0)
                    if keyword in DECLARATIONS:
                        declared |= set(re.findall(r"\w+", re.sub(_QUOTED, " ", text)))
                elif is_assigned and word in declared:
                    yield Statement(line, ASSIGNMENT, self.to_semicolon(), (), self.depth > 0)
                else:
                    yield self.matlab(line, word)
