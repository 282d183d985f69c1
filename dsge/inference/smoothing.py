"""The Kalman smoother of a DSGE: the shocks and variables behind the data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.paths import Forecast, HistoricalDecomposition, Paths
from ...estimation.runtime.limits import require_horizon, require_memory
from ...estimation.statespace.multivariate import disturbance_smoother, multivariate_filter, unconditional_covariance
from ..solving.state_space import StateSpace, draw_normal
from .observed import Observed


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Draws of the shocks and of the first state, given all the data."""

    space: StateSpace
    observed: Observed
    trajectory: Trajectory
    shocks: np.ndarray  # (draws, T, q), in standard deviations

    @classmethod
    def of(cls, space: StateSpace, observed: Observed, rng: np.random.Generator | None) -> Smoothed:
        """Run Durbin and Koopman's simulation smoother for each draw. Without `rng`, it gives the smoothed means."""
        (draws, n, q), length = space.impact.shape, len(observed.table)
        require_memory(3.0 * draws * length * n * (q + 1), "The smoothed paths", "Ask for fewer draws.")
        first, shocks = zip(*(_smooth(space, draw, observed, rng) for draw in range(draws)))
        history = space.means.copy()
        history[:, observed.reading.system.states] += np.array(first)
        return cls(space, observed, Trajectory([space.form], history[:, None], np.ones((length, 1))), np.array(shocks))

    def variables(self) -> Paths:
        """The smoothed variables. One with a unit root is left out: nothing tells its level."""
        names = self.observed.reading.variables
        paths = self._labelled(self._paths[..., : len(names)], variable=names)
        return Paths(paths.isel(variable=~self.space.has_unit_root[: len(names)]), None, self._frequency)

    def shock_paths(self) -> Paths:
        return Paths(self._labelled(self.shocks, shock=self.observed.reading.shocks), None, self._frequency)

    def history(self) -> HistoricalDecomposition:
        pushes = self.space.impact[:, None] * self.shocks[:, :, None]
        parts = self.trajectory.parts(pushes, np.ones((1, 1), bool))[:, :, self.observed.places]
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
    space: StateSpace, draw: int, observed: Observed, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray]:
    """The states before the sample, less their means, and the shocks."""
    (y, rows, seen), states = observed.arrays, observed.reading.system.states
    K = np.ascontiguousarray(space.form.lag_matrices[draw, 0][np.ix_(rows, states)])
    impact, errors, s = space.impact[draw, rows], space.errors[draw, observed.places], len(states)
    Q, own = impact @ impact.T, np.arange(s)
    P = unconditional_covariance(K[:s].copy(), Q[:s, :s].copy())[0][-1]
    y, first, shocks = y - space.means[draw, observed.places], np.zeros(s), np.zeros((len(y), impact.shape[1]))
    if rng is not None:
        w = first = draw_normal(P, rng)
        shocks[:] = rng.standard_normal(shocks.shape)
        y -= np.sqrt(errors) * rng.standard_normal(y.shape)
        for t, push in enumerate(shocks @ impact.T):
            w = K @ w[:s] + push
            y[t] -= w[seen]
    r = disturbance_smoother(K, seen, own, *multivariate_filter(y, K, Q, errors, seen, own, P)[1:])[0]
    return first + P @ K.T @ r[0], shocks + r @ impact
