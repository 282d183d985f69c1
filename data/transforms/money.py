"""Amounts of money made comparable over time: across inflation, and across changes of currency."""

from __future__ import annotations

import math
from typing import NamedTuple

import pandas as pd

from ...errors import BrmacroError, listed, notify
from ...translation import translated
from ..periods import Date, frequency_code
from .arguments import aligned, dated
from .arithmetic import operate
from .changes import level_at
from .domain import notice_a_rate, refuse_where


class Reform(NamedTuple):
    first_day: str
    first_month: str
    old_per_new: int


# The changes of name in 1970 and 1990 were at par.
_REFORMS = (
    Reform("1967-02-13", "1967-02", 1000),  # cruzeiro novo
    Reform("1986-02-28", "1986-03", 1000),  # cruzado; monthly statistics keep February in cruzeiros
    Reform("1989-01-16", "1989-01", 1000),  # cruzado novo
    Reform("1993-08-01", "1993-08", 1000),  # cruzeiro real
    Reform("1994-07-01", "1994-07", 2750),  # real
)


def deflate(x: pd.Series, prices: pd.Series, base: Date | None = None) -> pd.Series:
    """Deflate a nominal series: x[t] prices[base] / prices[t].

    Parameters
    ----------
    x : pandas.Series
        Amounts at current prices.
    prices : pandas.Series
        A price index of the same frequency. `rate_to_index` makes one from inflation rates.
    base : date, optional
        The date whose prices are used. The default is the last that both series have.

    Returns
    -------
    pandas.Series
        Amounts at constant prices.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.deflate(x, x / 100, base="2020-01").round(6).tolist()
    [100.0, 100.0, 100.0]
    """
    x, prices = aligned(x, prices)
    remedy = "Give a price index; rate_to_index makes one from inflation rates."
    prices = refuse_where(prices <= 0, prices, "Cannot deflate by the price level {}", remedy)
    notice_a_rate(prices, "transform.rate_for_deflate", fall=0.03, largest=50)
    shared = x.index[x.notna() & prices.notna()]
    if shared.empty:
        raise BrmacroError("The series and the prices have no date in common. Use another price index.")
    level = level_at(prices, shared[-1] if base is None else base)
    return operate(x, "*", operate(level, "/", prices))


def to_reais(x: pd.Series) -> pd.Series:
    """Restate amounts in reais, at the legal parities of the currency reforms of 1967 to 1994.

    Parameters
    ----------
    x : pandas.Series
        Amounts in the currency of their day. A period that holds a reform is taken to be in the new currency, as its
        closing stock is.

    Returns
    -------
    pandas.Series
        Amounts in reais, at current prices.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> transforms.to_reais(pd.Series([2750.0, 1.0], ["1994-06", "1994-07"])).tolist()
    [1.0, 1.0]
    """
    x = dated(x)
    code = frequency_code(x.index)
    divisor = pd.Series(1.0, x.index)
    straddling = []
    for reform in _REFORMS:
        date = pd.Period(reform.first_day if code in "DW" else reform.first_month)
        first = date.asfreq(x.index.freq)
        divisor[x.index < first] *= reform.old_per_new
        _check_fall(x, first, reform)
        if (date - 1).asfreq(x.index.freq) == first and pd.notna(x.get(first)):
            straddling.append(first)
    if straddling:
        notify(translated("transform.currency_changed", dates=listed(straddling)))
    return operate(x, "/", divisor)


def _check_fall(x: pd.Series, first: pd.Period, reform: Reform) -> None:
    """A series in the currency of the day collapses at a reform; one already in reais does not."""
    before, after = x[x.index < first].dropna(), x[x.index >= first].dropna()
    if before.empty or after.empty:
        return
    if abs(before.iloc[-1]) / math.sqrt(reform.old_per_new) < abs(after.iloc[0]):
        notify(translated("transform.no_fall_at_reform", month=reform.first_month))
