"""Transformations of dated series. Expressions call exactly these functions, by these names.

Each takes pandas Series dated by periods, timestamps or text such as 1994-07, and returns a new one on
consecutive periods. Rates are in percent. A missing value stays missing.
"""

from .arithmetic import abs, exp, log, sqrt
from .changes import convert_rate, diff, growth, lag, rate_to_index
from .dummies import pulse, step
from .filters import detrend, hp_cycle
from .frequencies import to_annual, to_monthly, to_quarterly
from .money import deflate, to_reais
from .seasons import seasonal_adjust
from .splicing import interpolate, since, splice

__all__ = [
    "abs",
    "convert_rate",
    "deflate",
    "detrend",
    "diff",
    "exp",
    "growth",
    "hp_cycle",
    "interpolate",
    "lag",
    "log",
    "pulse",
    "rate_to_index",
    "seasonal_adjust",
    "since",
    "splice",
    "sqrt",
    "step",
    "to_annual",
    "to_monthly",
    "to_quarterly",
    "to_reais",
]
