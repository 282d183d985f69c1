"""The report's part on identification: how the shocks were found, and what the named ones do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial, singledispatch

from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import foreign_first
from ....bvar.identification.instrument import WEAK, Instrument
from ....bvar.identification.scheme import Scheme
from ....bvar.identification.shocks import Doubts, Shocks
from ....bvar.identification.short_run.scheme import ShortRun
from ....bvar.identification.sign_restrictions.restrictions import parse_rule
from ....bvar.identification.sign_restrictions.scheme import SignRestrictions
from ....bvar.identification.triangular import Triangular
from ...figures.panels import COLOURS, MOST_DRAWN, Curve
from ...figures.results import draw_responses
from ...frame.language import Language
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Paragraph, Picture
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis
from ..analysis.fit import Effects, ModelResults
from ..analysis.request import Request

ByPlace = Mapping[tuple[str, str], tuple[Shocks, Doubts]]
_MOST_FEATURED = 3


def featured_shocks(model: ModelResults, request: Request) -> list[str]:
    """The shocks that the user singled out, by naming or scaling them or by identifying no others."""
    names, variables = model.responses["shock"].to_numpy().tolist(), model.fit.variables
    return [n for n in names if len(names) < len(variables) or n not in variables or n in request.scheme.scale]


def effect_sentences(analysis: Analysis, say: Language) -> Iterator[str]:
    model, request = analysis.models[analysis.main], analysis.request
    horizon = min(request.horizon, 12)

    def sentences(effects: Effects, scheme: Scheme, shock: str) -> tuple[str, str]:
        table = effects.shown(request).isel(date=-1).sel(shock=shock, horizon=horizon).to_dataframe()[:MOST_DRAWN]
        labels = {name: _response(name, analysis, say) for name in table.index}
        free = table.drop(imposed := _imposed(scheme, shock), errors="ignore")
        sides = {"lower": free.index[free["q95"] < 0], "higher": free.index[free["q05"] > 0]}
        clear = [
            say(f"verdict.{side}", names=say.join(labels[name] for name in found))
            for side, found in sides.items()
            if len(found)
        ]
        key = "verdict.clear_effects" if clear else "verdict.no_free_effect" if imposed else "verdict.no_clear_effect"
        figures = "; ".join(f"{labels[name]} {say.banded(row)}" for name, row in table.iterrows())
        return (
            say(key, horizon=horizon, shock=say.label(shock), effects="; ".join(clear)),
            say("verdict.effects", size=shock_size(scheme, shock, say), effects=figures),
        )

    for shock in featured_shocks(model, request)[:_MOST_FEATURED]:
        headline, figures = sentences(model, request.scheme, shock)
        yield headline
        yield " ".join([figures, *_caveats(request.scheme, model, shock, say)])
        for name, other in model.others.items():
            if shock in other.responses["shock"]:
                scheme = request.other_schemes[name]
                opening = say("verdict.other_identification", name=say.label(name))
                yield " ".join([opening, sentences(other, scheme, shock)[1], *_caveats(scheme, other, shock, say)])


def shock_size(scheme: Scheme, shock: str, say: Language) -> str:
    if shock not in scheme.scale:
        return say("word.one_deviation")
    ((variable, move),) = scheme.scale[shock].items()
    return say("word.scaled", variable=say.label(variable), move=say.significant(move))


def response_caption(scheme: Scheme, say: Language) -> str:
    sizes = [say("caption.scaled", shock=say.label(name), size=shock_size(scheme, name, say)) for name in scheme.scale]
    return " ".join([say("caption.scaled_responses" if sizes else "caption.responses"), *sizes])


def other_responses(analysis: Analysis, prefix: str, say: Language) -> Iterator[Block]:
    """At the last date. Shocks that have the same name under both identifications are drawn together."""
    model, request = analysis.models[analysis.main], analysis.request
    for name, stem in file_stems(model.others).items():
        ours, theirs = (e.shown(request).isel(date=-1, response=slice(MOST_DRAWN)) for e in (model, model.others[name]))
        common = [shock for shock in ours["shock"].to_numpy() if shock in theirs["shock"]]
        shocks = (common or theirs["shock"].to_numpy().tolist())[:MOST_DRAWN]
        curves = [Curve(say(f"scheme.{request.scheme.kind}"), ours.sel(shock=shocks))] if common else []
        curves.append(Curve(say.label(name), theirs.sel(shock=shocks), COLOURS[1]))
        caption = say("caption.other_identification", name=say.label(name), model=say.model(analysis.main))
        draw = partial(draw_responses, curves=curves, say=say, cumulated=request.cumulative)
        yield Picture(
            f"{prefix}identification_{stem}", f"{caption} {response_caption(request.other_schemes[name], say)}", draw
        )


def identification_blocks(analysis: Analysis, say: Language) -> Iterator[Block]:
    def places(other: str | None) -> ByPlace:
        effects = {name: model if other is None else model.others[other] for name, model in analysis.models.items()}
        return {
            (name, date): (own.shocks[date], own.doubts[date]) for name, own in effects.items() for date in own.shocks
        }

    yield from _describe(analysis.request.scheme, places(None), analysis, say)
    for name, scheme in analysis.request.other_schemes.items():
        yield Paragraph(say("verdict.other_identification", name=say.label(name)))
        yield from _describe(scheme, places(name), analysis, say)


def _response(name: str, analysis: Analysis, say: Language) -> str:
    return say("figure.cumulated", name=say.label(name)) if name in analysis.request.cumulative else say.label(name)


def _rule(text: str) -> str:
    sign, horizons = parse_rule(text)
    return f"{'0+−'[sign]} (h = {'–'.join(map(str, dict.fromkeys([horizons[0], horizons[-1]])))})"


def _imposed(scheme: Scheme, shock: str) -> list[str]:
    """The responses whose sign is an assumption."""
    own = scheme.signs[shock] if isinstance(scheme, SignRestrictions) else {}
    return [name for name, texts in own.items() if any(parse_rule(text)[0] for text in texts)]


def _caveats(scheme: Scheme, effects: Effects, shock: str, say: Language) -> Iterator[str]:
    if imposed := _imposed(scheme, shock):
        yield say("verdict.imposed", names=say.join(map(say.label, imposed)))
    if strength := list(effects.shocks.values())[-1].strength:
        key = "verdict.weak_instrument" if strength.f_statistic < WEAK else "verdict.instrument"
        yield say(key, statistic=say.fixed(strength.f_statistic, 1))


@singledispatch
def _describe(scheme: Scheme, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    raise NotImplementedError


@_describe.register
def _triangular(scheme: Triangular, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    orders: dict[tuple[str, ...], list[str]] = {}
    for name, fit in analysis.comparison.fits.items():
        order = scheme.order or tuple(foreign_first(fit.variables, structure_of(fit.model).foreign))
        orders.setdefault(order, []).append(name)
    for order, models in orders.items():
        opening = f"{say.join(map(say.model, models))}: " if len(orders) > 1 else ""
        yield Paragraph(opening + say(f"text.{scheme.kind}", order=", ".join(map(say.label, order))))


@_describe.register
def _signs(scheme: SignRestrictions, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    responses = dict.fromkeys(name for own in scheme.signs.values() for name in own)

    def rules(shock: str, name: str) -> str:
        return "; ".join(_rule(text) for text in scheme.signs[shock].get(name, ()))

    pattern = [[say.label(name), *(rules(shock, name) for shock in scheme.signs)] for name in responses]
    header = [say("column.response"), *map(say.label, scheme.signs)]
    yield Table(say("caption.signs"), header, pattern, len(header))
    if scheme.narrative:
        events = [
            [
                event.date,
                say.label(event.shock),
                (event.sign or "").replace("-", "−"),
                say.label(event.dominates or "") + (f" ({say('word.overwhelmingly')})" if event.overwhelmingly else ""),
            ]
            for event in scheme.narrative
        ]
        yield Table(say("caption.narrative"), say.columns("date shock sign dominates"), events, 4)
    rows = [
        [say.model(name), date, found.hardest, f"{say.significant(100 * found.rate)}%", f"{found.effective_draws:.0f}"]
        for (name, date), (shocks, _) in places.items()
        if (found := shocks.acceptance)
    ]
    yield Table(say("caption.acceptance"), say.columns("model date hardest accepted effective_draws"), rows, 3)


@_describe.register
def _instrument(scheme: Instrument, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    rows: list[Row] = [
        [
            say.model(name),
            date,
            str(found.n_obs),
            Cell(say.fixed(found.f_statistic, 1), marked=found.f_statistic < WEAK),
            say.fixed(found.correlation),
        ]
        for (name, date), (shocks, _) in places.items()
        if (found := shocks.strength)
    ]
    caption = say(
        "caption.instrument", series=say.label(scheme.to_table()["series"]), variable=say.label(scheme.variable)
    )
    yield Table(caption, say.columns("model date observations f_statistic correlation"), rows, 2)


@_describe.register
def _short_run(scheme: ShortRun, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    pattern = [[name, ", ".join(terms) or say("word.nothing")] for name, terms in scheme.depends.items()]
    yield Table(say("caption.pattern"), say.columns("variable depends"), pattern, 2)
    rows, matrices = [], []
    for (name, date), (shocks, doubts) in places.items():
        row = [
            say.model(name),
            date,
            str(len(shocks.solutions) if doubts.fits_centre else 0),
            f"{shocks.unsolved_share:.0%}",
        ]
        if test := shocks.test:
            row += [say.fixed(test.statistic), str(test.degrees_of_freedom), say.p_value(test.p_value)]
        rows.append(row)
        for number, solution in enumerate(shocks.solutions, 1):
            cells = [
                [variable, *map(say.significant, [*values, solution.variances[variable]])]
                for variable, values in solution.matrix.iterrows()
            ]
            key = "caption.solution" if doubts.fits_centre else "caption.closest"
            caption = say(key, model=say.model(name), date=date, number=number)
            matrices.append(Table(caption, ["A", *solution.matrix, say("column.variance")], cells))
    header = say.columns("model date solutions unsolved likelihood_ratio degrees_of_freedom p_value")
    yield Table(say("caption.identification"), header[: len(rows[0])], rows, 2)
    yield Folded(say("fold.solutions"), matrices)
