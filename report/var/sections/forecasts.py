"""The report's part on forecasts: fan charts and tables, in the units that people quote."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd
import xarray as xr

from ....data.periods import periods_of
from ....estimation.results.paths import year_ends
from ...figures.forecasts import draw_forecasts
from ...figures.panels import COLOURS, INK, Curve
from ...frame.language import Language
from ...frame.page import Block, Folded, Picture
from ...frame.table import Cell, Row, Table
from ..view import View

_MOST_PANELS, _MOST_YEARS, _MOST_SCENARIOS, _MOST_DATES, _MOST_ROWS = 4, 4, 5, 36, 8


def forecast_blocks(view: View) -> Iterator[Block]:
    if not view.main.projections:
        return
    say, analysis, names = view.say, view.analysis, view.forecast_names
    curves = [Curve(view.legend(analysis.main), view.main.projections["baseline"].path.sel(variable=names))]
    if (other := view.backdrop(analysis.main)) and (own := analysis.models[other].projections.get("baseline")):
        curves.append(Curve(say.model(other), own.path.sel(variable=names), INK, is_backdrop=True))
    caption = f"{say('caption.forecasts', end=analysis.sample.end)} {view.bands(analysis.main, len(curves) > 1)}"
    yield fan_chart(view, "forecasts", caption, curves)
    if analysis.question.kind != "forecasts":
        yield outlook_table(view)
    yield Folded(say("fold.forecast_dates"), [_by_date(view)])


def fan_chart(view: View, name: str, caption: str, curves: Sequence[Curve]) -> Picture:
    say, names, ranges = view.say, curves[0].summary["variable"].to_numpy().tolist(), view.analysis.request.ranges
    happened = view.happened(names)
    notes = {"range": ranges.keys() & names, "happened": happened is not None, "edge": len(view.analysis.sample.edge)}
    caption = " ".join([caption, *(say(f"caption.{key}") for key, applies in notes.items() if applies)])
    draw = partial(
        draw_forecasts, history=view.history(names), curves=curves, say=say, happened=happened, ranges=ranges
    )
    return Picture(view.prefix + name, caption, draw, reflows=True)


def outlook_picture(view: View) -> Picture:
    """The baseline's fan, with a line for each scenario."""
    say, names = view.say, _leading(view)
    curves = [
        Curve(scenario_name(name, say), own.path.sel(variable=names), COLOURS[i], has_bands=not i)
        for i, (name, own) in enumerate(list(view.main.projections.items())[: _MOST_SCENARIOS + 1])
    ]
    return fan_chart(view, "outlook", f"{say('caption.outlook')} {view.bands(view.analysis.main, False)}", curves)


def outlook_table(view: View) -> Table:
    """At each year's end and at the last date, by scenario."""
    say, ranges = view.say, view.analysis.request.ranges
    projections = dict(list(view.main.projections.items())[: _MOST_SCENARIOS + 1])
    every = periods_of(projections["baseline"].path["date"], view.analysis.sample.dates.freq)
    dates = year_ends(every)[:_MOST_YEARS].union(every[-1:])
    names = _leading(view)[: max(_MOST_ROWS // len(projections), 2, len(ranges))]
    now = view.history(names).iloc[-1]
    rows: list[Row] = []
    for name in names:
        for scenario, own in projections.items():
            cells = value_cells(own.path.sel(variable=name, date=list(map(str, dates))), name, say)
            if scenario == "baseline":
                rows.append(
                    [Cell(say.label(name), say.value_unit(name), marked=True), say.value(name, now[name]), *cells]
                )
            else:
                rows.append([say("word.under", scenario=say.label(scenario)), "", *cells])
        for scenario, own in projections.items() if name in ranges else ():
            chance = Cell(say("word.probability_outside", range=range_text(name, ranges[name], say)), marked=True)
            label = chance if scenario == "baseline" else say("word.under", scenario=say.label(scenario))
            rows.append([label, "", *map(say.probability, own.probabilities[name]["outside"][dates])])
    header = ["", say("column.latest", date=now.name), *map(say.date, dates)]
    return Table("forecasts_by_year", say("caption.outlook_table"), header, rows, is_stacked=True)


def range_text(name: str, ends: Sequence[float], say: Language) -> str:
    low, high = (say.with_unit(say.significant(end), say.value_unit(name)) for end in ends)
    if math.isinf(ends[0]) or math.isinf(ends[1]):
        return say("word.above", value=high) if math.isinf(ends[0]) else say("word.below", value=low)
    return say("word.outside", low=say.significant(ends[0]), high=high)


def scenario_name(scenario: str, say: Language) -> str:
    return say("figure.baseline") if scenario == "baseline" else say.label(scenario)


def value_cells(summary: xr.Dataset, name: str, say: Language) -> Iterator[Cell]:
    for _, row in summary.to_dataframe().iterrows():
        is_exact = pd.isna(row["q05"]) or math.isclose(row["q05"], row["q95"], rel_tol=1e-5)
        yield Cell(say.value(name, row["estimate"]), "" if is_exact else say.value_band(name, row))


def _leading(view: View) -> list[str]:
    """What was asked about, and then one quotation of each variable, those that scenarios set first."""
    analysis = view.analysis
    asked = [analysis.question.quantity] if analysis.question.kind == "forecasts" else []
    monthly = [name for names in analysis.quantities.quoted.values() for name in names[1:]]
    others = [name for name in view.forecast_names if name not in monthly or name in analysis.request.shown]
    set_by = [text for scenario in analysis.request.scenarios.values() for text in scenario.paths]
    others.sort(key=lambda name: not {name, analysis.units[name].quotes} & {*set_by, *analysis.request.ranges})
    return list(dict.fromkeys([*asked, *others]))[: max(_MOST_PANELS, len(analysis.request.shown))]


def _by_date(view: View) -> Table:
    say, names = view.say, view.forecast_names
    path = view.main.projections["baseline"].path.isel(date=slice(_MOST_DATES))
    columns = [value_cells(path.sel(variable=name), name, say) for name in names]
    rows: list[Row] = [[say.date(date), *cells] for date, *cells in zip(path["date"].to_numpy(), *columns)]
    header = [say("column.date"), *(f"{say.label(name)} ({say.value_unit(name)})" for name in names)]
    return Table("forecasts_by_date", say("caption.forecast_table"), header, rows, is_stacked=True)
