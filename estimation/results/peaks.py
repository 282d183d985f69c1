"""Peaks and half-lives of impulse responses."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from .result import BANDS, Result, map_draws

MEASURES = ["peak", "peak_horizon", "half_life"]
_NEVER = 1e9  # stands for an infinite half-life, between which no quantile could be taken


def peak_table(responses: Result) -> pd.DataFrame:
    central = responses.summary["estimate"].to_numpy()
    side = np.sign(_farthest(central))[..., None]

    def measured(values: xr.DataArray) -> xr.DataArray:
        template = values.isel(horizon=0, drop=True).expand_dims(measure=MEASURES, axis=-1)
        paths, found = values.to_numpy(), np.empty(template.shape)
        for cell in np.ndindex(side.shape[:-2]):  # a shock at a time, which stays in the processor's cache
            place = (..., *cell, slice(None), slice(None))
            found[place] = _measures(paths[place], side[cell])
        return template.copy(data=found)

    table, columns = Result(*map_draws(responses, measured)).to_frame(), ["estimate", *BANDS]
    is_beyond = table[columns].gt(central.shape[-1]).mul(table["measure"] == "half_life", axis=0)
    table[columns] = table[columns].mask(is_beyond, np.inf)
    return table


def _measures(responses: np.ndarray, side: np.ndarray) -> np.ndarray:
    """The `MEASURES` of `responses` (..., horizons), on the `side` of zero given."""
    paths = np.multiply(responses, side, order="C")
    when = (np.where(np.isnan(paths), -np.inf, paths) if np.isnan(paths.sum()) else paths).argmax(axis=-1)[..., None]
    top, horizons = np.take_along_axis(paths, when, -1), np.arange(paths.shape[-1])
    is_halved = (horizons > when) & (paths <= top / 2)
    first = is_halved.argmax(axis=-1)[..., None]
    before, after = (np.take_along_axis(paths, place, -1) for place in (first - 1, first))
    with np.errstate(all="ignore"):
        crossing = first - (top / 2 - after) / (before - after)
    half_life = np.where(np.take_along_axis(is_halved, first, -1), crossing - when, _NEVER)
    # A draw that never reaches that side has no peak to halve.
    found = np.concatenate([top * side, when, np.where(top > 0, half_life, np.nan)], axis=-1)
    return np.where(np.isnan(top), np.nan, found)


def _farthest(paths: np.ndarray) -> np.ndarray:
    """The value of each of `paths` (..., horizons) that lies farthest from zero."""
    return np.take_along_axis(paths, np.nan_to_num(np.abs(paths)).argmax(axis=-1)[..., None], -1)[..., 0]


def first_peak(paths: np.ndarray) -> np.ndarray:
    """The farthest value on the side where each of `paths` starts. A later swing to the other side does not count."""
    has_moved = np.abs(paths) > 1e-9 * np.abs(paths).max(axis=-1, keepdims=True)
    side = np.sign(np.take_along_axis(paths, has_moved.argmax(axis=-1)[..., None], -1))
    return (side * paths).max(axis=-1) * side[..., 0]
