"""Values that a transformation cannot take: an error that names the date, or NaN where no model looks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...errors import BrmacroError, notify
from ...translation import translated
from ..periods import frequency_code

Operand: TypeAlias = pd.Series | float

_first_needed: ContextVar[pd.Period | None] = ContextVar("first_needed", default=None)


@contextmanager
def faults_matter_from(date: pd.Period | None) -> Iterator[None]:
    token = _first_needed.set(date)
    try:
        yield
    finally:
        _first_needed.reset(token)


def matters(dates: pd.PeriodIndex) -> np.ndarray:
    first = _first_needed.get()
    if first is None:
        return np.ones(len(dates), dtype=bool)
    return np.asarray(dates >= first.asfreq(dates.freq, how="start"))


def unbroken(x: pd.Series, purpose: str) -> pd.Series:
    """The values of `x` up to its last, without a gap. Only daily data may skip dates: markets close."""
    present = x.dropna()
    gap_ends = present.index[1:][np.diff(present.index.asi8) > 1] - 1
    if gap_ends.empty or frequency_code(x.index) == "D":
        return present
    if matters(gap_ends)[-1]:
        raise BrmacroError(
            f"{purpose} needs a series without gaps, and the value of {gap_ends[-1]} is missing. "
            "Fill it in, or start the sample and its lags after it."
        )
    notify(translated("transform.before_gap", date=gap_ends[-1]))
    return present[present.index > gap_ends[-1]]


def refuse_where(faulty: pd.Series | np.ndarray | bool, x: Operand, cause: str, remedy: str) -> Operand:
    """`x` with NaN at the faults that do not matter. `cause` has a {} for the value at fault."""
    faulty = np.asarray(faulty)
    if not faulty.any():
        return x
    if not isinstance(x, pd.Series):
        raise BrmacroError(f"{cause.format(f'{x:g}')}. Correct the number.")
    serious = faulty & matters(x.index)
    if serious.any():
        row, others = serious.argmax(), serious.sum() - 1
        more = f" (and at {others} more, up to {x.index[serious][-1]})" if others else ""
        raise BrmacroError(f"{cause.format(f'{x.iloc[row]:g}')} at {x.index[row]}{more}. {remedy}")
    return x.mask(faulty)


def notice_a_rate(x: pd.Series, key: str, fall: float, largest: float) -> None:
    """An index drifts. A rate of change is small, and often loses the share `fall` of itself in one period."""
    values = x[(x > 0) & matters(x.index)].to_numpy()
    falls = values[1:] < (1 - fall) * values[:-1]
    if falls.sum() >= max(2, len(falls) / 5) and (values < largest).mean() > 0.5:
        notify(translated(key, fall=round(100 * fall), share=round(100 * falls.mean())))


def refuse_overflow(overflows: pd.Series | np.ndarray, source: Operand) -> None:
    cause = "The result overflows, from the value {}"
    refuse_where(overflows, source, cause, "Rescale the series, or work in logarithms.")


def computed(formula: Callable[..., np.ndarray], *operands: Operand) -> Operand:
    """`formula` of the values of operands on the same dates: missing where one is, and finite elsewhere."""
    arrays = [np.asarray(x, dtype=float) for x in operands]
    with np.errstate(all="ignore"):
        values = formula(*arrays)
    present = ~np.isnan(np.broadcast_arrays(*arrays)).any(axis=0)
    source = next((x for x in operands if isinstance(x, pd.Series)), operands[0])
    refuse_overflow(present & ~np.isfinite(values), source)
    # NaN to the power 0 is 1 in floating point, which would invent an observation.
    values = np.where(present & np.isfinite(values), values, np.nan)
    return pd.Series(values, source.index, name=source.name) if isinstance(source, pd.Series) else float(values)
