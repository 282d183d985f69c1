"""The structural VAR with short-run restrictions, estimated as one system."""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from ....data.periods import UNKNOWN
from ....errors import BrmacroError, require_known
from ....estimation.results.result import BANDS, quantiles
from ....estimation.runtime.settings import DatesOrUnknown, Texts
from ...core.design import Design, build_design
from ...core.estimates import Estimates, Job
from ...core.estimator import Estimator, estimator_of
from ...core.posterior import Posterior
from ...core.sample import Sample
from ...core.specification import Structure
from ...fit import Fit, posterior_of
from ...identification.short_run.scheme import check_pattern, pattern_of
from ...model import Model
from ...noise.posterior import posterior_class
from ...noise.process import Noise
from ..intervention.model import InterventionVAR, Scale
from ..intervention.prior import BROAD_JUMPS, NARROW_JUMPS, EquationPrior
from ..intervention.robust.chains import Regression, chance_of_breaking
from .blocks import StructuralEquation, cut_into_blocks, rough_covariance
from .estimate import lagged_regressors, structural_estimates
from .prior import CoefficientPrior, read_priors
from .regions import Guesses

_SHARED = (
    "lags",
    "seasonal",
    "exogenous",
    "trend",
    "breaks",
    "jumps",
    "levels",
    "foreign",
    "prior_scale",
    "jump_scale",
)


class ShortRunVAR(Model):
    """The Bayesian structural VAR whose short-run restrictions, recursive or not, are part of its likelihood.

        A[r] Δy[t] = Θ[r]'(d[t], L y[t-1], Δy[t-1], ..., Δy[t-p+1]) + e[t]

    A has a unit diagonal and the pattern in `depends`, and the shocks e are independent. Every draw has its own A, so
    the fit needs no identification scheme. A pattern with several solutions gets draws from each, in proportion to its
    posterior probability. The marginal likelihood gives a Bayes factor for over-identifying restrictions. Θ and its
    jumps have the prior of `InterventionVAR`.

    Parameters
    ----------
    depends : dict
        For every variable, the terms that move it within the period. Each term has one free coefficient, so "c - p"
        restricts those of c and p to be equal and opposite.
    priors : dict, optional
        By variable and term, a coefficient's sign, "+" or "-", or a dict with any of the `sign`, `location`, `scale`
        and `degrees_of_freedom` (default 3) of its Student-t prior, in the data's units. A sign holds in every regime.
        Coefficients that have a prior need not be identified by the data.
    lags : int, default 2
        The number of lags of the VAR in levels.
    seasonal : bool, default False
        Whether to add seasonal dummies, for monthly or quarterly data.
    exogenous : sequence of str, optional
        Columns of the data that enter every equation and are not explained.
    trend : {"n", "c", "ct"}, default "c"
        No deterministic term, a constant, or a constant and a linear trend.
    breaks : date or list of dates, optional
        The first date of each new regime.
    jumps : {"both", "coefficients", "variances"}, default "both"
        What may change at a break. With "variances", A and Θ hold while the shocks' sizes move.
    levels : sequence of str, optional
        The rows of L, such as ["c - p", "j"]. The default keeps every variable's level, and [] gives a VAR in
        differences.
    foreign : sequence of str, optional
        Block-exogenous variables, which never respond to the others.
    prior_scale : float, default 1
        Multiplies the prior's typical sizes of Θ.
    jump_scale : float, default 1
        Multiplies those of the steps in the coefficients and in the log variances.
    noise : {"normal", "student", "robust"}, default "normal"
        The distribution of each structural shock, as in `InterventionVAR`. Fat tails and moving volatility help to
        identify the pattern.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Waggoner and Zha (2003), "A Gibbs sampler for structural vector autoregressions", Journal of Economic Dynamics and
    Control 28.

    Baumeister and Hamilton (2015), "Sign restrictions, structural vector autoregressions, and useful prior
    information", Econometrica 83.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> depends, priors = {"inflation": [], "selic": ["inflation"]}, {"selic": {"inflation": "+"}}
    >>> fit = brmacro.ShortRunVAR(depends=depends, priors=priors).fit(data, draws=200)
    >>> bool((fit.posterior["pattern"].sel(coefficient="selic: inflation") > 0).all())
    True
    >>> fit.identify().responses(12)
    <ImpulseResponses draw: 200, date: 1, shock: 2, response: 2, horizon: 13>
    """

    kind: Literal["structural"] = "structural"
    depends: dict[str, Texts]
    priors: Annotated[dict[str, dict[str, CoefficientPrior]], BeforeValidator(read_priors)] | None = None
    breaks: DatesOrUnknown = ()
    jumps: Literal["both", "coefficients", "variances"] = "both"
    levels: Texts | None = None
    foreign: Texts = ()
    prior_scale: Scale = 1.0
    jump_scale: Scale = 1.0
    noise: Noise = "normal"

    @model_validator(mode="after")
    def _check_breaks_and_priors(self) -> Self:
        if UNKNOWN in self.breaks:
            raise BrmacroError(
                "A structural model takes the dates of its breaks as given. Find them first with kind = 'intervention'."
            )
        require_known("variable", self.priors or {}, self.depends, "priors")
        for name, priors in (self.priors or {}).items():
            require_known("term", priors, self.depends[name], f"priors.{name}")
        return self


@estimator_of.register(ShortRunVAR)
class ShortRunEstimator(Estimator[ShortRunVAR]):
    @property
    def structure(self) -> Structure:
        return replace(estimator_of(self.reduced_form()).structure, depends=self.model.depends)

    def reduced_form(self) -> InterventionVAR:
        return InterventionVAR(**{key: getattr(self.model, key) for key in (*_SHARED, "noise")})

    def check(self, sample: Sample, draws: int) -> float:
        size = estimator_of(self.reduced_form()).check(sample, draws)
        check_pattern(self.model.depends, sample.variables, self.model.foreign, "depends", self.model.priors or {})
        return size

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        design = build_design(self.model, sample, self.model.levels, foreign=self.model.foreign)
        breaks = sample.dates.searchsorted(pd.PeriodIndex(self.structure.regime_starts(sample)))[1:]
        covariance, pattern = rough_covariance(design), pattern_of(self.model.depends, sample.variables, "depends")
        # The prior's guess at a shock's variance is the least that any pattern could leave. A higher one would favour
        # equations that inflate their shocks by huge coefficients.
        units = np.diag(np.linalg.inv(covariance)) ** -0.5
        equations = [self._equation(design, sample, i, unit) for i, unit in enumerate(units)]
        blocks = cut_into_blocks(design, equations, breaks, covariance)
        return structural_estimates(design, blocks, Guesses.of(pattern, covariance, job.stream("guesses")), job)

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        return posterior_class(self.model.noise)(self.model, self.structure, sample, estimates, seed)

    def looser(self) -> dict[str, ShortRunVAR]:
        return {name: self._like(own) for name, own in estimator_of(self.reduced_form()).looser().items()}

    def within(self, sample: Sample) -> ShortRunVAR:
        return self._like(estimator_of(self.reduced_form()).within(sample))

    def _like(self, other: InterventionVAR) -> ShortRunVAR:
        return self.model.model_copy(update={key: getattr(other, key) for key in _SHARED})

    def _equation(self, design: Design, sample: Sample, index: int, unit: float) -> StructuralEquation:
        model, structure, name = self.model, self.structure, design.variables[index]
        used = lagged_regressors(design, index)
        regimes, scales, is_normal = (
            structure.most_regimes,
            (model.prior_scale, model.jump_scale),
            model.noise == "normal",
        )
        jumps = structure.coefficients_jump, structure.variances_jump
        regressors, sizes = [design.regressors[j] for j in used], BROAD_JUMPS if is_normal else NARROW_JUMPS
        regression = Regression(
            design.changes[:, index] / unit,
            design.raw @ design.weights[:, used],
            sample.periods_between,
            unit,
            EquationPrior(name, regressors, regimes, *jumps, *scales, sizes),
            model.noise,
            1.0 if is_normal else chance_of_breaking(len(design.variables)),
        )
        given = (model.priors or {}).get(name, {})
        priors = {term: given.get(term, CoefficientPrior()) for term in model.depends[name]}
        return StructuralEquation.of(design, index, regression, priors, regimes if jumps[0] else 1, model.jump_scale)


def pattern_table(fit: Fit) -> pd.DataFrame:
    """By `date`, `equation` and `term`: the median and the bands of the pattern's coefficients."""
    posterior = posterior_of(fit)
    terms = [(name, term) for name in fit.variables for term in fit.model.depends[name]]
    draws = posterior.draws["pattern"].sel(coefficient=[f"{name}: {term}" for name, term in terms]).to_numpy()
    rows = [(str(date), *term) for date in posterior.regime_dates for term in terms]
    values = dict(zip(["estimate", *BANDS], quantiles(draws.reshape(len(draws), -1), [0.5, *BANDS.values()])))
    return pd.DataFrame(rows, columns=["date", "equation", "term"]).assign(**values)
