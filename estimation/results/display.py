"""How results show in a notebook."""

from __future__ import annotations

from html import escape

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 50, 20


def html_table(heading: str, table: pd.DataFrame) -> str:
    """What a `_repr_html_` returns: a heading, and the table that says most."""
    limits = {"max_rows": 12 if len(table) > _MOST_ROWS else None, "max_cols": _MOST_COLUMNS}
    rows = table.to_html(float_format="{:z.6g}".format, na_rep="", border=0, **limits)
    # The classes keep MathJax from taking R$/US$ for a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(heading)}</b></p>{rows}</div>'
