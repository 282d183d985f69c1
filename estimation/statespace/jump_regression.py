"""A DLM without drift, solved from cross-products, so that its cost does not grow with the sample.

Breaks cut the rows into regimes, each with its own ratio r of the variance and, if they jump, its own coefficients.
A few wild rows may inflate their variance by λ:

    y = x'θ[s] + N(0, σ r[s] λ)        θ[s] = θ[s-1] + N(0, σ diag(v[s]))        θ[-1] = 0

The jumps are integrated out from the last to the first.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..linalg import cholesky_in_place
from ..runtime.compiled import compiled, inlined
from .measurement_update import padded_zeros
from .unknown_variance import UnknownVariance, log_marginal_density


class Cases(NamedTuple):
    """N settings of the model. Going from one to the next costs a step for each row that changes regime."""

    breaks: np.ndarray  # (N, regimes - 1): the first row of each new regime, increasing
    variances: np.ndarray  # (N, stages, k): v. There is one stage, or one for each regime.
    ratios: np.ndarray  # (N, regimes): r
    inflations: np.ndarray  # (N, wild rows): λ


@dataclass(frozen=True, eq=False)
class JumpRegression:
    """A regression whose coefficients and variance jump at break dates."""

    rows: np.ndarray  # (T, 1 + k): y, then x
    wild_rows: np.ndarray
    variance: UnknownVariance

    def log_evidence(self, cases: Cases) -> np.ndarray:
        """The log marginal likelihood of y in each case, (N,)."""
        return self._solve(cases, np.empty((0, 0, 0)), np.empty(0))

    def sample(self, cases: Cases, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """One posterior draw for each case: θ (N, stages, k) and σ (N,)."""
        coefficients = rng.standard_normal(cases.variances.shape)
        sigma = rng.chisquare(self.variance.degrees_of_freedom + len(self.rows), len(cases.ratios))
        self._solve(cases, coefficients, sigma)
        return coefficients, sigma

    def mean(self, cases: Cases) -> np.ndarray:
        """The posterior mean of θ in each case."""
        coefficients = np.zeros(cases.variances.shape)
        self._solve(cases, coefficients, np.ones(len(coefficients)))
        return coefficients

    def _solve(self, cases: Cases, theta: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        # One layout and type, so that the kernel is compiled once.
        wild_rows, breaks = (np.array(rows, np.intp, order="C") for rows in (self.wild_rows, cases.breaks))
        rows, variances, ratios, inflations = (np.require(part, float, ["C", "W"]) for part in (self.rows, *cases[1:]))
        guess, dof = float(self.variance.guess), float(self.variance.degrees_of_freedom)
        return _solve(rows, wild_rows, breaks, variances, ratios, inflations, guess, dof, theta, sigma)


@compiled
def _solve(
    rows: np.ndarray,
    wild_rows: np.ndarray,
    breaks: np.ndarray,
    variances: np.ndarray,
    ratios: np.ndarray,
    inflations: np.ndarray,
    guess: float,
    dof: float,
    theta: np.ndarray,
    sigma: np.ndarray,
) -> np.ndarray:
    """The log marginal likelihoods. Any standard normal `theta` and chi-square `sigma` become posterior draws."""
    N, S, k = variances.shape
    T, R = len(rows), ratios.shape[1]
    evidences = np.empty(N)
    products, edges = np.zeros((R, k + 1, k + 1)), np.zeros(R + 1, np.intp)
    # Each stage's quadratic form is in (its jump, y, the coefficients before it).
    factors = [padded_zeros(2 * k + 1 if stage else k + 1, 2 * k + 1 if stage else k + 1) for stage in range(S)]
    later = np.empty((k + 1, k + 1))
    for n in range(N):
        _move_edges(products, edges, rows, breaks[n])
        log_determinant = 0.0
        for i in range(k + 1):
            for j in range(k + 1):
                later[i, j] = 0.0
        for regime in range(R - 1, -1, -1):
            log_determinant += (edges[regime + 1] - edges[regime]) * math.log(ratios[n, regime])
            precision = 1 / ratios[n, regime]
            for i in range(k + 1):
                for j in range(k + 1):
                    later[i, j] += precision * products[regime, i, j]
            for w in range(len(wild_rows)):
                if inflations[n, w] != 1.0 and edges[regime] <= wild_rows[w] < edges[regime + 1]:
                    log_determinant += math.log(inflations[n, w])
                    _add_row(later, rows[wild_rows[w]], precision / inflations[n, w] - precision)
            if regime < S:
                log_determinant += _integrate_jump(later, variances[n, regime], factors[regime], regime > 0)
        squares = max(later[0, 0], 0.0)
        evidences[n] = log_marginal_density(T, log_determinant, squares, guess, dof)
        if len(sigma):
            sigma[n] = (dof * guess + squares) / sigma[n]
            for stage in range(S):
                _draw_stage(factors[stage], math.sqrt(sigma[n]), theta[n], stage)
    return evidences


@compiled
def _move_edges(products: np.ndarray, edges: np.ndarray, rows: np.ndarray, breaks: np.ndarray) -> None:
    """Update each regime's cross-products for new break dates.

    Regime r holds the cross-products of the rows from edges[r] to edges[r + 1]. All edges start at zero.
    """
    for regime in range(len(products)):
        old = edges[regime], edges[regime + 1]
        new = breaks[regime - 1] if regime else 0, breaks[regime] if regime < len(breaks) else len(rows)
        for first, last, sign in (
            (old[0], min(old[1], new[0]), -1.0),
            (max(old[0], new[1]), old[1], -1.0),
            (new[0], min(new[1], old[0]), 1.0),
            (max(new[0], old[1]), new[1], 1.0),
        ):
            for t in range(first, last):
                _add_row(products[regime], rows[t], sign)
        edges[regime] = new[0]
    edges[-1] = len(rows)


@inlined
def _add_row(products: np.ndarray, row: np.ndarray, weight: float) -> None:
    for i in range(len(row)):
        factor = weight * row[i]
        for j in range(len(row)):
            products[i, j] += factor * row[j]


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
    if not cholesky_in_place(work, k + kept, k, 0.0):
        return math.nan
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
