"""Series from a file."""

from __future__ import annotations

import io
from pathlib import Path

import pandas as pd

from ..panel import as_panel
from .decoding import read_text
from .options import ReadOptions
from .writing import unguard


def read_file(path: Path, options: ReadOptions = ReadOptions()) -> dict[str, pd.Series]:  # noqa: B008
    text = read_text(path, options.encoding)
    table = pd.read_csv(io.StringIO(text), dtype={"date": str}, float_precision="round_trip")
    return dict(as_panel(table.rename(columns=unguard)).items())
