"""A fit as a file, and back. docs/outputs.md describes the format."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ..data.periods import periods_of
from ..errors import BrmacroError, Notice
from ..estimation.runtime.settings import of_kind
from ..estimation.runtime.storage import load_groups, pack_groups, stored_table, table_group
from .core.estimates import Estimates
from .core.sample import Sample
from .fit import Fit
from .kinds import MODELS


def fit_groups(fit: Fit) -> dict[str, xr.Dataset]:
    sample, estimates = fit._sample, fit._estimates
    groups = {
        "posterior": _by_chain(fit.posterior).rename(variable="own_variable"),  # ArviZ 1 has its own "variable"
        "observed_data": table_group(sample.levels, "levels", "variable"),
        "constant_data": table_group(sample.exogenous, "exogenous", "series"),
        "edge": table_group(sample.edge, "levels", "variable") if len(sample.edge) else None,
        "one_step": fit._one_step.assign_coords(date=np.array(sample.dates.astype(str), str)),
        "point": estimates.point,
        "evidence": estimates.evidence,
        "findings": estimates.findings,
    }
    return {name: group for name, group in groups.items() if group is not None}


def pack_fit(fit: Fit) -> bytes:
    settings = {
        "family": "var",
        "version": version("brmacro"),
        "model": fit.model.to_table(),
        "seed": fit.seed,
        "frequency": fit.dates.freqstr,
        "training": None if fit._sample.training is None else list(map(str, fit._sample.training)),
        "sample_notices": [notice.args for notice in fit._sample.notices],
        "notices": [notice.args for notice in fit.notices],
    }
    return pack_groups(fit_groups(fit), settings)


def load_fit(path: str | Path) -> Fit:
    """The fit that `Fit.save` or a command wrote, without refitting."""
    groups, settings = load_groups(Path(path), "var")
    try:
        frequency = settings["frequency"]
        sample = Sample(
            stored_table(groups["observed_data"]["levels"], frequency),
            stored_table(groups["constant_data"]["exogenous"], frequency),
            periods_of(groups["one_step"]["date"], frequency).rename("date"),
            tuple(Notice(*texts) for texts in settings["sample_notices"]),
            stored_table(groups["edge"]["levels"], frequency) if "edge" in groups else pd.DataFrame(),
            pd.PeriodIndex(settings["training"], freq=frequency, name="date") if settings.get("training") else None,
        )
        estimates = Estimates(
            posterior=_in_turns(
                groups["posterior"].drop_vars(["chain", "draw", "regime"]).rename(own_variable="variable")
            ),
            one_step=groups["one_step"].drop_vars("date"),
            point=groups.get("point"),
            evidence=groups.get("evidence"),
            findings=groups.get("findings"),
            notices=tuple(Notice(*texts) for texts in settings["notices"]),
        )
        return Fit(of_kind(MODELS, settings["model"], str(path)), sample, estimates, settings["seed"])
    except KeyError as error:
        raise BrmacroError(f"{path} lacks {error}, so it is not a whole VAR fit. Fit the model again.") from None


def _by_chain(posterior: xr.Dataset) -> xr.Dataset:
    """In memory, the draws of several chains take turns."""
    chains = posterior.attrs.get("chains", 1)
    draws = posterior.sizes["draw"] // chains
    arrays = {
        name: (("chain", *values.dims), values.to_numpy().reshape(draws, chains, *values.shape[1:]).swapaxes(0, 1))
        for name, values in posterior.items()
    }
    return xr.Dataset(arrays, {**posterior.coords, "chain": np.arange(chains), "draw": np.arange(draws)})


def _in_turns(posterior: xr.Dataset) -> xr.Dataset:
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    arrays = {
        name: (values.dims[1:], values.to_numpy().swapaxes(0, 1).reshape(chains * draws, *values.shape[2:]))
        for name, values in posterior.items()
    }
    return xr.Dataset(arrays, posterior.coords, {"chains": chains})
