"""A model's parsed formulas, as steps of a tape or as numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping

from ..data.expressions.parser import Call, Chain, Name, Negative, Node, Number, spell
from ..errors import BrmacroError, unknown
from ..estimation.equations.tape import FUNCTIONS, MULTIPLY, OPERATORS, SUBTRACT, Tape

MOST_LAG = 100
LookUp = Callable[[str, int], int]


def build(tape: Tape, node: Node, look_up: LookUp, lag: int = 0) -> int:
    """Record a formula on the tape, and return its step. `look_up` gives the step of a name at a lag."""
    match node:
        case Number(value):
            return tape.number(value)
        case Name(name):
            return look_up(name, lag)
        case Negative(operand):
            return tape.apply(SUBTRACT, tape.zero, build(tape, operand, look_up, lag))
        case Chain(first, rest):
            step = build(tape, first, look_up, lag)
            for symbol, operand in rest:
                right = build(tape, operand, look_up, lag)
                is_square = symbol == "^" and tape.value(right) == 2
                step = tape.apply(MULTIPLY, step, step) if is_square else tape.apply(OPERATORS[symbol], step, right)
            return step
        case Call(name, (Negative(Number(back)),), ()) if name not in FUNCTIONS and name != "diff":
            if back % 1 or not lag + back <= MOST_LAG:
                raise BrmacroError(f"The lag of '{name}' must be a whole number, up to {MOST_LAG}.")
            return look_up(name, lag + int(back))
        case Call("diff", (operand,), ()) if "diff(" not in spell(operand):
            return tape.apply(SUBTRACT, build(tape, operand, look_up, lag), build(tape, operand, look_up, lag + 1))
        case Call(name, arguments, ()) if name in FUNCTIONS:
            return tape.call(name, [build(tape, argument, look_up, lag) for argument in arguments])
    raise BrmacroError(
        f"Cannot read '{spell(node)[:60]}'. A lag is x[-1], and the functions are diff, {', '.join(FUNCTIONS)}."
    )


def terms_of(node: Node) -> Iterator[Node]:
    """The terms that a formula adds or subtracts."""
    match node:
        case Negative(operand):
            yield from terms_of(operand)
        case Chain(first, rest) if rest and rest[0][0] in "+-":
            for part in (first, *(operand for _, operand in rest)):
                yield from terms_of(part)
        case Call("diff", (operand,), ()):
            yield from (node, operand)
        case _:
            yield node


def value_of(formula: Node, values: Mapping[str, float]) -> float:
    def look_up(name: str, lag: int) -> int:
        if name not in values:
            raise unknown("parameter", name, values)
        return tape.number(values[name])

    tape = Tape()
    value = tape.value(build(tape, formula, look_up))
    if value is None or not math.isfinite(value):
        raise BrmacroError(f"A formula comes out as {value}. Look for a division by zero.")
    return value
