"""Drawing the values that are missing inside the data, in turn with the parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import logsumexp

from ....estimation.sampling.gibbs import relative_error_of_mean, run_gibbs
from ....estimation.sampling.importance_sampling import integrate
from ....estimation.sampling.proposal import Frames
from ...core.estimates import Job
from ...core.sample import Sample
from .regression import Regression

MOST_GAPS = 500
_WARMUP, _FEWEST_SWEEPS = 200, 1000


class Drawn(NamedTuple):
    regression: Regression
    """With its proposal adapted."""
    points: np.ndarray
    coefficients: np.ndarray
    variances: np.ndarray
    missing: np.ndarray
    log_evidence: float
    log_evidence_se: float


@dataclass(frozen=True, eq=False)
class Gaps:
    """Where each missing value stands in the raw rows: once as what is explained, then as each lag."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, sample: Sample, lags: int) -> Gaps:
        numbers = sample.levels * np.nan
        numbers[:] = np.where(sample.gaps, sample.gaps.cumsum().reshape(numbers.shape) - 1, -1)
        in_rows = replace(sample, levels=numbers).lagged(lags).astype(int)
        rows, columns = np.nonzero(in_rows >= 0)
        return cls(rows, columns, in_rows[rows, columns])

    def filled(self, regression: Regression, missing: np.ndarray) -> Regression:
        raw = regression.raw.copy()
        raw[self.rows, self.columns] = missing[self.values]
        return replace(regression, raw=raw)


class _GibbsSampler:
    """Draws the hyperparameters, the parameters and the missing values in turn, for at most `sweeps`."""

    def __init__(self, regression: Regression, gaps: Gaps, sweeps: int, rng: np.random.Generator) -> None:
        self.regression, self.gaps, self.rng = regression, gaps, rng
        self.missing = np.empty(gaps.values.max() + 1)
        self.missing[gaps.values] = regression.raw[gaps.rows, gaps.columns]
        self.centre = self.missing  # where the posterior density is evaluated: the completion that it starts from
        self.touched, self.rows = np.unique(gaps.rows, return_inverse=True)
        (self.points,), (self.log_ratios,) = regression.proposal.draw(Frames.plain(), sweeps + 1, rng)
        self.current = self.proposed = 0

    def sweep(self, times: int) -> dict[str, np.ndarray]:
        for _ in range(times):
            point = self._draw_hyperparameters()
            (coefficients,), (variances,) = self.regression.parameters(point[None], self.rng)
            mean, root = self._conditional_of_missing(coefficients, variances)
            self.missing = mean + solve_triangular(root.T, self.rng.standard_normal(len(mean)))
            self.regression = self.gaps.filled(self.regression, self.missing)
        distance = (self.centre - mean) @ root
        log_density = np.log(np.diag(root) / np.sqrt(2 * np.pi)).sum() - distance @ distance / 2
        blocks = {"points": point, "coefficients": coefficients, "variances": variances, "missing": self.missing}
        return blocks | {"mean": mean, "log_density": log_density}

    def _draw_hyperparameters(self) -> np.ndarray:
        """An independence Metropolis step, with the other parameters integrated out."""
        self.proposed += 1
        pair = [self.current, self.proposed]
        logs = self.regression.log_evidence(self.points[pair]) + self.log_ratios[pair]
        if logs[1] - logs[0] > -self.rng.standard_exponential():
            self.current = self.proposed
        return self.points[self.current]

    def _conditional_of_missing(self, coefficients: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean of their normal distribution, and the Cholesky factor of its precision."""
        design = self.regression.prior.design
        to_shocks = (design.change_weights - design.weights @ coefficients.T) / np.sqrt(variances)
        by_row = np.zeros((len(self.missing), len(self.touched), len(variances)))
        by_row[self.gaps.values, self.rows] = to_shocks[self.gaps.columns]
        effects, shocks = by_row.reshape(len(self.missing), -1), self.regression.raw[self.touched] @ to_shocks
        root = np.linalg.cholesky(effects @ effects.T)
        return self.missing - cho_solve((root, True), effects @ shocks.ravel()), root


def draw_with_gaps(regression: Regression, gaps: Gaps, job: Job) -> Drawn:
    """Posterior draws, and the marginal likelihood by Chib's (1995) method.

    That is the marginal likelihood of the data completed at one point, over the posterior density of that point.
    """
    rng, discarded, sweeps = job.stream("gaps"), _WARMUP // 4, max(job.draws, _FEWEST_SWEEPS)
    regression = integrate(regression, np.inf, rng)[1]
    pilot = run_gibbs(_GibbsSampler(regression, gaps, _WARMUP, rng).sweep, discarded, _WARMUP - discarded)
    integral, regression = integrate(gaps.filled(regression, pilot["mean"].mean(axis=0)), job.error_of_an_equation, rng)
    chain = run_gibbs(_GibbsSampler(regression, gaps, _WARMUP + sweeps, rng).sweep, _WARMUP, sweeps)
    logs = chain["log_density"]
    log_evidence = integral.log_value - logsumexp(logs, b=1 / sweeps)
    error = np.hypot(integral.standard_error, relative_error_of_mean(np.exp(logs - logs.max())))
    # Some results use the first draws alone, and neighbours in a chain are alike.
    kept = rng.permutation(sweeps)[: job.draws]
    points, coefficients, variances, missing = (
        chain[name][kept] for name in ("points", "coefficients", "variances", "missing")
    )
    return Drawn(regression, points, coefficients, variances, missing, log_evidence, error)
