"""New steps from those of a tape: their exact derivatives, and copies with other inputs.

A derivative is itself a step, so it can be differentiated again, as the likelihood of a linearised model requires.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from . import tape as t
from .tape import ADD, DIVIDE, MULTIPLY, SUBTRACT, Tape


def rewritten(tape: Tape, steps: Sequence[int], onto: Tape, input_step: Callable[[int], int]) -> list[int]:
    """Record `steps` on the tape `onto`, with `input_step` of each input's place standing for that input."""
    copies: dict[int, int] = {}
    for step in tape.needed_by(steps):
        operation, left, right, number = tape.parts(step)
        if operation in (t.NUMBER, t.INPUT):
            copies[step] = onto.number(number) if operation == t.NUMBER else input_step(left)
        else:
            copies[step] = onto.apply(operation, copies[left], copies[right])
    return [copies[step] for step in steps]


def derivatives(tape: Tape, step: int, is_variable: Callable[[int], bool]) -> dict[int, int]:
    """The steps of the partial derivatives that are not zero, by the place of each input that `is_variable`."""
    moving: dict[int, None] = {}
    for own in tape.needed_by([step]):
        operation, left, right, _ = tape.parts(own)
        if is_variable(left) if operation == t.INPUT else operation != t.NUMBER and (left in moving or right in moving):
            moving[own] = None
    adjoints, found = {step: tape.one}, {}
    for own in reversed(moving):
        operation, left, right, _ = tape.parts(own)
        if (adjoint := adjoints.get(own, tape.zero)) == tape.zero:
            continue
        if operation == t.INPUT:
            found[left] = adjoint
            continue
        for is_left, operand in ((True, left), (False, right))[: 2 if operation <= t.MAX else 1]:
            if operand in moving:
                part = tape.apply(MULTIPLY, adjoint, _slope(tape, own, is_left))
                adjoints[operand] = tape.apply(ADD, adjoints.get(operand, tape.zero), part)
    return found


def is_above(tape: Tape, a: int, b: int) -> int:
    """One where a > b, and zero elsewhere."""
    return tape.apply(t.MAX, tape.apply(t.SIGN, tape.apply(SUBTRACT, a, b)), tape.zero)


def _slope(tape: Tape, step: int, is_left: bool) -> int:
    """The derivative of a step in one of its operands."""
    (operation, a, b, _), apply, one = tape.parts(step), tape.apply, tape.one

    def times(number: float, other: int) -> int:
        return apply(MULTIPLY, tape.number(number), other)

    match operation:
        case t.ADD | t.SUBTRACT:
            return one if is_left or operation == ADD else tape.number(-1)
        case t.MULTIPLY:
            return b if is_left else a
        case t.DIVIDE:
            return apply(DIVIDE, one if is_left else times(-1, step), b)
        case t.POWER if is_left:
            return apply(MULTIPLY, b, apply(t.POWER, a, apply(SUBTRACT, b, one)))
        case t.POWER:
            return apply(MULTIPLY, step, apply(t.LOG, a))
        case t.MIN | t.MAX:  # at a tie, the second operand counts, as in Dynare
            chooses_left = is_above(tape, a, b) if operation == t.MAX else is_above(tape, b, a)
            return chooses_left if is_left else apply(SUBTRACT, one, chooses_left)
        case t.EXP:
            return step
        case t.LOG:
            return apply(DIVIDE, one, a)
        case t.ABS:
            return apply(t.SIGN, a)
        case t.SIN:
            return apply(t.COS, a)
        case t.COS:
            return times(-1, apply(t.SIN, a))
        case t.ATAN:
            return apply(DIVIDE, one, apply(ADD, one, apply(MULTIPLY, a, a)))
        case t.ERF:
            return times(2 / math.sqrt(math.pi), apply(t.EXP, times(-1, apply(MULTIPLY, a, a))))
        case t.NORMAL_QUANTILE:
            return times(math.sqrt(2 * math.pi), apply(t.EXP, times(0.5, apply(MULTIPLY, step, step))))
    return tape.zero
