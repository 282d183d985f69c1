"""Unconditional and conditional forecasts of a fitted VAR."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from ...data.panel import as_panel
from ...data.periods import date_ranges
from ...errors import BrmacroError, Notice, quoted
from ...estimation.dynamics.conditions import Condition
from ...estimation.dynamics.outlook import Outlook, largest_shock, require_met, shocks_behind
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.evaluation import Predictive
from ...estimation.results.paths import ConditionalForecast, Forecast, Paths, with_past
from ...estimation.runtime.limits import require_finite_paths, require_horizon, require_memory
from ...estimation.sampling.randomness import stream
from ...translation import translated
from ..core.posterior import Posterior
from ..core.specification import term_values
from ..identification.structural_posterior import StructuralPosterior
from .scenario import Scenario, conditions_of, known_values, with_decimal_commas

_MANY_UNMET = 0.02


@dataclass(frozen=True, eq=False)
class Forecaster:
    """One set of future parameters and chance shocks, which a baseline and its scenarios share."""

    posterior: Posterior
    drawn: Outlook
    point: Outlook | None

    @classmethod
    def of(cls, posterior: Posterior, horizon: int, exogenous: pd.DataFrame | None = None) -> Forecaster:
        posterior.structure.require_dynamics()
        n = len(posterior.variables)
        size = n * (n * posterior.model.lags if posterior.structure.future_varies else 1)
        require_horizon(horizon, posterior.draws.sizes["draw"], size, least=1)
        terms = future_terms(posterior, horizon, exogenous)
        if missing := missing_values(terms):
            raise BrmacroError(
                f"The forecast needs future values of exogenous series ({missing}). "
                "Add them to the data, or pass them as `exogenous`."
            )
        history = posterior.completed_levels(posterior.sample.levels.index[-posterior.model.lags :])
        end = posterior.sample.end
        forms = posterior.future(horizon, stream(posterior.seed, "future parameters"))
        drawn = chance_outlook(Trajectory(forms, history, terms.to_numpy()), stream(posterior.seed, "forecast"))
        if (form := posterior.point(end)) is None:
            return cls(posterior, drawn, None)
        trajectory = Trajectory([form], history, terms.to_numpy())
        return cls(posterior, drawn, Outlook(trajectory, trajectory.roots, np.zeros(trajectory.shape)))

    def baseline(self) -> Forecast:
        drawn = self._given_the_edge(self.drawn).paths
        point = None if self.point is None else self._given_the_edge(self.point).paths
        sample = self.posterior.sample
        forecast = Forecast(*self._labelled(drawn, point, "variable"), self._frequency, sample.levels)
        return with_past(forecast, sample.past, sample.units)

    def under(
        self, scenario: Scenario, structural: StructuralPosterior, derived: Mapping[str, str] | None = None
    ) -> ConditionalForecast:
        draws, steps, n = self.drawn.trajectory.shape
        conditions = conditions_of(scenario, self.posterior.sample, steps, derived)
        what = f"{draws:,} draws under {len(conditions)} conditions"
        require_memory(6.0 * draws * steps * n * (len(conditions) + len(self._known)), what, "Ask for fewer draws.")
        ((_, _, shocks, _, weights),), names = structural.at([self.posterior.sample.end]), structural.names
        chosen, forms = structural.weighed(weights), self.drawn.trajectory.forms
        varies = self.posterior.structure.future_varies
        impacts = structural.along(forms, slice(None)) if varies else shocks.impact[:, None]
        usable = np.isin([*names, *[""] * (n - len(names))], scenario.shocks or []) | (scenario.shocks is None)
        # The identification's weights bear on the paths only if the identification does.
        is_policy = not usable.all()
        of_paths, of_shocks = (chosen, slice(None)) if is_policy else (slice(None), chosen)
        drawn = self.drawn.take(of_paths)
        paths, needed, p_value = self._meet(drawn, impacts[of_paths], usable, scenario, conditions)
        needed = needed[of_shocks][..., : len(names)]
        require_met(paths)
        point = point_needed = None
        if self.point and shocks.point_impact is not None and all(condition.is_exact for condition in conditions):
            point, point_needed, _ = self._meet(self.point, shocks.point_impact[:, None], usable, scenario, conditions)
            point_needed = point_needed[..., : len(names)]
        forecast = ConditionalForecast(
            *self._labelled(paths, point, "variable"),
            self._frequency,
            self.posterior.sample.levels,
            baseline=replace(self, drawn=drawn).baseline(),
            needed_shocks=Paths(*self._labelled(needed, point_needed, "shock", names), self._frequency),
            p_value=p_value,
            largest_shock=largest_shock(needed, is_policy),
        )
        return with_past(forecast, self.posterior.sample.past, self.posterior.sample.units)

    @property
    def _frequency(self) -> str:
        return str(self.posterior.sample.dates.freqstr)

    @property
    def _known(self) -> list[Condition]:
        return known_values(self.posterior.sample, self.drawn.trajectory.shape[1])

    def _given_the_edge(self, outlook: Outlook) -> Outlook:
        return outlook.given(self._known, stream(self.posterior.seed, "edge"))[0]

    def _meet(
        self,
        outlook: Outlook,
        impacts: np.ndarray,
        usable: np.ndarray,
        scenario: Scenario,
        conditions: Sequence[Condition],
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """The paths, the shocks that they need, and their p-value."""
        rng = stream(self.posterior.seed, "scenario")
        if usable.all():
            # No identification enters the paths, so none can change them or cost a draw.
            known = [value for value in self._known if not _is_overridden(value, conditions)]
            met, needed, p_value = outlook.given([*known, *conditions], rng, known=len(known))
            return met.paths, shocks_behind(outlook.residuals(needed), impacts), p_value

        steps = np.arange(outlook.trajectory.shape[1])
        first_set = min(condition.weights.any(axis=1).argmax() for condition in conditions)
        first_unknown = max((value.weights.any(axis=1).argmax() + 1 for value in self._known), default=0)
        shocks = scenario.shocks or ()
        allowed = (steps[:, None] >= min(first_set, first_unknown)) & usable
        calm = self._given_the_edge(replace(outlook, shocks=np.zeros_like(outlook.shocks)))
        structural, who = self._given_the_edge(outlook).in_terms_of(impacts), f"shocks to {quoted(shocks)}"
        met, needed, p_value = structural.given(conditions, rng, allowed, who, calm=calm)
        return met.paths, needed, p_value

    def _labelled(
        self, draws: np.ndarray, point: np.ndarray | None, axis: str, labels: list[str] | None = None
    ) -> tuple[xr.DataArray, xr.DataArray | None]:
        dates = self.posterior.sample.future(draws.shape[1])
        axes = [("date", dates.astype(str).tolist()), (axis, labels or self.posterior.variables)]
        labelled = xr.DataArray(draws, dict(axes), ["draw", "date", axis])
        return labelled, None if point is None else xr.DataArray(point[0], axes)


def scenario_notices(result: ConditionalForecast, scenario: Scenario, edge: pd.DataFrame) -> Iterator[Notice]:
    if result.plausibility == "implausible":
        for name, meant in with_decimal_commas(scenario):
            yield translated("scenario.decimal_commas", name=name, meant=meant)
        size, p_value = result.largest_shock, "<0.001" if result.p_value < 0.001 else f"{result.p_value:.3f}"
        yield translated("scenario.implausible", size=size, p_value=p_value)
    if result.unmet_share >= _MANY_UNMET:
        yield translated("scenario.unmet", share=result.unmet_share)
    known = edge.reindex(index=result.dates, columns=result.draws["variable"].to_numpy()).astype(float)
    moved = known.notna() & ~(np.isclose(result.summary["q05"], known) & np.isclose(result.summary["q95"], known))
    if moved.any(axis=None):
        names, dates = quoted(moved.columns[moved.any()]), date_ranges(moved.index[moved.any(axis=1)])
        yield translated("scenario.departs_from_data", names=names, dates=dates, first=result.dates[0])


def _is_overridden(value: Condition, conditions: Sequence[Condition]) -> bool:
    """Whether a condition sets the same variable alone, and ends at the same date."""
    ((step, column),) = np.argwhere(value.weights)
    for condition in (own for own in conditions if not own.error):
        steps, columns = np.nonzero(condition.weights)
        if (columns == column).all() and steps.max() == step:
            return True
    return False


def chance_outlook(trajectory: Trajectory, rng: np.random.Generator) -> Outlook:
    draws, steps, n = trajectory.shape
    # Steps come first, so that a longer forecast extends a shorter one.
    outlook = Outlook(trajectory, trajectory.roots, rng.standard_normal((steps, draws, n)).swapaxes(0, 1))
    require_finite_paths(outlook.paths)
    return outlook


def predictive(posterior: Posterior, horizon: int) -> Predictive:
    """The predictive density of the forecast, given any ragged edge, for scoring."""
    forecaster, known = Forecaster.of(posterior, horizon), known_values(posterior.sample, horizon)
    point = None if forecaster.point is None else forecaster.point.moments_given(known)[0][0]
    return predict(forecaster.drawn, point, known, stream(posterior.seed, "edge"))


def predict(
    outlook: Outlook, point: np.ndarray | None, known: Sequence[Condition], rng: np.random.Generator
) -> Predictive:
    paths = outlook.given(known, rng)[0].paths
    return Predictive(*outlook.moments_given(known), paths, np.median(paths, axis=0) if point is None else point)


def future_terms(posterior: Posterior, horizon: int, exogenous: pd.DataFrame | None = None) -> pd.DataFrame:
    """The deterministic and exogenous terms over the horizon. NaN where an exogenous series is not known."""
    dates = posterior.sample.future(horizon)
    terms = term_values(posterior.model, posterior.sample, dates)
    if exogenous is not None:
        given = as_panel(exogenous)
        for name in given:
            if name not in posterior.model.exogenous:
                raise BrmacroError(
                    f"'{name}' is not among the model's exogenous series, {list(posterior.model.exogenous)}."
                )
            terms["exogenous", name] = given[name].reindex(dates).fillna(terms["exogenous", name])
    return terms


def missing_values(terms: pd.DataFrame) -> str:
    """The series and dates that `terms` lack, or nothing."""
    lacking = np.flatnonzero(terms.isna().any())
    return "; ".join(f"'{terms.columns[j][1]}': {date_ranges(terms.index[terms.iloc[:, j].isna()])}" for j in lacking)
