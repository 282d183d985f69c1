"""Functions and operators that act on each date by itself, and on plain numbers too."""

from __future__ import annotations

import numbers

import numpy as np
import pandas as pd

from .arguments import dated
from .domain import Operand, computed, notice_a_rate, refuse_where

_REMEDY = "Correct the value, start the sample later, or transform the series another way."
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def log(x: pd.Series | float) -> pd.Series | float:
    """The natural logarithm.

    Parameters
    ----------
    x : pandas.Series or float
        A series with dates, or a number.

    Returns
    -------
    pandas.Series or float
        A value that is not positive is an error, which names its date. What seems a rate of change gets a notice.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> (100 * transforms.log(x)).round(1).tolist()
    [460.5, 470.0, 479.6]
    """
    result = plain_log(x := _operand(x))
    if isinstance(x, pd.Series):
        notice_a_rate(x, "transform.rate_for_log", fall=0.15, largest=15)
    return result


def plain_log(x: Operand) -> Operand:
    remedy = (
        "If the series is a change in percent, leave it out of --log, or make it an index first: "
        "log(rate_to_index(x)). Otherwise correct the value, or start the sample later."
    )
    return computed(np.log, refuse_where(x <= 0, x, "Cannot take the logarithm of {}", remedy))


def exp(x: pd.Series | float) -> pd.Series | float:
    """The exponential.

    Parameters
    ----------
    x : pandas.Series or float
        A series with dates, or a number.

    Returns
    -------
    pandas.Series or float
        An overflow is an error, which names its date.

    Examples
    --------
    >>> from brmacro.data import transforms
    >>> transforms.exp(0)
    1.0
    """
    return computed(np.exp, _operand(x))


def sqrt(x: pd.Series | float) -> pd.Series | float:
    """The square root.

    Parameters
    ----------
    x : pandas.Series or float
        A series with dates, or a number.

    Returns
    -------
    pandas.Series or float
        A negative value is an error, which names its date.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.sqrt(x).round(2).tolist()
    [10.0, 10.49, 11.0]
    """
    x = _operand(x)
    return computed(np.sqrt, refuse_where(x < 0, x, "Cannot take the square root of {}", _REMEDY))


def abs(x: pd.Series | float) -> pd.Series | float:
    """The absolute value.

    Parameters
    ----------
    x : pandas.Series or float
        A series with dates, or a number.

    Returns
    -------
    pandas.Series or float
        The values without their signs.

    Examples
    --------
    >>> from brmacro.data import transforms
    >>> transforms.abs(-2)
    2.0
    """
    return computed(np.abs, _operand(x))


def operate(left: Operand, operator: str, right: Operand) -> Operand:
    """One of + - * / ^ on numbers, or on series that share their dates."""
    if isinstance(right, pd.Series) and not isinstance(left, pd.Series):
        left = pd.Series(left, right.index, name=right.name)
    if operator == "/":
        # A zero under a missing value divides nothing.
        in_use = ~np.isnan(left) if isinstance(right, pd.Series) else np.True_
        right = refuse_where((right == 0) & in_use, right, "Cannot divide by {}", _REMEDY)
    if operator == "^":
        undefined = ((left < 0) & (right % 1 > 0)) | ((left == 0) & (right < 0))
        left = refuse_where(undefined, left, "That power is not defined for the value {}", _REMEDY)
    return computed(_OPERATORS[operator], left, right)


def _operand(x: object) -> Operand:
    return float(x) if isinstance(x, numbers.Real) else dated(x)
