"""The VAR whose coefficients follow random walks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from ....errors import Notice
from ....estimation.dynamics.reduced_form import ReducedForm
from ....estimation.runtime.parallel import parallel_map
from ....estimation.runtime.settings import Real
from ....translation import translated
from ...core.design import Design, build_design
from ...core.estimates import Estimates, Job, imprecision_notices
from ...core.estimator import DriftEvidence, TimeVaryingEstimator, estimator_of, fit_each
from ...core.one_step import join_equations
from ...core.own_lag import OwnLag, by_variable, own_lags
from ...core.posterior import Posterior, each_form
from ...core.sample import Sample
from ...core.specification import Structure
from ...model import Model
from ..intervention.prior import variance_prior
from .equation import DriftEquation, EquationPosterior, levels_design
from .prior import HYPERPARAMETERS, DriftPrior

Share = Annotated[Real, Field(ge=0, le=100)]
_ABSORBING = 0.15  # of a forecast error


class DriftingVAR(Model):
    """The Bayesian VAR with time-varying coefficients and a local trend.

        y_i[t] = μ[t] + Σ_k C_k[t]'y[t-k] + a'y_{<i}[t] + N(0, σ)

    C and μ follow random walks, from a Doan-Litterman-Sims prior. With `trend="ct"`, μ also has a slope that drifts. A
    number fixes a hyperparameter, and one left out is integrated over, for each equation.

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
    own_lag : float, list or dict, default 1
        The prior mean of each variable's own first lag: 1 for levels, less for rates. Variables that a dict leaves out
        have 1.
    tightness : float, optional
        The prior standard deviation of the own first lag.
    cross_weight : float, optional
        That of the other variables' lags, relative to it.
    decay : float, optional
        At lag k, prior standard deviations are divided by k to this power.
    drift : float, optional
        The variance of a period's change in C, as a share of its prior variance.
    level_drift, slope_drift : float, optional
        The variances of a period's change in μ and in its slope, as shares of σ.
    coefficients : {"smoothed", "filtered"}, default "smoothed"
        Whether results at a date use the whole sample, or only the data up to it.
    responses : {"fixed", "revised"}, default "fixed"
        Whether impulse responses hold μ and C fixed, or include the revision that a forecast error causes in them.
        Where they drift fast, a shock's persistence lies in that revision, and fixed responses fade too soon.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Lima and Sedlacek (1990).

    Doan, Litterman and Sims (1984), "Forecasting and conditional projection using realistic prior distributions",
    Econometric Reviews 3.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.DriftingVAR(own_lag={"inflation": 0.5}).fit(data, draws=100)
    >>> fit.identify(dates=["2015-12", "2024-12"]).responses(12)
    <ImpulseResponses draw: 100, date: 2, shock: 2, response: 2, horizon: 13>
    """

    kind: Literal["drifting"] = "drifting"
    own_lag: OwnLag = 1.0
    tightness: Annotated[Real, Field(ge=1e-6, le=100)] | None = None
    cross_weight: Share | None = None
    decay: Annotated[Real, Field(ge=0, le=10)] | None = None
    drift: Share | None = None
    level_drift: Share | None = None
    slope_drift: Share | None = None
    coefficients: Literal["smoothed", "filtered"] = "smoothed"
    responses: Literal["fixed", "revised"] = "fixed"


@estimator_of.register(DriftingVAR)
class DriftingEstimator(TimeVaryingEstimator[DriftingVAR]):
    @property
    def structure(self) -> Structure:
        return Structure(drifts=True)

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        is_filtered = self.model.coefficients == "filtered"
        return DriftingPosterior(self.model, self.structure, sample, estimates, seed, is_filtered)

    def check(self, sample: Sample, draws: int) -> float:
        build_design(self.model, sample)
        own_lags(self.model.own_lag, sample.variables)
        return 3 * super().check(sample, draws)

    def by_name(self, variables: list[str]) -> DriftingVAR:
        return self.model.model_copy(update={"own_lag": by_variable(self.model.own_lag, variables, "own_lag")})

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        design, equations = self._equations(sample)
        fitted = parallel_map(
            partial(DriftEquation.fit, job=replace(job, workers=1)), equations, job.workers, job.label
        )
        last = [equation.last_states[:, None] for equation in fitted]
        variances = np.column_stack([equation.variances for equation in fitted])
        posterior = _to_levels(design, equations, last, variances, np.array([equations[0].prior.length])).assign(
            hyperparameters=(("draw", "variable", "hyperparameter"), np.stack([e.hyperparameters for e in fitted], 1)),
            equation_variance=(("draw", "variable"), variances),
            last_states=(("draw", "variable", "state"), _padded(design, last)[:, 0]),
        )
        evidence = xr.Dataset(
            {key: ("equation", [getattr(e, key) for e in fitted]) for key in ("log_evidence", "log_evidence_se")},
            {"equation": design.variables},
        )
        steps = [equation.steps for equation in fitted if equation.steps is not None]
        return Estimates(
            posterior=posterior.assign_coords(hyperparameter=list(HYPERPARAMETERS)),
            one_step=join_equations(design, steps, np.zeros(1)) if steps else None,
            evidence=evidence,
            findings=_residuals(design, fitted, posterior),
            notices=(*imprecision_notices(evidence), *self._absorption(equations, fitted)),
        )

    def drift_evidence(self, posterior: Posterior, job: Job) -> DriftEvidence:
        of_the_level = {"level_drift": 0.0, "slope_drift": 0.0}
        held = {"any": of_the_level | {"drift": 0.0}, "coefficients": {"drift": 0.0}, "level": of_the_level}
        tasks = [
            (self.model.model_copy(update=own), posterior.sample, replace(job, workers=1)) for own in held.values()
        ]
        fits = [posterior, *fit_each(tasks, job.workers, job.label)]
        ours, *others = (own.estimates.evidence["log_evidence"].to_series() for own in fits)  # type: ignore[index]
        by_equation = pd.DataFrame({name: ours - own for name, own in zip(held, others)})
        return DriftEvidence(by_equation.sum(), by_equation)

    def _absorption(self, equations: Sequence[DriftEquation], fitted: Sequence[EquationPosterior]) -> Iterator[Notice]:
        shares = {
            own.prior.variable: np.median(own.gains(found.hyperparameters, np.arange(len(own.y))))
            for own, found in zip(equations, fitted)
        }
        if large := [f"'{name}' ({share:.0%})" for name, share in shares.items() if share > _ABSORBING]:
            yield translated(f"estimate.absorbed_{self.model.responses}", names=large)

    def _equations(self, sample: Sample) -> tuple[Design, list[DriftEquation]]:
        in_changes = build_design(self.model, sample)
        variances = [variance_prior(in_changes, i) for i in range(len(sample.variables))]
        design = levels_design(
            in_changes,
            own_lags(self.model.own_lag, sample.variables),
            np.sqrt([variance.guess for variance in variances]),
        )
        rows, length = sample.steps(sample.dates), len(sample.span)
        fixed = {name: value for name in HYPERPARAMETERS if (value := getattr(self.model, name, None)) is not None}
        return design, [
            DriftEquation.start(
                design, i, rows, DriftPrior(name, design.regressors[: design.common + i], length, fixed), variance
            )
            for i, (name, variance) in enumerate(zip(sample.variables, variances))
        ]


@dataclass(frozen=True, eq=False)
class DriftingPosterior(Posterior):
    """The posterior of the drifting VAR.

    Paths are not kept. Each request draws them again from the saved hyperparameters and the same seed.
    """

    model: DriftingVAR
    is_filtered: bool

    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        design, equations = self._equations
        posterior = self.draws.isel(draw=slice(draws))
        if list(dates) == [self.sample.end]:
            return each_form(posterior)
        rows = self.sample.steps(dates)
        hyperparameters, variances = (posterior[key].to_numpy() for key in ("hyperparameters", "equation_variance"))
        states = (
            equation.draw_states(hyperparameters[:, i], variances[:, i], rows, self.is_filtered, self.seed)
            for i, equation in enumerate(equations)
        )
        return each_form(_to_levels(design, equations, states, variances, rows + 1))

    def forms_to_identify(self, dates: Sequence[pd.Period], draws: int | None) -> list[ReducedForm]:
        """With revised responses, the residuals are whole forecast errors, and part of each stays in the intercept."""
        forms, hyperparameters = self.forms(dates, draws), self.draws["hyperparameters"].to_numpy()[:draws]
        if self.model.responses == "fixed":
            return forms
        rows, equations = self.sample.steps(dates), self._equations[1]
        gains = np.stack([own.gains(hyperparameters[:, i], rows) for i, own in enumerate(equations)], axis=-1)
        revised = []
        for form, gain in zip(forms, gains.swapaxes(0, 1)[:, :, None]):
            root = np.linalg.cholesky(form.covariance)
            revised.append(
                replace(form, covariance=root / (1 - gain) @ root.mT, carry=root * gain @ np.linalg.inv(root))
            )
        return revised

    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        (design, equations), posterior = self._equations, self.draws
        hyperparameters, variances, last = (
            posterior[key].to_numpy() for key in ("hyperparameters", "equation_variance", "last_states")
        )
        states = (
            equation.walk(last[:, i, : design.common + i], hyperparameters[:, i], variances[:, i], steps, stream)
            for i, (equation, stream) in enumerate(zip(equations, rng.spawn(len(equations))))
        )
        return each_form(
            _to_levels(design, equations, states, variances, equations[0].prior.length + 1 + np.arange(steps))
        )

    @cached_property
    def _equations(self) -> tuple[Design, list[DriftEquation]]:
        return DriftingEstimator(self.model)._equations(self.sample)


def _padded(design: Design, states: Iterable[np.ndarray]) -> np.ndarray:
    """(draws, dates, n, regressors), from each equation's (draws, dates, k)."""
    padded = np.empty(0)
    for i, own in enumerate(states):  # each is let go before the next is drawn
        padded = padded if i else np.zeros((*own.shape[:2], len(design.variables), len(design.regressors)))
        padded[:, :, i, : own.shape[-1]] = own
    return padded


def _to_levels(
    design: Design,
    equations: Sequence[DriftEquation],
    states: Iterable[np.ndarray],
    variances: np.ndarray,
    trends: np.ndarray,
) -> xr.Dataset:
    """The reduced form from the states.

    `trends` are the trend's values at the states' dates. A level and a slope are a constant and a trend.
    """
    coefficients = _padded(design, states)
    if equations[0].prior.has_slope:
        coefficients[..., 0] -= coefficients[..., 1] * trends[:, None]
    return design.to_levels(coefficients, variances[:, None, None] * np.eye(len(equations)))


def _residuals(design: Design, fitted: Sequence[EquationPosterior], posterior: xr.Dataset) -> xr.Dataset:
    root = np.linalg.cholesky(posterior["covariance"].mean(["draw", "regime"]).to_numpy())
    residuals = np.column_stack([equation.residuals for equation in fitted]) @ (root / np.diag(root)).T
    deviations = np.broadcast_to(np.linalg.norm(root, axis=1), residuals.shape)
    return xr.Dataset(
        {"residual": (("row", "variable"), residuals), "residual_deviation": (("row", "variable"), deviations)}
    )
