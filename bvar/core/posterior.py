"""A fit's draws at each date. Everything after estimation reads them from here, whatever the kind of model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...data.periods import Date
from ...estimation.batches import batches
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.runtime.limits import require_finite_paths
from .estimates import Estimates
from .regimes import regime_of
from .sample import Sample
from .specification import Specification, Structure, term_values

_DRAWS_AT_ONCE, _NUMBERS_AT_ONCE = 500, 200_000


class Impacts(NamedTuple):
    draws: np.ndarray  # (draws, n, shocks)
    point: np.ndarray | None  # (1, n, shocks)


class ResponseArrays(NamedTuple):
    draws: np.ndarray  # (draws, horizons, n, shocks)
    point: np.ndarray | None  # (horizons, n, shocks)


class ShockRegression(NamedTuple):
    """A shock as a regression finds it: a move in one variable with others held, or that an instrument predicts."""

    column: int
    variable: int
    held: list[int]
    instrument: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class Posterior(ABC):
    """A fitted model inside the package. `Fit` is its face for users."""

    model: Specification
    structure: Structure
    sample: Sample
    estimates: Estimates
    seed: int

    @property
    def variables(self) -> list[str]:
        return self.sample.variables

    @property
    def draws(self) -> xr.Dataset:
        return self.estimates.posterior

    @property
    def findings(self) -> xr.Dataset:
        return self.estimates.findings or xr.Dataset()

    @property
    def labelled_draws(self) -> xr.Dataset:
        """The draws with each regime named after its first date or, if that varies, numbered."""
        labels = range(1, self.draws.sizes["regime"] + 1) if "regime_start" in self.draws else self.regimes["start"]
        return self.draws.assign_coords(regime=[str(label) for label in labels])

    @property
    def break_dates(self) -> pd.Series | None:
        """The probability that an unknown break falls on each date, if the model has any."""
        if "break_probability" not in self.findings:
            return None
        values = self.findings["break_probability"].to_numpy()
        return pd.Series(values, self.sample.levels.index, name="probability").loc[self.sample.dates[0] :]

    @cached_property
    def regimes(self) -> pd.DataFrame:
        """The `start`, `end` and `n_obs` of each regime. Unknown breaks stand at their most probable dates."""
        sample = self.sample
        found = sample.levels.index[np.asarray(self.findings.get("likeliest_places", []), int)]
        starts = sorted([*self.structure.regime_starts(sample), *found])
        ends = [*sample.levels.index[sample.places(starts[1:]) - 1], sample.end]
        return pd.DataFrame({"start": starts, "end": ends, "n_obs": np.bincount(regime_of(sample.dates, starts))})

    def regime_at(self, date: pd.Period) -> int:
        """The row of `regimes` that holds a date."""
        return int(regime_of(pd.PeriodIndex([date]), self.regimes["start"].tolist())[0])

    def dates_to_identify(self, dates: Date | Iterable[Date] | None) -> list[pd.Period]:
        """The dates asked for, if the model changes at all; by default, one for each regime."""
        chosen = self.sample.periods(dates)
        return chosen if chosen and not self.structure.is_constant else self.regime_dates

    def completed_levels(self, dates: pd.PeriodIndex, draws: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The data (draws or 1, dates, n), with gaps filled by their draws, or else by straight lines."""
        sample, rows = self.sample, self.sample.places(dates)
        levels = sample.interpolated().levels.to_numpy()[None, rows]
        if not sample.gaps[rows].any():
            return levels
        drawn = self.draws["missing_values"][draws]
        places = pd.Index(dates.astype(str)).get_indexer(drawn["gap_date"].to_numpy())
        columns, is_asked = pd.Index(self.variables).get_indexer(drawn["gap_variable"].to_numpy()), places >= 0
        levels = levels.repeat(len(drawn), axis=0)
        levels[:, places[is_asked], columns[is_asked]] = drawn.to_numpy()[:, is_asked]
        return levels

    @abstractmethod
    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        """The reduced form at each of `dates`, for the first `draws`."""

    @abstractmethod
    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        """The reduced form at each step after the sample, or one for all steps."""

    @property
    def regime_dates(self) -> list[pd.Period]:
        """The date that stands for each regime."""
        return self.regimes["end"].tolist()

    def point(self, date: pd.Period) -> ReducedForm | None:
        return None

    def forms_to_identify(self, dates: Sequence[pd.Period], draws: int | None) -> list[ReducedForm]:
        """The reduced forms whose residuals the structural shocks make up."""
        return self.forms(dates, draws)

    def responses(
        self, date: pd.Period, form: ReducedForm, impacts: Impacts, horizon: int, own: Sequence[ShockRegression] = ()
    ) -> ResponseArrays:
        """Impulse responses at a date, given its `form`. Local projections use the shocks' `own` regressions."""
        # With the draws last in memory, sorting them and summing over horizons both run along it.
        draws, point = np.empty((*impacts.draws.shape[:0:-1], horizon + 1, len(impacts.draws))).T, self.point(date)
        step = max(min(_NUMBERS_AT_ONCE // draws[0].size, _DRAWS_AT_ONCE), 8)
        for part in batches(len(draws), step):
            draws[part] = paths = form.take(part).responses(impacts.draws[part], horizon)
            require_finite_paths(paths)
        if point is None or impacts.point is None:
            return ResponseArrays(draws, None)
        return ResponseArrays(draws, point.responses(impacts.point, horizon)[0])

    def exogenous_responses(self, date: pd.Period, horizon: int) -> ResponseArrays:
        """Those to a rise of one, for one period, in each exogenous series."""
        (form,), point, last = self.forms([date]), self.point(date), slice(-len(self.model.exogenous), None)
        impacts = Impacts(
            form.term_coefficients[..., last], None if point is None else point.term_coefficients[..., last]
        )
        return self.responses(date, form, impacts, horizon)

    def covariances(self, dates: Sequence[pd.Period], forms: Sequence[ReducedForm]) -> list[np.ndarray]:
        """The residuals' covariance at each date, given its reduced form, with any passing volatility."""
        return [form.covariance for form in forms]

    def key(self, date: pd.Period) -> Hashable:
        """A value that is equal for dates that have the same draws."""
        return date

    def drawn_regimes(self, dates: Sequence[pd.Period]) -> np.ndarray:
        """The regime that each draw puts at each date: (draws, dates)."""
        posterior = self.draws
        if "regime_start" not in posterior:
            known = regime_of(pd.PeriodIndex(dates), self.regimes["start"].tolist())
            return np.broadcast_to(known, (posterior.sizes["draw"], len(dates)))
        return (posterior["regime_start"].to_numpy()[:, 1:, None] <= self.sample.places(dates)).sum(axis=1)

    def regime_forms(self, draws: int | None) -> list[ReducedForm]:
        return each_form(self.draws.isel(draw=slice(draws)))

    def forms_along(self, dates: Sequence[pd.Period], draws: np.ndarray | None) -> list[ReducedForm]:
        """The reduced form at each date, of `draws` or of the point estimate. Equal neighbours are one object."""
        assert draws is not None
        return [form.take(draws) for form in self.forms(dates, draws.max() + 1)]

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """The residuals at the central estimate, and their standard deviations: both (T, n)."""
        findings = self.findings
        return findings["residual"].to_numpy(), findings["residual_deviation"].to_numpy()


class RegimePosterior(Posterior):
    """A posterior that is constant within regimes, whose dates may differ from draw to draw."""

    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        return [reduced_form(self.draws, self._regimes_at(date)[:draws]) for date in dates]

    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        return self.forms([self.sample.end])

    @cached_property
    def regime_dates(self) -> list[pd.Period]:
        """For each regime, the last of the dates that most draws put in it. With known breaks, that is its end."""
        if "regime_start" not in self.draws:
            return super().regime_dates
        dates, span = [], self.sample.span
        for number, regime in enumerate(self.regimes[:-1].itertuples()):
            backwards = span[(span >= regime.start) & (span <= regime.end)][::-1]
            dates.append(backwards[np.argmax([(self._regimes_at(date) == number).sum() for date in backwards])])
        return [*dates, self.sample.end]

    def point(self, date: pd.Period) -> ReducedForm | None:
        point = self.estimates.point
        return None if point is None else reduced_form(point, np.array([self.regime_at(date)]))

    def key(self, date: pd.Period) -> Hashable:
        return self._regimes_at(date).tobytes()

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        sample, n = self.sample, len(self.variables)
        lagged, terms = sample.lagged(self.model.lags), term_values(self.model, sample, sample.dates).to_numpy()
        residuals, deviations = lagged[:, :n].copy(), np.empty((len(lagged), n))
        regimes = regime_of(sample.dates, self.regimes["start"].tolist())
        for regime, date in enumerate(self.regime_dates):
            form, rows = self.point(date) or self.forms([date])[0], regimes == regime
            residuals[rows] -= lagged[rows, n:] @ np.hstack(form.lag_matrices.mean(axis=0)).T
            residuals[rows] -= terms[rows] @ form.term_coefficients.mean(axis=0).T
            deviations[rows] = np.sqrt(np.diag(form.covariance.mean(axis=0)))
        return residuals, deviations

    def forms_along(self, dates: Sequence[pd.Period], draws: np.ndarray | None) -> list[ReducedForm]:
        estimates, forms = self.estimates, list[ReducedForm]()
        source, chosen = (estimates.point, np.zeros(1, int)) if draws is None else (estimates.posterior, draws)
        assert source is not None
        regimes = self.drawn_regimes(dates)[chosen].T
        for t, own in enumerate(regimes):
            forms.append(forms[-1] if t and (own == regimes[t - 1]).all() else reduced_form(source, own, chosen))
        return forms

    def _regimes_at(self, date: pd.Period) -> np.ndarray:
        return self.drawn_regimes([date])[:, 0]


def reduced_form(posterior: xr.Dataset, regimes: np.ndarray, draws: np.ndarray | None = None) -> ReducedForm:
    """The reduced form of those `draws`, by default the first, each in its own regime."""
    names = [name for name in ("lag_matrices", "term_coefficients", "covariance", "impact") if name in posterior]
    if draws is None and len(regimes) and (regimes == regimes[0]).all():  # which often needs no copy
        return ReducedForm(
            *(np.ascontiguousarray(posterior[name].to_numpy()[: len(regimes), regimes[0]]) for name in names)
        )
    chosen = np.arange(len(regimes)) if draws is None else draws
    return ReducedForm(*(posterior[name].to_numpy()[chosen, regimes] for name in names))


def each_form(levels: xr.Dataset) -> list[ReducedForm]:
    """A reduced form for each place on the axis `regime`, which `Design.to_levels` lets stand for dates."""
    return [reduced_form(levels, np.full(levels.sizes["draw"], i)) for i in range(levels.sizes["regime"])]
