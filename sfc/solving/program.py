"""A system of equations, ordered and compiled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...data.expressions.parser import Call, Name, Node, walk
from ...errors import BrmacroError, quoted, suggestion
from ...estimation.equations.macros import on_line
from ...estimation.equations.tape import (
    ABS,
    ADD,
    DIVIDE,
    FUNCTIONS,
    INPUT,
    MULTIPLY,
    NUMBER,
    SUBTRACT,
    Tape,
    evaluate_rows,
)
from ..formulas import LookUp, build, terms_of
from ..parsing import Check, Definition, ModelText
from .kernels import real_roots, run_periods
from .ordering import Block, blocks_of
from .routines import Routines

MOST_TORN = 100


class Run(NamedTuple):
    values: np.ndarray  # (draws, periods, columns)
    states: np.ndarray  # (draws, states and guesses)
    failures: np.ndarray  # (draws, 2)


class Program:
    """A model, ready to simulate.

    Parameters and lags are slots of memory, and so are the guesses of Newton's method. The rest are steps.
    """

    def __init__(self, text: ModelText, section: str) -> None:
        self.tape, self._slots, self._steps = Tape(), dict[object, int](), dict[str, int]()
        self.equations = _by_name(text[section], "equation")
        self._formulas = _by_name(text["parameters"], "value")
        self.parameters = list(self._formulas)
        self.variables, is_whole = list(self.equations), section == "equations"
        if taken := [name for name in self.variables if name in (*self.parameters, "t", "diff", *FUNCTIONS)]:
            name = taken[0]
            with on_line(self.equations[name].line):
                raise BrmacroError(
                    f"'{name}' is a parameter, or a reserved name, and also has an equation. Keep one, or rename it."
                )
        self.states: list[tuple[str, int]] = []
        self._parameter_slots = np.array([self._slot((name, 0)) for name in self.parameters], np.int64)
        self._order()
        self.checks = text.accounting if is_whole else []
        self.conditions = text.plausible if is_whole == (not text["reduced"]) else []
        self.watched = list(
            dict.fromkeys(n for c in self.conditions for n in self._needs(c.line, c.formula, any_lag=True))
        )
        self.columns = {name: self._steps[name] for name in self.variables}
        self.columns |= {f"condition {i}": self._built(c.line, c.formula) for i, c in enumerate(self.conditions)}
        for i, check in enumerate(self.checks):
            self.columns |= {f"check {i}": self._built(check.line, check.formula), f"size {i}": self._size(check)}
        self.growing = list(dict.fromkeys(text.growing)) if is_whole else []
        self._compile(text, text["roots"] if is_whole == (not text["reduced"]) else [])

    def run(
        self,
        parameters: np.ndarray,
        periods: int,
        columns: Sequence[str] = (),
        *,
        kept: int | None = None,
        states: np.ndarray | None = None,
        is_scaled: bool = False,
    ) -> Run:
        """For rows of `parameters`, from the start or else from `states`, keeping the `columns` of the last periods.

        If it `is_scaled`, whatever grows is divided by the growth of the first such variable.
        """
        given, slots, calls = parameters, self._parameter_slots, ["prepare", "start"]
        if states is not None:
            given, slots, calls = np.hstack([parameters, states]), np.r_[slots, self._state_slots], ["prepare"]
        return self._run(
            given, slots, calls, periods, periods if kept is None else kept, columns, is_scaled, self._state_slots
        )

    def with_formulas(self, rows: np.ndarray, fixed: Sequence[str]) -> np.ndarray:
        """`rows` of parameters, in which those that are formulas of others, and are not `fixed`, follow them."""
        for place, (name, (line, _, formula, _, _)) in enumerate(self._formulas.items()):
            if name not in fixed and any(isinstance(node, Name) for node in walk(formula)):
                tape = Tape()
                with on_line(line):
                    step = build(tape, formula, lambda other, _: tape.input(self.parameters.index(other)))  # noqa: B023
                rows[:, place] = evaluate_rows(*tape.steps(), rows, step)
        return rows

    def fixed_points(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steady states by the model's polynomial: the row of `parameters` of each, and its states."""
        slots = self._parameter_slots
        roots = real_roots(self._run(parameters, slots, ["polynomial"], 0, 0, (), False, self.polynomial).states)
        rows, places = np.nonzero(np.isfinite(roots))
        given, slots = np.c_[parameters[rows], roots[rows, places]], np.r_[slots, self._slot("root")]
        return rows, self._run(given, slots, ["prepare", "start", "locate"], 0, 0, (), False, self._state_slots).states

    def _run(
        self,
        given: np.ndarray,
        slots: np.ndarray,
        calls: list[str],
        periods: int,
        kept: int,
        columns: Sequence[str],
        is_scaled: bool,
        last: np.ndarray,
    ) -> Run:
        routines = {name: self._instructions[start:stop] for name, (start, stop) in self._spans.items()}
        first = np.vstack([routines[name] for name in calls])
        finish, advance = routines["finish"], routines["scaled" if is_scaled and self.growing else "advance"]
        kept_slots = np.array([self._slots["column", name] for name in columns], np.int64)
        rows = np.ascontiguousarray(given, float)
        code = self._first_memory, self._instructions, first, self._blocks, finish, advance
        return Run(*run_periods(rows, slots, *code, periods, kept, kept_slots, last))

    def _slot(self, key: object) -> int:
        return self._slots.setdefault(key, len(self._slots))

    def _look_up(self, name: str, lag: int) -> int:
        if name not in self.equations and name not in self.parameters:
            hint = suggestion(name, [*self.variables, *self.parameters])
            raise BrmacroError(f"'{name}' has no equation, and is not a parameter. Give it one, or a value. {hint}")
        for back in range(1, lag + 1):
            if (name, back) not in self._slots:
                self.states.append((name, back))
                self._slot((name, back))
        return self._steps[name] if name in self.equations and not lag else self.tape.input(self._slots[name, lag])

    def _built(self, line: int, node: Node, look_up: LookUp | None = None) -> int:
        with on_line(line):
            return build(self.tape, node, look_up or self._look_up)

    def _needs(self, line: int, node: Node, any_lag: bool = False) -> list[str]:
        found = {}

        def note(name: str, lag: int) -> int:
            if name in self.equations and (any_lag or not lag):
                found[name] = True
            return self.tape.one if name in found and not lag else self._look_up(name, lag)

        self._built(line, node, note)
        return list(found)

    def _size(self, item: Check | Definition) -> int:
        total = self.tape.zero
        for term in terms_of(item.formula):
            total = self.tape.apply(ADD, total, self.tape.apply(ABS, self._built(item.line, term)))
        return total

    def _order(self) -> None:
        tape, equations = self.tape, self.equations
        needs = {name: self._needs(equation.line, equation.formula) for name, equation in equations.items()}
        self.blocks, self._residuals, self.in_order = list[Block](), list[dict[int, int]](), list[str]()
        for block in blocks_of(needs, [name for name in equations if equations[name].is_implicit]):
            if len(block.torn) > MOST_TORN:
                raise BrmacroError(
                    f"a block needs over {MOST_TORN} simultaneous guesses. Lag some of {quoted(block.torn)}."
                )
            slots = [
                [self._slot((kind, name)) for name in block.torn] for kind in ("guess ", "gap ", "terms ", "scale ")
            ]
            self._steps |= {name: tape.input(slot) for name, slot in zip(block.torn, slots[0])}
            for name in block.others:
                self._steps[name] = self._built(equations[name].line, equations[name].formula)
            self.in_order += [*block.torn, *block.others]
            stores: dict[int, int] = {}
            for name, _, gap, terms, scale in zip(block.torn, *slots):
                equation, own = equations[name], tape.apply(ABS, self._steps[name])
                value, size = self._built(equation.line, equation.formula), self._size(equation)
                if not equation.is_implicit:
                    value, size = tape.apply(SUBTRACT, self._steps[name], value), tape.apply(ADD, own, size)
                stores |= {gap: value, terms: size, scale: own if equation.is_implicit else size}
            if block.torn:
                self.blocks.append(block)
                self._residuals.append(stores)

    def _starts(self, text: ModelText) -> dict[tuple[str, int], int]:
        """The starting values, by name and by periods before period 0."""
        values: dict[tuple[str, int], int] = {}

        def look_up(name: str, lag: int) -> int:
            if name in self.parameters and (name, 0) not in values:
                return self._look_up(name, 0)
            if (name, 0) not in values:
                raise BrmacroError(f"'{name}' has no starting value above this line, and is not a parameter.")
            return values.get((name, lag), values[name, 0])

        known = [
            *self.parameters,
            *(equation.name for section in ("equations", "reduced") for equation in text[section]),
        ]
        for start in text["start"]:
            with on_line(start.line):
                if start.name not in known or (start.name, start.lag) in values:
                    raise BrmacroError(
                        f"'{start.name}' has no equation, or is started twice. {suggestion(start.name, known)}"
                    )
            values[start.name, start.lag] = self._built(start.line, start.formula, look_up)
        if lacking := [
            name for name, lag in self.states if lag == 1 and name in self.equations and (name, 0) not in values
        ]:
            raise BrmacroError(
                f"A lagged variable has no starting value: {quoted(lacking)}. Give one under [start], even if zero."
            )
        return values | {(name, lag - 1): look_up(name, lag - 1) for name, lag in self.states}

    def _locations(self, roots: Sequence[Definition]) -> tuple[dict[int, int], dict[int, int]]:
        """The polynomial's coefficients, and the states at one of its roots."""
        coefficients, values = list[int](), dict[str, int]()

        def look_up(name: str, lag: int) -> int:
            if name not in values and self.tape.inputs_of([self._look_up(name, 0)]) - set(self._parameter_slots):
                raise BrmacroError(f"'{name}' is not constant, and has no value above this line.")
            return values[name] if name in values else self._look_up(name, 0)

        for line, name, formula, _, _ in roots:
            if not coefficients and isinstance(formula, Call) and formula.function == "roots":
                coefficients = [self._built(line, argument, look_up) for argument in formula.arguments]
                values[name] = self.tape.input(self._slot("root"))
            else:
                values[name] = self._built(line, formula, look_up)
        if roots and (len(coefficients) < 2 or {name for name, _ in self.states} - {*values, *self.parameters}):
            raise BrmacroError(
                "[roots] needs a line like 'x = roots(a, b, c)', and a line for every other lagged variable."
            )
        states = {self._slots[name, lag]: look_up(name, 0) for name, lag in self.states} if roots else {}
        return {self._slot(("coefficient ", i)): step for i, step in enumerate(coefficients)}, states

    def _compile(self, text: ModelText, roots: Sequence[Definition]) -> None:
        tape, torn = self.tape, [name for block in self.blocks for name in block.torn]
        for name in self.growing:
            if name not in self.equations:
                raise BrmacroError(f"'{name}' in [growing] is not a variable. {suggestion(name, self.variables)}")
        shrinking = tape.one
        if self.growing:
            shrinking = tape.apply(DIVIDE, self._look_up(self.growing[0], 1), self._steps[self.growing[0]])
        starts, (polynomial, located) = self._starts(text), self._locations(roots)
        moves = {self._slots[name, lag]: (name, self._look_up(name, lag - 1)) for name, lag in self.states}
        moves |= {self._slots["guess ", name]: (name, self._steps[name]) for name in torn}
        first = [starts[name, lag - 1] for name, lag in self.states] + [
            starts.get((name, 0), tape.one) for name in torn
        ]
        functions = {
            "start": dict(zip(moves, first)),
            "advance": {slot: step for slot, (_, step) in moves.items()},
            "scaled": {
                slot: tape.apply(MULTIPLY, step, shrinking if name in self.growing else tape.one)
                for slot, (name, step) in moves.items()
            },
            "finish": {self._slot(("column", name)): step for name, step in self.columns.items()},
            "locate": located,
            **{f"block {number}": stores for number, stores in enumerate(self._residuals)},
        }
        if not self.growing:
            del functions["scaled"]
        cached = {step: self._slot(("cached ", step)) for step in self._constant_steps()}
        plain = {"prepare": {slot: step for step, slot in cached.items()}, "polynomial": polynomial}
        routines = Routines(tape.steps(), len(self._slots))
        self._spans = {name: routines.add(stores, cached) for name, stores in functions.items()}
        self._spans |= {name: routines.add(stores, {}) for name, stores in plain.items()}
        self._instructions, self._first_memory = routines.instructions, routines.first_memory
        self._state_slots, self.polynomial = np.array(list(moves), np.int64), np.array(list(polynomial), np.int64)
        blocks = [
            (*self._spans[f"block {i}"], self._slots["guess ", b.torn[0]], len(b.torn))
            for i, b in enumerate(self.blocks)
        ]
        self._blocks = np.array(blocks, np.int64).reshape(-1, 4)

    def _constant_steps(self) -> list[int]:
        """The steps that a period uses and that depend on the parameters alone. They are computed once."""
        codes, is_constant, used = self.tape.steps().codes.tolist(), list[bool](), set[int]()
        for operation, left, right in codes:
            is_leaf = operation in (NUMBER, INPUT)
            is_constant.append(
                (operation == NUMBER or left < len(self.parameters))
                if is_leaf
                else is_constant[left] and is_constant[right]
            )
            if not is_constant[-1] and not is_leaf:
                used |= {step for step in (left, right) if is_constant[step] and codes[step][0] > INPUT}
        return sorted(used)


def _by_name(definitions: Sequence[Definition], kind: str) -> dict[str, Definition]:
    found: dict[str, Definition] = {}
    for definition in definitions:
        with on_line(definition.line):
            if definition.name in found:
                raise BrmacroError(
                    f"'{definition.name}' has a duplicated {kind}: the first is on line "
                    f"{found[definition.name].line}. Keep one."
                )
        found[definition.name] = definition
    return found
