"""Forecasts made elsewhere, such as a survey's, and the quantities on which models are set against them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...data.expressions.evaluate import evaluate_series
from ...data.expressions.parser import Node
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, collect_notices
from ...estimation.runtime.limits import whole_number

Benchmarks = Mapping[str, Mapping[str, Mapping[int, str | pd.Series]]]
"""By name, quantity and horizon: the forecasts, dated by when they were made."""


@dataclass(frozen=True, eq=False)
class OutsideForecast:
    name: str
    quantity: str
    horizon: int
    by_origin: pd.Series


def outside_forecasts(
    benchmarks: Benchmarks, series: Mapping[str, pd.Series], lags: Mapping[str, int]
) -> Iterator[OutsideForecast]:
    """A publication lag of -1 pairs each origin with the forecast that was made in the next period."""
    for name, quantities in benchmarks.items():
        if not isinstance(quantities, Mapping) or not all(isinstance(own, Mapping) for own in quantities.values()):
            raise BrmacroError(
                f"The benchmark '{name}' needs a quantity and a horizon. Write one like p_12m.12 = 'focus_ipca_12m'."
            )
        for quantity, horizons in quantities.items():
            for horizon, source in horizons.items():
                known, text = (series, source) if isinstance(source, str) else ({"given": source}, "given")
                with collect_notices():
                    values = evaluate_series({"forecast": text}, known).iloc[:, 0].dropna()
                by_origin = values.set_axis(values.index + lags.get(name, 0))
                yield OutsideForecast(name, quantity, whole_number("horizon", horizon, 1, 10**4), by_origin)


@dataclass(frozen=True, eq=False)
class Targets:
    """Expressions of the variables that are scored too, such as inflation over 12 months."""

    quantities: Quantities
    trees: Mapping[str, Node]

    @classmethod
    def of(cls, quantities: Quantities, texts: Sequence[str]) -> Targets:
        wanted = (text for text in texts if text not in quantities.variables)
        return cls(quantities, {text: quantities.read(text, "the evaluation") for text in wanted})

    def along(self, past: pd.DataFrame, paths: np.ndarray, dates: pd.PeriodIndex) -> dict[str, np.ndarray]:
        """Each one's (draws, steps), for `paths` (draws, steps, n) on the `dates` that follow the `past`."""
        calendar, found = past.index.append(dates), {}
        for text, tree in self.trees.items():
            values = {
                name: np.hstack([np.tile(past[name], (len(paths), 1)), paths[..., place]])
                for place, name in enumerate(self.quantities.variables)
                if name in self.quantities.needs(tree)
            }
            found[text] = self.quantities.compute(tree, values, calendar)[0][:, len(past) :]
        return found

    def last_values(self, data: pd.DataFrame) -> dict[str, float]:
        rows = data[self.quantities.variables]
        found = self.along(rows[:-1], rows.to_numpy()[None, -1:], rows.index[-1:])
        return {text: values.item() for text, values in found.items()}


def benchmark_rows(forecast: OutsideForecast, scored: pd.DataFrame) -> pd.DataFrame:
    """Its rows of an evaluation, where a model's forecast of the same thing was `scored`."""
    is_same = (scored["variable"] == forecast.quantity) & (scored["horizon"] == forecast.horizon)
    rows = scored.loc[is_same, ["origin", "date", "horizon", "variable", "actual"]].drop_duplicates("origin")
    return rows.assign(model=forecast.name, estimate=forecast.by_origin.reindex(rows["origin"]).to_numpy()).dropna()
