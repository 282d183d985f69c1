"""Checks of what a transformation is given, the same from Python and from an expression."""

from __future__ import annotations

import numbers
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from ...errors import BrmacroError, quoted, unknown
from ..panel import as_panel
from ..periods import Date, frequency_code, frequency_name, to_period

MOST_LAGS = 10_000


def dated(x: object) -> pd.Series:
    """`x` as floats on consecutive periods."""
    if not isinstance(x, pd.Series):
        raise BrmacroError(f"A series with dates is needed, not {described(x)}. Give one column of the data.")
    if isinstance(x.index, pd.PeriodIndex) and x.dtype == float and len(x) and not x.index.hasnans:
        frequency_code(x.index)
        if (np.diff(x.index.asi8) == 1).all() and not np.isinf(x.to_numpy()).any():
            return x
    # A column called "date" would be taken for the dates.
    return as_panel(x.rename(None) if x.name == "date" else x).iloc[:, 0].rename(x.name)


def aligned(x: object, y: object) -> tuple[pd.Series, pd.Series]:
    """Two series of one frequency, on the dates that cover both."""
    first, second = dated(x), dated(y)
    if first.index.freq != second.index.freq:
        raise frequency_clash({"x": first.index, "y": second.index}, "The two series")
    dates = pd.period_range(min(first.index[0], second.index[0]), max(first.index[-1], second.index[-1]), name="date")
    return first.reindex(dates), second.reindex(dates)


def common_frequency(calendars: Iterable[pd.PeriodIndex]) -> str:
    """The name of the finest frequency that all of `calendars` can be summarised at."""
    present = {frequency_name(dates) for dates in calendars}
    return next((name for name in ("annual", "quarterly") if name in present), "monthly")


def frequency_clash(expressions: Mapping[str, pd.PeriodIndex], subject: str) -> BrmacroError:
    """The error for `expressions` of several frequencies, showing how one of them is converted."""
    target = common_frequency(expressions.values())
    examples = {dates.freqstr: (text, frequency_name(dates)) for text, dates in expressions.items()}
    found = " and ".join(f"{text} is {name}" for text, name in examples.values())
    finer = [text for text, name in examples.values() if name != target]
    if not finer:
        return BrmacroError(f"{subject} end their years in different months: {quoted(examples)}. Use one.")
    return BrmacroError(
        f'{subject} differ in frequency: {found}. Convert with to_{target}({finer[0]}, "mean"), '
        'or with "sum" for a flow, "last" for a stock, "compound" for a rate per period.'
    )


def period_count(periods: object) -> int:
    if not isinstance(periods, numbers.Real) or not 0 <= float(periods) <= MOST_LAGS or float(periods) % 1:
        raise BrmacroError(
            f"The number of periods must be a whole number from 0 to {MOST_LAGS:,}, not "
            f"{described(periods)}. It counts backwards: 1 is the period before."
        )
    return int(float(periods))


def chosen(value: object, choices: Collection[str], kind: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(kind, str(value)[:40], choices)
    return value


def periods_within(date: Date, dates: pd.PeriodIndex) -> tuple[pd.Period, pd.Period]:
    """The first and the last period that `date` covers, at the frequency of `dates`."""
    # Without quotes 1994-07 is a subtraction, and would be read as the year 1987.
    if isinstance(date, float):
        raise BrmacroError(f'A date is needed, not {described(date)}. Put it in quotes, like "1994-07".')
    return to_period(date, dates, edge="start"), to_period(date, dates, edge="end")


def described(value: object) -> str:
    if isinstance(value, numbers.Real):
        return f"the number {value:g}"
    return f"the text '{value[:40]}'" if isinstance(value, str) else f"a {type(value).__name__}"
