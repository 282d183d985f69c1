"""The outcome of identification: impact matrices, and each scheme's diagnostics."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...errors import Notice


@dataclass(frozen=True)
class LikelihoodRatio:
    """The test of over-identifying restrictions against a free covariance."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def likelihood_ratio(statistic: float, degrees_of_freedom: int) -> LikelihoodRatio:
    statistic = max(float(statistic), 0.0)  # rounding can take an exact fit below zero
    return LikelihoodRatio(statistic, degrees_of_freedom, float(chdtrc(degrees_of_freedom, statistic)))


@dataclass(frozen=True, eq=False)
class Solution:
    """A u = e, where A has a unit diagonal and the shocks e are uncorrelated, with these `variances`."""

    matrix: pd.DataFrame
    variances: pd.Series
    probability: float | None = None
    """Its posterior probability, if the pattern is part of the likelihood."""


def solution_of(B: np.ndarray, variables: list[str], probability: float | None = None) -> Solution:
    """From the B of B u = ε, whose shocks have unit variance."""
    diagonal = np.diag(B)
    matrix = pd.DataFrame(B / diagonal[:, None], variables, variables)
    return Solution(matrix, pd.Series(diagonal**-2, variables), probability)


@dataclass(frozen=True)
class Acceptance:
    """The acceptance rate of the rotations that were tried against sign restrictions."""

    rate: float
    effective_draws: float
    hardest: str
    """The restriction that failed most."""


@dataclass(frozen=True)
class Strength:
    """The strength of an external instrument."""

    f_statistic: float
    """Of the variable's residual on it, robust to heteroskedasticity. Below 10 it is weak."""
    correlation: float
    """With the shock."""
    n_obs: int


@dataclass(frozen=True, eq=False)
class VarianceChange:
    """What identifies the shocks under heteroskedasticity."""

    ratios: pd.DataFrame
    """By the date of each break and by shock: its variance after the break over that before, with the 90% band."""
    alike: tuple[tuple[str, ...], ...]
    """The groups of shocks that cannot be told apart."""
    test: LikelihoodRatio | None
    """Of the Cholesky order or the pattern that was asked for."""


@dataclass(frozen=True)
class Doubts:
    """What a user should know before trusting the shocks. The default is nothing."""

    branches: int = 1
    asked_branch: int = 1
    fits_centre: bool = True
    weak_shocks: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    traded: Mapping[str, str] = field(default_factory=dict)
    """The shocks that seem to have traded names, each with the variable that it mostly moves."""


@dataclass(frozen=True, eq=False)
class Shocks:
    """The structural shocks at one date: their impact matrices, and the scheme's diagnostics."""

    names: list[str]
    impact: np.ndarray
    """(draws, variables, shocks), for shocks of one standard deviation. NaN for a draw with no solution.

    Any columns after the named ones only complete the covariance.
    """
    point_impact: np.ndarray | None = None
    solutions: tuple[Solution, ...] = ()
    """All that were found for the point estimate of the covariance, or else its posterior mean."""
    test: LikelihoodRatio | None = None
    acceptance: Acceptance | None = None
    strength: Strength | None = None
    variance_change: VarianceChange | None = None

    @property
    def unsolved_share(self) -> float:
        return float(np.isnan(self.impact[:, 0, 0]).mean())


class Identification(NamedTuple):
    """What a scheme finds at one date."""

    shocks: Shocks
    doubts: Doubts = Doubts()
    weights: np.ndarray | None = None
    """Importance weights of the draws, where the restrictions make some likelier than others."""


def resample(weights: np.ndarray | None, rng: np.random.Generator) -> np.ndarray | slice:
    """Systematic resampling.

    Draws in proportion to `weights`. Each keeps its own place if it can, so those of two dates mostly still pair.
    """
    if weights is None:
        return slice(None)
    marks = np.cumsum(weights) * (len(weights) / weights.sum()) + rng.uniform(1e-6, 1 - 1e-6)
    copies, chosen = np.diff(marks.astype(int), prepend=0), np.arange(len(weights))
    chosen[copies == 0] = rng.permutation(chosen.repeat(np.maximum(copies - 1, 0)))
    return chosen
