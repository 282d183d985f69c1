"""The last step of reading: names made whole and dates put in order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....errors import BrmacroError, quoted
from ..grid import MOST_CELLS


@dataclass(frozen=True)
class Reading:
    """One series as the file has it: in any order, and perhaps with holes."""

    name: str
    subject: str
    periods: pd.PeriodIndex
    values: np.ndarray


def as_series(readings: list[Reading], origin: str) -> dict[str, pd.Series]:
    """Series of one frequency share one index, which runs from their first dated row to their last."""
    # SIDRA names the variable over the table, and only its categories in the header.
    needs_subject = len(readings) == 1 or len({reading.subject for reading in readings}) > 1
    names = [" - ".join(filter(None, (r.subject * needs_subject, r.name))) or r.subject or "value" for r in readings]
    if len(repeated := pd.Index(names)[pd.Index(names).duplicated()].unique()):
        raise BrmacroError(f"{origin}: more than one series is called {quoted(repeated)}. Rename or remove one.")
    spans: dict[str, tuple[int, int]] = {}
    for reading in readings:
        ordinals, frequency = reading.periods.asi8, reading.periods.freqstr
        first, last = spans.get(frequency, (ordinals[0], ordinals[0]))
        spans[frequency] = min(first, ordinals.min()), max(last, ordinals.max())
    if sum(np.ptp(spans[reading.periods.freqstr]) for reading in readings) > MOST_CELLS:
        raise BrmacroError(
            f"{origin}: {len(readings):,} series from the first date to the last exceed the limit of "
            f"{MOST_CELLS:,} cells. Check those dates, or keep fewer series."
        )
    indexes = {
        frequency: pd.PeriodIndex.from_ordinals(np.arange(first, last + 1), freq=frequency, name="date")
        for frequency, (first, last) in spans.items()
    }
    series = {}
    for name, reading in zip(names, readings):
        index = indexes[reading.periods.freqstr]
        values = np.full(len(index), np.nan)
        values[reading.periods.asi8 - index.asi8[0]] = reading.values
        series[name] = pd.Series(values, index, name=name)
    return series
