"""An estimated DSGE model, and the results that follow from its posterior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ..data.files.atomic_writing import write_files
from ..errors import BrmacroError, Notice
from ..estimation.results.display import Summary, html_table
from ..estimation.results.impulse_responses import ImpulseResponses
from ..estimation.results.paths import Forecast, HistoricalDecomposition, Paths
from ..estimation.runtime import storage
from ..estimation.runtime.limits import require_horizon, whole_number
from ..estimation.sampling.randomness import stream
from .dsge_var.posterior import VarDraws
from .forecasting.future import Future
from .forecasting.predictive_checks import predictive_moments
from .inference.estimation_results import Estimation
from .inference.smoothing import Smoothed, filtered_variables
from .notices import fit_notices
from .saving import fit_groups, pack_fit
from .solving.solution import HORIZON, Solution, labelled_responses
from .solving.state_space import StateSpace

RESULT_DRAWS = 1000
_NUMBERS = 2e7
AnyModel = TypeVar("AnyModel")  # `DSGE` itself imports this module


@dataclass(frozen=True, eq=False, repr=False)
class DSGEFit(Generic[AnyModel]):
    """An estimated DSGE model, as `DSGE.fit` returns it.

    Its results use up to 1,000 of the posterior draws or, if there are none, the mode.

    Attributes
    ----------
    model : DSGE
        The model, at the values from which the estimation started.

    References
    ----------
    An and Schorfheide (2007), "Bayesian analysis of DSGE models", Econometric Reviews 26.

    Examples
    --------
    >>> import pathlib
    >>> import brmacro
    >>> _ = pathlib.Path("ar.mod").write_text(
    ...     "var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end;"
    ...     "shocks; var e; stderr 1; end; varobs y; estimated_params; rho, beta_pdf, 0.5, 0.2; end;"
    ... )
    >>> model = brmacro.dsge.read_model("ar.mod")
    >>> fit = model.fit(model.solve().simulate(500), sampler="mode")
    >>> fit.parameters["mode"].round(1).to_dict()
    {'rho': 0.5}
    """

    model: AnyModel
    _estimation: Estimation

    @property
    def data(self) -> pd.DataFrame:
        """The observables that the model was fitted to, with any presample. Under `loglinear`, their logs."""
        return self._estimation.posterior.observed.table.copy()

    @property
    def n_obs(self) -> int:
        """The number of dates at which anything is observed, after any presample or a DSGE-VAR's lags."""
        return int(self._estimation.posterior.observed.is_explained.sum())

    @property
    def seed(self) -> int:
        """The seed of the draws."""
        return self._estimation.sampling["seed"]

    @property
    def log_posterior_at_mode(self) -> float:
        """The log likelihood plus the log prior, at the posterior mode. With no priors, the maximum log likelihood."""
        return self._estimation.facts["log_posterior_at_mode"]

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood by bridge sampling, or None without draws.

        The priors are not renormalised for what their bounds and indeterminacy cut off.
        """
        return self._estimation.facts["log_evidence"]

    @property
    def log_evidence_se(self) -> float | None:
        """The Monte Carlo error of `log_evidence`."""
        return self._estimation.facts["log_evidence_se"]

    @property
    def log_evidence_laplace(self) -> float | None:
        """The Laplace approximation of the log marginal likelihood. None for a mode on a bound or a ridge."""
        return self._estimation.facts["log_evidence_laplace"]

    @property
    def unidentified(self) -> list[list[str]]:
        """The groups of parameters that the data cannot tell apart, near the mode."""
        return [list(group) for group in self._estimation.facts["unidentified"] or []]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that the estimation gave."""
        return tuple(fit_notices(self._estimation))

    @property
    def parameters(self) -> pd.DataFrame:
        """By parameter: the prior's median and 90% interval, the `mode`, and the posterior's summary.

        With no draws, `sd` is the standard error from the Hessian at the mode. It is NaN on a bound or a ridge.
        """
        return self._estimation.parameters

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of each parameter, by chain."""
        return self._estimation.by_chain

    @cached_property
    def solution(self) -> Solution:
        """The model solved at the posterior draws, for impulse responses and variance decompositions with bands."""
        return Solution(self._spaces)

    def summary(self) -> Summary:
        """The sample, the marginal likelihood, and the table of `parameters`.

        Returns
        -------
        Summary
            It prints as text, and shows as a table in a notebook.
        """
        evidence = "" if self.log_evidence is None else f"; log marginal likelihood {self.log_evidence:.2f}"
        return Summary(repr(self)[1:-1] + evidence, {"Parameters": self.parameters.dropna(axis=1)})

    def slices(self) -> pd.DataFrame:
        """The posterior around its mode, as each parameter moves alone: Dynare's `mode_check`.

        Returns
        -------
        pandas.DataFrame
            The `log_likelihood` and the `log_posterior` at each `value` of each `parameter`, within three standard
            errors of the mode. They are NaN where the model has no unique stable solution.
        """
        return self._estimation.mode.slices(self._estimation.standard_errors)

    def smoothed(self) -> Paths:
        """The Kalman smoother's estimate of every variable, given all the data.

        Returns
        -------
        Paths
            On the axes (draw, date, variable).
        """
        return self._smoothed.variables()

    def filtered(self) -> Paths:
        """Every variable as it looked at each date, from the data until then. Later data revise it to `smoothed`.

        The parameters are those of the mode, and the data are today's vintage, so true revisions were larger.

        Returns
        -------
        Paths
            On the axes (draw, date, variable), with one draw. There may be at most 2,000 dates.
        """
        posterior = self._estimation.posterior
        return filtered_variables(posterior.observed, posterior.all_inputs(self._estimation.mode_or_a_draw))

    def shock_paths(self) -> Paths:
        """The smoothed structural shocks.

        Returns
        -------
        Paths
            On the axes (draw, date, shock), in standard deviations.
        """
        return self._smoothed.shock_paths()

    def history(self) -> HistoricalDecomposition:
        """The historical decomposition of the observables.

        Returns
        -------
        HistoricalDecomposition
            Its sources are the shocks, the `initial` state and the `measurement_error`.
        """
        return self._smoothed.history()

    def forecast(self, horizon: int = 12, scenario: Any = None) -> Forecast:
        """Forecast the observables, measurement errors included. A DSGE-VAR's forecast is its VAR's.

        Parameters
        ----------
        horizon : int, default 12
            The number of periods. It is lengthened to reach a scenario's last condition.
        scenario : brmacro.bvar.Scenario, optional
            Conditions on the future observables. The shocks that meet them are never foreseen by the agents.

        Returns
        -------
        Forecast or ConditionalForecast
            On the axes (draw, date, variable).
        """
        if scenario is None:
            return self._future(horizon).forecast()
        from .forecasting.scenarios import steps_of, under

        steps = steps_of(scenario, self._estimation.posterior.observed)
        future = self._future(max(whole_number("horizon", horizon, 1, 10**9), steps))
        return under(future, scenario, stream(self.seed, "scenario"))

    def var_responses(self, horizon: int = HORIZON) -> ImpulseResponses:
        """A DSGE-VAR's impulse responses. Where they differ from those of `solution`, the data reject the DSGE's.

        The VAR's shocks are identified by the rotation that gives the DSGE's responses on impact.

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the impact.

        Returns
        -------
        ImpulseResponses
            Of the observables, to each of the DSGE's shocks.
        """
        if self._var is None:
            raise BrmacroError("This is not a DSGE-VAR. Fit the model that `with_var` returns.")
        shocks = self._estimation.file.reading.shocks
        require_horizon(horizon, len(self._var.impact), self._var.impact[0].size)
        paths = self._var.form.responses(self._var.impact[..., : len(shocks)], horizon)
        return labelled_responses(paths[:, None], [self._spaces[0].date], shocks, list(self.data))

    @cached_property
    def predictive_moments(self) -> pd.DataFrame:
        """A posterior predictive check: the data's moments, against those of samples drawn from the fitted DSGE.

        By `variable` and `moment` (sd, autocorrelation, and correlation with the first observable), the columns are
        the `data`'s value, the samples' median `estimate` with `q05` and `q95`, and the `share_below` the data's.
        Observables with a unit root are taken in differences.
        """
        return predictive_moments(self._estimation.posterior.observed, self._inputs, stream(self.seed, "moments"))

    @cached_property
    def measurement_errors(self) -> pd.DataFrame:
        """How much of each observable is left to its measurement error.

        The columns are the `data_sd`, the error's `sd`, its `share` of the variance in the model, and the share of the
        data's variance that the smoothed variable leaves `unexplained`.
        """
        space, places = self._spaces[-1], self._estimation.posterior.observed.places
        errors = space.errors[:, places]
        own = np.array([np.diag(space.covariance(draw))[places] for draw in space.draws])
        own[:, space.has_unit_root[places]] = np.nan
        columns = {"sd": np.sqrt(errors).mean(axis=0), "share": (errors / (errors + own)).mean(axis=0)}
        fitted = self.smoothed().draws.sel(variable=list(self.data)).mean("draw").to_numpy()
        columns["unexplained"] = (self.data - fitted).var() / self.data.var()
        return self.data.std().to_frame("data_sd").assign(**columns).rename_axis("variable")

    def save(self, path: str | Path) -> None:
        """Write the fit, with the model's text, to a netCDF file that `load_fit` and ArviZ both open.

        Parameters
        ----------
        path : str or pathlib.Path
            The file, such as "fit.nc". One that exists is replaced.
        """
        write_files(Path(path).parent, {Path(path).name: pack_fit(self._estimation)})

    def to_arviz(self) -> Any:
        """The posterior, the sampler's statistics and the data in ArviZ's container.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The second from ArviZ 1.0 on.
        """
        groups = fit_groups(self._estimation) | {"posterior": self.posterior}
        return storage.to_arviz({name: group for name, group in groups.items() if name != "findings"})

    def _repr_html_(self) -> str:
        return html_table(repr(self)[1:-1], self.parameters.dropna(axis=1))

    def __repr__(self) -> str:
        return f"<DSGEFit of {self._estimation.file.origin} to {list(self.data)}, {self.n_obs} dates>"

    @cached_property
    def _inputs(self) -> np.ndarray:
        posterior, draws = self._estimation.posterior, self._estimation.draws
        observed = posterior.observed
        n, q = len(observed.reading.system.errors), len(observed.reading.shocks)
        most = int(np.clip(_NUMBERS / (n * (q + 1) * max(len(observed.table), 40)), 100, RESULT_DRAWS))
        chosen = draws[np.linspace(0, len(draws) - 1, min(len(draws), most)).astype(int)]
        return posterior.all_inputs(chosen)

    @cached_property
    def _spaces(self) -> list[StateSpace]:
        observed = self._estimation.posterior.observed
        ends = zip(observed.regime_ends, observed.regimes)
        return [StateSpace.of(observed.reading, self._inputs, date, regime) for date, regime in ends]

    @cached_property
    def _smoothed(self) -> Smoothed:
        rng = None if self._estimation.chains is None else stream(self.seed, "smoother")
        return Smoothed.of(self._estimation.posterior.observed, self._inputs, rng)

    @cached_property
    def _repeated(self) -> np.ndarray:
        """The states, the future and a DSGE-VAR's VAR are uncertain even if the parameters are taken as known."""
        return self._inputs.repeat(RESULT_DRAWS // 2 if self._estimation.chains is None else 1, axis=0)

    @cached_property
    def _drawn_states(self) -> Smoothed:
        if self._estimation.chains is not None:
            return self._smoothed
        return Smoothed.of(self._estimation.posterior.observed, self._repeated, stream(self.seed, "smoother"))

    @cached_property
    def _var(self) -> VarDraws | None:
        observed = self._estimation.posterior.observed
        if not observed.reading.var.is_blend:
            return None
        return VarDraws.of(observed, self._repeated, self._drawn_states.last_space, stream(self.seed, "var"))

    def _future(self, horizon: int) -> Future:
        return Future.of(self._drawn_states, self._var, horizon, stream(self.seed, "forecast"))


def estimation_of(fit: DSGEFit) -> Estimation:
    """What the package knows of a fit, beyond what it promises to users."""
    return fit._estimation
