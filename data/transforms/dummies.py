"""Series of zeros and ones that mark dates."""

from __future__ import annotations

import pandas as pd

from ...errors import BrmacroError
from ..periods import Date
from .arguments import dated, periods_within


def step(date: Date, *, like: pd.Series) -> pd.Series:
    """0 before `date` and 1 from then on, on the dates of `like`. An expression may leave `like` out."""
    dates = dated(like).index
    first, _ = periods_within(date, dates)
    return pd.Series(dates >= first, dates, dtype=float, name="step")


def pulse(date: Date, until: Date | None = None, *, like: pd.Series) -> pd.Series:
    """1 at `date`, or from `date` to `until` inclusive, and 0 elsewhere, on the dates of `like`."""
    dates = dated(like).index
    first, _ = periods_within(date, dates)
    _, last = periods_within(date if until is None else until, dates)
    if last < first:
        raise BrmacroError(f"The pulse ends at {last}, before it starts at {first}. Swap the two dates.")
    return pd.Series((dates >= first) & (dates <= last), dates, dtype=float, name="pulse")
