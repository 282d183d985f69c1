"""A model's file, read at one set of values. `SFC` is its face for users."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
import pandas as pd

from ..errors import BrmacroError, require_known, unknown
from ..estimation.equations.macros import in_file, on_line
from ..estimation.runtime.limits import require_memory, whole_number
from ..estimation.runtime.settings import is_number
from . import parsing
from .formulas import value_of
from .parameter_draws import Distribution, Draws, distribution, filled
from .simulation import run_path
from .solving.program import Program
from .stability import classify
from .steady_states import jacobians, spectral_radii, steady_points

MOST_PERIODS = 10**6


@dataclass(frozen=True, eq=False)
class ModelFile:
    text: str
    origin: str
    """The file's name, for messages."""
    given: Mapping[str, float | str]
    """The parameters and macros that replace the file's."""

    def with_values(self, values: Mapping[str, float | str]) -> ModelFile:
        return replace(self, given={**self.given, **dict(values)})

    @property
    def parameters(self) -> pd.Series:
        values: dict[str, float] = {}
        require_known("parameter", self.given, [*self.program.parameters, *self.macro_names], self.origin)
        for line, name, formula, _, _ in self.sections["parameters"]:
            if name in self.given and not (is_number(value := self.given[name]) and math.isfinite(float(value))):
                raise BrmacroError(f"'{name}' is set to {value!r}. Give a number, with a decimal point.")
            with on_line(line):
                values[name] = float(self.given[name]) if name in self.given else value_of(formula, values)
        return pd.Series(values, name="value", dtype=float)

    @property
    def macro_names(self) -> list[str]:
        return list(dict.fromkeys(re.findall(r"@#\s*define\s+(\w+)", self.text)))

    @property
    def macros(self) -> dict[str, float | str]:
        return {name: self.given[name] for name in self.macro_names if name in self.given}

    @property
    def compiled(self) -> tuple[parsing.ModelText, Program, Program]:
        with in_file(self.origin):
            return _compiled(self.text, tuple(self.macros.items()))

    @property
    def sections(self) -> parsing.ModelText:
        return self.compiled[0]

    @property
    def program(self) -> Program:
        return self.compiled[1]

    @property
    def dynamics(self) -> Program:
        """The reduced system, if there is one."""
        return self.compiled[2]

    def shock_text(self, shock: str) -> str:
        if not isinstance(shock, str):
            raise BrmacroError(f"The shock is {shock!r}. Give it as text, like 'G = 25' or 'G = 25 from 5 to 8'.")
        if "=" not in shock and shock not in self.sections.experiments:
            raise unknown("experiment", shock, self.sections.experiments)
        return self.sections.experiments[shock].text if shock in self.sections.experiments else shock

    def path(self, periods: int, shock: str | None, warmup: int) -> tuple[pd.DataFrame, float]:
        values, program = self.parameters, self.program
        require_memory(5.0 * checked_periods(periods) * len(program.columns), f"{periods:,} periods", "Ask for fewer.")
        stretches = [(values.to_numpy(), periods)]
        if shock is not None:
            changes, first, last, _ = parsing.experiment(self.shock_text(shock))
            if first > periods:
                raise BrmacroError(
                    f"The shock comes in period {first}, after the last, {periods}. Ask for more periods."
                )
            require_known("parameter", [change.name for change in changes], values.index, "the shock")
            shocked = self.with_values({change.name: value_of(change.formula, values.to_dict()) for change in changes})
            last = min(last or periods, periods)
            usual, changed = values.to_numpy(), shocked.parameters.to_numpy()
            stretches = [(usual, first - 1), (changed, last - first + 1), (usual, periods - last)]
        return run_path(program, stretches, whole_number("warmup", warmup, 0, MOST_PERIODS))

    def steady(self, near: np.ndarray | None = None) -> tuple[pd.DataFrame, np.ndarray]:
        program, values = self.dynamics, self.parameters.to_numpy()
        points = steady_points(program, values, near)
        rows, count = np.tile(values, (len(points), 1)), len(program.variables)
        found = program.run(rows, 1, list(program.columns), states=points).values[:, 0]
        table = pd.DataFrame(found[:, :count], columns=program.variables)
        if program is not self.program:  # the rest are the reduced system's constants
            table = table[[name for name in table if name in self.program.variables]]
        table["radius"] = spectral_radii(jacobians(program, rows, points))
        table["plausible"] = (found[:, count : count + len(program.conditions)] > 0).all(axis=1)
        order = np.lexsort((table["radius"], ~table["plausible"]))
        return table.iloc[order].reset_index(drop=True), points[order]

    def distributions(self, vary: Mapping[str, str], from_the_file: bool) -> dict[str, Distribution]:
        number = partial(value_of, values=self.parameters.to_dict())
        found = {}
        for line, name, formula, _, _ in self.sections["domain"] if from_the_file else ():
            with on_line(line):
                found[name] = distribution(formula, number)
        found = {name: own for name, own in found.items() if name not in self.given}
        found |= {name: distribution(parsing.formula(str(text)), number) for name, text in vary.items()}
        if not found:
            raise BrmacroError("No parameter varies. Give some a distribution, like alpha1=uniform(0.4, 0.8).")
        return found

    def rows(self, names: list[str], table: np.ndarray) -> np.ndarray:
        """A row of all the parameters for each row of `table`. Those that are formulas of others follow them."""
        program = self.program
        require_known("parameter", names, program.parameters)
        rows = filled(self.parameters.to_numpy(), [program.parameters.index(name) for name in names], table)
        return program.with_formulas(rows, [*names, *self.given])

    def survivors(
        self, task: tuple[int, int], drawn: Draws, periods: int, tolerance: float
    ) -> tuple[pd.DataFrame, dict[str, int]]:
        names, table = list(drawn.distributions), drawn.table(*task)
        columns, counts = classify(self.dynamics, self.rows(names, table), periods, tolerance)
        kept = np.flatnonzero(columns["by_simulation"] | columns.get("by_roots", False))
        whole = dict(zip(names, table.T)) | columns
        numbers = pd.Index(task[0] + kept, name="draw")
        return pd.DataFrame({name: values[kept] for name, values in whole.items()}, numbers), counts


def checked_periods(periods: int, least: int = 1) -> int:
    return whole_number("periods", periods, least, MOST_PERIODS)


@lru_cache(16)
def _compiled(text: str, macros: tuple) -> tuple[parsing.ModelText, Program, Program]:
    """Cached by text, so that a model travels to another process as text, and is compiled there once."""
    sections = parsing.read_sections(text, dict(macros))
    if not sections["equations"]:
        raise BrmacroError("there are no equations. Write them under [equations].")
    program = Program(sections, "equations")
    return sections, program, Program(sections, "reduced") if sections["reduced"] else program
