"""Expressions as linear forms in dated variables, whose coefficients are steps of a tape."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from ...data.expressions.parser import Call, Chain, Name, Negative, Node, Number, parse, spell
from ...errors import BrmacroError
from ...estimation.equations.tape import FUNCTIONS, MULTIPLY, OPERATORS, SUBTRACT, Tape

MOST_SHIFT = 200
CONSTANT = ("", 0)
Form = dict[tuple[str, int], int]
"""By variable and shift in time, or `CONSTANT`."""


def parse_formula(text: str) -> Node:
    text = re.sub(
        r"(?i)\bexpectation\s*\(([^()]{0,40})\)\s*\(", r"expectation(\1, ", " ".join(text.replace("...", " ").split())
    )
    try:
        return parse(re.sub(r"(?<![\w.])(\d++\.?\d*+|\.\d++)[dD]([-+]?\d)", r"\1e\2", text))
    except BrmacroError as error:
        hint = " Is an operator, a bracket or a semicolon missing?"
        raise BrmacroError(re.sub(" A name with spaces.*", hint, str(error), flags=re.DOTALL)) from None


@dataclass(frozen=True, eq=False)
class Formulas:
    tape: Tape
    look_up: Callable[[str], Form]
    """A name's form at its own date. It raises for one that is unknown."""
    is_variable: Callable[[str], bool] = lambda _: False
    operator: Callable[[str, Form, int], Form] | None = None
    """For expectation and steady_state: the name, the argument and the shift."""

    def constant(self, node: Node) -> int:
        return self._constant(self.form(node), node)

    def form(self, node: Node) -> Form:
        match node:
            case Number(value):
                return {CONSTANT: self.tape.number(value)}
            case Name(name):
                return self.look_up(name)
            case Negative(operand):
                return self.combine({}, SUBTRACT, self.form(operand))
            case Chain(first, rest):
                form = self.form(first)
                for symbol, operand in rest:
                    form = self._operate(form, symbol, self.form(operand), node)
                return form
            case Call(name, arguments, ()):
                return self._call(name, arguments, node)
        raise BrmacroError(f"Cannot read '{spell(node)[:80]}'. Only numbers, names and arithmetic belong here.")

    def combine(self, left: Form, operation: int, right: Form) -> Form:
        """Their sum or difference."""
        form, zero = dict(left), self.tape.zero
        for key, step in right.items():
            form[key] = self.tape.apply(operation, form.get(key, zero), step)
        return form

    def _operate(self, left: Form, symbol: str, right: Form, node: Node) -> Form:
        operation = OPERATORS[symbol]
        if symbol in "+-":
            return self.combine(left, operation, right)
        if operation == MULTIPLY and left.keys() == {CONSTANT}:
            left, right = right, left
        factor = self._constant(right, node)
        if symbol == "^":
            left = {CONSTANT: self._constant(left, node)}
        return {key: self.tape.apply(operation, step, factor) for key, step in left.items()}

    def _call(self, name: str, arguments: tuple[Node, ...], node: Node) -> Form:
        if self.is_variable(name) and len(arguments) == 1:
            return shifted(self.look_up(name), _shift(arguments[0], node))
        if self.operator and (name.lower(), len(arguments)) in (("expectation", 2), ("steady_state", 1)):
            shift = _shift(arguments[0], node) if len(arguments) == 2 else 0
            return self.operator(name.lower(), self.form(arguments[-1]), shift)
        if name.lower() not in FUNCTIONS:
            self.look_up(name)
            raise BrmacroError(
                f"'{spell(node)[:60]}': only a variable or a shock takes a lead or a lag. Is a * missing?"
            )
        return {CONSTANT: self.tape.call(name, [self._constant(self.form(argument), node) for argument in arguments])}

    def _constant(self, form: Form, node: Node) -> int:
        if form.keys() - {CONSTANT}:
            raise BrmacroError(f"'{spell(node)[:120]}' is not linear in the variables. Linearise the model first.")
        return form.get(CONSTANT, self.tape.zero)


def shifted(form: Form, shift: int) -> Form:
    return {(name, date + shift if name else 0): step for (name, date), step in form.items()}


def _shift(argument: Node, node: Node) -> int:
    sign, size = (-1, argument.operand) if isinstance(argument, Negative) else (1, argument)
    if not isinstance(size, Number) or not size.value <= MOST_SHIFT or size.value % 1:
        raise BrmacroError(
            f"'{spell(node)[:60]}': a lead or a lag is a whole number, up to {MOST_SHIFT}. Is a * missing?"
        )
    return sign * int(size.value)
