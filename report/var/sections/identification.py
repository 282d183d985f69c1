"""The report's part on identification: how the shocks were found, and what the named ones do."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import singledispatch
from typing import Any

from ....bvar.core.estimator import structure_of
from ....bvar.core.sample import foreign_first
from ....bvar.identification.heteroskedasticity.scheme import Heteroskedasticity
from ....bvar.identification.instrument import WEAK, Instrument
from ....bvar.identification.scheme import Scheme
from ....bvar.identification.shocks import Doubts, Shocks
from ....bvar.identification.short_run.own_shocks import OwnShocks
from ....bvar.identification.short_run.scheme import ShortRun
from ....bvar.identification.sign_restrictions.rules import LONG_RUN, parse_rule
from ....bvar.identification.sign_restrictions.scheme import SignRestrictions
from ....bvar.identification.triangular import Triangular
from ....bvar.models.structural.model import pattern_table
from ...frame.language import Language
from ...frame.page import Block, Folded, Paragraph
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis
from ..analysis.effects import Effects
from ..analysis.question import featured_shocks, key_horizon
from ..view import View
from .responses import shock_name, shock_size

ByPlace = Mapping[tuple[str, str], tuple[Shocks, Doubts]]
_MOST_FEATURED = 3
_REJECTED = 0.05
_RIVAL = 0.05  # a solution's probability, from which it shows in the 90% bands


def effect_sentences(view: View) -> Iterator[str]:
    say, model, request = view.say_of_responses, view.main, view.analysis.request
    horizon = key_horizon(model, request)

    def figures(effects: Effects, scheme: Scheme, shock: str) -> str:
        table = effects.shown(request).isel(date=-1).sel(shock=shock, horizon=horizon, response=view.responses)
        listing = "; ".join(
            f"{say.response(name)} {say.banded_change(name, row)}" for name, row in table.to_dataframe().iterrows()
        )
        size = shock_size(scheme, shock, view.say)
        text = say(
            "verdict.effects", shock=shock_name(view, shock), size=size, when=say.after(horizon), effects=listing
        )
        return " ".join([text, *caveats(scheme, effects, shock, say)])

    for shock in featured_shocks(model, request)[:_MOST_FEATURED]:
        yield figures(model, request.scheme, shock)
        for name, other in model.others.items():
            if shock in other.responses["shock"]:
                opening = say("verdict.other_identification", name=say.label(name))
                yield f"{opening} {figures(other, request.other_schemes[name], shock)}"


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


def _rule(text: str, say: Language) -> str:
    sign, horizons, is_cumulated, limit = parse_rule(text)
    what = "0+−"[sign] if limit is None else f"{'=><'[sign]} {say.significant(limit)}"
    if LONG_RUN in horizons:
        return f"{what} ({say('word.long_run')})"
    when = f"h = {'–'.join(map(str, dict.fromkeys([horizons[0], horizons[-1]])))}"
    return f"{what} ({when}, {say('word.cumulated')})" if is_cumulated else f"{what} ({when})"


def _imposed(scheme: Scheme, shock: str) -> list[str]:
    """The responses whose sign is an assumption."""
    own = scheme.signs[shock] if isinstance(scheme, SignRestrictions) else {}
    return [name for name, texts in own.items() if any(parse_rule(text).sign for text in texts)]


def caveats(scheme: Scheme, effects: Effects, shock: str, say: Language, only_doubts: bool = False) -> Iterator[str]:
    if imposed := _imposed(scheme, shock):
        yield say("verdict.imposed", names=say.join(map(say.label, imposed)))
    yield from pattern_caveats(effects, shock, say)
    last = list(effects.shocks.values())[-1]
    for group in last.variance_change.alike if last.variance_change else ():
        if shock in group:
            yield say("verdict.alike", names=say.join(say.label(name) for name in group if name != shock))
    strength = last.strength
    if strength and (strength.f_statistic < WEAK or not only_doubts):
        key = "verdict.weak_instrument" if strength.f_statistic < WEAK else "verdict.instrument"
        yield say(key, statistic=say.fixed(strength.f_statistic, 1))


def pattern_caveats(effects: Effects, shock: str, say: Language) -> Iterator[str]:
    chances = [own.probability or 0.0 for own in list(effects.shocks.values())[-1].solutions]
    if len(chances := [chance for chance in chances if chance >= _RIVAL]) > 1:
        yield say("verdict.solutions", chances=say.join(map(say.probability, chances)))
    doubts = list(effects.doubts.values())[-1]
    if shock in doubts.traded:
        yield say("verdict.traded", name=say.label(doubts.traded[shock]))
    if shock in doubts.weak_shocks:
        yield say("verdict.weak_shock")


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
        return "; ".join(_rule(text, say) for text in scheme.signs[shock].get(name, ()))

    pattern = [[say.label(name), *(rules(shock, name) for shock in scheme.signs)] for name in responses]
    header = [say("column.response"), *map(say.label, scheme.signs)]
    yield Table("sign_restrictions", say("caption.signs"), header, pattern, len(header))
    if scheme.narrative:
        events = [
            [
                say.date(event.date if event.end is None else f"{event.date} – {event.end}"),
                say.label(event.shock),
                (event.sign or "").replace("-", "−"),
                say.label(event.dominates or "") + (f" ({say('word.overwhelmingly')})" if event.overwhelmingly else ""),
            ]
            for event in scheme.narrative
        ]
        yield Table("narrative", say("caption.narrative"), say.columns("date shock sign dominates"), events, 4)
    rows = [
        [
            say.model(name),
            say.date(date),
            found.hardest,
            f"{say.significant(100 * found.rate)}%",
            f"{found.effective_draws:.0f}",
        ]
        for (name, date), (shocks, _) in places.items()
        if (found := shocks.acceptance)
    ]
    yield Table(
        "acceptance_rates",
        say("caption.acceptance"),
        say.columns("model date hardest accepted effective_draws"),
        rows,
        3,
    )


@_describe.register
def _instrument(scheme: Instrument, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    rows: list[Row] = [
        [
            say.model(name),
            say.date(date),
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
    yield Table("instrument_strength", caption, say.columns("model date observations f_statistic correlation"), rows, 2)


@_describe.register
def _heteroskedasticity(
    scheme: Heteroskedasticity, places: ByPlace, analysis: Analysis, say: Language
) -> Iterator[Block]:
    yield Paragraph(say("text.heteroskedasticity"))
    changes = {name: change for (name, _), (shocks, _) in places.items() if (change := shocks.variance_change)}
    rows: list[Row] = []
    for name, change in changes.items():
        for date, shock, *values in change.ratios.reset_index().itertuples(index=False):
            alike = [say.label(other) for group in change.alike if shock in group for other in group if other != shock]
            estimate, low, high = map(say.significant, values)
            band = f"{low} {say('word.to')} {high}"
            rows.append(
                [say.model(name), say.date(date), say.label(shock), say.join(alike) if alike else "", estimate, band]
            )
    header = say.columns("model date shock alike variance_ratio band_90")
    yield Table("variance_ratios", say("caption.variance_ratios"), header, rows, 4)
    tests: list[Row] = [
        [
            say.model(name),
            say("word.rejected" if test.p_value < _REJECTED else "word.not_rejected"),
            say.fixed(test.statistic),
            str(test.degrees_of_freedom),
            say.p_value(test.p_value),
        ]
        for name, change in changes.items()
        if (test := change.test)
    ]
    if isinstance(scheme.test, Mapping):
        terms = "; ".join(f"{name}: {', '.join(own) or say('word.nothing')}" for name, own in scheme.test.items())
        caption = say("caption.tested_pattern", terms=terms)
    else:
        fit = analysis.comparison[analysis.main]
        order = scheme.test or foreign_first(fit.variables, structure_of(fit.model).foreign)
        caption = say("caption.tested_order", order=", ".join(map(say.label, order)))
    if tests:
        yield Table(
            "identification_test",
            caption,
            say.columns("model answer likelihood_ratio degrees_of_freedom p_value"),
            tests,
            2,
        )


@_describe.register
def _short_run(scheme: ShortRun, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    pattern = [[name, ", ".join(terms) or say("word.nothing")] for name, terms in scheme.depends.items()]
    yield Table("short_run_pattern", say("caption.pattern"), say.columns("variable depends"), pattern, 2)
    rows, matrices = [], list[Table]()
    for (name, date), (shocks, doubts) in places.items():
        row = [
            say.model(name),
            say.date(date),
            str(len(shocks.solutions) if doubts.fits_centre else 0),
            f"{shocks.unsolved_share:.0%}",
        ]
        if test := shocks.test:
            row += [say.fixed(test.statistic), str(test.degrees_of_freedom), say.p_value(test.p_value)]
        rows.append(row)
        matrices += _matrices(name, date, shocks, doubts, say)
    header = say.columns("model date solutions unsolved likelihood_ratio degrees_of_freedom p_value")
    yield Table("identification_solutions", say("caption.identification"), header[: len(rows[0])], rows, 2)
    yield Folded(say("fold.solutions"), matrices)


@_describe.register
def _own_shocks(scheme: OwnShocks, places: ByPlace, analysis: Analysis, say: Language) -> Iterator[Block]:
    fits = {name: fit for name, fit in analysis.comparison.fits.items() if structure_of(fit.model).depends}
    yield Paragraph(say("text.own_shocks"))
    for name, fit in fits.items():
        if "pattern" in fit.posterior:
            table, priors = pattern_table(fit), fit.model.to_table().get("priors", {})
            dates = table["date"].unique()[0 if structure_of(fit.model).coefficients_jump else -1 :]
            rows: list[Row] = [
                [
                    say.label(str(equation)),
                    say.label(str(term)),
                    _prior(priors.get(equation, {}).get(term), say),
                    *(
                        Cell(say.significant(row["estimate"]), say.band(row))
                        for _, row in own[-len(dates) :].iterrows()
                    ),
                ]
                for (equation, term), own in table.groupby(["equation", "term"], sort=False)
            ]
            header = [*say.columns("equation term prior"), *map(say.date, dates)]
            yield Table(f"pattern_{name}", say("caption.coefficients", model=say.model(name)), header, rows, 3)
    matrices = [
        table for (name, date), own in places.items() if name in fits for table in _matrices(name, date, *own, say)
    ]
    yield Folded(say("fold.solutions"), matrices)
    if others := {place: own for place, own in places.items() if place[0] not in fits}:
        yield from _describe(ShortRun(depends=scheme.depends or {}), others, analysis, say)


def _prior(prior: Mapping[str, Any] | None, say: Language) -> str:
    if prior is None:
        return ""
    parts = [{"+": "> 0", "-": "< 0"}[prior["sign"]]] if "sign" in prior else []
    if "scale" in prior or prior["location"]:
        values = [prior[key] for key in ("location", "scale") if key in prior]
        parts.append(f"t({'; '.join(map(say.significant, values))})")
    return ", ".join(parts)


def _matrices(name: str, date: str, shocks: Shocks, doubts: Doubts, say: Language) -> Iterator[Table]:
    for number, solution in enumerate(shocks.solutions, 1):
        cells = [
            [variable, *map(say.significant, [*values, solution.variances[variable]])]
            for variable, values in solution.matrix.iterrows()
        ]
        key = "caption.solution" if doubts.fits_centre else "caption.closest"
        caption = say(key, model=say.model(name), date=date, number=number)
        if solution.probability is not None:
            caption += " " + say("caption.its_probability", probability=say.probability(solution.probability))
        yield Table(f"solution_{name}_{date}_{number}", caption, ["A", *solution.matrix, say("column.variance")], cells)
