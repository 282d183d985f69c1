"""The VAR whose coefficients and variances may jump at known dates."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from ..data.errors import BrmacroError, Notice
from ..data.settings import Dates, Texts
from ..estimation.parallel import Workers, parallel_map
from .design import Design, build_design
from .equation import Equation, EquationPosterior
from .fit import Estimates
from .model import Model
from .one_step import join_equations
from .prior import GROUPS, EquationPrior, variance_prior
from .regimes import regime_of, regime_starts
from .sample import Sample

_LARGE_ERROR = 0.1


class InterventionVAR(Model):
    """A Bayesian VAR that is shrunk towards random walks and may change at `breaks`.

    It extends Moreira, Fiorencio and Lima (1998). For variable i, in regime r,

        Δy_i[t] = θ_i[r]'(terms, L y[t-1], Δy[t-1], ..., Δy_{<i}[t]) + N(0, σ_i[r])

    At a break θ takes a step of unknown size, and σ changes by an unknown ratio. The sizes of the coefficients and
    of their steps are integrated out. The current Δy of earlier variables only factorise the covariance; they do
    not identify the shocks.

    Args:
        breaks: The first date of each new regime. With none, the parameters are constant.
        jumps: What may change at a break.
        levels: The rows of L, such as ["c - p", "j"]. The default keeps every variable's level.
    """

    kind: Literal["intervention"] = "intervention"
    breaks: Dates = ()
    jumps: Literal["both", "coefficients", "variances"] = "both"
    levels: Texts | None = None

    def _changes(self) -> tuple[bool, bool]:
        return bool(self.breaks) and self.jumps != "variances", bool(self.breaks) and self.jumps != "coefficients"

    def _regime_starts(self, sample: Sample) -> list[pd.Period]:
        return regime_starts(self.breaks, sample)

    def _check(self, sample: Sample, draws: int) -> float:
        size = super()._check(sample, draws)
        design = build_design(self, sample, self.levels)
        if self._changes()[1]:
            _refuse_still_regimes(design, sample, self._regime_starts(sample))
        return size

    def _estimate(self, sample: Sample, draws: int, seed: int, workers: Workers, label: str) -> Estimates:
        design = build_design(self, sample, self.levels)
        starts = self._regime_starts(sample)
        regime_of_row = regime_of(sample.dates, starts)
        equations = []
        for i, name in enumerate(design.variables):
            k = design.common + i
            prior = EquationPrior(name, design.regressors[:k], len(starts), *self._changes())
            y = design.changes[:, i].copy()
            equations.append(Equation(i, y, design.columns(k), regime_of_row, prior, variance_prior(design, i)))
        fitted = parallel_map(partial(Equation.fit, draws=draws, seed=seed), equations, workers, label)

        evidence = xr.Dataset(
            {
                "log_evidence": ("equation", [equation.log_evidence for equation in fitted]),
                "log_evidence_se": ("equation", [equation.log_evidence_se for equation in fitted]),
            },
            {"equation": design.variables},
        )
        return Estimates(
            posterior=_posterior(design, equations, fitted),
            one_step=join_equations(design, [equation.steps for equation in fitted]),
            evidence=evidence,
            notices=tuple(_imprecise(design.variables, fitted)),
        )


def _posterior(design: Design, equations: list[Equation], fitted: list[EquationPosterior]) -> xr.Dataset:
    draws, regimes = fitted[0].variances.shape
    n = len(fitted)
    coefficients = np.zeros((draws, regimes, n, len(design.regressors)))
    covariance = np.zeros((draws, regimes, n, n))
    groups = [group for group in GROUPS if any(group in equation.prior.groups for equation in equations)]
    sizes = np.zeros((draws, n, len(groups)))
    for i, (equation, posterior) in enumerate(zip(equations, fitted)):
        coefficients[:, :, i, : design.common + i] = posterior.coefficients
        covariance[:, :, i, i] = posterior.variances
        sizes[:, i, [groups.index(group) for group in equation.prior.groups]] = posterior.sizes
    posterior_in_levels = design.to_levels(coefficients, covariance)
    return posterior_in_levels.assign(prior_size=(("draw", "variable", "group"), sizes)).assign_coords(
        group=np.array(groups, dtype=str)
    )


def _refuse_still_regimes(design: Design, sample: Sample, starts: list[pd.Period]) -> None:
    """A variance that is free to be zero has no finite evidence."""
    changes = pd.DataFrame(design.changes, sample.dates, design.variables)
    for _, regime in changes.groupby(regime_of(sample.dates, starts)):
        for name in regime.columns[regime.std() < 1e-9 * changes.std()]:
            raise BrmacroError(
                f"The series '{name}' is constant, or changes by a constant, from {regime.index[0]} to "
                f"{regime.index[-1]}, so it has no variance in that regime. Leave it out, or move the break."
            )


def _imprecise(variables: list[str], fitted: list[EquationPosterior]) -> list[Notice]:
    return [
        Notice(
            f"The evidence of the equation of '{name}' has a Monte Carlo error of {error:.2f}, and its draws "
            "repeat. Check the result with another seed.",
            f"A evidência da equação de '{name}' tem erro de Monte Carlo de {error:.2f}, e seus sorteios se "
            "repetem. Confira o resultado com outra semente.",
        )
        for name, equation in zip(variables, fitted)
        if (error := equation.log_evidence_se) > _LARGE_ERROR
    ]
