"""What each column of a grid holds, judged from a sample of its rows."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..dates.date_forms import DateParts, Form, split_dates
from ..grid import Grid, spread
from ..numbers import NUMBER_LIKE
from ..vocabulary import CODE, DATE, says


@dataclass(frozen=True)
class Survey:
    """The arrays have the shape of `sample`. `titles` are the words over each column's dates or numbers."""

    sample: Grid
    dates: DateParts
    is_date: np.ndarray
    is_number: np.ndarray
    titles: list[list[str]]

    @classmethod
    def of(cls, grid: Grid) -> Survey:
        sample = grid[spread(grid.height)]
        dates = split_dates(sample.text())[np.arange(sample.positions.size).reshape(sample.positions.shape)]
        is_date = dates.form != Form.NONE
        is_number = sample.matches(NUMBER_LIKE) & (dates.is_numeric | ~is_date)
        is_word = sample.filled() & ~is_date & ~is_number
        titles = []
        for column in range(grid.width):
            rows = np.flatnonzero(is_word[:, column])
            below = np.flatnonzero(is_date[:, column] | is_number[:, column])
            above = rows[rows < below[-1]] if len(below) else rows
            titles.append([sample.cell(row, column) for row in above[:12]])
        return cls(sample, dates, is_date, is_number, titles)

    def is_titled(self, column: int, words: re.Pattern[str] = DATE) -> bool:
        return any(says(words, title) for title in self.titles[column])

    def is_written(self, column: int) -> bool:
        """Whether the column holds dates that no number could be taken for."""
        if column >= self.sample.width:
            return False
        count = (self.is_date[:, column] & ~self.dates[:, column].is_numeric).sum()
        return bool(count > self.is_number[:, column].sum())

    def is_date_column(self, column: int) -> bool:
        """Numbers need a header to vouch for them, and 'Time deposits' or 'Ano anterior' does not."""
        if not self.holds_dates(column):
            return False
        if self.is_written(column):
            return True
        titles = [title for title in self.titles[column] if says(DATE, title)]
        is_exact = any(" " not in title or says(CODE, title) for title in titles)
        return is_exact or (bool(titles) and self.counts_time(column))

    def holds_dates(self, column: int) -> bool:
        is_date, is_number = self.is_date[:, column], self.is_number[:, column]
        return bool(is_date.sum() >= max(1, (is_number & ~is_date).sum()))

    def distinct(self, column: int) -> int:
        return len(self.sample[self.is_date[:, column], column].text().unique())

    def holds_years(self, column: int) -> bool:
        entries = (self.is_date | self.is_number)[:, column].sum()
        return bool((self.dates.form[:, column] == Form.YEAR).sum() > 0.8 * entries)

    def counts_time(self, column: int) -> bool:
        """Numbers with no telling header are dates only if they advance as a calendar does."""
        dates = self.dates[:100, column][self.is_date[:100, column]]
        if len(dates.form) < 2:
            return False
        if (dates.form == Form.SERIAL).all():
            steps = abs(np.diff(dates.day))
            return len(steps) > 2 and bool(np.isin(steps, (*range(28, 32), *range(89, 93), 365, 366)).all())
        # Years may start over under each category, and a row of years is a header even if it skips some.
        steps = np.diff(pd.unique(dates.year))
        steps = np.sign(steps) if self.sample.is_transposed else steps
        if len(steps):
            is_in_order = max((steps == 1).mean(), (steps == -1).mean()) > 0.9
        else:
            is_in_order = (dates.form != Form.YEAR).all()
        twelfths = 12 * dates.fraction / 10.0**dates.digits
        is_count = (dates.digits <= 2) | (abs(twelfths - np.rint(twelfths)) < 0.05)
        return bool(is_in_order and is_count.all() and 1800 <= dates.year.min() <= dates.year.max() <= 2200)
