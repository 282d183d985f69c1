"""The VAR whose coefficients and variances may jump, at known or unknown dates."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ....data.periods import UNKNOWN, covered_by, to_period
from ....errors import BrmacroError, quoted
from ....estimation.runtime.settings import DatesOrUnknown, Real, Texts, Whole
from ...core.design import Design, build_design
from ...core.estimates import Estimates
from ...core.job import Job
from ...core.regimes import SHORTEST_REGIME, date_priors, regime_of, regime_starts
from ...core.sample import Sample
from ...model import Model
from .date_search import search_dates
from .equation import Equation
from .joint_posterior import joint_estimates
from .outliers import outlier_chances
from .paper.method import PaperMethod
from .prior import EquationPrior

Scale = Annotated[Real, Field(ge=0.01, le=100)]


class InterventionVAR(Model):
    """A Bayesian VAR that is shrunk towards random walks and may change at `breaks`.

    It extends Moreira, Fiorencio and Lima (1998). For variable i, in regime r,

        Δy_i[t] = θ_i[r]'(terms, L y[t-1], Δy[t-1], ..., Δy_{<i}[t]) + N(0, σ_i[r])

    At a break θ takes a step of unknown size, and σ changes by an unknown ratio. The sizes of the coefficients and
    of their steps are integrated out. The current Δy of earlier variables only factorise the covariance; they do
    not identify the shocks.

    Args:
        breaks: The first date of each new regime. Each "unknown", up to three, allows one more, whose date is
            integrated out. With none, the parameters are constant.
        jumps: What may change at a break.
        levels: The rows of L, such as ["c - p", "j"]. The default keeps every variable's level.
        foreign: Variables that never respond to the others.
        outliers: Dates whose shocks have a larger variance of their own. "unknown" lets any date be one.
        shortest_regime: The fewest observations on each side of an unknown break. The default is a year's, at least 6.
        prior_scale: Multiplies the prior's typical sizes of the coefficients.
        jump_scale: Multiplies those of the steps in the coefficients and in the log variances.
        paper: Estimate by the paper's own method instead. Give a `PaperMethod`, or its settings.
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

    @model_validator(mode="after")
    def _refuse_what_the_paper_lacks(self) -> Self:
        used = {
            "breaks = unknown": UNKNOWN in self.breaks,
            "jumps = variances": self.jumps == "variances",
            "outliers": bool(self.outliers),
            "foreign": bool(self.foreign),
            "prior_scale": self.prior_scale != 1,
            "jump_scale": self.jump_scale != 1,
        }
        if self.paper and any(used.values()):
            raise BrmacroError(
                f"The paper's method has no {quoted(key for key in used if used[key])}. Remove that, or 'paper'."
            )
        return self

    @property
    def _foreign(self) -> tuple[str, ...]:
        return self.foreign

    def _changes(self) -> tuple[bool, bool]:
        return bool(self.breaks) and self.jumps != "variances", bool(self.breaks) and self.jumps != "coefficients"

    def _regime_starts(self, sample: Sample) -> list[pd.Period]:
        return regime_starts(self.breaks, sample)

    def _most_regimes(self) -> int:
        return len(self.breaks) + 1

    def _within(self, sample: Sample) -> Self:
        dates = sample.dates

        def has_room(date: str) -> bool:
            return SHORTEST_REGIME <= (dates < to_period(date, dates, "break")).sum() <= len(dates) - SHORTEST_REGIME

        breaks = tuple(date for date in self.breaks if date == UNKNOWN or has_room(date))
        changes = {
            "breaks": breaks,
            "jumps": self.jumps if breaks else "both",
            "outliers": tuple(
                date
                for date in self.outliers
                if date == UNKNOWN or len(covered_by(date, sample.levels.index, "outlier"))
            ),
            "paper": self.paper and self.paper._within(sample),
        }
        return super()._within(sample).model_copy(update=changes)

    def _check(self, sample: Sample, draws: int) -> float:
        date_priors(self.breaks, self.shortest_regime, sample)
        size = super()._check(sample, draws)
        design = build_design(self, sample, self.levels)
        outlier_chances(self.outliers, sample, self.lags)
        if self.paper:
            self.paper._check(sample, self._regime_starts(sample))
        elif self._changes()[1]:
            _refuse_still_regimes(design, sample, self._regime_starts(sample))
        return size

    def _estimate(self, sample: Sample, job: Job) -> Estimates:
        design = build_design(self, sample, self.levels, keep_units=self.paper is not None)
        if self.paper:
            return self.paper._estimate(design, sample, self._regime_starts(sample), job)
        chances = outlier_chances(self.outliers, sample, self.lags)
        searches = []
        for dates in date_priors(self.breaks, self.shortest_regime, sample):
            settings = (1 + len(dates.given) + dates.unknown, *self._changes(), self.prior_scale, self.jump_scale)
            equations = [
                Equation.start(
                    design,
                    i,
                    EquationPrior(name, [design.regressors[j] for j in design.used_by(i)], *settings),
                    chances,
                )
                for i, name in enumerate(design.variables)
            ]
            searches += search_dates(equations, dates, job)
        return joint_estimates(design, sample, searches, job)


def _refuse_still_regimes(design: Design, sample: Sample, starts: list[pd.Period]) -> None:
    """A variance that is free to be zero has no finite evidence."""
    changes = pd.DataFrame(design.changes, sample.dates, design.variables)
    for _, regime in changes.groupby(regime_of(sample.dates, starts)):
        for name in regime.columns[np.asarray(regime.std() < 1e-9 * changes.std())]:
            raise BrmacroError(
                f"The series '{name}' is constant, or changes by a constant, from {regime.index[0]} to "
                f"{regime.index[-1]}, so it has no variance in that regime. Leave it out, or move the break."
            )
