"""How results show in a notebook."""

from __future__ import annotations

from abc import ABC, abstractmethod
from html import escape

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 50, 20


class Displayed(ABC):
    @abstractmethod
    def _display(self) -> tuple[str, pd.DataFrame]:
        """A heading, and the table that says most."""

    def _repr_html_(self) -> str:
        heading, table = self._display()
        limits = {"max_rows": 12 if len(table) > _MOST_ROWS else None, "max_cols": _MOST_COLUMNS}
        rows = table.to_html(float_format="{:z.6g}".format, na_rep="", border=0, **limits)
        # The classes keep MathJax from taking R$/US$ for a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(heading)}</b></p>{rows}</div>'
