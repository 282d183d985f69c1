"""Writing an estimated model to a file. docs/outputs.md describes the format."""

from __future__ import annotations

from dataclasses import asdict
from importlib.metadata import version

import xarray as xr

from ..estimation.runtime.storage import pack_groups, table_group
from .inference.estimation_results import Estimation
from .priors import OWN


def fit_groups(estimation: Estimation) -> dict[str, xr.Dataset]:
    groups = {
        "observed_data": table_group(estimation.posterior.observed.table, "levels", "variable"),
        "findings": estimation.findings,
    }
    if estimation.chains is not None:
        groups["posterior"] = estimation.by_chain
        if statistics := estimation.chains.drop_vars("values"):
            groups["sample_stats"] = statistics.assign_coords(estimation.by_chain.coords)
    return groups


def pack_fit(estimation: Estimation) -> bytes:
    file, posterior, observed = estimation.file, estimation.posterior, estimation.posterior.observed
    priors = zip(posterior.names, posterior.priors.priors)
    inputs = zip(file.reading.values, posterior.inputs, file.inputs(file.reading.values))
    settings = {
        "family": "dsge",
        "version": version("brmacro"),
        "model": {
            "text": file.text,
            "origin": file.origin,
            "macros": dict(file.macros),
            "given": dict(file.given),
            "command": file.command,
        },
        "breaks": asdict(file.breaks),
        "var": asdict(file.reading.var),
        "own_priors": {name: [prior.quantiles, prior.shape == OWN] for name, prior in priors if prior.quantiles},
        "fixed": {name: value for name, value, in_the_file in inputs if value != in_the_file},
        "rows": {"first_row": observed.first_row, "presample": observed.presample},
        "sampling": dict(estimation.sampling),
        "frequency": observed.table.index.freqstr,
        "facts": dict(estimation.facts),
    }
    return pack_groups(fit_groups(estimation), settings)
