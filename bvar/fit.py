"""A fitted VAR of any kind: draws of lag matrices in levels and of the covariance, at each date."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from ..data.errors import BrmacroError, Notice, notify
from ..data.folder import write_files
from ..data.periods import Date, as_dates, to_period
from ..estimation import storage
from ..estimation.reduced_form import ReducedForm
from ..estimation.results import Forecast
from .estimates import Estimates
from .forecast import forecast
from .identification import Recursive, Scheme
from .regimes import regime_of
from .sample import Sample
from .structural import StructuralVAR, identify
from .terms import term_values

if TYPE_CHECKING:
    from .model import Model

# Restricting the level terms imposes roots of exactly one, which rounding must not make explosive.
_EXPLOSIVE = 1 + 1e-6
_MOST_ROOT_DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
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
        ends = [*(start - 1 for start in starts[1:]), self._sample.end]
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
    def hyperparameters(self) -> pd.DataFrame | None:
        """Those that the paper's method settled on: by `equation` and `group`, `prior_variance` and `jump_variance`."""
        return self._findings.to_dataframe().reset_index(drop=True) if "prior_variance" in self._findings else None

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
        roots = np.array([self._form(date).largest_roots(draws) for date in self._regime_dates])
        columns = {
            "explosive_share": (roots > _EXPLOSIVE).mean(axis=1),
            "largest_root": np.median(roots, axis=1),
        }
        return pd.DataFrame(columns, pd.PeriodIndex(self.regimes["end"], name="date"))

    def residuals(self, standardised: bool = False) -> pd.DataFrame:
        """At the point estimate, or else the posterior mean. `standardised` divides by each regime's deviation."""
        n = len(self.variables)
        lagged = self._sample.lagged(self.model.lags)
        terms = term_values(self.model, self._sample, self.dates).to_numpy()
        residuals = lagged[:, :n].copy()
        regimes = regime_of(self.dates, self.regimes["start"].tolist())
        for regime, date in enumerate(self._regime_dates):
            form, rows = self._point_form(date) or self._form(date), regimes == regime
            residuals[rows] -= lagged[rows, n:] @ np.hstack(form.lag_matrices.mean(axis=0)).T
            residuals[rows] -= terms[rows] @ form.term_coefficients.mean(axis=0).T
            if standardised:
                residuals[rows] /= np.sqrt(np.diag(form.covariance.mean(axis=0)))
        return pd.DataFrame(residuals, self.dates, self.variables)

    def identify(self, scheme: Scheme | None = None, dates: Date | Iterable[Date] | None = None) -> StructuralVAR:
        """Apply `scheme` to every draw. The default is recursive, in the order of the variables.

        A model that changes is identified at `dates`, by default the end of each regime. A constant one is
        identified at the sample's end. Where breaks are unknown, each draw has the regime that it puts at the date,
        so results are averaged over the breaks' dates.
        """
        structural = identify(self, scheme or Recursive(), self._report_dates(dates))
        notify(*structural.notices)
        return structural

    def forecast(self, horizon: int = 12, *, exogenous: pd.DataFrame | None = None) -> Forecast:
        """Paths from the sample's end, in its last regime.

        Future values of exogenous series come from `exogenous`, or else from the data's rows after the sample.
        """
        return forecast(self, horizon, exogenous)

    def save(self, path: str | Path) -> None:
        """Write a netCDF file that `load_fit` and ArviZ both open."""
        from .saving import pack_fit

        write_files(Path(path).parent, {Path(path).name: pack_fit(self)})

    def to_arviz(self) -> Any:
        """The posterior in ArviZ's container, as one chain."""
        from .saving import fit_groups

        return storage.to_arviz({name: fit_groups(self)[name] for name in ("posterior", "observed_data")})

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
    def _regime_dates(self) -> list[pd.Period]:
        """For each regime, the last of the dates that most draws put in it. With known breaks, that is its end."""
        if "regime_start" not in self._estimates.posterior:
            return self.regimes["end"].tolist()
        dates = []
        for number, regime in enumerate(self.regimes[:-1].itertuples()):
            backwards = pd.period_range(regime.start, regime.end)[::-1]
            dates.append(backwards[np.argmax([(self._regimes_at(date) == number).sum() for date in backwards])])
        return [*dates, self._sample.end]

    def _regime_at(self, date: pd.Period) -> int:
        """Its row in `regimes`."""
        return int(regime_of(pd.PeriodIndex([date]), self.regimes["start"].tolist())[0])

    def _regimes_at(self, date: pd.Period) -> np.ndarray:
        """Each draw's."""
        posterior = self._estimates.posterior
        if "regime_start" not in posterior:
            return np.full(posterior.sizes["draw"], self._regime_at(date))
        return (posterior["regime_start"].to_numpy()[:, 1:] <= self._sample.levels.index.get_loc(date)).sum(axis=1)

    def _form(self, date: pd.Period) -> ReducedForm:
        return _reduced_form(self._estimates.posterior, self._regimes_at(date))

    def _point_form(self, date: pd.Period) -> ReducedForm | None:
        point = self._estimates.point
        return None if point is None else _reduced_form(point, np.array([self._regime_at(date)]))

    def _report_dates(self, dates: Date | Iterable[Date] | None) -> list[pd.Period]:
        chosen = dates_within(dates, self._sample)
        return chosen if chosen and self.model._most_regimes() > 1 else self._regime_dates


def dates_within(dates: Date | Iterable[Date] | None, sample: Sample) -> list[pd.Period]:
    periods = sorted({to_period(date, sample.dates) for date in as_dates(dates)})
    for date in periods:
        if not sample.dates[0] <= date <= sample.end:
            raise BrmacroError(
                f"The date {date} is outside the sample. Choose 'dates' from {sample.dates[0]} to {sample.end}."
            )
    return periods


def _reduced_form(posterior: xr.Dataset, regimes: np.ndarray) -> ReducedForm:
    names = ("lag_matrices", "term_coefficients", "covariance")
    return ReducedForm(
        *(np.ascontiguousarray(posterior[name].to_numpy()[np.arange(len(regimes)), regimes]) for name in names)
    )
