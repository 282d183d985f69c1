"""Everything that a report shows of a comparison, computed once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import pandas as pd
import xarray as xr

from ....bvar.comparison.bayes_factors import Comparison, compared_sample
from ....bvar.comparison.break_checks import BreakChecks, check_break
from ....bvar.comparison.refits import all_converged
from ....bvar.comparison.sensitivity import sensitivity
from ....bvar.core.estimator import structure_of
from ....bvar.core.parameter_paths import volatility_summary
from ....bvar.core.sample import Sample
from ....bvar.diagnostics import LagAdvice, lag_advice, ordinary_residuals
from ....bvar.fit import posterior_of, sample_of
from ....bvar.forecasting.forecast import future_terms, missing_values
from ....bvar.model import Model
from ....bvar.models.intervention.model import InterventionVAR
from ....bvar.notices import date_notices, identification_notices, residual_notices, stability_notices
from ....data.periods import UNKNOWN
from ....data.units.inference import quotient_of_logs
from ....data.units.measure import Units
from ....data.units.quantities import Quantities
from ....errors import BrmacroError, Notice, quoted
from ....estimation.results.evaluation import RANDOM_WALK, Evaluation
from ....estimation.runtime.parallel import Workers, parallel_map, worker_count
from ....translation import translated
from ...evaluation import EvaluationView
from .effects import Effects
from .fit import ModelResults, summarise_fit
from .price_puzzle import price_puzzles
from .prior_sensitivity import prior_sensitivity, specification_sensitivity
from .question import Question, featured_shocks, pose
from .request import Request

_OF_THE_BREAK = ("breaks", "jumps", "jump_scale", "shortest_regime")


@dataclass(frozen=True, eq=False)
class Analysis:
    comparison: Comparison
    request: Request
    models: Mapping[str, ModelResults]
    lag_advice: LagAdvice | None
    sensitivity: pd.DataFrame | None = None
    evaluation: Evaluation | None = None
    checks: BreakChecks | None = None
    prior_sensitivity: pd.DataFrame | None = None
    specifications: pd.DataFrame | None = None

    @cached_property
    def quantities(self) -> Quantities:
        return self.request.quantities(self.sample)

    @cached_property
    def units(self) -> Units:
        return self.quantities.units.adding({name: own.measure for name, own in self.models[self.main].ratios.items()})

    @cached_property
    def question(self) -> Question:
        """The one that was asked, if the models can answer it, or else the first that the request implies."""
        request, name, model = self.request, self.main, self.models[self.main]
        is_implied = {
            "ratios": bool(request.ratios),
            "verdict": self.tests_a_break,
            "forecasts": bool(model.projections and (request.scenarios or request.ranges)),
            "drift": model.drift is not None and model.drift.evidence is not None,
            "responses": bool(featured_shocks(model, request)),
            "models": self.comparison.table["log_evidence"].count() > 1 or self.ranks_by_predictions,
        }
        is_possible = is_implied | {"forecasts": bool(model.projections), "responses": True}
        asked = request.question or ""
        if asked == "verdict" and not self.tests_a_break:
            asked = "drift" if is_implied["drift"] else "models"
        kind = asked if is_possible.get(asked) else next(filter(is_implied.get, is_implied), "responses")
        if kind == "ratios":  # a break in the variances alone cannot show that a ratio changed
            jumping = (own for own, fit in self.comparison.fits.items() if structure_of(fit.model).coefficients_jump)
            name = self._best(jumping) or name
        return pose(kind, name, self.models[name], request)

    @property
    def tests_a_break(self) -> bool:
        return "any" in self.comparison.break_evidence.index

    @property
    def has_a_pattern(self) -> bool:
        return any(structure_of(fit.model).depends for fit in self.comparison.fits.values())

    @property
    def ranks_by_predictions(self) -> bool:
        """Whether a model that drifts has no marginal likelihood to set beside the others'."""
        fits = self.comparison.fits.values()
        is_lacking = any(structure_of(fit.model).drifts and fit.log_evidence is None for fit in fits)
        return is_lacking and len(fits) > 1 and not self.comparison.scored_dates.empty

    @property
    def projections(self) -> list[str]:
        """The local projections that stand beside VARs, as a check on their responses."""
        names = [name for name, fit in self.comparison.fits.items() if structure_of(fit.model).is_projected]
        return names if len(names) < len(self.models) else []

    @cached_property
    def price_puzzles(self) -> list[tuple[str, str]]:
        return list(price_puzzles(self.models[self.main], self.request)) if self.request.leads else []

    @property
    def sample(self) -> Sample:
        return compared_sample(self.comparison)

    @property
    def main(self) -> str:
        """The model that the report leads with: the best one that changes, at breaks or at every date."""
        return (
            self._best(name for name, fit in self.comparison.fits.items() if not structure_of(fit.model).is_constant)
            or self._best(self.models)
            or self.comparison.best
        )

    @property
    def reference(self) -> str:
        """What forecasts out of sample are tested against."""
        return self.constant if self.constant and self.constant != self.main else RANDOM_WALK

    @cached_property
    def out_of_sample(self) -> EvaluationView | None:
        if self.evaluation is None:
            return None
        return EvaluationView(self.evaluation, self.main, self.reference, self.comparison.breaks, self.request.split)

    @cached_property
    def volatility(self) -> xr.Dataset | None:
        """Of the main model, if it is tested for a break or its volatility comes and goes."""
        posterior = posterior_of(self.comparison[self.main])
        is_wanted = posterior.structure.noise == "robust" or self.checks is not None
        return volatility_summary(posterior) if is_wanted and not posterior.structure.drifts else None

    @property
    def changing(self) -> str | None:
        """The best model with a break."""
        return self._best(name for name, fit in self.comparison.fits.items() if structure_of(fit.model).breaks)

    @property
    def constant(self) -> str | None:
        """The best model with none."""
        return self._best(name for name, fit in self.comparison.fits.items() if structure_of(fit.model).is_constant)

    def notices(self, name_the_models: bool = False) -> Iterator[Notice]:
        for fit in self.comparison.fits.values():
            yield from (n.about(", ".join(self.models)) if name_the_models else n for n in sample_of(fit).notices)
        said = [notice for fit in self.comparison.fits.values() for notice in fit.notices]
        for notice in dict.fromkeys(said):
            yield notice.about(", ".join(name for name, fit in self.comparison.fits.items() if notice in fit.notices))
        yield from (n.about(", ".join(self.models)) if name_the_models else n for n in self._notices_on_results())

    def _notices_on_results(self) -> Iterator[Notice]:
        yield from self._confounding()
        yield from date_notices(
            posterior_of(self.comparison[self.main]), list(self.models[self.main].shocks), self._may_have_a_break
        )
        for name, projection in self.models[self.main].projections.items():
            yield from (notice if name == "baseline" else notice.about(name) for notice in projection.notices)
        for ratio in self.models[self.question.model].ratios.values():
            yield from ratio.notices
        yield from self._quotients()
        for shock, prices in self.price_puzzles:
            yield translated("warning.price_puzzle", shock=shock, prices=prices)
        if self.prior_sensitivity is not None and self.prior_sensitivity["disagrees"].any():
            yield translated("warning.rests_on_the_prior", name=self.question.quantity)
        yield from _identification_notices(self.models)
        for other in self.request.other_schemes:
            effects = {name: model.others[other] for name, model in self.models.items()}
            yield from (notice.about(other) for notice in _identification_notices(effects))
        yield from (m.past.about(name) for name, m in self.models.items() if isinstance(m.past, Notice))
        yield from stability_notices(
            {
                f"{name} {date}": row
                for name, model in self.models.items()
                for date, row in model.fit.stability.iterrows()
            },
            self.sample,
        )
        best = self.models[self.comparison.best]
        model = best.fit.model
        could_have_outliers = isinstance(model, InterventionVAR) and not model.paper and UNKNOWN not in model.outliers
        # Shocks with fat tails are not meant to look normal.
        tests = (
            best.residual_tests if structure_of(model).noise == "normal" else best.residual_tests.assign(normality=1.0)
        )
        yield from residual_notices(tests, ordinary_residuals(best.fit), could_have_outliers, self.changing is not None)
        for fit in self.comparison.fits.values():
            if (
                self.request.horizon
                and not structure_of(fit.model).is_projected
                and (missing := missing_values(future_terms(posterior_of(fit), self.request.horizon)))
            ):
                yield translated("warning.forecast_stops", missing=missing)

    @property
    def _may_have_a_break(self) -> bool:
        return bool(self.comparison.break_evidence["log_bayes_factor"].get("any", 1.0) > 0)

    def _best(self, names: Iterable[str]) -> str | None:
        evidence = self.comparison.table["log_evidence"][[name for name in names if name not in self.projections]]
        evidence = evidence.fillna(float("-inf"))
        return str(evidence.idxmax()) if len(evidence) else None

    def _quotients(self) -> Iterator[Notice]:
        for name in self.request.derived:
            if logs := quotient_of_logs(self.quantities.trees[name], self.units):
                yield translated("warning.quotient", name=name, response=logs[0], over=logs[1])

    def _confounding(self) -> Iterator[Notice]:
        if not (self.changing and self.constant):
            return
        keys = other_differences(self.comparison[self.changing].model, self.comparison[self.constant].model)
        if keys and self.comparison[self.constant].log_evidence is not None:
            yield translated(
                "warning.other_differences", changing=self.changing, constant=self.constant, keys=", ".join(keys)
            )


def other_differences(first: Model, second: Model) -> list[str]:
    """The settings in which two models differ, besides those of their breaks."""
    one, other = first.to_table(), second.to_table()
    return [key for key in one | other if key not in _OF_THE_BREAK and one.get(key) != other.get(key)]


def analyse(
    comparison: Comparison, request: Request, evaluation: Evaluation | None = None, workers: Workers = None
) -> Analysis:
    fits = list(comparison.fits.values())
    if evaluation is not None:
        _require_same_models(comparison, evaluation)
    for fit in fits:
        request.check(fit.model, sample_of(fit), fit.posterior.sizes["draw"])
    threads = worker_count(workers)  # the draws would take longer to travel than to summarise
    summarise = partial(summarise_fit, request=request, threads=max(threads // len(fits), 1))
    results = parallel_map(summarise, fits, threads, "Responses and forecasts")
    is_wanted = request.sensitivity
    if is_wanted is None:
        is_wanted = all(getattr(fit.model, "breaks", ()).count(UNKNOWN) < 2 for fit in fits)
    tests_a_break = "any" in comparison.break_evidence.index and all_converged(comparison)
    checks = check_break(comparison, workers) if request.checks and tests_a_break else None
    analysis = Analysis(
        comparison,
        request,
        dict(zip(comparison.fits, results)),
        lag_advice(comparison[comparison.best]),
        sensitivity(comparison, workers=workers) if is_wanted and tests_a_break else None,
        evaluation,
        checks,
    )
    if not (request.leads and all_converged(comparison)):
        return analysis
    question = analysis.question
    priors = prior_sensitivity(question, analysis.models[question.model], request, workers)
    others = specification_sensitivity(question, analysis.models[question.model], request, workers)
    return replace(analysis, prior_sensitivity=priors, specifications=others)


def _identification_notices(effects: Mapping[str, Effects]) -> Iterator[Notice]:
    shocks = {f"{name} {date}": one for name, own in effects.items() for date, one in own.shocks.items()}
    doubts = {f"{name} {date}": one for name, own in effects.items() for date, one in own.doubts.items()}
    return identification_notices(shocks, doubts)


def _require_same_models(comparison: Comparison, evaluation: Evaluation) -> None:
    models = evaluation.models if isinstance(evaluation, Evaluation) else {}
    forecasting = {name: fit.model for name, fit in comparison.fits.items() if not structure_of(fit.model).is_projected}
    if others := [name for name, model in forecasting.items() if models.get(name) != model]:
        raise BrmacroError(f"The evaluation lacks the models {quoted(others)}. Give what `evaluate` returns for them.")
    if set(evaluated := evaluation.forecasts.dropna(subset="joint_log_score")["variable"].unique()) != set(
        compared_sample(comparison).variables
    ):
        raise BrmacroError(f"The evaluation is of {quoted(evaluated)}. Evaluate the variables that the models explain.")
