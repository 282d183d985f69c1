"""An importance sample of the hyperparameters that serves their posterior at every date, for one-step predictions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import logsumexp

from ...estimation.sampling.importance_sampling import WeightedSample

_POINTS_OF_A_ROUND, _WIDENING, _TAILS, _FARTHEST = 50, 1.15, 8, 30
_SHARES_OF_THE_SAMPLE = (0.85, 0.7, 0.55, 0.4, 0.25, 0.12)


class Filtered(NamedTuple):
    """Filters' results, with a first axis over the points."""

    points: np.ndarray
    log_priors: np.ndarray
    log_densities: np.ndarray  # (N, T)
    predictions: np.ndarray


def sample_over_time(
    run_filters: Callable[[np.ndarray], Filtered],
    guides: Sequence[np.ndarray],
    rows: Sequence[int],
    rng: np.random.Generator,
) -> tuple[Filtered, np.ndarray]:
    """Filters at many points, and the points' log prior over proposal.

    The first rounds are fitted to the draws in `guides`. The later ones go back in time, each fitted to the posterior
    given fewer rows: some shares of the sample, and the `rows` at which it may change quickly.
    """
    proposals, rounds = [], []

    def add_round(mean: np.ndarray, covariance: np.ndarray) -> tuple[Filtered, np.ndarray]:
        proposals.append(scipy.stats.multivariate_t(mean, _WIDENING * covariance + 1e-4 * np.eye(len(mean)), _TAILS))
        points = proposals[-1].rvs(_POINTS_OF_A_ROUND, rng).reshape(-1, len(mean))
        rounds.append(run_filters(np.ascontiguousarray(points.clip(-_FARTHEST, _FARTHEST))))
        filtered = Filtered(*map(np.concatenate, zip(*rounds)))
        densities = [proposal.logpdf(filtered.points) for proposal in proposals]
        return filtered, filtered.log_priors - logsumexp(densities, axis=0, b=1 / len(proposals))

    for guide in [*guides, *guides]:
        covariance = np.atleast_2d(np.cov(guide.T))
        filtered, log_weights = add_round(guide.mean(axis=0), covariance)
    T, d = filtered.log_densities.shape[1], len(covariance)
    for row in sorted({*(int(T * share) for share in _SHARES_OF_THE_SAMPLE), *rows}, reverse=True):
        so_far = WeightedSample({}, log_weights + filtered.log_densities[:, :row].sum(axis=1))
        weights = so_far.flattened(2 * d).weights
        mean = weights @ filtered.points
        fitted = (filtered.points - mean).T * weights @ (filtered.points - mean)
        # So few points tell little of correlations, and miss the tails.
        covariance = 0.4 * (fitted + np.diag(np.diag(fitted))) + 0.3 * covariance
        filtered, log_weights = add_round(mean, covariance)
    return filtered, log_weights
