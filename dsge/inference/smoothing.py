"""The shocks and variables behind the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.paths import Forecast, History, Paths
from ...estimation.runtime.limits import require_horizon, require_memory
from ...estimation.statespace.multivariate import run_filter, run_smoother, unconditional_covariance
from ..solving.solution import Solution, draw_normal
from .observed import Observed


@dataclass(frozen=True, eq=False)
class Smoothed:
    solution: Solution
    observed: Observed
    trajectory: Trajectory
    shocks: np.ndarray  # (draws, T, q), in standard deviations

    @classmethod
    def of(cls, solution: Solution, observed: Observed, rng: np.random.Generator | None) -> Smoothed:
        """A draw for each of the solution's, by Durbin and Koopman's method; without `rng`, the means."""
        (draws, n, q), length = solution._impact.shape, len(observed.table)
        require_memory(3.0 * draws * length * n * (q + 1), "The smoothed paths", "Ask for fewer draws.")
        first, shocks = zip(*(_smooth(solution, draw, observed, rng) for draw in range(draws)))
        history = solution._means.copy()
        history[:, observed.reading.system.states] += np.array(first)
        return cls(
            solution, observed, Trajectory([solution._form], history[:, None], np.ones((length, 1))), np.array(shocks)
        )

    def variables(self) -> Paths:
        """A variable with a unit root is left out: nothing tells its level."""
        names = self.observed.reading.variables
        paths = self._labelled(self._paths[..., : len(names)], variable=names)
        return Paths(paths.isel(variable=~self.solution._has_unit_root[: len(names)]), None, self._frequency)

    def shock_paths(self) -> Paths:
        return Paths(self._labelled(self.shocks, shock=self.observed.reading.shocks), None, self._frequency)

    def history(self) -> History:
        pushes = self.solution._impact[:, None] * self.shocks[:, :, None]
        parts = self.trajectory.parts(pushes, np.ones((1, 1), bool))[:, :, self.observed.places]
        errors = self.observed.table.to_numpy() - parts.sum(axis=-1)
        parts = np.concatenate([parts, errors[..., None]], axis=-1) + 0 * errors[..., None]
        sources = [*self.observed.reading.shocks]
        for name in ("initial", "measurement_error"):
            sources.append(name + "_" * (name in sources))
        return History(self._labelled(parts, variable=list(self.observed.table), source=sources), None, self._frequency)

    def forecast(self, horizon: int, rng: np.random.Generator) -> Forecast:
        """Of the observables, as they will be measured."""
        (draws, n, q), table, places = self.solution._impact.shape, self.observed.table, self.observed.places
        require_horizon(horizon, draws, n, least=1)
        noise = rng.standard_normal((horizon, draws, q + len(places))).swapaxes(0, 1)
        trajectory = Trajectory([self.solution._form], self._paths[:, -1:], np.ones((horizon, 1)))
        paths = trajectory.run(noise[..., :q] @ self.solution._impact.mT)[..., places]
        paths += noise[..., q:] * np.sqrt(self.solution._errors[:, None, places])
        dates = pd.period_range(table.index[-1] + 1, periods=horizon)
        return Forecast(self._labelled(paths, dates, variable=list(table)), None, self._frequency, table)

    @cached_property
    def _paths(self) -> np.ndarray:
        return self.trajectory.run(self.shocks @ self.solution._impact.mT)

    @property
    def _frequency(self) -> str:
        return str(self.observed.table.index.freqstr)

    def _labelled(self, values: np.ndarray, dates: pd.PeriodIndex | None = None, **axes: list[str]) -> xr.DataArray:
        labels = {"date": list(map(str, self.observed.table.index if dates is None else dates)), **axes}
        return xr.DataArray(values, labels, ["draw", *labels])


def _smooth(
    solution: Solution, draw: int, observed: Observed, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray]:
    """The states before the sample, less their means, and the shocks."""
    (y, rows, seen), states = observed.arrays, observed.reading.system.states
    K = np.ascontiguousarray(solution._form.lag_matrices[draw, 0][np.ix_(rows, states)])
    impact, errors, s = solution._impact[draw, rows], solution._errors[draw, observed.places], len(states)
    Q, own = impact @ impact.T, np.arange(s)
    P = unconditional_covariance(K[:s].copy(), Q[:s, :s].copy())[0][-1]
    y, first, shocks = y - solution._means[draw, observed.places], np.zeros(s), np.zeros((len(y), impact.shape[1]))
    if rng is not None:
        w = first = draw_normal(P, rng)
        shocks[:] = rng.standard_normal(shocks.shape)
        y -= np.sqrt(errors) * rng.standard_normal(y.shape)
        for t, push in enumerate(shocks @ impact.T):
            w = K @ w[:s] + push
            y[t] -= w[seen]
    r = run_smoother(K, seen, own, *run_filter(y, K, Q, errors, seen, own, P)[1:])[0]
    return first + P @ K.T @ r[0], shocks + r @ impact
