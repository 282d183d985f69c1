"""A scheme applied to a fit: at dates, in regimes, and along parameters that drift."""

from __future__ import annotations

import zlib
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.runtime.limits import require_memory
from ...estimation.sampling.randomness import stream
from ..core.posterior import Posterior
from ..core.sample import Sample, foreign_first
from ..core.specification import Structure, term_values
from .scheme import Past, Scheme, Situation, identifier_of
from .shocks import Doubts, Shocks, resample

_NUMBERS_AT_ONCE = 2e7


class Identified(NamedTuple):
    """The reduced form and the structural shocks at one date."""

    form: ReducedForm
    point: ReducedForm | None
    shocks: Shocks
    doubts: Doubts
    weights: np.ndarray | None


@dataclass(frozen=True, eq=False)
class StructuralPosterior:
    """A posterior with an identification scheme. It identifies each distinct date once."""

    posterior: Posterior
    scheme: Scheme
    draws: int | None = None
    """How many of the first to use."""
    _found: dict[Hashable, Identified] = field(default_factory=dict)
    _pasts: dict[Hashable, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_scheme(self.scheme, self.posterior.sample, self.posterior.structure)

    @property
    def names(self) -> list[str]:
        return identifier_of(self.scheme).shock_names(self._variables)

    def at(self, dates: Sequence[pd.Period]) -> list[Identified]:
        """Identify the shocks at `dates`.

        Each shock belongs to the form's draw in the same place, and may have a weight.
        """
        posterior = self.posterior
        size = self.posterior.draws["lag_matrices"][: self.draws].size
        require_memory(4.0 * len(dates) * size, f"{len(dates)} dates", "Ask for fewer.")
        new = {key: date for date in dates if (key := posterior.key(date)) not in self._found}
        for (key, date), form in zip(
            new.items(), posterior.forms_to_identify(list(new.values()), self.draws) if new else []
        ):
            self._found[key] = self._identify(form, date, posterior.drawn_regimes([date])[:, 0], key)
        return [self._found[posterior.key(date)] for date in dates]

    def in_regimes(self) -> list[Identified]:
        """Identify each draw's first regime, its second and so on, whatever their dates."""
        posterior = self.posterior
        if self.posterior.break_dates is None:
            return self.at(posterior.regime_dates)
        dates, count = posterior.regime_dates, self.posterior.draws.sizes["draw"]
        for number, form in enumerate(posterior.regime_forms(self.draws)):
            if number not in self._found:
                date = dates[min(number, len(dates) - 1)]
                self._found[number] = self._identify(form, date, np.full(count, number), number)
        return [self._found[number] for number in range(self.posterior.draws.sizes["regime"])]

    def weighed(self, weights: np.ndarray | None) -> np.ndarray | slice:
        return resample(weights, stream(self.posterior.seed, "resampling"))

    def along(self, forms: Sequence[ReducedForm], draws: np.ndarray | slice) -> np.ndarray:
        """Impacts (draws, forms, n, n) for `forms` of those `draws` that lead away from the sample's end.

        Where a draw has no solution, it keeps its last rotation.
        """
        (last,), order = self.at([self.posterior.sample.end]), self._order
        impact = last.shocks.impact[draws][:, order]
        root, impacts = np.linalg.cholesky(last.form.take(draws).reordered(order).covariance), []
        situation = self._situation(last.form, None, np.zeros(len(last.shocks.impact), int), "along", 0, draws)
        for form in forms:
            situation = replace(situation, form=form.reordered(order))
            held = situation.root @ np.linalg.inv(root) @ impact
            followed = identifier_of(self.scheme).follow(situation, held)
            impact, root = np.where(np.isnan(followed + held), held, followed), situation.root
            impacts.append(impact[:, np.argsort(order)])
        return np.stack(impacts, axis=1)

    @cached_property
    def _variables(self) -> list[str]:
        return foreign_first(self.posterior.variables, self.posterior.structure.foreign)

    @cached_property
    def _order(self) -> np.ndarray:
        return pd.Index(self.posterior.variables).get_indexer(self._variables)

    def _identify(self, form: ReducedForm, date: pd.Period, regimes: np.ndarray, key: Hashable) -> Identified:
        point, back = self.posterior.point(date), np.argsort(self._order)
        n_obs = self.posterior.regimes["n_obs"].iloc[self.posterior.regime_at(date)]
        try:
            situation = self._situation(form, point, regimes, key, n_obs)
            shocks, doubts, weights = identifier_of(self.scheme).identify(situation)
        except BrmacroError as error:
            raise error if self.posterior.structure.is_constant else BrmacroError(f"At {date}: {error}") from None
        point_impact = None if shocks.point_impact is None else shocks.point_impact[:, back]
        in_users_order = replace(shocks, impact=shocks.impact[:, back], point_impact=point_impact)
        return Identified(form, point, in_users_order, doubts, weights)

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
            len(set(self.posterior.structure.foreign)),
            n_obs,
            self.posterior.sample.dates,
            partial(self._past, regimes=regimes[: self.draws], draws=draws),
            stream(self.posterior.seed, "identification", zlib.crc32(repr(key).encode())),
            self.posterior.seed,
            self.posterior.structure.depends,
        )

    def _past(
        self, dates: pd.PeriodIndex, weights: np.ndarray, is_point: bool, regimes: np.ndarray, draws: np.ndarray | slice
    ) -> Past:
        key = dates.asi8.tobytes(), weights.tobytes(), is_point
        if key not in self._pasts:
            self._pasts[key] = self._whiten(dates, weights, is_point)
        (whitened, effects, residuals), drawn = self._pasts[key], self.posterior.drawn_regimes(dates)[: self.draws]
        chosen = slice(1) if is_point else draws
        return Past(*(values[chosen] for values in (whitened, effects, drawn == regimes[:, None], residuals, drawn)))

    def _whiten(self, dates: pd.PeriodIndex, weights: np.ndarray, is_point: bool) -> np.ndarray:
        """The whitened residuals, their effects and the residuals themselves, as `Past` describes them."""
        posterior, order = self.posterior, self._order
        draws = np.arange(posterior.draws.sizes["draw"])[: 1 if is_point else self.draws]
        levels, rows = posterior.completed_levels(posterior.sample.levels.index, draws), posterior.sample.places(dates)
        terms = term_values(posterior.model, posterior.sample, dates).to_numpy()
        whitened, effects, residuals = found = np.empty((3, len(draws), len(dates), len(order)))
        size = len(dates) * len(draws) * posterior.draws["lag_matrices"][0, 0].size
        if posterior.structure.is_constant:
            size = 0
        for part in np.array_split(np.arange(len(dates)), min(1 + int(size / _NUMBERS_AT_ONCE), len(dates))):
            last = None
            for t, form in zip(part, posterior.forms_along(dates[part], None if is_point else draws)):
                if form is not last:
                    root, last = np.linalg.cholesky(form.reordered(order).covariance), form
                    inverse = np.linalg.inv(root)
                window = levels[:, rows[t] - posterior.model.lags : rows[t] + 1]
                residuals[:, t] = form.residuals(window, terms[t])[:, order]
                whitened[:, t], effects[:, t] = (inverse @ residuals[:, t, :, None])[..., 0], weights[t] @ root
        return found


def check_scheme(scheme: Scheme, sample: Sample, structure: Structure) -> None:
    """Refuse, before any fitting, a scheme that cannot identify the sample's variables."""
    ordered = foreign_first(sample.variables, structure.foreign)
    sample, foreign = replace(sample, levels=sample.levels[ordered]), ordered[: len(set(structure.foreign))]
    identifier_of(scheme).check(sample, foreign)
    identifier_of(scheme).check_model(structure, sample, foreign)
