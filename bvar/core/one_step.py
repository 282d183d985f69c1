"""One-step predictions of a VAR that is written as independent equations, each given the earlier variables.

Whatever is not known in advance is a weighted sample of its prior. Each date reweighs that sample by the dates
before it alone, so no prediction is tuned on what it is scored on.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ...estimation.statespace.kalman_filter import System, filter_means
from ...estimation.statespace.unknown_variance import UnknownVariance, log_predictive_density
from .design import Design


class EquationSteps(NamedTuple):
    """An equation's one-step predictions, under each of C choices of the break dates."""

    errors: np.ndarray  # (C, T), given the current values of the earlier variables
    links: np.ndarray  # (C, T, earlier): the coefficients of those variables, as known the date before
    log_density: np.ndarray  # (C, T)
    log_mass: np.ndarray  # (C,): the sample's estimate of the prior's mass, which is one


def predict_equation(
    y: np.ndarray,
    systems: Iterable[System],
    log_weights: np.ndarray,
    log_weights_by_date: np.ndarray,
    variance: UnknownVariance,
    earlier: int,
) -> EquationSteps:
    """Average C runs of M `systems`, with `log_weights` (C, M) at first, and others (C M, T) as each date arrives.

    Dates at which `y` is NaN are left out of the result.
    """
    errors, variances = np.empty((2, log_weights.size, len(y)))
    links = np.zeros((log_weights.size, len(y), earlier))
    for i, system in enumerate(systems):
        location, variances[i], means = filter_means(y, system)
        errors[i], links[i, 1:] = y - location, means[:-1, means.shape[1] - earlier :]
    densities = log_predictive_density(errors, variances, variance.guess, variance.degrees_of_freedom)
    seen = ~np.isnan(y)
    return average_steps(errors[:, seen], links[:, seen], (densities + log_weights_by_date)[:, seen], log_weights)


def average_steps(
    errors: np.ndarray, links: np.ndarray, densities: np.ndarray, log_weights: np.ndarray
) -> EquationSteps:
    """Average the C M filters' `errors`, `links` and log `densities`, each date by the weights that the past gives."""
    shape, earlier = (*log_weights.shape, errors.shape[1]), links.shape[-1]
    weights, log_density = reweigh(log_weights, densities.reshape(shape))
    return EquationSteps(
        (weights * errors.reshape(shape)).sum(axis=1),
        np.einsum("cmt,cmtj->ctj", weights, links.reshape(*shape, earlier)),
        log_density,
        logsumexp(log_weights, axis=1, b=1 / shape[1]),
    )


def join_equations(design: Design, equations: Sequence[EquationSteps], log_weights: np.ndarray) -> xr.Dataset:
    """The `error` of each variable's prediction from the past alone, and the joint `log_score`."""
    spreads = np.sqrt((design.changes**2).mean(axis=0))
    errors = np.empty((len(log_weights), *design.changes.shape))
    for i, equation in enumerate(equations):
        errors[..., i] = equation.errors + (equation.links * errors[..., :i] / spreads[:i]).sum(axis=-1)
    log_scores = np.sum([equation.log_density for equation in equations], axis=0)
    if len(log_weights) == 1:
        return one_step_table(design, errors[0], log_scores[0])
    weights, log_score = reweigh(log_weights + sum(equation.log_mass for equation in equations), log_scores)
    return one_step_table(design, np.einsum("ct,ctn->tn", weights, errors), log_score)


def one_step_table(design: Design, errors: np.ndarray, log_score: np.ndarray) -> xr.Dataset:
    return xr.Dataset(
        {"error": (("date", "variable"), errors), "log_score": ("date", log_score)},
        {"variable": design.variables},
    )


def reweigh(log_weights: np.ndarray, log_densities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Update a mixture's weights date by date.

    For (..., N) and (..., N, T): the weights before each date, and the mixture's log density at it.
    """
    so_far = log_weights[..., None] + np.cumsum(log_densities, axis=-1) - log_densities
    weights = np.exp(so_far - so_far.max(axis=-2, keepdims=True))
    log_total = np.log(weights.sum(axis=-2, keepdims=True)) + so_far.max(axis=-2, keepdims=True)
    return weights / weights.sum(axis=-2, keepdims=True), logsumexp(so_far - log_total + log_densities, axis=-2)
