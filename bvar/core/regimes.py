"""Cutting a sample into regimes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data.periods import UNKNOWN, Date, periods_per_year, to_period
from ...errors import BrmacroError, counted
from ...estimation.results.break_evidence import SHORTEST_REGIME
from .break_date_prior import DatePrior
from .sample import Sample

MOST_BREAKS = 12
MOST_UNKNOWN = 3
MOST_SEARCHED = 2000
FEWEST_SCORED = 8


def regime_starts(breaks: Sequence[str], sample: Sample) -> list[pd.Period]:
    """The first date explained, then the given breaks in order. A break may fall on a dropped date."""
    dates, breaks = sample.dates, [date for date in breaks if date != UNKNOWN]
    if len(breaks) > MOST_BREAKS:
        raise BrmacroError(f"There are {len(breaks)} breaks; the limit is {MOST_BREAKS}. Keep the main ones.")
    starts = [dates[0], *sorted(to_period(date, dates, "break") for date in breaks)]
    for date in starts[1:]:
        if not sample.levels.index[0] <= date <= sample.end:
            raise BrmacroError(f"The break {date} is outside the sample, {dates[0]} to {sample.end}. {_room(dates)}")
        if starts[1:].count(date) > 1:
            raise BrmacroError(f"The break {date} is given twice, or two breaks coincide in it. Keep one.")
    edges = [0, *dates.searchsorted(pd.PeriodIndex(starts[1:], freq=dates.freq)), len(dates)]
    if breaks and (is_short := np.diff(edges) < SHORTEST_REGIME).any():
        regime = is_short.argmax()
        need = f"{np.diff(edges)[regime]} observations, and a regime needs {SHORTEST_REGIME}"
        if regime == 0:
            raise BrmacroError(
                f"The break {starts[1]} is too near the sample's start: it follows {need}. {_room(dates)}"
            )
        if regime == len(breaks):
            raise BrmacroError(f"The break {starts[-1]} is too near the sample's end: it leaves {need}. {_room(dates)}")
        raise BrmacroError(
            f"The breaks {starts[regime]} and {starts[regime + 1]} are too close: they enclose {need}. "
            "Keep one, and drop the dates between them."
        )
    return starts


def date_priors(breaks: Sequence[str], shortest: int | None, sample: Sample) -> list[DatePrior]:
    """A prior for each number of unknown breaks. A model with any breaks is given at least one."""
    dates, given, most = sample.dates, regime_starts(breaks, sample)[1:], breaks.count(UNKNOWN)
    if most > MOST_UNKNOWN:
        raise BrmacroError(f"{most} breaks are unknown; the limit is {MOST_UNKNOWN}. Give the dates of the others.")
    if most:
        require_searchable(sample, "breaks")
    shortest = shortest_regime(shortest, dates)
    fewest = int(bool(most) and not given)
    priors = [
        DatePrior.over(dates, sample.places(dates), given, min(shortest, len(dates)), count)
        for count in range(fewest, most + 1)
    ]
    if not priors[-1].choices:
        raise BrmacroError(
            f"There is no room for {counted(most, 'unknown break')} in {len(dates)} observations, with at least "
            f"{shortest} on each side of every break. Use a longer sample or fewer breaks, or set a "
            f"lower 'shortest_regime' (down to {SHORTEST_REGIME}) in a study file."
        )
    return priors


def shortest_regime(given: int | None, dates: pd.PeriodIndex) -> int:
    """The fewest observations on each side of an unknown break."""
    return given or max(periods_per_year(dates) or len(dates) // 10, SHORTEST_REGIME)


def require_searchable(sample: Sample, what: str) -> None:
    if len(sample.dates) > MOST_SEARCHED:
        raise BrmacroError(
            f"Unknown {what} are searched for in at most {MOST_SEARCHED:,} observations, and there are "
            f"{len(sample.dates):,}. Give their dates, or use a shorter sample or a lower frequency."
        )


def scoring_start(given: Date | None, sample: Sample, breaks: list[pd.Period], key: str = "score_from") -> pd.Period:
    """The first date whose forecast is scored."""
    dates = sample.dates
    if given is not None:
        start = to_period(given, dates, key, edge="start")
        if start > dates[-1]:
            raise BrmacroError(f"'{key}' is {start}, after the last observation, {dates[-1]}. Move it back.")
        return start
    if not breaks:
        return dates[len(dates) // 2]
    a_year_on = breaks[-1] + (periods_per_year(dates) or 12)
    return a_year_on if (dates >= a_year_on).sum() >= FEWEST_SCORED else breaks[-1]


def regime_of(dates: pd.PeriodIndex, starts: Sequence[pd.Period]) -> np.ndarray:
    """The regime of each date, counted from zero."""
    return np.searchsorted([start.ordinal for start in starts[1:]], dates.asi8, side="right")


def _room(dates: pd.PeriodIndex) -> str:
    if len(dates) < 2 * SHORTEST_REGIME:
        return "There are too few observations for a break; use a longer sample."
    return f"Choose a date from {dates[SHORTEST_REGIME - 1] + 1} to {dates[-SHORTEST_REGIME]}."
