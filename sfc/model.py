"""A stock-flow model read from a text file."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..data.files.formats.decoding import read_text
from ..data.panel import numbered
from ..errors import BrmacroError, notify, unknown
from ..estimation.equations.named_files import files_by_name, find_file
from ..estimation.results.display import html_table
from ..estimation.results.paths import Paths
from ..estimation.runtime.limits import require_memory, whole_number
from ..estimation.runtime.parallel import Workers, parallel_map
from ..estimation.runtime.settings import is_number
from ..estimation.sampling.randomness import Seed, as_integer
from ..translation import translated
from .model_file import ModelFile, checked_periods
from .parameter_draws import Draws
from .simulation import TOLERANCE, accounting_errors, have_failed
from .stability import StabilityMap, classify
from .steady_states import jacobians

MOST_BYTES = 2**20
PERIODS, MAP_DRAWS, MAP_PERIODS = 200, 100_000, 5000
_DRAWS_OF_A_TASK = 8192


def builtin_models() -> dict[str, Path]:
    return files_by_name(Path(__file__).parent / "models", ".sfc")


def read_model(source: str | Path, *, values: Mapping[str, float | str] | None = None) -> SFC:
    """Read a stock-flow consistent model from a text file.

    Parameters
    ----------
    source : str or pathlib.Path
        The path of a file, or a built-in model: "benchmark", "conflict" or "north-south".
    values : dict, optional
        Values of parameters and macros, in place of the file's.

    Returns
    -------
    SFC
        The model, ready to `simulate`.

    References
    ----------
    Santos (2017), for the built-in models.

    Examples
    --------
    >>> import brmacro
    >>> brmacro.sfc.read_model("benchmark")
    <SFC benchmark.sfc: 24 equations>
    """
    path = find_file(source, builtin_models(), "model")
    text = read_text(path, most_bytes=MOST_BYTES)
    return SFC(text, ModelFile(text, path.name, {})).with_values(values or {})


@dataclass(frozen=True, eq=False, repr=False)
class SFC:
    """A stock-flow consistent model at one set of parameter values, as `read_model` returns it.

        x[t] = f(x[t], x[t-1], ..., parameters)

    Each period's simultaneous equations are solved by Newton's method.

    Attributes
    ----------
    text : str
        The text of the model's file.

    References
    ----------
    Godley and Lavoie (2007), Monetary Economics.

    Examples
    --------
    >>> import brmacro
    >>> model = brmacro.sfc.read_model("benchmark")
    >>> model.steady_states().loc[0, ["u", "g"]].astype(float).round(3).to_dict()
    {'u': 0.675, 'g': 0.045}
    """

    text: str
    _file: ModelFile

    def with_values(self, values: Mapping[str, float | str]) -> SFC:
        """The same model at other values.

        Parameters
        ----------
        values : dict
            By name, the parameters and macros that replace the file's.

        Returns
        -------
        SFC
            A new model.
        """
        model = SFC(self.text, self._file.with_values(values))
        model.parameters  # noqa: B018 (so that a fault shows now)
        return model

    @property
    def variables(self) -> list[str]:
        """The names of the variables, one for each equation."""
        return list(self._file.program.variables)

    @property
    def parameters(self) -> pd.Series:
        """The parameters' values."""
        return self._file.parameters

    @property
    def experiments(self) -> list[str]:
        """The names of the shocks that the file defines."""
        return list(self._file.sections.experiments)

    def simulate(self, periods: int = PERIODS, *, shock: str | None = None, warmup: int = 0) -> pd.DataFrame:
        """Simulate the model, and check its accounting in every period.

        Parameters
        ----------
        periods : int, default 200
            The length of the path.
        shock : str, optional
            One of the file's `experiments`, or changes such as "G = 25" or "G = 1.1*G; theta = 0.3 from 5 to 8".
        warmup : int, default 0
            Periods to run first, with no shock.

        Returns
        -------
        pandas.DataFrame
            Every variable, in the periods `t` from 1.
        """
        return self._file.path(periods, shock, warmup)[0]

    def bands(self, vary: Mapping[str, str], periods: int = PERIODS, *, draws: int = 1000, seed: Seed = 0) -> Paths:
        """Simulate the model with parameters drawn from distributions.

        Parameters
        ----------
        vary : dict
            By parameter, its distribution, such as {"alpha1": "normal(0.6, 0.05)"}.
        periods : int, default 200
            The length of the paths.
        draws : int, default 1000
            The number of paths.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.

        Returns
        -------
        Paths
            On the axes (draw, date, variable). A path that fails is NaN.
        """
        program = self._file.program
        drawn = Draws(self._file.distributions(vary, from_the_file=False), as_integer(seed))
        size = whole_number("draws", draws, 20, 10**9) * checked_periods(periods) * len(program.columns)
        require_memory(4.0 * size, f"{draws:,} paths", "Ask for fewer draws or periods.")
        run = program.run(
            self._file.rows(list(drawn.distributions), drawn.table(0, draws)), periods, list(program.columns)
        )
        is_lost = have_failed(program, run) | ~(accounting_errors(program, run.values) <= TOLERANCE).all(axis=(1, 2))
        if is_lost.all():
            raise BrmacroError(
                "Every draw's path explodes, has no solution or fails its accounting. Narrow the distributions."
            )
        if is_lost.any():
            notify(translated("simulation.lost_paths", count=is_lost.sum(), draws=draws))
        values = np.where(is_lost[:, None, None], np.nan, run.values[..., : len(program.variables)])
        axes = {"date": list(map(str, range(1, periods + 1))), "variable": program.variables}
        return Paths(xr.DataArray(values, axes, ["draw", *axes]), None, numbered(1).freqstr)

    def steady_states(self) -> pd.DataFrame:
        """Find the steady states, and judge their stability.

        Returns
        -------
        pandas.DataFrame
            A row for each, the best first: the variables, the spectral `radius`, and whether it is `plausible`. What
            grows is given at the first growing variable's starting scale.
        """
        return self._file.steady()[0]

    def eigenvalues(self) -> pd.DataFrame:
        """The eigenvalues of the Jacobian of a period's step, at each steady state.

        Returns
        -------
        pandas.DataFrame
            The row of the `steady_state`, and each eigenvalue's `modulus`, `real` and `imaginary` part.
        """
        points, program, row = self._file.steady()[1], self._file.dynamics, self.parameters.to_numpy()[None]
        found = [
            (number, abs(value), value.real, value.imag)
            for number, matrix in enumerate(jacobians(program, row.repeat(len(points), axis=0), points))
            if np.isfinite(matrix).all()
            for value in sorted(np.linalg.eigvals(matrix), key=abs, reverse=True)
        ]
        return pd.DataFrame(found, columns=["steady_state", "modulus", "real", "imaginary"])

    def comparative_statics(self, factor: float = 1.1, parameters: Iterable[str] | None = None) -> pd.DataFrame:
        """Comparative statics: how the best steady state moves with each parameter.

        Parameters
        ----------
        factor : float, default 1.1
            What each parameter is multiplied by, in turn.
        parameters : list of str, optional
            The default is all that are not zero.

        Returns
        -------
        pandas.DataFrame
            The steady state at `baseline`, and after each change. NaN where none is found.
        """
        values, (table, points) = self.parameters, self._file.steady()
        if parameters is None:
            parameters = values.index[values != 0]
        rows = {"baseline": table[:1]}
        for name in parameters:
            if name not in values:
                raise unknown("parameter", name, values.index)
            changed = self._file.with_values({name: factor * values[name]})
            rows[name] = changed.steady(points[0] if len(points) else None)[0][:1]
        return pd.concat(rows).droplevel(1).reindex(list(rows)).rename_axis("shock")

    def classify(
        self, parameters: pd.DataFrame, *, periods: int = MAP_PERIODS, tolerance: float = 1e-10
    ) -> pd.DataFrame:
        """Judge whether the model settles, at each of many parameter values.

        Parameters
        ----------
        parameters : pandas.DataFrame
            A row for each case, and a column for each parameter that changes.
        periods : int, default 5000
            The length of each simulation.
        tolerance : float, default 1e-10
            The largest last move of a path that has settled.

        Returns
        -------
        pandas.DataFrame
            Whether each row is accepted `by_simulation`, with its last values. A model with [roots] adds `by_roots`,
            the number of `stable_points`, and the `radius` and the values of the most stable.
        """
        rows = self._file.rows(list(parameters), parameters.to_numpy(float))
        return parameters.assign(**classify(self._file.dynamics, rows, checked_periods(periods, 2), tolerance)[0])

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
        """Map the stable region by Monte Carlo: `classify` draws from the file's domain.

        Parameters
        ----------
        draws : int, default 100000
            The number of draws.
        vary : dict, optional
            Distributions to change or add, as in `bands`.
        periods, tolerance : optional
            As in `classify`.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.
        workers : int or concurrent.futures.Executor, optional
            The number of threads, by default one for each core, or an executor. It changes no number.

        Returns
        -------
        StabilityMap
            The counts, and the draws that were accepted.
        """
        drawn = Draws(self._file.distributions(vary or {}, from_the_file=True), as_integer(seed))
        if not (is_number(tolerance) and 0 < tolerance < math.inf):
            raise BrmacroError(f"The tolerance is {tolerance!r}. Give a small positive number, like 1e-10.")
        whole_number("draws", draws, 1, 10**9)
        tasks = [(first, min(_DRAWS_OF_A_TASK, draws - first)) for first in range(0, draws, _DRAWS_OF_A_TASK)]
        survive = partial(self._file.survivors, drawn=drawn, periods=checked_periods(periods, 2), tolerance=tolerance)
        tables, counts = zip(*parallel_map(survive, tasks, workers, "Mapping", is_resumable=True))
        totals = pd.DataFrame(counts).sum().rename("draws")
        return StabilityMap(draws, totals, pd.concat(tables), list(drawn.distributions), periods, tolerance)

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.parameters.to_frame())

    def __repr__(self) -> str:
        return f"<SFC {self._file.origin}: {len(self.variables)} equations>"


def file_of(model: SFC) -> ModelFile:
    """What the package knows of a model, beyond what it promises to users."""
    return model._file
