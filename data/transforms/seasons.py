"""Seasonal adjustment. It is two-sided: every value depends on the whole series."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import BrmacroError
from ..business_days import CARNIVAL, CORPUS_CHRISTI, EASTER, business_days, days_around
from ..periods import frequency_name, periods_per_year
from .arguments import chosen, dated
from .arithmetic import exp, plain_log
from .domain import unbroken
from .filters import at_least, filtered
from .x13 import x13_adjusted

FEWEST_SEASONAL_YEARS, FEWEST_CALENDAR_YEARS = 3, 5
_SEASONAL_WINDOW_YEARS = 11
_PANDEMIC = pd.Period("2020-03"), pd.Period("2020-12")
# Saturday to Ash Wednesday; the eight days before Easter Sunday; Thursday to Sunday.
_MOVING_HOLIDAYS = {CARNIVAL: range(-2, 3), EASTER: range(-6, 2), CORPUS_CHRISTI: range(4)}
_OUTLIER_DEVIATIONS = 4


def seasonal_adjust(x: pd.Series, how: str = "additive", calendar: str | None = None, method: str = "stl") -> pd.Series:
    """Seasonal adjustment, by robust STL (the seasonal-trend decomposition by loess) or by X-13ARIMA-SEATS.

    Parameters
    ----------
    x : pandas.Series
        A monthly or quarterly series of three years or more, without gaps.
    how : {"additive", "multiplicative"}, default "additive"
        The second adjusts the logarithm.
    calendar : {"brazil"}, optional
        Also take out the effects of business days, Carnival, Easter and Corpus Christi, which needs five years. The
        pandemic and other wild changes stay in the result, and have no say in the seasonal pattern.
    method : {"stl", "x13"}, default "stl"
        The second runs the Census Bureau's program, which the extra `x13` installs.

    Returns
    -------
    pandas.Series
        The series less its seasonal part. Every value depends on the whole series.

    References
    ----------
    Cleveland, Cleveland, McRae and Terpenning (1990), Journal of Official Statistics 6.

    Examples
    --------
    >>> import brmacro
    >>> from brmacro.data import transforms
    >>> series = brmacro.load_series("brazil-monthly").loc["2010":"2019"]
    >>> inflation = transforms.growth(series["ipca"])
    >>> transforms.seasonal_adjust(inflation).loc["2015-01":"2015-02"].round(1).tolist()
    [1.1, 1.1]
    """
    x, method = dated(x), chosen(method, ("stl", "x13"), "method")
    has_calendar = calendar is not None and bool(chosen(calendar, ("brazil",), "calendar"))
    if chosen(how, ("additive", "multiplicative"), "kind of seasonality") == "multiplicative":
        return exp(seasonal_adjust(plain_log(x), calendar=calendar, method=method))
    per_year = periods_per_year(x.index)
    if per_year is None or per_year == 1:
        raise BrmacroError(
            f"Cannot adjust {frequency_name(x.index)} data for seasons. Give a monthly or quarterly series."
        )
    purpose, years = "Seasonal adjustment", FEWEST_CALENDAR_YEARS if has_calendar else FEWEST_SEASONAL_YEARS
    present = at_least(years * per_year, unbroken(x, purpose), purpose)
    dates = present.index
    first, last = (month.asfreq(dates.freq) for month in _PANDEMIC)
    is_pandemic = np.asarray((dates >= first) & (dates <= last)) & has_calendar
    regressors = _calendar_regressors(dates, per_year) if has_calendar else np.empty((len(dates), 0))

    def adjusted(y: np.ndarray) -> np.ndarray:
        if method == "x13":
            return x13_adjusted(y, dates, regressors, is_pandemic)
        from statsmodels.tsa.seasonal import STL

        effects, shifts = _effects_and_shifts(y, regressors, is_pandemic, per_year) if has_calendar else (0, 0)
        stl = STL(y - effects - shifts, period=per_year, seasonal=_SEASONAL_WINDOW_YEARS, robust=True)
        return y - effects - stl.fit().seasonal

    return filtered(present, adjusted).reindex(x.index)


def _calendar_regressors(dates: pd.PeriodIndex, per_year: int) -> np.ndarray:
    """Each as a deviation from its season's mean, so that it leaves the level and the seasonal pattern alone."""
    if dates[0].year < 1900 or dates[-1].year > 2099:
        raise BrmacroError("Brazil's calendar is known from 1900 to 2099. Check the dates, or leave out calendar.")
    columns = [np.log(business_days(dates)), *(days_around(*holiday, dates) for holiday in _MOVING_HOLIDAYS.items())]
    table = pd.DataFrame(np.column_stack(columns))
    deviations = (table - table.groupby(np.arange(len(dates)) % per_year).transform("mean")).to_numpy()
    return deviations[:, np.abs(deviations).max(axis=0) > 1e-9]  # Carnival, for one, never leaves its quarter


def _effects_and_shifts(
    y: np.ndarray, regressors: np.ndarray, is_pandemic: np.ndarray, per_year: int
) -> tuple[np.ndarray, np.ndarray]:
    """By Huber's regression of the changes on the calendar's and on seasons. Wild changes are shifts of the level."""
    seasons = np.eye(per_year)[np.arange(len(y) - 1) % per_year]
    design, changes = np.column_stack([np.diff(regressors, axis=0), seasons]), np.diff(y)
    is_calm = ~is_pandemic[1:]
    weights = is_calm.astype(float)
    for _ in range(30):
        root = np.sqrt(weights)
        coefficients = np.linalg.lstsq(root[:, None] * design, root * changes)[0]
        errors = changes - design @ coefficients
        # Least squares shrinks its errors by about this factor, which matters in a short series.
        shrinkage = np.sqrt(max(1 - design.shape[1] / is_calm.sum(), 0.25))
        sizes = np.abs(errors) / (1.4826 * np.median(np.abs(errors[is_calm])) / shrinkage + 1e-12)
        weights = is_calm * 1.345 / np.maximum(sizes, 1.345)
    shifts = np.cumsum(np.where(is_calm & (sizes < _OUTLIER_DEVIATIONS), 0, errors))
    return regressors @ coefficients[: regressors.shape[1]], np.append(0, shifts)
