"""One long series out of a retired one and its successor."""

from __future__ import annotations

import pandas as pd

from ...errors import BrmacroError, notify
from ...translation import translated
from ..periods import Date
from .arguments import aligned, chosen, dated, periods_within
from .arithmetic import operate


def splice(old: pd.Series, new: pd.Series, how: str = "ratio") -> pd.Series:
    """Splice a retired series onto its successor, linking them at the first date that they share.

    Parameters
    ----------
    old, new : pandas.Series
        The two series, of one frequency.
    how : {"ratio", "difference", "none"}, default "ratio"
        Keep the growth rates of `old`, its changes, or its values.

    Returns
    -------
    pandas.Series
        `new`, carried back by `old`.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.splice(x, pd.Series([242.0, 250.0], ["2020-03", "2020-04"])).tolist()
    [200.0, 220.0, 242.0, 250.0]
    """
    how = chosen(how, ("ratio", "difference", "none"), "way to splice")
    old, new = aligned(old, new)
    start = new.first_valid_index()
    if start is None:
        notify(translated("transform.splice_gap"))
        return old.rename(new.name)
    earlier = old.where(old.index < start)
    if earlier.isna().all():
        raise BrmacroError(
            f"The first series has no value before {start}, where the second starts. Give the older first."
        )
    return new.fillna(earlier if how == "none" else _linked(earlier, old, new, how))


def _linked(earlier: pd.Series, old: pd.Series, new: pd.Series, how: str) -> pd.Series:
    shared = old.index[old.notna() & new.notna()]
    if shared.empty:
        raise BrmacroError(
            "The two series have no date in common at which to link their levels. "
            'If they are in the same unit, use how="none".'
        )
    was, became = float(old[shared[0]]), float(new[shared[0]])
    if how == "difference":
        return operate(earlier, "+", operate(became, "-", was))
    if not (min(was, became) > 0 or max(was, became) < 0):
        raise BrmacroError(f'Cannot link {was:g} to {became:g} at {shared[0]} by their ratio. Use how="difference".')
    return operate(earlier, "*", operate(became, "/", was))


def since(x: pd.Series, date: Date) -> pd.Series:
    """Blank a series before a date, so that a filter sees nothing earlier.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.
    date : date
        The first date to keep.

    Returns
    -------
    pandas.Series
        On the same dates, with the earlier values missing.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> x = pd.Series([100.0, 110.0, 121.0], ["2020-01", "2020-02", "2020-03"])
    >>> transforms.since(x, "2020-02").tolist()
    [nan, 110.0, 121.0]
    """
    x = dated(x)
    return x.where(x.index >= periods_within(date, x.index)[0])


def interpolate(x: pd.Series) -> pd.Series:
    """Fill the gaps inside a series by linear interpolation.

    Parameters
    ----------
    x : pandas.Series
        A series with dates.

    Returns
    -------
    pandas.Series
        Its ends stay where they are.

    Examples
    --------
    >>> import pandas as pd
    >>> from brmacro.data import transforms
    >>> transforms.interpolate(pd.Series([1.0, 3.0], ["2020-01", "2020-03"])).tolist()
    [1.0, 2.0, 3.0]
    """
    return dated(x).interpolate(limit_area="inside")
