"""The report's part on scenarios."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial

from ....bvar.forecasting.scenario import held_variables, last_step
from ...figures.panels import COLOURS, INK, MOST_DRAWN, Curve
from ...figures.paths import draw_paths
from ...frame.language import Language
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Paragraph, Picture, folded
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis
from ..analysis.over_time import Projection
from ..view import View
from .forecasts import fan_chart, scenario_name, value_cells

Published = Mapping[str, Mapping[str, Mapping[str, float]]]


def scenario_sentences(view: View) -> Iterator[str]:
    """For each scenario, the free variable that it moves most surely, at the last date that it sets."""
    analysis, say = view.analysis, view.say
    for name, projection in _scenarios(analysis, analysis.main).items():
        assert projection.difference is not None
        scenario, quantities = analysis.request.scenarios[name], analysis.quantities
        step = last_step(scenario, analysis.sample, list(scenario.shocks or ()), analysis.request.derived) - 1
        held = held_variables(scenario, quantities)
        names = [quoted[0] for variable, quoted in quantities.quoted.items() if variable not in held]
        free = projection.difference.isel(date=step).sel(variable=names).to_dataframe()
        text, clear = _plausibility_sentence(name, projection, say), free[free["q05"] * free["q95"] > 0]
        if len(free) and clear.empty:
            text += " " + say("verdict.scenario_no_effect", date=free["date"].iloc[0])
        elif len(free):
            variable = (clear["estimate"].abs() / (clear["q84"] - clear["q16"])).idxmax()
            effect, date = say.banded_change(variable, free.loc[variable]), free["date"].iloc[0]
            text += " " + say("verdict.scenario_effect", variable=say.label(variable), date=date, effect=effect)
        yield text


def _plausibility_sentence(name: str, projection: Projection, say: Language) -> str:
    assert projection.facts is not None
    return say(
        f"verdict.scenario_{projection.facts['plausibility']}",
        scenario=say.label(name),
        size=say.fixed(float(projection.facts["largest_shock"]), 1),
        p_value=say.p_value(float(projection.facts["p_value"])),
    )


def scenario_blocks(view: View) -> Iterator[Block]:
    analysis, say, main = view.analysis, view.say, view.analysis.main
    if not (scenarios := _scenarios(analysis, main)):
        return
    yield Paragraph(say("text.scenarios", model=say.model(main)))
    yield _plausibility_table(analysis, say)

    names, frequency = view.forecast_names, analysis.sample.dates.freqstr
    colours = {name: COLOURS[(i + 1) % len(COLOURS)] for i, name in enumerate(scenarios)}
    curves = [Curve(say.label(name), own.path.sel(variable=names), colours[name]) for name, own in scenarios.items()]
    curves.append(Curve(say("figure.baseline"), view.main.projections["baseline"].path.sel(variable=names), INK, True))
    yield fan_chart(view, "scenarios", say("caption.scenarios"), curves)
    for name in sorted(analysis.models, key=lambda name: name != main):
        yield from folded(say("fold.scenario_means", model=say.model(name)), means_tables(analysis, name, {}, say))
    for (name, projection), stem in zip(scenarios.items(), file_stems(scenarios).values()):
        assert projection.difference is not None and projection.shocks is not None
        figures, shocks = [], analysis.request.scenarios[name].shocks or projection.shocks["shock"].to_numpy()
        for key, summary in (
            ("difference", projection.difference.sel(variable=names)),
            ("shocks", projection.shocks.sel(shock=list(shocks)[:MOST_DRAWN])),
        ):
            draw = partial(
                draw_paths, curves=[Curve(say.label(name), summary, colours[name])], frequency=frequency, say=say
            )
            figures.append(Picture(f"{view.prefix}scenario_{key}_{stem}", say(f"caption.scenario_{key}"), draw))
        yield Folded(say("fold.scenario", scenario=say.label(name)), figures)


def means_tables(analysis: Analysis, model: str, published: Published, say: Language) -> Iterator[Table]:
    """Beside published figures, of the variables as the model has them. Otherwise, as they are quoted."""
    means = {name: p.means for name, p in analysis.models[model].projections.items() if p.means is not None}
    if not means:
        return
    names, rows = analysis.sample.variables if published else analysis.quantities.all_quoted, list[Row]()
    for period in means["baseline"]["date"].to_numpy():
        for scenario, summary in means.items():
            cells = []
            for name in names:
                (cell,) = value_cells(summary.sel(date=[period], variable=name), name, say)
                theirs = published.get(scenario, {}).get(name, {}).get(period)
                cells.append(cell if theirs is None else Cell(cell.text, f"{cell.aside} ({say.significant(theirs)})"))
            rows.append([say.date(period) if scenario == "baseline" else "", scenario_name(scenario, say), *cells])
    caption = say("caption.scenario_means") + (f" {say('caption.published_means')}" if published else "")
    header = [*say.columns("period scenario"), *(f"{say.label(name)} ({say.value_unit(name)})" for name in names)]
    yield Table(f"{'published' if published else 'scenario'}_means_{model}", caption, header, rows, 2, is_stacked=True)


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
    return Table("scenario_plausibility", say("caption.plausibility"), header, rows, 4)


def _scenarios(analysis: Analysis, model: str) -> dict[str, Projection]:
    return {name: p for name, p in analysis.models[model].projections.items() if name != "baseline"}
