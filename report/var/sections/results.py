"""The report's parts on the data, the fit, responses, variance shares and forecasts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ....bvar.comparison.bayes_factors import compared_sample
from ....bvar.fit import likely_outliers, posterior_of
from ....data.periods import date_ranges, frequency_code
from ...figures.panels import INK, MOST_DRAWN, Curve
from ...figures.results import curves_by_date, draw_forecasts, draw_responses, draw_series
from ...frame.language import Language, Wording
from ...frame.names import file_stems
from ...frame.page import Block, Folded, Paragraph, Picture
from .. import tables
from ..analysis.comparison import Analysis
from ..analysis.fit import ModelResults
from . import breaks as break_blocks
from .checks import evidence_over_time, volatility_pictures
from .identification import other_responses, response_caption


@dataclass(frozen=True, eq=False)
class ResultBlocks:
    analysis: Analysis
    say: Language
    description: Wording | None = None
    happened: pd.DataFrame | None = None
    prefix: str = ""
    """Of the figures' names."""

    def _picture(self, name: str, caption: str, draw: Callable[[Figure], None]) -> Picture:
        return Picture(self.prefix + name, caption, draw)

    @property
    def _backdrop(self) -> str | None:
        """The model that the main one is drawn against."""
        if self.analysis.constant and self.analysis.constant != self.analysis.main:
            return self.analysis.constant
        if self.analysis.changing == self.analysis.main:
            return None
        return next((name for name in self.analysis.models if name != self.analysis.main), None)

    @property
    def drawn(self) -> list[str]:
        return self.analysis.sample.variables[:MOST_DRAWN]

    def data(self) -> Iterator[Block]:
        say, comparison = self.say, self.analysis.comparison
        sample = compared_sample(comparison)
        if self.description:
            yield Paragraph(say.choose(self.description))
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
        outliers = likely_outliers(comparison[comparison.best])[self.drawn]
        marks = {
            "caption.break_mark": bool(comparison.breaks),
            "caption.left_out_mark": len(left_out) > 0,
            "caption.outlier_mark": outliers.any(axis=None),
            "caption.date_posterior": comparison.break_dates is not None,
        }
        caption = [say("caption.data"), *(say(key) for key, is_drawn in marks.items() if is_drawn)]
        draw = partial(
            draw_series,
            levels=sample.levels[self.drawn],
            breaks=comparison.breaks,
            left_out=left_out,
            outliers=outliers,
            break_dates=comparison.break_dates,
            say=say,
        )
        yield self._picture("data", " ".join(caption), draw)
        yield from break_blocks.date_tables(self.analysis, say)
        yield from break_blocks.outlier_tables(self.analysis, say)

    def comparison(self) -> Iterator[Block]:
        say = self.say
        yield tables.evidence_table(self.analysis, say)
        yield from tables.equations_table(self.analysis, say)
        if self.analysis.checks is None:  # or they come with the checks
            yield from evidence_over_time(self.analysis, self.prefix, say)
            yield from volatility_pictures(self.analysis, self.drawn, self.prefix, say)
        yield from tables.one_step_tables(self.analysis, say)

    def responses(self) -> Iterator[Block]:
        say, request, main = self.say, self.analysis.request, self.analysis.models[self.analysis.main]
        yield self._overlay("responses", self._shown_responses, cumulated=request.cumulative)
        yield from other_responses(self.analysis, self.prefix, say)
        horizon = min(request.horizon, 12)
        if main.differences is not None:
            if main.fit.break_dates is not None:
                yield Paragraph(say("text.averaged", dates=say.join(main.shocks)))
            yield Paragraph(
                say(
                    "text.difference" if main.drift is None else "text.difference_of_dates",
                    model=say.model(self.analysis.main),
                )
            )
            yield from tables.differences_table(main, horizon, say)
            pairs = zip(main.differences["date"].to_numpy(), main.differences["baseline"].to_numpy())
            labels = [say("figure.less", date=date, baseline=baseline) for date, baseline in pairs]
            draw = partial(draw_responses, curves=curves_by_date(self._cut(main.differences), labels), say=say)
            yield Folded(say("fold.difference"), [self._picture("difference", say("caption.difference"), draw)])
        for name, stem in file_stems(self.analysis.models).items():
            if name != self.analysis.main:
                curves = self._curves(name, self._shown_responses)
                draw = partial(draw_responses, curves=curves, say=say, cumulated=request.cumulative)
                figure = self._picture(
                    f"responses_{stem}", f"{response_caption(request.scheme, say)} {self._bands(name)}", draw
                )
                yield Folded(say("fold.responses", model=say.model(name)), [figure])

    def shares(self) -> Iterator[Block]:
        if len(self.drawn) == 1:
            return
        say, horizon = self.say, self.analysis.request.horizon
        yield self._overlay("shares", lambda model: model.shares, shares=True)
        for name, model in self.analysis.models.items():
            horizons = dict.fromkeys([horizon, 0])
            blocks = [tables.shares_table(model, step, self._regimes(model), say) for step in horizons]
            yield Folded(say("fold.shares", model=say.model(name)), blocks)

    def forecasts(self) -> Iterator[Block]:
        say = self.say
        curves = [
            Curve(
                say.model(name),
                baseline.path.sel(variable=self.drawn),
                *(() if name == self.analysis.main else (INK, True)),
            )
            for name in (self.analysis.main, self._backdrop)
            if name and (baseline := self.analysis.models[name].projections.get("baseline"))
        ]
        if curves:
            history = self.analysis.sample.levels
            caption = (
                f"{say('caption.forecasts', end=history.index[-1])} {self._bands(self.analysis.main, self._backdrop)}"
            )
            if self.happened is not None:
                caption += f" {say('caption.happened')}"
            if not self.analysis.sample.edge.empty:
                caption += f" {say('caption.edge')}"
            yield self._picture(
                "forecasts",
                caption,
                partial(draw_forecasts, history=history, curves=curves, say=say, happened=self.happened),
            )

    def _overlay(
        self,
        name: str,
        pick: Callable[[ModelResults], xr.Dataset],
        shares: bool = False,
        cumulated: Sequence[str] = (),
    ) -> Picture:
        curves = self._curves(self.analysis.main, pick)
        if self._backdrop:
            backdrop = self._cut(pick(self.analysis.models[self._backdrop])).isel(date=-1)
            curves.append(Curve(self.say.model(self._backdrop), backdrop, INK, is_backdrop=True))
        opening = self.say("caption.shares") if shares else response_caption(self.analysis.request.scheme, self.say)
        caption = f"{opening} {self._bands(self.analysis.main, self._backdrop)}"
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
        return model.shown(self.analysis.request)

    def _cut(self, summary: xr.Dataset) -> xr.Dataset:
        shocks = self.analysis.models[self.analysis.main].responses["shock"].to_numpy()[:MOST_DRAWN]
        return summary.sel(shock=shocks, response=[*self.drawn, *list(self.analysis.request.derived)[:MOST_DRAWN]])

    def _regimes(self, model: ModelResults) -> list[str]:
        """For each date of the results, the regime that it stands for, or else the date."""
        if model.drift is not None:
            return list(model.shocks)
        regimes = zip(posterior_of(model.fit).regime_dates, model.fit.regimes.itertuples())
        spans = {str(date): f"{regime.start} – {regime.end}" for date, regime in regimes}
        return [spans.get(date, date) for date in model.shocks]
