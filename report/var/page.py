"""The sections of a VAR's report, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version

import pandas as pd

from ...bvar.core.estimator import structure_of
from ...errors import Notice
from ..frame.language import Language, Wording
from ..frame.page import (
    Block,
    Finding,
    Folded,
    Page,
    Paragraph,
    closing_sentences,
    first_blocks,
    reading_blocks,
    sections_of,
    warning_block,
)
from ..frame.table import Table
from . import tables
from .analysis.comparison import Analysis
from .opening.page import first_page
from .published import Published
from .sections import breaks as break_blocks
from .sections.checks import check_blocks
from .sections.data import comparison_blocks, data_blocks
from .sections.drift import convergence_tables, drift_blocks
from .sections.forecasts import forecast_blocks
from .sections.history import counterfactual_sentences, history_blocks
from .sections.identification import identification_blocks
from .sections.priors import prior_blocks, specification_blocks, specification_sentences
from .sections.replication import Replication
from .sections.responses import ratio_blocks, response_blocks, share_blocks
from .sections.scenarios import scenario_blocks, scenario_sentences
from .view import View

# The sections that go on with each question, and so come first.
_FIRST = {
    "verdict": ("checks", "comparison", "sensitivity", "scenarios"),
    "models": ("comparison", "evaluation", "drift"),
    "drift": ("drift", "comparison", "evaluation"),
    "ratios": ("ratios", "specifications", "priors", "checks", "comparison"),
    "responses": ("specifications", "priors", "responses"),
    "forecasts": ("scenarios", "forecasts", "evaluation", "specifications", "priors"),
}


@dataclass(frozen=True)
class Context:
    """What a report says that the fits do not know."""

    title: Wording | None = None
    description: Wording | None = None
    definitions: Mapping[str, str] = field(default_factory=dict)
    sources: Sequence[str] = ()
    published: Published | None = None
    stand_ins: Sequence[str] = ()
    """The variables whose definitions came with a note."""
    happened: pd.DataFrame | None = None
    readings: Sequence[Notice] = ()
    """How each file was read."""


@dataclass(frozen=True)
class VarPage:
    view: View
    context: Context
    notices: Sequence[Notice]
    others: Sequence[Analysis] = ()

    @property
    def analysis(self) -> Analysis:
        return self.view.analysis

    @property
    def say(self) -> Language:
        return self.view.say

    def build(self) -> Page:
        view, analysis, say = self.view, self.analysis, self.say
        finding, opening = first_page(view)
        builders: dict[str, Callable[[], Iterator[Block]]] = {
            "published": self._published,
            "responses": partial(response_blocks, view, opening),
            "ratios": partial(ratio_blocks, view),
            "priors": partial(prior_blocks, view),
            "specifications": partial(specification_blocks, view),
            "shares": partial(share_blocks, view),
            "forecasts": partial(forecast_blocks, view),
            "scenarios": partial(scenario_blocks, view),
            "drift": partial(drift_blocks, analysis, view.variables, view.prefix, say),
            "history": partial(history_blocks, view),
            "checks": partial(check_blocks, analysis, view.variables, say),
            "comparison" if len(analysis.models) > 1 else "fit": partial(comparison_blocks, view),
            "sensitivity": partial(break_blocks.sensitivity_tables, analysis, say),
            "evaluation": lambda: analysis.out_of_sample.blocks(say) if analysis.out_of_sample else iter(()),
            "others": self._others,
            "data": partial(data_blocks, view, self.context.description),
            "diagnostics": self._diagnostics,
            "specification": self._specification,
        }
        order = [
            key for key in dict.fromkeys(["published", *_FIRST[analysis.question.kind], *builders]) if key in builders
        ]
        sections = sections_of({key: builders[key] for key in order}, say)
        against = analysis.out_of_sample.against_benchmarks(say) if analysis.out_of_sample else ()
        finding = replace(finding, caveats=[*finding.caveats, *against, *specification_sentences(view)])
        if self._replication and self._replication.published.has_only_figures:
            finding = replace(finding, details=[*self._replication.on_figures(), *finding.details])
        elif self._replication:
            finding = self._beside_the_publication(self._replication, finding)
            opening = [
                *first_blocks(sections, [], ["published"]),
                *(own for own in opening if not isinstance(own, Table)),
            ]
        fit = analysis.comparison[analysis.main]
        title = self.context.title or say("text.title", names=say.join(map(say.label, view.variables)))
        footer = say("text.footer", version=version("brmacro"), draws=fit.posterior.sizes["draw"], seed=fit.seed)
        parts = [list(scenario_sentences(view)), finding.details][:: 1 if analysis.question.kind == "forecasts" else -1]
        finding = replace(finding, details=[*parts[0], *parts[1], *self._closing()])
        return Page(say.choose(title), finding, opening, sections, footer)

    def _beside_the_publication(self, replication: Replication, ours: Finding) -> Finding:
        has_verdict = self.analysis.comparison.table["log_evidence"].count() > 1
        scores = self.analysis.out_of_sample.sentences(self.say) if self.analysis.out_of_sample else ()
        own = [ours.headline, *ours.sentences] if has_verdict else scores
        finding = replication.finding()
        return replace(finding, details=[*finding.details, *own])

    def _closing(self) -> Iterator[str]:
        say, closing = self.say, []
        yield from counterfactual_sentences(self.analysis, say)
        if self.context.stand_ins:
            closing.append(say("verdict.stand_ins", names=say.join(map(say.label, self.context.stand_ins))))
        if closing := closing + closing_sentences(self.notices, say):
            yield " ".join(closing)

    @property
    def _replication(self) -> Replication | None:
        published = self.context.published
        return None if published is None else Replication(published, [self.analysis, *self.others], self.say)

    def _published(self) -> Iterator[Block]:
        if self._replication:
            yield from self._replication.blocks()

    def _others(self) -> Iterator[Block]:
        for number, part in enumerate(self.others, 2):
            view = View(part, self.view.language, prefix=f"part{number}_")
            page, say = replace(self, view=view, notices=(), others=()), view.say
            blocks = [
                *comparison_blocks(view),
                *response_blocks(view, with_peaks=False),
                *share_blocks(view),
                *drift_blocks(part, view.variables, view.prefix, say),
                *page._checks(),
                *page._settings(),
            ]
            models, names = say.join(map(say.model, part.models)), say.join(map(say.label, view.variables))
            yield Folded(say("fold.part", models=models, names=names), blocks)

    def _diagnostics(self) -> Iterator[Block]:
        yield warning_block(self.notices, self.say)
        yield Folded(self.say("fold.diagnostics"), list(self._checks()))

    def _checks(self) -> Iterator[Block]:
        say, models, best = self.say, self.analysis.models, self.analysis.comparison.best
        yield from convergence_tables(self.analysis, say)
        yield tables.regimes_table(self.analysis, say)
        yield tables.residuals_table(best, models[best], say)
        if others := [tables.residuals_table(name, model, say) for name, model in models.items() if name != best]:
            yield Folded(say("fold.residuals"), others)
        yield from break_blocks.price_level_tables(self.analysis, say)
        yield from tables.lag_paragraph(self.analysis, say)

    def _specification(self) -> Iterator[Block]:
        say = self.say
        fits = self.analysis.comparison.fits.values()
        for kind in dict.fromkeys(fit.model.kind if fit.tuned_variances is None else "paper" for fit in fits):
            yield Paragraph(say(f"method.{kind}"))
        for noise in sorted({structure_of(fit.model).noise for fit in fits} - {"normal"}):
            yield Paragraph(say(f"method.{noise}"))
        if self.context.sources:
            yield Paragraph(say("text.sources", sources=", ".join(self.context.sources)))
        yield from reading_blocks(self.context.readings, say)
        yield Folded(say("fold.settings"), list(self._settings()))

    def _settings(self) -> Iterator[Block]:
        yield from tables.specification_tables(self.analysis, self.context.definitions, self.say)
        yield from break_blocks.paper_blocks(self.analysis, self.say)
        yield from tables.prior_tables(self.analysis, self.say)
        yield from identification_blocks(self.analysis, self.say)
