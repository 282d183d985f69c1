"""Scenarios whose conditions are the latest values of an outside forecast."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...bvar.comparison.outside_forecasts import outside_forecasts
from ...bvar.forecasting.scenario import Scenario
from ...data.periods import to_period
from ...errors import BrmacroError, require_known
from .var_study import Study


def with_outside_conditions(study: Study, series: Mapping[str, pd.Series]) -> Study:
    """Each such scenario gets its paths: the benchmark's last forecast that the study's `end` allows."""
    benchmarks, scenarios = study.evaluation.benchmarks if study.evaluation else {}, dict(study.scenarios)
    for name, table in study.outside_scenarios.items():
        where, own = f"[scenarios.{name}]", dict(table)
        require_known("benchmark", [benchmark := str(own.pop("benchmark"))], benchmarks, where)
        assert study.evaluation is not None
        paths: dict[str, dict[str, float]] = {}
        for forecast in outside_forecasts(
            {benchmark: benchmarks[benchmark]}, series, study.evaluation.publication_lags
        ):
            known = forecast.by_origin
            if study.data.end is not None:
                known = known[known.index <= to_period(study.data.end, known.index, edge="end")]
            if known.empty:
                raise BrmacroError(f"The benchmark '{benchmark}' has no forecast by the study's end. Remove {where}.")
            paths.setdefault(forecast.quantity, {})[str(known.index[-1] + forecast.horizon)] = float(known.iloc[-1])
        others = own.get("paths", {})
        scenarios[name] = Scenario.from_table(
            own | {"paths": paths | others if isinstance(others, dict) else others}, where
        )
    return replace(study, scenarios=scenarios, outside_scenarios={})
