"""A study's models, in parts that explain the same variables. All are checked before any is fitted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from ...bvar.comparison.bayes_factors import common_sample, compare
from ...bvar.comparison.out_of_sample import Plan, plan_windows, run_windows
from ...bvar.core.estimator import estimator_of, structure_of
from ...bvar.core.regimes import scoring_start
from ...bvar.identification.instrument import Instrument
from ...bvar.identification.scheme import Scheme, identifier_of
from ...bvar.model import Model
from ...errors import BrmacroError, unknown
from ...estimation.runtime.parallel import Workers
from ...report.var.analysis.comparison import Analysis, analyse
from ...report.var.analysis.request import Request
from ...report.var.published import check_published
from .data import StudyData
from .specifications import specifications
from .var_study import Study


@dataclass(frozen=True, eq=False)
class Part:
    study: Study
    panel: pd.DataFrame
    models: Mapping[str, Model]
    request: Request
    windows: Plan | None

    def run(self, workers: Workers) -> Analysis:
        data, output = self.study.data, self.study.output
        comparison = compare(
            self.panel,
            self.models,
            start=data.start,
            end=data.end,
            drop=data.drop,
            score_from=output.score_from,
            draws=output.draws,
            seed=output.seed,
            workers=workers,
        )
        evaluation = None if self.windows is None else run_windows(self.windows, workers)
        return analyse(comparison, self.request, evaluation, workers)


def plan_parts(study: Study, data: StudyData, series: Mapping[str, pd.Series]) -> list[Part]:
    """The first part is the first model's. Only it is evaluated, checked, tested for sensitivity and asked what if."""
    every = [name for name in data.panel if name not in (*study.exogenous, *study.instruments)]
    explained = {name: _explained(name, study, every) for name in study.models}
    if study.published:
        shocks = identifier_of(study.identification).shock_names(list(next(iter(explained.values()))))
        check_published(
            study.published, explained, list(study.scenarios), shocks, [*data.quantities.trees, *study.ratios]
        )
    parts: list[Part] = []
    for variables in dict.fromkeys(explained.values()):
        models = {name: model for name, model in study.models.items() if explained[name] == variables}
        parts.append(_part(study, data, series, models, list(variables), every, is_first=not parts))
    return parts


def _explained(model: str, study: Study, every: list[str]) -> tuple[str, ...]:
    names = study.model_variables.get(model, tuple(every))
    for name in names:
        if name not in every:
            raise unknown("variable", name, every, f"[models.{model}]")
        if names.count(name) > 1:
            raise BrmacroError(f"'{name}' appears twice among the variables of [models.{model}]. Keep one.")
    return tuple(name for name in every if name in names)


def _part(
    study: Study,
    data: StudyData,
    series: Mapping[str, pd.Series],
    models: Mapping[str, Model],
    variables: list[str],
    every: list[str],
    is_first: bool,
) -> Part:
    window, output = study.data, study.output
    panel = data.panel[[*variables, *dict.fromkeys(name for model in models.values() for name in model.exogenous)]]
    here = data.quantities.computable_from([name for name in data.panel if name in variables or name not in every])
    derived = {name: text for name, text in study.derived.items() if name in here}
    elsewhere = {*data.quantities.names} - {*here}

    def fitted(scheme: Scheme) -> Scheme:
        if isinstance(scheme, Instrument):
            scheme = scheme.model_copy(update={"series": data.panel[scheme.series]})
        return identifier_of(scheme).restricted(variables, every)

    request = Request(
        scheme=fitted(study.identification),
        horizon=output.horizon,
        derived=derived,
        cumulative=[name for name in output.cumulative if name not in elsewhere],
        dates=output.dates,
        history_from=output.history_from,
        sensitivity=False,
        checks=False,
        leads=False,
    )
    if is_first:
        request = replace(
            request,
            other_schemes={name: fitted(scheme) for name, scheme in study.other_identifications.items()},
            **{key: getattr(study, key) for key in ("scenarios", "counterfactuals", "ratios", "ranges")},
            **{key: getattr(output, key) for key in ("sensitivity", "checks", "shocks", "shown", "question")},
            leads=True,
            split=study.evaluation.split if study.evaluation else None,
            specifications=specifications(study, panel, next(iter(models.values()))),
        )
    request = request.for_models(models.values())
    sample = common_sample(panel, models, window.start, window.end, window.drop)
    for model in models.values():
        estimator_of(model).check(sample, output.draws)
        request.check(model, structure_of(model).explained(sample), output.draws)
    scoring_start(output.score_from, sample, [])

    windows = None
    if is_first and study.evaluation:
        windows = plan_windows(
            series,
            {name: model for name, model in models.items() if not structure_of(model).is_projected} or models,
            variables=data.definitions,
            columns=list(panel),
            start=window.start,
            end=window.end,
            drop=window.drop,
            seed=output.seed,
            derived=derived,
            **study.evaluation.arguments(output.horizon),
        )
    return Part(study, panel, models, request, windows)
