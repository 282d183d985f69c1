"""Parameters that change at given dates, unforeseen by the agents, and dates at which all shocks are larger."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.panel import numbered
from ..data.periods import Date, as_dates, covered_by, parse_date, to_period
from ..errors import BrmacroError, quoted, require_known
from .calibration.estimated import Subject
from .priors import Prior

SHOCK_SIZES, SHOCK_SCALE = "shock_sizes", "shock_scale"
MOST_BREAKS = 5
_SCALE_PRIOR = Prior.from_moments("gamma", 6.0, 4.0, 1.0, math.nan)


class Regime(NamedTuple):
    number: int = 0
    """The breaks before it."""
    has_larger_shocks: bool = False


@dataclass(frozen=True)
class Breaks:
    dates: tuple[str, ...] = ()
    """The first of each new regime."""
    changes: tuple[str, ...] = ()
    larger_shocks: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        dates: Date | Iterable[Date] | None = None,
        changes: str | Iterable[str] = (),
        larger_shocks: Date | Iterable[Date] | None = None,
    ) -> Breaks:
        starts = sorted(
            {_period(date, "break") for date in as_dates(dates)}, key=lambda date: date.asfreq("D", "start")
        )
        names = tuple(dict.fromkeys([changes] if isinstance(changes, str) else changes))
        if bool(starts) != bool(names):
            raise BrmacroError(
                f"A break needs both its date and what changes. Name some parameters in 'changes', or '{SHOCK_SIZES}'."
            )
        if len(starts) > MOST_BREAKS:
            raise BrmacroError(f"There are {len(starts)} breaks; the limit is {MOST_BREAKS}. Give fewer.")
        larger = (_period(date, "date of larger shocks") for date in as_dates(larger_shocks))
        return cls(tuple(map(_text, starts)), names, tuple(map(_text, larger)))

    @property
    def regimes(self) -> list[Regime]:
        return [Regime(number) for number in range(len(self.dates) + 1)]

    @property
    def labels(self) -> list[str]:
        """A date in each regime, where there are no data to end it."""
        return [_text(parse_date(self.dates[0]) - 1), *self.dates] if self.dates else [""]

    def adds(self, name: str) -> bool:
        """Whether a parameter of that name would be one of the breaks' own."""
        earlier, _, number = name.rpartition("_")
        is_changed = earlier in self.changes or (SHOCK_SIZES in self.changes and earlier.startswith("sd_"))
        is_later = is_changed and number in {str(i + 2) for i in range(len(self.dates))}
        return is_later or (name == SHOCK_SCALE and bool(self.larger_shocks))

    def of_dates(self, dates: pd.PeriodIndex, first: int) -> list[Regime]:
        """Each date's regime. Every regime must have one from the place `first` on."""
        starts = [to_period(date, dates, "break", edge="start") for date in self.dates]
        numbers = np.searchsorted(np.array([start.ordinal for start in starts], int), dates.asi8, "right")
        if len(set(numbers[first:])) <= len(starts):
            raise BrmacroError(
                f"The breaks in {quoted(self.dates)} leave a regime with no data: the sample runs from "
                f"{dates[first]} to {dates[-1]}. Choose dates inside it."
            )
        is_larger = np.zeros(len(dates), bool)
        for date in self.larger_shocks:
            if not len(covered := covered_by(date, dates, "date of larger shocks")):
                raise BrmacroError(f"The date of larger shocks '{date}' is outside the sample. Leave it out.")
            is_larger |= dates.isin(covered)
        return [Regime(int(number), bool(larger)) for number, larger in zip(numbers, is_larger)]


@dataclass(frozen=True)
class AddedParameters:
    """Those that `Breaks` add to a model's own. A later value has the first one's prior, independently of it."""

    values: dict[str, float]
    priors: dict[str, Prior]
    subjects: dict[str, Subject]
    changed: list[str]

    @classmethod
    def of(
        cls,
        breaks: Breaks,
        values: Mapping[str, float],
        priors: Mapping[str, Prior],
        subjects: Mapping[str, Subject],
        shocks: Iterable[str],
        given: Mapping[str, float],
    ) -> AddedParameters:
        require_known("parameter", [name for name in breaks.changes if name != SHOCK_SIZES], values, "'changes'")
        own = {(shock,) for shock in shocks}
        sizes = [name for name in values if subjects[name] in own and (values[name] or name in priors)]
        changed = list(
            dict.fromkeys(name for word in breaks.changes for name in (sizes if word == SHOCK_SIZES else [word]))
        )
        added = cls({}, {}, {}, changed)
        for name, later in ((name, f"{name}_{i + 2}") for i in range(len(breaks.dates)) for name in changed):
            added.values[later], added.subjects[later] = given.get(later, values[name]), subjects[name]
            if name in priors:
                added.priors[later] = priors[name]
            elif name in sizes and later not in given:  # a size that is fixed gives the mean of a wide prior
                added.priors[later] = Prior.from_moments("inv_gamma", values[name], math.inf, math.nan, math.nan)
        if breaks.larger_shocks:
            added.values[SHOCK_SCALE] = given.get(SHOCK_SCALE, _SCALE_PRIOR.centre)
            added.priors[SHOCK_SCALE], added.subjects[SHOCK_SCALE] = _SCALE_PRIOR, (SHOCK_SCALE,)
        if taken := added.values.keys() & values.keys():
            raise BrmacroError(f"The break needs the name {quoted(taken)}, which the model has. Rename that parameter.")
        require_known("parameter", given, added.values)
        return added


def date_or_row(date: Date, dates: pd.PeriodIndex) -> Date:
    """Data with no dates are chosen by the number of their row."""
    is_row = dates[0] == numbered(1)[0] and re.fullmatch("[0-9]{1,6}", str(date))
    return dates[0] + (int(str(date)) - 1) if is_row else date


def _period(date: Date, what: str) -> pd.Period:
    return parse_date(str(date).zfill(4) if re.fullmatch("[0-9]{1,3}", str(date)) else date, what)


def _text(date: pd.Period) -> str:
    return str(date).zfill(4)
