"""The report's parts on impulse responses, their ratios, and the variance decomposition."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import xarray as xr

from ....bvar.identification.scheme import Scheme, sizes_of
from ...figures.panels import COLOURS, MOST_DRAWN, Curve
from ...figures.responses import curves_by_date, draw_responses
from ...frame.language import Language, size_of
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Paragraph, Picture
from ...frame.table import Cell, Row, Table
from .. import tables
from ..analysis.fit import ModelResults
from ..analysis.question import FARTHEST, featured_shocks
from ..view import View


def response_blocks(view: View, opening: Sequence[Block] = (), with_peaks: bool = True) -> Iterator[Block]:
    """`opening` is what the first page has already."""
    say, analysis, request, main = view.say, view.analysis, view.analysis.request, view.main
    drawn = {block.name for block in opening if isinstance(block, Picture)}
    featured = featured_shocks(main, request)[:MOST_DRAWN]
    yield from (own for shock in featured if (own := shock_picture(view, analysis.main, shock)).name not in drawn)
    yield from _other_identifications(view)
    if main.differences is not None:
        if main.fit.break_dates is not None:
            yield Paragraph(say("text.averaged", dates=say.join(main.shocks)))
        key = "text.difference" if main.drift is None else "text.difference_of_dates"
        pairs = zip(main.differences["date"].to_numpy(), main.differences["baseline"].to_numpy())
        labels = [say("figure.less", date=date, baseline=baseline) for date, baseline in pairs]
        draw = partial(draw_responses, curves=curves_by_date(_cut(view, main.differences), labels), say=say)
        differences: list[Block] = [
            Paragraph(say(key, model=say.model(analysis.main))),
            *tables.differences_table(main, min(request.horizon, FARTHEST), say),
            Picture(f"{view.prefix}difference", say("caption.difference"), draw),
        ]
        yield Folded(say("fold.difference"), differences)
    if request.horizon and with_peaks:
        yield _peaks_table(view, featured or [analysis.question.shock])
    for name, stem in file_stems(analysis.models).items():
        is_main = name == analysis.main
        curves = view.curves(name, lambda model: _cut(view, model.shown(request)), with_backdrop=is_main)
        curves += view.checks(name, lambda model: _cut(view, model.shown(request)))
        caption = f"{response_caption(request.scheme, say)} {view.bands(name, is_main)}{_on_checks(view, name)}"
        draw = partial(draw_responses, curves=curves, say=view.say_of_responses)
        picture = Picture(f"{view.prefix}responses{'' if is_main else f'_{stem}'}", caption, draw)
        yield Folded(say("fold.responses", model=say.model(name)), [picture])
    if main.exogenous is not None:
        known = main.exogenous["response"].to_numpy()
        summary = main.exogenous.sel(response=[name for name in view.responses if name in known] or view.variables)
        curves = curves_by_date(summary.isel(shock=slice(MOST_DRAWN)), view.regimes(main))
        draw = partial(draw_responses, curves=curves, say=say, shares_scales=False)
        yield Folded(say("fold.exogenous"), [Picture(f"{view.prefix}exogenous", say("caption.exogenous"), draw)])


def share_blocks(view: View) -> Iterator[Block]:
    if len(view.analysis.sample.variables) == 1:
        return
    say, analysis, horizon = view.say, view.analysis, view.analysis.request.horizon
    for name, model in analysis.models.items():
        first, *rest = (
            tables.shares_table(model, step, view.regimes(model), say) for step in dict.fromkeys([horizon, 0])
        )
        if name != analysis.main:
            yield Folded(say("fold.shares", model=say.model(name)), [first, *rest])
            continue
        draw = partial(
            draw_responses, curves=view.curves(name, lambda own: _cut(view, own.shares)), say=say, shares=True
        )
        picture = Picture(f"{view.prefix}shares", f"{say('caption.shares')} {view.bands(name)}", draw)
        yield from (first, Folded(say("fold.all_shares"), [*rest, picture]))


def shock_picture(view: View, model: str, shock: str) -> Picture:
    say, request = view.say, view.analysis.request

    def pick(results: ModelResults) -> xr.Dataset:
        return results.shown(request).sel(shock=[shock], response=view.responses)

    curves = view.curves(model, pick) + view.checks(model, pick)
    caption = say("caption.one_shock", shock=shock_name(view, shock), size=shock_size(request.scheme, shock, say))
    stem = file_stems(view.main.responses["shock"].to_numpy().tolist())[shock]
    draw = partial(draw_responses, curves=curves, say=view.say_of_responses)
    return Picture(
        f"{view.prefix}shock_{stem}", f"{caption} {view.bands(model)}{_on_checks(view, model)}", draw, reflows=True
    )


def shock_table(view: View, model: str, shock: str) -> Table:
    say, results = view.say_of_responses, view.analysis.models[model]
    summary, horizons = results.shown(view.analysis.request).isel(date=-1).sel(shock=shock), table_horizons(view)
    rows: list[Row] = [
        [Cell(say.response(name), say.change_unit(name)), *_cells(summary.sel(response=name), name, horizons, say)]
        for name in view.responses
    ]
    caption = say("caption.shock_table", shock=shock_name(view, shock))
    if len(results.shocks) > 1:
        caption += " " + say("caption.of_regime", regime=view.regimes(results)[-1])
    return Table("responses", caption, ["", *_headings(horizons, say)], rows, is_stacked=True)


def ratio_picture(view: View, name: str) -> Picture:
    model = view.analysis.question.model
    draw = partial(draw_responses, curves=view.curves(model, lambda own: own.ratios[name].summary), say=view.say)
    stem = file_stems(view.analysis.request.ratios)[name]
    return Picture(f"ratio_{stem}", f"{ratio_meaning(view, name)} {view.bands(model)}", draw, reflows=True)


def ratio_table(view: View, name: str) -> Table:
    say, model = view.say, view.analysis.question.model
    results, horizons = view.analysis.models[model], table_horizons(view)
    ratio, regimes = results.ratios[name], view.regimes(results)

    def row(label: str, summary: xr.Dataset, place: int) -> Row:
        return [label, *_cells(summary.isel(date=place, shock=0, response=0), name, horizons, say)]

    rows = [row(regime, ratio.summary, place) for place, regime in enumerate(regimes)]
    if ratio.differences is not None:
        last = ratio.differences.isel(date=-1, shock=0, response=0).sel(horizon=horizons)
        rows.append(row(say("word.last_change" if len(regimes) > 2 else "word.change"), ratio.differences, -1))
        rows.append([say("word.probability_of_a_rise"), *map(say.probability, last["probability_positive"].to_numpy())])
    if other := view.backdrop(model):
        rows.append(row(say.model(other), view.analysis.models[other].ratios[name].summary, -1))
    header = [f"{say.label(name)} ({say.change_unit(name)})", *_headings(horizons, say)]
    return Table(f"ratio_{name}", say("caption.ratio_table", model=say.model(model)), header, rows, is_stacked=True)


def ratio_blocks(view: View) -> Iterator[Block]:
    question = view.analysis.question
    for name in view.analysis.request.ratios:
        if (question.kind, question.quantity) != ("ratios", name):
            yield from (ratio_picture(view, name), ratio_table(view, name))


def ratio_meaning(view: View, name: str) -> str:
    say, asked = view.say, view.analysis.request.ratios[name]
    summed = (
        [asked.response, asked.over][: 2 * asked.cumulative] if isinstance(asked.cumulative, bool) else asked.cumulative
    )
    above, below = (
        say("figure.cumulated", name=say.label(text)) if text in summed else say.label(text)
        for text in (asked.response, asked.over)
    )
    return say("caption.ratio", name=say.label(name), response=above, over=below, shock=shock_name(view, asked.shock))


def shock_name(view: View, shock: str) -> str:
    return view.say(
        "word.shock_to" if shock in view.main.fit.variables else "word.the_shock", name=view.say.label(shock)
    )


def shock_size(scheme: Scheme, shock: str, say: Language) -> str:
    size = sizes_of(scheme).get(shock)
    if size is None:
        return say("size.one_deviation")
    if size.target is None:
        return say("size.deviations", count=say.significant(size.moves[0]))
    key = size.by if len(size.moves) == 1 else "held" if len(set(size.moves)) == 1 else "path"
    move = say.with_unit(
        say.significant(size.moves[0] * say.units[size.target].multiplier), say.change_unit(size.target)
    )
    return say(f"size.{key}", variable=say.label(size.target), move=move, periods=say.periods(len(size.moves)))


def response_caption(scheme: Scheme, say: Language) -> str:
    sizes = [say("caption.scaled", shock=say.label(name), size=shock_size(scheme, name, say)) for name in scheme.scale]
    return " ".join([say("caption.scaled_responses" if sizes else "caption.responses"), *sizes])


def table_horizons(view: View) -> list[int]:
    """The impact, half a year, one year, two, and the last."""
    year, last = view.analysis.units.per_year or 12, view.analysis.request.horizon
    return sorted({min(step, last) for step in (0, year // 2, year, 2 * year, last)})


def _headings(horizons: Sequence[int], say: Language) -> list[str]:
    return [say.periods(step) if step else say("column.impact") for step in horizons]


def _cells(summary: xr.Dataset, name: str, horizons: Sequence[int], say: Language) -> Iterator[Cell]:
    for _, row in summary.sel(horizon=list(horizons)).to_dataframe().iterrows():
        is_exact = math.isnan(row["q05"]) or row["q95"] - row["q05"] <= 1e-9 * abs(row["q95"])
        yield Cell(say.change(name, row["estimate"], size_of(row)), "" if is_exact else say.change_band(name, row))


def _peaks_table(view: View, shocks: Sequence[str]) -> Table:
    say, last = view.say, view.analysis.request.horizon
    peaks = (
        view.main.peaks.set_index(["date", "shock", "response", "measure"]).sort_index().loc[list(view.main.shocks)[-1]]
    )

    def count(row: Mapping[str, float]) -> Cell:
        estimate, low, high = (
            say("word.beyond") if math.isinf(row[key]) else say.fixed(row[key], 0) for key in ("estimate", "q05", "q95")
        )
        return Cell(estimate, f"{low} … {high}" if low != high else "")

    rows: list[Row] = []
    for shock in shocks:
        for place, name in enumerate(view.responses):
            peak, when, half_life = (peaks.loc[shock, name, key] for key in ("peak", "peak_horizon", "half_life"))
            size = Cell(say.change_and_unit(name, peak["estimate"], size_of(peak)), say.change_band(name, peak))
            rows.append(["" if place else say.label(shock), say.label(name), size, count(when), count(half_life)])
    caption = say("caption.peaks", periods=say.periods(last), unit=say.periods(2).split()[-1])
    if len(view.main.shocks) > 1:
        caption += " " + say("caption.of_regime", regime=view.regimes(view.main)[-1])
    return Table("peaks", caption, say.columns("shock response peak peak_horizon half_life"), rows, 2)


def _other_identifications(view: View) -> Iterator[Block]:
    """At the last date. Shocks that have the same name under both identifications are drawn together."""
    say, model, request = view.say, view.main, view.analysis.request
    for name, stem in file_stems(model.others).items():
        ours, theirs = (
            e.shown(request).isel(date=-1).sel(response=view.responses) for e in (model, model.others[name])
        )
        common = [shock for shock in view.shocks if shock in theirs["shock"]]
        shocks = (common or theirs["shock"].to_numpy().tolist())[:MOST_DRAWN]
        curves = [Curve(say(f"scheme.{request.scheme.kind}"), ours.sel(shock=shocks))] if common else []
        curves.append(Curve(say.label(name), theirs.sel(shock=shocks), COLOURS[1]))
        caption = say("caption.other_identification", name=say.label(name), model=say.model(view.analysis.main))
        yield Picture(
            f"{view.prefix}identification_{stem}",
            f"{caption} {response_caption(request.other_schemes[name], say)}",
            partial(draw_responses, curves=curves, say=view.say_of_responses),
        )


def _on_checks(view: View, model: str) -> str:
    return " " + view.say("caption.projections") if {*view.analysis.projections} - {model} else ""


def _cut(view: View, summary: xr.Dataset) -> xr.Dataset:
    """To the grid's shocks and responses."""
    known = view.main.responses["response"].to_numpy()
    return summary.sel(shock=view.shocks, response=[name for name in view.responses if name in known] or view.variables)
