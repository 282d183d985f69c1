"""The report's part on scenarios."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ....bvar.forecasting.scenario import last_step
from ...figures.panels import COLOURS, INK, MOST_DRAWN, Curve
from ...figures.paths import draw_paths
from ...figures.results import draw_forecasts
from ...frame.language import Language
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Paragraph, Picture
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis
from ..analysis.over_time import Projection

Published = Mapping[str, Mapping[str, Mapping[str, float]]]


def scenario_sentences(analysis: Analysis, say: Language) -> Iterator[str]:
    """For each scenario, the free variable that it moves most surely, at the last date that it sets."""
    for name, projection in _scenarios(analysis, analysis.main).items():
        assert projection.difference is not None and projection.facts is not None
        scenario = analysis.request.scenarios[name]
        step = last_step(scenario, analysis.sample, list(scenario.shocks or ())) - 1
        last = projection.difference.isel(date=step).to_dataframe()
        free = last.drop(list(scenario.paths), errors="ignore")
        text = say(
            f"verdict.scenario_{projection.facts['plausibility']}",
            scenario=say.label(name),
            size=say.fixed(float(projection.facts["largest_shock"]), 1),
            p_value=say.p_value(float(projection.facts["p_value"])),
        )
        clear = free[free["q05"] * free["q95"] > 0]
        if len(free) and clear.empty:
            text += " " + say("verdict.scenario_no_effect", date=free["date"].iloc[0])
        elif len(free):
            variable = (clear["estimate"].abs() / (clear["q84"] - clear["q16"])).idxmax()
            figures = {key: say.significant(free.loc[variable, key]) for key in ("estimate", "q05", "q95")}
            text += " " + say(
                "verdict.scenario_effect", variable=say.label(variable), date=free["date"].iloc[0], **figures
            )
        yield text


def scenario_blocks(
    analysis: Analysis,
    drawn: Sequence[str],
    prefix: str,
    happened: pd.DataFrame | None,
    say: Language,
) -> Iterator[Block]:
    main = analysis.main
    if not (scenarios := _scenarios(analysis, main)):
        return
    yield Paragraph(say("text.scenarios", model=say.model(main)))
    yield _plausibility_table(analysis, say)
    yield from means_tables(analysis, main, {}, say)

    sample, projections = analysis.sample, analysis.models[main].projections
    colours = {name: COLOURS[i % len(COLOURS)] for i, name in enumerate(scenarios)}
    variables, frequency = list(drawn), sample.dates.freqstr
    curves = [Curve(say.label(name), p.path.sel(variable=variables), colours[name]) for name, p in scenarios.items()]
    curves.append(Curve(say("figure.baseline"), projections["baseline"].path.sel(variable=variables), INK, True))
    draw = partial(draw_forecasts, history=sample.levels, curves=curves, say=say, happened=happened)
    yield Picture(f"{prefix}scenarios", say("caption.scenarios"), draw)
    for (name, projection), stem in zip(scenarios.items(), file_stems(scenarios).values()):
        assert projection.difference is not None and projection.shocks is not None
        figures, shocks = [], analysis.request.scenarios[name].shocks or projection.shocks["shock"].to_numpy()
        for key, summary in (
            ("difference", projection.difference.sel(variable=variables)),
            ("shocks", projection.shocks.sel(shock=list(shocks)[:MOST_DRAWN])),
        ):
            draw_one = partial(
                draw_paths, curves=[Curve(say.label(name), summary, colours[name])], frequency=frequency, say=say
            )
            figures.append(Picture(f"{prefix}scenario_{key}_{stem}", say(f"caption.scenario_{key}"), draw_one))
        yield Folded(say("fold.scenario", scenario=say.label(name)), figures)
    for name in analysis.models:
        if name != main and (tables := list(means_tables(analysis, name, {}, say))):
            yield Folded(say("fold.scenario_means", model=say.model(name)), tables)


def means_tables(analysis: Analysis, model: str, published: Published, say: Language) -> Iterator[Table]:
    means = {name: p.means for name, p in analysis.models[model].projections.items() if p.means is not None}
    if not means:
        return
    variables, rows = analysis.sample.variables, list[Row]()
    for period in means["baseline"]["date"].to_numpy():
        for name, summary in means.items():
            cells = []
            for variable, row in summary.sel(date=period).to_dataframe().iterrows():
                band = "" if np.isclose(row["q05"], row["q95"]) else say.band(row)
                theirs = published.get(name, {}).get(variable, {}).get(period)
                cells.append(
                    Cell(
                        say.significant(row["estimate"]),
                        band if theirs is None else f"{band} ({say.significant(theirs)})",
                    )
                )
            rows.append([period if name == "baseline" else "", _name(name, say), *cells])
    caption = say("caption.scenario_means") + (f" {say('caption.published_means')}" if published else "")
    yield Table(caption, [*say.columns("period scenario"), *map(say.label, variables)], rows, 2, is_stacked=True)


def _plausibility_table(analysis: Analysis, say: Language) -> Table:
    rows: list[Row] = []
    for model in analysis.models:
        for name, projection in _scenarios(analysis, model).items():
            facts, shocks = projection.facts or {}, analysis.request.scenarios[name].shocks
            rows.append(
                [
                    say.model(model),
                    say.label(name),
                    say.join(map(say.label, shocks)) if shocks else say("word.all_shocks"),
                    Cell(say(f"plausibility.{facts['plausibility']}"), marked=facts["plausibility"] == "implausible"),
                    say.fixed(float(facts["largest_shock"]), 1),
                    say.p_value(float(facts["p_value"])),
                    f"{facts['unmet_share']:.0%}",
                ]
            )
    header = say.columns("model scenario shocks plausibility largest_shock p_value unmet")
    return Table(say("caption.plausibility"), header, rows, 4)


def _scenarios(analysis: Analysis, model: str) -> dict[str, Projection]:
    return {name: p for name, p in analysis.models[model].projections.items() if name != "baseline"}


def _name(scenario: str, say: Language) -> str:
    return say("figure.baseline") if scenario == "baseline" else say.label(scenario)
