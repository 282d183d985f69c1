"""The lags of a DSGE-VAR, and the weight that its prior gives to the DSGE."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...errors import BrmacroError
from ...estimation.runtime.limits import whole_number
from ...estimation.runtime.settings import is_number
from ..priors import Prior

WEIGHT = "dsge_prior_weight"
WEIGHT_PRIOR = Prior.from_moments("gamma", 2.0, 2.0, math.nan, math.nan)
LAGS, MOST_LAGS = 4, 24


@dataclass(frozen=True)
class VarSettings:
    lags: int = 0
    """With none, there is no VAR."""
    weight: float | None = None
    """The DSGE's artificial dates for each actual one. None if it is estimated."""

    @classmethod
    def of(cls, lags: int, weight: float | None) -> VarSettings:
        if weight is not None and not (is_number(weight) and weight > 0):
            raise BrmacroError(f"The DSGE's weight is {weight!r}. Give a positive number, or none to estimate it.")
        return cls(whole_number("lags", lags, 0, MOST_LAGS), None if weight is None else float(weight))

    @property
    def is_blend(self) -> bool:
        """An infinite weight leaves the DSGE itself, on the dates that the VAR would explain."""
        return bool(self.lags) and self.weight != math.inf

    def least_weight(self, observables: int, dates: int) -> float:
        """With less, the artificial sample is too short to give the VAR a proper prior."""
        return (1 + observables * (self.lags + 1)) / dates
