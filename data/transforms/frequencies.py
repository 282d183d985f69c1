"""Changes of frequency. No value comes from part of a period without a notice."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import BrmacroError, Notice, listed, notify
from ...translation import translated
from ..periods import frequency_code, frequency_name, periods_per_year
from ..trading_days import expected_days
from .arguments import chosen, dated
from .changes import gross_rate
from .domain import matters, refuse_overflow

FREQUENCIES = {"monthly": "M", "quarterly": "Q-DEC", "annual": "Y-DEC"}
METHODS = ("mean", "sum", "last", "compound", "repeat")
# Local and foreign holidays are not in the calendar; a longer silence is missing data.
LONGEST_CLOSURE = 4


def to_monthly(x: pd.Series, how: str, partial: str = "drop") -> pd.Series:
    """Convert a series to months.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    how : {"mean", "sum", "last", "compound", "repeat"}
        How to summarise finer data, where "compound" is for rates in percent; or "repeat" to copy coarser data.
    partial : {"drop", "keep"}, default "drop"
        What to do with a period that lacks some of its values. Either way there is a notice.

    Returns
    -------
    pandas.Series
        A value for each month.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> transforms.to_monthly(pd.Series([2.0], ["2020Q1"]), "repeat").tolist()
    [2.0, 2.0, 2.0]
    """
    return convert_frequency(x, "monthly", how, partial)


def to_quarterly(x: pd.Series, how: str, partial: str = "drop") -> pd.Series:
    """Convert a series to quarters.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    how : {"mean", "sum", "last", "compound", "repeat"}
        How to summarise finer data, where "compound" is for rates in percent; or "repeat" to copy coarser data.
    partial : {"drop", "keep"}, default "drop"
        What to do with a period that lacks some of its values. Either way there is a notice.

    Returns
    -------
    pandas.Series
        A value for each quarter.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.to_quarterly(x, "sum").tolist()
    [331.0]
    """
    return convert_frequency(x, "quarterly", how, partial)


def to_annual(x: pd.Series, how: str, partial: str = "drop") -> pd.Series:
    """Convert a series to years.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    how : {"mean", "sum", "last", "compound", "repeat"}
        How to summarise finer data, where "compound" is for rates in percent; or "repeat" to copy coarser data.
    partial : {"drop", "keep"}, default "drop"
        What to do with a period that lacks some of its values. Either way there is a notice.

    Returns
    -------
    pandas.Series
        A value for each year.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> rates = pd.Series(1.0, ["2020Q1", "2020Q2", "2020Q3", "2020Q4"])
    >>> transforms.to_annual(rates, "compound").round(2).tolist()
    [4.06]
    """
    return convert_frequency(x, "annual", how, partial)


def convert_frequency(x: pd.Series, frequency: str, how: str, partial: str = "drop") -> pd.Series:
    x = dated(x)
    target = FREQUENCIES[chosen(frequency, FREQUENCIES, "frequency")]
    chosen(how, METHODS, "way to change the frequency")
    chosen(partial, ("drop", "keep"), "treatment of partial periods")
    if x.index.freqstr == target:
        return x.copy()
    periods = _cover(x.index, target)
    is_refined = (periods_per_year(x.index) or np.inf) < (periods_per_year(periods) or np.inf)
    if is_refined != (how == "repeat"):
        choices = '"repeat", which copies each value' if is_refined else '"mean", "sum", "last" or "compound"'
        raise BrmacroError(f'"{how}" cannot make {frequency_name(x.index)} data {frequency}. Use {choices}.')
    if is_refined:
        return x.reindex(periods.asfreq(x.index.freq)).set_axis(periods)
    return _summarise(x.reindex(_cover(periods, x.index.freqstr)), how, partial, target).reindex(periods)


def _cover(dates: pd.PeriodIndex, freq: str) -> pd.PeriodIndex:
    return pd.period_range(dates[0].asfreq(freq, how="start"), dates[-1].asfreq(freq, how="end"), name="date")


def _summarise(x: pd.Series, how: str, partial: str, target: str) -> pd.Series:
    # A week belongs to the period that holds its fourth day, and so most of its days.
    moments = x.index.asfreq("D", how="start") + 3 if frequency_code(x.index) == "W" else x.index
    owners = moments.asfreq(target)
    values = gross_rate(x) if how == "compound" else x
    groups = values.groupby(owners)
    with np.errstate(all="ignore"):
        result = 100 * (groups.prod() - 1) if how == "compound" else groups.agg(how)
    started = groups.count() > 0
    overflow = started & ~np.isfinite(result)
    refuse_overflow(overflow, groups.max())
    result = result.where(started & ~overflow)
    if not started.any():
        return result

    lacking = pd.Series(_lacking(values, owners, how), x.index).groupby(owners).any() & started
    reported = lacking & matters(result.index) if partial == "drop" else lacking
    if reported.any():
        notify(_partial_notice(result.index[reported], partial))
    return result.mask(lacking) if partial == "drop" else result


def _lacking(x: pd.Series, owners: pd.PeriodIndex, how: str) -> np.ndarray:
    """The dates whose missing value leaves their period partial."""
    missing = x.isna().to_numpy()
    # Only what is missing after a period's last value can change that value.
    needed = x.groupby(owners).bfill().isna().to_numpy() if how == "last" else missing
    if frequency_code(x.index) != "D":
        return needed
    expected = expected_days(x)
    if expected.all():
        return needed
    absent = pd.Series(missing & expected)
    run_length = absent.groupby(np.cumsum(~missing)).transform("sum").to_numpy()
    inside = (x.index > x.first_valid_index()) & (x.index < x.last_valid_index())
    closed = needed & expected & inside & (run_length <= LONGEST_CLOSURE)
    if closed.any():
        days = listed(x.index[closed], 3)
        notify(translated("transform.holidays", days=days))
    return needed & expected & ~closed


def _partial_notice(periods: pd.PeriodIndex, partial: str) -> Notice:
    dates = listed(periods)
    if partial == "keep":
        return translated("transform.part_of_period", dates=dates)
    return translated("transform.empty_period", dates=dates)
