"""The first page for each kind of question."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....bvar.comparison.refits import all_converged
from ...frame.page import Finding, Picture
from ...frame.table import Cell, Row, Table
from ..sections.forecasts import outlook_picture, outlook_table
from ..sections.identification import caveats, pattern_caveats
from ..sections.priors import prior_caveats
from ..sections.responses import ratio_picture, ratio_table, shock_picture, shock_table
from ..verdict.finding import verdict
from ..view import View
from .drift import contrast_picture, drift_sentences, drift_table
from .four_questions import four_questions
from .headlines import forecast_headline, ratio_headline, shock_headline


def first_page(view: View) -> tuple[Finding, list[Table | Picture]]:
    analysis, question, say = view.analysis, view.analysis.question, view.say
    if not all_converged(analysis.comparison):
        return Finding(say("verdict.not_converged"), []), []
    details, doubts = verdict(view), list(_caveats(view))
    blocks: list[Table | Picture]
    if on_drift := list(drift_sentences(view)):
        if question.kind == "drift":
            return Finding(on_drift[0], [*on_drift[1:], *details], doubts), [drift_table(view), contrast_picture(view)]
        doubts = [on_drift[0], *doubts]
    if question.kind in ("verdict", "models"):
        picture = shock_picture(view, question.model, question.shock)
        blocks = [*four_questions(view), picture] if question.kind == "verdict" else [picture, _probabilities(view)]
        return Finding(details[0], details[1:], doubts), blocks
    if question.kind == "ratios":
        headline, blocks = (
            ratio_headline(view),
            [ratio_picture(view, question.quantity), ratio_table(view, question.quantity)],
        )
    elif question.kind == "forecasts":
        headline, blocks = forecast_headline(view), [outlook_picture(view), outlook_table(view)]
    else:
        arguments = view, question.model, question.shock
        headline, blocks = shock_headline(view), [shock_picture(*arguments), shock_table(*arguments)]
    finding = Finding(headline, details, doubts)
    # Regimes mean little if the data reject the break, so its verdict stays on the first page.
    return replace(
        finding, details=details[1:], caveats=[details[0], *doubts]
    ) if analysis.tests_a_break else finding, blocks


def _caveats(view: View) -> Iterator[str]:
    analysis, question, say = view.analysis, view.analysis.question, view.say
    if question.kind == "forecasts":
        for name, projection in view.main.projections.items():
            if projection.facts and projection.facts["plausibility"] == "implausible":
                yield say("verdict.far_fetched", scenario=say.label(name))
        used = {shock for scenario in analysis.request.scenarios.values() for shock in scenario.shocks or ()}
    else:
        used = {question.shock}
    for shock, prices in analysis.price_puzzles:
        if shock in used:
            yield say("verdict.price_puzzle", prices=say.label(prices))
    if question.kind == "responses":
        yield from caveats(analysis.request.scheme, view.main, question.shock, say, only_doubts=True)
    elif question.kind != "forecasts":
        yield from pattern_caveats(view.main, question.shock, say)
    yield from prior_caveats(view)


def _probabilities(view: View) -> Table:
    say, comparison = view.say, view.analysis.comparison
    table = comparison.predictive if view.analysis.ranks_by_predictions else comparison.table
    chances = table["probability"].dropna().sort_values(ascending=False)
    rows: list[Row] = [
        [say.model(name), Cell(say.probability(p), marked=p == chances.max())] for name, p in chances.items()
    ]
    return Table("model_probabilities", say("caption.probabilities"), say.columns("model probability"), rows)
