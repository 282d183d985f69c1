"""How results show in a notebook."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from html import escape

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 50, 20


def html_table(heading: str, table: pd.DataFrame, is_whole: bool = False) -> str:
    """What a `_repr_html_` returns: a heading, and the table that says most."""
    limits = {"max_rows": 12 if len(table) > _MOST_ROWS and not is_whole else None, "max_cols": _MOST_COLUMNS}
    rows = table.to_html(float_format="{:z.6g}".format, na_rep="", border=0, **limits)
    # The classes keep MathJax from taking R$/US$ for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(heading)}</b></p>{rows}</div>'


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """What a fit's `summary()` returns. It prints as text, and shows as tables in a notebook."""

    heading: str
    tables: Mapping[str, pd.DataFrame]
    """By title."""

    def _repr_html_(self) -> str:
        parts = (html_table(title, table, is_whole=True) for title, table in self.tables.items())
        return f'<p class="tex2jax_ignore mathjax_ignore">{escape(self.heading)}</p>{"".join(parts)}'

    def __repr__(self) -> str:
        parts = (f"{title}\n{table.to_string(float_format='{:z.4g}'.format)}" for title, table in self.tables.items())
        return "\n\n".join([self.heading, *parts])
