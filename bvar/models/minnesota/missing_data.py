"""Drawing the values that are missing inside the data, in turn with the parameters."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.special import logsumexp

from ....estimation.sampling.importance_sampling import integrate
from ....estimation.sampling.proposal import Frames
from ...core.job import Job
from ...core.sample import Sample
from .regression import Regression

MOST_GAPS = 500
_WARMUP, _BATCHES = 200, 20


class Drawn(NamedTuple):
    regression: Regression
    """With its proposal adapted."""
    points: np.ndarray
    coefficients: np.ndarray
    variances: np.ndarray
    missing: np.ndarray
    log_evidence: float
    log_evidence_se: float


class _Sweep(NamedTuple):
    point: np.ndarray
    coefficients: np.ndarray
    variances: np.ndarray
    missing: np.ndarray
    mean: np.ndarray
    root: np.ndarray
    """With `mean`, the missing values' normal distribution given the parameters: its precision is root root'."""

    def log_density(self, values: np.ndarray) -> float:
        distance = (values - self.mean) @ self.root
        return float(np.log(np.diag(self.root) / np.sqrt(2 * np.pi)).sum() - distance @ distance / 2)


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

    def sweeps(self, regression: Regression, count: int, rng: np.random.Generator) -> Iterator[_Sweep]:
        """Hyperparameters move by independent Metropolis steps, with the other parameters integrated out."""
        design, missing = regression.prior.design, np.empty(self.values.max() + 1)
        missing[self.values] = regression.raw[self.rows, self.columns]
        touched, rows = np.unique(self.rows, return_inverse=True)
        (points,), (log_ratios,) = regression.proposal.draw(Frames.plain(), count + 1, rng)
        current = 0
        for proposed in range(1, count + 1):
            pair = [current, proposed]
            if np.diff(regression.log_evidence(points[pair]) + log_ratios[pair]) > -rng.standard_exponential():
                current = proposed
            (coefficients,), (variances,) = regression.parameters(points[[current]], rng)
            to_shocks = (design.change_weights - design.weights @ coefficients.T) / np.sqrt(variances)
            by_row = np.zeros((len(missing), len(touched), len(variances)))
            by_row[self.values, rows] = to_shocks[self.columns]
            effects = by_row.reshape(len(missing), -1)
            root = np.linalg.cholesky(effects @ effects.T)
            mean = missing - cho_solve((root, True), effects @ (regression.raw[touched] @ to_shocks).ravel())
            missing = mean + solve_triangular(root.T, rng.standard_normal(len(mean)))
            regression = self.filled(regression, missing)
            yield _Sweep(points[current], coefficients, variances, missing, mean, root)


def draw_with_gaps(regression: Regression, gaps: Gaps, job: Job) -> Drawn:
    """The evidence is Chib's: that of the data completed at one point, less the posterior density of that point."""
    rng = job.stream("gaps")
    regression = integrate(regression, np.inf, rng)[1]
    centre = np.mean([sweep.mean for sweep in gaps.sweeps(regression, _WARMUP, rng)][_WARMUP // 4 :], axis=0)
    integral, regression = integrate(gaps.filled(regression, centre), job.error_of_an_equation, rng)
    sweeps = gaps.sweeps(regression, _WARMUP + max(job.draws, 1000), rng)
    *parts, log_densities = (
        np.array(values[_WARMUP:]) for values in zip(*((*sweep[:4], sweep.log_density(centre)) for sweep in sweeps))
    )
    batches = [batch.mean() for batch in np.array_split(np.exp(log_densities - log_densities.max()), _BATCHES)]
    error = np.std(batches, ddof=1) / np.mean(batches) / np.sqrt(_BATCHES)
    # Some results use the first draws alone, and neighbours in a chain are alike.
    kept = rng.permutation(len(log_densities))[: job.draws]
    points, coefficients, variances, missing = (values[kept] for values in parts)
    log_evidence = integral.log_value - logsumexp(log_densities, b=1 / len(log_densities))
    return Drawn(
        regression, points, coefficients, variances, missing, log_evidence, np.hypot(integral.standard_error, error)
    )
