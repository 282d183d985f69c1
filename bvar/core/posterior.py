"""A fit's draws at each date. Everything after estimation reads them from here, whatever the kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.dynamics.reduced_form import ReducedForm
from .regimes import regime_of
from .terms import term_values

if TYPE_CHECKING:
    from ..fit import Fit


@dataclass(frozen=True, eq=False)
class Parameters(ABC):
    fit: Fit

    @abstractmethod
    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        """At each of `dates`, for the first `draws`."""

    @abstractmethod
    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        """At each step after the sample, or one for all."""

    @property
    def regime_dates(self) -> list[pd.Period]:
        """The date that stands for each regime."""
        return self.fit.regimes["end"].tolist()

    def point(self, date: pd.Period) -> ReducedForm | None:
        return None

    def key(self, date: pd.Period) -> Hashable:
        """Equal for dates whose draws are."""
        return date

    def regimes(self, dates: Sequence[pd.Period]) -> np.ndarray:
        """The one that each draw puts at each date: (draws, dates)."""
        posterior = self.fit._estimates.posterior
        if "regime_start" not in posterior:
            known = regime_of(pd.PeriodIndex(dates), self.fit.regimes["start"].tolist())
            return np.broadcast_to(known, (posterior.sizes["draw"], len(dates)))
        return (posterior["regime_start"].to_numpy()[:, 1:, None] <= self.fit._sample.places(dates)).sum(axis=1)

    def regime_forms(self, draws: int | None) -> list[ReducedForm]:
        return each_form(self.fit._estimates.posterior.isel(draw=slice(draws)))

    def course(self, dates: Sequence[pd.Period], draws: np.ndarray | None) -> list[ReducedForm]:
        """At each of `dates`, for those `draws` or else the point estimate. Equal neighbours are one object."""
        assert draws is not None
        return [form.take(draws) for form in self.forms(dates, draws.max() + 1)]

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """At the central estimate, with their standard deviations: both (T, n)."""
        findings = self.fit._findings
        return findings["residual"].to_numpy(), findings["residual_deviation"].to_numpy()


class RegimeParameters(Parameters):
    """Constant within regimes, whose dates may differ from draw to draw."""

    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        return [reduced_form(self.fit._estimates.posterior, self._regimes_at(date)[:draws]) for date in dates]

    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        return self.forms([self.fit._sample.end])

    @cached_property
    def regime_dates(self) -> list[pd.Period]:
        """For each regime, the last of the dates that most draws put in it. With known breaks, that is its end."""
        if "regime_start" not in self.fit._estimates.posterior:
            return super().regime_dates
        dates, span = [], self.fit._sample.span
        for number, regime in enumerate(self.fit.regimes[:-1].itertuples()):
            backwards = span[(span >= regime.start) & (span <= regime.end)][::-1]
            dates.append(backwards[np.argmax([(self._regimes_at(date) == number).sum() for date in backwards])])
        return [*dates, self.fit._sample.end]

    def point(self, date: pd.Period) -> ReducedForm | None:
        point = self.fit._estimates.point
        return None if point is None else reduced_form(point, np.array([self.fit._regime_at(date)]))

    def key(self, date: pd.Period) -> Hashable:
        return self._regimes_at(date).tobytes()

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        fit, n = self.fit, len(self.fit.variables)
        lagged, terms = fit._sample.lagged(fit.model.lags), term_values(fit.model, fit._sample, fit.dates).to_numpy()
        residuals, deviations = lagged[:, :n].copy(), np.empty((fit.n_obs, n))
        regimes = regime_of(fit.dates, fit.regimes["start"].tolist())
        for regime, date in enumerate(self.regime_dates):
            form, rows = self.point(date) or self.forms([date])[0], regimes == regime
            residuals[rows] -= lagged[rows, n:] @ np.hstack(form.lag_matrices.mean(axis=0)).T
            residuals[rows] -= terms[rows] @ form.term_coefficients.mean(axis=0).T
            deviations[rows] = np.sqrt(np.diag(form.covariance.mean(axis=0)))
        return residuals, deviations

    def course(self, dates: Sequence[pd.Period], draws: np.ndarray | None) -> list[ReducedForm]:
        estimates, forms = self.fit._estimates, list[ReducedForm]()
        source, chosen = (estimates.point, np.zeros(1, int)) if draws is None else (estimates.posterior, draws)
        assert source is not None
        regimes = self.regimes(dates)[chosen].T
        for t, own in enumerate(regimes):
            forms.append(forms[-1] if t and (own == regimes[t - 1]).all() else reduced_form(source, own, chosen))
        return forms

    def _regimes_at(self, date: pd.Period) -> np.ndarray:
        return self.regimes([date])[:, 0]


def reduced_form(posterior: xr.Dataset, regimes: np.ndarray, draws: np.ndarray | None = None) -> ReducedForm:
    """Of those `draws`, by default the first, each in its own regime."""
    names, chosen = (
        ("lag_matrices", "term_coefficients", "covariance"),
        np.arange(len(regimes)) if draws is None else draws,
    )
    return ReducedForm(*(posterior[name].to_numpy()[chosen, regimes] for name in names))


def each_form(levels: xr.Dataset) -> list[ReducedForm]:
    """One for each place on the axis `regime`, which `Design.to_levels` lets stand for dates."""
    return [reduced_form(levels, np.full(levels.sizes["draw"], i)) for i in range(levels.sizes["regime"])]
