"""Functions and operators that act on each date by itself, and on plain numbers too."""

from __future__ import annotations

import numbers

import numpy as np
import pandas as pd

from .arguments import dated
from .domain import Operand, computed, refuse_where

_REMEDY = "Correct the value, start the sample later, or transform the series another way."
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def log(x: pd.Series | float) -> pd.Series | float:
    """The natural logarithm."""
    x = _operand(x)
    return computed(np.log, refuse_where(x <= 0, x, "Cannot take the logarithm of {}", _REMEDY))


def exp(x: pd.Series | float) -> pd.Series | float:
    """The exponential."""
    return computed(np.exp, _operand(x))


def sqrt(x: pd.Series | float) -> pd.Series | float:
    """The square root."""
    x = _operand(x)
    return computed(np.sqrt, refuse_where(x < 0, x, "Cannot take the square root of {}", _REMEDY))


def abs(x: pd.Series | float) -> pd.Series | float:
    """The absolute value."""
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
