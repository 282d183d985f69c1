"""The machine-readable results of a VAR: CSV tables, saved fits and the summary. docs/outputs.md lists them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd
import xarray as xr

from ..bvar.analysis import Analysis, ModelResults
from ..bvar.identification import Shocks
from ..bvar.saving import pack_fit
from ..data.files.writing import csv_text
from ..estimation.results import BANDS
from .names import file_stems
from .verdict import grade

_VALUES = ["estimate", *BANDS]
_RESPONSE_AXES = ["date", "shock", "response", "horizon"]


def result_files(analysis: Analysis) -> dict[str, bytes]:
    def table(pick: Callable[[ModelResults], xr.Dataset | None], axes: list[str], columns: list[str]) -> bytes:
        frames = [
            summary.to_dataframe(axes).reset_index().assign(model=name, scenario="baseline")
            for name, model in analysis.models.items()
            if (summary := pick(model)) is not None
        ]
        whole = pd.concat(frames) if frames else pd.DataFrame(columns=["model", *columns])
        return csv_text(whole[["model", *columns]]).encode()

    by_response = _RESPONSE_AXES, [*_RESPONSE_AXES, *_VALUES]
    signs = ["probability_positive", "probability_negative"]
    comparison = analysis.comparison
    files = {
        "irf.csv": table(lambda model: model.responses, *by_response),
        "irf_cumulative.csv": table(lambda model: model.cumulative, *by_response),
        "fevd.csv": table(lambda model: model.shares, *by_response),
        "forecast.csv": table(
            lambda model: model.forecast, ["date", "variable"], ["scenario", "date", "variable", *_VALUES]
        ),
        "comparison.csv": csv_text(comparison.table.reset_index()).encode(),
        "one_step.csv": csv_text(comparison.one_step.reset_index()).encode(),
    }
    if any(model.differences is not None for model in analysis.models.values()):
        columns = ["date", "baseline", *_RESPONSE_AXES[1:], *_VALUES, *signs]
        files["irf_difference.csv"] = table(lambda model: model.differences, _RESPONSE_AXES, columns)
    for name, stem in file_stems(analysis.models).items():
        files[f"{stem}.nc"] = pack_fit(comparison[name])
    return files


def summarise(analysis: Analysis) -> dict[str, Any]:
    comparison = analysis.comparison
    stems = file_stems(analysis.models)
    summary: dict[str, Any] = {
        "models": {},
        "best": comparison.best,
        "seed": comparison[comparison.best].seed,
    }
    for (name, model), row in zip(analysis.models.items(), comparison.table.to_dict("records")):
        regimes = model.fit.regimes.astype({"start": str, "end": str}).join(model.fit.stability.reset_index(drop=True))
        summary["models"][name] = row | {
            "file": f"{stems[name]}.nc",
            "settings": model.fit.model.to_table(),
            "regimes": regimes.to_dict("records"),
            "one_step": comparison.one_step.loc[name].to_dict("index"),
            "residual_tests": model.residual_tests.to_dict("index"),
            "identification": {date: _identification(shocks) for date, shocks in model.shocks.items()},
        }
    if "any" in comparison.break_evidence.index:
        summary["break_evidence"] = {
            feature: row | {"verdict": grade(row["log_bayes_factor"])}
            for feature, row in comparison.break_evidence.to_dict("index").items()
        }
        summary["equations"] = comparison.equations.to_dict("index")
    summary["lag_advice"] = analysis.lag_advice and asdict(analysis.lag_advice)
    return summary


def _identification(shocks: Shocks) -> dict[str, Any]:
    return {
        "unsolved_share": shocks.unsolved_share,
        "likelihood_ratio": shocks.test and asdict(shocks.test),
        "solutions": [
            {"matrix": solution.matrix.to_numpy().tolist(), "variances": solution.variances.tolist()}
            for solution in shocks.solutions
        ],
    }
