"""What a scheme finds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...errors import Notice


@dataclass(frozen=True)
class LikelihoodRatio:
    """The test of over-identifying restrictions against a free covariance."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A u = e, where A has a unit diagonal and the shocks e are uncorrelated, with these `variances`."""

    matrix: pd.DataFrame
    variances: pd.Series


@dataclass(frozen=True)
class Acceptance:
    """How a search over rotations went."""

    rate: float
    effective_draws: float
    hardest: str
    """The restriction that failed most."""


@dataclass(frozen=True)
class Strength:
    """Of an instrument."""

    f_statistic: float
    """Of the variable's residual on it, robust to heteroskedasticity. Below 10 it is weak."""
    correlation: float
    """With the shock."""
    n_obs: int


@dataclass(frozen=True)
class Doubts:
    """What a user should know before trusting the shocks. The default is nothing."""

    branches: int = 1
    asked_branch: int = 1
    fits_centre: bool = True
    weak_shocks: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Shocks:
    """The shocks at one date."""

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
    _doubts: Doubts = field(default_factory=Doubts)
    _weights: np.ndarray | None = None
    """Of the draws, where the restrictions make some likelier than others."""

    @property
    def unsolved_share(self) -> float:
        return float(np.isnan(self.impact[:, 0, 0]).mean())

    def _take(self, draws: np.ndarray | slice) -> Shocks:
        return replace(self, impact=self.impact[draws], _weights=None)


def resample(weights: np.ndarray | None, rng: np.random.Generator) -> np.ndarray | slice:
    """Draws in proportion to `weights`. Each keeps its own place if it can, so those of two dates mostly still pair."""
    if weights is None:
        return slice(None)
    marks = np.cumsum(weights) * (len(weights) / weights.sum()) + rng.uniform(1e-6, 1 - 1e-6)
    copies, chosen = np.diff(marks.astype(int), prepend=0), np.arange(len(weights))
    chosen[copies == 0] = rng.permutation(chosen.repeat(np.maximum(copies - 1, 0)))
    return chosen
