"""The Kalman smoother of a DSGE: the shocks and variables behind the data."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.paths import Forecast, HistoricalDecomposition, Paths
from ...estimation.runtime.limits import require_horizon, require_memory
from ...estimation.statespace.filtering import Filtered
from ...estimation.statespace.initial_state import moved_by
from ...estimation.statespace.multivariate import Matrices
from ..solving.state_space import StateSpace, draw_normal
from .observed import Observed


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Draws of the shocks and of the first state, given all the data."""

    space: StateSpace
    observed: Observed
    trajectory: Trajectory
    shocks: np.ndarray  # (draws, T, q), in standard deviations
    has_level: np.ndarray
    """For each variable. One with a unit root has none, unless the observables follow the same trend."""

    @classmethod
    def of(cls, space: StateSpace, observed: Observed, rng: np.random.Generator | None) -> Smoothed:
        """Run Durbin and Koopman's simulation smoother for each draw. Without `rng`, it gives the smoothed means."""
        (draws, n, q), length = space.impact.shape, len(observed.table)
        require_memory(3.0 * draws * length * n * (q + 1), "The smoothed paths", "Ask for fewer draws.")
        if observed.reading.options.prefilter:  # the likelihood ignores the model's constants, and so any drift
            space = replace(space, levels=space.means, constants=0 * space.constants)
        data = observed.table.to_numpy() - _offsets(space, observed, length)
        first, shocks, unseen = zip(*(_smooth(space, draw, observed, data[draw], rng) for draw in range(draws)))
        history = space.levels.copy()
        history[:, observed.reading.system.states] += np.array(first)
        trajectory = Trajectory([space.form], history[:, None], np.ones((length, 1)))
        return cls(space, observed, trajectory, np.array(shocks), ~moved_by(space.transitions[0], unseen[0]))

    def variables(self) -> Paths:
        """The smoothed variables, less those whose level nothing tells."""
        names = self.observed.reading.variables
        values = self._paths[..., : len(names)].copy()
        values[..., self.observed.places] += _offsets(self.space, self.observed, values.shape[1])
        paths = self._labelled(values, variable=names)
        return Paths(paths.isel(variable=self.has_level[: len(names)]), None, self._frequency)

    def shock_paths(self) -> Paths:
        return Paths(self._labelled(self.shocks, shock=self.observed.reading.shocks), None, self._frequency)

    def history(self) -> HistoricalDecomposition:
        pushes = self.space.impact[:, None] * self.shocks[:, :, None]
        parts = self.trajectory.parts(pushes, np.ones((1, 1), bool))[:, :, self.observed.places]
        parts[..., -1] += _offsets(self.space, self.observed, parts.shape[1])
        errors = self.observed.table.to_numpy() - parts.sum(axis=-1)
        parts = np.concatenate([parts, errors[..., None]], axis=-1)
        parts[np.isnan(errors)] = np.nan
        sources = [*self.observed.reading.shocks]
        for name in ("initial", "measurement_error"):
            sources.append(f"{name}_" if name in sources else name)
        return HistoricalDecomposition(
            self._labelled(parts, variable=list(self.observed.table), source=sources), None, self._frequency
        )

    def forecast(self, horizon: int, rng: np.random.Generator) -> Forecast:
        """The forecast of the observables, measurement errors included."""
        (draws, n, q), table, places = self.space.impact.shape, self.observed.table, self.observed.places
        require_horizon(horizon, draws, n, least=1)
        noise = rng.standard_normal((horizon, draws, q + len(places))).swapaxes(0, 1)
        trajectory = Trajectory([self.space.form], self._paths[:, -1:], np.ones((horizon, 1)))
        paths = trajectory.run(noise[..., :q] @ self.space.impact.mT)[..., places]
        paths += noise[..., q:] * np.sqrt(self.space.errors[:, None, places])
        paths += _offsets(self.space, self.observed, len(table) + horizon)[:, len(table) :]
        dates = pd.period_range(table.index[-1] + 1, periods=horizon)
        return Forecast(self._labelled(paths, dates, variable=list(table)), None, self._frequency, table)

    @cached_property
    def _paths(self) -> np.ndarray:
        return self.trajectory.run(self.shocks @ self.space.impact.mT)

    @property
    def _frequency(self) -> str:
        return str(self.observed.table.index.freqstr)

    def _labelled(self, values: np.ndarray, dates: pd.PeriodIndex | None = None, **axes: list[str]) -> xr.DataArray:
        labels = {"date": list(map(str, self.observed.table.index if dates is None else dates)), **axes}
        return xr.DataArray(values, labels, ["draw", *labels])


def _smooth(
    space: StateSpace, draw: int, observed: Observed, y: np.ndarray, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states before the sample, the shocks, and the trends whose level `y` does not tell."""
    rows, seen, s = observed.arrays.rows, observed.arrays.observed, len(observed.reading.system.states)
    K, impact, errors = space.transitions[draw, rows], space.impact[draw, rows], space.errors[draw, observed.places]
    start, first, shocks = space.start(draw), np.zeros(s), np.zeros((len(y), impact.shape[1]))
    y = np.ascontiguousarray(y - space.levels[draw, observed.places])
    if rng is not None:
        w = first = draw_normal(start.covariance, rng)
        shocks[:] = rng.standard_normal(shocks.shape)
        y -= np.sqrt(errors) * rng.standard_normal(y.shape)
        for t, push in enumerate(shocks @ impact.T):
            w = K @ w[:s] + push
            y[t] -= w[seen]
    model = Matrices(y, K[None], space.constants[draw, rows][None], (impact @ impact.T)[None], errors[None])
    filtered = Filtered(model, observed.arrays.regimes, seen, start)
    r, _, states = filtered.smoothed()
    return first + states[0], shocks + r @ impact, filtered.unseen_trends


def _offsets(space: StateSpace, observed: Observed, count: int) -> np.ndarray:
    """What the observables have beyond the model's variables, at so many dates: (draws, count, p)."""
    offsets = observed.times(count)[:, None] * space.trends[:, None, observed.places]
    if observed.reading.options.prefilter:
        offsets += observed.data_means - space.means[:, None, observed.places]
    return offsets
