"""A VAR's summary.json. docs/outputs.md lists its keys."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from operator import itemgetter
from typing import Any

import pandas as pd

from ...bvar.comparison.bayes_factors import Comparison
from ...bvar.comparison.break_checks import BreakChecks
from ...bvar.comparison.refits import all_converged
from ...bvar.fit import likely_outliers
from ...bvar.identification.shocks import Shocks
from ...bvar.models.minnesota.model import hyperparameter_summary
from ..frame.grades import NOT_CONVERGED, grade
from ..frame.names import file_stems
from .analysis.comparison import Analysis
from .analysis.judgement import judge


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
    summary["question"] = asdict(analysis.question)
    summary["price_puzzle"] = [{"shock": shock, "prices": prices} for shock, prices in analysis.price_puzzles]
    if analysis.prior_sensitivity is not None:
        summary["rests_on_the_prior"] = bool(analysis.prior_sensitivity["disagrees"].any())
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
    if model.drift and (evidence := model.drift.evidence):
        summary["drift"] = {
            "evidence": {
                key: {"log_bayes_factor": own, "verdict": grade(own)} for key, own in evidence.factors.items()
            },
            "is_predictive": evidence.is_predictive,
            "largest_changes": {shock: asdict(own) for shock, own in model.drift.contrasts.items()},
        }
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
    change = shocks.variance_change
    return {
        "unsolved_share": shocks.unsolved_share,
        "likelihood_ratio": shocks.test and asdict(shocks.test),
        "acceptance": shocks.acceptance and asdict(shocks.acceptance),
        "strength": shocks.strength and asdict(shocks.strength),
        "variance_change": change
        and {
            "ratios": change.ratios.reset_index().to_dict("records"),
            "alike": list(map(list, change.alike)),
            "test": change.test and asdict(change.test),
        },
        "solutions": [
            {"matrix": (solution.matrix.to_numpy() + 0.0).tolist(), "variances": solution.variances.tolist()}
            | ({} if solution.probability is None else {"probability": solution.probability})
            for solution in shocks.solutions
        ],
    }
