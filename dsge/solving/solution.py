"""A solved model, at one set of parameters or at many."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...data.panel import numbered
from ...data.units.measure import MODEL_UNITS
from ...errors import BrmacroError, require_known
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.display import html_table
from ...estimation.results.impulse_responses import ImpulseResponses, VarianceDecomposition
from ...estimation.results.result import with_units
from ...estimation.runtime.limits import require_horizon, require_memory, whole_number
from ...estimation.sampling.randomness import Seed, stream
from .state_space import StateSpace, draw_normal

HORIZON = 24
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The rational-expectations solution of a DSGE, at one set of parameters or at many.

        y[t] = T y[t-1] + R e[t] + k

    A nonlinear model is solved at first order, around its steady state; under `loglinear`, in the variables' logs.
    Correlated shocks are made orthogonal by a Cholesky decomposition, in the order of their declaration.
    With a break, responses have a date for each regime, and everything else is that of the last.

    References
    ----------
    Blanchard and Kahn (1980), "The solution of linear difference models under rational expectations", Econometrica 48.

    Examples
    --------
    >>> import pathlib
    >>> import brmacro
    >>> _ = pathlib.Path("ar.mod").write_text(
    ...     "var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;"
    ...     "shocks; var e; stderr 1; end; varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
    ... )
    >>> model = brmacro.dsge.read_model("ar.mod")
    >>> model.solve().responses(3).to_frame()["estimate"].round(6).tolist()
    [1.0, 0.5, 0.25, 0.125]
    """

    _spaces: Sequence[StateSpace]

    @property
    def _space(self) -> StateSpace:
        return self._spaces[-1]

    def responses(self, horizon: int = HORIZON) -> ImpulseResponses:
        """Impulse responses to shocks of one standard deviation.

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the impact.

        Returns
        -------
        ImpulseResponses
            For every variable and shock.
        """
        return self._responses([space.impact for space in self._spaces], self._space.reading.shocks, horizon)

    def experiments(self, shocks: Mapping[str, Mapping[str, float]], horizon: int = HORIZON) -> ImpulseResponses:
        """Impulse responses to sets of shocks that come together.

        Parameters
        ----------
        shocks : dict
            By name, the shocks and their sizes in their own units, such as {"slump": {"e_a": -0.01, "e_g": -0.02}}.
        horizon : int, default 24
            The last horizon. Horizon 0 is the impact.

        Returns
        -------
        ImpulseResponses
            Each experiment stands as one shock.
        """
        declared = self._space.reading.shocks
        require_known("shock", [name for sizes in shocks.values() for name in sizes], declared, "the experiment")
        sizes = np.array([[own.get(name, 0.0) for own in shocks.values()] for name in declared])
        return self._responses([space.loadings @ sizes for space in self._spaces], list(shocks), horizon)

    def variance_shares(self, horizon: int = HORIZON) -> VarianceDecomposition:
        """The forecast error variance decomposition.

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the one-step error.

        Returns
        -------
        VarianceDecomposition
            NaN where the error has no variance.
        """
        return self.responses(horizon).variance_shares()

    def unconditional_shares(self) -> pd.DataFrame:
        """The unconditional variance decomposition, averaged over any draws.

        If the file sets `hp_filter`, it is that of the Hodrick-Prescott cycles.

        Returns
        -------
        pandas.DataFrame
            Shares by variable and shock. NaN for a variable with a unit root.
        """
        parts = self._space.moments.variances
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = (parts / parts.sum(axis=-1, keepdims=True)).mean(axis=0)
        shares[parts.sum(axis=(0, 2)) <= _ROUNDING**2 * np.nan_to_num(parts).max(initial=0)] = np.nan
        return pd.DataFrame(shares[: len(self._names)], self._names, self._space.reading.shocks)

    def moments(self) -> pd.DataFrame:
        """The unconditional moments, averaged over any draws.

        If the file sets `hp_filter`, the last two are those of the Hodrick-Prescott cycles.

        Returns
        -------
        pandas.DataFrame
            Each variable's `mean`, `sd` and first `autocorrelation`. NaN for one with a unit root.
        """
        variances, lagged = self._space.moments.variances.sum(axis=-1), self._space.moments.autocovariances
        with np.errstate(invalid="ignore", divide="ignore"):
            values = np.mean([self._space.means, np.sqrt(variances), lagged / variances], axis=1).T
        values[self._space.has_unit_root, 0] = np.nan
        return pd.DataFrame(values[: len(self._names)] + 0.0, self._names, ["mean", "sd", "autocorrelation"])

    def simulate(self, periods: int = 200, *, seed: Seed = 0, with_errors: bool = True) -> pd.DataFrame:
        """Simulate the model, at the first draw if there are many.

        The path starts from the unconditional distribution or, with a unit root, from the steady state.

        Parameters
        ----------
        periods : int, default 200
            The length of the path.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.
        with_errors : bool, default True
            Whether the observables have their measurement errors.

        Returns
        -------
        pandas.DataFrame
            Every variable, in periods numbered from 1, as the file expects its data: with any `observation_trends`
            and, under `loglinear`, in levels.
        """
        space, rng = self._space, stream(seed, "simulation")
        n, q = space.impact.shape[1:]
        require_memory(6.0 * whole_number("periods", periods, 1, 10**6) * n, f"{periods:,} periods", "Ask for fewer.")
        first = space.means[0] if space.has_unit_root.any() else space.means[0] + draw_normal(space.covariance(0), rng)
        trajectory = Trajectory([space.form.take(slice(1))], first[None], np.ones((periods, 1)))
        path = trajectory.run(rng.standard_normal((periods, q)) @ space.impact[0].T)[0]
        if with_errors:
            path += np.sqrt(space.errors[0]) * rng.standard_normal(path.shape)
        path += np.outer(np.arange(1, periods + 1), space.trends[0])
        path = np.exp(path) if space.reading.options.takes_logs_of_data else path
        return pd.DataFrame(path[:, : len(self._names)], numbered(periods), self._names.rename(None))

    def _repr_html_(self) -> str:
        return html_table("Unconditional moments", self.moments())

    def __repr__(self) -> str:
        return f"<Solution of {len(self._names)} variables, at {len(self._space.draws)} sets of parameters>"

    @property
    def _names(self) -> pd.Index:
        return pd.Index(self._space.reading.variables, name="variable")

    def _responses(self, impacts: list[np.ndarray], names: list[str], horizon: int) -> ImpulseResponses:
        if not names:
            raise BrmacroError("The model has no shocks. Declare some with 'varexo'.")
        require_horizon(horizon, len(impacts) * len(impacts[0]), impacts[0][0].size)
        paths = np.stack([space.form.responses(own, horizon) for space, own in zip(self._spaces, impacts)], axis=1)
        paths = paths[..., : len(self._names), :]
        # What is only rounding would otherwise get a share of a variance that is zero.
        paths[np.abs(paths) < _ROUNDING * np.abs(paths).max(axis=(2, 3), keepdims=True)] = 0.0
        return labelled_responses(paths, [space.date for space in self._spaces], names, list(self._names))


def labelled_responses(paths: np.ndarray, dates: list[str], shocks: list[str], names: list[str]) -> ImpulseResponses:
    """From (draws, dates, horizons, variables, shocks)."""
    axes = {"date": dates, "shock": shocks, "response": names, "horizon": np.arange(paths.shape[2])}
    return with_units(ImpulseResponses(xr.DataArray(paths.swapaxes(2, 4), axes, ["draw", *axes])), MODEL_UNITS)
