"""The machine-readable results of a VAR: tables, saved fits and the summary. docs/outputs.md lists them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from operator import itemgetter
from typing import Any

import pandas as pd

from ...bvar.comparison.bayes_factors import Comparison
from ...bvar.comparison.break_checks import BreakChecks
from ...bvar.comparison.refits import all_converged
from ...bvar.fit import likely_outliers, posterior_of
from ...bvar.identification.shocks import Shocks
from ...bvar.models.minnesota.model import hyperparameter_summary
from ...bvar.saving import pack_fit
from ...estimation.results.evaluation import AUTOREGRESSION, RANDOM_WALK
from ...estimation.results.result import BANDS
from ..frame.grades import grade
from ..frame.names import file_stems
from ..frame.output import table_files
from .analysis.comparison import Analysis
from .analysis.fit import ModelResults, Past
from .analysis.judgement import NOT_CONVERGED, judge

_VALUES = ["estimate", *BANDS]
_RESPONSE_AXES = ["date", "shock", "response", "horizon"]


def result_files(parts: Sequence[Analysis]) -> dict[str, bytes]:
    fits = {name: fit for part in parts for name, fit in part.comparison.fits.items()}
    return table_files(_tables(parts)) | {
        f"{stem}.nc": pack_fit(posterior_of(fits[name])) for name, stem in file_stems(fits).items()
    }


def _tables(parts: Sequence[Analysis]) -> dict[str, pd.DataFrame]:
    models = {name: model for part in parts for name, model in part.models.items()}
    pasts = {name: model.past for name, model in models.items() if isinstance(model.past, Past)}
    drifts = {name: model.drift for name, model in models.items() if model.drift}
    volatilities = {part.main: part.volatility for part in parts} | {
        name: own.volatility for name, own in drifts.items()
    }
    others = {(name, key): other for name, model in models.items() for key, other in model.others.items()}
    projections = {(name, key): one for name, model in models.items() for key, one in model.projections.items()}
    counterfactuals = {(name, key): one for name, past in pasts.items() for key, one in past.counterfactuals.items()}
    by_variable, by_shock, by_source = ["date", "variable"], ["date", "shock"], ["date", "variable", "source"]
    tables = {
        "comparison": pd.concat(part.comparison.table for part in parts).reset_index(),
        "irf": _long(models, "responses", _RESPONSE_AXES),
        "irf_cumulative": _long(models, "cumulative", _RESPONSE_AXES),
        "fevd": _long(models, "shares", _RESPONSE_AXES),
        "forecast": _long(projections, "path", by_variable, "scenario"),
        "historical": _long(pasts, "parts", by_source, columns=[*by_source, "estimate"]).dropna(),
        "shocks": _long(pasts, "shocks", by_shock),
        "one_step": pd.concat(part.comparison.one_step for part in parts).reset_index(),
    }
    difference = ["date", "baseline", *_RESPONSE_AXES[1:], *_VALUES, "probability_positive", "probability_negative"]
    optional = {
        "irf_difference": _long(models, "differences", _RESPONSE_AXES, columns=difference),
        "irf_other": _long(others, "responses", _RESPONSE_AXES, "identification"),
        "fevd_other": _long(others, "shares", _RESPONSE_AXES, "identification"),
        "counterfactual": _long(counterfactuals, None, by_variable, "counterfactual"),
        "scenario_difference": _long(projections, "difference", by_variable, "scenario"),
        "scenario_shocks": _long(projections, "shocks", by_shock, "scenario"),
        "scenario_means": _long(projections, "means", by_variable, "scenario"),
        "coefficients": _long(drifts, "coefficients", ["date", "equation", "regressor"]),
        "volatility": _long(volatilities, None, by_variable),
        "irf_over_time": _long(drifts, "responses", _RESPONSE_AXES),
    }
    return tables | {name: rows for name, rows in optional.items() if len(rows)} | dict(_on_breaks(parts[0], models))


def _long(
    results: Mapping[Any, Any], field: str | None, axes: list[str], key: str | None = None, columns: Sequence[str] = ()
) -> pd.DataFrame:
    """The summaries that `results` hold in a `field`. They go by model or, with a second `key`, by both."""
    keys, frames = ["model", *([key] if key else [])], []
    for label, result in results.items():
        if (summary := getattr(result, field) if field else result) is not None:
            frames.append(summary.to_dataframe(axes).reset_index().assign(**dict(zip(keys, label if key else [label]))))
    header = [*keys, *(columns or [*axes, *_VALUES])]
    return pd.concat(frames)[header] if frames else pd.DataFrame(columns=header)


def _on_breaks(analysis: Analysis, models: Mapping[str, ModelResults]) -> Iterator[tuple[str, pd.DataFrame]]:
    if dates := {name: model.fit.break_dates for name, model in models.items() if model.fit.break_dates is not None}:
        yield "break_dates", pd.concat(dates, names=["model", "date"]).reset_index()
    if outliers := {name: m.fit.outliers.stack() for name, m in models.items() if m.fit.outliers.any(axis=None)}:
        yield "outliers", pd.concat(outliers, names=["model", "date", "variable"]).reset_index(name="probability")
    if analysis.sensitivity is not None:
        yield "sensitivity", analysis.sensitivity
    if (evaluation := analysis.evaluation) is not None:
        yield "evaluation", evaluation.to_frame()
        yield "evaluation_forecasts", evaluation.forecasts
        references = dict.fromkeys([analysis.reference, RANDOM_WALK, AUTOREGRESSION])
        tests = pd.concat({name: evaluation.diebold_mariano(name) for name in references}, names=["against"])
        yield "evaluation_tests", tests.swaplevel(0, 1).reset_index()


def summarise(parts: Sequence[Analysis]) -> dict[str, Any]:
    analysis, comparison = parts[0], parts[0].comparison
    stems = file_stems(name for part in parts for name in part.models)
    summary: dict[str, Any] = {
        "models": {name: _model(name, part, stems[name]) for part in parts for name in part.models},
        "best": comparison.best,
        "seed": comparison[comparison.best].seed,
        **_dates(comparison.break_dates, comparison.break_counts, comparison.breaks),
    }
    if analysis.sensitivity is not None:
        verdicts = analysis.sensitivity["log_bayes_factor"].map(grade)
        summary["sensitivity"] = analysis.sensitivity.assign(verdict=verdicts).to_dict("records")
    if "any" in comparison.break_evidence.index:
        summary["break_evidence"] = _graded(comparison)
        summary["equations"] = comparison.equations.to_dict("index")
    if analysis.checks is not None:
        summary["checks"] = _checks(analysis.checks)
    summary["lag_advice"] = analysis.lag_advice and asdict(analysis.lag_advice)
    return summary


def _graded(comparison: Comparison) -> dict[str, Any]:
    return {
        feature: row | {"verdict": grade(row["log_bayes_factor"]) if all_converged(comparison) else NOT_CONVERGED}
        for feature, row in comparison.break_evidence.to_dict("index").items()
    }


def _checks(checks: BreakChecks) -> dict[str, Any]:
    dates = [
        {
            "given": str(check.given),
            "mode": str(check.mode),
            "probability_near": check.probability_near(check.given),
            "log_bayes_factor": check.log_bayes_factor,
            "probability": check.probabilities[check.probabilities > 0].rename(index=str).to_dict(),
        }
        for check in checks.dates
    ]
    return {
        "verdict": judge(checks),
        "robust": _graded(checks.robust),
        "lasting": None if checks.lasting is None else checks.lasting.to_dict(),
        "date": min(dates, key=itemgetter("probability_near"), default=None),
        "dates": dates,
    }


def _model(name: str, analysis: Analysis, stem: str) -> dict[str, Any]:
    model, comparison = analysis.models[name], analysis.comparison
    fit = model.fit
    regimes = fit.regimes.astype({"start": str, "end": str}).join(fit.stability.reset_index(drop=True))
    summary = comparison.table.to_dict("index")[name] | {
        "file": f"{stem}.nc",
        "variables": fit.variables,
        "settings": fit.model.to_table(),
        "regimes": regimes.to_dict("records"),
        "one_step": comparison.one_step.loc[name].to_dict("index"),
        "residual_tests": model.residual_tests.to_dict("index"),
        "identification": {date: _identification(shocks) for date, shocks in model.shocks.items()},
        **_dates(fit.break_dates, fit.break_counts, fit.regimes["start"].tolist()[1:]),
    }
    if fit.outliers.any(axis=None):
        summary["outliers"] = fit.outliers[likely_outliers(fit).any(axis=1)].rename(index=str).to_dict("index")
    if fit.convergence is not None:
        summary["convergence"] = fit.convergence.to_dict("index")
    if scenarios := {name: projection.facts for name, projection in model.projections.items() if projection.facts}:
        summary["scenarios"] = scenarios
    if model.others:
        summary["other_identifications"] = {
            name: {date: _identification(shocks) for date, shocks in other.shocks.items()}
            for name, other in model.others.items()
        }
    if fit.scales is not None:
        summary["prior"] = hyperparameter_summary(fit).to_dict("index") | {"scales": fit.scales.to_dict()}
    if fit.tuned_variances is not None:
        summary["hyperparameters"] = fit.tuned_variances.to_dict("records")
    if model.price_level_test is not None:
        summary["price_level_test"] = model.price_level_test.to_dict("index")
    return summary


def _dates(dates: pd.Series | None, counts: pd.DataFrame | None, likeliest: list[pd.Period]) -> dict[str, Any]:
    if dates is None or counts is None:
        return {}
    return {
        "break_date": {"mode": str(dates.idxmax()), "probability": dates[dates > 0].rename(index=str).to_dict()},
        "break_count": counts.rename(index=str).to_dict("index"),
        "likeliest_breaks": list(map(str, likeliest)),
    }


def _identification(shocks: Shocks) -> dict[str, Any]:
    return {
        "unsolved_share": shocks.unsolved_share,
        "likelihood_ratio": shocks.test and asdict(shocks.test),
        "acceptance": shocks.acceptance and asdict(shocks.acceptance),
        "strength": shocks.strength and asdict(shocks.strength),
        "solutions": [
            {"matrix": (solution.matrix.to_numpy() + 0.0).tolist(), "variances": solution.variances.tolist()}
            for solution in shocks.solutions
        ],
    }
