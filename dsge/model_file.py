"""A .mod file, read at one set of macros and values. `DSGE` is its face for users."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BrmacroError, collect_notices, listed, quoted
from ..estimation.equations.macros import in_file
from ..estimation.linalg import is_semidefinite
from ..estimation.runtime.limits import whole_number
from .breaks import Breaks, Regime
from .calibration.commands import Command
from .companions import Companions
from .dsge_var.settings import VarSettings
from .reading import Reading, read, require_numbers
from .solving.foresight import MOST_PERIODS
from .solving.roots import Roots, stable_expectations
from .solving.state_space import StateSpace
from .solving.steady_state import in_steady_state
from .solving.system import fill, has_constants, solve

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class ModelFile:
    text: str
    origin: str
    """The file's name, for messages."""
    macros: Mapping[str, Any]
    given: Mapping[str, float]
    """The values that replace the file's."""
    command: Command
    folder: Path | None
    """Where its other files are, if that is known."""
    breaks: Breaks
    var: VarSettings | None
    """None leaves it to the file."""
    as_read: Reading

    @classmethod
    def of(
        cls,
        text: str,
        origin: str,
        macros: Mapping[str, Any],
        given: Mapping[str, float],
        command: Command = None,
        folder: Path | None = None,
        breaks: Breaks | None = None,
        var: VarSettings | None = None,
    ) -> ModelFile:
        breaks, files = breaks or Breaks(), Companions(text, folder)
        require_numbers(given)
        own = {name: value for name, value in given.items() if not breaks.adds(name)}
        reading = read(files, origin, macros, own, command, var)
        reading = reading.with_breaks(breaks, {name: float(given[name]) for name in given.keys() - own.keys()})
        return cls(files.text, origin, macros, given, command, folder, breaks, var, reading)

    def again(
        self,
        macros: Mapping[str, Any],
        given: Mapping[str, float],
        breaks: Breaks | None = None,
        var: VarSettings | None = None,
    ) -> ModelFile:
        own = self.command, self.folder, breaks or self.breaks, var or self.var
        with collect_notices():
            return ModelFile.of(self.text, self.origin, macros, given, *own)

    def variant(self, name: str) -> ModelFile:
        """Another variant of the model, with the file's own values."""
        return self.again({**self.macros, "variant": name}, {})

    @cached_property
    def reading(self) -> Reading:
        """Where doubling fails at the file's values, it is given the QZ decomposition's answer to start from."""
        system = self.as_read.system
        inputs = self.as_read.inputs_in(Regime(), np.nan_to_num([*self.as_read.values.values()]))
        if (solved := solve(system, inputs)).is_unique or self.as_read.no_steady_state:
            return self.as_read
        guess = stable_expectations(system, *fill(system, solved.values)[:3])
        return self.as_read if guess is None else replace(self.as_read, system=system._replace(guess=guess))

    def inputs(self, supplied: Iterable[str] = ()) -> np.ndarray:
        reading, values = self.reading, pd.Series(self.reading.values, dtype=float)
        lacking = [name for name in values.index[values.isna()] if name in reading.used]
        if missing := [name for name in lacking if name not in supplied or reading.no_steady_state]:
            raise BrmacroError(
                f"{self.origin}: {quoted(missing)} has no value. Add a line like '{missing[0]} = 0.5;', or set it."
            )
        inputs = values.fillna(0.0).to_numpy(copy=True)
        for regime in self.breaks.regimes:
            steps, is_steady = in_steady_state(*reading.system[:3], reading.inputs_in(regime, inputs))
            if is_steady and not lacking and not reading.no_steady_state:
                self._require_finite(steps)
            if not is_semidefinite(fill(reading.system, steps)[3]):
                raise BrmacroError(
                    f"{self.origin}: the shocks' correlations are impossible. Bring them nearer to zero."
                )
        return inputs

    def _require_finite(self, steps: np.ndarray) -> None:
        reading = self.reading
        if names := [
            name for name, step in zip(reading.variables, reading.system.levels) if not np.isfinite(steps[step])
        ]:
            if reading.options.loglinear:
                raise BrmacroError(
                    f"{self.origin}: loglinear takes logs, but the steady state of {quoted(names)} is not positive. "
                    "Remove the option, or write those variables as gross rates."
                )
            raise BrmacroError(
                f"{self.origin}: steady_state_model gives no number for {quoted(names)}. Look for a division by zero, "
                "or a root or log of a negative number."
            )
        cells = reading.system.cells
        if len(rows := np.unique(cells[~np.isfinite(steps[cells[:, 2]]), 0])):
            lines = listed(reading.lines[row] for row in rows if row < len(reading.lines))
            raise BrmacroError(
                f"{self.origin}, line {lines}: a coefficient is not a finite number at these values. "
                "Look for a division by zero, or a root or log of a negative number."
            )

    def require_steady_state(self) -> None:
        if self.reading.no_steady_state:
            raise BrmacroError(f"{self.origin}: {self.reading.no_steady_state}")

    def roots(self, inputs: np.ndarray, regime: int = -1) -> Roots:
        return Roots.of(self.reading.system, *fill(self.reading.system, self._steady_steps(inputs, regime))[:3])

    def spaces(self) -> list[StateSpace]:
        """The solution in each regime, at the file's values."""
        reading, inputs, regimes = self.reading, self.inputs(), self.breaks.regimes
        for regime in regimes:
            if not solve(reading.system, reading.inputs_in(regime, inputs)).is_unique or reading.no_steady_state:
                where = f"{self.breaks.labels[regime.number]}: " if regime.number else ""
                raise BrmacroError(where + self.roots(inputs, regime.number).explanation())
        return [StateSpace.of(reading, inputs[None], label, own) for label, own in zip(self.breaks.labels, regimes)]

    def steady_state(self) -> pd.Series:
        """A linear model's comes from its solution. It is NaN for a variable that drifts."""
        reading, count = self.reading, len(self.reading.variables)
        levels = self._steady_steps(self.inputs())[reading.system.levels]
        if has_constants(reading.system) and reading.is_linear:
            space = self.spaces()[-1]
            is_drifting = np.abs(space.drifts[0]) > _ROUNDING * np.abs(space.means).max(initial=1.0)
            levels = np.where(is_drifting, np.nan, space.means[0])
        values = np.exp(levels) if reading.options.loglinear else levels + 0.0
        return pd.Series(values[:count], pd.Index(reading.variables, name="variable"), name="steady_state")

    def perfect_foresight(self, periods: int | None) -> pd.DataFrame:
        reading = self.reading
        if reading.foresight is None:
            raise BrmacroError(
                f"{self.origin}: the command in use is not one of perfect foresight. Add "
                "'perfect_foresight_setup(periods=100); perfect_foresight_solver;', or choose another 'command'."
            )
        if any(np.isnan(reading.values[name]) for name in reading.used):
            self.inputs()  # which names it
        if reading.no_foresight:
            raise BrmacroError(f"{self.origin}, {reading.no_foresight}")
        periods = whole_number("periods", reading.options.periods if periods is None else periods, 1, MOST_PERIODS)
        with in_file(self.origin):
            paths = reading.foresight.solve(periods)
        table = pd.DataFrame(paths, pd.RangeIndex(periods + 2, name="period"), reading.foresight.names)
        return table[[*reading.variables, *reading.shocks]]

    def _steady_steps(self, inputs: np.ndarray, regime: int = -1) -> np.ndarray:
        self.require_steady_state()
        steps, is_steady = in_steady_state(
            *self.reading.system[:3], self.reading.inputs_in(self.breaks.regimes[regime], inputs)
        )
        if not is_steady:
            raise BrmacroError(
                f"{self.origin}: the steady state is found at other values of the parameters, but not at these. "
                "Set them nearer to those of the file, or to its starting values."
            )
        return steps
