"""A scheme applied to a fit: at dates, in regimes, and along parameters that drift."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.runtime.limits import require_memory
from ...estimation.sampling.randomness import stream
from ..core.sample import Sample, foreign_first
from ..core.terms import term_values
from .scheme import Past, Scheme, Situation
from .shocks import Shocks, resample

if TYPE_CHECKING:
    from ..fit import Fit

_NUMBERS_AT_ONCE = 2e7


class Identified(NamedTuple):
    form: ReducedForm
    point: ReducedForm | None
    shocks: Shocks


@dataclass(frozen=True, eq=False)
class Identifier:
    fit: Fit
    scheme: Scheme
    draws: int | None = None
    """How many of the first to use."""
    _found: dict[Hashable, Identified] = field(default_factory=dict)
    _pasts: dict[Hashable, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_scheme(self.scheme, self.fit._sample, self.fit.model._foreign)

    @property
    def names(self) -> list[str]:
        return self.scheme._names(self._variables)

    def at(self, dates: Sequence[pd.Period]) -> list[Identified]:
        """Each shock belongs to the form's draw in the same place, and may have a weight."""
        parameters = self.fit._parameters
        size = self.fit.posterior["lag_matrices"][: self.draws].size
        require_memory(4.0 * len(dates) * size, f"{len(dates)} dates", "Ask for fewer.")
        new = {key: date for date in dates if (key := parameters.key(date)) not in self._found}
        for (key, date), form in zip(new.items(), parameters.forms(list(new.values()), self.draws) if new else []):
            self._found[key] = self._identify(form, date, parameters.regimes([date])[:, 0], key)
        return [self._found[parameters.key(date)] for date in dates]

    def in_regimes(self) -> list[Identified]:
        """Each draw's first regime, its second and so on, whatever their dates."""
        parameters = self.fit._parameters
        if self.fit.break_dates is None:
            return self.at(parameters.regime_dates)
        dates, count = parameters.regime_dates, self.fit.posterior.sizes["draw"]
        for number, form in enumerate(parameters.regime_forms(self.draws)):
            if number not in self._found:
                self._found[number] = self._identify(
                    form, dates[min(number, len(dates) - 1)], np.full(count, number), number
                )
        return [self._found[number] for number in range(self.fit.posterior.sizes["regime"])]

    def weighed(self, weights: np.ndarray | None) -> np.ndarray | slice:
        return resample(weights, stream(self.fit.seed, "resampling"))

    def along(self, forms: Sequence[ReducedForm], draws: np.ndarray | slice) -> np.ndarray:
        """Impacts (draws, forms, n, n) for `forms` of those `draws` that lead away from the sample's end.

        Where a draw has no solution, it keeps its last rotation.
        """
        (last,), order = self.at([self.fit._sample.end]), self._order
        impact = last.shocks.impact[draws][:, order]
        root, impacts = np.linalg.cholesky(last.form.take(draws).reordered(order).covariance), []
        situation = self._situation(last.form, None, np.zeros(len(last.shocks.impact), int), "along", 0, draws)
        for form in forms:
            situation = replace(situation, form=form.reordered(order))
            held = situation.root @ np.linalg.inv(root) @ impact
            followed = self.scheme._follow(situation, held)
            impact, root = np.where(np.isnan(followed + held), held, followed), situation.root
            impacts.append(impact[:, np.argsort(order)])
        return np.stack(impacts, axis=1)

    @cached_property
    def _variables(self) -> list[str]:
        return foreign_first(self.fit.variables, self.fit.model._foreign)

    @cached_property
    def _order(self) -> np.ndarray:
        return pd.Index(self.fit.variables).get_indexer(self._variables)

    def _identify(self, form: ReducedForm, date: pd.Period, regimes: np.ndarray, key: Hashable) -> Identified:
        point, back = self.fit._parameters.point(date), np.argsort(self._order)
        n_obs = self.fit.regimes["n_obs"].iloc[self.fit._regime_at(date)]
        try:
            shocks = self.scheme._apply(self._situation(form, point, regimes, key, n_obs))
        except BrmacroError as error:
            raise error if self.fit.model._is_constant else BrmacroError(f"At {date}: {error}") from None
        point_impact = None if shocks.point_impact is None else shocks.point_impact[:, back]
        return Identified(form, point, replace(shocks, impact=shocks.impact[:, back], point_impact=point_impact))

    def _situation(
        self,
        form: ReducedForm,
        point: ReducedForm | None,
        regimes: np.ndarray,
        key: Hashable,
        n_obs: int,
        draws: np.ndarray | slice = slice(None),
    ) -> Situation:
        return Situation(
            form.reordered(self._order),
            point and point.reordered(self._order),
            self._variables,
            len(set(self.fit.model._foreign)),
            n_obs,
            self.fit.dates,
            partial(self._past, regimes=regimes[: self.draws], draws=draws),
            stream(self.fit.seed, "identification", zlib.crc32(repr(key).encode())),
        )

    def _past(
        self, dates: pd.PeriodIndex, weights: np.ndarray, is_point: bool, regimes: np.ndarray, draws: np.ndarray | slice
    ) -> Past:
        key = dates.asi8.tobytes(), weights.tobytes(), is_point
        if key not in self._pasts:
            self._pasts[key] = self._whiten(dates, weights, is_point)
        counts = self.fit._parameters.regimes(dates)[: self.draws] == regimes[:, None]
        chosen = slice(1) if is_point else draws
        return Past(*(values[chosen] for values in (*self._pasts[key], counts)))

    def _whiten(self, dates: pd.PeriodIndex, weights: np.ndarray, is_point: bool) -> tuple[np.ndarray, np.ndarray]:
        fit, parameters, order = self.fit, self.fit._parameters, self._order
        draws = np.arange(fit.posterior.sizes["draw"])[: 1 if is_point else self.draws]
        levels, rows = fit._completed_levels(fit._sample.levels.index, draws), fit._sample.places(dates)
        terms = term_values(fit.model, fit._sample, dates).to_numpy()
        whitened, effects = np.empty((2, len(draws), len(dates), len(order)))
        size = len(dates) * len(draws) * fit.posterior["lag_matrices"][0, 0].size * (not fit.model._is_constant)
        for part in np.array_split(np.arange(len(dates)), min(1 + int(size / _NUMBERS_AT_ONCE), len(dates))):
            last = None
            for t, form in zip(part, parameters.course(dates[part], None if is_point else draws)):
                if form is not last:
                    root, last = np.linalg.cholesky(form.reordered(order).covariance), form
                    inverse = np.linalg.inv(root)
                residuals = form.residuals(levels[:, rows[t] - fit.model.lags : rows[t] + 1], terms[t])
                whitened[:, t], effects[:, t] = (inverse @ residuals[:, order, None])[..., 0], weights[t] @ root
        return whitened, effects


def check_scheme(scheme: Scheme, sample: Sample, foreign: Sequence[str]) -> None:
    if not isinstance(scheme, Scheme):
        raise BrmacroError(f"{scheme!r} is not an identification scheme. Give one like Recursive() or Signs(...).")
    ordered = foreign_first(sample.variables, foreign)
    scheme._check(replace(sample, levels=sample.levels[ordered]), ordered[: len(set(foreign))])
