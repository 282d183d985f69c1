"""The values that a file has given so far. MATLAB code is not run, so what it would compute is unknown."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from ...data.expressions.parser import Call, Name, Node, walk
from ...errors import BrmacroError, unknown
from ...estimation.equations.tape import Tape
from ..language.declarations import Declarations
from ..language.formulas import Formulas, fields, is_function, parse_formula

_CONSTANTS = {"inf": math.inf, "nan": math.nan, "pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
_OF_NUMBERS: dict[str, Callable[[float], float]] = {
    "floor": math.floor,
    "ceil": math.ceil,
    "fix": math.trunc,
    "round": lambda x: math.copysign(math.floor(abs(x) + 0.5), x),
    "gamma": math.gamma,
    "real": float,
}
_HUGE = 1e100
_FIELD = re.compile(r"(?<![\w.])[A-Za-z_]\w*+(?:\.[A-Za-z_]\w*+)++")
_STEADY_CELL = re.compile(r"\boo_\.steady_state\(\s*([0-9]{1,5})\s*\)")
_PLAIN = re.compile(r"[-+]?[0-9]+\.?[0-9]*(?:[eE][-+]?[0-9]+)?")
_MATRIX = re.compile(r"\s*\[([^][]*)\]\s*(')?\s*")


class Workspace:
    """Parameters, variables, shocks' means and MATLAB's own variables."""

    def __init__(self, declared: Declarations, given: Mapping[str, float]) -> None:
        self.declared = declared
        self.given = {name: value for name, value in given.items() if declared.kinds.get(name) == "parameter"}
        """Values that take the place of the file's, as if they had been typed there."""
        self.values = {name: 0.0 for name, kind in declared.kinds.items() if kind in ("variable", "shock")} | self.given
        self.matrices: dict[str, np.ndarray] = {}
        self.sources: dict[str, set[str]] = {}
        """The names that each value was computed from."""
        self.failures: dict[str, str] = {}
        """The line and the reason why a name got no value. As in Dynare, that matters only if the model uses it."""
        self.from_matlab: dict[str, int] = {}
        """The lines of the code that would have given other names their values."""
        self.unknowable: dict[str, str] = {}
        self.last_load: int | None = None
        self.unused: dict[str, int] = {}
        """The lines of undeclared names that were given a value, and never read."""

    def number(self, text: str, target: str = "") -> float:
        def look_up(name: str) -> int:
            return tape.number(self._value(name))

        def special_call(call: Call) -> int | None:
            if call.function in self.from_matlab or call.function in self.matrices:
                return tape.number(self._cell(call.function, [value(argument) for argument in call.arguments]))
            if call.function in _OF_NUMBERS and call.function not in self.declared.kinds and len(call.arguments) == 1:
                with suppress(ArithmeticError, ValueError):
                    return tape.number(_OF_NUMBERS[call.function](value(call.arguments[0])))
            if self.last_load is not None and not is_function(call.function):
                self._value(call.function)
            return None

        def value(node: Node) -> float:
            return tape.parts(Formulas(tape, look_up, special_call).step(node))[3]

        variables = dict(enumerate(self.declared.of_kind("variable"), 1)) if "oo_" in text else {}
        text = _STEADY_CELL.sub(lambda found: variables.get(int(found[1]), found[0]), text)
        tape, tree = Tape(), parse_formula(_FIELD.sub(r"`\g<0>`", text))
        names = {node.name for node in walk(tree) if isinstance(node, Name)}
        for name in names:
            self.unused.pop(name, None)
        number = value(tree)
        self.sources[target] = names.union(*(self.sources.get(name, ()) for name in names))
        return number

    def finite(self, text: str, target: str = "") -> float:
        if not abs(value := self.number(text, target)) < _HUGE:
            raise BrmacroError(f"'{text.strip()[:60]}' comes out as {value}. Check its formula.")
        return value

    def numbers(self, text: str) -> list[float]:
        """A number, or a vector by its name or written out."""
        if (name := text.strip("() \n\t")) in self.matrices:
            return self.matrices[name].ravel().tolist()
        return self._matrix(name).ravel().tolist() if _MATRIX.fullmatch(name) else [self.finite(text)]

    def set_parameter(self, name: str, text: str, line: int, is_conditional: bool = False) -> None:
        self.declared.require(name, "parameter")
        try:
            if is_conditional:
                raise BrmacroError("It is set inside MATLAB's own if or loop, which is not run.")
            if not math.isfinite(value := self.number(text, name)):
                raise BrmacroError(f"'{name}' comes out as {value}. Check its formula.")
            self.values[name] = value
        except BrmacroError as error:
            self.values.pop(name, None)
            self.failures[name] = f"line {line}: {error}"
        self.values |= {name: self.given[name]} if name in self.given else {}

    def set_own(self, name: str, text: str, line: int) -> None:
        """Give one of MATLAB's variables a number or a literal matrix."""
        try:
            value = self._matrix(text) if _MATRIX.fullmatch(text) else np.array(self.number(text, name))
        except BrmacroError:
            return self.forget([name], line)
        self.forget([name], line)
        del self.from_matlab[name]
        if value.size == 1:
            self.values[name], self.unused[name] = value.item(), line
        if value.ndim:
            self.matrices[name] = value
        return None

    def forget(self, names: Iterable[str], line: int) -> None:
        """MATLAB code would have set these. Its variables are apart from Dynare's, even under the same name."""
        for name in (name for name in names if name not in self.declared.kinds):
            for table in (self.values, self.matrices, self.unused):
                table.pop(name, None)
            self.from_matlab[name] = line

    def leave_to_matlab(self, lines: Mapping[str, int]) -> None:
        """The steady state's MATLAB file would replace these parameters, whatever the model's file gives them."""
        for name, line in lines.items():
            if self.declared.kinds.get(name) == "parameter" and name not in self.given:
                self.unknowable[name] = f"line {line}: '{name}' would come from MATLAB code, which is not run."

    def load(self, line: int) -> None:
        """A file or a script may have set any of MATLAB's variables."""
        self.forget([*self.values, *self.matrices], line)
        self.last_load = line

    def _value(self, name: str) -> float:
        if name in self.values:
            return self.values[name]
        if self.declared.kinds.get(name) == "parameter":
            raise BrmacroError(self.failures.get(name, "").partition(": ")[2] or f"'{name}' has no value yet.")
        if name not in self.from_matlab and name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        if name in self.matrices:
            raise BrmacroError(f"'{name}' is a vector, where a number should be. Write {name}(1).")
        if line := self.from_matlab.get(name, self.from_matlab.get(name.partition(".")[0], self.last_load)):
            raise BrmacroError(f"'{name}' would come from the MATLAB code on line {line}, which is not run.")
        raise unknown("parameter", name, self.declared.of_kind("parameter"))

    def _cell(self, name: str, places: list[float]) -> float:
        if name not in self.matrices:
            return self._value(name)
        matrix = self.matrices[name].T.ravel() if len(places) == 1 else self.matrices[name]
        if len(places) != matrix.ndim or not all(1 <= i <= size and not i % 1 for i, size in zip(places, matrix.shape)):
            raise BrmacroError(f"'{name}' has no cell ({', '.join(f'{i:g}' for i in places)}). Cells count from 1.")
        return float(matrix[tuple(int(i) - 1 for i in places)])

    def _matrix(self, text: str) -> np.ndarray:
        inside, transposed = _MATRIX.fullmatch(text).groups()  # type: ignore[union-attr]
        lines = re.split(r"[;\n]", re.sub(r"\.\.\.[^\n]*\n", " ", inside))
        rows = [[self._cell_value(cell) for cell in cells(line)] for line in lines if line.strip()]
        if len({len(row) for row in rows}) != 1:
            raise BrmacroError("The rows of this matrix differ in length. Complete them.")
        return np.array(rows).T if transposed else np.array(rows)

    def _cell_value(self, text: str) -> float:
        return float(text) if _PLAIN.fullmatch(text) else self.number(text)


def cells(text: str) -> list[str]:
    """The items of a list that spaces or commas separate. As in MATLAB, 1 - 2 is one item, and 1 -2 is two."""
    joined = re.sub(r" ?([*/^:]) ?| ?([-+]) ", r"\1\2", " ".join(text.split()))
    return [cell for cell in fields(joined, ", ") if cell]
