"""Following a file's statements in order, as Dynare would."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import BrmacroError
from ...estimation.equations.macros import FindFile, on_line
from ..language.declarations import Declarations
from ..language.formulas import definition, fields
from ..language.keywords import SOLVING
from ..language.statements import ASSIGNMENT, MATLAB, Statement
from ..solving.equations import Dated, Equations
from ..solving.foresight import Foresight
from ..solving.steady_search import NoSteadyState, SteadySearch
from .commands import is_on, options_of
from .matlab import read_matlab
from .shocks import Shocks
from .workspace import Workspace

_HOMOTOPY_STEPS, _MOST_SEARCHES = 10, 200
_SET_VALUES = {"shocks", "mshocks", "initval", "endval", "histval", "homotopy_setup", "load_params_and_steady_state"}


class Calibration:
    """The values in force after some statements."""

    def __init__(
        self, declared: Declarations, equations: Equations, given: Mapping[str, float], find: FindFile
    ) -> None:
        self.declared, self.equations, self.find = declared, equations, find
        self.workspace = Workspace(declared, given)
        self.shocks = Shocks(self.workspace)
        self.options: dict[str, str] = {}
        """Each lasts from the command that gives it."""
        self.skipped_lines: list[int] = []
        self.checks_steady_state = True
        self.lost_guesses: dict[str, int] = {}
        self._steady_failure = self._lost_level = ""
        self.in_logs = False
        self._before_endval: dict[str, float] | None = None
        self._history: dict[Dated, float] | None = None
        self._homotopy: dict[str, list[float]] = {}
        self._searches = 0

    def follow(self, statements: Sequence[Statement]) -> None:
        self.in_logs = any(is_on(options_of(own), "loglinear") for own in statements if own.keyword in SOLVING)
        for statement in statements:
            with on_line(statement.line):
                self._follow(statement)

    @property
    def point(self) -> dict[str, float]:
        """The parameters, the shocks' means and the variables. NaN where there is no value."""
        return {name: self.workspace.values.get(name, math.nan) for name in self.declared.kinds}

    @property
    def no_foresight(self) -> str:
        """The line and the reason, if the initial or the terminal state is not known."""
        return self._steady_failure or self._lost_level

    def foresight(self) -> Foresight:
        search = SteadySearch(self.equations, self.point)
        terminal = search.point(search.guess)
        initial = self._before_endval or terminal
        if self._history is not None:  # what histval leaves out is zero
            initial = terminal | dict.fromkeys([*self.equations.variables, *self.equations.shocks], 0.0)
        return Foresight.of(self.equations, initial, self._history or {}, terminal, self.shocks.announcements)

    def _follow(self, statement: Statement) -> None:
        keyword = statement.keyword
        if statement.is_conditional and keyword in _SET_VALUES:
            raise BrmacroError("This changes the model inside MATLAB's own if or loop, which is not run. Use @#if.")
        if keyword == ASSIGNMENT:
            self.workspace.set_parameter(*definition(statement.text), statement.line, statement.is_conditional)
        elif keyword == MATLAB and not read_matlab(statement, self.workspace, self.options, self.find):
            self.skipped_lines.append(statement.line)
        elif keyword in ("shocks", "mshocks"):
            self.shocks.read(statement)
        elif keyword in ("initval", "endval"):
            self._before_endval = self.point if keyword == "endval" else None
            self._steady_failure = self.no_foresight if keyword == "endval" else ""
            self._set_levels(statement)
        elif keyword == "histval":
            self._history = dict(self._past_value(*line) for line in statement.body)
        elif keyword == "homotopy_setup":
            self._homotopy = dict(self._stride(*line) for line in statement.body)
        elif keyword == "load_params_and_steady_state":
            self._load(statement)
        elif keyword == "steady":
            self.checks_steady_state &= not is_on(options_of(statement), "nocheck")
            self._steady(statement.line)
        elif keyword in SOLVING or keyword in ("perfect_foresight_setup", "periods"):
            self.options.pop("order", None)  # each command has its own default
            self.options |= options_of(statement)

    def _set_levels(self, statement: Statement) -> None:
        for line, text in statement.body:
            with on_line(line):
                name, formula = definition(text)
                try:
                    value = self.workspace.finite(formula)
                except BrmacroError as error:  # the search may do without this guess
                    if self.declared.kinds.get(name) == "shock":
                        raise
                    self.lost_guesses[name], self._lost_level = line, f"line {line}: {error} Give a number there."
                    value = 0.0
                if name in self.declared.kinds or self.equations.nonlinear:
                    self.workspace.values[self.declared.require(name, "variable", "shock")] = value

    def _past_value(self, line: int, text: str) -> tuple[Dated, float]:
        with on_line(line):
            if not (found := re.fullmatch(r"\s*(\w+)\s*\(\s*(0|-\s*\d{1,3})\s*\)\s*=(.*)", text, re.DOTALL)):
                raise BrmacroError("Write a variable, a period up to 0 and a value, like 'k(0) = 1;'.")
            name = self.declared.require(found[1], "variable", "shock")
            return (name, int("".join(found[2].split()))), self.workspace.finite(found[3])

    def _stride(self, line: int, text: str) -> tuple[str, list[float]]:
        with on_line(line):
            name, *ends = fields(text)
            if len(ends) not in (1, 2):
                raise BrmacroError("Write NAME, START, END; or NAME, END;")
            self.declared.require(name, "parameter", "shock")
            return name, [self.workspace.finite(end) for end in [name, *ends][-2:]]

    def _load(self, statement: Statement) -> None:
        name = statement.text.strip("() \n\t'\"")
        if not (found := self.find([name])):
            raise BrmacroError(f"The file '{name[:200]}' is not beside the model. Correct its path.")
        for name, text in re.findall(r"(?m)^[ \t]*(\w+)[ \t]+(\S+)", found[1]):
            if self.declared.kinds.get(name) == "parameter":
                self.workspace.set_parameter(name, text, statement.line)
            elif name in self.declared.kinds:
                self.workspace.values[name] = self.workspace.finite(text)

    def _steady(self, line: int) -> None:
        """Put the steady state in place of the guesses. A failure counts only for what needs that steady state."""
        values, moving = (
            self.workspace.values,
            {k: x for k, x in self._homotopy.items() if k not in self.workspace.given},
        )
        failure = ""
        for share in np.linspace(0, 1, _HOMOTOPY_STEPS + 1) if moving else [1.0]:
            if failure and share < 1:
                continue
            values |= {name: last + (1 - share) * (first - last) for name, (first, last) in moving.items()}
            if (searches := self._searches + 1) > _MOST_SEARCHES:
                raise BrmacroError(f"The file searches for over {_MOST_SEARCHES} steady states. Remove some.")
            search, self._searches = SteadySearch(self.equations, self.point, self.in_logs), searches
            try:
                found, failure = search.solve(), ""
            except NoSteadyState as error:
                found, failure = search.guess, f"line {line}: {error}" if self.checks_steady_state else ""
                self._searches += _MOST_SEARCHES // 20
            values |= {name: value for name, value in search.point(found).items() if math.isfinite(value)}
        self._steady_failure, self._lost_level = self._steady_failure or failure, self._lost_level if failure else ""
