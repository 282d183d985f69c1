"""One long series out of a retired one and its successor."""

from __future__ import annotations

import pandas as pd

from ...errors import BrmacroError, Notice, notify
from ..periods import Date
from .arguments import aligned, chosen, dated, periods_within
from .arithmetic import operate


def splice(old: pd.Series, new: pd.Series, how: str = "ratio") -> pd.Series:
    """`new`, carried back by `old`, the two being linked at the first date that they share.

    "ratio" keeps the growth rates of `old`, "difference" its changes, and "none" its values.
    """
    how = chosen(how, ("ratio", "difference", "none"), "way to splice")
    old, new = aligned(old, new)
    start = new.first_valid_index()
    if start is None:
        notify(
            Notice(
                "The newer series of a splice has no values in these dates, so the older was used as it is.",
                "A série mais nova de um encadeamento não tem valores nestas datas; usou-se só a antiga.",
            )
        )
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
    """`x` from `date` on, so that a filter sees nothing earlier."""
    x = dated(x)
    return x.where(x.index >= periods_within(date, x.index)[0])


def interpolate(x: pd.Series) -> pd.Series:
    """`x` with straight lines across its gaps. Its ends stay where they are."""
    return dated(x).interpolate(limit_area="inside")
