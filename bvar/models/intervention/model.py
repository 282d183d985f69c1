"""The VAR whose coefficients and variances may jump, at known or unknown dates."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ....data.periods import UNKNOWN, covered_by, to_period
from ....errors import BrmacroError, quoted
from ....estimation.results.break_evidence import SHORTEST_REGIME
from ....estimation.runtime.settings import DatesOrUnknown, Real, Texts, Whole
from ...core.break_date_prior import DatePrior
from ...core.design import Design, build_design
from ...core.estimates import Estimates, Job
from ...core.estimator import Estimator, estimator_of
from ...core.posterior import Posterior
from ...core.regimes import date_priors, regime_of
from ...core.sample import Sample
from ...core.specification import Structure
from ...model import Model
from ...noise.posterior import posterior_class
from ...noise.process import Noise
from .date_search import search_dates
from .equation import Equation
from .joint_posterior import joint_estimates
from .outliers import outlier_chances
from .paper.method import PaperMethod, check_paper, estimate_as_published, paper_within
from .prior import BROAD_JUMPS, NARROW_JUMPS, EquationPrior
from .robust.estimate import robust_estimates

_LARGEST_SCALE = 100.0
Scale = Annotated[Real, Field(ge=0.01, le=_LARGEST_SCALE)]


class InterventionVAR(Model):
    """The Bayesian VAR with structural breaks, at known or unknown dates.

    For variable i, in regime r,

        Δy_i[t] = θ_i[r]'(d[t], L y[t-1], Δy[t-1], ..., Δy[t-p+1], Δy_{<i}[t]) + N(0, σ_i[r])

    The prior shrinks towards random walks. At a break θ takes a step of unknown size, and the variance σ changes by an
    unknown ratio. The prior sizes of the coefficients and of their steps are integrated out. The current Δy of earlier
    variables only factorise the covariance; they do not identify the shocks.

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
    breaks : date or list of dates, optional
        The first date of each new regime. Each "unknown", up to three, allows one more, whose date is integrated out.
        With none, the parameters are constant.
    jumps : {"both", "coefficients", "variances"}, default "both"
        What may change at a break.
    levels : sequence of str, optional
        The rows of L, such as ["c - p", "j"]. The default keeps every variable's level, and [] gives a VAR in
        differences.
    foreign : sequence of str, optional
        Block-exogenous variables, which never respond to the others.
    outliers : date or list of dates, optional
        Dates whose shocks have a larger variance of their own. "unknown" lets any date be one.
    shortest_regime : int, optional
        The fewest observations on each side of an unknown break. The default is a year's, and at least 6.
    prior_scale : float, default 1
        Multiplies the prior's typical sizes of the coefficients.
    jump_scale : float, default 1
        Multiplies those of the steps in the coefficients and in the log variances.
    paper : PaperMethod or dict, optional
        Estimate by the paper's own method instead.
    noise : {"normal", "student", "robust"}, default "normal"
        The shocks' distribution. "student" gives them fat tails, and "robust" adds stochastic volatility, so that a
        crisis need not pass for a break. With either, the model learns which equations break, and a shock of one
        standard deviation is a typical one: at the median volatility, 68% are smaller.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Moreira, Fiorencio and Lima (1998), IPEA Texto para Discussão 579.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.InterventionVAR(breaks="2020-03").fit(data, draws=200)
    >>> fit.regimes
         start      end  n_obs
    0  2012-04  2020-02     95
    1  2020-03  2024-12     58
    """

    kind: Literal["intervention"] = "intervention"
    breaks: DatesOrUnknown = ()
    jumps: Literal["both", "coefficients", "variances"] = "both"
    levels: Texts | None = None
    foreign: Texts = ()
    outliers: DatesOrUnknown = ()
    shortest_regime: Annotated[Whole, Field(ge=SHORTEST_REGIME)] | None = None
    prior_scale: Scale = 1.0
    jump_scale: Scale = 1.0
    paper: PaperMethod | None = None
    noise: Noise = "normal"

    @model_validator(mode="after")
    def _refuse_what_the_paper_lacks(self) -> Self:
        used = {
            "breaks = unknown": UNKNOWN in self.breaks,
            "jumps = variances": self.jumps == "variances",
            "outliers": bool(self.outliers),
            "foreign": bool(self.foreign),
            "prior_scale": self.prior_scale != 1,
            "jump_scale": self.jump_scale != 1,
            f"noise = {self.noise}": self.noise != "normal",
        }
        if self.paper and any(used.values()):
            raise BrmacroError(
                f"The paper's method has no {quoted(key for key in used if used[key])}. Remove that, or 'paper'."
            )
        return self

    @model_validator(mode="after")
    def _refuse_what_the_noise_lacks(self) -> Self:
        if self.noise != "normal" and self.outliers:
            raise BrmacroError(f"With noise = {self.noise}, any date may be an outlier already. Remove 'outliers'.")
        return self


@estimator_of.register(InterventionVAR)
class InterventionEstimator(Estimator[InterventionVAR]):
    @property
    def structure(self) -> Structure:
        breaks, jumps = self.model.breaks, self.model.jumps
        return Structure(
            breaks,
            coefficients_jump=bool(breaks) and jumps != "variances",
            variances_jump=bool(breaks) and jumps != "coefficients",
            foreign=self.model.foreign,
            noise=self.model.noise,
        )

    def check(self, sample: Sample, draws: int) -> float:
        date_priors(self.model.breaks, self.model.shortest_regime, sample)
        size = super().check(sample, draws)
        design = build_design(self.model, sample, self.model.levels)
        outlier_chances(self.model.outliers, sample, self.model.lags)
        if self.model.paper:
            check_paper(self.model.paper, sample, self.structure.regime_starts(sample))
        elif self.structure.variances_jump:
            _refuse_still_regimes(design, sample, self.structure.regime_starts(sample))
        return size

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        model = self.model
        design = build_design(model, sample, model.levels, keep_units=model.paper is not None, foreign=model.foreign)
        if self.model.paper:
            return estimate_as_published(self.model.paper, design, sample, self.structure.regime_starts(sample), job)
        by_count = date_priors(model.breaks, model.shortest_regime, sample)
        if model.noise != "normal":
            return robust_estimates(design, sample, by_count, partial(self._priors, design), model.noise, job)
        chances, searches = outlier_chances(model.outliers, sample, model.lags), []
        for dates in by_count:
            priors = self._priors(design, dates)
            equations = [Equation.start(design, i, prior, chances) for i, prior in enumerate(priors)]
            searches += search_dates(equations, dates, job)
        return joint_estimates(design, sample, searches, job)

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        return posterior_class(self.model.noise)(self.model, self.structure, sample, estimates, seed)

    def _priors(self, design: Design, dates: DatePrior) -> list[EquationPrior]:
        jumps = self.structure.coefficients_jump, self.structure.variances_jump
        settings = (1 + len(dates.given) + dates.unknown, *jumps, self.model.prior_scale, self.model.jump_scale)
        sizes = BROAD_JUMPS if self.model.noise == "normal" else NARROW_JUMPS
        return [
            EquationPrior(name, [design.regressors[j] for j in design.used_by(i)], *settings, sizes)
            for i, name in enumerate(design.variables)
        ]

    def robust(self) -> InterventionVAR | None:
        return None if self.model.paper else self.model.model_copy(update={"noise": "robust", "outliers": ()})

    def looser(self) -> dict[str, InterventionVAR]:
        if self.model.paper or self.model.prior_scale == _LARGEST_SCALE:
            return {}
        return {f"prior_scale = {_LARGEST_SCALE:g}": self.model.model_copy(update={"prior_scale": _LARGEST_SCALE})}

    def within(self, sample: Sample) -> InterventionVAR:
        dates = sample.dates

        def has_room(date: str) -> bool:
            return SHORTEST_REGIME <= (dates < to_period(date, dates, "break")).sum() <= len(dates) - SHORTEST_REGIME

        breaks = tuple(date for date in self.model.breaks if date == UNKNOWN or has_room(date))
        changes = {
            "breaks": breaks,
            "jumps": self.model.jumps if breaks else "both",
            "outliers": tuple(
                date
                for date in self.model.outliers
                if date == UNKNOWN or len(covered_by(date, sample.levels.index, "outlier"))
            ),
            "paper": self.model.paper and paper_within(self.model.paper, sample),
        }
        return super().within(sample).model_copy(update=changes)


def _refuse_still_regimes(design: Design, sample: Sample, starts: list[pd.Period]) -> None:
    """Refuse a regime whose variance could be zero, since its marginal likelihood is not finite."""
    changes = pd.DataFrame(design.changes, sample.dates, design.variables)
    for _, regime in changes.groupby(regime_of(sample.dates, starts)):
        if len(still := regime.columns[np.asarray(regime.std() < 1e-9 * changes.std())]):
            raise BrmacroError(
                f"The series '{still[0]}' is constant, or changes by a constant, from {regime.index[0]} to "
                f"{regime.index[-1]}, so it has no variance in that regime. Leave it out, or move the break."
            )
