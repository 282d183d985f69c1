"""What each column beside the dates is: values, labels, or neither."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....errors import listed
from ....translation import translated
from ..grid import Grid, last_marked, matches, shown, spread
from ..numbers import MISSING, NUMBER_LIKE, SIDRA_BAND
from ..vocabulary import ASIDE, CODE, DATE, DAY, KEY, MONTH, QUARTER, VALUE, YEAR, says
from ..writing import unguard
from .date_axis import DateAxis
from .headers import Header

# A column with this share of numbers is a series with faulty cells, not a column of remarks.
_FEWEST_NUMBERS = 0.2
# With fewer repeated dates than this, the repeats are slips and the labels are remarks.
_FEWEST_REPEATS = 0.25
_LAST_CODE_COLUMN = 10


def sort_columns(axis: DateAxis, header: Header, body: Grid, days: np.ndarray) -> tuple[list[int], list[int]]:
    """The columns of values and the columns of labels."""
    titles, filled = header.titles(), body.filled()
    has_repeats = len(pd.unique(days)) < 0.75 * len(days)
    is_long = has_repeats or any(title and says(VALUE, title) for title in titles)
    may_be_labels = has_repeats or not body.source.is_plain_csv
    has_names = any(title for column, title in enumerate(titles) if column not in axis.columns)
    values, labels, skipped = [], [], []
    for column in (column for column in range(body.width) if column not in axis.columns):
        title, rows = titles[column], np.flatnonzero(filled[:, column])
        if not len(rows):
            is_aside = may_be_labels and (says(ASIDE, title) or says(CODE, title))
            values += [column] if title and not body.is_transposed and not is_aside else []
        elif body.is_transposed and not title and len(rows) == 1 < body.height:
            continue  # a caption over the dates
        elif body.is_transposed and column < axis.columns[0] and len(rows) <= body.height / 4:
            skipped.append(column)  # a stray number in a title
        elif may_be_labels and says(DATE, title) and says(CODE, title):
            continue  # SIDRA's code for the period that the dates already name
        elif _repeats_dates(body, column, title, days) or axis.survey.is_written(column):
            skipped.append(column)
        elif not _holds_numbers(body[rows[spread(len(rows))], column]) or (
            _holds_codes(body[rows, column], title, is_long, has_repeats)
            or (not has_names and _is_a_bare_code(body, column))
        ):
            labels.append(column)
        elif title or not has_names:
            is_row_count = column < axis.columns[0] and not skipped and _is_row_count(body, column, title)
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
        body.source.note(
            "file.not_series", lines=translated("file.rows" if body.is_transposed else "file.columns"), names=names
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


def _is_a_bare_code(body: Grid, column: int) -> bool:
    """With no header, whole numbers that go with the words beside them, as 220 does with USD."""
    if column > _LAST_CODE_COLUMN or body.is_transposed or not body[:, column].matches(r"\d{1,9}").all():
        return False
    beside = [other for other in range(column + 1, min(column + 3, body.width)) if not _holds_numbers(body[:, other])]
    table = pd.DataFrame({other: body.column(other).to_pylist() for other in (column, *beside)})
    return bool(beside) and _follows(table, column) and len(table.drop_duplicates()) < body.height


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


def split_by_labels(
    body: Grid, titles: list[str], labels: list[int], days: np.ndarray, names: list[str]
) -> tuple[dict[str, np.ndarray], list[int]]:
    """The rows of each series under the text of its labels, or all under ""; and the columns of those labels."""
    texts = {column: _label(body, column) for column in labels}
    codes = pd.DataFrame({column: pd.factorize(text)[0] for column, text in texts.items()})
    has_one_value = len(names) == 1 and says(VALUE, names[0])
    repeats = pd.Index(days).duplicated().mean() if labels else 0.0
    keys = [
        column
        for column in labels
        if codes[column].any()
        and not says(ASIDE, titles[column])
        and (repeats >= _FEWEST_REPEATS or (has_one_value and body[:, column].filled().all()))
    ]
    for column in sorted(keys, key=lambda c: (not says(CODE, titles[c]), -c)):
        others = [other for other in keys if other != column]
        may_follow_dates = repeats >= _FEWEST_REPEATS and not _is_key(titles[column])
        follows_dates = may_follow_dates and _follows(codes[[column]].assign(day=days), column)
        if follows_dates or (others and _follows(codes[keys], column)):
            keys = others
    if not keys and (has_one_value or body.source.is_sidra):
        constant = [c for c in labels if not codes[c].any() and not says(ASIDE, titles[c])]
        keys = [column for column in constant if not says(CODE, titles[column])] or constant
    if not keys:  # beside keys, the other labels are their codes and units
        note_skipped(body, titles, labels)
        return {"": np.arange(body.height)}, []
    groups = sorted(codes.groupby(keys).indices.values(), key=lambda rows: rows[0])
    named = [" - ".join(filter(None, (unguard(texts[c][rows[0]]) for c in keys))) for rows in groups]
    if len(set(named)) < len(named):
        raise body.source.fault("different labels join into the same series name. Fill in the empty labels.")
    return dict(zip(named, groups)), keys


def _is_key(title: str) -> bool:
    return says(KEY, title) or says(CODE, title)


def _label(body: Grid, column: int) -> np.ndarray:
    """A label written once for several rows, as merged cells leave it, holds until the next."""
    cells = body[:, column]
    if cells.filled().mean() <= 0.5:
        cells = cells[last_marked(cells.filled())]
    return cells.text().to_numpy(zero_copy_only=False)


def _follows(table: pd.DataFrame, column: int) -> bool:
    """Whether the other columns of `table` determine `column`, which then adds nothing to a name."""
    return len(table.drop_duplicates()) == len(table.drop(columns=column).drop_duplicates())
