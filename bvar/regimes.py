"""Cutting a sample into regimes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.errors import BrmacroError
from ..data.periods import to_period
from .sample import Sample

SHORTEST_REGIME = 6
MOST_BREAKS = 12


def regime_starts(breaks: Sequence[str], sample: Sample) -> list[pd.Period]:
    """The first date explained, then the breaks in order. A break may fall on a dropped date."""
    dates = sample.dates
    if len(breaks) > MOST_BREAKS:
        raise BrmacroError(f"There are {len(breaks)} breaks; the limit is {MOST_BREAKS}. Keep the main ones.")
    starts = [dates[0], *sorted(to_period(date, dates, "break") for date in breaks)]
    for date in starts[1:]:
        if not sample.levels.index[0] <= date <= sample.end:
            raise BrmacroError(f"The break {date} is outside the sample, {dates[0]} to {sample.end}. {_room(dates)}")
        if starts[1:].count(date) > 1:
            raise BrmacroError(f"The break {date} is given twice. Keep one.")
    edges = [0, *dates.searchsorted(pd.PeriodIndex(starts[1:], freq=dates.freq)), len(dates)]
    for regime, count in enumerate(np.diff(edges) if breaks else []):
        if count >= SHORTEST_REGIME:
            continue
        need = f"{count} observations, and a regime needs {SHORTEST_REGIME}"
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


def regime_of(dates: pd.PeriodIndex, starts: Sequence[pd.Period]) -> np.ndarray:
    return np.searchsorted([start.ordinal for start in starts[1:]], dates.asi8, side="right")


def _room(dates: pd.PeriodIndex) -> str:
    if len(dates) < 2 * SHORTEST_REGIME:
        return "There are too few observations for a break; use a longer sample."
    return f"Choose a date from {dates[SHORTEST_REGIME - 1] + 1} to {dates[-SHORTEST_REGIME]}."
