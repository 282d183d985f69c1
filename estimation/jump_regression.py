"""A DLM without drift, solved from cross-products, so that its cost does not grow with the sample.

The rows fall in segments, each with its own ratio r of the variance, and the segments in stages, each with its
own coefficients:

    y = x'θ[s] + N(0, σ r)        θ[s] = θ[s-1] + N(0, σ diag(v[s]))        θ[-1] = 0

The jumps are integrated out from the last to the first. Each method takes N settings of (v, r) at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .compiled import compiled
from .simd import eliminate, padded_zeros
from .variance import UnknownVariance, log_marginal_density


@dataclass(frozen=True, eq=False)
class JumpRegression:
    products: np.ndarray  # (segments, 1 + k, 1 + k): the cross-products of (y, x)
    counts: np.ndarray  # (segments,)
    stages: np.ndarray  # (segments,)
    variance: UnknownVariance

    @classmethod
    def from_rows(
        cls,
        y: np.ndarray,
        x: np.ndarray,
        segment_of_row: np.ndarray,
        stages: np.ndarray,
        variance: UnknownVariance,
    ) -> JumpRegression:
        rows = np.column_stack([y, x])
        parts = [rows[segment_of_row == segment] for segment in range(len(stages))]
        products = np.array([part.T @ part for part in parts])
        return cls(products, np.array([len(part) for part in parts]), stages, variance)

    def log_evidence(self, variances: np.ndarray, ratios: np.ndarray) -> np.ndarray:
        """The log density of y, (N,), given `variances` v (N, stages, k) and `ratios` r (N, segments)."""
        return self._solve(variances, ratios, np.empty((0, 0, 0)), np.empty(0))

    def sample(
        self, variances: np.ndarray, ratios: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """One posterior draw for each setting: θ (N, stages, k) and σ (N,)."""
        coefficients = rng.standard_normal(variances.shape)
        sigma = rng.chisquare(self.variance.degrees_of_freedom + self.counts.sum(), len(ratios))
        self._solve(variances, ratios, coefficients, sigma)
        return coefficients, sigma

    def _solve(self, variances: np.ndarray, ratios: np.ndarray, theta: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        prior = float(self.variance.guess), float(self.variance.degrees_of_freedom)
        settings = np.ascontiguousarray(variances), np.ascontiguousarray(ratios)
        return _solve(self.products, self.counts, self.stages, *settings, *prior, theta, sigma)


@compiled
def _solve(
    products: np.ndarray,
    counts: np.ndarray,
    stages: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
    guess: float,
    dof: float,
    theta: np.ndarray,
    sigma: np.ndarray,
) -> np.ndarray:
    """The log evidences. If there are any, the normal `theta` and chi-square `sigma` become posterior draws."""
    N, S, k = variances.shape
    evidences = np.empty(N)
    # Each stage's quadratic form is in (its jump, y, the coefficients before it).
    factors = [padded_zeros(2 * k + 1 if stage else k + 1, 2 * k + 1 if stage else k + 1) for stage in range(S)]
    later = np.empty((k + 1, k + 1))
    for n in range(N):
        log_determinant, count = 0.0, 0
        for i in range(k + 1):
            for j in range(k + 1):
                later[i, j] = 0.0
        for stage in range(S - 1, -1, -1):
            for segment in range(len(stages)):
                if stages[segment] == stage:
                    count += counts[segment]
                    log_determinant += counts[segment] * math.log(ratios[n, segment])
                    precision = 1 / ratios[n, segment]
                    for i in range(k + 1):
                        for j in range(k + 1):
                            later[i, j] += precision * products[segment, i, j]
            log_determinant += _integrate_jump(later, variances[n, stage], factors[stage], stage > 0)
        squares = max(later[0, 0], 0.0)
        evidences[n] = log_marginal_density(count, log_determinant, squares, guess, dof)
        if len(sigma):
            sigma[n] = (dof * guess + squares) / sigma[n]
            for stage in range(S):
                _draw_stage(factors[stage], math.sqrt(sigma[n]), theta[n], stage)
    return evidences


@compiled
def _integrate_jump(form: np.ndarray, variances: np.ndarray, work: np.ndarray, has_earlier: bool) -> float:
    """Turn `form`, in (y, θ[s]), into one in (y, θ[s-1]). Returns the jump's part of the log determinant."""
    k = len(variances)
    kept = k + 1 if has_earlier else 1
    for i in range(k):
        for j in range(k):
            work[i, j] = form[i + 1, j + 1]
        for j in range(kept):
            work[i, k + j] = form[i + 1, j]
        work[i, i] += 1 / variances[i]
    for i in range(kept):
        for j in range(k):
            work[k + i, j] = 0.0
        for j in range(kept):
            work[k + i, k + j] = form[i, j]
    eliminate(work, k + kept, k)
    for i in range(kept):
        for j in range(i, kept):
            form[i, j] = form[j, i] = work[k + i, k + j]
    total = 0.0
    for i in range(k):
        total += math.log(work[i, i] ** 2 * variances[i])
    return total


@compiled
def _draw_stage(factor: np.ndarray, deviation: float, theta: np.ndarray, stage: int) -> None:
    k = theta.shape[1]
    for i in range(k - 1, -1, -1):
        total = factor[i, k] + deviation * theta[stage, i]
        if stage:
            for j in range(k):
                total -= factor[i, k + 1 + j] * theta[stage - 1, j]
        for j in range(i + 1, k):
            total -= factor[i, j] * theta[stage, j]
        theta[stage, i] = total / factor[i, i]
    if stage:
        for i in range(k):
            theta[stage, i] += theta[stage - 1, i]
