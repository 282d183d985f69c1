"""Where a grid keeps its dates: down a column, across a row, or in year and month parts."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..dates.date_forms import Form
from ..grid import Grid, last_marked, matches
from ..vocabulary import DAY, MONTH, MONTH_NAME, PART_NAME, QUARTER, YEAR
from .calendars import days_by_months, years_by_periods
from .survey import Survey

_SMALL_COUNT = r"\d\d?(?:[.,]0+)?"
_MOST_SEARCHED_ACROSS = 100


class Evidence(IntEnum):
    """Why a column is taken for the dates, from weak to strong."""

    STRAY = 0  # a date or two among other things
    CALENDAR = 1  # bare numbers that advance as years or months do
    TITLED = 2  # a single date, under a header that says so
    PLAIN = 3
    GIVEN = 4  # the user named the column
    COUNTED = 5  # the user gave the first date


@dataclass(frozen=True)
class DateAxis:
    """`grid` turned so that dates run down `columns`: one, or year, month and perhaps day."""

    grid: Grid
    columns: tuple[int, ...]
    survey: Survey
    count: int
    evidence: Evidence
    part_letter: str = " "

    def text(self) -> pa.Array:
        """The date of each row as one text."""
        years, *others = (self.grid.column(column) for column in self.columns)
        if not others:
            return years
        years, part, *day = (pc.replace_substring_regex(text, r"^(\d+)[.,]0+$", r"\1") for text in (years, *others))
        is_count = matches(part, _SMALL_COUNT)
        has_part = is_count | matches(part, PART_NAME)
        # The year is often written only beside its first month.
        filled = years.take(last_marked(matches(years, r"(?s).*\d.*")))
        gap = pc.if_else(is_count, self.part_letter, " ").cast(part.type)
        if day:
            part = pc.binary_join_element_wise(part, day[0], pa.scalar("d", part.type))
        joined = pc.binary_join_element_wise(filled, part, gap)
        is_heading = matches(years, r"\d{4}") & (self.grid.filled().sum(axis=1) == 1)
        is_total = matches(years, "") & matches(others[0], r"(?i:total|ano|year|anual|annual|m[eé]dia|M13)")
        return pc.if_else(has_part, joined, pc.if_else(is_heading, "", pc.if_else(is_total, "total", years)))


def find_axis(grid: Grid) -> DateAxis | None:
    if not grid.positions.size:
        return None
    if (calendar := days_by_months(grid)) is not None:
        return DateAxis(calendar, (0, 2, 1), Survey.of(calendar), calendar.height - 1, Evidence.PLAIN)
    down = _find_down(grid)
    if down and down.evidence == Evidence.PLAIN:
        return down
    across = _find_down(grid.transposed(), _MOST_SEARCHED_ACROSS)
    return max(filter(None, (down, across)), key=lambda axis: axis.evidence, default=None)


def _find_down(grid: Grid, most_columns: int | None = None) -> DateAxis | None:
    survey = Survey.of(grid[:, :most_columns])
    dated = [column for column in range(survey.sample.width) if survey.holds_dates(column)]
    if grid.source.is_plain_csv and not grid.is_transposed and 0 in dated and survey.is_written(0):
        return DateAxis(grid, (0,), survey, survey.distinct(0), Evidence.PLAIN)
    years = [column for column in dated if survey.holds_years(column)]
    sure = [column for column in dated if survey.is_date_column(column)]
    counts = survey.is_date.sum(axis=0)
    most, of_years = counts[sure].max(initial=0), set(years)
    sure = [column for column in sure if column in of_years or counts[column] >= most / 4]
    whole = [column for column in sure if column not in of_years and survey.distinct(column) > 1]
    if not whole and years:
        if (melted := years_by_periods(grid, years[0], int(survey.is_date[:100, years[0]].argmax()))) is not None:
            return _in_parts(melted, Survey.of(melted), years[0])
        if axis := _in_parts(grid, survey, years[0]):
            return axis
    counting = next((column for column in dated[:3] if survey.counts_time(column)), None)
    # One date by itself, beside a run of years, is the day of the download.
    if sure and (counting is None or counts[sure].max() > 1):
        column = max(
            whole or sure,
            key=lambda c: (survey.distinct(c) > 1, survey.is_titled(c), survey.is_written(c), -c),
        )
        return DateAxis(grid, (column,), survey, survey.distinct(column), _evidence(survey, column))
    if counting is None:
        return None
    evidence = Evidence.PLAIN if grid.source.is_sidra and grid.is_transposed else Evidence.CALENDAR
    return DateAxis(grid, (counting,), survey, survey.distinct(counting), evidence)


def _evidence(survey: Survey, column: int) -> Evidence:
    is_date = survey.is_date[:, column]
    forms = set(survey.dates.form[is_date, column]) - {Form.DOTTED}
    is_mixed = len(forms) > 1 or (survey.is_number[:, column] & ~is_date).any()
    if is_mixed and not survey.is_written(column):
        return Evidence.STRAY
    if survey.distinct(column) > 1 or survey.sample.source.is_plain_csv:
        return Evidence.PLAIN
    return Evidence.TITLED if survey.is_titled(column) else Evidence.STRAY


def _in_parts(grid: Grid, survey: Survey, year: int) -> DateAxis | None:
    sample = survey.sample
    is_name, is_count = sample.matches(PART_NAME), sample.matches(_SMALL_COUNT)
    first = survey.is_date[:, year].argmax()
    filled = sample.filled()[first:].sum(axis=0)
    named, counted = (found[first:].sum(axis=0) > filled / 2 for found in (is_name, is_count))
    counted &= survey.is_titled(year, YEAR)
    counts = np.flatnonzero(counted).tolist()
    days = [column for column in counts if survey.is_titled(column, DAY)]
    # Each choice comes with the letter that makes a date of year and part: 1994m7, 1994q3, 1994 jul, 1994:3.
    is_month = sample[first:].matches(MONTH_NAME).sum(axis=0) > filled / 2
    choices = [(column, " ") for column in np.flatnonzero(is_month).tolist()]
    choices += [(column, "m") for column in counts if survey.is_titled(column, MONTH)]
    choices += [(column, " ") for column in np.flatnonzero(named).tolist()]
    choices += [(column, "q") for column in counts if survey.is_titled(column, QUARTER)]
    choices += [(column, ":") for column in counts if survey.is_titled(column) and column not in days]
    if not choices:
        return None
    part, letter = choices[0]
    is_year = survey.dates.form[first] == Form.YEAR
    if is_year.sum() > 1 and not (is_name | is_count)[first, part]:
        return None  # years across the top, one of them with no values yet
    count = int((is_name | is_count)[:, part].sum())
    return DateAxis(grid, (year, part, *days[:1]), survey, count, Evidence.PLAIN, letter)
