"""The expressions of macros: numbers, texts and lists, with Dynare's operators."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

from ...data.expressions.parser import MOST_CHARACTERS, MOST_DEPTH
from ...errors import BrmacroError, unknown

MOST_ITEMS = 10_000
Value = float | bool | str | tuple

_TOKEN = re.compile(r'\s*("[^"]*"|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|\w+|[=!<>]=|&&|\|\||//.*|\S)')
_LEVELS = [("||",), ("&&",), ("==", "!="), ("<", ">", "<=", ">="), ("in",), (":",), ("+", "-"), ("*", "/")]
_BINDING = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols} | {"^": len(_LEVELS) + 1}
_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "||": lambda a, b: is_true(a) or is_true(b),
    "&&": lambda a, b: is_true(a) and is_true(b),
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "in": lambda a, b: a in b,
    "+": operator.add,
    "-": lambda a, b: tuple(x for x in a if x not in b) if isinstance(a, tuple) else a - b,
    "*": lambda a, b: float(+a) * float(+b),
    "/": operator.truediv,
    "^": lambda a, b: float(a**b),
}


def is_true(value: Value) -> bool:
    if isinstance(value, str | tuple):
        raise BrmacroError(f"A condition must be true, false or a number, not {as_text(value)[:40]}.")
    return bool(value)


def as_text(value: Value) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(as_text, value))}]"
    return value if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else f"{value:.15g}"


def macro_value(text: str, look_up: Mapping[str, Value]) -> Value:
    """Evaluate a macro expression. `look_up` gives the value of a name."""
    if len(text) > MOST_CHARACTERS:
        raise BrmacroError(f"A macro has over {MOST_CHARACTERS:,} characters. Shorten it.")
    reader = _Reader([token for token in _TOKEN.findall(text.strip()) if not token.startswith("//")], look_up)
    try:
        value = reader.expression(0, 0)
        reader.expect("")
    except BrmacroError:
        raise
    except (TypeError, ArithmeticError, LookupError, ValueError):
        raise BrmacroError(f"The macro '{text.strip()[:80]}' cannot be computed. Check its operands.") from None
    return value


def size_of(value: Value) -> int:
    if isinstance(value, tuple):
        return 1 + sum(map(size_of, value))
    return 1 + len(value) // 10 if isinstance(value, str) else 1


class _Reader:
    def __init__(self, tokens: list[str], look_up: Mapping[str, Value]) -> None:
        self.tokens, self.look_up = ["", *tokens[::-1]], look_up

    def accept(self, symbol: str) -> bool:
        if found := self.tokens[-1] == symbol:
            self.tokens = self.tokens if symbol == "" else self.tokens[:-1]
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            wanted, found = (f"'{text}'" if text else "the end" for text in (symbol, self.tokens[-1][:40]))
            raise BrmacroError(f"The macro has {found} where {wanted} should be.")

    def expression(self, level: int, depth: int) -> Any:
        if depth > MOST_DEPTH:
            raise BrmacroError(f"The macro nests more than {MOST_DEPTH} levels deep. Simplify it.")
        value = self.operand(depth + 1)
        while _BINDING.get(symbol := self.tokens[-1], -1) >= level:
            self.tokens.pop()
            right = self.expression(_BINDING[symbol] + 1, depth + 1)
            if symbol == ":":
                step, last = (right, self.expression(_BINDING[":"] + 1, depth + 1)) if self.accept(":") else (1, right)
                count = int(min((last - value) / step + 1 + 1e-9, MOST_ITEMS + 1))
                value = _bounded(tuple(value + i * step for i in range(count)))
            else:
                value = _bounded(_OPERATIONS[symbol](value, right))
        return value

    def operand(self, depth: int) -> Any:
        token = self.tokens.pop() if len(self.tokens) > 1 else ""
        value: Any
        if token in ("-", "+", "!"):
            value = self.expression(len(_LEVELS), depth)
            return -value if token == "-" else +value if token == "+" else not is_true(value)
        if token in ("(", "["):
            items: list[Any] = []
            while not self.accept(")" if token == "(" else "]"):
                if items:
                    self.expect(",")
                items.append(self.expression(0, depth))
            value = items[0] if token == "(" and len(items) == 1 else _flat(tuple(items), token)
        elif token in ("length", "defined") and self.accept("("):
            value = self.tokens.pop() in self.look_up if token == "defined" else float(len(self.expression(0, depth)))
            self.expect(")")
        else:
            value = self.atom(token)
        while self.accept("["):
            place = self.expression(0, depth)
            self.expect("]")
            picked = tuple(
                value[int(i) - 1 if i >= 1 else len(value)] for i in (place if isinstance(place, tuple) else [place])
            )
            if isinstance(value, str):
                value = "".join(picked)
            else:
                value = _bounded(picked) if isinstance(place, tuple) else picked[0]
        return value

    def atom(self, token: str) -> Value:
        if len(token) > 1 and token[0] == '"':
            return token[1:-1]
        if token[:1].isdigit() or (token[:1] == "." and len(token) > 1):
            return float(token)
        if token in ("true", "false"):
            return token == "true"
        if not token.isidentifier():
            raise BrmacroError(f"The macro has '{token or 'nothing'}' where a value should be.")
        if token not in self.look_up:
            raise unknown("macro", token, self.look_up)
        return self.look_up[token]


def _flat(items: tuple, bracket: str) -> tuple:
    """Refuse nested lists.

    Lists hold numbers, texts, and tuples of those. Deeper ones could be made to grow without bound.
    """
    inner = [item for item in items if isinstance(item, tuple)]
    if (inner and bracket == "(") or any(isinstance(part, tuple) for item in inner for part in item):
        raise BrmacroError("The macro nests lists too deeply. Use a plain list.")
    return _bounded(items)


def _bounded(value: Any) -> Any:
    if size_of(value) > MOST_ITEMS:
        raise BrmacroError(f"A macro's value has over {MOST_ITEMS:,} items. Make it smaller.")
    return value
