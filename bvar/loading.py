"""A saved fit, opened again. docs/outputs.md describes the format."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import xarray as xr

from ..data.periods import periods_of
from ..data.units.measure import Measure
from ..errors import BrmacroError, Notice
from ..estimation.runtime.settings import of_kind
from ..estimation.runtime.storage import load_groups, stored_table
from .core.estimates import Estimates
from .core.estimator import estimator_of
from .core.sample import Sample
from .fit import Fit, as_fit
from .kinds import MODELS


def load_fit(path: str | Path) -> Fit:
    """Open a saved VAR, without estimating it again.

    Parameters
    ----------
    path : str or pathlib.Path
        A file that `Fit.save` or a command wrote, with this release or an earlier one.

    Returns
    -------
    Fit
        It gives the same results as the fit that was saved.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.save("fit.nc")
    >>> brmacro.bvar.load_fit("fit.nc").n_obs == fit.n_obs
    True
    """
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
            stored_table(groups["earlier"]["levels"], frequency) if "earlier" in groups else pd.DataFrame(),
            {name: Measure(**measure) for name, measure in settings.get("measures", {}).items()},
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
        estimator = estimator_of(of_kind(MODELS, settings["model"], str(path)))
        return as_fit(estimator.posterior(sample, estimates, settings["seed"]))
    except KeyError as error:
        raise BrmacroError(f"{path} lacks {error}, so it is not a whole VAR fit. Fit the model again.") from None


def _in_turns(posterior: xr.Dataset) -> xr.Dataset:
    chains, draws = posterior.sizes["chain"], posterior.sizes["draw"]
    arrays = {
        name: (values.dims[1:], values.to_numpy().swapaxes(0, 1).reshape(chains * draws, *values.shape[2:]))
        for name, values in posterior.items()
    }
    return xr.Dataset(arrays, posterior.coords, {"chains": chains})
