"""The names that a file declares."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import BrmacroError, unknown
from ...estimation.equations.macros import on_line
from ...estimation.equations.tape import FUNCTIONS
from .formulas import fields
from .keywords import DECLARATIONS, KEYWORDS
from .statements import Statement

MOST_NAMES = 20_000

_ITEM = re.compile(r"""[\s,]*+([A-Za-z_]\w*)\s*(?:\$[^$]*\$)?\s*(?:\(((?:'[^']*'|"[^"]*"|[^()'"])*+)\))?[\s,]*""")
_LONG_NAME = re.compile(r"""long_name(?:_(en|pt))?\s*=\s*(['"])(.*?)\2""")
_TREND = re.compile(r"\(\s*(log_)?(deflator|growth_factor)\s*=(.*)\)", re.DOTALL)
_KINDS = {"var": "variable", "varexo": "shock", "varexo_det": "shock", "parameters": "parameter"}
_KINDS |= {"trend_var": "trend", "log_trend_var": "trend"}


class Trend(NamedTuple):
    """A variable's deflator, or a trend's growth factor."""

    line: int
    formula: str
    is_log: bool


@dataclass(eq=False)
class Declarations:
    """The variables, shocks and parameters of a .mod file."""

    kinds: dict[str, str] = field(default_factory=dict)
    long_names: dict[str, dict[str, str]] = field(default_factory=dict)
    """By language: long_name_pt gives the Portuguese."""
    observables: list[str] = field(default_factory=list)
    predetermined: list[str] = field(default_factory=list)
    trends: dict[str, Trend] = field(default_factory=dict)

    @classmethod
    def of(cls, statements: Sequence[Statement]) -> Declarations:
        declared = cls()
        for statement in (statement for statement in statements if statement.keyword in DECLARATIONS):
            with on_line(statement.line):
                if statement.keyword in _KINDS:
                    declared._declare(statement)
                elif statement.keyword != "model_local_variable":
                    chosen = declared.observables if statement.keyword == "varobs" else declared.predetermined
                    names = [declared.require(name, "variable") for name, _ in _items(statement.text)]
                    chosen[:] = dict.fromkeys([*chosen, *names])
        return declared

    def of_kind(self, kind: str) -> list[str]:
        return [name for name in self.kinds if self.kinds[name] == kind]

    def require(self, name: str, *kinds: str) -> str:
        if self.kinds.get(name) not in kinds:
            raise unknown(" or ".join(kinds), name, [known for kind in kinds for known in self.of_kind(kind)])
        return name

    def pair(self, one: str, other: str) -> tuple[str, str]:
        if self.kinds.get(one) == self.kinds.get(other) == "variable":
            raise BrmacroError("Correlated measurement errors are not supported. Write them as shocks of the model.")
        if self.require(one, "shock") == self.require(other, "shock"):
            raise BrmacroError(f"'{one}' is paired with itself. Name two shocks.")
        first, second = sorted((one, other), key=list(self.kinds).index)
        return first, second

    def _declare(self, statement: Statement) -> None:
        text, trend, kind = statement.text, None, _KINDS[statement.keyword]
        first = next(fields(re.sub(r"\)(?=\w)", ") ", text), " \t\n"))
        if found := _TREND.fullmatch(first):
            text, trend = text[len(first) :], Trend(statement.line, found[3], bool(found[1]))
        if kind == "trend" and not trend:
            raise BrmacroError("A trend needs its growth. Write trend_var(growth_factor = g) A;")
        for name, options in _items(text):
            if name.lower() in KEYWORDS:
                raise BrmacroError(f"'{name}' stands among the declared names. Is a semicolon missing before it?")
            if name in FUNCTIONS or self.kinds.get(name, kind) != kind:
                raise BrmacroError(f"'{name}' is already a {self.kinds.get(name, 'function')}. Give it another name.")
            if len(self.kinds) >= MOST_NAMES:
                raise BrmacroError(f"Over {MOST_NAMES:,} names are declared. Use a smaller model.")
            self.kinds[name] = kind
            if trend:
                self.trends[name] = trend
            if names := _LONG_NAME.findall(options):
                self.long_names[name] = {language or "en": text for language, _, text in names}


def _items(text: str) -> Iterator[tuple[str, str]]:
    """Each name, and its options."""
    place, end = 0, len(text.rstrip())
    while place < end:
        if not (found := _ITEM.match(text, place)):
            raise BrmacroError(
                f"Cannot read '{text[place:].strip()[:40]}' as a declared name. Is a semicolon missing before it?"
            )
        yield found[1], found[2] or ""
        place = found.end()
