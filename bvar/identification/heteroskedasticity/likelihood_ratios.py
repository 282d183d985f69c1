"""What a change in variances can test: whether two shocks differ in it, and whether a pattern holds in all regimes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from ..shocks import LikelihoodRatio, likelihood_ratio
from ..short_run.pattern import Pattern

# Strict, since shocks that are told apart by chance would get narrow bands.
SIGNIFICANT = 0.01
_MOST_STARTS, _AGREEING_STARTS, _ITERATIONS = 30, 5, 50


@dataclass(frozen=True, eq=False)
class Regimes:
    """The central residuals, or the shocks behind them, regime by regime."""

    values: list[np.ndarray]
    counts: np.ndarray
    """Each regime's observations, less those that its coefficients used up."""

    @cached_property
    def covariances(self) -> np.ndarray:
        return np.array([own.T @ own / len(own) for own in self.values])

    @cached_property
    def standardised(self) -> np.ndarray:
        return np.vstack([own / np.sqrt(np.diag(S)) for own, S in zip(self.values, self.covariances)])

    def times(self, matrix: np.ndarray) -> Regimes:
        return Regimes([own @ matrix.T for own in self.values], self.counts)


def alike_shocks(shocks: Regimes) -> list[list[int]]:
    """The groups of shocks whose variances may have changed in one proportion, and so cannot be told apart."""
    n = shocks.covariances.shape[-1]
    links = np.zeros((n, n), bool)
    for pair in combinations(range(n), 2):
        links[pair] = proportionality_test(shocks.times(np.eye(n)[list(pair)])).p_value > SIGNIFICANT
    count, labels = scipy.sparse.csgraph.connected_components(links, directed=False)
    return [group for label in range(count) if len(group := np.flatnonzero(labels == label).tolist()) > 1]


def proportionality_test(pair: Regimes) -> LikelihoodRatio:
    """That two series' covariances differ between regimes only by a factor (Flury, 1986), corrected for kurtosis."""
    covariances, counts = pair.covariances, pair.counts - 1  # Bartlett's correction, roughly
    common = np.eye(2)
    for _ in range(_ITERATIONS):
        factors = np.einsum("ij,rji->r", np.linalg.inv(common), covariances) / 2
        common = np.einsum("r,rij->ij", counts / factors, covariances) / counts.sum()
    statistic = counts @ (np.linalg.slogdet(factors[:, None, None] * common)[1] - np.linalg.slogdet(covariances)[1])
    kurtosis = np.mean((pair.standardised**2).sum(axis=1) ** 2) / 8
    return likelihood_ratio(statistic / max(kurtosis, 1), 2 * (len(counts) - 1))


def spare_restrictions(pattern: Pattern, regimes: int) -> int:
    n = pattern.size
    return regimes * n * (n - 1) // 2 - (len(pattern.rows) - n)


def pattern_test(pattern: Pattern, residuals: Regimes, impact: np.ndarray) -> LikelihoodRatio:
    """That one matrix of this pattern makes the residuals uncorrelated in every regime, against free covariances.

    `impact` is the unrestricted one, whose shocks tell how much a common volatility inflates the statistic.
    """
    shocks, n = residuals.times(np.linalg.inv(impact)), pattern.size
    covariances, counts = shocks.covariances, np.maximum(shocks.counts - (2 * n + 5) / 6, 1)  # Bartlett's correction
    directions = pattern.directions @ impact
    for row in range(n):
        directions[pattern.rows == row] = np.linalg.qr(directions[pattern.rows == row].T).Q.T
    shares, free = counts / counts.sum(), np.linalg.slogdet(covariances)[1]

    def misfit(betas: np.ndarray) -> tuple[float, np.ndarray]:
        B = pattern.membership * betas @ directions
        products = B @ covariances
        variances = (products * B).sum(axis=-1)
        slope = 2 * np.einsum("r,rij->ij", shares, products / variances[..., None]) - 2 * np.linalg.pinv(B).T
        value = shares @ (np.log(variances).sum(axis=1) - free) - 2 * np.linalg.slogdet(B)[1]
        return value, (slope[pattern.rows] * directions).sum(axis=1)

    minima = []
    for start in np.random.default_rng(0).standard_normal((_MOST_STARTS, len(pattern.rows))):
        minima.append(scipy.optimize.minimize(misfit, start, jac=True).fun)
        if np.isclose(minima, least := min(minima), rtol=0, atol=1e-6).sum() >= _AGREEING_STARTS:
            break
    squares = shocks.standardised**2
    comovement = (squares.T @ squares / len(squares))[np.triu_indices(n, 1)].mean()
    return likelihood_ratio(counts.sum() * least / max(comovement, 1), spare_restrictions(pattern, len(counts)))
