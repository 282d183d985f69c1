"""Tables that say what each name means."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .language import Language
from .table import Row, Table


def explained_table(
    name: str,
    caption: str,
    header: Sequence[str],
    rows: Sequence[Row],
    meanings: Mapping[str, str],
    say: Language,
    text_columns: int = 1,
) -> Table:
    """Each row starts with a name. The meanings follow the names, if any has one."""
    if not any(row[0] in meanings for row in rows):
        return Table(name, caption, header, rows, text_columns)
    rows = [[first, meanings.get(str(first), ""), *rest] for first, *rest in rows]
    return Table(name, caption, [header[0], say("column.meaning"), *header[1:]], rows, text_columns + 1)
