"""The machine-readable results of a VAR: CSV tables, saved fits and the summary. docs/outputs.md lists them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr

from ..bvar.analysis import Analysis, ModelResults
from ..bvar.identification import Shocks
from ..bvar.saving import pack_fit
from ..data.files.writing import csv_text
from ..estimation.evaluation import AUTOREGRESSION, RANDOM_WALK
from ..estimation.results import BANDS
from .grades import grade
from .names import file_stems

_VALUES = ["estimate", *BANDS]
_RESPONSE_AXES = ["date", "shock", "response", "horizon"]


def result_files(parts: Sequence[Analysis]) -> dict[str, bytes]:
    models = {name: model for part in parts for name, model in part.models.items()}

    def table(pick: Callable[[ModelResults], xr.Dataset | None], axes: list[str], columns: list[str]) -> bytes:
        frames = [
            summary.to_dataframe(axes).reset_index().assign(model=name)
            for name, model in models.items()
            if (summary := pick(model)) is not None
        ]
        whole = pd.concat(frames) if frames else pd.DataFrame(columns=["model", *columns])
        return _csv(whole[["model", *columns]])

    by_response = _RESPONSE_AXES, [*_RESPONSE_AXES, *_VALUES]
    signs = ["probability_positive", "probability_negative"]
    files = {
        "irf.csv": table(lambda model: model.responses, *by_response),
        "irf_cumulative.csv": table(lambda model: model.cumulative, *by_response),
        "fevd.csv": table(lambda model: model.shares, *by_response),
        "forecast.csv": _csv(_projections(models, "path", "variable")),
        "comparison.csv": _csv(pd.concat(part.comparison.table for part in parts).reset_index()),
        "one_step.csv": _csv(pd.concat(part.comparison.one_step for part in parts).reset_index()),
    }
    if any(model.differences is not None for model in models.values()):
        columns = ["date", "baseline", *_RESPONSE_AXES[1:], *_VALUES, *signs]
        files["irf_difference.csv"] = table(lambda model: model.differences, _RESPONSE_AXES, columns)
    if any(len(model.projections) > 1 for model in models.values()):
        files["scenario_difference.csv"] = _csv(_projections(models, "difference", "variable"))
        files["scenario_shocks.csv"] = _csv(_projections(models, "shocks", "shock"))
        files["scenario_means.csv"] = _csv(_projections(models, "means", "variable"))
    if any(model.drift for model in models.values()):
        for name, field, axes in (
            ("coefficients", "coefficients", ["date", "equation", "regressor"]),
            ("volatility", "volatility", ["date", "variable"]),
            ("irf_over_time", "responses", _RESPONSE_AXES),
        ):
            files[f"{name}.csv"] = table(partial(_of_drift, field=field), axes, [*axes, *_VALUES])
    for name, stem in file_stems(models).items():
        files[f"{stem}.nc"] = pack_fit(models[name].fit)
    return files | {name: _csv(rows) for name, rows in _optional_tables(parts[0], models)}


def _of_drift(model: ModelResults, field: str) -> xr.Dataset | None:
    return getattr(model.drift, field, None)


def _projections(models: Mapping[str, ModelResults], field: str, axis: str) -> pd.DataFrame:
    frames = [
        summary.to_dataframe(["date", axis]).reset_index().assign(model=name, scenario=scenario)
        for name, model in models.items()
        for scenario, projection in model.projections.items()
        if (summary := getattr(projection, field)) is not None
    ]
    columns = ["model", "scenario", "date", axis, *_VALUES]
    return pd.concat(frames)[columns] if frames else pd.DataFrame(columns=columns)


def _optional_tables(analysis: Analysis, models: Mapping[str, ModelResults]) -> Iterator[tuple[str, pd.DataFrame]]:
    if dates := {name: model.fit.break_dates for name, model in models.items() if model.fit.break_dates is not None}:
        yield "break_dates.csv", pd.concat(dates, names=["model", "date"]).reset_index()
    if outliers := {name: m.fit.outliers.stack() for name, m in models.items() if m.fit.outliers.any(axis=None)}:
        yield "outliers.csv", pd.concat(outliers, names=["model", "date", "variable"]).reset_index(name="probability")
    if analysis.sensitivity is not None:
        yield "sensitivity.csv", analysis.sensitivity
    if (evaluation := analysis.evaluation) is not None:
        yield "evaluation.csv", evaluation.to_frame()
        yield "evaluation_forecasts.csv", evaluation.forecasts
        references = dict.fromkeys([analysis.reference, RANDOM_WALK, AUTOREGRESSION])
        tests = pd.concat({name: evaluation.diebold_mariano(name) for name in references}, names=["against"])
        yield "evaluation_tests.csv", tests.swaplevel(0, 1).reset_index()


def _csv(table: pd.DataFrame) -> bytes:
    return csv_text(table).encode()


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
        summary["break_evidence"] = {
            feature: row | {"verdict": grade(row["log_bayes_factor"])}
            for feature, row in comparison.break_evidence.to_dict("index").items()
        }
        summary["equations"] = comparison.equations.to_dict("index")
    summary["lag_advice"] = analysis.lag_advice and asdict(analysis.lag_advice)
    return summary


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
        summary["outliers"] = fit.outliers[fit._flagged.any(axis=1)].rename(index=str).to_dict("index")
    if fit.convergence is not None:
        summary["convergence"] = fit.convergence.to_dict("index")
    if scenarios := {name: projection.facts for name, projection in model.projections.items() if projection.facts}:
        summary["scenarios"] = scenarios
    if fit.hyperparameters is not None:
        summary["hyperparameters"] = fit.hyperparameters.to_dict("records")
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
        "solutions": [
            {"matrix": solution.matrix.to_numpy().tolist(), "variances": solution.variances.tolist()}
            for solution in shocks.solutions
        ],
    }
