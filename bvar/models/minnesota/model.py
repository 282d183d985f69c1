"""The VAR with a conjugate Minnesota prior."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BeforeValidator, Field

from ....errors import BrmacroError, Notice, quoted
from ....estimation.results.result import Result
from ....estimation.runtime.progress import start_bar
from ....estimation.runtime.settings import Real, Texts, is_number
from ....estimation.sampling.importance_sampling import integrate
from ....estimation.sampling.proposal import Proposal
from ....translation import translated
from ...core.design import build_design
from ...core.estimates import Estimates, Job, imprecision_notices
from ...core.estimator import Estimator, estimator_of
from ...core.one_step import one_step_table
from ...core.own_lag import OwnLag, by_variable, own_lags
from ...core.posterior import Posterior
from ...core.sample import Sample
from ...core.specification import Structure
from ...fit import Fit
from ...model import Model
from ...noise.effort import Effort, sample_until_precise
from ...noise.posterior import PARAMETERS, posterior_class, typical_size
from ...noise.process import Noise, noise_parameters
from .missing_data import MOST_GAPS, Drawn, Gaps, draw_with_gaps
from .prior import MinnesotaPrior, autoregression_variance, minnesota_design
from .regression import Regression
from .robust_one_step import predict_rows_robustly
from .robust_sampler import RobustSampler

_WANDERING = 3  # the spread, in residual deviations, of a series that is far from stationary


def _scales(value: Any) -> Any:
    if isinstance(value, np.ndarray) or hasattr(value, "to_dict"):
        value = value.tolist() if isinstance(value, np.ndarray) else value.to_dict()
    numbers = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else [0]
    if not all(is_number(number) and 1e-200 < number < 1e200 for number in numbers):
        raise BrmacroError("Give positive variances: a list in the order of the variables, or a table by variable.")
    return value


def _dummy(value: Any) -> Any:
    if not (isinstance(value, bool) or (is_number(value) and 1e-8 <= value <= 1e8)):
        raise BrmacroError("Give a positive number to fix it, false to turn it off, or leave it out to integrate it.")
    return value if isinstance(value, bool) else float(value)


Scales = Annotated[dict[str, float] | tuple[float, ...], BeforeValidator(_scales)]
Dummy = Annotated[bool | float, BeforeValidator(_dummy)]
Variance = Annotated[Real, Field(ge=1e-12, le=1e16)]


class MinnesotaVAR(Model):
    """The Bayesian VAR with constant parameters and a conjugate Minnesota prior.

        y[t] = A[1] y[t-1] + ... + A[p] y[t-p] + C d[t] + u[t],    u[t] ~ N(0, Σ)
        Var(A[k][i, j] | Σ) = λ² Σ[i, i] / (k^α ψ[j]),             Σ ~ IW(diag(ψ), n + 2)

    A number fixes a hyperparameter, and one left out is integrated over. Values missing inside the data are drawn.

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
    tightness : float, optional
        λ, the overall tightness.
    decay : float, optional
        α, the rate at which the prior tightens with the lag.
    scales : list or dict, optional
        ψ, the prior means of the residual variances. Those left out come from each variable's autoregression.
    constant_variance : float, optional
        The constant's prior variance, over its equation's residual variance.
    exogenous_variance : float, optional
        The same for the trend, the seasonals and the exogenous series, each standardised.
    sum_of_coefficients : float or False, optional
        The looseness of the prior that each variable's own lags add up to `own_lag`, and the others' to zero. False
        turns it off.
    single_unit_root : float or False, optional
        The looseness of the prior that all variables, if at their first levels, stay there. False turns it off.
    own_lag : float, list or dict, default 1
        The prior mean of each variable's own first lag: 1 for levels, less for rates. Variables that a dict leaves out
        have 1.
    foreign : sequence of str, optional
        Block-exogenous variables, which never respond to the others.
    noise : {"normal", "student", "robust"}, default "normal"
        The shocks' distribution, as in `InterventionVAR`, but with one Student-t scale and one volatility for all
        equations. Missing values are then not drawn, and their rows are left out.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Giannone, Lenza and Primiceri (2015), "Prior selection for vector autoregressions", Review of Economics and
    Statistics 97.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.MinnesotaVAR(lags=6, own_lag={"inflation": 0.5}).fit(data, draws=200)
    >>> fit.posterior["lag_matrices"].dims
    ('draw', 'regime', 'lag', 'variable', 'other_variable')
    """

    kind: Literal["minnesota"] = "minnesota"
    tightness: Annotated[Real, Field(ge=1e-8, le=1e8)] | None = None
    decay: Annotated[Real, Field(ge=0, le=10)] | None = None
    scales: Scales | None = None
    constant_variance: Variance | None = None
    exogenous_variance: Variance | None = None
    sum_of_coefficients: Dummy | None = None
    single_unit_root: Dummy | None = None
    own_lag: OwnLag = 1.0
    foreign: Texts = ()
    noise: Noise = "normal"


@estimator_of.register(MinnesotaVAR)
class MinnesotaEstimator(Estimator[MinnesotaVAR]):
    @property
    def structure(self) -> Structure:
        return Structure(foreign=self.model.foreign, draws_gaps=self.model.noise == "normal", noise=self.model.noise)

    def by_name(self, variables: list[str]) -> MinnesotaVAR:
        settings = {key: by_variable(getattr(self.model, key), variables, key) for key in ("scales", "own_lag")}
        return self.model.model_copy(update=settings)

    def looser(self) -> dict[str, MinnesotaVAR]:
        if self.model.sum_of_coefficients is not False:
            return {"sum_of_coefficients = false": self.model.model_copy(update={"sum_of_coefficients": False})}
        tightness = max(10 * (self.model.tightness or 0), 5.0)
        return {f"tightness = {tightness:g}": self.model.model_copy(update={"tightness": tightness})}

    def check(self, sample: Sample, draws: int) -> float:
        size = super().check(sample, draws)
        if (count := sample.gaps.sum()) > MOST_GAPS:
            raise BrmacroError(f"{count:,} values are missing; at most {MOST_GAPS} can be drawn. Shorten the sample.")
        self._prior(sample)
        return size

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        if self.model.noise != "normal":
            return _robust_estimates(self._prior(sample), sample, self.model.noise, job)
        advance, prior = start_bar(job.label, 2), self._prior(sample)
        regression = Regression(prior, prior.design.raw, Proposal.like_the_prior(len(prior.free)), job.workers)
        has_gaps = sample.gaps.any()
        drawn = (
            draw_with_gaps(regression, Gaps.of(sample, self.model.lags), job) if has_gaps else _draw(regression, job)
        )
        advance()
        posterior = _to_levels(prior, drawn.points, drawn.coefficients, drawn.variances)
        if has_gaps:
            rows, columns = np.nonzero(sample.gaps)
            posterior = posterior.assign(missing_values=(("draw", "gap"), drawn.missing)).assign_coords(
                gap_date=("gap", np.array(sample.levels.index[rows].astype(str), dtype=str)),
                gap_variable=("gap", np.array(sample.variables)[columns]),
            )
        one_step = None if job.is_quick else _one_step(drawn.regression, sample, job)
        advance()
        evidence = xr.Dataset({"log_evidence": drawn.log_evidence, "log_evidence_se": drawn.log_evidence_se})
        return Estimates(
            posterior,
            one_step,
            evidence=evidence,
            findings=xr.Dataset({"scale": ("variable", prior.scales)}),
            notices=(*imprecision_notices(evidence), *_base_notices(prior, sample)),
        )

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        return posterior_class(self.model.noise)(self.model, self.structure, sample, estimates, seed)

    def _prior(self, sample: Sample) -> MinnesotaPrior:
        variables, given = sample.variables, by_variable(self.model.scales, sample.variables, "scales")
        own_lag = own_lags(self.model.own_lag, variables)
        in_changes = build_design(self.model, sample.interpolated(), is_shrunk=True, foreign=self.model.foreign)
        design = minnesota_design(in_changes, own_lag)
        scales = [
            given.get(name) or autoregression_variance(design, i, sample.lagged(self.model.lags))
            for i, name in enumerate(variables)
        ]
        groups = {regressor.group for regressor in design.regressors}
        is_used = {
            "tightness": True,
            "decay": True,
            "constant_variance": "constant" in groups,
            "exogenous_variance": bool(groups - {"constant", "lags", "current"}),
            "sum_of_coefficients": self.model.sum_of_coefficients is not False,
            "single_unit_root": self.model.single_unit_root is not False,
        }
        values = {name: getattr(self.model, name) for name in is_used if is_used[name]}
        settings = {name: None if value is True else value for name, value in values.items()}
        first = sample.places(sample.dates[:1])[0]
        start = sample.levels.iloc[first - self.model.lags : first].mean().to_numpy()
        return MinnesotaPrior(design, np.array(scales), own_lag, start, settings)


def hyperparameter_summary(fit: Fit) -> pd.DataFrame:
    table = Result(fit.posterior["hyperparameters"]).summary.to_dataframe()
    return table.assign(is_fixed=table["q05"] == table["q95"])


def _base_notices(prior: MinnesotaPrior, sample: Sample) -> Iterator[Notice]:
    """A dummy observation is the first level. In the log of an index that starts at 1, it is zero and says nothing."""
    spreads, units = sample.levels.std().to_numpy(), sample.units
    wanders = (spreads > _WANDERING * np.sqrt(prior.scales)) & (prior.own_lag == 1)
    names = [
        name
        for name, is_near_zero in zip(sample.variables, wanders & (np.abs(prior.start) < spreads / 2))
        if is_near_zero and not (units[name].is_change or units[name].is_percentage or units[name].form == "gap")
    ]
    if names and "sum_of_coefficients" in prior.settings:
        yield translated("estimate.starts_near_zero", names=quoted(names))


def _draw(regression: Regression, job: Job) -> Drawn:
    rng = job.stream("minnesota")
    integral, regression = integrate(regression, job.error_of_an_equation, rng)
    points = integral.take(integral.pick(job.draws, rng))["normal"]
    parameters = regression.parameters(points, rng)
    return Drawn(regression, points, *parameters, np.empty(0), integral.log_value, integral.standard_error)


def _robust_estimates(prior: MinnesotaPrior, sample: Sample, noise: str, job: Job) -> Estimates:
    advance, rng = start_bar(job.label, 2), job.stream("minnesota", noise)
    sampler = RobustSampler(prior, sample.periods_between, noise, rng)
    sampled = sample_until_precise(sampler, sampler.log_marginal_likelihood, Effort.of(job))
    advance()
    pooled = sampled.draws
    kept = rng.permutation(np.linspace(0, len(pooled.points) - 1, job.draws).astype(int))
    points, coefficients, variances, paths, _ = (values[kept] for values in pooled)
    parameters = np.array([noise_parameters(point[sampler.free : -1]) for point in points])
    typical = variances * typical_size(parameters[:, :1]) ** 2
    posterior = _to_levels(prior, points[:, : sampler.free], coefficients[..., np.argsort(prior.order)], typical)
    posterior = posterior.assign(
        {name: ("draw", values) for name, values in zip(PARAMETERS, parameters.T)}
        | {"volatility_state": (("draw", "row"), paths)}
    )
    one_step = (
        None if job.is_quick else one_step_table(prior.design, *predict_rows_robustly(sampler, pooled.points, rng))
    )
    advance()
    evidence = xr.Dataset(
        {
            "log_evidence": sampled.log_evidence,
            "log_evidence_se": sampled.error,
            "has_converged": np.int8(Effort.of(job).has_converged(sampled)),
        }
    )
    findings = xr.Dataset({"scale": ("variable", prior.scales)})
    return Estimates(
        posterior, one_step, None, evidence, findings, (*imprecision_notices(evidence), *_base_notices(prior, sample))
    )


def _to_levels(
    prior: MinnesotaPrior, points: np.ndarray, coefficients: np.ndarray, variances: np.ndarray
) -> xr.Dataset:
    covariance = variances[:, None, None] * np.eye(len(prior.scales))
    values = prior.hyperparameters(points)
    table = xr.DataArray(np.column_stack([*values.values()]), {"hyperparameter": [*values]}, ["draw", "hyperparameter"])
    return prior.design.to_levels(coefficients[:, None], covariance).assign(hyperparameters=table)


def _one_step(regression: Regression, sample: Sample, job: Job) -> xr.Dataset:
    """One-step predictions.

    A row that needs a missing value is neither scored nor learnt from: the drawn values know the future.
    """
    design = regression.prior.design
    is_whole = ~np.isnan(sample.lagged(design.lags)).any(axis=1)
    errors, log_scores = np.full((len(is_whole), len(design.variables)), np.nan), np.full(len(is_whole), np.nan)
    whole = replace(regression, raw=regression.raw[is_whole])
    errors[is_whole], log_scores[is_whole] = whole.one_step(job.stream("one step"))
    return one_step_table(design, errors, log_scores)
