"""The regressors of a Doan-Litterman-Sims prior: lagged levels, in units of each variable's shocks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.design import Design, Regressor


def levels_design(in_changes: Design, own_lag: np.ndarray, scales: np.ndarray) -> Design:
    """What is explained is each variable less `own_lag` times its first lag, so the prior's mean is zero.

    The trend keeps its units: its coefficient is the slope of the local level.
    """
    n, lags, raw = len(in_changes.variables), in_changes.lags, in_changes.raw
    pick, first_term = np.eye(raw.shape[1]), n * (lags + 1)
    has_constant = in_changes.regressors[0].group == "constant"

    def centred(weights: np.ndarray) -> np.ndarray:
        return weights - np.outer(pick[first_term], (raw @ weights).mean(axis=0)) if has_constant else weights

    terms = [regressor for regressor in in_changes.regressors if regressor.group not in ("levels", "lags", "current")]
    of_terms = in_changes.weights[:, : len(terms)].copy()
    if len(terms) > 1 and terms[1].group == "trend":
        of_terms[:, 1] = pick[first_term + 1]
    lagged = [Regressor("lags", name, lag) for lag in range(1, lags + 1) for name in in_changes.variables]
    explained = centred(pick[:, :n] - own_lag * pick[:, n : 2 * n])
    weights = [
        of_terms,
        centred(pick[:, n:first_term]) / np.tile(scales, lags),
        explained / np.sqrt(((raw @ explained) ** 2).mean(axis=0)),
    ]
    regressors = [*terms, *lagged, *in_changes.regressors[-n:]]
    return replace(in_changes, regressors=regressors, weights=np.hstack(weights), change_weights=explained)
