"""An expression tree written back as text that parses to the same tree."""

from __future__ import annotations

from .parser import Call, Chain, Name, Negative, Node, Number, Text, quote_name

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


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
