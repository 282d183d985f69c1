"""How a fit's coefficients and volatilities move over the sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ...estimation.batches import batches
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.results.paths import Paths
from ...estimation.results.result import with_units
from .posterior import Posterior
from .sample import Sample

MOST_DATES = 120
MOST_DRAWS = 300


def date_grid(sample: Sample, most: int = MOST_DATES) -> list[pd.Period]:
    """Dates that are evenly spread over the sample, with both its ends."""
    span = sample.span
    return list(span[np.unique(np.linspace(0, len(span) - 1, most).round()).astype(int)])


def coefficient_paths(
    posterior: Posterior, dates: Sequence[pd.Period], forms: Sequence[ReducedForm], summed: bool
) -> Paths:
    names = posterior.variables
    if summed:
        return _paths(
            np.stack([form.lag_matrices.sum(axis=1) for form in forms], 1), dates, equation=names, regressor=names
        )
    lags = np.stack([form.lag_matrices for form in forms], axis=1)
    terms = np.stack([form.term_coefficients for form in forms], axis=1)
    regressors = [f"{name}(-{lag + 1})" for lag in range(posterior.model.lags) for name in names]
    values = np.concatenate([*np.moveaxis(lags, 2, 0), terms], axis=-1)
    return _paths(values, dates, equation=names, regressor=[*regressors, *posterior.draws["term"].to_numpy().tolist()])


def volatility_paths(posterior: Posterior, dates: Sequence[pd.Period], forms: Sequence[ReducedForm]) -> Paths:
    variances = np.stack([np.einsum("dii->di", own) for own in posterior.covariances(dates, forms)], axis=1)
    return with_units(_paths(np.sqrt(variances), dates, variable=posterior.variables), posterior.sample.units)


def volatility_summary(posterior: Posterior) -> xr.Dataset:
    """On a grid fine enough to show a crisis of a month. A few dates at a time bound the memory."""
    grid = date_grid(posterior.sample, 4 * MOST_DATES)
    parts = [grid[part] for part in batches(len(grid), 40)]
    return xr.concat(
        [volatility_paths(posterior, own, posterior.forms(own, MOST_DRAWS)).summary for own in parts], "date"
    )


def _paths(values: np.ndarray, dates: Sequence[pd.Period], **axes: list[str]) -> Paths:
    coordinates = {"date": list(map(str, dates)), **axes}
    return Paths(xr.DataArray(values, coordinates, ["draw", *coordinates]), None, dates[0].freqstr)
