"""A DSGE's forecasts under scenarios, in its report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ...dsge import DSGEFit
from ...estimation.results.paths import ConditionalForecast
from ..figures.forecasts import draw_forecasts
from ..figures.panels import COLOURS, INK, MOST_DRAWN, Curve
from ..figures.paths import draw_paths
from ..frame.language import Language
from ..frame.names import file_stems
from ..frame.page import Block, Folded, Paragraph, Picture


@dataclass(frozen=True, eq=False)
class Scenarios:
    forecasts: Mapping[str, ConditionalForecast]

    @classmethod
    def of(cls, fit: DSGEFit, scenarios: Mapping[str, Any], horizon: int) -> Scenarios:
        found = {name: fit.forecast(max(horizon, 1), scenario=own) for name, own in scenarios.items()}
        return cls({name: own for name, own in found.items() if isinstance(own, ConditionalForecast)})

    def facts(self) -> dict[str, dict[str, Any]]:
        keys = "plausibility", "largest_shock", "p_value", "unmet_share"
        return {name: {key: getattr(own, key) for key in keys} for name, own in self.forecasts.items()}

    def tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        for name, own in self.forecasts.items():
            parts = {"forecast": own, "scenario_difference": own.difference(), "scenario_shocks": own.needed_shocks}
            for key, result in parts.items():
                table = result.summary.to_dataframe(list(result.summary["estimate"].dims)).reset_index()
                table.insert(0, "scenario", name)
                yield key, table

    def sentences(self, say: Language) -> Iterator[str]:
        for name, own in self.forecasts.items():
            size, p_value = say.fixed(own.largest_shock, 1), say.p_value(own.p_value)
            yield say(f"verdict.scenario_{own.plausibility}", scenario=say.label(name), size=size, p_value=p_value)

    def blocks(self, say: Language) -> Iterator[Block]:
        if not self.forecasts:
            return
        first, colours = next(iter(self.forecasts.values())), [*COLOURS[1:], COLOURS[0]]
        yield Paragraph(" ".join([say("dsge.scenarios"), *self.sentences(say)]))
        curves = {
            name: Curve(say.label(name), own.summary, colours[i % len(colours)])
            for i, (name, own) in enumerate(self.forecasts.items())
        }
        drawn = [*curves.values(), Curve(say("figure.baseline"), first.baseline.summary, INK, True)]
        yield Picture(
            "scenarios", say("caption.scenarios"), partial(draw_forecasts, history=first.actual, curves=drawn, say=say)
        )
        for (name, own), stem in zip(self.forecasts.items(), file_stems(self.forecasts).values()):
            needed = own.needed_shocks.summary
            used = abs(needed["estimate"]).max("date").to_series().nlargest(MOST_DRAWN)
            figures = [
                Picture(
                    f"scenario_{key}_{stem}",
                    say(f"caption.scenario_{key}"),
                    partial(
                        draw_paths,
                        curves=[Curve(say.label(name), summary, curves[name].colour)],
                        frequency=own.frequency,
                        say=say,
                    ),
                )
                for key, summary in (
                    ("difference", own.difference().summary),
                    ("shocks", needed.sel(shock=list(used.index[used > 0]) or list(used.index))),
                )
            ]
            yield Folded(say("fold.scenario", scenario=say.label(name)), figures)
