"""An estimated model as a file, and back. docs/outputs.md describes the format."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import BrmacroError, collect_notices
from ..estimation.runtime.storage import load_groups, pack_groups, stored_table, table_group
from .fit import DSGEFit
from .inference.observed import Observed
from .inference.posterior import Posterior
from .model import DSGE


def fit_groups(fit: DSGEFit) -> dict[str, xr.Dataset]:
    groups = {"observed_data": table_group(fit.data, "levels", "variable"), "findings": fit._findings}
    if fit._chains is not None:
        groups["posterior"] = fit.posterior
        if statistics := fit._chains.drop_vars("values"):
            groups["sample_stats"] = statistics.assign_coords(fit.posterior.coords)
    return groups


def pack_fit(fit: DSGEFit) -> bytes:
    model = fit.model
    settings = {
        "family": "dsge",
        "version": version("brmacro"),
        "model": {
            "text": model.text,
            "origin": model._origin,
            "macros": dict(model._macros),
            "given": dict(model._given),
        },
        "sampling": dict(fit._sampling),
        "frequency": fit.data.index.freqstr,
        "facts": dict(fit._facts),
    }
    return pack_groups(fit_groups(fit), settings)


def load_fit(path: str | Path) -> DSGEFit:
    """The fit that `DSGEFit.save` or a command wrote, without refitting."""
    groups, settings = load_groups(Path(path), "dsge")
    try:
        with collect_notices():
            model = DSGE._of(**settings["model"])
        table = stored_table(groups["observed_data"]["levels"], settings["frequency"])
        posterior, chains = Posterior.of(Observed(model._reading, table), model._inputs()), None
        if "posterior" in groups:
            values = np.stack([groups["posterior"][name] for name in posterior.names], axis=-1)
            chains = groups.get("sample_stats", xr.Dataset()).assign(values=(("chain", "draw", "parameter"), values))
        return DSGEFit(model, posterior, settings["sampling"], groups["findings"], chains, settings["facts"])
    except KeyError as error:
        raise BrmacroError(f"{path} lacks {error}, so it is not a whole DSGE fit. Fit the model again.") from None
