"""The sections of a VAR's report, in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ..bvar.analysis import Analysis, ModelResults
from ..data.errors import Notice
from ..data.periods import date_ranges, frequency_code
from ..estimation.progress import start_bar
from . import break_blocks
from . import var_tables as tables
from .drift_blocks import convergence_tables, drift_blocks
from .evaluation_blocks import evaluation_blocks, evaluation_sentences
from .figures import curves_by_date, draw_forecasts, draw_responses, draw_score_gaps, draw_series
from .language import Language, Wording
from .names import file_stems
from .page import Block, Finding, Folded, Page, Paragraph, Picture, Section, Warnings
from .panels import INK, Curve, picture
from .published import Published, Replication
from .scenario_blocks import scenario_blocks, scenario_sentences
from .verdict import verdict

MOST_DRAWN = 8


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
            "data": self._data,
            "comparison" if len(self.analysis.models) > 1 else "fit": self._comparison,
            "sensitivity": partial(break_blocks.sensitivity_tables, self.analysis, say),
            "evaluation": partial(evaluation_blocks, self.analysis, say),
            "responses": self._responses,
            "shares": self._shares,
            "drift": partial(drift_blocks, self.analysis, self._drawn, self.prefix, say),
            "forecasts": self._forecasts,
            "scenarios": self._scenarios,
            "others": self._others,
            "diagnostics": self._diagnostics,
            "specification": self._specification,
        }
        advance = start_bar("Drawing the report", len(builders))
        sections = []
        for anchor, builder in builders.items():
            if blocks := list(builder()):
                sections.append(Section(anchor, say(f"section.{anchor}"), blocks))
            advance()
        fit = self.analysis.comparison[self._main]
        title = self.context.title or say("text.title", names=say.join(map(say.label, self._drawn)))
        footer = say("text.footer", version=version("brmacro"), draws=fit.posterior.sizes["draw"], seed=fit.seed)
        return Page(say.choose(title), self._finding(), sections, footer)

    def _finding(self) -> Finding:
        say, count = self.say, len(self.notices)
        finding = verdict(self.analysis, say)
        if self._replication:
            has_verdict = self.analysis.comparison.table["log_evidence"].count() > 1
            ours = [finding.headline, *finding.sentences] if has_verdict else evaluation_sentences(self.analysis, say)
            finding = self._replication.finding()
            finding = replace(finding, sentences=[*finding.sentences, *ours])
        finding = replace(finding, sentences=[*finding.sentences, *scenario_sentences(self.analysis, say)])
        closing = []
        if self.context.stand_ins:
            closing.append(say("verdict.stand_ins", names=say.join(map(say.label, self.context.stand_ins))))
        if count:
            closing.append(say("verdict.one_warning" if count == 1 else "verdict.warnings", count=count))
        return replace(finding, sentences=[*finding.sentences, *([" ".join(closing)] if closing else [])])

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
                *page._comparison(),
                *page._responses(),
                *page._shares(),
                *drift_blocks(part, page._drawn, page.prefix, say),
                *page._checks(),
                *page._settings(),
            ]
            yield Folded(
                say(
                    "fold.part",
                    models=say.join(map(say.model, part.models)),
                    names=say.join(map(say.label, page._drawn)),
                ),
                blocks,
            )

    def _picture(self, name: str, caption: str, draw: Callable[[Figure], None]) -> Picture:
        return picture(self.prefix + name, caption, draw)

    @property
    def _main(self) -> str:
        return self.analysis.main

    @property
    def _backdrop(self) -> str | None:
        """The model that the main one is drawn against."""
        if self.analysis.constant and self.analysis.constant != self._main:
            return self.analysis.constant
        if self.analysis.changing == self._main:
            return None
        return next((name for name in self.analysis.models if name != self._main), None)

    @property
    def _drawn(self) -> list[str]:
        return self.analysis.comparison._sample.variables[:MOST_DRAWN]

    def _data(self) -> Iterator[Block]:
        say, comparison = self.say, self.analysis.comparison
        sample = comparison._sample
        if self.context.description:
            yield Paragraph(say.choose(self.context.description))
        left_out = sample.left_out
        frequency = say(f"frequency.{frequency_code(sample.dates)}")
        text = say(
            "text.sample",
            count=len(sample.dates),
            frequency=frequency,
            start=sample.dates[0],
            end=sample.dates[-1],
        )
        if len(left_out):
            text += " " + say("text.left_out", dates=date_ranges(left_out))
        if len(sample.variables) > MOST_DRAWN:
            text += " " + say("text.some_drawn", count=MOST_DRAWN)
        yield Paragraph(text)
        caption = [say("caption.data"), *[say("caption.break_mark")] * bool(comparison.breaks)]
        caption += [say("caption.left_out_mark")] * bool(len(left_out))
        outliers = comparison[comparison.best]._flagged[self._drawn]
        caption += [say("caption.outlier_mark")] * bool(outliers.any(axis=None))
        caption += [say("caption.date_posterior")] * (comparison.break_dates is not None)
        draw = partial(
            draw_series,
            levels=sample.levels[self._drawn],
            breaks=comparison.breaks,
            left_out=left_out,
            outliers=outliers,
            break_dates=comparison.break_dates,
            say=say,
        )
        yield self._picture("data", " ".join(caption), draw)
        yield from break_blocks.date_tables(self.analysis, say)
        yield from break_blocks.outlier_tables(self.analysis, say)

    def _comparison(self) -> Iterator[Block]:
        say, comparison = self.say, self.analysis.comparison
        yield tables.evidence_table(self.analysis, say)
        yield from tables.equations_table(self.analysis, say)
        scores = pd.DataFrame(
            {name: fit.log_scores for name, fit in comparison.fits.items() if fit.log_evidence is not None}
        )
        if scores.shape[1] > 1:
            baseline = self.analysis.constant if self.analysis.constant in scores else scores.columns[0]
            gaps = {say.model(name): scores[name] - scores[baseline] for name in scores if name != baseline}
            draw = partial(draw_score_gaps, gaps=gaps, breaks=comparison.breaks, say=say)
            yield self._picture("log_scores", say("caption.score_gaps", baseline=say.model(str(baseline))), draw)
        yield from tables.one_step_tables(self.analysis, say)

    def _responses(self) -> Iterator[Block]:
        say, request, main = self.say, self.analysis.request, self.analysis.models[self._main]
        yield self._overlay("responses", self._shown_responses, cumulated=request.cumulative)
        horizon = min(request.horizon, 12)
        if main.differences is not None:
            if main.fit.break_dates is not None:
                yield Paragraph(say("text.averaged", dates=say.join(main.shocks)))
            yield Paragraph(
                say(
                    "text.difference" if main.drift is None else "text.difference_of_dates", model=say.model(self._main)
                )
            )
            yield from tables.differences_table(main, horizon, say)
            pairs = zip(main.differences["date"].to_numpy(), main.differences["baseline"].to_numpy())
            labels = [say("figure.less", date=date, baseline=baseline) for date, baseline in pairs]
            draw = partial(draw_responses, curves=curves_by_date(self._cut(main.differences), labels), say=say)
            yield Folded(say("fold.difference"), [self._picture("difference", say("caption.difference"), draw)])
        for name, stem in file_stems(self.analysis.models).items():
            if name != self._main:
                curves = self._curves(name, self._shown_responses)
                draw = partial(draw_responses, curves=curves, say=say, cumulated=request.cumulative)
                figure = self._picture(f"responses_{stem}", f"{say('caption.responses')} {self._bands(name)}", draw)
                yield Folded(say("fold.responses", model=say.model(name)), [figure])

    def _shares(self) -> Iterator[Block]:
        if len(self._drawn) == 1:
            return
        say, horizon = self.say, self.analysis.request.horizon
        yield self._overlay("shares", lambda model: model.shares, shares=True)
        for name, model in self.analysis.models.items():
            horizons = dict.fromkeys([horizon, 0])
            blocks = [tables.shares_table(model, step, self._regimes(model), say) for step in horizons]
            yield Folded(say("fold.shares", model=say.model(name)), blocks)

    def _forecasts(self) -> Iterator[Block]:
        say = self.say
        curves = [
            Curve(
                say.model(name),
                baseline.path.sel(variable=self._drawn),
                *(() if name == self._main else (INK, True)),
            )
            for name in (self._main, self._backdrop)
            if name and (baseline := self.analysis.models[name].projections.get("baseline"))
        ]
        if curves:
            history = self.analysis.comparison._sample.levels
            caption = f"{say('caption.forecasts', end=history.index[-1])} {self._bands(self._main, self._backdrop)}"
            caption += f" {say('caption.happened')}" * (self._happened is not None)
            caption += f" {say('caption.edge')}" * (not self.analysis.comparison._sample.edge.empty)
            yield self._picture(
                "forecasts",
                caption,
                partial(draw_forecasts, history=history, curves=curves, say=say, happened=self._happened),
            )

    def _scenarios(self) -> Iterator[Block]:
        yield from scenario_blocks(self.analysis, self._drawn, self.prefix, self._happened, self.say)

    @property
    def _happened(self) -> pd.DataFrame | None:
        happened = self.context.happened
        return None if happened is None or happened.empty else happened

    def _diagnostics(self) -> Iterator[Block]:
        say = self.say
        yield (
            Warnings([say.choose(notice) for notice in self.notices])
            if self.notices
            else Paragraph(say("text.no_warnings"))
        )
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
        for kind in dict.fromkeys(fit.model.kind if fit.hyperparameters is None else "paper" for fit in fits):
            yield Paragraph(say(f"method.{kind}"))
        if self.context.sources:
            yield Paragraph(say("text.sources", sources=", ".join(self.context.sources)))
        yield from self._settings()

    def _settings(self) -> Iterator[Block]:
        yield from tables.specification_tables(self.analysis, self.context.definitions, self.say)
        yield from break_blocks.paper_blocks(self.analysis, self.say)
        yield from tables.identification_blocks(self.analysis, self.say)

    def _overlay(
        self,
        name: str,
        pick: Callable[[ModelResults], xr.Dataset],
        shares: bool = False,
        cumulated: Sequence[str] = (),
    ) -> Picture:
        curves = self._curves(self._main, pick)
        if self._backdrop:
            backdrop = self._cut(pick(self.analysis.models[self._backdrop])).isel(date=-1)
            curves.append(Curve(self.say.model(self._backdrop), backdrop, INK, is_backdrop=True))
        caption = f"{self.say(f'caption.{name}')} {self._bands(self._main, self._backdrop)}"
        return self._picture(
            name,
            caption,
            partial(draw_responses, curves=curves, say=self.say, shares=shares, cumulated=cumulated),
        )

    def _curves(self, name: str, pick: Callable[[ModelResults], xr.Dataset]) -> list[Curve]:
        model = self.analysis.models[name]
        labels = [f"{self.say.model(name)}, {regime}" for regime in self._regimes(model)]
        return curves_by_date(self._cut(pick(model)), labels)

    def _bands(self, name: str, backdrop: str | None = None) -> str:
        text = self.say("caption.bands", model=self.say.model(name))
        return f"{text} {self.say('caption.backdrop', model=self.say.model(backdrop))}" if backdrop else text

    def _shown_responses(self, model: ModelResults) -> xr.Dataset:
        return model.cumulative.where(
            model.responses["response"].isin(self.analysis.request.cumulative), model.responses
        )

    def _cut(self, summary: xr.Dataset) -> xr.Dataset:
        return summary.sel(
            shock=self._drawn, response=[*self._drawn, *list(self.analysis.request.derived)[:MOST_DRAWN]]
        )

    def _regimes(self, model: ModelResults) -> list[str]:
        """For each date of the results, the regime that it stands for, or else the date."""
        if model.drift is not None:
            return list(model.shocks)
        regimes = zip(model.fit._parameters.regime_dates, model.fit.regimes.itertuples())
        spans = {str(date): f"{regime.start} – {regime.end}" for date, regime in regimes}
        return [spans.get(date, date) for date in model.shocks]
