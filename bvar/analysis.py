"""Everything that a report shows of a comparison, computed once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise

import pandas as pd
import xarray as xr

from ..data.errors import BrmacroError, Notice, quoted, unknown
from ..data.periods import UNKNOWN, Date
from ..estimation.evaluation import RANDOM_WALK, Evaluation
from ..estimation.limits import require_horizon
from ..estimation.parallel import Workers, parallel_map
from ..estimation.results import derived_weights
from .comparison import Comparison
from .diagnostics import LagAdvice, lag_advice, ordinary_residuals, residual_tests
from .fit import Fit, dates_within
from .forecast import future_terms, missing_values
from .identification import Recursive, Scheme, Shocks
from .intervention.level_test import has_price_level_test, price_level_test
from .intervention.model import InterventionVAR
from .notices import date_notices, identification_notices, residual_notices, stability_notices
from .over_time import Drift, Projection, project
from .sample import Sample
from .scenario import Scenario
from .sensitivity import sensitivity
from .structural import HORIZON, identify

_OF_THE_BREAK = ("breaks", "jumps", "jump_scale", "shortest_regime")


@dataclass(frozen=True)
class Request:
    scheme: Scheme = field(default_factory=Recursive)
    horizon: int = HORIZON
    derived: Mapping[str, str] = field(default_factory=dict)
    cumulative: Sequence[str] = ()
    """The responses that figures show cumulated."""
    dates: Sequence[Date] = ()
    sensitivity: bool | None = None
    """None for yes, unless a model searches for several dates, which takes long to repeat."""
    scenarios: Mapping[str, Scenario] = field(default_factory=dict)

    def check(self, sample: Sample, draws: int, regimes: int) -> None:
        """Raise now what `analyse` would raise after the fits."""
        variables = sample.variables
        self.scheme._check(variables)
        derived_weights(self.derived, variables)
        responses = [*variables, *self.derived]
        for name in self.cumulative:
            if name not in responses:
                raise unknown("variable", name, responses, "cumulative")
        for name, scenario in self.scenarios.items():
            if name == "baseline" or not isinstance(scenario, Scenario):
                raise BrmacroError(
                    f"'{name}' cannot be a scenario. Give a Scenario, under a name other than 'baseline'."
                )
            try:
                scenario._check(sample)
            except BrmacroError as error:
                raise BrmacroError(f"[scenarios.{name}]: {error}") from None
        dates = len(dates_within(self.dates, sample)) or regimes
        require_horizon(self.horizon, draws, dates * len(variables) * len(responses))


@dataclass(frozen=True, eq=False)
class ModelResults:
    """The summaries of a fit's results. Their draws are let go, to bound the memory."""

    fit: Fit
    shocks: Mapping[str, Shocks]
    responses: xr.Dataset
    cumulative: xr.Dataset
    shares: xr.Dataset
    differences: xr.Dataset | None
    """Each date's responses less those of the date before it, which is the coordinate `baseline`."""
    projections: Mapping[str, Projection]
    """The `baseline` and the scenarios; none if there is nothing to forecast."""
    drift: Drift | None
    residual_tests: pd.DataFrame
    price_level_test: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Analysis:
    comparison: Comparison
    request: Request
    models: Mapping[str, ModelResults]
    lag_advice: LagAdvice | None
    sensitivity: pd.DataFrame | None = None
    evaluation: Evaluation | None = None

    @property
    def main(self) -> str:
        """The model that the report leads with: the best one that changes, at breaks or at every date."""
        return (
            self._best(name for name, fit in self.comparison.fits.items() if not fit.model._is_constant)
            or self.comparison.best
        )

    @property
    def reference(self) -> str:
        """What forecasts out of sample are tested against."""
        return self.constant if self.constant and self.constant != self.main else RANDOM_WALK

    @cached_property
    def evaluation_tests(self) -> pd.DataFrame:
        return pd.DataFrame() if self.evaluation is None else self.evaluation.diebold_mariano(self.reference)

    @property
    def changing(self) -> str | None:
        """The best model with a break."""
        return self._best(name for name, fit in self.comparison.fits.items() if any(fit.model._changes()))

    @property
    def constant(self) -> str | None:
        """The best model with none."""
        return self._best(name for name, fit in self.comparison.fits.items() if fit.model._is_constant)

    def notices(self, name_the_models: bool = False) -> Iterator[Notice]:
        for fit in self.comparison.fits.values():
            yield from (n.about(", ".join(self.models)) if name_the_models else n for n in fit._sample.notices)
        said = [notice for fit in self.comparison.fits.values() for notice in fit.notices]
        for notice in dict.fromkeys(said):
            yield notice.about(", ".join(name for name, fit in self.comparison.fits.items() if notice in fit.notices))
        yield from (n.about(", ".join(self.models)) if name_the_models else n for n in self._notices_on_results())

    def _notices_on_results(self) -> Iterator[Notice]:
        yield from self._confounding()
        yield from date_notices(self.comparison[self.main], list(self.models[self.main].shocks), self._may_have_a_break)
        for name, projection in self.models[self.main].projections.items():
            yield from (notice.about(name) for notice in projection.notices)
        yield from identification_notices(
            {f"{name} {date}": shocks for name, model in self.models.items() for date, shocks in model.shocks.items()}
        )
        yield from stability_notices(
            {
                f"{name} {date}": share
                for name, fit in self.comparison.fits.items()
                for date, share in fit.stability["explosive_share"].items()
            }
        )
        best = self.models[self.comparison.best]
        model = best.fit.model
        could_have_outliers = isinstance(model, InterventionVAR) and not model.paper and UNKNOWN not in model.outliers
        yield from residual_notices(best.residual_tests, ordinary_residuals(best.fit), could_have_outliers)
        for fit in self.comparison.fits.values():
            if self.request.horizon and (missing := missing_values(future_terms(fit, self.request.horizon))):
                yield Notice(
                    f"Forecasts stop where the exogenous series do. Add these future values to the data: {missing}.",
                    f"As previsões param onde param as séries exógenas. Inclua estes valores futuros: {missing}.",
                )

    @property
    def _may_have_a_break(self) -> bool:
        return bool(self.comparison.break_evidence["log_bayes_factor"].get("any", 1.0) > 0)

    def _best(self, names: Iterable[str]) -> str | None:
        evidence = self.comparison.table["log_evidence"][list(names)].fillna(float("-inf"))
        return str(evidence.idxmax()) if len(evidence) else None

    def _confounding(self) -> Iterator[Notice]:
        if not (self.changing and self.constant):
            return
        one, other = (self.comparison[name].model.to_table() for name in (self.changing, self.constant))
        keys = [key for key in one | other if key not in _OF_THE_BREAK and one.get(key) != other.get(key)]
        if keys and self.comparison[self.constant].log_evidence is not None:
            yield Notice(
                f"'{self.changing}' and '{self.constant}' also differ in {', '.join(keys)}, so the evidence for "
                "the break is mixed with that for those choices.",
                f"'{self.changing}' e '{self.constant}' também diferem em {', '.join(keys)}, e a evidência da "
                "quebra se confunde com a dessas escolhas.",
            )


def analyse(
    comparison: Comparison, request: Request, evaluation: Evaluation | None = None, workers: Workers = None
) -> Analysis:
    fits = list(comparison.fits.values())
    if evaluation is not None:
        _require_same_models(comparison, evaluation)
    for fit in fits:
        request.check(fit._sample, fit.posterior.sizes["draw"], len(fit.regimes))
    results = parallel_map(partial(_results, request=request), fits, workers, "Responses and forecasts")
    is_wanted = request.sensitivity
    if is_wanted is None:
        is_wanted = all(getattr(fit.model, "breaks", ()).count(UNKNOWN) < 2 for fit in fits)
    return Analysis(
        comparison,
        request,
        dict(zip(comparison.fits, results)),
        lag_advice(comparison[comparison.best]),
        sensitivity(comparison, workers) if is_wanted and "any" in comparison.break_evidence.index else None,
        evaluation,
    )


def _require_same_models(comparison: Comparison, evaluation: Evaluation) -> None:
    models = evaluation.models if isinstance(evaluation, Evaluation) else {}
    if others := [name for name, fit in comparison.fits.items() if models.get(name) != fit.model]:
        raise BrmacroError(f"The evaluation lacks the models {quoted(others)}. Give what `evaluate` returns for them.")
    if set(evaluated := evaluation.forecasts["variable"].unique()) != set(comparison._sample.variables):
        raise BrmacroError(f"The evaluation is of {quoted(evaluated)}. Evaluate the variables that the models explain.")


def _results(fit: Fit, request: Request) -> ModelResults:
    structural = identify(fit, request.scheme, fit._report_dates(request.dates))
    responses = structural.responses(request.horizon).derive(request.derived)
    dates = list(structural.shocks)
    differences = None
    if len(dates) > 1:
        steps = [responses.difference(later, earlier).summary for earlier, later in pairwise(dates)]
        differences = xr.concat(steps, "date").assign_coords(baseline=("date", dates[:-1]))
    known_steps = int(future_terms(fit, request.horizon).notna().all(axis=1).cummin().sum()) if request.horizon else 0
    return ModelResults(
        fit,
        structural.shocks,
        responses.summary,
        responses.cumulative().summary,
        responses.variance_shares().summary,
        differences,
        project(fit, known_steps, request.scenarios, request.scheme) if known_steps or request.scenarios else {},
        Drift.of(fit, request.scheme, request.horizon, request.derived) if fit.model._drifts else None,
        residual_tests(fit),
        price_level_test(fit) if fit.hyperparameters is not None and has_price_level_test(fit) else None,
    )
