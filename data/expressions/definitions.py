"""Which columns a study's definitions mean. Names are settled here, before anything is computed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ...errors import BrmacroError
from ..columns import find_column, fold
from .calls import bind, needs_calendar
from .parser import Call, Chain, Name, Negative, Node, Number, parse, spell, walk

_QUOTED = re.compile(r"""`(?:[^`]|``)+`|"[^"]*"|'[^']*'""")
_JOINED_WORDS = re.compile(r"\b[^\W\d]\w*(?:[-/]\w+)+")
# Alone, these need no backticks: a code (433, sgs:433), a position (#2), or words of a header (PIB mensal).
_LOOSE_NAME = re.compile(r"#?[0-9]+|\w+(?:[ :]+\w+)+")
_LONGEST_SHOWN = 120


@dataclass(frozen=True)
class Definition:
    """Every name in `tree` is exactly a column's or, failing that, an earlier variable's."""

    variable: str
    text: str
    tree: Node


def resolve(definitions: Mapping[str, str], names: Iterable[str]) -> list[Definition]:
    columns, variables = list(names), list(definitions)
    resolved = []
    for position, (variable, text) in enumerate(definitions.items()):
        if not isinstance(variable, str) or not isinstance(text, str):
            raise BrmacroError(
                f"The variable {variable!r} is not defined by text. Give a name and an expression, "
                'like p = "log(ipca)".'
            )
        scope = _Scope(columns, variables[:position], variables[position + 1 :])
        with blame(variable, text):
            resolved.append(Definition(variable, text, scope.read(text)))
    return resolved


def columns_read(resolved: Iterable[Definition], names: Iterable[str]) -> list[str]:
    read = {node.name for definition in resolved for node in walk(definition.tree) if isinstance(node, Name)}
    return [name for name in names if name in read]


@contextmanager
def blame(variable: str, text: str) -> Iterator[None]:
    """Name the variable and its expression in the errors raised inside."""
    try:
        yield
    except BrmacroError as error:
        if variable == text:
            raise
        shown = text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…"
        error.args = (f"In the variable '{variable}' = {shown}: {error}",)
        raise


@dataclass(frozen=True)
class _Scope:
    columns: list[str]
    earlier: list[str]
    later: list[str]

    def read(self, text: str) -> Node:
        if text in self.columns:
            return Name(text)
        whole = text.strip()
        if whole in self.columns or _LOOSE_NAME.fullmatch(whole) or self.column_holding(whole):
            return Name(find_column(whole, self.columns))
        tree = parse(text)
        for words in _JOINED_WORDS.findall(_QUOTED.sub(" ", text)):
            if column := self.column_holding(words):
                raise BrmacroError(
                    f"{words} could be arithmetic or the column '{column}'. Write `{words}` in backticks for "
                    "the column, or put spaces around the sign."
                )
        tree = self.pinned(tree)
        if not any(map(_has_dates, walk(tree))):
            raise BrmacroError(
                "This is a constant, not a series. A column's name, code or position is written without "
                "quotes or between backticks, like log(ipca) or log(`433`)."
            )
        return tree

    def column_holding(self, words: str) -> str | None:
        """The column that a name like IPCA-15 is part of, lest it be read as IPCA minus 15."""
        if not _JOINED_WORDS.fullmatch(words):
            return None
        pattern = re.compile(rf"(?<!\w){re.escape(fold(words))}(?!\w)")
        return next((column for column in self.columns if pattern.search(fold(column))), None)

    def pinned(self, node: Node) -> Node:
        match node:
            case Number(value) if math.isinf(value):
                raise BrmacroError("A number is too large to compute with. Keep it below 1e308.")
            case Name(name) if name not in self.columns and name not in self.earlier:
                if name in self.later:
                    raise BrmacroError(
                        f"'{name}' is defined further down. Move its definition up, or write the name of the "
                        "column in full."
                    )
                return Name(find_column(name, self.columns))
            case Negative(operand):
                return Negative(self.pinned(operand))
            case Chain(first, rest):
                return Chain(self.pinned(first), tuple((sign, self.pinned(term)) for sign, term in rest))
            case Call(function, arguments, keywords):
                bind(node)
                named = tuple((key, self.pinned(value)) for key, value in keywords)
                return Call(function, tuple(map(self.pinned, arguments)), named)
        return node


def _has_dates(node: Node) -> bool:
    return isinstance(node, Name) or (isinstance(node, Call) and needs_calendar(node))


def columns_used(definitions: Mapping[str, str], names: Iterable[str]) -> list[str]:
    """The columns that `definitions` read, in the order of `names`."""
    columns = list(names)
    return columns_read(resolve(definitions, columns), columns)


def pin_columns(definitions: Mapping[str, str], names: Iterable[str]) -> dict[str, str]:
    """`definitions` with every column named in full, so they mean the same among fewer columns."""
    columns = list(names)
    pinned = {}
    for definition in resolve(definitions, columns):
        tree = definition.tree
        if isinstance(tree, Name) and tree.name in columns:
            text = tree.name
        elif tree == parse(definition.text):
            text = definition.text
        else:
            text = f"({spell(tree)})" if spell(tree) in columns else spell(tree)
        pinned[definition.variable] = text
    return pinned
