"""Lags, changes over time, and the way back from rates to levels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ..business_days import business_days
from ..periods import Date, frequency_code
from .arguments import chosen, dated, period_count, periods_within
from .arithmetic import operate
from .domain import computed, refuse_where, unbroken

# Brazilian interest rates are quoted on a year of 252 business days.
_PER_YEAR = {"day": 252, "month": 12, "quarter": 4, "year": 1}


def lag(x: pd.Series, periods: int = 1) -> pd.Series:
    """The lag, x[t - periods]. In daily data only days with a value count, so Friday precedes Monday.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    periods : int, default 1
        How many periods back.

    Returns
    -------
    pandas.Series
        On the same dates, with the first values missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.lag(x).tolist()
    [nan, 100.0, 110.0]
    """
    x = dated(x)
    counted = x.dropna() if frequency_code(x.index) == "D" else x
    return counted.shift(period_count(periods)).reindex(x.index)


def diff(x: pd.Series, periods: int = 1) -> pd.Series:
    """The difference, x[t] - x[t - periods].

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    periods : int, default 1
        How many periods back.

    Returns
    -------
    pandas.Series
        On the same dates, with the first values missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.diff(x).tolist()
    [nan, 10.0, 11.0]
    """
    x = dated(x)
    return operate(x, "-", lag(x, periods))


def growth(x: pd.Series, periods: int = 1) -> pd.Series:
    """The growth rate in percent, 100 (x[t] / x[t - periods] - 1).

    Parameters
    ----------
    x : pandas.Series
        A positive series with dates.
    periods : int, default 1
        How many periods back. For monthly data, 12 gives the change over a year.

    Returns
    -------
    pandas.Series
        On the same dates, with the first values missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.growth(x).tolist()
    [nan, 10.0, 10.0]
    """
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
    """Compound growth rates into an index, index[t] = index[t-1] (1 + x[t] / 100).

    Parameters
    ----------
    x : pandas.Series
        Changes in percent, without gaps.
    base : date, optional
        When the index is 100, on average if the date spans several periods. The default is just before the first
        change.

    Returns
    -------
    pandas.Series
        The index.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> transforms.rate_to_index(pd.Series([10.0, 10.0], ["2020-01", "2020-02"])).round(6).tolist()
    [110.0, 121.0]
    """
    x = dated(x)
    factors = unbroken(gross_rate(x), "Compounding an index")
    index = computed(lambda factor: 100 * np.nancumprod(factor), factors.reindex(x.index))
    return index if base is None else operate(100.0, "*", operate(index, "/", level_at(index, base)))


def convert_rate(x: pd.Series, per: str, to: str, calendar: str | None = None) -> pd.Series:
    """Compound a rate to another period, 100 ((1 + x / 100)^k - 1), where k periods make the new one.

    Parameters
    ----------
    x : pandas.Series
        A rate in percent.
    per, to : {"day", "month", "quarter", "year"}
        The period that it is quoted for, and the one wanted. A year has 252 business days.
    calendar : {"brazil"}, optional
        Give each month or quarter its own business days, as the Selic and the CDI accrue. Without it a month has 21.

    Returns
    -------
    pandas.Series
        The rate in percent, on the same dates.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> transforms.convert_rate(pd.Series([1.0], ["2020-01"]), "month", "year").round(2).tolist()
    [12.68]
    """
    periods, x = [chosen(period, _PER_YEAR, "period") for period in (per, to)], dated(x)
    is_counted = calendar is not None and chosen(calendar, ("brazil",), "calendar")
    old, new = (_counted_per_year(period, x.index) if is_counted else _PER_YEAR[period] for period in periods)
    exponent = old / new
    possible = x.where(gross_rate(x).notna())
    return computed(lambda rate: 100 * np.expm1(exponent * np.log1p(rate / 100)), possible)


def _counted_per_year(period: str, dates: pd.PeriodIndex) -> np.ndarray | int:
    """How many times the month or quarter of each date goes into 252 business days."""
    if period in ("day", "year"):
        return _PER_YEAR[period]
    if frequency_code(dates) not in ("DWM" if period == "month" else "DWMQ"):
        raise BrmacroError(f"A date of this series is longer than a {period}. Leave out calendar.")
    return _PER_YEAR["day"] / business_days(dates.asfreq(period[0].upper()))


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
