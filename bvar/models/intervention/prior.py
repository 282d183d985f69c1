"""The prior of one equation of the VAR with interventions. docs/method.md gives the reasons for its numbers.

Regressors have unit spread, so a size of 0.2 says that a typical move in one shifts the prediction by about 0.2
standard deviations of the shock. Sizes are log-normal, and are reached from standard normal `points`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import helmert

from ....estimation.sampling.proposal import Frames
from ....estimation.statespace.unknown_variance import UnknownVariance
from ...core.design import Design, Regressor

CONSTANT_SIZE = 10.0
MEDIAN_SIZES = {
    "trend": 0.2,
    "seasonal": 0.2,
    "exogenous": 0.3,
    "levels": 0.2,
    "own lags": 0.4,
    "other lags": 0.15,
    "current": 0.3,
}
LOG_SIZE_DEVIATION = 1.3
LOG_VARIANCE_RATIO_DEVIATION = 1.5
VARIANCE_DEGREES_OF_FREEDOM = 0.1
# Far in the tails, where the prior has no mass to speak of, these keep the arithmetic finite.
_LOG_SIZE_LIMIT = 10.0
_LOG_VARIANCE_LIMIT = 12.0


@dataclass(frozen=True, eq=False)
class JumpPrior:
    """The sizes of the jumps, by group. Regressors of no other group are `slopes`."""

    medians: Mapping[str, float]
    log_deviation: float
    log_correlation: float

    def group(self, regressor: Regressor) -> str:
        return f"jump in {regressor.group if regressor.group in self.medians else 'slopes'}"


BROAD_JUMPS = JumpPrior({"constant": 0.5, "slopes": 0.2, "seasonal": 0.1}, 1.1, 0.5)
# With more groups, and sizes that differ more, a break in a few coefficients does not pay for all the others.
NARROW_JUMPS = JumpPrior({"constant": 0.4, "slopes": 0.16, "seasonal": 0.08, "levels": 0.16, "lags": 0.16}, 1.35, 0.2)
GROUPS = [*MEDIAN_SIZES, *(f"jump in {group}" for group in NARROW_JUMPS.medians)]


@dataclass(frozen=True, eq=False)
class EquationPrior:
    """The hierarchical prior of one equation's coefficients, jumps and variance ratios."""

    variable: str
    regressors: list[Regressor]
    regimes: int
    coefficients_jump: bool
    variances_jump: bool
    prior_scale: float = 1.0
    jump_scale: float = 1.0
    jumps: JumpPrior = BROAD_JUMPS

    @property
    def dimension(self) -> int:
        return len(self.groups) + (self.regimes - 1) * self.variances_jump

    @cached_property
    def groups(self) -> list[str]:
        """The GROUPS of regressors that this equation has."""
        used = {self._size_group(regressor) for regressor in self.regressors}
        if self.coefficients_jump:
            used |= {self.jumps.group(regressor) for regressor in self.regressors}
        return [group for group in GROUPS if group in used]

    @property
    def is_jump(self) -> np.ndarray:
        """For each coordinate, whether it is the size of the coefficients' jumps."""
        return np.isin(
            np.arange(self.dimension), [i for i, group in enumerate(self.groups) if group not in MEDIAN_SIZES]
        )

    def sizes(self, points: np.ndarray) -> np.ndarray:
        """The prior standard deviation of each group of coefficients: (N, groups)."""
        medians = MEDIAN_SIZES | {f"jump in {group}": median for group, median in self.jumps.medians.items()}
        is_jump = self.is_jump[: len(self.groups)]
        covariance = np.outer(is_jump, is_jump) * self.jumps.log_correlation * self.jumps.log_deviation**2
        np.fill_diagonal(covariance, np.where(is_jump, self.jumps.log_deviation, LOG_SIZE_DEVIATION) ** 2)
        logs = points[:, : len(self.groups)] @ np.linalg.cholesky(covariance).T
        logs += np.log([medians[group] for group in self.groups] * np.where(is_jump, self.jump_scale, self.prior_scale))
        return np.exp(np.clip(logs, -_LOG_SIZE_LIMIT, _LOG_SIZE_LIMIT))

    def variances(self, points: np.ndarray) -> np.ndarray:
        """Prior variances of the first coefficients and then of each jump, in units of σ: (N, stages, k)."""
        sizes = np.column_stack([self.sizes(points), np.full(len(points), CONSTANT_SIZE)])
        names = [*self.groups, "constant"]
        columns = [[names.index(self._size_group(regressor)) for regressor in self.regressors]]
        if self.coefficients_jump:
            columns += [[names.index(self.jumps.group(r)) for r in self.regressors]] * (self.regimes - 1)
        decay = [max(regressor.lag, 1) for regressor in self.regressors]
        return (sizes[:, np.array(columns, dtype=int)] / decay) ** 2

    def ratios(self, points: np.ndarray) -> np.ndarray:
        """Each regime's variance over σ, their geometric mean: (N, regimes)."""
        if not self.variances_jump:
            return np.ones((len(points), self.regimes))
        logs = points[:, len(self.groups) :] @ self._contrasts
        return np.exp(np.clip(logs, -_LOG_VARIANCE_LIMIT, _LOG_VARIANCE_LIMIT))

    def frames(self, breaks: np.ndarray, squares: np.ndarray) -> Frames:
        """A guess at the variance ratios under each of `breaks` (C, regimes - 1), from squared residuals (T,).

        The log of a regime's mean square is about normal, with a precision of half its observations.
        """
        if not self.variances_jump:
            return Frames.plain(len(breaks))
        edges = np.pad(breaks, [(0, 0), (1, 1)], constant_values=(0, len(squares)))
        counts = np.diff(edges)
        logs = np.log(np.diff(np.r_[0, squares.cumsum()][edges]) / counts + 1e-6 * squares.mean())
        about_mean = counts[:, None] * (np.eye(self.regimes) - counts[..., None] / len(squares)) / 2
        loadings = self._contrasts @ about_mean
        precision = np.eye(self.regimes - 1) + loadings @ self._contrasts.T
        return Frames(np.linalg.solve(precision, loadings @ logs[..., None])[..., 0], np.linalg.cholesky(precision).mT)

    @cached_property
    def _contrasts(self) -> np.ndarray:
        return helmert(self.regimes) * self.jump_scale * LOG_VARIANCE_RATIO_DEVIATION / np.sqrt(2)

    def _size_group(self, regressor: Regressor) -> str:
        if regressor.group == "lags":
            return "own lags" if regressor.name == self.variable else "other lags"
        return regressor.group


def own_lag_residuals(design: Design, equation: int) -> np.ndarray:
    own = [
        regressor.group == "lags" and regressor.name == design.variables[equation] for regressor in design.regressors
    ]
    y, x = design.changes[:, equation], design.raw @ design.weights[:, own]
    return y - x @ np.linalg.lstsq(x, y)[0]


def variance_prior(design: Design, equation: int) -> UnknownVariance:
    return UnknownVariance(float(np.mean(own_lag_residuals(design, equation) ** 2)), VARIANCE_DEGREES_OF_FREEDOM)
