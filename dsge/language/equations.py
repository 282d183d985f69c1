"""From a file's equations to a system with one lead and one lag."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import BrmacroError, quoted, unknown
from ...estimation.equations.macros import on_line
from ...estimation.equations.tape import ADD, MULTIPLY, SUBTRACT, Tape
from ..solving.system import System
from .declarations import Declarations
from .estimated import Subject
from .formulas import CONSTANT, Form, Formulas, parse_formula, shifted
from .statements import Statement

MOST_VARIABLES = 400

_TAGS = re.compile(r"""\s*\[((?:'[^']*'|"[^"]*"|[^\]'"])*+)\]""")
_HARMLESS_OPTIONS = {"linear", "use_dll", "block", "bytecode", "cutoff", "mfs", "no_static", "parallel_local_files"}


class Equations:
    """The model's equations, with auxiliary variables in place of longer leads and lags."""

    def __init__(self, declared: Declarations, subjects: Sequence[Subject]) -> None:
        self.declared, self.tape = declared, Tape()
        self.inputs = {subject: self.tape.input(place) for place, subject in enumerate(subjects)}
        self.variables, self.shocks = declared.of_kind("variable"), declared.of_kind("shock")
        self.equations: list[tuple[int, Form]] = []
        self.derived: list[str] = []
        """The parameters that steady_state_model computes."""
        self._own = len(self.variables)
        self._locals: dict[str, Form] = {}
        self._steady: dict[str, int] = {}
        self._assumed_zero: list[int] = []
        self._extra: dict[object, tuple[str, Form]] = {}
        self._line = 0
        self._formulas = Formulas(self.tape, self._look_up, self._is_variable, self._operator)

    def read(self, statements: Sequence[Statement]) -> None:
        for keyword, reader in (("steady_state_model", self._steady_value), ("model", self._equation)):
            for statement in (statement for statement in statements if statement.keyword == keyword):
                with on_line(statement.line):
                    if options := set(re.findall(r"[A-Za-z_]\w*", statement.text.lower())) - _HARMLESS_OPTIONS:
                        raise BrmacroError(
                            f"'{min(options)}' is not an option of '{keyword}' here. Write '{keyword}(linear);'."
                        )
                for self._line, text in statement.body:
                    with on_line(self._line):
                        reader(text)
        blocks = [statement.line for statement in statements if statement.keyword == "model"]
        if not blocks or not self._own:
            raise BrmacroError(
                "there is no model. Declare 'var', and write the equations between 'model(linear);' and 'end;'."
            )
        with on_line(blocks[0]):
            self._check()

    def system(self, correlated: Sequence[Subject]) -> System:
        forms = [self._with_one_step(form) for _, form in self.equations]
        done = 0
        while done < len(self._extra):  # a new variable's equation may call for more
            forms.append(self._with_one_step(list(self._extra.values())[done][1]))
            done += 1
        place, n, q = {name: i for i, name in enumerate(self.variables)}, len(self.variables), len(self.shocks)
        forward, states = (
            sorted({place[name] for form in forms for name, date in form if date == shift}) for shift in (1, -1)
        )
        columns = [
            (self.variables[i], shift) for rows, shift in ((range(n), 0), (forward, 1), (states, -1)) for i in rows
        ]
        column = {key: j for j, key in enumerate([*columns, *((name, 0) for name in self.shocks), CONSTANT])}
        cells = [(i, column[key], step) for i, form in enumerate(forms) for key, step in form.items()]

        tape, covariance = self.tape, np.full((q, q), self.tape.zero)
        for one, other in [*((name, name) for name in self.shocks), *correlated]:
            product = tape.apply(MULTIPLY, self.inputs[one,], self.inputs[other,])
            i, j = self.shocks.index(one), self.shocks.index(other)
            covariance[i, j] = covariance[j, i] = tape.apply(MULTIPLY, product, self.inputs.get((one, other), tape.one))
        errors = [tape.apply(MULTIPLY, *[self.inputs.get((name,), tape.zero)] * 2) for name in self.variables]
        indices = (np.array(values, np.int64) for values in (cells, covariance, errors, forward, states))
        return System(*tape.steps(), *indices)

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.equations]

    def _is_variable(self, name: str) -> bool:
        return self.declared.kinds.get(name) in ("variable", "shock")

    def _look_up(self, name: str) -> Form:
        if self._is_variable(name):
            return {(name, -1 if name in self.declared.predetermined else 0): self.tape.one}
        if name in self._locals:
            return self._locals[name]
        if name not in self.declared.kinds:
            hint = unknown("name", name, [*self.declared.kinds, *self._locals])
            raise BrmacroError(
                f"'{name}' is not declared. Add it to var, varexo or parameters. {str(hint).partition('. ')[2]}"
            )
        return {CONSTANT: self._steady.get(name, self.inputs[name,])}

    def _steady_value(self, text: str) -> None:
        def look_up(name: str) -> Form:
            if name in self._steady or self._is_variable(name):
                return {CONSTANT: self._steady.get(name, self.tape.zero)}
            return self._look_up(name)

        name, formula = _definition(text)
        self._steady[name] = Formulas(self.tape, look_up).constant(parse_formula(formula))
        if self.declared.kinds.get(name) == "parameter":
            self.derived.append(name)

    def _equation(self, text: str) -> None:
        while tags := _TAGS.match(text):
            if found := re.search(r"\b(static|mcp|bind|relax)\b", re.sub(r"""'[^']*'|"[^"]*\"""", "", tags[1])):
                raise BrmacroError(f"The tag '{found[1]}' would change the model, and is not supported. Remove it.")
            text = text[tags.end() :]
            self._line += tags[0].count("\n") + text[: len(text) - len(text.lstrip())].count("\n")
        with on_line(self._line):
            if text.lstrip().startswith("#"):
                name, formula = _definition(text.lstrip()[1:])
                if name in self.declared.kinds or name in self._locals:
                    raise BrmacroError(f"'{name}' is already defined. Give this local definition another name.")
                self._locals[name] = self._formulas.form(parse_formula(formula))
                return
            if text.count("=") > 1:
                raise BrmacroError("This equation has two = signs. Is its semicolon missing?")
            left, right = (self._formulas.form(parse_formula(side)) for side in [*text.split("="), "0"][:2])
            form = self._formulas.combine(left, SUBTRACT, right)
            self.equations.append((self._line, {key: step for key, step in form.items() if step != self.tape.zero}))
            self._require_room()

    def _operator(self, name: str, argument: Form, shift: int) -> Form:
        if name == "expectation":
            if shift > 0:
                raise BrmacroError("An expectation is formed now or earlier. Write EXPECTATION(-1)(...).")
            key = frozenset(argument.items()), shift
            return {(self._auxiliary(key, shifted(argument, -shift)), shift): self.tape.one} if shift else argument
        total = argument.get(CONSTANT, self.tape.zero)
        for (variable, _), step in argument.items():
            if variable in self.variables and variable not in self._steady:
                self._assumed_zero.append(self._line)
            total = self.tape.apply(
                ADD, total, self.tape.apply(MULTIPLY, step, self._steady.get(variable, self.tape.zero))
            )
        return {CONSTANT: total}

    def _auxiliary(self, key: object, form: Form) -> str:
        """A new variable that equals `form`, as expected at its own date."""
        if key not in self._extra:
            self.variables.append(name := f"#{len(self._extra) + 1}")
            self._extra[key] = name, self._formulas.combine(form, SUBTRACT, {(name, 0): self.tape.one})
            self._require_room()
        return self._extra[key][0]

    def _with_one_step(self, form: Form) -> Form:
        reduced: Form = {}
        for (name, shift), step in form.items():
            is_shock, direction = name in self.shocks, 1 if shift > 0 else -1
            if is_shock and shift > 0:  # expected to be zero
                continue
            if abs(shift) > (not is_shock):
                nearer = name, shift - direction
                name, shift = self._auxiliary(nearer, {nearer: self.tape.one}), direction
            reduced = self._formulas.combine(reduced, ADD, {(name, shift): step})
        return reduced

    def _require_room(self) -> None:
        if max(len(self.variables), len(self.equations), len(self.shocks)) > MOST_VARIABLES:
            raise BrmacroError(
                f"The model needs over {MOST_VARIABLES} variables, one for each step of a long lead or lag. Reduce it."
            )

    def _check(self) -> None:
        forms: list[Mapping] = [form for _, form in [*self.equations, *self._extra.values()]]
        idle = [name for name in self.variables if not any(key[0] == name for form in forms for key in form)]
        if len(self.equations) != self._own or idle:
            which = f" No equation holds {quoted(idle)}." if idle else ""
            raise BrmacroError(
                f"The model has {len(self.equations)} equations for {self._own} variables.{which} "
                "Give each variable one equation, or remove it from 'var'."
            )
        if self._assumed_zero and any(CONSTANT in form for _, form in self.equations):
            with on_line(self._assumed_zero[0]):
                raise BrmacroError(
                    "In a model with constants, steady_state() needs the value in steady_state_model. Add it there."
                )


def _definition(text: str) -> tuple[str, str]:
    name, equals, formula = text.partition("=")
    if not (equals and name.strip().isidentifier()):
        raise BrmacroError(f"Cannot read '{text.strip()[:60]}'. Write NAME = FORMULA;")
    return name.strip(), formula
