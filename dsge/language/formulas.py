"""Dynare's expressions, as steps of a tape."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...data.expressions.parser import Call, Chain, Name, Negative, Node, Number, parse, spell
from ...errors import BrmacroError
from ...estimation.equations.symbolic import is_above
from ...estimation.equations.tape import FUNCTIONS, NORMAL_QUANTILE, OPERATORS, SUBTRACT, Tape

MOST_SHIFT, MOST_CHARACTERS, MOST_DEPTH = 200, 100_000, 110
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_EQUALS = re.compile(r"(?<![<>=!~])=(?!=)")
# By name and number of arguments, in terms of the tape's own functions.
_DEFINED = {
    ("<", 2): "b > a",
    ("<=", 2): "1 - (a > b)",
    (">=", 2): "1 - (b > a)",
    ("==", 2): "1 - (a != b)",
    ("!=", 2): "(a > b) + (b > a)",
    ("normpdf", 1): f"exp(-a^2/2)/{math.sqrt(2 * math.pi)}",
    ("normpdf", 3): "normpdf((a - b)/c)/c",
    ("normcdf", 3): "normcdf((a - b)/c)",
    ("norminv", 3): "b + c*norminv(a)",
    ("logncdf", 3): "normcdf(log(a), b, c)",
    ("lognpdf", 3): "normpdf(log(a), b, c)/a",
    ("logninv", 3): "exp(norminv(a, b, c))",
    ("erfc", 1): "1 - erf(a)",
    ("cbrt", 1): "sign(a)*abs(a)^(1/3)",
    ("asin", 1): "2*atan(a/(1 + sqrt(1 - a^2)))",
    ("acos", 1): f"{math.pi / 2} - asin(a)",
    ("sinh", 1): "(exp(a) - exp(-a))/2",
    ("cosh", 1): "(exp(a) + exp(-a))/2",
    ("tanh", 1): "1 - 2/(1 + exp(2*a))",
    ("asinh", 1): "log(a + sqrt(a^2 + 1))",
    ("acosh", 1): "log(a + sqrt(a^2 - 1))",
    ("atanh", 1): "log((1 + a)/(1 - a))/2",
    ("log2", 1): "log(a)/log(2)",
    ("power", 2): "a^b",
    ("inv", 1): "1/a",
}


def parse_formula(text: str) -> Node:
    text = " ".join(text.replace("...", " ").replace("~=", "!=").split())
    text = re.sub(r"(?i)\bexpectation\s*\(([^()]{0,40})\)\s*\(", r"expectation(\1, ", text)
    try:
        text = re.sub(r"(?<![\w.])(\d++\.?\d*+|\.\d++)[dD]([-+]?\d)", r"\1e\2", text)
        return parse(re.sub(r"\.(?=[*/^])", "", text), _COMPARISONS, MOST_CHARACTERS, MOST_DEPTH)
    except BrmacroError as error:
        hint = " Is an operator, a bracket or a semicolon missing?"
        raise BrmacroError(re.sub(" A name with spaces.*", hint, str(error), flags=re.DOTALL)) from None


def sides(text: str) -> list[str]:
    return _EQUALS.split(text)


def definition(text: str) -> tuple[str, str]:
    name, equals, formula = text.partition("=")
    if not (equals and name.strip().isidentifier()):
        raise BrmacroError(f"Cannot read '{text.strip()[:60]}'. Write NAME = FORMULA;")
    return name.strip(), formula


def fields(text: str, separators: str = ",") -> Iterator[str]:
    """The pieces between the `separators` that stand outside brackets and quotes."""
    depth, start = 0, 0
    for found in re.finditer(rf"""'[^']*'|"[^"]*"|[][(){{}}{separators}]""", text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] in separators and not depth:
            yield text[start : found.start()].strip()
            start = found.end()
    yield text[start:].strip()


@dataclass(frozen=True, eq=False)
class Formulas:
    tape: Tape
    look_up: Callable[[str], int]
    """A name's step. It raises for one that is unknown."""
    special_call: Callable[[Call], int | None] = lambda _: None
    """The step of what is written as a call and is no function: a lead, a lag, an operator or a vector's cell."""

    def step(self, node: Node) -> int:
        tape = self.tape
        match node:
            case Number(value):
                return tape.number(value)
            case Name(name):
                return self.look_up(name)
            case Negative(operand):
                return tape.apply(SUBTRACT, tape.zero, self.step(operand))
            case Chain(first, rest):
                step = self.step(first)
                for symbol, operand in rest:
                    step = tape.apply(OPERATORS[symbol], step, self.step(operand))
                return step
            case Call(_, _, ()):
                return self._function(node) if (special := self.special_call(node)) is None else special
        raise BrmacroError(f"Cannot read '{spell(node)[:80]}'. Only numbers, names and arithmetic belong here.")

    def _function(self, call: Call) -> int:
        name, operands = call.function.lower(), [self.step(argument) for argument in call.arguments]
        if (name, len(operands)) in _DEFINED:
            inner = Formulas(self.tape, dict(zip("abc", operands)).__getitem__)
            return inner.step(parse_formula(_DEFINED[name, len(operands)]))
        if name == ">":
            return is_above(self.tape, *operands)
        if (name, len(operands)) == ("norminv", 1):
            return self.tape.apply(NORMAL_QUANTILE, *operands)
        if name not in FUNCTIONS:
            raise BrmacroError(
                f"'{call.function[:60]}' is neither declared nor a function that is known, and MATLAB's are not run. "
                "Correct the name, or write out its formula."
            )
        return self.tape.call(name, operands)


def shift_of(argument: Node, node: Node) -> int:
    sign, size = (-1, argument.operand) if isinstance(argument, Negative) else (1, argument)
    if not isinstance(size, Number) or not size.value <= MOST_SHIFT or size.value % 1:
        raise BrmacroError(
            f"'{spell(node)[:60]}': a lead or a lag is a whole number, up to {MOST_SHIFT}. Is a * missing?"
        )
    return sign * int(size.value)


def is_function(name: str) -> bool:
    return name.lower() in {*FUNCTIONS, *_COMPARISONS, *(known for known, _ in _DEFINED)}
