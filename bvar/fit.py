"""A fitted VAR of any kind: draws of lag matrices in levels and of the covariance, at each date."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from ..data.files.atomic_writing import write_files
from ..data.periods import Date, as_dates, to_period
from ..errors import BrmacroError, Notice, notify
from ..estimation.dynamics.reduced_form import ReducedForm
from ..estimation.results.display import Displayed
from ..estimation.results.paths import ConditionalForecast, Forecast, Paths
from ..estimation.runtime import storage
from ..estimation.runtime.limits import require_memory, whole_number
from .core.estimates import Estimates
from .core.parameter_paths import MOST_DRAWS, coefficient_paths, date_grid, volatility_paths
from .core.posterior import Parameters
from .core.regimes import regime_of
from .core.sample import Sample
from .forecasting.forecast import Forecaster, scenario_notices
from .forecasting.scenario import Scenario
from .identification.scheme import Scheme
from .identification.structural_posterior import Identifier
from .identification.triangular import Recursive
from .structural_var import StructuralVAR, identify

if TYPE_CHECKING:
    from .model import Model

# Restricting the level terms imposes roots of exactly one, which rounding must not make explosive.
_EXPLOSIVE = 1 + 1e-6
_MOST_ROOT_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """What a model's `fit` returns: the posterior, and what can be said without identifying the shocks."""

    model: Model
    _sample: Sample
    _estimates: Estimates
    seed: int

    @property
    def variables(self) -> list[str]:
        return self._sample.variables

    @property
    def dates(self) -> pd.PeriodIndex:
        """The dates in the likelihood."""
        return self._sample.dates

    @property
    def n_obs(self) -> int:
        return len(self.dates)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._estimates.notices

    @cached_property
    def regimes(self) -> pd.DataFrame:
        """The `start`, `end` and `n_obs` of each. Unknown breaks stand at their most probable number and dates."""
        found = self._sample.levels.index[np.asarray(self._findings.get("likeliest_places", []), int)]
        starts = sorted([*self.model._regime_starts(self._sample), *found])
        ends = [*self._sample.levels.index[self._sample.places(starts[1:]) - 1], self._sample.end]
        return pd.DataFrame({"start": starts, "end": ends, "n_obs": np.bincount(regime_of(self.dates, starts))})

    @property
    def posterior(self) -> xr.Dataset:
        """`lag_matrices`, `term_coefficients` and `covariance`, by draw and regime, and the model's own."""
        posterior = self._estimates.posterior
        labels = range(1, posterior.sizes["regime"] + 1) if "regime_start" in posterior else self.regimes["start"]
        return posterior.assign_coords(regime=[str(label) for label in labels])

    @property
    def break_dates(self) -> pd.Series | None:
        """The probability that an unknown break falls on each date. They add up to the expected number of those."""
        if "break_probability" not in self._findings:
            return None
        values = self._findings["break_probability"].to_numpy()
        return pd.Series(values, self._sample.levels.index, name="probability").loc[self.dates[0] :]

    @property
    def break_counts(self) -> pd.DataFrame | None:
        """By number of breaks, where some are unknown: the `log_evidence` and the `probability`."""
        if "breaks" not in self._findings.dims:
            return None
        evidence = self._findings["log_evidence"].to_series()
        return pd.DataFrame({"log_evidence": evidence, "probability": softmax(evidence)})

    @property
    def outliers(self) -> pd.DataFrame:
        """The probability that each date is an outlier in each equation."""
        found = self._findings.get("outlier_probability")
        return pd.DataFrame(0.0 if found is None else found.to_numpy(), self.dates, self.variables)

    @property
    def tuned_variances(self) -> pd.DataFrame | None:
        """Those that the paper's method settled on: by `equation` and `group`, `prior_variance` and `jump_variance`."""
        return self._findings.to_dataframe().reset_index(drop=True) if "prior_variance" in self._findings else None

    @property
    def scales(self) -> pd.Series | None:
        """Of a Minnesota prior: its guess at the variance of each variable's shocks."""
        found = self._findings.get("scale")
        return None if found is None else pd.Series(found.to_numpy(), self.variables, name="scale")

    @property
    def convergence(self) -> pd.DataFrame | None:
        """For a model sampled by chains: the worst `r_hat` and `ess_bulk` in each block of parameters."""
        return self._findings[["r_hat", "ess_bulk"]].to_dataframe() if "r_hat" in self._findings else None

    @property
    def log_evidence(self) -> float | None:
        """The log density of the data, in their own units. None for a model with an improper prior."""
        evidence = self._estimates.evidence
        return None if evidence is None else float(evidence["log_evidence"].sum() - evidence.get("search_cost", 0))

    @property
    def log_evidence_se(self) -> float | None:
        """The Monte Carlo error of `log_evidence`."""
        evidence = self._estimates.evidence
        if evidence is None:
            return None
        return float(np.hypot(np.linalg.norm(evidence["log_evidence_se"]), evidence.get("search_cost_se", 0)))

    @property
    def one_step_errors(self) -> pd.DataFrame:
        """Each value less its prediction from the dates before it."""
        return pd.DataFrame(self._one_step["error"].to_numpy(), self.dates, self.variables)

    @property
    def log_scores(self) -> pd.Series:
        """The joint log density of each date's values, given the dates before it."""
        return pd.Series(self._one_step["log_score"].to_numpy(), self.dates, name="log_score")

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By regime's end, the `explosive_share` of draws and the median `largest_root`. No draw is removed."""
        states = len(self.variables) * self.model.lags
        draws = int(np.clip(1e9 / states**3, 100, _MOST_ROOT_DRAWS))
        forms = self._parameters.forms(self._parameters.regime_dates)
        roots = np.array([np.abs(form.roots(draws)).max(axis=1) for form in forms])
        columns = {
            "explosive_share": (roots > _EXPLOSIVE).mean(axis=1),
            "largest_root": np.median(roots, axis=1),
        }
        return pd.DataFrame(columns, pd.PeriodIndex(self.regimes["end"], name="date"))

    def residuals(self, *, standardised: bool = False) -> pd.DataFrame:
        """At the point estimate, or else the posterior mean. `standardised` divides by each regime's deviation."""
        residuals, deviations = self._parameters.residuals()
        return pd.DataFrame(residuals / deviations if standardised else residuals, self.dates, self.variables)

    def coefficient_paths(self, dates: Date | Iterable[Date] | None = None, *, summed: bool = False) -> Paths:
        """The coefficients of the VAR in levels, (draw, date, equation, regressor). `summed` adds each variable's lags.

        The default is up to 120 dates over the sample, and the first 300 draws. Given `dates` get every draw.
        """
        return coefficient_paths(self, *self._forms_over(dates), summed)

    def volatility_paths(self, dates: Date | Iterable[Date] | None = None) -> Paths:
        """The standard deviations of the residuals, (draw, date, variable), with the same defaults."""
        return volatility_paths(self, *self._forms_over(dates))

    def identify(
        self, identification: Scheme | None = None, dates: Date | Iterable[Date] | None = None
    ) -> StructuralVAR:
        """Apply a scheme to every draw. The default is recursive, in the order of the variables.

        A model that changes is identified at `dates`, by default the end of each regime. A constant one is
        identified at the sample's end. Where breaks are unknown, each draw has the regime that it puts at the date,
        so results are averaged over the breaks' dates.
        """
        structural = identify(Identifier(self, identification or Recursive()), self._report_dates(dates))
        notify(*structural.notices)
        return structural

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
        """Paths from the sample's end, in its last regime. Values known at a ragged edge of the data are conditions.

        A `scenario` adds its own, and lengthens the horizon to reach them. `identification` names its shocks; the
        default is recursive. Future values of exogenous series come from `exogenous`, or else from the data's rows
        after the sample.
        """
        if scenario is None:
            return Forecaster.of(self, horizon, exogenous).baseline()
        if not isinstance(scenario, Scenario):
            raise BrmacroError("Give the scenario as Scenario(paths={'p': [1.0, 1.0]}).")
        identifier = Identifier(self, identification or Recursive())
        steps = max(whole_number("horizon", horizon, 1, 10**18), scenario._check(self._sample, identifier.names))
        result = Forecaster.of(self, steps, exogenous).under(scenario, identifier)
        notify(*(notice.about("scenario") for notice in scenario_notices(result, self._sample.edge)))
        return result

    def save(self, path: str | Path) -> None:
        """Write a netCDF file that `load_fit` and ArviZ both open."""
        from .saving import pack_fit

        write_files(Path(path).parent, {Path(path).name: pack_fit(self)})

    def to_arviz(self) -> Any:
        """The posterior in ArviZ's container."""
        from .saving import fit_groups

        return storage.to_arviz({name: fit_groups(self)[name] for name in ("posterior", "observed_data")})

    def _display(self) -> tuple[str, pd.DataFrame]:
        heading = f"{self.model.kind} VAR({self.model.lags}) of {', '.join(self.variables)}"
        evidence = "" if self.log_evidence is None else f"; log evidence {self.log_evidence:.2f}"
        return heading + evidence, self.regimes.join(self.stability.reset_index(drop=True)).rename_axis("regime")

    def __repr__(self) -> str:
        return f"<Fit of {self.model!r} to {self.variables}, {self.dates[0]} to {self.dates[-1]}>"

    @property
    def _findings(self) -> xr.Dataset:
        return self._estimates.findings or xr.Dataset()

    @property
    def _flagged(self) -> pd.DataFrame:
        return self.outliers > 0.5

    @property
    def _one_step(self) -> xr.Dataset:
        assert self._estimates.one_step is not None, "quick refits are not handed to users"
        return self._estimates.one_step

    @cached_property
    def _parameters(self) -> Parameters:
        return self.model._parameters(self)

    def _completed_levels(self, dates: pd.PeriodIndex, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        """(draws or 1, dates, n), with each draw's values in the gaps that were drawn, and lines across the others."""
        sample, rows = self._sample, self._sample.places(dates)
        levels = sample.interpolated().levels.to_numpy()[None, rows]
        if not sample.gaps[rows].any():
            return levels
        drawn = self._estimates.posterior["missing_values"][draws]
        places = pd.Index(dates.astype(str)).get_indexer(drawn["gap_date"].to_numpy())
        columns, is_asked = pd.Index(self.variables).get_indexer(drawn["gap_variable"].to_numpy()), places >= 0
        levels = levels.repeat(len(drawn), axis=0)
        levels[:, places[is_asked], columns[is_asked]] = drawn.to_numpy()[:, is_asked]
        return levels

    def _forms_over(self, dates: Date | Iterable[Date] | None) -> tuple[list[pd.Period], list[ReducedForm]]:
        chosen = dates_within(dates, self._sample)
        require_memory(
            4.0 * len(chosen) * self.posterior["lag_matrices"].size, f"{len(chosen)} dates", "Ask for fewer."
        )
        periods = chosen or date_grid(self)
        return periods, self._parameters.forms(periods, None if chosen else MOST_DRAWS)

    def _regime_at(self, date: pd.Period) -> int:
        """Its row in `regimes`."""
        return int(regime_of(pd.PeriodIndex([date]), self.regimes["start"].tolist())[0])

    def _report_dates(self, dates: Date | Iterable[Date] | None) -> list[pd.Period]:
        chosen = dates_within(dates, self._sample)
        return (
            chosen
            if chosen and (self.model._drifts or self.model._most_regimes() > 1)
            else self._parameters.regime_dates
        )


def dates_within(dates: Date | Iterable[Date] | None, sample: Sample) -> list[pd.Period]:
    periods = sorted({to_period(date, sample.dates) for date in as_dates(dates)})
    for date in periods:
        if not sample.dates[0] <= date <= sample.end:
            raise BrmacroError(
                f"The date {date} is outside the sample. Choose 'dates' from {sample.dates[0]} to {sample.end}."
            )
    return periods
