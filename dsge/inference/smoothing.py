"""The Kalman smoother of a DSGE: the shocks and variables behind the data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.paths import HistoricalDecomposition, Paths
from ...estimation.runtime.limits import require_memory, whole_number
from ...estimation.statespace.filtering import Filtered
from ...estimation.statespace.initial_state import moved_by
from ...estimation.statespace.multivariate import Matrices
from ..solving.state_space import StateSpace, draw_normal
from .observed import Observed

MOST_FILTERED = 2000
Vintages = Callable[[pd.Period], pd.DataFrame]
"""The observables as they were computed at a date, if a filter revises them."""


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Draws of the shocks and of the first state, given all the data."""

    spaces: Sequence[StateSpace]
    """Of each of the `observed` regimes."""
    observed: Observed
    trajectory: Trajectory
    shocks: np.ndarray  # (draws, T, q), in standard deviations
    has_level: np.ndarray
    """For each variable. One with a unit root has none, unless the observables follow the same trend."""

    @classmethod
    def of(cls, observed: Observed, parameters: np.ndarray, rng: np.random.Generator | None) -> Smoothed:
        """Run Durbin and Koopman's simulation smoother for each draw. Without `rng`, it gives the smoothed means."""
        reading, length = observed.reading, len(observed.table)
        size = 3.0 * len(parameters) * length * len(reading.system.errors) * (len(reading.shocks) + 1)
        require_memory(size, "The smoothed paths", "Ask for fewer draws.")
        spaces = [StateSpace.of(reading, parameters, "", regime) for regime in observed.regimes]
        if reading.options.prefilter:  # the likelihood ignores the model's constants, and so any drift
            spaces = [replace(space, levels=spaces[0].means, constants=0 * space.constants) for space in spaces]
        data = observed.table.to_numpy() - _offsets(spaces, observed, 0)
        first, shocks, unseen = zip(*(_smooth(spaces, draw, observed, data[draw], rng) for draw in spaces[0].draws))
        history = spaces[0].levels.copy()
        history[:, reading.system.states] += np.array(first)
        trajectory = Trajectory(
            [spaces[i].form for i in observed.arrays.regimes], history[:, None], np.ones((length, 1))
        )
        return cls(spaces, observed, trajectory, np.array(shocks), ~moved_by(spaces[0].transitions[0], unseen[0]))

    def variables(self) -> Paths:
        """The smoothed variables, less those whose level nothing tells."""
        names = self.observed.reading.variables
        values = self.paths[..., : len(names)].copy()
        values[..., self.observed.places] += _offsets(self.spaces, self.observed, 0)
        paths = self._labelled(values, variable=names)
        return Paths(paths.isel(variable=self.has_level[: len(names)]), None, self._frequency)

    def shock_paths(self) -> Paths:
        return Paths(self._labelled(self.shocks, shock=self.observed.reading.shocks), None, self._frequency)

    def history(self) -> HistoricalDecomposition:
        parts = self.trajectory.parts([self._pushes()], np.ones((1, 1), bool))[:, :, self.observed.places]
        parts[..., -1] += _offsets(self.spaces, self.observed, 0)
        errors = self.observed.table.to_numpy() - parts.sum(axis=-1)
        parts = np.concatenate([parts, errors[..., None]], axis=-1)
        parts[np.isnan(errors)] = np.nan
        sources = [*self.observed.reading.shocks]
        for name in ("initial", "measurement_error"):
            sources.append(f"{name}_" if name in sources else name)
        return HistoricalDecomposition(
            self._labelled(parts, variable=list(self.observed.table), source=sources), None, self._frequency
        )

    @property
    def last_space(self) -> StateSpace:
        return self.spaces[len(self.observed.reading.breaks.dates)]

    @cached_property
    def paths(self) -> np.ndarray:
        """Of the system's variables: (draws, T, n)."""
        return self.trajectory.run(self._pushes().sum(axis=-1))

    def offsets(self, horizon: int) -> np.ndarray:
        return _offsets(self.spaces, self.observed, horizon)

    def predictions(self, horizon: int) -> tuple[np.ndarray, np.ndarray]:
        """By draw and step, the filter's means and covariances of the future observables."""
        observed, data, length = self.observed, self.observed.arrays, len(self.observed.table)
        offsets = self.offsets(horizon) + self.spaces[0].levels[:, None, observed.places]
        y = np.pad(observed.table.to_numpy(), [(0, horizon), (0, 0)], constant_values=np.nan) - offsets
        regimes = np.r_[data.regimes, np.full(horizon, len(observed.reading.breaks.dates))]
        filters = (
            Filtered(
                _matrices(self.spaces, draw, observed, y[draw]), regimes, data.observed, self.spaces[0].start(draw)
            )
            for draw in self.spaces[0].draws
        )
        found = [own.forecast(date) for own in filters for date in range(length, length + horizon)]
        means, covariances = (np.reshape(x, (len(y), horizon, *x[0].shape)) for x in zip(*found))
        return means + offsets[:, length:], covariances

    def _pushes(self) -> np.ndarray:
        """What each shock adds to each variable at its own date: (draws, T, n, q)."""
        impacts = np.stack([space.impact for space in self.spaces], axis=1)
        return impacts[:, self.observed.arrays.regimes] * self.shocks[:, :, None]

    @property
    def _frequency(self) -> str:
        return str(self.observed.table.index.freqstr)

    def _labelled(self, values: np.ndarray, **axes: list[str]) -> xr.DataArray:
        labels = {"date": list(map(str, self.observed.table.index)), **axes}
        return xr.DataArray(values, labels, ["draw", *labels])


def filtered_variables(observed: Observed, parameters: np.ndarray, vintages: Vintages | None = None) -> Paths:
    """At one set of parameters. The smoother's last estimate is the filter's, so each date hides those after it."""
    table = observed.table
    whole_number("dates", len(table), 1, MOST_FILTERED)
    whole = Smoothed.of(observed, parameters[None], None).variables()
    values = whole.draws.copy()
    for place, date in enumerate(table.index):
        then = table if vintages is None else vintages(date).reindex_like(table).where(table.notna())
        seen = replace(observed, table=then.where(pd.Series(table.index <= date, table.index), axis=0))
        known = Smoothed.of(seen, parameters[None], None).variables().draws[0, place]
        values[0, place] = known.reindex(variable=values["variable"])
    return Paths(values, None, whole.frequency)


def simulate_observables(observed: Observed, parameters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Data from the model at each set of parameters, on the dates of the sample. Trends start from its first values."""
    spaces = [StateSpace.of(observed.reading, parameters, "", regime) for regime in observed.regimes]
    samples, data = _offsets(spaces, observed, 0) + spaces[0].levels[:, None, observed.places], observed.arrays
    for draw, sample in enumerate(samples):
        model, start = _matrices(spaces, draw, observed, observed.table.to_numpy() - sample), spaces[0].start(draw)
        first = start.mean + draw_normal(start.covariance, rng)
        if start.trends.size:
            first += start.trends @ (
                Filtered(model, data.regimes, data.observed, start).smoothed()[2][0] @ start.trends
            )
        sample += _simulate(spaces, draw, observed, model, first, rng, 1.0)[0]
    return samples


def _matrices(spaces: Sequence[StateSpace], draw: int, observed: Observed, y: np.ndarray) -> Matrices:
    """The filter's form, in distances from the first regime's levels."""
    rows, s = observed.arrays.rows, len(observed.reading.system.states)
    K, impact, constant, levels = (
        np.array([getattr(space, name)[draw, rows] for space in spaces])
        for name in ("transitions", "impact", "constants", "levels")
    )
    shifts, errors = levels - levels[0], np.array([space.errors[draw, observed.places] for space in spaces])
    constant += shifts - (K @ shifts[:, :s, None])[..., 0]
    return Matrices(np.ascontiguousarray(y), K, constant, impact @ impact.mT, errors)


def _simulate(
    spaces: Sequence[StateSpace],
    draw: int,
    observed: Observed,
    model: Matrices,
    first: np.ndarray,
    rng: np.random.Generator,
    share: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The observables from the `first` states, with a `share` of the constants; and the shocks that made them."""
    data, w = observed.arrays, first
    impacts = [space.impact[draw, data.rows] for space in spaces]
    shocks = rng.standard_normal((len(data.y), impacts[0].shape[1]))
    y = np.sqrt(model.h[data.regimes]) * rng.standard_normal(data.y.shape)
    for t, regime in enumerate(data.regimes):
        w = model.K[regime] @ w[: len(first)] + share * model.constant[regime] + impacts[regime] @ shocks[t]
        y[t] += w[data.observed]
    return y, shocks


def _smooth(
    spaces: Sequence[StateSpace], draw: int, observed: Observed, y: np.ndarray, rng: np.random.Generator | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The states before the sample, the shocks, and the trends whose level `y` does not tell."""
    data, start = observed.arrays, spaces[0].start(draw)
    model = _matrices(spaces, draw, observed, y - spaces[0].levels[draw, observed.places])
    first, shocks = np.zeros(len(start.mean)), np.zeros(())
    if rng is not None:
        simulated, shocks = _simulate(
            spaces, draw, observed, model, first := draw_normal(start.covariance, rng), rng, 0.0
        )
        model = model._replace(y=model.y - simulated)
    filtered = Filtered(model, data.regimes, data.observed, start)
    r, _, states = filtered.smoothed()
    impacts = np.array([space.impact[draw, data.rows] for space in spaces])[data.regimes]
    return first + states[0], shocks + (r[:, None] @ impacts)[:, 0], filtered.unseen_trends


def _offsets(spaces: Sequence[StateSpace], observed: Observed, horizon: int) -> np.ndarray:
    """What the observables have beyond the model's variables, to a `horizon` past the sample: (draws, dates, p)."""
    regimes = np.pad(observed.arrays.regimes, (0, horizon), "edge")
    slopes = np.stack([space.trends[:, observed.places] for space in spaces], axis=1)[:, regimes]
    slopes[:, 0] *= observed.arrays.first_time
    offsets = slopes.cumsum(axis=1)
    if observed.reading.options.prefilter:
        offsets += observed.data_means - spaces[0].means[:, None, observed.places]
    return offsets
