"""An account of how each table was read: where its dates, names and values are. `data show` and reports give it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict

import numpy as np

from ...errors import Notice
from ...translation import translated
from .grid import BLANK, Grid, column_letters
from .options import ReadOptions

_accounts: ContextVar[list[Notice] | None] = ContextVar("accounts", default=None)


@contextmanager
def collect_accounts() -> Iterator[list[Notice]]:
    collected: list[Notice] = []
    token = _accounts.set(collected)
    try:
        yield collected
    finally:
        _accounts.reset(token)


def give_account(parts: dict[str, Grid], options: ReadOptions) -> None:
    """`parts` are the cells of the dates, names, labels and values."""
    if (collected := _accounts.get()) is None:
        return
    source = parts["values"].source
    sentences = [translated(f"account.{key}", cells=place) for key, cells in parts.items() if (place := _place(cells))]
    if source.habit:
        sentences.append(translated("account.habit", publisher=source.habit))
    if given := [f"{key} = {value!r}" for key, value in asdict(options).items() if value is not None]:
        sentences.append(translated("account.options", options=given))
    account = Notice(*(" ".join(texts) for texts in zip(*(own.args for own in sentences)))).about(source.name)
    if account not in collected:
        collected.append(account)


def _place(cells: Grid) -> Notice | None:
    columns, rows = np.divmod(cells.positions[cells.positions != BLANK], cells.file_height)
    if not len(rows):
        return None
    spans = []
    for kind, lines, spell in (("column", columns, column_letters), ("row", rows, lambda row: str(row + 1))):
        used = np.flatnonzero(np.bincount(lines))
        runs = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
        texts = [spell(int(run[0])) + (f"–{spell(int(run[-1]))}" if len(run) > 1 else "") for run in runs[:100]]
        spans.append(translated(f"account.{kind}" + "s" * (len(used) > 1), spans=texts))
    return translated("account.place", columns=spans[0], rows=spans[1])
