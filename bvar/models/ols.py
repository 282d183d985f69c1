"""The plain VAR, by least squares."""

from __future__ import annotations

from typing import Literal

import numpy as np
import xarray as xr

from ...estimation.statespace.kalman_filter import build_system, filter_means
from ...estimation.statespace.unknown_variance import inverse_wishart_roots, log_predictive_density
from ..core.design import Design, build_design
from ..core.estimates import Estimates, Job
from ..core.estimator import Estimator, estimator_of
from ..core.one_step import EquationSteps, join_equations
from ..core.sample import Sample
from ..model import Model

_FLAT = 1e12
_FEWEST_ERRORS = 3  # before a prediction has a variance


class OLSVAR(Model):
    """The unrestricted VAR with constant parameters, by least squares.

        y[t] = A[1] y[t-1] + ... + A[p] y[t-p] + C d[t] + u[t],    u[t] ~ N(0, Σ)

    d holds the deterministic and exogenous terms. The estimate of Σ divides by observations less regressors. Bands come
    from the posterior under the flat prior |Σ|^-(n+1)/2. That prior is improper, so the model has no marginal
    likelihood.

    Parameters
    ----------
    lags : int, default 2
        The number of lags of the VAR in levels.
    seasonal : bool, default False
        Whether to add seasonal dummies, for monthly or quarterly data.
    exogenous : sequence of str, optional
        Columns of the data that enter every equation and are not explained.
    trend : {"n", "c", "ct"}, default "c"
        No deterministic term, a constant, or a constant and a linear trend.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, chapter 3.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.residuals().std().round(2).to_dict()
    {'inflation': 0.3, 'selic': 0.22}
    """

    kind: Literal["ols"] = "ols"


@estimator_of.register(OLSVAR)
class OLSEstimator(Estimator[OLSVAR]):
    def check(self, sample: Sample, draws: int) -> float:
        size = super().check(sample, draws)
        build_design(self.model, sample)
        return size

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        design = build_design(self.model, sample)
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
            one_step=None if job.is_quick else recursive_least_squares(design),
        )


def recursive_least_squares(design: Design) -> xr.Dataset:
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
