"""Tables that stack several series in one column and tell them apart by labels."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..grid import Grid, last_marked
from ..vocabulary import ASIDE, CODE, KEY, VALUE, says
from ..writing import unguard
from .roles import note_skipped

# With fewer repeated dates than this, the repeats are slips and the labels are remarks.
_FEWEST_REPEATS = 0.25


def split_by_labels(
    body: Grid, titles: list[str], labels: list[int], days: np.ndarray, names: list[str]
) -> dict[str, np.ndarray]:
    """The rows of each series under the text of its labels; all rows under "" if labels say nothing."""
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
        return {"": np.arange(body.height)}
    groups = sorted(codes.groupby(keys).indices.values(), key=lambda rows: rows[0])
    named = [" - ".join(filter(None, (unguard(texts[c][rows[0]]) for c in keys))) for rows in groups]
    if len(set(named)) < len(named):
        raise body.source.fault("different labels join into the same series name. Fill in the empty labels.")
    return dict(zip(named, groups))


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
