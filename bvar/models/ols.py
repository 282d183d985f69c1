"""The plain VAR, by least squares."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from ...estimation.statespace.kalman_filter import build_system, filter_means
from ...estimation.statespace.unknown_variance import inverse_wishart_roots, log_predictive_density
from ..core.design import Design, build_design
from ..core.estimates import Estimates
from ..core.job import Job
from ..core.one_step import EquationSteps, join_equations
from ..core.sample import Sample
from ..model import Model

_FLAT = 1e12
_FEWEST_ERRORS = 3  # before a prediction has a variance


class OLSVAR(Model):
    """An unrestricted VAR with constant parameters. Its covariance divides by observations less regressors.

    Estimates are the least-squares ones. Bands come from the posterior under the flat prior |Σ|^-(n+1)/2,
    which is improper, so the model has no evidence.
    """

    kind: Literal["ols"] = "ols"

    def _check(self, sample: Sample, draws: int) -> float:
        size = super()._check(sample, draws)
        build_design(self, sample)
        return size

    def _estimate(self, sample: Sample, job: Job) -> Estimates:
        design = build_design(self, sample)
        k, n = design.common, len(design.variables)
        dof = len(sample.dates) - k
        factor = np.linalg.qr(np.hstack([design.columns(k), design.changes])).R
        spread, residual_root = np.linalg.inv(factor[:k, :k]), factor[k:, k:]
        estimate = spread @ factor[:k, k:]

        rng = job.stream("ols")
        roots = inverse_wishart_roots(residual_root, dof, job.draws, rng)
        coefficients = estimate + spread @ rng.standard_normal((job.draws, k, n)) @ roots

        return Estimates(
            posterior=design.separate_to_levels(coefficients.mT[:, None], roots[:, None]),
            point=design.separate_to_levels(estimate.T[None, None], residual_root[None, None] / np.sqrt(dof)),
            one_step=None if job.is_quick else _recursive_least_squares(design),
        )


def _recursive_least_squares(design: Design) -> xr.Dataset:
    """Each date predicted by the regression on those before it, once they determine it."""
    T = len(design.raw)
    equations = []
    for i, y in enumerate(design.changes.T):
        k = design.common + i
        system = build_system(design.columns(k), np.ones(T), np.zeros(k), np.eye(k) * np.sqrt(_FLAT), {})
        location, variance, means = filter_means(y.copy(), system)
        errors = np.where(variance < np.sqrt(_FLAT), y - location, np.nan)
        density = log_predictive_density(errors, variance, float(np.mean(y**2)), 1e-12)
        density[np.cumsum(~np.isnan(errors)) <= _FEWEST_ERRORS] = np.nan
        equations.append(
            EquationSteps(errors[None], np.roll(means[:, k - i :], 1, axis=0)[None], density[None], np.zeros(1))
        )
    return join_equations(design, equations, np.zeros(1))
