"""Series of zeros and ones that mark dates."""

from __future__ import annotations

import pandas as pd

from ...errors import BrmacroError
from ..periods import Date
from .arguments import dated, periods_within


def step(date: Date, *, like: pd.Series) -> pd.Series:
    """A step dummy: 0 before a date, and 1 from then on.

    Parameters
    ----------
    date : date
        The first date of the step, such as "1994-07".
    like : pandas.Series
        The series whose dates the dummy takes. An expression may leave it out.

    Returns
    -------
    pandas.Series
        Zeros and ones.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.step("2020-02", like=x).tolist()
    [0.0, 1.0, 1.0]
    """
    dates = dated(like).index
    first, _ = periods_within(date, dates)
    return pd.Series(dates >= first, dates, dtype=float, name="step")


def pulse(date: Date, until: Date | None = None, *, like: pd.Series) -> pd.Series:
    """A pulse dummy: 1 at a date or over a range of dates, and 0 elsewhere.

    Parameters
    ----------
    date : date
        The date, or the first of the range.
    until : date, optional
        The last date of the range.
    like : pandas.Series
        The series whose dates the dummy takes. An expression may leave it out.

    Returns
    -------
    pandas.Series
        Zeros and ones.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.pulse("2020-02", like=x).tolist()
    [0.0, 1.0, 0.0]
    """
    dates = dated(like).index
    first, _ = periods_within(date, dates)
    _, last = periods_within(date if until is None else until, dates)
    if last < first:
        raise BrmacroError(f"The pulse ends at {last}, before it starts at {first}. Swap the two dates.")
    return pd.Series((dates >= first) & (dates <= last), dates, dtype=float, name="pulse")
