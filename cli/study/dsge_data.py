"""A DSGE's observables, from files that need no dates."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...data.files.layout.tables import NoDates
from ...data.files.options import ReadOptions
from ...data.files.reading import read_undated
from ...data.periods import frequency_name
from ...data.sources import read_sources
from ...dsge.inference.observed import require_columns
from ...errors import BrmacroError


def observed_table(sources: Sequence[str], names: list[str], options: ReadOptions, folder: Path) -> pd.DataFrame:
    try:
        series = read_sources(sources, options, folder)
    except NoDates:
        if len(sources) > 1:
            raise
        series = read_undated(folder / Path(sources[0]).expanduser(), names, options)
    require_columns(names, list(series))
    if len(found := {frequency_name(series[name].index) for name in names}) > 1:
        raise BrmacroError(f"The observables are {' and '.join(sorted(found))}. Convert them to one frequency.")
    return pd.DataFrame({name: series[name] for name in names})
