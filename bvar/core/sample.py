"""The observations that a VAR explains."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...data.panel import as_panel
from ...data.periods import Date, as_dates, covered_by, date_ranges, frequency_code, to_period
from ...data.trading_days import following, open_days
from ...data.units.attachment import measures_of
from ...data.units.measure import Measure, Units
from ...errors import BrmacroError, Notice, quoted, unknown
from ...translation import translated

MOST_VARIABLES = 100


@dataclass(frozen=True, eq=False)
class Sample:
    """The data of a VAR, and the dates that enter its likelihood."""

    levels: pd.DataFrame
    """The variables, from the first lag to the last date."""
    exogenous: pd.DataFrame
    """The exogenous series, from the first lag on, with any future values."""
    dates: pd.PeriodIndex
    """The dates in the likelihood. Dropped ones are not among them, nor those spoilt by a gap that is not drawn."""
    notices: tuple[Notice, ...] = ()
    edge: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The ragged edge: the rows after the last date, as far as some variable is known."""
    training: pd.PeriodIndex | None = None
    """The dates before `dates` that only set a prior."""
    earlier: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The rows before the first lag, which only serve as the past of derived variables."""
    measures: Mapping[str, Measure] = field(default_factory=dict)

    @property
    def units(self) -> Units:
        return Units(self.measures, frequency_code(self.dates))

    @property
    def past(self) -> pd.DataFrame:
        """All that is known of the variables, up to the last date."""
        return pd.concat([self.earlier[self.variables], self.levels]) if len(self.earlier) else self.levels

    @property
    def whole(self) -> Sample:
        """The sample with its training dates explained too."""
        return self if self.training is None else replace(self, dates=self.training.append(self.dates), training=None)

    @property
    def variables(self) -> list[str]:
        return list(self.levels.columns)

    @property
    def end(self) -> pd.Period:
        """The date from which forecasts start."""
        return self.levels.index[-1]

    @property
    def left_out(self) -> pd.PeriodIndex:
        """The dates, from the first one explained on, that are not in the likelihood."""
        return self.span.difference(self.dates)

    @property
    def span(self) -> pd.PeriodIndex:
        """The calendar from the first date explained to the end."""
        return self.levels.index[self.levels.index >= self.dates[0]]

    @property
    def gaps(self) -> np.ndarray:
        """Which of the levels are missing at a date in the likelihood, and so are drawn."""
        return self.levels.isna().to_numpy() & self.levels.index.isin(self.dates)[:, None]

    @property
    def periods_between(self) -> np.ndarray:
        """For each date in the likelihood, the periods since the one before. They are infinite at the first."""
        return np.diff(self.places(self.dates), prepend=-np.inf)

    def interpolated(self) -> Sample:
        """The sample with straight lines across every gap."""
        exogenous = self.exogenous.reindex(self.levels.index).interpolate(limit_direction="both")
        return replace(self, levels=self.levels.interpolate(), exogenous=exogenous)

    def future(self, steps: int) -> pd.PeriodIndex:
        return following(self.levels.index, steps)

    def places(self, dates: Iterable[pd.Period]) -> np.ndarray:
        """Positions among the levels, and on into the future. A day that the calendar skips counts as the next."""
        ordinals = pd.PeriodIndex(dates if isinstance(dates, pd.Index) else list(dates), freq=self.dates.freq).asi8
        ahead = self.future(int(max(ordinals.max(initial=self.end.ordinal) - self.end.ordinal, 0)))
        return np.searchsorted(np.r_[self.levels.index.asi8, ahead.asi8], ordinals)

    def steps(self, dates: Iterable[pd.Period]) -> np.ndarray:
        """Periods since the first date explained."""
        return self.places(dates) - self.places(self.dates[:1])[0]

    def periods(self, dates: Date | Iterable[Date] | None) -> list[pd.Period]:
        """A user's dates, in order. They must lie within the sample."""
        periods = sorted({to_period(date, self.dates) for date in as_dates(dates)})
        for date in periods:
            if not self.dates[0] <= date <= self.end:
                raise BrmacroError(
                    f"The date {date} is outside the sample. Choose 'dates' from {self.dates[0]} to {self.end}."
                )
        return periods

    def lagged(self, lags: int) -> np.ndarray:
        """(y[t], y[t-1], ..., y[t-lags]) side by side, for each date t."""
        rows = self.levels.index.get_indexer(self.dates)
        return np.hstack([self.levels.to_numpy()[rows - lag] for lag in range(lags + 1)])

    def how_it_differs(self, other: Sample) -> str | None:
        """What keeps the two samples' densities from being compared, if anything."""
        if set(self.variables) != set(other.variables):
            return f"one explains {quoted(self.variables)} and the other {quoted(other.variables)}"
        if self.dates.freq != other.dates.freq:
            return "their frequencies differ"
        if not self.dates.equals(other.dates):
            return f"only one explains {date_ranges(self.dates.symmetric_difference(other.dates))}"
        ours, theirs = self.levels.loc[self.dates], other.levels.loc[self.dates, self.variables]
        unequal = (ours != theirs) & (ours.notna() | theirs.notna())
        if unequal.any(axis=None):
            name = unequal.any().idxmax()
            return f"the values of '{name}' differ at {unequal[name].idxmax()}"
        return None


def select_sample(
    data: pd.DataFrame,
    lags: int,
    exogenous: Sequence[str] = (),
    start: Date | None = None,
    end: Date | None = None,
    drop: Date | Iterable[Date] | None = None,
    keeps_gaps: bool = False,
) -> Sample:
    """Choose the dates that a VAR can explain.

    Every column of `data` that is not `exogenous` is a variable. Rows before `start` serve as lags.
    """
    panel = as_panel(data)
    for name in exogenous:
        if name not in panel:
            raise unknown("exogenous series", name, panel.columns)
    panel = panel[open_days(panel.drop(columns=list(exogenous)).notna().any(axis=1))]
    levels, outside = panel.drop(columns=list(exogenous)), panel[list(exogenous)]
    if not 0 < levels.shape[1] <= MOST_VARIABLES:
        raise BrmacroError(f"There are {levels.shape[1]} variables. Choose from 1 to {MOST_VARIABLES}.")

    dates = panel.index
    first = dates[0] if start is None else to_period(start, dates, "start", edge="start")
    last = dates[-1] if end is None else to_period(end, dates, "end", edge="end")
    inside = (dates >= first) & (dates <= last)
    if not inside.any():
        raise BrmacroError(
            f"No date lies between the start, {first}, and the end, {last}. "
            f"The data run from {dates[0]} to {dates[-1]}."
        )
    if len(empty := panel.columns[panel[inside].isna().all()]):
        raise BrmacroError(f"The series '{empty[0]}' has no value from {first} to {last}. Leave it out.")

    complete = levels.notna().all(axis=1)
    has_lags = complete.rolling(min(lags, len(dates)) + 1).min().eq(1).to_numpy()
    usable = inside & has_lags & outside.notna().all(axis=1).to_numpy()
    if not usable.any():
        raise BrmacroError(
            f"There are too few observations: no date from {first} to {last} has a value of every series "
            f"and {lags} lags. Use fewer lags or series, or a longer sample."
        )
    if keeps_gaps:
        calendar = dates[inside & outside.notna().all(axis=1).to_numpy()]
        usable = _with_gaps(
            complete.to_numpy(), usable, dates.isin(calendar), dates.isin(_dropped(drop, calendar)[0]), lags
        )
    span = dates[usable.argmax() : len(usable) - usable[::-1].argmax()]
    dropped, notices = _dropped(drop, span)
    kept = dates[usable].difference(dropped)
    if kept.empty:
        raise BrmacroError("There are too few observations: 'drop' removes them all.")
    notices += _gaps(panel, dates[inside & ~usable].difference(dropped), lags)
    notices += _drawn(levels.loc[kept].isna())
    notices += _edges(panel, span, lags, first, last, start is not None)
    presample = dates[usable.argmax() - lags]
    edge = levels[(dates > span[-1]) & (dates <= last)]
    edge = edge[edge.bfill().notna().any(axis=1)]
    return Sample(
        levels.loc[presample : span[-1]],
        outside.loc[presample:],
        kept,
        tuple(notices),
        edge,
        earlier=levels[dates < presample],
        measures=measures_of(data, dict(levels.items())),
    )


def foreign_first(variables: Sequence[str], foreign: Sequence[str]) -> list[str]:
    return sorted(variables, key=lambda name: name not in foreign)


def _with_gaps(
    is_complete: np.ndarray, is_usable: np.ndarray, is_open: np.ndarray, is_dropped: np.ndarray, lags: int
) -> np.ndarray:
    """The usable rows if gaps are drawn. A missing value needs an equation of its own, and the last row has none."""
    is_known, is_usable = is_complete.copy(), is_usable.copy()
    for row in range(is_usable.argmax(), len(is_usable)):
        if is_open[row] and is_known[row - lags : row].all() and (is_complete[row] or not is_dropped[row]):
            is_usable[row] = is_known[row] = True
    is_usable[np.flatnonzero(is_usable & is_complete)[-1] + 1 :] = False
    return is_usable


def _drawn(is_missing: pd.DataFrame) -> list[Notice]:
    if not is_missing.any(axis=None):
        return []
    return [translated("sample.gaps_drawn", where=_where(is_missing))]


def _where(holes: pd.DataFrame) -> str:
    return "; ".join(f"'{name}': {date_ranges(holes.index[holes[name]])}" for name in holes if holes[name].any())


def _dropped(drop: Date | Iterable[Date] | None, span: pd.PeriodIndex) -> tuple[pd.PeriodIndex, list[Notice]]:
    dropped, idle = span[:0], []
    for date in as_dates(drop):
        covered = covered_by(date, span, "dropped date")
        dropped = dropped.union(covered)
        if covered.empty:
            idle.append(str(date))
    if not idle:
        return dropped, []
    return dropped, [translated("sample.idle_drop", dates=", ".join(idle), first=span[0], last=span[-1])]


def _gaps(panel: pd.DataFrame, unusable: pd.PeriodIndex, lags: int) -> list[Notice]:
    """One notice for the holes inside series, with every row that they cost."""
    holes = panel.isna() & panel.ffill().notna() & panel.bfill().notna()
    spoilt = holes.any(axis=1).rolling(lags + 1, min_periods=1).max().eq(1)
    lost = unusable.intersection(panel.index[spoilt])
    if lost.empty:
        return []
    holes = holes.iloc[max(panel.index.get_loc(lost[0]) - lags, 0) :].loc[: lost[-1]]
    where = _where(holes)
    return [translated("sample.rows_dropped", where=where, count=len(lost), dates=date_ranges(lost))]


def _edges(
    panel: pd.DataFrame, span: pd.PeriodIndex, lags: int, first: pd.Period, last: pd.Period, start_given: bool
) -> list[Notice]:
    """Notices for a sample that is shorter than the one asked for."""
    notices = []
    begins, ends = panel.apply(pd.Series.first_valid_index), panel.apply(pd.Series.last_valid_index)

    def with_lags(date: pd.Period) -> pd.Period:
        return panel.index[min(panel.index.get_loc(date) + lags, len(panel) - 1)]

    if span[0] > (first if start_given else with_lags(begins.min())):
        name, begin = begins.idxmax(), begins.max()
        if with_lags(begin) > first:
            notices.append(translated("sample.late_start", first=span[0], name=name, begin=begin, lags=lags))
    has_later_values = ends.max() > ends.min() or last > panel.index[-1]
    if ends.min() < last and has_later_values:
        notices.append(translated("sample.early_end", last=span[-1], name=ends.idxmin(), end=ends.min()))
    return notices
