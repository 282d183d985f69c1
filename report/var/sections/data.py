"""The report's parts on the data and on how well each model fits them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from ....bvar.fit import likely_outliers
from ....data.periods import date_ranges, frequency_code
from ...figures.breaks import draw_series
from ...figures.panels import MOST_DRAWN
from ...frame.language import Wording
from ...frame.page import Block, Folded, Paragraph, Picture, folded
from .. import tables
from ..view import View
from . import breaks as break_blocks
from .checks import evidence_over_time, volatility_pictures


def data_blocks(view: View, description: Wording | None) -> Iterator[Block]:
    say, comparison, sample = view.say, view.analysis.comparison, view.analysis.sample
    if description:
        yield Paragraph(say.choose(description))
    frequency = say(f"frequency.{frequency_code(sample.dates)}")
    text = say("text.sample", count=len(sample.dates), frequency=frequency, start=sample.dates[0], end=sample.dates[-1])
    if len(sample.left_out):
        text += " " + say("text.left_out", dates=date_ranges(sample.left_out))
    if len(sample.variables) > len(view.variables) == MOST_DRAWN:
        text += " " + say("text.some_drawn", count=MOST_DRAWN)
    yield Paragraph(text)
    outliers = likely_outliers(comparison[comparison.best])[view.variables]
    marks = {
        "caption.break_mark": bool(comparison.breaks),
        "caption.left_out_mark": len(sample.left_out) > 0,
        "caption.outlier_mark": outliers.any(axis=None),
        "caption.date_posterior": comparison.break_dates is not None,
    }
    caption = [say("caption.data"), *(say(key) for key, is_drawn in marks.items() if is_drawn)]
    draw = partial(
        draw_series,
        levels=sample.levels[view.variables],
        breaks=comparison.breaks,
        left_out=sample.left_out,
        outliers=outliers,
        break_dates=comparison.break_dates,
        say=say,
    )
    picture = Picture(f"{view.prefix}data", " ".join(caption), draw)
    yield Folded(say("fold.series"), [picture]) if comparison.break_dates is None else picture
    yield from break_blocks.date_tables(view.analysis, say)
    yield from break_blocks.outlier_tables(view.analysis, say)


def comparison_blocks(view: View) -> Iterator[Block]:
    say, analysis = view.say, view.analysis
    yield tables.evidence_table(analysis, say)
    yield from tables.predictive_table(analysis, say)
    yield from tables.equations_table(analysis, say)
    if analysis.checks is None:  # or they come with the checks
        yield from evidence_over_time(analysis, view.prefix, say)
        yield from folded(say("fold.volatility"), volatility_pictures(analysis, view.variables, view.prefix, say))
    yield from folded(say("fold.one_step"), tables.one_step_tables(analysis, say))
