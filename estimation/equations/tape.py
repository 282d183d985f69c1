"""Reverse-mode automatic differentiation. Formulas become a list of steps, which one compiled loop runs."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import BrmacroError, counted, unknown
from ..runtime.compiled import compiled, inlined

MOST_STEPS = 1_000_000
DRAWS_AT_ONCE = 128
NUMBER, INPUT, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, EXP, LOG, ABS, SIGN, SIN, COS, ATAN, ERF = range(17)
NORMAL_QUANTILE = 17
OPERATORS = {"+": ADD, "-": SUBTRACT, "*": MULTIPLY, "/": DIVIDE, "^": POWER}


class Steps(NamedTuple):
    """A tape as arrays: each step's operation and its operands, which are earlier steps or, for an input, its place."""

    codes: np.ndarray  # (steps, 3)
    numbers: np.ndarray  # (steps,)


class Tape:
    """Records formulas as steps. Common subexpressions are shared, and constants are folded."""

    def __init__(self) -> None:
        self._steps: list[tuple[int, int, int, float]] = []
        self._places: dict[tuple[int, int, int, float], int] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def number(self, value: float) -> int:
        return self._add(NUMBER, 0, 0, float(value))

    def input(self, place: int) -> int:
        return self._add(INPUT, place, 0, 0.0)

    def parts(self, step: int) -> tuple[int, int, int, float]:
        """The step's operation, its two operands and its number."""
        return self._steps[step]

    def value(self, step: int) -> float | None:
        """The step's value if it is a constant, or else None."""
        operation, _, _, number = self._steps[step]
        return number if operation == NUMBER else None

    def apply(self, operation: int, left: int, right: int | None = None) -> int:
        right = left if right is None else right
        if (a := self.value(left)) is not None and (b := self.value(right)) is not None:
            with np.errstate(all="ignore"):
                return self.number(_operate(operation, np.float64(a), np.float64(b)))
        if right == (self.zero if operation in (ADD, SUBTRACT) else self.one) and operation <= POWER:
            return left
        if (operation, left) in ((ADD, self.zero), (MULTIPLY, self.one)):
            return right
        if (operation == MULTIPLY and self.zero in (left, right)) or (operation == SUBTRACT and left == right):
            return self.zero
        if operation == DIVIDE and left == self.zero:
            return self.zero
        return self._add(operation, left, right, 0.0)

    def call(self, function: str, arguments: Sequence[int]) -> int:
        if function.lower() not in FUNCTIONS:
            raise unknown("function", function, FUNCTIONS)
        count, build = FUNCTIONS[function.lower()]
        if len(arguments) != count:
            raise BrmacroError(f"{function} takes {counted(count, 'argument')}, not {len(arguments)}.")
        return build(self, *arguments)

    def needed_by(self, steps: Iterable[int]) -> list[int]:
        """These steps and all that they are computed from, in order."""
        needed, waiting = set[int](), list(steps)
        while waiting:
            if (step := waiting.pop()) not in needed:
                needed.add(step)
                operation, left, right, _ = self._steps[step]
                waiting += (left, right) if operation > INPUT else ()
        return sorted(needed)

    def inputs_of(self, steps: Iterable[int]) -> set[int]:
        return {self._steps[step][1] for step in self.needed_by(steps) if self._steps[step][0] == INPUT}

    def steps(self) -> Steps:
        return Steps(
            np.array([step[:3] for step in self._steps], np.int64), np.array([step[3] for step in self._steps])
        )

    def _add(self, *step: float) -> int:
        key = int(step[0]), int(step[1]), int(step[2]), step[3]
        if key not in self._places:
            if len(self._steps) >= MOST_STEPS:
                raise BrmacroError(f"The model's formulas take over {MOST_STEPS:,} operations. Simplify them.")
            self._places[key] = len(self._steps)
            self._steps.append(key)
        return self._places[key]


def _plain(operation: int) -> Callable[..., int]:
    return lambda tape, *operands: tape.apply(operation, *operands)


def _normal_probability(tape: Tape, x: int) -> int:
    twice = tape.apply(ADD, tape.one, tape.apply(ERF, tape.apply(MULTIPLY, x, tape.number(0.5**0.5))))
    return tape.apply(MULTIPLY, twice, tape.number(0.5))


_UNARY = {"exp": EXP, "log": LOG, "ln": LOG, "abs": ABS, "sign": SIGN, "sin": SIN, "cos": COS, "atan": ATAN, "erf": ERF}
FUNCTIONS: dict[str, tuple[int, Callable[..., int]]] = {
    **{name: (1, _plain(operation)) for name, operation in _UNARY.items()},
    "min": (2, _plain(MIN)),
    "max": (2, _plain(MAX)),
    "sqrt": (1, lambda tape, x: tape.apply(POWER, x, tape.number(0.5))),
    "log10": (1, lambda tape, x: tape.apply(DIVIDE, tape.apply(LOG, x), tape.number(math.log(10)))),
    "tan": (1, lambda tape, x: tape.apply(DIVIDE, tape.apply(SIN, x), tape.apply(COS, x))),
    "normcdf": (1, _normal_probability),
}


def _operate(operation: int, a: float, b: float) -> float:
    if operation <= SUBTRACT:
        return a + b if operation == ADD else a - b
    if operation <= DIVIDE:
        return a * b if operation == MULTIPLY else a / b
    if operation <= MAX:
        return a**b if operation == POWER else np.minimum(a, b) if operation == MIN else np.maximum(a, b)
    if operation <= ABS:
        return np.exp(a) if operation == EXP else np.log(a) if operation == LOG else abs(a)
    if operation <= COS:
        return np.sign(a) if operation == SIGN else np.sin(a) if operation == SIN else np.cos(a)
    if operation <= ERF:
        return np.arctan(a) if operation == ATAN else math.erf(a)
    # The normal quantile, by Newton's method on the log of the nearer tail. That is concave, so it cannot overshoot.
    wanted = np.log(min(a, 1 - a))
    x = -np.sqrt(-2 * wanted)
    for _ in range(8):
        tail = np.float64(math.erfc(-x / math.sqrt(2)) / 2)
        x -= (np.log(tail) - wanted) * tail * math.sqrt(2 * math.pi) * np.exp(x * x / 2)
    return x if a < 0.5 else -x


operate = inlined(_operate)


@inlined
def partial_derivatives(operation: int, a: float, b: float, result: float) -> tuple[float, float]:
    """The partial derivatives of a step's result with respect to its two operands."""
    if operation <= SUBTRACT:
        return 1.0, 1.0 if operation == ADD else -1.0
    if operation == MULTIPLY:
        return b, a
    if operation == DIVIDE:
        return 1 / b, -result / b
    if operation == POWER:
        return b * a ** (b - 1), result * np.log(a) if a > 0 else 0.0
    if operation <= MAX:
        return (1.0, 0.0) if result == a else (0.0, 1.0)
    if operation <= SIGN:
        return result if operation == EXP else 1 / a if operation == LOG else np.sign(a) * (operation == ABS), 0.0
    if operation <= COS:
        return np.cos(a) if operation == SIN else -np.sin(a), 0.0
    if operation == NORMAL_QUANTILE:
        return np.sqrt(2 * np.pi) * np.exp(result * result / 2), 0.0
    return 1 / (1 + a * a) if operation == ATAN else 2 / np.sqrt(np.pi) * np.exp(-a * a), 0.0


@compiled
def evaluate(codes: np.ndarray, numbers: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The value of every step."""
    values = numbers.copy()
    for step in range(len(codes)):
        operation, left, right = codes[step, 0], codes[step, 1], codes[step, 2]
        if operation != NUMBER:
            values[step] = inputs[left] if operation == INPUT else operate(operation, values[left], values[right])
    return values


@compiled
def run_instructions(instructions: np.ndarray, memory: np.ndarray) -> None:
    """Evaluate steps for many draws at once. `memory` has a column for each draw.

    An instruction is an operation, the row of its result and the rows of its operands. INPUT copies a row.
    """
    cells, draws = memory.reshape(-1), np.uintp(memory.shape[1])
    if draws == DRAWS_AT_ONCE:  # loops of a known length are unrolled, and so faster
        _run_on_rows(instructions, cells, np.uintp(DRAWS_AT_ONCE))
    else:
        _run_on_rows(instructions, cells, draws)


@inlined
def _run_on_rows(instructions: np.ndarray, cells: np.ndarray, draws: np.uintp) -> None:
    for i in range(len(instructions)):
        operation, out = instructions[i, 0], np.uintp(instructions[i, 1]) * draws
        left, right = np.uintp(instructions[i, 2]) * draws, np.uintp(instructions[i, 3]) * draws
        # A loop for each of the common operations, so that it runs in vector instructions.
        if operation == MULTIPLY:
            for draw in range(draws):
                cells[out + draw] = cells[left + draw] * cells[right + draw]
        elif operation == ADD:
            for draw in range(draws):
                cells[out + draw] = cells[left + draw] + cells[right + draw]
        elif operation == SUBTRACT:
            for draw in range(draws):
                cells[out + draw] = cells[left + draw] - cells[right + draw]
        elif operation == DIVIDE:
            for draw in range(draws):
                cells[out + draw] = cells[left + draw] / cells[right + draw]
        elif operation == INPUT:
            for draw in range(draws):
                cells[out + draw] = cells[left + draw]
        else:
            for draw in range(draws):
                cells[out + draw] = operate(operation, cells[left + draw], cells[right + draw])


@compiled
def evaluate_rows(codes: np.ndarray, numbers: np.ndarray, rows: np.ndarray, step: int) -> np.ndarray:
    """One step's value for each row of inputs."""
    values = np.empty(len(rows))
    for i in range(len(rows)):
        values[i] = evaluate(codes, numbers, rows[i])[step]
    return values


@compiled
def differentiate(codes: np.ndarray, values: np.ndarray, adjoints: np.ndarray, inputs: int) -> np.ndarray:
    """The gradient in the inputs of the sum of `adjoints` times `values`. It overwrites `adjoints`."""
    gradient = np.zeros(inputs)
    for step in range(len(codes) - 1, -1, -1):
        operation, left, right = codes[step, 0], codes[step, 1], codes[step, 2]
        if operation == INPUT:
            gradient[left] += adjoints[step]
        elif operation != NUMBER and adjoints[step] != 0:
            grad_left, grad_right = partial_derivatives(operation, values[left], values[right], values[step])
            adjoints[left] += adjoints[step] * grad_left
            adjoints[right] += adjoints[step] * grad_right
    return gradient
