"""Writing a fit to a file. docs/outputs.md describes the format."""

from __future__ import annotations

from dataclasses import asdict
from importlib.metadata import version

import numpy as np
import xarray as xr

from ..estimation.runtime.storage import pack_groups, table_group
from .core.posterior import Posterior


def fit_groups(posterior: Posterior) -> dict[str, xr.Dataset]:
    sample, estimates = posterior.sample, posterior.estimates
    groups = {
        "posterior": _by_chain(posterior.labelled_draws).rename(
            variable="own_variable"
        ),  # ArviZ 1 has its own "variable"
        "observed_data": table_group(sample.levels, "levels", "variable"),
        "constant_data": table_group(sample.exogenous, "exogenous", "series"),
        "edge": table_group(sample.edge, "levels", "variable") if len(sample.edge) else None,
        "earlier": table_group(sample.earlier, "levels", "variable") if len(sample.earlier) else None,
        "one_step": estimates.predictions.assign_coords(date=np.array(sample.dates.astype(str), str)),
        "point": estimates.point,
        "evidence": estimates.evidence,
        "findings": estimates.findings,
    }
    return {name: group for name, group in groups.items() if group is not None}


def pack_fit(posterior: Posterior) -> bytes:
    settings = {
        "family": "var",
        "version": version("brmacro"),
        "model": posterior.model.to_table(),
        "seed": posterior.seed,
        "frequency": posterior.sample.dates.freqstr,
        "training": None if posterior.sample.training is None else list(map(str, posterior.sample.training)),
        "measures": {name: asdict(measure) for name, measure in posterior.sample.measures.items()},
        "sample_notices": [notice.args for notice in posterior.sample.notices],
        "notices": [notice.args for notice in posterior.estimates.notices],
    }
    return pack_groups(fit_groups(posterior), settings)


def _by_chain(posterior: xr.Dataset) -> xr.Dataset:
    """In memory, the draws of several chains take turns."""
    chains = posterior.attrs.get("chains", 1)
    draws = posterior.sizes["draw"] // chains
    arrays = {
        name: (("chain", *values.dims), values.to_numpy().reshape(draws, chains, *values.shape[1:]).swapaxes(0, 1))
        for name, values in posterior.items()
    }
    return xr.Dataset(arrays, {**posterior.coords, "chain": np.arange(chains), "draw": np.arange(draws)})
