"""The machine-readable results of a VAR: tables and saved fits. docs/outputs.md lists them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...bvar.fit import posterior_of
from ...bvar.models.structural.model import pattern_table
from ...bvar.saving import pack_fit
from ...estimation.results.result import BANDS
from ..frame.names import file_stems
from ..frame.output import table_files
from ..frame.sheets import Sheet, by_date, by_horizon, dated_table, response_sheets
from .analysis.comparison import Analysis
from .analysis.fit import ModelResults, Past
from .analysis.over_time import Projection
from .view import View

_VALUES = ["estimate", *BANDS]
_RESPONSE_AXES = ["date", "shock", "response", "horizon"]


def result_files(parts: Sequence[Analysis], view: View) -> dict[str, bytes]:
    fits = {name: fit for part in parts for name, fit in part.comparison.fits.items()}
    return table_files(_tables(parts), list(_sheets(view))) | {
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
    ratios = {(name, key): one for name, model in models.items() for key, one in model.ratios.items()}
    units = {name: part.quantities.units for part in parts for name in part.models}

    def as_modelled(rows: pd.DataFrame, is_quoted: bool = False) -> pd.DataFrame:
        """The rows of the variables and the derived ones, or else those of their quotations."""
        pairs = zip(rows["model"], rows["variable"])
        return rows[np.array([units[model][name].quotes not in ("", name) for model, name in pairs], bool) == is_quoted]

    by_variable, by_shock, by_source = ["date", "variable"], ["date", "shock"], ["date", "variable", "source"]
    tables = {
        "comparison": pd.concat(part.comparison.table for part in parts).reset_index(),
        "irf": _long(models, "responses", _RESPONSE_AXES),
        "irf_cumulative": _long(models, "cumulative", _RESPONSE_AXES),
        "fevd": _long(models, "shares", _RESPONSE_AXES),
        "forecast": as_modelled(forecasts := _long(projections, "path", by_variable, "scenario")),
        "historical": _long(pasts, "parts", by_source, columns=[*by_source, "estimate"]).dropna(),
        "shocks": _long(pasts, "shocks", by_shock),
        "one_step": pd.concat(part.comparison.one_step for part in parts).reset_index(),
    }
    difference = ["date", "baseline", *_RESPONSE_AXES[1:], *_VALUES, "probability_positive", "probability_negative"]
    optional = {
        "irf_difference": _long(models, "differences", _RESPONSE_AXES, columns=difference),
        "irf_other": _long(others, "responses", _RESPONSE_AXES, "identification"),
        "fevd_other": _long(others, "shares", _RESPONSE_AXES, "identification"),
        "counterfactual": as_modelled(_long(counterfactuals, None, by_variable, "counterfactual")),
        "scenario_difference": as_modelled(_long(projections, "difference", by_variable, "scenario")),
        "scenario_shocks": _long(projections, "shocks", by_shock, "scenario"),
        "scenario_means": as_modelled(_long(projections, "means", by_variable, "scenario")),
        "coefficients": _long(drifts, "coefficients", ["date", "equation", "regressor"]),
        "volatility": _long(volatilities, None, by_variable),
        "irf_over_time": _long(drifts, "responses", _RESPONSE_AXES),
    }
    patterns = {name: pattern_table(model.fit) for name, model in models.items() if "pattern" in model.fit.posterior}
    by_ratio = ["date", "ratio", "horizon"]
    quoted = {
        "ratios": _long(ratios, "summary", _RESPONSE_AXES, "ratio", [*by_ratio, *_VALUES], is_keyed=False),
        "ratios_difference": _long(
            ratios,
            "differences",
            _RESPONSE_AXES,
            "ratio",
            [*difference[:2], *by_ratio[1:], *difference[5:]],
            is_keyed=False,
        ),
        "irf_inflation": _long(models, "inflation", _RESPONSE_AXES),
        "fevd_cumulative": _long(models, "cumulative_shares", _RESPONSE_AXES),
        "peaks": pd.concat({name: model.peaks for name, model in models.items()}, names=["model", None]).reset_index(0),
        "forecast_in_units": as_modelled(forecasts, is_quoted=True),
        "probabilities": _probabilities(projections, parts[0].request.ranges),
        "irf_exogenous": _long(models, "exogenous", _RESPONSE_AXES),
        "comparison_predictive": pd.DataFrame(
            parts[0].comparison.predictive if parts[0].ranks_by_predictions else None
        ).reset_index(),
        "pattern": pd.concat(patterns, names=["model", None]).reset_index(0) if patterns else pd.DataFrame(),
        "prior_sensitivity": pd.DataFrame(parts[0].prior_sensitivity),
    }
    every = optional | dict(_on_breaks(parts[0], models)) | quoted
    return tables | {name: rows for name, rows in every.items() if len(rows)}


def _probabilities(projections: Mapping[tuple[str, str], Projection], ranges: Mapping[str, Any]) -> pd.DataFrame:
    tables = {
        (*keys, name, *ranges[name]): table
        for keys, projection in projections.items()
        for name, table in projection.probabilities.items()
    }
    names = ["model", "scenario", "variable", "low", "high", "date"]
    return pd.concat(tables, names=names).reset_index() if tables else pd.DataFrame()


def _sheets(view: View) -> Iterator[Sheet]:
    """The numbers behind the figures, of the model that the report opens with."""
    say, request = view.say, view.analysis.request
    model = view.analysis.models[view.analysis.question.model]
    yield from response_sheets(model.shown(request).sel(shock=view.shocks), view.regimes(model), view.say_of_responses)
    for name, ratio in model.ratios.items():
        yield say.label(name), by_horizon(ratio.summary.isel(shock=0), view.regimes(model), say)
    for name, projection in view.main.projections.items():
        title = say("section.forecasts") if name == "baseline" else say("sheet.scenario", name=say.label(name))
        yield title, by_date(projection.path.sel(variable=view.forecast_names), view.analysis.sample.dates.freq, say)
    yield say("section.data"), dated_table(view.history(view.forecast_names), say)


def _long(
    results: Mapping[Any, Any],
    field: str | None,
    axes: list[str],
    key: str | None = None,
    columns: Sequence[str] = (),
    is_keyed: bool = True,
) -> pd.DataFrame:
    """The summaries that `results` hold in a `field`. They go by model or, with a second `key`, by both."""
    keys, frames = ["model", *([key] if key else [])], []
    for label, result in results.items():
        if (summary := getattr(result, field) if field else result) is not None:
            frames.append(summary.to_dataframe(axes).reset_index().assign(**dict(zip(keys, label if key else [label]))))
    header = [*(keys if is_keyed else keys[:1]), *(columns or [*axes, *_VALUES])]
    return pd.concat(frames)[header] if frames else pd.DataFrame(columns=header)


def _on_breaks(analysis: Analysis, models: Mapping[str, ModelResults]) -> Iterator[tuple[str, pd.DataFrame]]:
    if dates := {name: model.fit.break_dates for name, model in models.items() if model.fit.break_dates is not None}:
        yield "break_dates", pd.concat(dates, names=["model", "date"]).reset_index()
    if outliers := {name: m.fit.outliers.stack() for name, m in models.items() if m.fit.outliers.any(axis=None)}:
        yield "outliers", pd.concat(outliers, names=["model", "date", "variable"]).reset_index(name="probability")
    if analysis.sensitivity is not None:
        yield "sensitivity", analysis.sensitivity
    if analysis.specifications is not None:
        yield "specifications", analysis.specifications
    if analysis.out_of_sample:
        yield from analysis.out_of_sample.tables()
