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
from ..frame.page import Block, Finding, Folded, Page, Paragraph, closing_sentences, sections_of, warning_block
from . import tables
from .analysis.comparison import Analysis
from .published import Published
from .sections import breaks as break_blocks
from .sections.checks import check_blocks
from .sections.drift import convergence_tables, drift_blocks
from .sections.evaluation import evaluation_blocks, evaluation_sentences
from .sections.history import counterfactual_sentences, history_blocks
from .sections.identification import identification_blocks
from .sections.replication import Replication
from .sections.results import ResultBlocks
from .sections.scenarios import scenario_blocks, scenario_sentences
from .verdict.finding import verdict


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


@dataclass(frozen=True)
class VarPage:
    analysis: Analysis
    context: Context
    notices: Sequence[Notice]
    say: Language
    others: Sequence[Analysis] = ()
    prefix: str = ""
    """Of the figures' names."""

    def build(self) -> Page:
        say = self.say
        builders: dict[str, Callable[[], Iterator[Block]]] = {
            "published": self._published,
            "data": self._results.data,
            "checks": partial(check_blocks, self.analysis, self._results.drawn, say),
            "comparison" if len(self.analysis.models) > 1 else "fit": self._results.comparison,
            "sensitivity": partial(break_blocks.sensitivity_tables, self.analysis, say),
            "evaluation": partial(evaluation_blocks, self.analysis, say),
            "responses": self._results.responses,
            "shares": self._results.shares,
            "history": partial(history_blocks, self.analysis, self._results.drawn, self.prefix, say),
            "drift": partial(drift_blocks, self.analysis, self._results.drawn, self.prefix, say),
            "forecasts": self._results.forecasts,
            "scenarios": self._scenarios,
            "others": self._others,
            "diagnostics": self._diagnostics,
            "specification": self._specification,
        }
        fit = self.analysis.comparison[self.analysis.main]
        title = self.context.title or say("text.title", names=say.join(map(say.label, self._results.drawn)))
        footer = say("text.footer", version=version("brmacro"), draws=fit.posterior.sizes["draw"], seed=fit.seed)
        return Page(say.choose(title), self._finding(), sections_of(builders, say), footer)

    def _finding(self) -> Finding:
        say = self.say
        finding = verdict(self.analysis, say)
        if self._replication:
            has_verdict = self.analysis.comparison.table["log_evidence"].count() > 1
            ours = [finding.headline, *finding.sentences] if has_verdict else evaluation_sentences(self.analysis, say)
            finding = self._replication.finding()
            finding = replace(finding, sentences=[*finding.sentences, *ours])
        what_ifs = [*scenario_sentences(self.analysis, say), *counterfactual_sentences(self.analysis, say)]
        finding = replace(finding, sentences=[*finding.sentences, *what_ifs])
        closing = []
        if self.context.stand_ins:
            closing.append(say("verdict.stand_ins", names=say.join(map(say.label, self.context.stand_ins))))
        closing += closing_sentences(self.notices, say)
        return replace(finding, sentences=[*finding.sentences, *([" ".join(closing)] if closing else [])])

    @property
    def _results(self) -> ResultBlocks:
        return ResultBlocks(self.analysis, self.say, self.context.description, self.context.happened, self.prefix)

    @property
    def _replication(self) -> Replication | None:
        published = self.context.published
        return None if published is None else Replication(published, [self.analysis, *self.others], self.say)

    def _published(self) -> Iterator[Block]:
        if self._replication:
            yield from self._replication.blocks()

    def _others(self) -> Iterator[Block]:
        say = self.say
        for number, part in enumerate(self.others, 2):
            page = replace(self, analysis=part, notices=(), others=(), prefix=f"part{number}_")
            blocks = [
                *page._results.comparison(),
                *page._results.responses(),
                *page._results.shares(),
                *drift_blocks(part, page._results.drawn, page.prefix, say),
                *page._checks(),
                *page._settings(),
            ]
            yield Folded(
                say(
                    "fold.part",
                    models=say.join(map(say.model, part.models)),
                    names=say.join(map(say.label, page._results.drawn)),
                ),
                blocks,
            )

    def _scenarios(self) -> Iterator[Block]:
        yield from scenario_blocks(self.analysis, self._results.drawn, self.prefix, self.context.happened, self.say)

    def _diagnostics(self) -> Iterator[Block]:
        yield warning_block(self.notices, self.say)
        yield from self._checks()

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
        yield from self._settings()

    def _settings(self) -> Iterator[Block]:
        yield from tables.specification_tables(self.analysis, self.context.definitions, self.say)
        yield from break_blocks.paper_blocks(self.analysis, self.say)
        yield from tables.prior_tables(self.analysis, self.say)
        yield from identification_blocks(self.analysis, self.say)
