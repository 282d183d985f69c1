"""Series from JSON records."""

from __future__ import annotations

import pandas as pd

from ..panel import as_panel


def series_from_json(document: object, origin: str) -> dict[str, pd.Series]:
    return dict(as_panel(pd.DataFrame(document)).items())
