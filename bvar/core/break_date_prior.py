"""The prior of unknown break dates: every admissible set of dates is equally likely.

A break is the first row of its regime. Dates that the likelihood skips lead to the same row, which then counts
once for each of them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class DatePrior:
    """The uniform prior over sets of break dates, with a shortest regime."""

    dates_of_row: np.ndarray  # (T,): how many dates lead to each row
    is_open: np.ndarray  # (T,): whether a free break may fall there
    given: np.ndarray  # the rows of the known breaks
    given_dates: Sequence[pd.Period]
    shortest: int
    free: int  # breaks
    pinned: tuple[int, ...] = ()
    """In a stratum of the prior, the rows at which the other unknown breaks are held."""
    log_share: float = 0.0
    """Of that stratum in the whole."""

    @classmethod
    def over(
        cls, dates: pd.PeriodIndex, places: np.ndarray, given: Sequence[pd.Period], shortest: int, unknown: int
    ) -> DatePrior:
        """The prior over a sample's dates. `places` are the positions of `dates` in their calendar."""
        rows = np.searchsorted(dates.asi8, [date.ordinal for date in given])
        is_open = (np.abs(np.arange(len(dates))[:, None] - np.r_[0, rows, len(dates)]) >= shortest).all(axis=1)
        return cls(np.diff(places, prepend=places[0]), is_open, rows, given, shortest, unknown)

    @property
    def unknown(self) -> int:
        return self.free + len(self.pinned)

    @cached_property
    def weights(self) -> np.ndarray:
        return self.dates_of_row * self.is_open

    def split(self, row: int) -> tuple[DatePrior, DatePrior]:
        """The sets of dates that have a break at `row`, and the others. Either may be empty."""
        distance = np.abs(np.arange(len(self.is_open)) - row)
        having = replace(
            self, is_open=self.is_open & (distance >= self.shortest), free=self.free - 1, pinned=(*self.pinned, row)
        )
        lacking = replace(self, is_open=self.is_open & (distance > 0))
        with np.errstate(divide="ignore"):
            shares = np.log([having.choices * self.weights[row], lacking.choices]) - np.log(self.choices)
        return replace(having, log_share=self.log_share + shares[0]), replace(
            lacking, log_share=self.log_share + shares[1]
        )

    @property
    def choices(self) -> float:
        """How many sets of dates are admissible."""
        return float(self._tails[-1][0])

    def log_probability(self, rows: np.ndarray) -> np.ndarray:
        """The log prior probability of each increasing set of `rows` (N, free)."""
        are_apart = (np.diff(rows) >= self.shortest).all(axis=1)
        with np.errstate(divide="ignore"):
            return np.log(self.weights[rows].prod(axis=1, dtype=float) * are_apart / self.choices)

    def draw(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draw sets of rows (draws, free), stratified so that a few draws spread over the sample."""
        rows, earliest = np.empty((draws, self.free), int), np.zeros(draws, int)
        for position, tail in enumerate(self._tails[:0:-1]):
            uniform = (rng.permutation(draws) + 1 - rng.random(draws)) / draws
            rows[:, position] = np.searchsorted(-tail, -uniform * tail[earliest], side="right") - 1
            earliest = rows[:, position] + self.shortest
        return rows

    def unknown_breaks(self, rows: np.ndarray) -> np.ndarray:
        """The free `rows` (N, free) with the pinned ones."""
        return _merged(rows, self.pinned)

    def all_breaks(self, rows: np.ndarray) -> np.ndarray:
        return _merged(rows, [*self.pinned, *self.given])

    @cached_property
    def _tails(self) -> list[np.ndarray]:
        """For each number of breaks, and each row, how many ways there are to place them from that row on."""
        tails = [np.ones(len(self.dates_of_row) + self.shortest)]
        for _ in range(self.free):
            ways = self.weights * tails[-1][self.shortest :]
            tails.append(np.r_[np.cumsum(ways[::-1])[::-1], np.zeros(self.shortest)])
        return tails


def _merged(rows: np.ndarray, fixed: Sequence[int]) -> np.ndarray:
    return np.sort(np.hstack([rows, np.tile(np.array(fixed, int), (len(rows), 1))]))
