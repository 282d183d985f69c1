"""One-step predictions of a VAR that is written as independent equations, each given the earlier variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ..estimation.kalman import System, filter_means
from ..estimation.variance import UnknownVariance, log_predictive_density
from .design import Design


class EquationSteps(NamedTuple):
    errors: np.ndarray  # (T,), given the current values of the earlier variables
    links: np.ndarray  # (T, earlier): the coefficients of those variables, as known the date before
    log_density: np.ndarray  # (T,)


def predict_equation(
    y: np.ndarray, systems: Iterable[System], log_weights: np.ndarray, variance: UnknownVariance, earlier: int
) -> EquationSteps:
    """Average over `systems`, a weighted sample of the hyperparameters' prior.

    Each date reweighs them by the dates before it alone, so no prediction is tuned on what it is scored on.
    """
    errors, variances = np.empty((2, len(log_weights), len(y)))
    links = np.zeros((len(log_weights), len(y), earlier))
    for i, system in enumerate(systems):
        location, variances[i], means = filter_means(y, system)
        errors[i], links[i, 1:] = y - location, means[:-1, means.shape[1] - earlier :]
    densities = log_predictive_density(errors, variances, variance.guess, variance.degrees_of_freedom)
    so_far = log_weights[:, None] + np.cumsum(densities, axis=1) - densities
    so_far -= logsumexp(so_far, axis=0)
    weights = np.exp(so_far)
    return EquationSteps(
        (weights * errors).sum(axis=0),
        np.einsum("nt,ntj->tj", weights, links),
        logsumexp(so_far + densities, axis=0),
    )


def join_equations(design: Design, equations: list[EquationSteps]) -> xr.Dataset:
    """The `error` of each variable's prediction from the past alone, and the joint `log_score`."""
    spreads = np.sqrt((design.changes**2).mean(axis=0))
    errors = np.empty_like(design.changes)
    for i, equation in enumerate(equations):
        errors[:, i] = equation.errors + (equation.links * errors[:, :i] / spreads[:i]).sum(axis=1)
    log_score = np.sum([equation.log_density for equation in equations], axis=0)
    return xr.Dataset(
        {"error": (("date", "variable"), errors), "log_score": ("date", log_score)},
        {"variable": design.variables},
    )
