"""Bayes factors for a break, from the marginal likelihoods of models with and without one."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

SHORTEST_REGIME = 6


def break_evidence(evidence: pd.DataFrame, changes: np.ndarray) -> pd.DataFrame:
    """From each model's `log_evidence` and `log_evidence_se`, and whether its coefficients and its variances change."""
    rows = {}
    for feature, has in features(changes).items():
        sides = [evidence[has], evidence[~has]]
        errors = [softmax(side["log_evidence"]) * side["log_evidence_se"].to_numpy() for side in sides]
        rows[feature] = log_bayes_factor(evidence["log_evidence"], has), np.linalg.norm(np.concatenate(errors))
    return pd.DataFrame(list(rows.values()), list(rows), ["log_bayes_factor", "log_bayes_factor_se"])


def features(changes: np.ndarray) -> dict[str, np.ndarray]:
    """Which of the models have each kind of change, for the kinds on which they differ."""
    coefficients, variances = changes.T
    kinds = {"any": coefficients | variances, "coefficients": coefficients, "variances": variances}
    # Unless all four combinations are there, a factor for one kind would be credited with the other's effect.
    if len({tuple(row) for row in changes}) < 4:
        kinds = {"any": kinds["any"]}
    return {name: has for name, has in kinds.items() if has.any() and not has.all()}


def log_bayes_factor(log_evidence: pd.Series, has: np.ndarray) -> float:
    return float(logsumexp(log_evidence[has], b=1 / has.sum()) - logsumexp(log_evidence[~has], b=1 / (~has).sum()))
