"""The report's parts on unknown dates, outliers, sensitivity and the paper's method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ....bvar.comparison.bayes_factors import Comparison, breaks_beside_search
from ....bvar.fit import likely_outliers
from ....data.periods import date_ranges
from ...frame.grades import SOME, grade
from ...frame.language import Language
from ...frame.page import Block, Folded
from ...frame.table import Cell, Row, Table
from ..analysis.comparison import Analysis

_MOST_DATES = 8


def date_sentences(comparison: Comparison, say: Language) -> Iterator[str]:
    dates, counts = comparison.break_dates, comparison.break_counts
    if dates is None or counts is None:
        return
    given, evidence = breaks_beside_search(comparison), counts["log_evidence"]
    if given and len(given) in counts.index:
        alone, further = evidence[len(given)], evidence[evidence.index > len(given)]
        factor = logsumexp(further, b=1 / len(further)) - alone
        if 0 in counts.index:
            yield say("verdict.given_alone", dates=say.join(given), **_graded(alone - evidence[0], say))
        found = [date for date in comparison.breaks if date not in given] or [dates.idxmax()]
        where = say("verdict.further_dates", dates=say.join(found)) if factor > -SOME else ""
        yield f"{say('verdict.further', **_graded(factor, say))} {where}".strip()
        return
    if (counts.index > 0).sum() > 1:
        chances, key = counts["probability"], "verdict.number" if 0 in counts.index else "verdict.number_if_any"
        number = say(key, count=chances.idxmax(), probability=say.probability(chances.max()))
        yield f"{number} {say('verdict.likeliest_dates', dates=say.join(comparison.breaks))}"
        return
    first, last = shortest_interval(dates, 0.9)
    text = say("verdict.date", date=dates.idxmax(), probability=say.probability(dates.max()))
    yield text if first == last else f"{text} {say('verdict.date_interval', first=first, last=last)}"


def _graded(log_bayes_factor: float, say: Language) -> dict[str, str]:
    return {"grade": say(f"grade.{grade(log_bayes_factor)}").lower(), "log": say.fixed(log_bayes_factor, 1)}


def outlier_sentences(analysis: Analysis, say: Language) -> Iterator[str]:
    fit = analysis.comparison[analysis.comparison.best]
    if fit.outliers.any(axis=None):
        dates = likely_outliers(fit).index[likely_outliers(fit).any(axis=1)]
        key = "no_outliers" if dates.empty else "outliers" if len(dates) <= _MOST_DATES else "many_outliers"
        yield say(f"verdict.{key}", dates=date_ranges(dates), count=len(dates))


def sensitivity_sentences(analysis: Analysis, say: Language) -> Iterator[str]:
    if analysis.sensitivity is None:
        return
    factors = analysis.sensitivity["log_bayes_factor"]
    changed = int((factors.map(grade) != grade(factors[0])).sum())
    yield say(
        "verdict.fragile" if changed else "verdict.robust",
        count=changed,
        total=len(factors) - 1,
        least=say.fixed(factors.min(), 1),
        most=say.fixed(factors.max(), 1),
    )


def date_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    dates, counts = analysis.comparison.break_dates, analysis.comparison.break_counts
    if dates is None or counts is None:
        return
    top = dates.nlargest(_MOST_DATES).loc[lambda values: values >= min(0.005, values.max())].sort_index()
    row: Row = [say("column.probability"), *(Cell(say.probability(p), marked=p == top.max()) for p in top)]
    yield Table("break_dates", say("caption.dates"), [say("column.date"), *map(say.date, top.index)], [row])
    if (counts.index > 0).sum() > 1:
        rows: list[Row] = [
            [str(number), say.fixed(evidence), Cell(say.probability(p), marked=p == counts["probability"].max())]
            for number, evidence, p in counts.itertuples()
        ]
        yield Table("number_of_breaks", say("caption.counts"), say.columns("breaks log_evidence probability"), rows)


def outlier_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    name = analysis.comparison.best
    fit = analysis.comparison[name]
    shown = fit.outliers[likely_outliers(fit).any(axis=1)]
    rows: list[Row] = [
        [
            say.date(date),
            *(Cell(say.probability(p), marked=flag) for p, flag in zip(row, likely_outliers(fit).loc[date])),
        ]
        for date, row in shown.iterrows()
    ]
    if rows:
        yield Table(
            "outliers",
            say("caption.outliers", model=say.model(name)),
            [say("column.date"), *map(say.label, shown)],
            rows,
        )


def sensitivity_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    if analysis.sensitivity is None:
        return
    fitted = grade(analysis.sensitivity["log_bayes_factor"][0])
    rows: list[Row] = [
        [
            say(f"setting.{row.setting}", change=row.change),
            Cell(say(f"grade.{grade(row.log_bayes_factor)}"), marked=grade(row.log_bayes_factor) != fitted),
            say.model(row.best),
            Cell(say.fixed(row.log_bayes_factor, 1), f"± {say.fixed(row.log_bayes_factor_se)}"),
            str(row.n_obs),
        ]
        for row in analysis.sensitivity.itertuples()
    ]
    yield Table(
        "sensitivity",
        say("caption.sensitivity"),
        say.columns("choice verdict best log_bayes_factor observations"),
        rows,
        3,
    )


def paper_blocks(analysis: Analysis, say: Language) -> Iterator[Block]:
    for name, fit in analysis.comparison.fits.items():
        if fit.tuned_variances is not None:
            rows = [
                [say.label(equation), say.option(group), say.significant(prior), say.significant(jump)]
                for equation, group, prior, jump in fit.tuned_variances.itertuples(index=False)
            ]
            table = Table(f"tuned_variances_{name}", "", [*say.columns("equation group"), "H", "h"], rows, 2)
            yield Folded(say("fold.hyperparameters", model=say.model(name)), [table])


def price_level_tables(analysis: Analysis, say: Language) -> Iterator[Table]:
    rows = [
        [say.model(name), say.date(start), f"F({count}, {left}) = {say.fixed(statistic)}", say.p_value(p_value)]
        for name, model in analysis.models.items()
        if model.price_level_test is not None and len(model.price_level_test) > 1
        for start, statistic, count, left, p_value in model.price_level_test.itertuples()
    ]
    if rows:
        yield Table(
            "price_level_test", say("caption.price_level"), say.columns("model from statistic p_value"), rows, 2
        )


def shortest_interval(probabilities: pd.Series, mass: float) -> tuple[pd.Period, pd.Period]:
    running = np.r_[0, probabilities.cumsum()]
    starts = np.flatnonzero(running <= running[-1] * (1 - mass))
    ends = np.searchsorted(running, running[starts] + mass * running[-1] - 1e-12)
    best = np.argmin(ends - starts)
    return probabilities.index[starts[best]], probabilities.index[ends[best] - 1]
