"""Lags, changes over time, and the way back from rates to levels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ..periods import Date, frequency_code
from .arguments import chosen, dated, period_count, periods_within
from .arithmetic import operate
from .domain import computed, refuse_where, unbroken

# Brazilian interest rates are quoted on a year of 252 business days.
_PER_YEAR = {"day": 252, "month": 12, "quarter": 4, "year": 1}


def lag(x: pd.Series, periods: int = 1) -> pd.Series:
    """The value `periods` earlier. In daily data only days with a value count, so Friday precedes Monday."""
    x = dated(x)
    counted = x.dropna() if frequency_code(x.index) == "D" else x
    return counted.shift(period_count(periods)).reindex(x.index)


def diff(x: pd.Series, periods: int = 1) -> pd.Series:
    """x − lag(x, periods)."""
    x = dated(x)
    return operate(x, "-", lag(x, periods))


def growth(x: pd.Series, periods: int = 1) -> pd.Series:
    """The change in percent: 100 (x / lag(x, periods) − 1)."""
    x = dated(x)
    earlier = lag(x, periods)
    earlier = refuse_where(
        (earlier <= 0) & x.notna(),
        earlier,
        "Cannot measure growth from the earlier value {}",
        "Use diff for a series that is not always positive.",
    )
    return computed(lambda now, before: 100 * (now - before) / before, x, earlier)


def rate_to_index(x: pd.Series, base: Date | None = None) -> pd.Series:
    """Compound changes in percent into an index: 100 at `base`, or else just before the first change."""
    x = dated(x)
    factors = unbroken(gross_rate(x), "Compounding an index")
    index = computed(lambda factor: 100 * np.nancumprod(factor), factors.reindex(x.index))
    return index if base is None else operate(100.0, "*", operate(index, "/", level_at(index, base)))


def convert_rate(x: pd.Series, per: str, to: str) -> pd.Series:
    """A rate in percent `per` "day", "month", "quarter" or "year", compounded `to` another of them."""
    exponent = _PER_YEAR[chosen(per, _PER_YEAR, "period")] / _PER_YEAR[chosen(to, _PER_YEAR, "period")]
    x = dated(x)
    possible = x.where(gross_rate(x).notna())
    return computed(lambda rate: 100 * np.expm1(exponent * np.log1p(rate / 100)), possible)


def gross_rate(x: pd.Series) -> pd.Series:
    remedy = "Give rates in percent, above -100."
    return 1 + refuse_where(x <= -100, x, "Cannot compound the rate {}", remedy) / 100


def level_at(x: pd.Series, base: Date) -> float:
    """The value of `x` at `base`, or its mean when `base` spans several periods."""
    first, last = periods_within(base, x.index)
    values = x[(x.index >= first) & (x.index <= last)].dropna()
    needed = 1 if frequency_code(x.index) == "D" else last.ordinal - first.ordinal + 1
    if len(values) < needed:
        present = x.dropna().index
        span = f" between {present[0]} and {present[-1]}" if len(present) else ""
        raise BrmacroError(f"The index has no value for all of the base '{base}'. Choose a base{span}.")
    return float((values / len(values)).sum())
