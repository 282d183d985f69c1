"""Removal of trends. Each filter is two-sided: every value depends on the whole series."""

from __future__ import annotations

import numbers
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ..periods import frequency_name, periods_per_year
from .arguments import chosen, dated, described
from .domain import computed, unbroken

# Rounding errors in the filter's linear system grow in proportion to the smoothing.
MOST_SMOOTHING = 1e10


def detrend(x: pd.Series, how: str = "line") -> pd.Series:
    """Remove a linear trend by least squares.

    Parameters
    ----------
    x : pandas.Series
        A series with dates. It may have gaps.
    how : {"line", "line and seasons"}, default "line"
        The second adds seasonal dummies to the regression.

    Returns
    -------
    pandas.Series
        The residuals.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.detrend(x).round(2).tolist()
    [0.17, -0.33, 0.17]
    """
    x = dated(x)
    seasons = 1 if chosen(how, ("line", "line and seasons"), "kind of trend") == "line" else periods_per_year(x.index)
    if not seasons:
        raise BrmacroError(
            f"There are no seasons in {frequency_name(x.index)} data. Give a monthly or quarterly series."
        )
    present = at_least(seasons + 2, x.dropna(), "A linear trend")

    def centred(values: np.ndarray) -> np.ndarray:
        return values - pd.Series(values).groupby(present.index.asi8 % seasons).transform("mean").to_numpy()

    time = centred(present.index.asi8.astype(float))
    return filtered(present, lambda y: centred(y) - time * (time @ centred(y)) / (time @ time)).reindex(x.index)


def hp_cycle(x: pd.Series, smoothing: float | None = None) -> pd.Series:
    """The cycle of the Hodrick-Prescott filter, x - τ.

        τ = argmin Σ (x[t] - τ[t])² + λ Σ (Δ²τ[t])²

    Parameters
    ----------
    x : pandas.Series
        A series without gaps.
    smoothing : float, optional
        λ. The default is 1600 (periods a year / 4)⁴: 6.25 for years, 1600 for quarters and 129600 for months.

    Returns
    -------
    pandas.Series
        The cycle. The filter is two-sided, so every value depends on the whole series.

    References
    ----------
    Hodrick and Prescott (1997), Journal of Money, Credit and Banking 29. Ravn and Uhlig (2002), Review of Economics and
    Statistics 84, for the default.

    Examples
    --------
    >>> import brmacro
    >>> from brmacro.data import transforms
    >>> series = brmacro.load_series("brazil-monthly").loc["2010":"2019"]
    >>> transforms.hp_cycle(series["selic"]).loc["2015-12":"2016-01"].round(1).tolist()
    [2.8, 2.8]
    """
    x = dated(x)
    if smoothing is None:
        per_year = periods_per_year(x.index)
        if per_year is None:
            raise BrmacroError(
                f"The HP filter has no usual smoothing for {frequency_name(x.index)} data. "
                "Give one, like smoothing=1e7."
            )
        smoothing = 1600 * (per_year / 4) ** 4
    if not isinstance(smoothing, numbers.Real) or not 0 < smoothing <= MOST_SMOOTHING:
        raise BrmacroError(
            f"The smoothing must be above 0 and at most {MOST_SMOOTHING:g}, not {described(smoothing)}. "
            "Leave it out for the usual value."
        )
    present = at_least(4, unbroken(x, "The HP filter"), "The HP filter")

    from statsmodels.tsa.filters.hp_filter import hpfilter

    # A line passes through the filter untouched, and removing it first spares digits.
    return filtered(detrend(present).dropna(), lambda y: hpfilter(y, float(smoothing))[0]).reindex(x.index)


def at_least(fewest: int, present: pd.Series, purpose: str) -> pd.Series:
    if len(present) < fewest:
        raise BrmacroError(
            f"{purpose} needs at least {fewest} values, and the series has {len(present)}. Use a longer one."
        )
    return present


def filtered(present: pd.Series, apply: Callable[[np.ndarray], np.ndarray]) -> pd.Series:
    # At unit scale the sums inside a filter neither overflow nor vanish, whatever the currency.
    scale = present.abs().max() or 1.0
    return computed(lambda y: apply(y / scale) * scale, present)
