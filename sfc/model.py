"""A stock-flow model read from a text file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..data.files.formats.decoding import read_text
from ..data.panel import numbered
from ..errors import BrmacroError, Notice, notify, unknown
from ..estimation.equations.macros import in_file, on_line
from ..estimation.equations.named_files import files_by_name, find_file
from ..estimation.results.display import Displayed
from ..estimation.results.paths import Paths
from ..estimation.runtime.limits import require_memory, whole_number
from ..estimation.runtime.parallel import Workers, parallel_map
from ..estimation.runtime.settings import is_number
from ..estimation.sampling.randomness import Seed, as_integer
from . import text as format_
from .draws import Distribution, Draws, distribution, filled
from .formulas import value_of
from .paths import TOLERANCE, accounting_errors, have_failed, run_path
from .program import Program
from .stability import StabilityMap, classify
from .steady import jacobians, spectral_radii, steady_points

MOST_BYTES, MOST_PERIODS = 2**20, 10**6
PERIODS, MAP_DRAWS, MAP_PERIODS = 200, 100_000, 5000
_DRAWS_OF_A_TASK = 8192


def builtin_models() -> dict[str, Path]:
    return files_by_name(Path(__file__).parent / "models", ".sfc")


def read_model(source: str | Path, *, values: Mapping[str, float | str] | None = None) -> SFC:
    """A model: "benchmark", "conflict", "north-south", or the path of a file. `values` set parameters and macros."""
    path = find_file(source, builtin_models(), "model")
    return SFC(read_text(path, most_bytes=MOST_BYTES), path.name, {}).with_values(values or {})


@dataclass(frozen=True, eq=False, repr=False)
class SFC(Displayed):
    """A model at one set of values, as `read_model` returns it."""

    text: str
    _origin: str
    _given: Mapping[str, float | str]

    def with_values(self, values: Mapping[str, float | str]) -> SFC:
        """The same model, with these in place of the file's."""
        model = replace(self, _given={**self._given, **dict(values)})
        model.parameters  # noqa: B018 (so that a fault shows now)
        return model

    @property
    def variables(self) -> list[str]:
        return list(self._program.variables)

    @property
    def parameters(self) -> pd.Series:
        values: dict[str, float] = {}
        for name in self._given.keys() - {*self._program.parameters, *self._macros}:
            raise unknown("parameter", name, [*self._program.parameters, *self._macro_names], self._origin)
        for line, name, formula, _, _ in self._sections["parameters"]:
            if name in self._given and not (is_number(value := self._given[name]) and math.isfinite(float(value))):
                raise BrmacroError(f"'{name}' is set to {value!r}. Give a number, with a decimal point.")
            with on_line(line):
                values[name] = float(self._given[name]) if name in self._given else value_of(formula, values)
        return pd.Series(values, name="value", dtype=float)

    @property
    def experiments(self) -> list[str]:
        return list(self._sections.experiments)

    def simulate(self, periods: int = PERIODS, *, shock: str | None = None, warmup: int = 0) -> pd.DataFrame:
        """The variables in the periods `t` from 1. The accounting is checked in each.

        Args:
            shock: One of the file's `experiments`, or changes such as "G = 25" or "G = 1.1*G; theta = 0.3 from 5 to 8".
            warmup: Periods to run first, with no shock.
        """
        return self._path(periods, shock, warmup)[0]

    def bands(self, vary: Mapping[str, str], periods: int = PERIODS, *, draws: int = 1000, seed: Seed = 0) -> Paths:
        """Paths with parameters drawn from distributions: {"alpha1": "normal(0.6, 0.05)"}. One that fails is NaN."""
        program, drawn = self._program, Draws(self._distributions(vary, from_the_file=False), as_integer(seed))
        size = whole_number("draws", draws, 20, 10**9) * self._periods(periods) * len(program.columns)
        require_memory(4.0 * size, f"{draws:,} paths", "Ask for fewer draws or periods.")
        run = program.run(self._rows(list(drawn.distributions), drawn.table(0, draws)), periods, list(program.columns))
        is_lost = have_failed(program, run) | ~(accounting_errors(program, run.values) <= TOLERANCE).all(axis=(1, 2))
        if is_lost.all():
            raise BrmacroError(
                "Every draw's path explodes, has no solution or fails its accounting. Narrow the distributions."
            )
        if is_lost.any():
            notify(
                Notice(
                    f"{is_lost.sum()} of {draws} paths explode, have no solution or fail their accounting, and are "
                    "left out.",
                    f"{is_lost.sum()} de {draws} trajetórias explodem, não têm solução ou falham na contabilidade, "
                    "e ficam de fora.",
                )
            )
        values = np.where(is_lost[:, None, None], np.nan, run.values[..., : len(program.variables)])
        axes = {"date": list(map(str, range(1, periods + 1))), "variable": program.variables}
        return Paths(xr.DataArray(values, axes, ["draw", *axes]), None, numbered(1).freqstr)

    def steady_states(self) -> pd.DataFrame:
        """The variables at each that is found, its largest eigenvalue's `radius`, and whether it is `plausible`.

        The best come first. What grows is given at the first growing variable's starting scale.
        """
        return self._steady()[0]

    def eigenvalues(self) -> pd.DataFrame:
        """Of a period's step at each steady state, by its row: `modulus`, `real` and `imaginary`."""
        points, program, row = self._steady()[1], self._dynamics, self.parameters.to_numpy()[None]
        found = [
            (number, abs(value), value.real, value.imag)
            for number, matrix in enumerate(jacobians(program, row.repeat(len(points), axis=0), points))
            if np.isfinite(matrix).all()
            for value in sorted(np.linalg.eigvals(matrix), key=abs, reverse=True)
        ]
        return pd.DataFrame(found, columns=["steady_state", "modulus", "real", "imaginary"])

    def comparative_statics(self, factor: float = 1.1, parameters: Iterable[str] | None = None) -> pd.DataFrame:
        """The best steady state at `baseline`, and with each parameter times `factor`. NaN where none is found.

        The default parameters are all that are not zero.
        """
        values, (table, points) = self.parameters, self._steady()
        if parameters is None:
            parameters = values.index[values != 0]
        rows = {"baseline": table[:1]}
        for name in parameters:
            if name not in values:
                raise unknown("parameter", name, values.index)
            rows[name] = self.with_values({name: factor * values[name]})._steady(points[0] if len(points) else None)[0][
                :1
            ]
        return pd.concat(rows).droplevel(1).reindex(list(rows)).rename_axis("shock")

    def classify(
        self, parameters: pd.DataFrame, *, periods: int = MAP_PERIODS, tolerance: float = 1e-10
    ) -> pd.DataFrame:
        """For each row: whether it is accepted `by_simulation`, with the last values; and for a model with [roots],
        `by_roots`, with the number of `stable_points`, and the `radius` and the values of the most stable.
        """
        rows = self._rows(list(parameters), parameters.to_numpy(float))
        return parameters.assign(**classify(self._dynamics, rows, self._periods(periods, 2), tolerance)[0])

    def stability_map(
        self,
        draws: int = MAP_DRAWS,
        *,
        vary: Mapping[str, str] | None = None,
        periods: int = MAP_PERIODS,
        tolerance: float = 1e-10,
        seed: Seed = 0,
        workers: Workers = None,
    ) -> StabilityMap:
        """`classify` over draws from the file's domain. `vary` changes or adds distributions, as in `bands`."""
        drawn = Draws(self._distributions(vary or {}, from_the_file=True), as_integer(seed))
        if not (is_number(tolerance) and 0 < tolerance < math.inf):
            raise BrmacroError(f"The tolerance is {tolerance!r}. Give a small positive number, like 1e-10.")
        whole_number("draws", draws, 1, 10**9)
        tasks = [(first, min(_DRAWS_OF_A_TASK, draws - first)) for first in range(0, draws, _DRAWS_OF_A_TASK)]
        survive = partial(self._survivors, drawn=drawn, periods=self._periods(periods, 2), tolerance=tolerance)
        tables, counts = zip(*parallel_map(survive, tasks, workers, "Mapping", is_resumable=True))
        totals = pd.DataFrame(counts).sum().rename("draws")
        return StabilityMap(draws, totals, pd.concat(tables), list(drawn.distributions), periods, tolerance)

    def _display(self) -> tuple[str, pd.DataFrame]:
        return repr(self)[1:-1], self.parameters.to_frame()

    def __repr__(self) -> str:
        return f"<SFC {self._origin}: {len(self.variables)} equations>"

    @property
    def _macro_names(self) -> list[str]:
        return list(dict.fromkeys(re.findall(r"@#\s*define\s+(\w+)", self.text)))

    @property
    def _macros(self) -> dict[str, float | str]:
        return {name: self._given[name] for name in self._macro_names if name in self._given}

    @property
    def _compiled(self) -> tuple[format_.ModelText, Program, Program]:
        with in_file(self._origin):
            return _compiled(self.text, tuple(self._macros.items()))

    @property
    def _sections(self) -> format_.ModelText:
        return self._compiled[0]

    @property
    def _program(self) -> Program:
        return self._compiled[1]

    @property
    def _dynamics(self) -> Program:
        """The reduced system, if there is one."""
        return self._compiled[2]

    def _periods(self, periods: int, least: int = 1) -> int:
        return whole_number("periods", periods, least, MOST_PERIODS)

    def _shock_text(self, shock: str) -> str:
        if not isinstance(shock, str):
            raise BrmacroError(f"The shock is {shock!r}. Give it as text, like 'G = 25' or 'G = 25 from 5 to 8'.")
        if "=" not in shock and shock not in self.experiments:
            raise unknown("experiment", shock, self.experiments)
        return self._sections.experiments[shock].text if shock in self.experiments else shock

    def _path(self, periods: int, shock: str | None, warmup: int) -> tuple[pd.DataFrame, float]:
        values, program = self.parameters, self._program
        require_memory(5.0 * self._periods(periods) * len(program.columns), f"{periods:,} periods", "Ask for fewer.")
        stretches = [(values.to_numpy(), periods)]
        if shock is not None:
            changes, first, last, _ = format_.experiment(self._shock_text(shock))
            if first > periods:
                raise BrmacroError(
                    f"The shock comes in period {first}, after the last, {periods}. Ask for more periods."
                )
            for name in {change.name for change in changes} - set(values.index):
                raise unknown("parameter", name, values.index, "the shock")
            shocked = self.with_values({change.name: value_of(change.formula, values.to_dict()) for change in changes})
            last = min(last or periods, periods)
            stretches = list(
                zip(
                    (x.to_numpy() for x in (values, shocked.parameters, values)),
                    (first - 1, last - first + 1, periods - last),
                )
            )
        return run_path(program, stretches, whole_number("warmup", warmup, 0, MOST_PERIODS))

    def _steady(self, near: np.ndarray | None = None) -> tuple[pd.DataFrame, np.ndarray]:
        program, values = self._dynamics, self.parameters.to_numpy()
        points = steady_points(program, values, near)
        rows, count = np.tile(values, (len(points), 1)), len(program.variables)
        found = program.run(rows, 1, list(program.columns), states=points).values[:, 0]
        table = pd.DataFrame(found[:, :count], columns=program.variables)
        if program is not self._program:  # the rest are the reduced system's constants
            table = table[[name for name in table if name in self.variables]]
        table["radius"] = spectral_radii(jacobians(program, rows, points))
        table["plausible"] = (found[:, count : count + len(program.conditions)] > 0).all(axis=1)
        order = np.lexsort((table["radius"], ~table["plausible"]))
        return table.iloc[order].reset_index(drop=True), points[order]

    def _distributions(self, vary: Mapping[str, str], from_the_file: bool) -> dict[str, Distribution]:
        number = partial(value_of, values=self.parameters.to_dict())
        found = {}
        for line, name, formula, _, _ in self._sections["domain"] if from_the_file else ():
            with on_line(line):
                found[name] = distribution(formula, number)
        found = {name: own for name, own in found.items() if name not in self._given}
        found |= {name: distribution(format_.formula(str(text)), number) for name, text in vary.items()}
        if not found:
            raise BrmacroError("No parameter varies. Give some a distribution, like alpha1=uniform(0.4, 0.8).")
        return found

    def _rows(self, names: list[str], table: np.ndarray) -> np.ndarray:
        """Parameters that are formulas of others follow them."""
        program = self._program
        for name in set(names) - set(program.parameters):
            raise unknown("parameter", name, program.parameters)
        rows = filled(self.parameters.to_numpy(), [program.parameters.index(name) for name in names], table)
        return program.with_formulas(rows, [*names, *self._given])

    def _survivors(
        self, task: tuple[int, int], drawn: Draws, periods: int, tolerance: float
    ) -> tuple[pd.DataFrame, dict[str, int]]:
        names, table = list(drawn.distributions), drawn.table(*task)
        columns, counts = classify(self._dynamics, self._rows(names, table), periods, tolerance)
        kept = np.flatnonzero(columns["by_simulation"] | columns.get("by_roots", False))
        whole = dict(zip(names, table.T)) | columns
        return pd.DataFrame(
            {name: values[kept] for name, values in whole.items()}, pd.Index(task[0] + kept, name="draw")
        ), counts


@lru_cache(16)
def _compiled(text: str, macros: tuple) -> tuple[format_.ModelText, Program, Program]:
    """Cached by text, so that a model travels to another process as text, and is compiled there once."""
    sections = format_.read_sections(text, dict(macros))
    if not sections["equations"]:
        raise BrmacroError("there are no equations. Write them under [equations].")
    program = Program(sections, "equations")
    return sections, program, Program(sections, "reduced") if sections["reduced"] else program
