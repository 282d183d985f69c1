"""The report's part that shows how the evidence arrived, where the break is, and how the volatility moved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from ...figures.breaks import draw_break_dates, draw_score_gaps
from ...figures.panels import Curve
from ...figures.paths import draw_paths
from ...frame.grades import grade
from ...frame.language import Language
from ...frame.page import Block, Picture
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis, other_differences


def check_blocks(analysis: Analysis, drawn: Sequence[str], say: Language) -> Iterator[Block]:
    checks = analysis.checks
    if checks is None:
        return
    evidence = {
        "check.with_the_pattern"
        if analysis.has_a_pattern
        else "check.as_fitted": analysis.comparison.break_evidence.loc["any"]
        if checks.is_refitted or analysis.has_a_pattern
        else None,
        "check.robust": checks.robust.break_evidence.loc["any"],
        "check.lasting": checks.lasting,
    }
    rows: list[Row] = [
        [say(key), say(f"grade.{grade(own.iloc[0])}"), Cell(say.fixed(own.iloc[0], 1), f"± {say.fixed(own.iloc[1])}")]
        for key, own in evidence.items()
        if own is not None
    ]
    rows += [
        [
            say("check.search", date=own.given),
            say(f"grade.{grade(own.log_bayes_factor)}"),
            say.fixed(own.log_bayes_factor, 1),
        ]
        for own in checks.dates
    ]
    yield Table("break_checks", say("caption.checks"), say.columns("check verdict log_bayes_factor"), rows, 2)
    yield from evidence_over_time(analysis, "", say)
    if checks.dates:
        searches = {check.given: check.probabilities for check in checks.dates}
        yield Picture("break_date", say("caption.break_date"), partial(draw_break_dates, searches=searches, say=say))
    yield from volatility_pictures(analysis, drawn, "", say)


def evidence_over_time(analysis: Analysis, prefix: str, say: Language) -> Iterator[Picture]:
    comparison = analysis.comparison
    scores = pd.DataFrame(
        {name: fit.log_scores for name, fit in comparison.fits.items() if fit.log_evidence is not None}
    )
    if scores.shape[1] > 1:
        models = [comparison[name].model for name in scores]
        if (
            comparison.breaks
            and comparison.break_dates is None
            and not any(map(partial(other_differences, models[0]), models))
        ):
            scores[scores.index < comparison.breaks[0]] = 0.0  # until then they are one model, but for sampling noise
        baseline = analysis.constant if analysis.constant in scores else scores.columns[0]
        gaps = {say.model(name): scores[name] - scores[baseline] for name in scores if name != baseline}
        draw = partial(draw_score_gaps, gaps=gaps, breaks=comparison.breaks, say=say)
        yield Picture(f"{prefix}log_scores", say("caption.score_gaps", baseline=say.model(str(baseline))), draw)


def volatility_pictures(analysis: Analysis, drawn: Sequence[str], prefix: str, say: Language) -> Iterator[Picture]:
    if analysis.volatility is not None:
        curves = [Curve(say.model(analysis.main), analysis.volatility.sel(variable=list(drawn)))]
        draw = partial(draw_paths, curves=curves, frequency=analysis.sample.dates.freqstr, say=say)
        yield Picture(f"{prefix}volatility", say("caption.volatility"), draw)
