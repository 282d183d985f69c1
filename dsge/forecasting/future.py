"""The future of the observables, as a linear system whose first variables they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.outlook import Outlook
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.evaluation import Predictive
from ...estimation.results.paths import Forecast
from ...estimation.runtime.limits import require_horizon
from ..dsge_var.posterior import VarDraws
from ..inference.smoothing import Smoothed


@dataclass(frozen=True, eq=False)
class Future:
    """Its shocks are the model's, and then the measurement errors. Its terms are a constant and the step."""

    smoothed: Smoothed
    var: VarDraws | None
    outlook: Outlook

    @classmethod
    def of(cls, smoothed: Smoothed, var: VarDraws | None, horizon: int, rng: np.random.Generator) -> Future:
        draws, n, _ = smoothed.last_space.impact.shape
        require_horizon(horizon, draws, n, least=1)
        form, history, impact = _of_the_model(smoothed) if var is None else _of_the_var(smoothed, var)
        trajectory = Trajectory([form], history, np.c_[np.ones(horizon), np.arange(horizon)])
        noise = rng.standard_normal((horizon, draws, impact.shape[-1])).swapaxes(0, 1)
        return cls(smoothed, var, Outlook(trajectory, impact[:, None], noise))

    @property
    def table(self) -> pd.DataFrame:
        return self.smoothed.observed.table

    def forecast(self) -> Forecast:
        draws = self.labelled(self.outlook.paths, "variable", list(self.table))
        return Forecast(draws, None, str(self.table.index.freqstr), self.table)

    def predictive(self) -> Predictive:
        trajectory, paths = self.outlook.trajectory, self.outlook.paths[..., : self.table.shape[1]]
        if self.var is None:  # the filter also knows how uncertain today's states are
            means, covariances = self.smoothed.predictions(trajectory.shape[1])
        else:
            means, covariances = trajectory.run(), trajectory.error_covariances()
        return Predictive(means, covariances, paths, np.median(means, axis=0))

    def labelled(self, values: np.ndarray, axis: str, names: list[str]) -> xr.DataArray:
        """The first of the last axis, which have these names."""
        dates = list(map(str, pd.period_range(self.table.index[-1] + 1, periods=values.shape[1])))
        return xr.DataArray(values[..., : len(names)], {"date": dates, axis: names}, ["draw", "date", axis])


def _of_the_model(smoothed: Smoothed) -> tuple[ReducedForm, np.ndarray, np.ndarray]:
    """The observables, and then the states, in the last regime."""
    space, places, states = smoothed.last_space, smoothed.observed.places, smoothed.observed.reading.system.states
    rows, p, after = [*places, *states], len(places), smoothed.offsets(2)[:, -2:]
    lag_matrices = np.pad(space.transitions[:, None, rows], [(0, 0), (0, 0), (0, 0), (p, 0)])
    terms = np.pad(space.form.term_coefficients[:, rows], [(0, 0), (0, 0), (0, 1)])
    terms[:, :p] += np.stack([after[:, 0], after[:, 1] - after[:, 0]], axis=-1)
    impact = np.hstack([space.impact_on(places), np.pad(space.impact[:, states], [(0, 0), (0, 0), (0, p)])])
    return ReducedForm(lag_matrices, terms, impact @ impact.mT), smoothed.paths[:, -1:, rows], impact


def _of_the_var(smoothed: Smoothed, var: VarDraws) -> tuple[ReducedForm, np.ndarray, np.ndarray]:
    """A missing value among the last lags is the DSGE's estimate of it."""
    places, lags, table = smoothed.observed.places, var.form.lag_matrices.shape[1], smoothed.observed.table
    offsets = smoothed.offsets(2)[:, -lags - 2 :]
    centres = offsets + smoothed.last_space.means[:, None, places]
    constants = np.stack(
        [centres[:, lags + i] - var.form.next_from(centres[:, i : lags + i, :, None])[..., 0] for i in (0, 1)], axis=-1
    )
    constants[..., 1] -= constants[..., 0]
    constants[..., :1] += var.form.term_coefficients
    recent = table.to_numpy()[-lags:]
    history = np.where(np.isnan(recent), smoothed.paths[:, -lags:, places] + offsets[:, :lags], recent)
    return ReducedForm(var.form.lag_matrices, constants, var.form.covariance), history, var.impact
