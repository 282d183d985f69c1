"""Expanding the lines that start with @#, and each @{...}. Every line keeps its number in the file."""

from __future__ import annotations

import posixpath
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from ...errors import BrmacroError, quoted
from .macro_values import Value, as_text, is_true, macro_value, size_of

MOST_NESTING = 20
MOST_WORK = 4_000_000  # characters read or written, and items computed

_DIRECTIVE = re.compile(r"\s*@#\s*(\w*)(.*)", re.DOTALL)
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


FindFile = Callable[[Sequence[str]], tuple[str, str] | None]
"""Gives the name and the text of the first of these files that exists."""


class IncludedLine(int):
    """The number of a line of another file, which is printed with that file's name."""

    file: str

    def __str__(self) -> str:
        return f"{int(self)} ({self.file})"


def line_in(file: str, number: int) -> int:
    if not file:
        return number
    line = IncludedLine(number)
    line.file = file
    return line


def file_of_line(number: int) -> str:
    return number.file if isinstance(number, IncludedLine) else ""


class Line(NamedTuple):
    """A line of a model file, with its number before macros were expanded."""

    number: int
    text: str


class Located(BrmacroError):
    """An error that already names its line."""


@contextmanager
def on_line(number: int) -> Iterator[None]:
    """Add the line's number to the errors raised inside."""
    try:
        yield
    except Located:
        raise
    except BrmacroError as error:
        raise Located(f"line {number}: {error}") from None


@contextmanager
def in_file(name: str) -> Iterator[None]:
    """Add the file's name to the errors raised inside."""
    try:
        yield
    except BrmacroError as error:
        raise BrmacroError(f"{name}{',' if isinstance(error, Located) else ':'} {error}") from None


def expand(text: str, given: Mapping[str, Value], find: FindFile | None = None) -> list[Line]:
    """Expand a file's macros. `given` macros take the place of the file's own. Without `find`, nothing is included."""
    expansion = _Expansion(ChainMap(dict(given), {}), find)
    expansion.run(_lines(text, ""), 0)
    whole = "\n".join([text, *expansion.texts.values()])
    used = {word for macro in re.findall(r"@#.*|@\{[^}\n]*\}", whole) for word in re.findall(r"\w+", macro)}
    if unused := [name for name in given if name not in used]:
        defined = dict.fromkeys(re.findall(r"@#\s*define\s+(\w+)", whole))
        remedy = f"Define one of {quoted(defined)}." if defined else "Leave it out."
        raise BrmacroError(f"no macro is called '{unused[0]}'. {remedy}")
    return expansion.written


class _Expansion:
    def __init__(self, macros: ChainMap[str, Value], find: FindFile | None) -> None:
        self.macros, self.find, self.written, self.work = macros, find, list[Line](), 0
        self.folders, self.open_files, self.texts = list[str](), list[str](), dict[str, str]()

    def run(self, lines: list[Line], depth: int) -> None:
        place = 0
        while place < len(lines):
            number, text = lines[place]
            with on_line(number):
                self.spend(len(text) + 20)
                word, rest = found.groups() if (found := _DIRECTIVE.match(text)) else (None, "")
                if word in _CLOSERS:
                    self.require_depth(depth)
                    branches, end = _branches(lines, place)
                    self.spend(end - place)
                    if word == "for":
                        self.loop(rest, branches[0][1], depth)
                    else:
                        self.choose(branches, depth)
                    place = end
                elif word is None:
                    self.written.append(Line(number, re.sub(r"@\{([^{}]*)\}", self.substitute, text)))
                elif word == "include" and self.find:
                    self.include(self.find, self.path(rest), file_of_line(number), depth)
                else:
                    self.simple(word, rest)
            place += 1

    def spend(self, work: int) -> None:
        self.work += work
        if self.work > MOST_WORK:
            raise BrmacroError(f"The macros expand to over {MOST_WORK:,} characters. Shorten their loops and includes.")

    def value(self, text: str) -> Value:
        # Each operator or range may have to go through a whole list.
        lists = sum(size_of(self.macros.get(word, 0.0)) for word in re.findall(r"\w+", text))
        self.spend((lists + 500 * text.count(":")) * (1 + text.count("-")))
        value = macro_value(text, self.macros)
        self.spend(size_of(value))
        return value

    def substitute(self, found: re.Match[str]) -> str:
        if re.search(r"//|%", found.string[: found.start()]) and found[1].strip() not in self.macros:
            return found[0]  # in a comment
        self.spend(len(text := as_text(self.value(found[1]))))
        return text

    def simple(self, word: str, rest: str) -> None:
        if word == "define":
            if not (found := re.fullmatch(r"\s*([A-Za-z_]\w*)\s*(?:=(.*))?", rest.rstrip(), re.DOTALL)):
                raise BrmacroError("Write @#define NAME = VALUE. Macro functions are not supported.")
            self.macros.maps[1][found[1]] = self.value(found[2] or "1")
        elif word == "error":
            raise BrmacroError(as_text(self.value(rest))[:500])
        elif word in ("else", "elseif", "endif", "endfor"):
            raise BrmacroError(f"@#{word} has nothing to close. Remove it, or add its opening line.")
        elif word == "includepath":
            self.folders.append(self.path(rest))
        elif word == "include":
            raise BrmacroError("@#include is not supported: a model is one file. Paste the other file's text here.")
        elif word not in ("echo", "echomacrovars"):
            raise BrmacroError(f"@#{word[:40]} is not supported. Use @#define, @#if, @#ifdef, @#ifndef or @#for.")

    def path(self, text: str) -> str:
        if not isinstance(path := self.value(text.rstrip().removesuffix(";")), str):
            raise BrmacroError('Give a path in double quotes, like @#include "parts/firms.mod".')
        return path.replace("\\", "/")

    def include(self, find: FindFile, path: str, within: str, depth: int) -> None:
        folders = dict.fromkeys(["", *self.folders, posixpath.dirname(within)])
        self.spend(200 * len(folders))
        if not (found := find([posixpath.normpath(posixpath.join(folder, path)) for folder in folders])):
            raise BrmacroError(
                f"The included file '{path[:200]}' is not beside the model, nor in a folder of @#includepath. "
                "Correct its path."
            )
        name, text = found
        if name in self.open_files:
            chain = " → ".join([*self.open_files[self.open_files.index(name) :], name])
            raise BrmacroError(f"The included files form a loop: {chain}. Remove one @#include.")
        self.require_depth(depth)
        self.spend(len(text))
        self.texts[name] = text
        self.open_files.append(name)
        self.run(_lines(text, name), depth + 1)
        self.open_files.pop()

    def require_depth(self, depth: int) -> None:
        if depth >= MOST_NESTING:
            raise BrmacroError(f"Macros nest more than {MOST_NESTING} levels deep. Flatten them.")

    def choose(self, branches: list[tuple[Line, list[Line]]], depth: int) -> None:
        for (number, text), body in branches:
            word, rest = _directive(text)
            with on_line(number):
                if word in ("ifdef", "ifndef"):
                    holds = (rest.split("//")[0].strip() in self.macros) == (word == "ifdef")
                else:
                    holds = word == "else" or is_true(self.value(rest))
            if holds:
                return self.run(body, depth + 1)
        return None

    def loop(self, header: str, body: list[Line], depth: int) -> None:
        if not (found := re.fullmatch(r"\s*\(?([\w, ]+?)\)?\s+in\b(.*?)(?:\swhen\s(.*))?", header[:2000], re.DOTALL)):
            raise BrmacroError("Write @#for NAME in LIST.")
        names, items = found[1].replace(",", " ").split(), self.value(found[2])
        if not isinstance(items, tuple):
            raise BrmacroError('A loop runs over a list, like ["a", "b"] or 1:4.')
        for item in items:
            parts = item if len(names) > 1 and isinstance(item, tuple) else (item,)
            if len(parts) != len(names):
                raise BrmacroError(f"The loop has {len(names)} names for the item {as_text(item)[:40]}.")
            self.spend(20)
            self.macros.maps[1].update(zip(names, parts))
            if not found[3] or is_true(self.value(found[3])):
                self.run(body, depth + 1)


def _lines(text: str, file: str) -> list[Line]:
    lines: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if lines and _DIRECTIVE.match(lines[-1].text) and lines[-1].text.rstrip().endswith("\\\\"):
            lines[-1] = Line(lines[-1].number, lines[-1].text.rstrip()[:-2] + line)
        else:
            lines.append(Line(line_in(file, number), line))
    return lines


def _directive(text: str) -> tuple[str, str]:
    return (found[1], found[2]) if (found := _DIRECTIVE.match(text)) else ("", "")


def _branches(lines: list[Line], start: int) -> tuple[list[tuple[Line, list[Line]]], int]:
    """Each heading with its lines, and the place of the line that closes them."""
    opening, depth = _directive(lines[start].text)[0], 0
    branches: list[tuple[Line, list[Line]]] = [(lines[start], [])]
    for place in range(start + 1, len(lines)):
        word = _directive(lines[place].text)[0]
        depth += (word in _CLOSERS) - (word in _CLOSERS.values())
        if depth < 0 and word == _CLOSERS[opening]:
            return branches, place
        if depth < 0:
            break
        if not depth and word in ("else", "elseif") and opening != "for":
            branches.append((lines[place], []))
        else:
            branches[-1][1].append(lines[place])
    raise BrmacroError(f"This @#{opening} has no @#{_CLOSERS[opening]}. Add it.")
