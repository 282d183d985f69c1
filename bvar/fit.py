"""A fitted VAR of any kind: posterior draws of the reduced form at each date."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Self, overload

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from ..data.files.atomic_writing import write_files
from ..data.periods import Date
from ..errors import BrmacroError, Notice, notify
from ..estimation.dynamics.reduced_form import ReducedForm
from ..estimation.results.display import Summary, html_table
from ..estimation.results.impulse_responses import ImpulseResponses, name_shocks
from ..estimation.results.paths import ConditionalForecast, Forecast, Paths
from ..estimation.runtime import storage
from ..estimation.runtime.limits import require_horizon, require_memory, whole_number
from .core.estimator import Kind
from .core.parameter_paths import MOST_DRAWS, coefficient_paths, date_grid, volatility_paths
from .core.posterior import Posterior
from .core.sample import Sample
from .forecasting.forecast import Forecaster, scenario_notices
from .forecasting.scenario import Scenario, last_step
from .identification.scheme import Scheme
from .identification.short_run.own_shocks import default_scheme
from .identification.structural_posterior import StructuralPosterior
from .saving import fit_groups, pack_fit
from .structural_var import HORIZON, StructuralVAR, identify, labelled_responses

# Restricting the level terms imposes roots of exactly one, which rounding must not make explosive.
_EXPLOSIVE = 1 + 1e-6
_MOST_ROOT_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Generic[Kind]):
    """The posterior of a VAR's reduced form, as a model's `fit` returns it.

        y[t] = A[1] y[t-1] + ... + A[p] y[t-p] + C d[t] + u[t],    u[t] ~ N(0, Σ)

    A, C and Σ may differ by regime or by date. Forecasts and the marginal likelihood need no more. Impulse responses
    need `identify`.

    Attributes
    ----------
    model : Model
        The specification that was fitted.
    seed : int
        The seed of the draws.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.variables, fit.n_obs
    (['inflation', 'selic'], 153)
    >>> fit.stability.columns.tolist()
    ['explosive_share', 'largest_root']
    """

    model: Kind
    seed: int
    _posterior: Posterior

    @property
    def variables(self) -> list[str]:
        """The names of the variables that are explained, in order."""
        return self._posterior.sample.variables

    @property
    def dates(self) -> pd.PeriodIndex:
        """The dates in the likelihood."""
        return self._posterior.sample.dates

    @property
    def n_obs(self) -> int:
        """The number of dates in the likelihood."""
        return len(self.dates)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that the estimation gave."""
        return self._posterior.estimates.notices

    @property
    def regimes(self) -> pd.DataFrame:
        """The `start`, `end` and `n_obs` of each regime. Unknown breaks stand at their likeliest number and dates."""
        return self._posterior.regimes

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of `lag_matrices`, `term_coefficients` and `covariance` by regime, and of any hyperparameters."""
        return self._posterior.labelled_draws

    @property
    def break_dates(self) -> pd.Series | None:
        """The posterior probability of a break at each date, or None unless a break is unknown.

        The probabilities add up to the expected number of unknown breaks.
        """
        return self._posterior.break_dates

    @property
    def break_counts(self) -> pd.DataFrame | None:
        """The `log_evidence` and `probability` of each number of breaks, or None unless a break is unknown."""
        if "breaks" not in self._posterior.findings.dims:
            return None
        evidence = self._posterior.findings["log_evidence"].to_series()
        return pd.DataFrame({"log_evidence": evidence, "probability": softmax(evidence)})

    @property
    def outliers(self) -> pd.DataFrame:
        """The probability that each date is an outlier in each equation."""
        found = self._posterior.findings.get("outlier_probability")
        return pd.DataFrame(0.0 if found is None else found.to_numpy(), self.dates, self.variables)

    @property
    def tuned_variances(self) -> pd.DataFrame | None:
        """The `prior_variance` and `jump_variance` that a `PaperMethod` chose, by `equation` and `group`; or None."""
        findings = self._posterior.findings
        return findings.to_dataframe().reset_index(drop=True) if "prior_variance" in findings else None

    @property
    def scales(self) -> pd.Series | None:
        """The Minnesota prior's scale ψ for each variable; None for other models."""
        found = self._posterior.findings.get("scale")
        return None if found is None else pd.Series(found.to_numpy(), self.variables, name="scale")

    @property
    def convergence(self) -> pd.DataFrame | None:
        """The worst `r_hat` and `ess_bulk` in each block of parameters; None for a model without Markov chains."""
        findings = self._posterior.findings
        return findings[["r_hat", "ess_bulk"]].to_dataframe() if "r_hat" in findings else None

    @property
    def log_evidence(self) -> float | None:
        """The log marginal likelihood, in the data's own units. None for a model that has none."""
        evidence = self._posterior.estimates.evidence
        return None if evidence is None else float(evidence["log_evidence"].sum() - evidence.get("search_cost", 0))

    @property
    def log_evidence_se(self) -> float | None:
        """The Monte Carlo error of `log_evidence`."""
        evidence = self._posterior.estimates.evidence
        if evidence is None:
            return None
        return float(np.hypot(np.linalg.norm(evidence["log_evidence_se"]), evidence.get("search_cost_se", 0)))

    @property
    def one_step_errors(self) -> pd.DataFrame:
        """The one-step forecast errors: each value less its prediction from the dates before it."""
        return pd.DataFrame(self._posterior.estimates.predictions["error"].to_numpy(), self.dates, self.variables)

    @property
    def log_scores(self) -> pd.Series:
        """The log predictive density of each date's values, given the dates before it."""
        return pd.Series(self._posterior.estimates.predictions["log_score"].to_numpy(), self.dates, name="log_score")

    @cached_property
    def stability(self) -> pd.DataFrame:
        """The `explosive_share` of draws and the median `largest_root`, at each regime's end. No draw is removed."""
        states = len(self.variables) * self.model.lags
        draws = int(np.clip(1e9 / states**3, 100, _MOST_ROOT_DRAWS))
        forms = self._posterior.forms(self._posterior.regime_dates)
        roots = np.array([form.largest_root(draws) for form in forms])
        columns = {
            "explosive_share": (roots > _EXPLOSIVE).mean(axis=1),
            "largest_root": np.median(roots, axis=1),
        }
        return pd.DataFrame(columns, pd.PeriodIndex(self.regimes["end"], name="date"))

    def summary(self) -> Summary:
        """The sample, the marginal likelihood, the regimes, and a table of coefficients for each equation.

        The coefficients are those of the VAR in levels at the end of each regime, with their posterior standard
        deviations and 90% bands. `coefficient_paths` has their draws.

        Returns
        -------
        Summary
            It prints as text, and shows as tables in a notebook. Its `tables` are DataFrames, by title.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> summary = brmacro.OLSVAR(lags=1).fit(data, draws=200).summary()
        >>> list(summary.tables)
        ['Regimes', 'Equation of inflation', 'Equation of selic']
        >>> summary.tables["Equation of selic"]["estimate"].round(2).to_dict()
        {'inflation(-1)': 0.44, 'selic(-1)': 1.0, 'constant': -0.15}
        """
        dates, tables = self._posterior.regime_dates, {"Regimes": self._regime_table}
        drawn = self.coefficient_paths(dates)
        columns = drawn.summary[["estimate", "q05", "q95"]].assign(sd=drawn.draws.std("draw"))
        if all(points := [self._posterior.point(date) for date in dates]):
            at_the_point = coefficient_paths(self._posterior, dates, [form for form in points if form], summed=False)
            columns["estimate"] = at_the_point.draws.isel(draw=0)
        for name in self.variables:
            table = columns.sel(equation=name).to_dataframe(["date", "regressor"])[["estimate", "sd", "q05", "q95"]]
            tables[f"Equation of {name}"] = table if len(dates) > 1 else table.droplevel("date")
        return Summary(f"{self._heading}; {self.n_obs} observations, {self.dates[0]} to {self.dates[-1]}", tables)

    def residuals(self, *, standardised: bool = False) -> pd.DataFrame:
        """The residuals at the point estimate or, if the model has none, at the posterior mean.

        Parameters
        ----------
        standardised : bool, default False
            Whether to divide each by its standard deviation at its own date.

        Returns
        -------
        pandas.DataFrame
            By date and variable.
        """
        residuals, deviations = self._posterior.residuals()
        return pd.DataFrame(residuals / deviations if standardised else residuals, self.dates, self.variables)

    def coefficient_paths(self, dates: Date | Iterable[Date] | None = None, *, summed: bool = False) -> Paths:
        """The coefficients of the VAR in levels, over time.

        Parameters
        ----------
        dates : date or list of dates, optional
            Given dates get every draw. The default is up to 120 dates over the sample, and the first 300 draws.
        summed : bool, default False
            Whether to add up the lags of each variable.

        Returns
        -------
        Paths
            On the axes (draw, date, equation, regressor).
        """
        return coefficient_paths(self._posterior, *self._forms_over(dates), summed)

    def volatility_paths(self, dates: Date | Iterable[Date] | None = None) -> Paths:
        """The standard deviations of the residuals, over time.

        Parameters
        ----------
        dates : date or list of dates, optional
            As in `coefficient_paths`.

        Returns
        -------
        Paths
            On the axes (draw, date, variable).
        """
        return volatility_paths(self._posterior, *self._forms_over(dates))

    def identify(
        self, identification: Scheme | None = None, dates: Date | Iterable[Date] | None = None
    ) -> StructuralVAR[Self]:
        """Identify the structural shocks: for every draw, find an impact matrix P with u[t] = P ε[t] and P P' = Σ.

        Parameters
        ----------
        identification : Recursive, ShortRun, LongRun, SignRestrictions or Instrument, optional
            The default is the Cholesky decomposition, in the order of the variables. A `ShortRunVAR` has its own.
        dates : date or list of dates, optional
            When to identify a model that changes. The default is the end of each regime. Where breaks are unknown, each
            draw has the regime that it puts at the date, so results are averaged over the break dates.

        Returns
        -------
        StructuralVAR
            It gives impulse responses, variance decompositions and historical decompositions.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
        >>> fit.identify(brmacro.bvar.Recursive(order=["selic", "inflation"])).responses(12)
        <ImpulseResponses draw: 200, date: 1, shock: 2, response: 2, horizon: 13>
        """
        structural = StructuralPosterior(self._posterior, identification or default_scheme([self._posterior.structure]))
        identified = identify(self, structural, self._posterior.dates_to_identify(dates))
        notify(*identified.notices)
        return identified

    def exogenous_responses(
        self, horizon: int = HORIZON, dates: Date | Iterable[Date] | None = None
    ) -> ImpulseResponses:
        """The dynamic multipliers: responses to a rise of one unit, for one period, in each exogenous series.

        They need no identification. Their `cumulative` gives the responses to a rise that lasts.

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the period of the rise.
        dates : date or list of dates, optional
            As in `identify`.

        Returns
        -------
        ImpulseResponses
            Each series is a `shock`.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "dollar": "growth(cambio_ptax)"})
        >>> brmacro.OLSVAR(exogenous="dollar").fit(data, draws=200).exogenous_responses(12)
        <ImpulseResponses draw: 200, date: 1, shock: 1, response: 1, horizon: 13>
        """
        posterior, names = self._posterior, list(self.model.exogenous)
        if not names:
            raise BrmacroError("The model has no exogenous series. Name some in 'exogenous'.")
        chosen = posterior.dates_to_identify(dates)
        require_horizon(horizon, posterior.draws.sizes["draw"], len(chosen) * len(self.variables) * len(names))
        arrays = (posterior.exogenous_responses(date, horizon) for date in chosen)
        return name_shocks(labelled_responses(posterior, list(map(str, chosen)), arrays), names)

    @overload
    def forecast(self, horizon: int = ..., *, exogenous: pd.DataFrame | None = ...) -> Forecast: ...

    @overload
    def forecast(
        self,
        horizon: int = ...,
        *,
        scenario: Scenario,
        identification: Scheme | None = ...,
        exogenous: pd.DataFrame | None = ...,
    ) -> ConditionalForecast: ...

    def forecast(
        self,
        horizon: int = 12,
        *,
        scenario: Scenario | None = None,
        identification: Scheme | None = None,
        exogenous: pd.DataFrame | None = None,
    ) -> Forecast:
        """Forecast from the sample's end, in its last regime, unconditionally or under a scenario.

        Where some series end later than others, their later values are conditions of every forecast.

        Parameters
        ----------
        horizon : int, default 12
            The number of periods. A scenario lengthens it to reach its conditions.
        scenario : Scenario, optional
            Conditions on the future.
        identification : optional
            The scheme that names the scenario's shocks, as in `identify`.
        exogenous : pandas.DataFrame, optional
            The future of the exogenous series. The default is the data's rows after the sample.

        Returns
        -------
        Forecast or ConditionalForecast
            The second if there is a scenario.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
        >>> fit.forecast(2).select(variable="selic").to_frame()[["date", "estimate"]].round(2)
              date  estimate
        0  2025-01     12.27
        1  2025-02     12.62
        """
        if scenario is None:
            return Forecaster.of(self._posterior, horizon, exogenous).baseline()
        if not isinstance(scenario, Scenario):
            raise BrmacroError("Give the scenario as Scenario(paths={'p': [1.0, 1.0]}).")
        structural = StructuralPosterior(self._posterior, identification or default_scheme([self._posterior.structure]))
        whole_number("horizon", horizon, 1, 10**18)
        steps = max(horizon, last_step(scenario, self._posterior.sample, structural.names))
        result = Forecaster.of(self._posterior, steps, exogenous).under(scenario, structural)
        notify(
            *(notice.about("scenario") for notice in scenario_notices(result, scenario, self._posterior.sample.edge))
        )
        return result

    def save(self, path: str | Path) -> None:
        """Write the fit to a netCDF file, which `load_fit` and ArviZ both open.

        Parameters
        ----------
        path : str or pathlib.Path
            The file, such as "fit.nc". One that exists is replaced.
        """
        write_files(Path(path).parent, {Path(path).name: pack_fit(self._posterior)})

    def to_arviz(self) -> Any:
        """The posterior and the data in ArviZ's container.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            The second from ArviZ 1.0 on.
        """
        return storage.to_arviz({name: fit_groups(self._posterior)[name] for name in ("posterior", "observed_data")})

    @property
    def _heading(self) -> str:
        evidence = "" if self.log_evidence is None else f"; log marginal likelihood {self.log_evidence:.2f}"
        return f"{self.model.kind} VAR({self.model.lags}) of {', '.join(self.variables)}{evidence}"

    @property
    def _regime_table(self) -> pd.DataFrame:
        return self.regimes.join(self.stability.reset_index(drop=True)).rename_axis("regime")

    def _repr_html_(self) -> str:
        return html_table(self._heading, self._regime_table)

    def __repr__(self) -> str:
        return f"<Fit of {self.model!r} to {self.variables}, {self.dates[0]} to {self.dates[-1]}>"

    def _forms_over(self, dates: Date | Iterable[Date] | None) -> tuple[list[pd.Period], list[ReducedForm]]:
        chosen = self._posterior.sample.periods(dates)
        size = len(chosen) * self.posterior["lag_matrices"].size
        require_memory(4.0 * size, f"{len(chosen)} dates", "Ask for fewer.")
        periods = chosen or date_grid(self._posterior.sample)
        return periods, self._posterior.forms(periods, None if chosen else MOST_DRAWS)


def as_fit(posterior: Posterior) -> Fit:
    return Fit(posterior.model, posterior.seed, posterior)


def posterior_of(fit: Fit) -> Posterior:
    """What the package knows of a fit, beyond what it promises to users."""
    return fit._posterior


def sample_of(fit: Fit) -> Sample:
    return fit._posterior.sample


def likely_outliers(fit: Fit) -> pd.DataFrame:
    """Whether each date is more likely than not to be an outlier, in each equation."""
    return fit.outliers > 0.5
