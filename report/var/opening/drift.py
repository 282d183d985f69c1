"""The first page on a model that drifts: whether anything did, and where the responses differ most."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ...figures.responses import curves_by_date, draw_responses
from ...frame.grades import SOME, grade
from ...frame.page import Picture
from ...frame.table import Cell, Row, Table
from ..sections.responses import shock_name, shock_size
from ..view import View

_SURE = 0.95


def drift_sentences(view: View) -> Iterator[str]:
    """The first is the verdict."""
    say, drift, shock = view.say, view.main.drift, view.analysis.question.shock
    if drift is None or drift.evidence is None:
        return
    overall = drift.evidence.factors["any"]
    parts = [say(f"drift.{key}") for key, own in drift.evidence.factors.drop("any").items() if own >= SOME]
    odds = say("drift.odds_for" if overall > 0 else "drift.odds_against", factor=say.factor(overall))
    yield f"{say(f'drift.{grade(overall)}', what=say.join(parts) if parts else say('drift.any'))}: {odds}."
    contrast = drift.contrasts[shock]
    one, other = (
        say.change_and_unit(contrast.response, own, max(map(abs, contrast.values))) for own in contrast.values
    )
    yield say(
        "drift.contrast" if contrast.probability >= _SURE else "drift.unclear_contrast",
        shock=shock_name(view, shock),
        response=say.label(contrast.response),
        when=say.after(contrast.horizon),
        one=one,
        other=other,
        earlier=contrast.dates[0],
        later=contrast.dates[1],
        probability=say.probability(contrast.probability),
    )


def drift_table(view: View) -> Table:
    say, drift = view.say, view.main.drift
    assert drift is not None and drift.evidence is not None
    factors, by_equation, is_predictive = drift.evidence
    rows: list[Row] = []
    for key, factor in factors.items():
        answer, where = Cell(say(f"short.{grade(factor)}"), marked=True), []
        if by_equation is not None:
            names = by_equation.index[by_equation[key] >= SOME] if factor >= SOME else []
            where = [say.join(map(say.label, names)) if len(names) else ""]
        rows.append([say(f"drift.ask_{key}"), answer, *where, say.fixed(factor, 1)])
    header = say.columns(f"question answer {'' if by_equation is None else 'equations'} log_bayes_factor")
    return Table(
        "drift", say("drift.by_predictions" if is_predictive else "drift.by_evidence"), header, rows, len(header) - 1
    )


def contrast_picture(view: View) -> Picture:
    say, request, drift, shock = view.say, view.analysis.request, view.main.drift, view.analysis.question.shock
    assert drift is not None
    dates, known = list(drift.contrasts[shock].dates), drift.responses["response"]
    names = [name for name in view.responses if name in known.to_numpy()] or view.variables
    shown = drift.shown(request).sel(date=dates, shock=[shock], response=names)
    curves = curves_by_date(shown, list(map(say.date, dates)))
    caption = say("caption.one_shock", shock=shock_name(view, shock), size=shock_size(request.scheme, shock, say))
    draw = partial(draw_responses, curves=curves, say=view.say_of_responses)
    return Picture(f"{view.prefix}dates_that_differ", f"{caption} {say('drift.caption')}", draw, reflows=True)
