"""What each column beside the dates is: values, labels, or neither."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....errors import listed
from ..grid import Grid, matches, shown, spread
from ..numbers import MISSING, NUMBER_LIKE, SIDRA_BAND
from ..vocabulary import ASIDE, CODE, DATE, DAY, KEY, MONTH, QUARTER, VALUE, YEAR, says
from .date_axis import DateAxis
from .headers import Header

# A column with this share of numbers is a series with faulty cells, not a column of remarks.
_FEWEST_NUMBERS = 0.2


def sort_columns(axis: DateAxis, header: Header, body: Grid, days: np.ndarray) -> tuple[list[int], list[int]]:
    """The columns of values and the columns of labels."""
    titles, filled = header.titles(), body.filled()
    has_repeats = len(pd.unique(days)) < 0.75 * len(days)
    is_long = has_repeats or any(title and says(VALUE, title) for title in titles)
    may_be_labels = has_repeats or not body.source.is_plain_csv
    values, labels, skipped = [], [], []
    for column in (column for column in range(body.width) if column not in axis.columns):
        title, rows = titles[column], np.flatnonzero(filled[:, column])
        if not len(rows):
            is_aside = may_be_labels and (says(ASIDE, title) or says(CODE, title))
            values += [column] if title and not body.is_transposed and not is_aside else []
        elif body.is_transposed and not title and len(rows) == 1 < body.height:
            continue  # a caption over the dates
        elif may_be_labels and says(DATE, title) and says(CODE, title):
            continue  # SIDRA's code for the period that the dates already name
        elif _repeats_dates(body, column, title, days) or axis.survey.is_written(column):
            skipped.append(column)
        elif not _holds_numbers(body[rows[spread(len(rows))], column]) or (
            _holds_codes(body[rows, column], title, is_long, has_repeats)
        ):
            labels.append(column)
        elif title or not any(titles[other] for other in range(body.width) if other not in axis.columns):
            is_row_count = column < axis.columns[0] and _is_row_count(body, column, title)
            (skipped if is_row_count else values).append(column)
        else:
            _check_spill(header, body, rows[0], column, axis.columns[0])
            skipped.append(column)
    if not values and labels:
        row = int(filled[:, labels[-1]].argmax())
        cause = f"{shown(body.cell(row, labels[-1]))} is not a number, and no column holds numbers."
        raise body.fault(row, labels[-1], f"{cause} Give each series a column of plain numbers.")
    note_skipped(body, titles, skipped)
    return values, labels


def note_skipped(body: Grid, titles: list[str], columns: list[int]) -> None:
    if columns:
        names = listed(shown(titles[j]) if titles[j] else body.place(0, j)[not body.is_transposed] for j in columns)
        en, pt = ("Rows", "Linhas") if body.is_transposed else ("Columns", "Colunas")
        body.source.note(
            f"{en} that are not named series of numbers were skipped: {names}.",
            f"{pt} que não são séries numéricas com nome foram ignoradas: {names}.",
        )


def _holds_numbers(cells: Grid) -> bool:
    text = cells.text()
    is_mark = matches(text, f"{MISSING}|{SIDRA_BAND}" if cells.source.is_sidra else MISSING)
    return bool(matches(text, NUMBER_LIKE).sum() >= _FEWEST_NUMBERS * (~is_mark).sum())


def _holds_codes(cells: Grid, title: str, is_long: bool, has_repeats: bool) -> bool:
    """Whole numbers that name something, such as SGS or municipality codes."""
    if not (says(CODE, title) or (is_long and says(KEY, title))):
        return False
    count = len(cells.text().unique())
    recurs = count == 1 or (is_long and count <= cells.height / 2) or (has_repeats and says(CODE, title))
    return recurs and bool(cells.matches(r"[^.,]+").all())


def _repeats_dates(body: Grid, column: int, title: str, days: np.ndarray) -> bool:
    """A year, quarter, month or day column beside the whole date."""
    if not says(DATE, title):
        return False
    rows = spread(len(days))
    months = days[rows].astype("datetime64[M]")
    count = months.astype(int)
    parts = {YEAR: count // 12 + 1970, QUARTER: count % 12 // 3 + 1, MONTH: count % 12 + 1}
    parts[DAY] = (days[rows] - months).astype(int) + 1
    cells = [cell.lstrip("0") for cell in body[rows, column].text().to_pylist()]
    return any(
        says(words, title) and all(cell in ("", str(number)) for cell, number in zip(cells, part))
        for words, part in parts.items()
    )


def _is_row_count(body: Grid, column: int, title: str) -> bool:
    """The row numbers that R and pandas write before the first column."""
    is_untitled = title.casefold() in ("", "x", "#", "index", "id", "obs", "unnamed: 0", "...1")
    if not is_untitled or not body[:, column].matches(r"\d{1,9}").all():
        return False
    steps = np.diff(body.column(column).cast("int64").to_numpy())
    return bool((steps > 0).all() or (steps < 0).all())


def _check_spill(header: Header, body: Grid, row: int, column: int, date_column: int) -> None:
    """Numbers beyond the header may be the second halves of numbers that a decimal comma split."""
    if header.lacks(column) or (body.source.separator == "," and column > date_column):
        raise body.fault(
            row,
            column,
            f"{shown(body.cell(row, column))} has no name in the header. Add one, or remove the extra cell. "
            "If the numbers have decimal commas, separate the columns with semicolons.",
        )
