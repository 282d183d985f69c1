"""Saved posteriors: netCDF files with one group per dataset, as ArviZ lays them out. ArviZ is touched only here."""

from __future__ import annotations

import io
import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.periods import periods_of
from ...errors import BrmacroError

FORMAT = 1


def pack_groups(groups: Mapping[str, xr.Dataset], settings: Mapping[str, Any]) -> bytes:
    """The bytes of a netCDF file that holds `groups`, `settings` and the format's version."""
    tree = xr.DataTree.from_dict(dict(groups))
    tree.attrs = {"brmacro_format": FORMAT, "brmacro_settings": json.dumps(settings)}
    content = io.BytesIO()
    tree.to_netcdf(content, engine="h5netcdf")
    return content.getvalue()


def load_groups(path: Path, family: str) -> tuple[dict[str, xr.Dataset], dict[str, Any]]:
    """The groups and the settings of a saved fit of this `family` of models."""
    if not path.is_file():
        raise BrmacroError(f"There is no file {path}. Give the path of a saved fit, which ends in .nc.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
            version, settings = int(tree.attrs["brmacro_format"]), json.loads(tree.attrs["brmacro_settings"])
    except (OSError, KeyError, ValueError, RuntimeError):
        raise BrmacroError(f"{path} is not a fit saved by brmacro, or it is damaged. Fit the model again.") from None
    if version > FORMAT:
        raise BrmacroError(f"{path} has format {version}; this brmacro reads up to {FORMAT}. Upgrade brmacro.")
    if (found := settings.get("family")) != family:
        loader = {"var": "brmacro.bvar.load_fit", "dsge": "brmacro.dsge.load_fit"}.get(
            str(found), "the command that wrote it"
        )
        raise BrmacroError(f"{path} holds another kind of result ({found}). Open it with {loader}.")
    return groups, settings


def table_group(table: pd.DataFrame, name: str, axis: str) -> xr.Dataset:
    labels = {"date": np.array([*map(str, table.index)], str), axis: np.array([*map(str, table.columns)], str)}
    return xr.Dataset({name: (tuple(labels), table.to_numpy(dtype=float))}, labels)


def stored_table(values: xr.DataArray, frequency: str) -> pd.DataFrame:
    dates = periods_of(values["date"], frequency).rename("date")
    return pd.DataFrame(values.to_numpy(), dates, values[values.dims[1]].to_numpy().tolist())


def to_arviz(groups: Mapping[str, xr.Dataset]) -> Any:
    """An InferenceData under ArviZ 0.x, and the DataTree that replaces it from 1.0 on."""
    import arviz

    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def chain_diagnostics(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rank-normalised R-hat and bulk effective size of each quantity in `draws` (chain, draw, quantity)."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.x announces its successor on import
        import arviz

    if len(draws) == 1:  # a lone chain is judged by its halves
        draws = draws[0, : draws.shape[1] // 2 * 2].reshape(2, -1, draws.shape[2])
    values = xr.Dataset({"values": (("chain", "draw", "quantity"), draws)})
    return arviz.rhat(values)["values"].to_numpy(), arviz.ess(values, method="bulk")["values"].to_numpy()
