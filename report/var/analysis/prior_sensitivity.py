"""Whether the answer to a report's question rests on the prior: the same number under priors that say less.

A study may also ask for it under other specifications.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ....bvar.core.estimates import Job, has_converged
from ....bvar.core.estimator import estimator_of, fit_each, structure_of
from ....bvar.core.sample import Sample, foreign_first
from ....bvar.fit import Fit, as_fit, posterior_of, sample_of
from ....bvar.identification.scheme import identifier_of, sizes_of
from ....bvar.model import Model
from ....bvar.models.ols import OLSVAR
from ....errors import BrmacroError, collect_notices
from ....estimation.results.paths import paths_of
from ....estimation.results.result import BANDS
from ....estimation.runtime.parallel import Workers, share_out
from .effects import Effects
from .fit import ModelResults
from .question import Question, own_variable
from .request import Request

AS_FITTED, LEAST_SQUARES = "as fitted", "least squares"
_DRAWS = 500
_VALUES = ["estimate", *BANDS]


def prior_sensitivity(
    question: Question, model: ModelResults, request: Request, workers: Workers
) -> pd.DataFrame | None:
    """A row for each `prior` and `date`. See `_disagrees` for that column.

    Least squares costs nothing, so it is there even without `request.sensitivity`. None if nothing can be set beside.
    """
    fit = model.fit
    if fit.log_evidence is None or structure_of(fit.model).drifts:
        return None
    answer = _Answer(question, model, request)
    fitted = answer.as_fitted()
    tables = [fitted.assign(prior=AS_FITTED, log_evidence=fit.log_evidence)]
    for prior, other, dates in _alternatives(fit, fitted["date"].tolist(), request, workers):
        with collect_notices(), suppress(BrmacroError):  # such as signs that its draws cannot meet
            tables.append(answer.under(other, dates).assign(prior=prior, log_evidence=other.log_evidence or np.nan))
    table = pd.concat(tables, ignore_index=True).dropna(subset="estimate")
    own = fitted.set_index("date").loc[table["date"]].set_axis(table.index)
    table["disagrees"] = (table["prior"] != AS_FITTED) & _disagrees(own, table)
    if is_weighted(fit) and table["prior"].nunique() > 2:
        # Least squares then differs in more than the prior, and the looser fit tells what the prior alone does.
        table["disagrees"] &= table["prior"] != LEAST_SQUARES
    if not {AS_FITTED} < {*table["prior"]}:
        return None
    return table.assign(quantity=question.quantity)[
        ["prior", "quantity", "date", *_VALUES, "log_evidence", "disagrees"]
    ]


def specification_sensitivity(
    question: Question, model: ModelResults, request: Request, workers: Workers
) -> pd.DataFrame | None:
    """The answer in the last regime, under each of the user's other specifications. NaN where one cannot give it."""
    if not request.specifications:
        return None
    answer, variables = _Answer(question, model, request), model.fit.variables
    tables = {AS_FITTED: answer.as_fitted()[-1:]}
    jobs = [(own, rows, Job(_DRAWS, model.fit.seed, is_quick=True)) for own, rows in request.specifications.values()]
    for name, posterior in zip(request.specifications, fit_each(jobs, workers, "Other specifications")):
        sample, tables[name] = posterior.sample, pd.DataFrame(np.nan, [0], _VALUES)
        with collect_notices(), suppress(BrmacroError):  # such as one that lacks the variable asked about
            known = request.quantities(sample_of(model.fit)).computable_from(sample.variables)
            own = replace(
                request,
                scheme=identifier_of(request.scheme).restricted(sample.variables, variables),
                derived={key: text for key, text in request.derived.items() if key in known},
                ratios={key: ratio for key, ratio in request.ratios.items() if key == question.quantity},
                cumulative=[key for key in request.cumulative if key in known],
                shown=[key for key in request.shown if key in known],
            )
            if question.kind == "ratios" or question.quantity in known:
                tables[name] = _Answer(question, model, own).under(as_fit(posterior), [str(sample.end)])
    table = pd.concat(tables, names=["specification", None]).reset_index("specification")
    return table.assign(quantity=question.quantity)[["specification", "quantity", *_VALUES]].reset_index(drop=True)


def is_weighted(fit: Fit) -> bool:
    """Whether wild dates count for less than they do in least squares."""
    return structure_of(fit.model).noise != "normal" or bool(fit.outliers.any(axis=None))


def _disagrees(fitted: pd.DataFrame, looser: pd.DataFrame) -> pd.Series:
    """Whether the looser prior's 90% band leaves out the estimate as fitted, or else each one's band the other's.

    For the second, the looser band is the 68% one: a noisy estimate falls outside a narrow band by chance.
    """

    def is_outside(table: pd.DataFrame, other: pd.DataFrame, low: str, high: str) -> pd.Series:
        slack = 1e-9 * table["estimate"].abs()
        return (table["estimate"] < other[low] - slack) | (table["estimate"] > other[high] + slack)

    is_mutual = is_outside(looser, fitted, "q05", "q95") & is_outside(fitted, looser, "q16", "q84")
    return is_outside(fitted, looser, "q05", "q95") | is_mutual


class _Answer:
    def __init__(self, question: Question, model: ModelResults, request: Request) -> None:
        self.question, self.model, self.request = question, model, request

    def as_fitted(self) -> pd.DataFrame:
        """A ratio in every regime, and anything else in the last."""
        question = self.question
        if question.kind == "forecasts":
            path = self.model.projections["baseline"].path
            return (
                path.sel(variable=question.quantity, date=[question.date])[_VALUES]
                .to_dataframe()[_VALUES]
                .reset_index()
            )
        table = self._read(self.model)
        return table if question.kind == "ratios" else table[-1:]

    def under(self, fit: Fit, dates: list[str]) -> pd.DataFrame:
        question, request = self.question, self.request
        if question.kind == "forecasts":
            steps = self.model.projections["baseline"].path.sizes["date"]
            forecast = paths_of(fit.forecast(steps), request.quantities(sample_of(fit)), [question.quantity])
            return forecast.select(date=question.date).to_frame()[["date", *_VALUES]]
        structural = fit.identify(request.scheme, None if structure_of(fit.model).is_constant else dates)
        effects = Effects.of(structural, replace(request, horizon=question.horizon, shocks=[question.shock]))
        table = self._read(effects).assign(date=dates)
        if question.kind != "ratios":
            table[_VALUES] *= self._relative_size(effects)
        return table

    def _read(self, effects: Effects) -> pd.DataFrame:
        question = self.question
        summary = (
            effects.ratios[question.quantity].summary if question.kind == "ratios" else effects.shown(self.request)
        )
        cells = summary.sel(shock=question.shock, response=question.quantity, horizon=question.horizon)
        return cells.to_dataframe()[_VALUES].reset_index()

    def _relative_size(self, effects: Effects) -> float:
        """A standard deviation differs from model to model, so shocks that are counted in them get the same impact."""
        shock, size = self.question.shock, sizes_of(self.request.scheme).get(self.question.shock)
        if size is not None and size.target is not None:
            return 1.0
        ours, theirs = (own.responses.isel(date=-1, horizon=0).sel(shock=shock) for own in (self.model, effects))
        clearest = (abs(ours["estimate"]) / (ours["q95"] - ours["q05"])).fillna(0).idxmax().item()
        own = own_variable(self.model, self.request, shock) or clearest
        return float(abs(ours["estimate"] / theirs["estimate"]).sel(response=own))


def _alternatives(
    fit: Fit, dates: list[str], request: Request, workers: Workers
) -> Iterator[tuple[str, Fit, list[str]]]:
    """Each with the `dates` that it speaks for."""
    sample, is_repeated = sample_of(fit), request.sensitivity
    if is_repeated is None:
        is_repeated = fit.break_counts is None or len(fit.break_counts) < 3
    tasks: list[tuple[str, Model, Sample, list[str]]] = [
        (prior, model, sample, dates) for prior, model in estimator_of(fit.model).looser().items() if is_repeated
    ]
    for date in dates:
        rows = _regime(fit, pd.Period(date, sample.dates.freq))
        plain = OLSVAR(**{key: getattr(fit.model, key) for key in ("lags", "seasonal", "exogenous", "trend")})
        with suppress(BrmacroError):  # too short a regime
            plain = estimator_of(plain).within(rows)
            estimator_of(plain).check(rows, _DRAWS)
            tasks.append((LEAST_SQUARES, plain, rows, [date]))
    outer, inner = share_out(workers, len(tasks))  # one fit, the looser, takes nearly all the time
    jobs = [(model, rows, Job(_DRAWS, fit.seed, inner, is_quick=True)) for _, model, rows, _ in tasks]
    for (prior, *_, own), posterior in zip(tasks, fit_each(jobs, outer, "Looser priors" if jobs else None)):
        if has_converged(posterior.estimates.evidence):
            yield prior, as_fit(posterior), own


def _regime(fit: Fit, date: pd.Period) -> Sample:
    """The complete rows of the regime that holds `date`, with the variables in the order that identifies them."""
    sample, posterior = sample_of(fit), posterior_of(fit)
    regime = fit.regimes.iloc[posterior.regime_at(date)]
    is_whole = ~np.isnan(sample.lagged(fit.model.lags)).any(axis=1)
    dates = sample.dates[is_whole & (sample.dates >= regime["start"]) & (sample.dates <= regime["end"])]
    levels = sample.levels[foreign_first(sample.variables, structure_of(fit.model).foreign)]
    return replace(sample, levels=levels.interpolate(), dates=dates, edge=sample.edge.reindex(columns=levels.columns))
