"""Measures that travel with a pandas table, in its `attrs`.

pandas keeps `attrs` through arithmetic too, so each measure comes with some of the values that it describes. A column
that no longer has those values has lost its measure.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TypeVar

import numpy as np
import pandas as pd

from .measure import Measure
from .series import measure_by_name

_KEY = "brmacro_units"
_MOST_MARKS = 100
Table = TypeVar("Table", pd.Series, pd.DataFrame)


def with_measures(table: Table, measures: Mapping[str, Measure]) -> Table:
    """`table` itself, whose dates are periods."""
    entries = {}
    for name, measure in measures.items():
        if measure != measure_by_name(name):
            values = (table if isinstance(table, pd.Series) else table[name]).dropna()
            marks = values.iloc[:: max(len(values) // _MOST_MARKS, 1)]
            entries[name] = [asdict(measure), marks.index.asi8.tolist(), marks.tolist()]
    table.attrs = {_KEY: json.dumps(entries)} if entries else {}  # as text, which pandas need not copy at every step
    return table


def measures_of(given: pd.DataFrame | Mapping[str, pd.Series], dated: Mapping[str, pd.Series]) -> dict[str, Measure]:
    """Of the series in `dated`, which are those `given` on an index of periods."""
    parts = [given] if isinstance(given, pd.DataFrame | pd.Series) else given.values()
    entries = {}
    for text in {part.attrs.get(_KEY) for part in parts if isinstance(part, pd.DataFrame | pd.Series)} - {None}:
        entries.update(json.loads(text))
    return {
        name: Measure(**entries[name][0])
        if name in entries and _agrees(x, *entries[name][1:])
        else measure_by_name(name)
        for name, x in dated.items()
    }


def _agrees(x: pd.Series, ordinals: list[int], marks: list[float]) -> bool:
    """At most of the marked dates, so that a corrected value does not cost the unit."""
    found = pd.Series(x.to_numpy(), x.index.asi8).reindex(ordinals).to_numpy()
    telling = ~np.isnan(found) & (np.array(marks) != 0)
    return 2 * np.isclose(found, marks, rtol=1e-6, atol=0)[telling].sum() > telling.sum()
