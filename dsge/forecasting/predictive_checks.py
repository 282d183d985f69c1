"""Whether the fitted model makes data like ours: their moments, against those of its own samples."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..inference.observed import Observed
from ..inference.smoothing import simulate_observables

SAMPLES = 400


def predictive_moments(observed: Observed, parameters: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Each sample has the data's dates and gaps. Dates with larger shocks are left out, or they would decide it."""
    chosen = parameters[np.linspace(0, len(parameters) - 1, SAMPLES).astype(int)]
    table = observed.table
    samples = np.concatenate([table.to_numpy()[None], simulate_observables(observed, chosen, rng)])
    samples[:, table.isna().to_numpy()] = np.nan
    samples[:, [own.has_larger_shocks for own in observed.regime_of_dates]] = np.nan
    slopes = observed.reading.system.trends[observed.places]
    is_trending = table.columns.isin(observed.trending) | (slopes != 0)
    samples[..., is_trending] = np.diff(samples[..., is_trending], axis=1, prepend=np.nan)
    with np.errstate(all="ignore"):
        moments = {
            "sd": np.sqrt(_mean(_centred(samples) ** 2)),
            "autocorrelation": _correlation(samples[:, 1:], samples[:, :-1]),
            "correlation": _correlation(samples, samples[..., :1]),
        }
    data, *drawn = np.stack(list(moments.values()), axis=-1).reshape(len(samples), -1)
    columns = dict(zip(["estimate", "q05", "q95"], np.quantile(drawn, [0.5, 0.05, 0.95], axis=0)))
    index = pd.MultiIndex.from_product([list(table), list(moments)], names=["variable", "moment"])
    found = pd.DataFrame({"data": data, **columns, "share_below": (drawn < data).mean(axis=0)}, index)
    return found.drop((table.columns[0], "correlation")).dropna()


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)


def _centred(values: np.ndarray) -> np.ndarray:
    return values - _mean(values)[:, None]


def _correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    one, other = _centred(one + 0 * other), _centred(other + 0 * one)
    return _mean(one * other) / np.sqrt(_mean(one**2) * _mean(other**2))
