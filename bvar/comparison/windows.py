"""The data as they stood at each origin of an out-of-sample run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from ...data.expressions.evaluate import evaluate_series
from ...data.periods import Date
from ...errors import collect_notices
from ..core.sample import Sample, select_sample


@dataclass(frozen=True, eq=False)
class Vintages:
    """The variables as `definitions` give them when nothing after a date is known, so filters see only the past."""

    series: Mapping[str, pd.Series]
    definitions: Mapping[str, str] | None
    start: Date | None
    lags: int
    steps_ahead: int
    publication_lags: Mapping[str, int] = field(default_factory=dict)
    _seen: dict[pd.Period, pd.DataFrame] = field(default_factory=dict)

    def at(self, date: pd.Period) -> pd.DataFrame:
        """Rows after `date` hold only what is known in advance, such as dummies and lags."""
        if self.definitions is None:
            return pd.DataFrame(self.series).loc[:date]
        if date not in self._seen:
            with collect_notices():
                self._seen[date] = evaluate_series(
                    self.definitions, self.series, start=self.start, end=date, lags=self.lags, extend=self.steps_ahead
                )
        return self._seen[date]

    def published(self, origin: pd.Period, names: Sequence[str]) -> pd.DataFrame:
        """Each variable as it stood at the last date that had been published at `origin`."""
        if not any(self.publication_lags.get(name) for name in names):
            return self.at(origin)[list(names)].loc[:origin]
        ends = {name: origin - self.publication_lags.get(name, 0) for name in names}
        return pd.DataFrame({name: self.at(end)[name].loc[:end] for name, end in ends.items()})


def window_sample(
    vintages: Vintages, whole: Sample, origin: pd.Period, length: int | None, exogenous: Sequence[str]
) -> Sample:
    """The sample at `origin`, with a ragged edge if some variables come late or early.

    Exogenous series go on at their last known value.
    """
    start = whole.span[0 if length is None else max(whole.steps([origin])[0] - length + 1, 0)]
    data = vintages.published(origin, whole.variables)
    last = max(data.index[-1], origin)
    data = data.join(vintages.at(origin)[list(exogenous)], how="outer")
    sample = select_sample(data, vintages.lags, exogenous, start, last, whole.left_out)
    future = sample.levels.index.append(sample.future(vintages.steps_ahead))
    return replace(sample, exogenous=sample.exogenous.reindex(future).ffill(), notices=(), measures=whole.measures)
