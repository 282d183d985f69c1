"""Finding every solution of a short-run pattern, and keeping the draws on the branch of one of them."""

from __future__ import annotations

import numpy as np

from .pattern import EXACT, Likelihoods, Pattern

_STARTS = 300
_MOST_RETRIES = 20
_FEWEST_RETRIES = 2
_TWIN_RETRIES = 10
# Random starts stop once a round mends no more than this share of the draws.
_NEGLIGIBLE = 0.003
# Shocks that correlate this closely with another solution's are that solution.
_SAME = 1 - 1e-7
_NUMBERS_AT_ONCE = 4_000_000


def find_solutions(pattern: Pattern, covariance: np.ndarray) -> tuple[np.ndarray, float]:
    """Every best B that a search from many starts finds, (solutions, n, n), and their common misfit.

    First comes the one whose shocks explain most of their own variables.
    """
    maxima, misfits = local_maxima(pattern, covariance)
    solutions = sorted(
        maxima[misfits < misfits[0] + EXACT],
        key=lambda B: -(np.diag(np.linalg.inv(B)) ** 2 / np.diag(covariance)).sum(),
    )
    return np.array(solutions), float(misfits[0])


def local_maxima(pattern: Pattern, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct B that a search from many starts ends at, (N, n, n), and its misfit. The best come first."""
    found, misfits = Likelihoods(pattern, covariance[None]).maximise(np.zeros(_STARTS, int), np.random.default_rng(0))
    kept: list[int] = []
    for index in np.argsort(misfits)[: np.isfinite(misfits).sum()]:
        correlations = np.abs(np.einsum("ij,kij->ki", found[index] @ covariance, found[kept]))
        if (correlations.min(axis=1) < _SAME).all():
            kept.append(index)
    return found[kept], misfits[kept]


def follow_branch(pattern: Pattern, covariances: np.ndarray, solutions: np.ndarray, chosen: int) -> np.ndarray:
    """For each of `covariances`, the B that continues `solutions[chosen]`.

    An exactly identified pattern must reproduce the covariance; where no B does, the result is NaN.
    """
    batches = np.array_split(covariances, -(-len(covariances) * len(pattern.rows) ** 2 // _NUMBERS_AT_ONCE))
    return np.concatenate([_follow(pattern, batch, solutions, solutions[chosen]) for batch in batches])


def _follow(pattern: Pattern, covariances: np.ndarray, solutions: np.ndarray, reference: np.ndarray) -> np.ndarray:
    likelihoods = Likelihoods(pattern, covariances)
    is_exact = pattern.surplus == 0
    best = np.full(covariances.shape, np.nan)
    # Below 1 on the reference's side of a fold, above 1 on the other, and infinite with no solution.
    costs = np.full(len(covariances), np.inf)

    def attempt(draws: np.ndarray, start: np.ndarray | np.random.Generator) -> int:
        """Returns how many draws it has brought closer."""
        B, misfits = likelihoods.maximise(draws, start)
        fits = misfits < (EXACT if is_exact else np.inf)
        B, draws = B[fits], draws[fits]
        cost = 1 - np.abs(likeness(B, reference)).mean(axis=1)
        if is_exact:
            cost += ~pattern.same_side(B, reference)
        closer = cost < costs[draws] - 1e-6
        best[draws[closer]], costs[draws[closer]] = B[closer], cost[closer]
        return int(closer.sum())

    for solution in solutions:
        attempt(np.arange(len(covariances)), solution)
    rng = np.random.default_rng(0)
    for retry in range(1, _MOST_RETRIES + 1):
        if attempt(np.flatnonzero(costs >= 1), rng) <= _NEGLIGIBLE * len(costs) and retry >= _FEWEST_RETRIES:
            break
    # A draw that was solved on the far side very likely has a twin on this one, so it is worth more tries.
    for _ in range(_TWIN_RETRIES):
        attempt(np.flatnonzero((costs >= 1) & np.isfinite(costs)), rng)
    return best


def likeness(B: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """(N, n): the correlation of each shock of each B with the reference's, under the reference's covariance."""
    overlap = B @ np.linalg.inv(reference)
    return np.einsum("nii->ni", overlap) / np.linalg.norm(overlap, axis=-1)
