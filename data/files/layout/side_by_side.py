"""Tables pasted next to each other, each with its own column of dates."""

from __future__ import annotations

from itertools import pairwise

from ..dates.date_forms import Form
from ..grid import Grid
from .date_axis import DateAxis
from .survey import Survey


def tables_beside(axis: DateAxis) -> list[Grid]:
    """The grid cut before each further column of dates that has series on both sides."""
    survey, grid = axis.survey, axis.grid
    if grid.width > survey.sample.width:
        return [grid]
    top = survey.is_date[:, axis.columns[0]].argmax()  # dates above it belong to the title
    has_numbers = survey.is_number[top:].sum(axis=0) > 0
    dated = [
        column
        for column in range(grid.width)
        if column in axis.columns
        or (
            survey.is_date_column(column)
            and (survey.is_written(column) or not grid.source.is_plain_csv)
            and survey.is_date[top:, column].any()
            and survey.distinct(column) > 1
        )
    ]
    # Year and month columns belong to the dates.
    has_numbers &= [not survey.is_titled(column) for column in range(grid.width)]
    has_numbers[dated] = False
    starts = [
        column for before, column in pairwise(dated) if has_numbers[before:column].any() and has_numbers[column:].any()
    ]
    if not any(_dates_differ(survey, dated[0], column) for column in starts):
        return [grid]
    return [grid[:, start:end] for start, end in pairwise([0, *starts, grid.width])]


def _dates_differ(survey: Survey, one: int, other: int) -> bool:
    dates = survey.dates[:, [one, other]][survey.is_date[:, [one, other]].any(axis=1)]
    has_years = (dates.form == Form.YEAR).all(axis=0).any()
    fields = [dates.year] if has_years else [dates.year, dates.part, dates.day, dates.fraction]
    return any((field[:, 0] != field[:, 1]).any() for field in fields)
