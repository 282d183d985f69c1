"""The one parser of arithmetic expressions. It builds a tree and computes nothing."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...errors import BrmacroError

MOST_CHARACTERS = 10_000
MOST_DEPTH = 50
_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Negative:
    operand: Node


@dataclass(frozen=True)
class Chain:
    """`first`, then each (operator, operand) from left to right. A long sum stays flat."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()


Node = Number | Name | Text | Negative | Chain | Call

_IDENTIFIER = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<name>{_IDENTIFIER})
      | (?P<quoted>`(?:[^`]|``)+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|[<>=!]=|[-+*/^(),=<>])
      | (?P<end>\Z)
      | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)


def parse(
    text: str, comparisons: Sequence[str] = (), most: int = MOST_CHARACTERS, most_depth: int = MOST_DEPTH
) -> Node:
    """Numbers, names, `quoted names`, + - * / ^, parentheses and calls such as f(x, "text", key=1).

    Any `comparisons` that are allowed, such as "<=", become calls of a function of that name.
    """
    if len(text) > most:
        raise BrmacroError(
            f"The expression '{text[:40]}…' has {len(text):,} characters; the limit is {most:,}. Shorten it."
        )
    return _Parser(text, comparisons, most_depth).whole()


def quote_name(name: str) -> str:
    """`name` as it must be written inside an expression."""
    return name if re.fullmatch(_IDENTIFIER, name) else "`" + name.replace("`", "``") + "`"


def walk(node: Node) -> Iterator[Node]:
    yield node
    children: tuple[Node, ...] = ()
    match node:
        case Negative(operand):
            children = (operand,)
        case Chain(first, rest):
            children = (first, *(operand for _, operand in rest))
        case Call(_, arguments, keywords):
            children = (*arguments, *(value for _, value in keywords))
    for child in children:
        yield from walk(child)


class _Parser:
    def __init__(self, text: str, comparisons: Sequence[str], most_depth: int) -> None:
        self.text, self.comparisons, self.most_depth = text, comparisons, most_depth
        self.tokens = [
            (str(found.lastgroup), found[str(found.lastgroup)], found.start(str(found.lastgroup)))
            for found in _TOKEN.finditer(text)
        ]
        self.position = 0
        self.depth = 0

    def whole(self) -> Node:
        node = self.comparison()
        if self.tokens[self.position][0] != "end":
            raise self.unexpected("an operator")
        return node

    def accept(self, *symbols: str) -> str | None:
        kind, text, _ = self.tokens[self.position]
        if kind != "symbol" or text not in symbols:
            return None
        self.position += 1
        return text

    def close(self) -> None:
        if not self.accept(")"):
            raise self.unexpected("')'")

    def comparison(self) -> Node:
        node = self.sum()
        return Call(symbol, (node, self.sum())) if (symbol := self.accept(*self.comparisons)) else node

    def sum(self) -> Node:
        first, rest = self.product(), []
        while operator := self.accept("+", "-"):
            rest.append((operator, self.product()))
        return Chain(first, tuple(rest)) if rest else first

    def product(self) -> Node:
        first, rest = self.signed(), []
        while operator := self.accept("*", "/"):
            rest.append((operator, self.signed()))
        return Chain(first, tuple(rest)) if rest else first

    def signed(self) -> Node:
        # Every recursion of the grammar passes through here.
        self.depth += 1
        if self.depth > self.most_depth:
            raise BrmacroError(
                f"The expression '{self.text[:40]}…' nests more than {self.most_depth} levels deep. Simplify it."
            )
        node: Node
        if sign := self.accept("+", "-"):
            node = Negative(self.signed()) if sign == "-" else self.signed()
        else:
            node = self.atom()
            if self.accept("^", "**"):
                node = Chain(node, (("^", self.signed()),))
        self.depth -= 1
        return node

    def atom(self) -> Node:
        if self.accept("("):
            node = self.comparison()
            self.close()
            return node
        kind, text, _ = self.tokens[self.position]
        if kind not in ("number", "name", "quoted", "text"):
            raise self.unexpected("a number or a name")
        self.position += 1
        if kind == "number":
            return Number(float(text))
        if kind == "quoted":
            return Name(text[1:-1].replace("``", "`"))
        if kind == "text":
            return Text(text[1:-1])
        return self.call(text) if self.accept("(") else Name(text)

    def call(self, function: str) -> Call:
        arguments: list[Node] = []
        keywords: list[tuple[str, Node]] = []
        while not self.accept(")"):
            if (arguments or keywords) and not self.accept(","):
                raise self.unexpected("',' or ')'")
            kind, text, _ = self.tokens[self.position]
            if kind == "name" and self.tokens[self.position + 1][:2] == ("symbol", "="):
                self.position += 2
                keywords.append((text, self.sum()))
            else:
                arguments.append(self.comparison())
        return Call(function, tuple(arguments), tuple(keywords))

    def unexpected(self, wanted: str) -> BrmacroError:
        kind, text, start = self.tokens[self.position]
        found = "it ends" if kind == "end" else f"it has '{text}' at character {start + 1}"
        shown = self.text if len(self.text) <= 120 else self.text[:120] + "…"
        return BrmacroError(
            f"Cannot read the expression '{shown}': {found} where {wanted} should be. "
            "A name with spaces or signs goes between backticks, like `R$/US$`."
        )


def spell(node: Node, least_binding: int = _SUM) -> str:
    """`node`, in parentheses if it binds more loosely than its place requires."""
    binding = _ATOM
    match node:
        case Number(value):
            text = repr(value).removesuffix(".0")
        case Name(name):
            text = quote_name(name)
        case Text(content):
            text = f"'{content}'" if '"' in content else f'"{content}"'
        case Negative(operand):
            binding, text = _SIGN, "-" + spell(operand, _SIGN)
        case Chain(first, rest):
            binding = _BINDING[rest[0][0]]
            right = _SIGN if binding == _POWER else binding + 1
            text = spell(first, binding + 1) + "".join(f" {sign} {spell(term, right)}" for sign, term in rest)
        case Call(function, arguments, keywords):
            given = [*map(spell, arguments), *(f"{key}={spell(value)}" for key, value in keywords)]
            text = f"{function}({', '.join(given)})"
    return f"({text})" if binding < least_binding else text
