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

from ..data.errors import BrmacroError, Notice, notify
from ..data.folder import write_files
from ..data.periods import Date, as_dates, to_period
from ..estimation import storage
from ..estimation.reduced_form import ReducedForm
from ..estimation.results import Forecast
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


@dataclass(frozen=True, eq=False)
class Estimates:
    """What a model's estimator hands over."""

    posterior: xr.Dataset
    """The arrays of `ReducedForm`, on the axes (draw, regime, ...), and any others."""
    one_step: xr.Dataset
    """`error` (date, variable) and `log_score` (date)."""
    point: xr.Dataset | None = None
    """A point estimate, as a posterior of one draw."""
    evidence: xr.Dataset | None = None
    """`log_evidence` and `log_evidence_se`, by equation where they factor."""
    notices: tuple[Notice, ...] = ()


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
        """The `start`, `end` and `n_obs` of each."""
        starts = self.model._regime_starts(self._sample)
        ends = [*(start - 1 for start in starts[1:]), self._sample.end]
        return pd.DataFrame({"start": starts, "end": ends, "n_obs": np.bincount(regime_of(self.dates, starts))})

    @property
    def posterior(self) -> xr.Dataset:
        """`lag_matrices`, `term_coefficients` and `covariance`, by draw and regime, and the model's own."""
        return self._estimates.posterior.assign_coords(regime=[str(start) for start in self.regimes["start"]])

    @property
    def log_evidence(self) -> float | None:
        """The log density of the data, in their own units. None for a model with an improper prior."""
        evidence = self._estimates.evidence
        return None if evidence is None else float(evidence["log_evidence"].sum())

    @property
    def log_evidence_se(self) -> float | None:
        """The Monte Carlo error of `log_evidence`."""
        evidence = self._estimates.evidence
        return None if evidence is None else float(np.linalg.norm(evidence["log_evidence_se"]))

    @property
    def one_step_errors(self) -> pd.DataFrame:
        """Each value less its prediction from the dates before it."""
        return pd.DataFrame(self._estimates.one_step["error"].to_numpy(), self.dates, self.variables)

    @property
    def log_scores(self) -> pd.Series:
        """The joint log density of each date's values, given the dates before it."""
        return pd.Series(self._estimates.one_step["log_score"].to_numpy(), self.dates, name="log_score")

    @cached_property
    def stability(self) -> pd.DataFrame:
        """By regime's end, the `explosive_share` of draws and the median `largest_root`. No draw is removed."""
        states = len(self.variables) * self.model.lags
        draws = int(np.clip(1e9 / states**3, 100, _MOST_ROOT_DRAWS))
        roots = np.array([self._form(regime).largest_roots(draws) for regime in self.regimes.index])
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
        for regime in self.regimes.index:
            form, rows = self._point_form(regime) or self._form(regime), regimes == regime
            residuals[rows] -= lagged[rows, n:] @ np.hstack(form.lag_matrices.mean(axis=0)).T
            residuals[rows] -= terms[rows] @ form.term_coefficients.mean(axis=0).T
            if standardised:
                residuals[rows] /= np.sqrt(np.diag(form.covariance.mean(axis=0)))
        return pd.DataFrame(residuals, self.dates, self.variables)

    def identify(self, scheme: Scheme | None = None, dates: Date | Iterable[Date] | None = None) -> StructuralVAR:
        """Apply `scheme` to every draw. The default is recursive, in the order of the variables.

        A model that changes is identified at `dates`, by default the end of each regime. A constant one is
        identified at the sample's end.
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

    def _regime_at(self, date: pd.Period) -> int:
        return int(regime_of(pd.PeriodIndex([date]), self.regimes["start"].tolist())[0])

    def _form(self, regime: int) -> ReducedForm:
        return _reduced_form(self._estimates.posterior, regime)

    def _point_form(self, regime: int) -> ReducedForm | None:
        return None if self._estimates.point is None else _reduced_form(self._estimates.point, regime)

    def _report_dates(self, dates: Date | Iterable[Date] | None) -> list[pd.Period]:
        chosen = dates_within(dates, self._sample)
        return chosen if chosen and len(self.regimes) > 1 else self.regimes["end"].tolist()


def dates_within(dates: Date | Iterable[Date] | None, sample: Sample) -> list[pd.Period]:
    periods = sorted({to_period(date, sample.dates) for date in as_dates(dates)})
    for date in periods:
        if not sample.dates[0] <= date <= sample.end:
            raise BrmacroError(
                f"The date {date} is outside the sample. Choose 'dates' from {sample.dates[0]} to {sample.end}."
            )
    return periods


def _reduced_form(posterior: xr.Dataset, regime: int) -> ReducedForm:
    names = ("lag_matrices", "term_coefficients", "covariance")
    return ReducedForm(*(np.ascontiguousarray(posterior[name].to_numpy()[:, regime]) for name in names))
