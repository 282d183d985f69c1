"""Forecasts of a fitted VAR."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..data.errors import BrmacroError
from ..data.panel import as_panel
from ..data.periods import date_ranges
from ..estimation.evaluation import Predictive
from ..estimation.limits import require_finite_paths, require_horizon
from ..estimation.randomness import stream
from ..estimation.reduced_form import ReducedForm
from ..estimation.results import Forecast
from .terms import term_values

if TYPE_CHECKING:
    from .fit import Fit


def forecast(fit: Fit, horizon: int, exogenous: pd.DataFrame | None) -> Forecast:
    form, point = fit._form(fit._sample.end), fit._point_form(fit._sample.end)
    draws, n = len(form.covariance), len(fit.variables)
    require_horizon(horizon, draws, n, least=1)
    terms = future_terms(fit, horizon, exogenous)
    if missing := missing_values(terms):
        raise BrmacroError(
            f"The forecast needs future values of exogenous series ({missing}). "
            "Add them to the data, or pass them as `exogenous`."
        )

    history = fit._sample.levels.to_numpy()[-fit.model.lags :]
    paths = _paths(form, history, terms.to_numpy(), stream(fit.seed, "forecast"))
    axes = [("date", terms.index.astype(str).tolist()), ("variable", fit.variables)]
    return Forecast(
        xr.DataArray(paths, dict(axes), ["draw", "date", "variable"]),
        None if point is None else xr.DataArray(point.simulate(history, terms.to_numpy())[0], axes),
        fit._sample.levels,
    )


def predictive(fit: Fit, horizon: int) -> Predictive:
    """The same forecast, in the form that scores need."""
    end, history = fit._sample.end, fit._sample.levels.to_numpy()[-fit.model.lags :]
    terms = future_terms(fit, horizon).to_numpy()
    return predict(fit._form(end), fit._point_form(end), history, terms, stream(fit.seed, "forecast"))


def predict(
    form: ReducedForm, point: ReducedForm | None, history: np.ndarray, terms: np.ndarray, rng: np.random.Generator
) -> Predictive:
    paths = _paths(form, history, terms, rng)
    estimate = np.median(paths, axis=0) if point is None else point.simulate(history, terms)[0]
    return Predictive(form.simulate(history, terms), form.error_covariances(len(terms)), paths, estimate)


def _paths(form: ReducedForm, history: np.ndarray, terms: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    # Steps come first, so that a longer forecast extends a shorter one.
    noise = rng.standard_normal((len(terms), *form.covariance.shape[:2])).swapaxes(0, 1)
    paths = form.simulate(history, terms, noise)
    require_finite_paths(paths)
    return paths


def future_terms(fit: Fit, horizon: int, exogenous: pd.DataFrame | None = None) -> pd.DataFrame:
    """NaN where an exogenous series is not known."""
    dates = pd.period_range(fit._sample.end + 1, periods=horizon)
    terms = term_values(fit.model, fit._sample, dates)
    if exogenous is not None:
        given = as_panel(exogenous)
        for name in given:
            if name not in fit.model.exogenous:
                raise BrmacroError(f"'{name}' is not among the model's exogenous series, {list(fit.model.exogenous)}.")
            terms["exogenous", name] = given[name].reindex(dates).fillna(terms["exogenous", name])
    return terms


def missing_values(terms: pd.DataFrame) -> str:
    """The series and dates that `terms` lack, or nothing."""
    lacking = np.flatnonzero(terms.isna().any())
    return "; ".join(f"'{terms.columns[j][1]}': {date_ranges(terms.index[terms.iloc[:, j].isna()])}" for j in lacking)
