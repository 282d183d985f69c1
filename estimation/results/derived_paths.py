"""Derived variables along paths that set out from the data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...data.expressions.parser import Name
from ...data.periods import date_ranges
from ...data.trading_days import following
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, notify
from ...translation import translated
from ..runtime.limits import require_memory
from .result import Result

# Keeps a long daily past from being copied into every draw. It is over the longest lag that an expression may have.
_LONGEST_PAST = 12_000


def derived_paths(
    paths: Result, dates: pd.PeriodIndex, data: pd.DataFrame, quantities: Quantities, names: Sequence[str]
) -> tuple[xr.DataArray, xr.DataArray | None, pd.DataFrame]:
    """The draws, the point estimate and the data of `names`."""
    past = data[data.index < dates[0]][-_LONGEST_PAST:]
    calendar, known = past.index.append(dates), data.index.append(following(data.index, len(dates)))
    is_whole = known[known.searchsorted(calendar[0]) :][: len(calendar)].equals(calendar)
    is_drawn = paths.draws.notnull().any(["draw", "variable"]).to_numpy()

    def along(values: xr.DataArray, name: str, is_told: bool) -> np.ndarray:
        if name in quantities.variables:
            return values.sel(variable=name).to_numpy()
        needed = [own for own in quantities.needs(Name(name)) if own in quantities.variables]
        futures = {own: np.atleast_2d(values.sel(variable=own)) for own in needed}
        count = len(futures[needed[0]])
        require_memory(6.0 * count * len(calendar) * len(needed), f"'{name}' in {count:,} draws", "Ask for fewer.")
        inputs = {own: np.hstack([np.tile(past[own], (count, 1)), future]) for own, future in futures.items()}
        result, faults = quantities.compute(Name(name), inputs, calendar)
        result = np.broadcast_to(result, (count, len(calendar)))[:, len(past) :]
        if is_told and (is_blank := np.isnan(result).all(axis=0) & is_drawn).any():
            cause = next((cause for cause, blanked in faults.items() if blanked[len(past) :].any()), "past")
            notify(translated(f"derived.{cause}", name=name, dates=date_ranges(dates[is_blank])))
        return result.reshape(values.shape[:-1])

    def stacked(values: xr.DataArray, is_told: bool) -> xr.DataArray:
        arrays = np.stack([along(values, name, is_told) for name in names], axis=-1)
        return xr.DataArray(arrays, {"date": values["date"], "variable": list(names)}, values.dims)

    if not is_whole and not set(names) <= set(quantities.variables):
        raise BrmacroError("A derived variable needs every date from the first. Select dates afterwards.")
    draws = stacked(paths.draws, is_told=True)
    point = None if paths.point is None else stacked(paths.point, is_told=False).where(draws.notnull().any("draw"))
    return draws, point, derived_data(data, quantities, names)


def derived_data(data: pd.DataFrame, quantities: Quantities, names: Sequence[str]) -> pd.DataFrame:
    observed = {name: data[name].to_numpy()[None] for name in quantities.variables}
    return pd.DataFrame(
        {name: quantities.compute(Name(name), observed, data.index)[0][0] for name in names}, data.index
    )
