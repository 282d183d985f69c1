"""What a DSGE's report says of a break: the evidence, the parameters that changed, and the responses by regime."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...dsge import DSGEFit
from ...dsge.fit import estimation_of
from ...dsge.model import file_of
from ...estimation.results.break_evidence import break_evidence
from ..frame.grades import NOT_CONVERGED, grade
from ..frame.language import Language
from ..frame.meanings import explained_table
from ..frame.table import Cell, Row, Table
from .meanings import meanings_of
from .verdict import UNMOVED, widths

_FAR_APART = 1.1  # an R-hat at which a marginal likelihood means nothing
_MOST_NAMED, _CLEAR = 6, 0.95


@dataclass(frozen=True, eq=False)
class BreakComparison:
    """Fits to the same data, some of which may have breaks."""

    fits: Mapping[str, DSGEFit]

    @cached_property
    def evidence(self) -> pd.DataFrame:
        """As a VAR's. Laplace's approximation stands in where only modes were found. Empty if nothing is tested."""
        table = pd.DataFrame(
            {name: evidence_of(fit) for name, fit in self.fits.items()}, ["log_evidence", "log_evidence_se"]
        ).T
        changes = np.array([(bool(_coefficients(fit)), _has_sizes(fit)) for fit in self.fits.values()], bool)
        is_known = table["log_evidence"].notna().all()
        return break_evidence(table[: len(table) * is_known], changes.reshape(-1, 2)[: len(table) * is_known])

    @property
    def lead(self) -> str:
        """The fit to show: the most probable of those in which a coefficient, or else anything, changes."""
        rank = {
            name: (bool(_coefficients(fit)), _has_sizes(fit) or bool(_coefficients(fit)), evidence_of(fit)[0])
            for name, fit in self.fits.items()
        }
        return max(rank, key=rank.__getitem__)

    def graded(self) -> dict[str, Any]:
        rows = self.evidence.to_dict("index").items()
        return {kind: row | {"verdict": self._grade(row["log_bayes_factor"])} for kind, row in rows}

    def sentences(self, say: Language) -> Iterator[str]:
        dates, fit = self._dates, self.fits[self.lead]
        (factor, error), breaks = (
            self.evidence.loc["any"],
            say("verdict.a_break", dates=say.join(dates, "word.or"))
            if len(dates) == 1 or self._has_rival_dates
            else say("verdict.breaks", dates=say.join(dates)),
        )
        if self._grade(factor) == NOT_CONVERGED:
            yield say("dsge.break_not_converged", breaks=breaks)
            return
        parts = {"coefficients": say("dsge.these_parameters", names=say.join(_coefficients(fit)[:_MOST_NAMED]))}
        parts["variances"] = say("verdict.variances")
        said = {
            kind: say(f"verdict.part_{grade(own)}", part=parts[kind], log=say.fixed(own, 1))
            for kind, own in self.evidence["log_bayes_factor"].drop("any").items()
        }
        yield " ".join([say(f"verdict.{grade(factor)}", breaks=breaks), *said.values()])
        if np.isnan(error):
            yield say("dsge.by_laplace", log=say.fixed(factor, 1))
        else:
            key = "verdict.odds_for" if factor > 0 else "verdict.odds_against"
            yield say(key, factor=say.factor(factor), log=say.fixed(factor, 1), error=say.fixed(error))
        if self._has_rival_dates:
            chances = self._probabilities
            yield say("dsge.most_probable", model=say.model(chances.idxmax()), share=say.probability(chances.max()))
        yield from _on_the_changes(self.lead, fit, say)

    def table(self, say: Language) -> Table:
        logs, chances = self._logs, self._probabilities
        rows: list[Row] = [
            [
                say.model(name),
                say.join([*_coefficients(fit)[:_MOST_NAMED], *[say("dsge.shock_sizes")] * _has_sizes(fit)]) or "–",
                say.fixed(logs[name], 1),
                Cell(say.probability(chances[name]), marked=name == logs.idxmax()),
            ]
            for name, fit in self.fits.items()
        ]
        return Table(
            "break_evidence", say("dsge.break_table"), say.columns("model changes log_evidence probability"), rows, 2
        )

    @property
    def _logs(self) -> pd.Series:
        return pd.Series({name: evidence_of(fit)[0] for name, fit in self.fits.items()})

    @property
    def _probabilities(self) -> pd.Series:
        odds = np.exp(self._logs - self._logs.max())
        return odds / odds.sum()

    @property
    def _dates(self) -> list[str]:
        dates = {date for fit in self.fits.values() for date in file_of(fit.model).breaks.dates}
        return [date.lstrip("0") for date in sorted(dates)]

    @property
    def _has_rival_dates(self) -> bool:
        return len({file_of(fit.model).breaks.dates for fit in self.fits.values()} - {()}) > 1

    def _grade(self, factor: float) -> str:
        is_apart = any((fit.parameters["r_hat"] > _FAR_APART).any() for fit in self.fits.values())
        return NOT_CONVERGED if is_apart else grade(factor)


def changes_table(fit: DSGEFit, say: Language) -> Table:
    """Each parameter that changes, by regime, and the probability that it rose at each break."""
    reading, values = file_of(fit.model).reading, _values(fit)
    rows: list[Row] = []
    for name in reading.changed:
        draws = [values[own] for own in (name, *(f"{name}_{i + 2}" for i in range(len(reading.breaks.dates))))]
        ends = ({"q05": own.quantile(0.05), "q95": own.quantile(0.95)} for own in draws)
        levels = [
            Cell(say.significant(own.mean()), say.band(band) if len(own) > 1 else "") for own, band in zip(draws, ends)
        ]
        rises = [(later > earlier).mean() for earlier, later in pairwise(draws)] if len(values) > 1 else []
        rows.append([name, *levels, *(Cell(say.probability(x), marked=max(x, 1 - x) >= _CLEAR) for x in rises)])
    dates = [date.lstrip("0") for date in reading.breaks.dates]
    header = [
        say("column.parameter"),
        say("dsge.before", date=dates[0]),
        *(say("dsge.from", date=date) for date in dates),
    ]
    header += [say("dsge.rose", date=date) for date in dates if len(values) > 1]
    caption = say("dsge.changes_table" if len(values) > 1 else "dsge.changes_at_mode")
    return replace(explained_table("changes", caption, header, rows, meanings_of(fit.model, say), say), is_stacked=True)


def _on_the_changes(model: str, fit: DSGEFit, say: Language) -> Iterator[str]:
    """The changes whose direction is clear, and those that the data could hardly show."""
    reading, values, meanings = file_of(fit.model).reading, _values(fit), meanings_of(fit.model, say)
    if len(values) == 1:
        return
    clear = []
    for name in reading.changed:
        columns = [name, *(f"{name}_{i + 2}" for i in range(len(reading.breaks.dates)))]
        for date, (earlier, later) in zip(reading.breaks.dates, pairwise(columns)):
            if max(rise := (values[later] > values[earlier]).mean(), 1 - rise) >= _CLEAR:
                ends = {key: say.significant(values[own].mean(), 2) for key, own in (("old", earlier), ("new", later))}
                what = f"“{meanings[name]}”" if name in meanings else name
                clear.append(say("dsge.change", name=what, date=date.lstrip("0"), **ends))
    key = "dsge.clear_changes" if clear else "dsge.no_clear_change"
    yield say(key, changes="; ".join(clear[:_MOST_NAMED]), model=say.model(model))
    ratios = widths(fit)
    if vague := [name for name in _coefficients(fit) if ratios.get(name, 0.0) > UNMOVED]:
        yield say("dsge.little_power", names=say.join(vague[:_MOST_NAMED]))


def _values(fit: DSGEFit) -> pd.DataFrame:
    estimation = estimation_of(fit)
    return pd.DataFrame(estimation.posterior.all_inputs(estimation.draws), columns=list(estimation.file.reading.values))


def _coefficients(fit: DSGEFit) -> list[str]:
    reading = file_of(fit.model).reading
    return [name for name in reading.changed if reading.subjects[name] == (name,)]


def _has_sizes(fit: DSGEFit) -> bool:
    return len(_coefficients(fit)) < len(file_of(fit.model).reading.changed)


def evidence_of(fit: DSGEFit) -> tuple[float, float]:
    if fit.log_evidence is not None:
        return fit.log_evidence, fit.log_evidence_se or 0.0
    return np.nan if fit.log_evidence_laplace is None else fit.log_evidence_laplace, np.nan
