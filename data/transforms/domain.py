"""Values that a transformation cannot take: an error that names the date, or NaN where no model looks."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd

from ..errors import BrmacroError

Operand = pd.Series | float

_first_needed: ContextVar[pd.Period | None] = ContextVar("first_needed", default=None)


@contextmanager
def faults_matter_from(date: pd.Period | None) -> Iterator[None]:
    token = _first_needed.set(date)
    try:
        yield
    finally:
        _first_needed.reset(token)


def refuse_where(faulty: pd.Series | bool | np.bool_, x: Operand, cause: str, remedy: str) -> Operand:
    """`x` with NaN at the faults that do not matter. `cause` has a {} for the value at fault."""
    if not isinstance(x, pd.Series):
        if faulty:
            raise BrmacroError(f"{cause.format(f'{x:g}')}. Correct the number.")
        return x
    serious = np.broadcast_to(faulty, len(x))
    if (first := _first_needed.get()) is not None:
        serious = serious & (x.index.asi8 >= first.asfreq(x.index.freq, how="start").ordinal)
    if serious.any():
        row, others = serious.argmax(), serious.sum() - 1
        more = f" (and at {others} more, up to {x.index[serious][-1]})" if others else ""
        raise BrmacroError(f"{cause.format(f'{x.iloc[row]:g}')} at {x.index[row]}{more}. {remedy}")
    return x.mask(np.broadcast_to(faulty, len(x)))


def computed(formula: Callable[..., Operand], *operands: Operand) -> Operand:
    """`formula` of operands on the same dates: missing where one of them is, and finite elsewhere."""
    with np.errstate(all="ignore"):
        result = formula(*(x if isinstance(x, pd.Series) else np.float64(x) for x in operands))
    present = np.True_
    for x in operands:
        present = present & ~np.isnan(x)
    cause, remedy = "The result overflows, from the value {}", "Rescale the series, or work in logarithms."
    if not isinstance(result, pd.Series):
        refuse_where(present & ~np.isfinite(result), operands[0], cause, remedy)
        return float(result)
    source = next(x for x in operands if isinstance(x, pd.Series))
    refuse_where(present & ~np.isfinite(result), source, cause, remedy)
    # NaN to the power 0 is 1 in floating point, which would invent an observation.
    return result.where(present & np.isfinite(result)).rename(source.name)
