"""The historical decomposition of a structural VAR, its shocks over time, and counterfactuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from ...data.periods import Date, to_period
from ...errors import BrmacroError, require_known
from ...estimation.batches import batches
from ...estimation.dynamics.outlook import shocks_behind
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.impulse_responses import UNIDENTIFIED
from ...estimation.results.paths import Counterfactual, HistoricalDecomposition, Paths, with_past
from ...estimation.results.result import sum_and_count, with_units
from ...estimation.runtime.settings import DateText, Settings, Texts
from ..core.posterior import Posterior
from ..core.sample import Sample
from ..core.specification import term_values
from .structural_posterior import StructuralPosterior

MOST_DRAWS, MOST_DRIFTING_DRAWS = 500, 200
_NUMBERS, _NUMBERS_AT_ONCE = 3e7, 3_000_000
_FEWEST_DRAWS = 10


class Without(Settings):
    """A counterfactual: the shocks `without` are zero from `start` to `end`, by default throughout."""

    without: Annotated[Texts, Field(min_length=1)]
    start: DateText | None = None
    end: DateText | None = None


def counterfactual_dates(choice: Without, sample: Sample, shocks: Sequence[str]) -> np.ndarray:
    """Which dates of the sample's span have their shocks set to zero."""
    require_known("shock", choice.without, shocks, "the counterfactual")
    span = sample.span
    first = span[0] if choice.start is None else to_period(choice.start, span, "start", edge="start")
    last = span[-1] if choice.end is None else to_period(choice.end, span, "end", edge="end")
    if not (within := (span >= first) & (span <= last)).any():
        raise BrmacroError(f"The counterfactual has no date from {span[0]} to {span[-1]}. Change its start or end.")
    return within


@dataclass(frozen=True, eq=False)
class Record:
    """Draws, or the point estimate, over consecutive dates."""

    trajectory: Trajectory
    residuals: np.ndarray  # (draws, dates, n); NaN for a draw with no identification
    impacts: np.ndarray  # (draws, dates, n, n)
    shocks: np.ndarray  # (draws, dates, n)

    @classmethod
    def of(cls, trajectory: Trajectory, residuals: np.ndarray, impacts: np.ndarray) -> Record:
        return cls(trajectory, residuals, impacts, shocks_behind(residuals, impacts))

    def take(self, draws: slice) -> Record:
        return Record(self.trajectory.take(draws), self.residuals[draws], self.impacts[draws], self.shocks[draws])

    def pushes(self, count: int) -> np.ndarray:
        """What each of the first shocks adds to each date's residuals: (draws, dates, n, count)."""
        return self.impacts[..., :count] * self.shocks[:, :, None, :count]


@dataclass(frozen=True, eq=False)
class HistoricalPaths:
    """The structural shocks and the parameters at every date, for a subset of the draws."""

    posterior: Posterior
    names: list[str]
    terms: pd.DataFrame
    drawn: Record
    point: Record | None

    @staticmethod
    def first_date(start: Date | None, sample: Sample) -> pd.Period:
        span = sample.span
        first = span[0] if start is None else to_period(start, span, "history's start", edge="start")
        if first > span[-1]:
            raise BrmacroError(f"The history cannot start in {first}: the sample ends in {span[-1]}. Start earlier.")
        return span[span >= first][0]

    @classmethod
    def of(cls, structural: StructuralPosterior, first: pd.Period) -> HistoricalPaths:
        posterior = structural.posterior
        sample = posterior.sample
        lags = posterior.model.lags
        dates = posterior.sample.span[posterior.sample.span >= first]
        terms = term_values(posterior.model, sample.interpolated(), dates)
        in_regimes, regimes = structural.in_regimes(), posterior.drawn_regimes(dates)
        draws = _chosen(structural, regimes)

        def record(draws: np.ndarray | None, impacts: Callable[[list], np.ndarray]) -> Record:
            forms = posterior.forms_along(dates, draws)
            levels = posterior.completed_levels(
                sample.levels.index[-len(dates) - lags :], slice(1) if draws is None else draws
            )
            residuals = [
                form.residuals(levels[:, t : t + lags + 1], terms.to_numpy()[t]) for t, form in enumerate(forms)
            ]
            trajectory = Trajectory(forms, levels[:, :lags], terms.to_numpy())
            return Record.of(trajectory, np.stack(residuals, 1), impacts(forms))

        def drawn(forms: list) -> np.ndarray:
            if posterior.structure.drifts:
                return structural.along(forms[::-1], draws)[:, ::-1]
            if len(in_regimes) == 1:
                impact = in_regimes[0].shocks.impact[draws, None]
                return np.broadcast_to(impact, (len(draws), len(dates), *impact.shape[2:]))
            return np.array([one.shocks.impact for one in in_regimes])[regimes[draws], draws[:, None]]

        point = None
        if (points := [one.shocks.point_impact for one in in_regimes])[0] is not None:
            point = record(None, lambda _: np.array(points)[regimes[:1], 0])
        return cls(posterior, structural.names, terms, record(draws, drawn), point)

    def shock_paths(self) -> Paths:
        shocks = self._labelled(lambda record: record.shocks[..., : len(self.names)], self._is_whole, shock=self.names)
        return Paths(*shocks, self._frequency)

    def history(self) -> HistoricalDecomposition:
        groups = self.terms.columns.get_level_values("group")
        of_terms = [(name, self.terms.columns == (group, name)) for group, name in self.terms if group == "exogenous"]
        if self.posterior.model.seasonal:
            of_terms.append(("seasonal", groups == "seasonal"))
        of_terms += [("initial", groups.isin(["constant", "trend"]))]
        is_partial, has_gaps = len(self.names) < len(self.posterior.variables), not self._is_whole.all()
        others = [name for name, is_there in ((UNIDENTIFIED, is_partial), ("gaps", has_gaps)) if is_there]
        sources = [*self.names, *others, *(name for name, _ in of_terms)]
        for i in range(len(sources)):
            while sources[i] in sources[:i]:
                sources[i] += "_"

        def parts(record: Record) -> np.ndarray:
            is_whole, residuals = self._is_whole[:, None, None], record.residuals[..., None]
            pushes = [named := record.pushes(len(self.names))]
            if is_partial:
                pushes.append(residuals - named.sum(-1, keepdims=True))
            if has_gaps:
                pushes = [*(own * is_whole for own in pushes), residuals * ~is_whole]
            return record.trajectory.parts(pushes, np.array([has for _, has in of_terms]))

        draws, point = self._labelled(parts, None, variable=self.posterior.variables, source=sources)
        for values in (draws, point):
            if values is not None:
                values.to_numpy()[..., self._actual.isna().to_numpy(), :] = np.nan
        return with_units(HistoricalDecomposition(draws, point, self._frequency), self.posterior.sample.units)

    def central_history(self) -> xr.DataArray:
        """The estimate of `history`. Its mean is taken over a few draws at a time, to bound the memory."""
        if self.point is not None:
            return replace(self, drawn=self.point, point=None).history().draws.isel(draw=0)
        count, size = len(self.drawn.residuals), _NUMBERS_AT_ONCE // self.drawn.impacts[0].size
        parts = (replace(self, drawn=self.drawn.take(draws)) for draws in batches(count, size))
        sums, counts = zip(*(sum_and_count(part.history().draws) for part in parts))
        total = sum(counts[1:], counts[0])
        return sum(sums[1:], sums[0]) / total.where(total > 0)

    def counterfactual(self, choice: Without) -> Counterfactual:
        is_removed = (counterfactual_dates(choice, self.posterior.sample, self.names) & self._is_whole)[:, None]

        def paths(record: Record) -> np.ndarray:
            removed = record.pushes(len(self.names))[..., np.isin(self.names, choice.without)].sum(axis=-1)
            return record.trajectory.run(record.residuals - removed * is_removed)

        labelled, sample = self._labelled(paths, None, variable=self.posterior.variables), self.posterior.sample
        return with_past(Counterfactual(*labelled, self._frequency, self._actual), sample.past, sample.units)

    @property
    def _frequency(self) -> str:
        return str(self.terms.index.freqstr)

    @property
    def _actual(self) -> pd.DataFrame:
        return self.posterior.sample.levels.loc[self.terms.index]

    @cached_property
    def _is_whole(self) -> np.ndarray:
        """Whether a date has a residual: all that its row needs is known, or was drawn."""
        sample, dates = self.posterior.sample, self.terms.index
        is_known = (sample.levels.notna() | sample.gaps).all(axis=1).rolling(self.posterior.model.lags + 1).min().eq(1)
        return (is_known[dates] & term_values(self.posterior.model, sample, dates).notna().all(axis=1)).to_numpy()

    def _labelled(
        self, compute: Callable[[Record], np.ndarray], kept: np.ndarray | None, **axes: Any
    ) -> tuple[xr.DataArray, xr.DataArray | None]:
        def label(record: Record) -> xr.DataArray:
            coordinates = {"date": self.terms.index.astype(str).tolist(), **axes}
            values = xr.DataArray(compute(record), coordinates, ["draw", *coordinates])
            return values if kept is None else values.isel(date=kept)

        return label(self.drawn), None if self.point is None else label(self.point).isel(draw=0)


def _chosen(structural: StructuralPosterior, regimes: np.ndarray) -> np.ndarray:
    """Draws that are identified in every regime that they pass through, in proportion to their weights."""
    posterior, weights = structural.posterior, np.ones(len(regimes))
    for number, found in enumerate(structural.in_regimes()):
        own = np.isfinite(found.shocks.impact).all(axis=(1, 2)) * (1.0 if found.weights is None else found.weights)
        weights *= np.where((regimes == number).any(axis=1), own / own.mean(), 1.0)
    n, is_moving = len(posterior.variables), posterior.structure.drifts or posterior.break_dates is not None
    most = max(int(_NUMBERS / (regimes.shape[1] * n * (n + 4) * (posterior.model.lags if is_moving else 1))), 50)
    if posterior.structure.drifts:  # a path is drawn only after all those before it
        weights = weights[: min(most, MOST_DRIFTING_DRAWS)]
    if np.count_nonzero(weights) < min(_FEWEST_DRAWS, len(weights) // 2):
        raise BrmacroError("Almost no draw is identified at every date, so there is no history. Ask for more draws.")
    is_even = np.ptp(weights[weights > 0]) == 0
    return (np.flatnonzero(weights) if is_even else np.asarray(structural.weighed(weights)))[: min(most, MOST_DRAWS)]
