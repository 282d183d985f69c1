"""One-step predictions of the Minnesota VAR with a common volatility.

The filter is approximate: it keeps the posterior conjugate, by giving each row the weight that is expected once the
row is seen.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from ....estimation.linalg import absorb_rows
from ....estimation.runtime.compiled import compiled
from ....estimation.sampling.conjugate import predict_row, prior_factor
from ...core.one_step import reweigh
from ...noise.hamilton_filter import predict_states
from ...noise.over_time import Filtered, sample_over_time
from ...noise.process import grid, noise_parameters, scale_mixture, transition
from .robust_sampler import RobustSampler


def predict_rows_robustly(
    sampler: RobustSampler, posterior: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The errors (T, n) and log scores (T,). `posterior` holds the sampler's points."""

    def run_filters(points: np.ndarray) -> Filtered:
        priors, data = sampler.prior.rows(points[:, : sampler.free]), (sampler.rows, sampler.steps, sampler.states)
        results = [
            _filter(diagonal, weights, *priors[2:], *data, noise)
            for diagonal, weights, noise in zip(priors.diagonals, priors.weights, points[:, sampler.free :])
        ]
        return Filtered(points, scipy.stats.norm.logpdf(points).sum(axis=1), *map(np.array, zip(*results)))

    filtered, log_weights = sample_over_time(run_filters, [posterior[:, :-1]], [0], rng)
    weights, log_scores = reweigh(log_weights, filtered.log_densities)
    return np.einsum("ct,ctn->tn", weights, filtered.predictions), log_scores


@compiled
def _filter(
    diagonal: np.ndarray,
    weights: np.ndarray,
    dummies: np.ndarray,
    explained: np.ndarray,
    dofs: np.ndarray,
    rows: np.ndarray,
    steps: np.ndarray,
    states: int,
    noise: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's log density and errors."""
    R, (T, m), (dof, persistence, spread) = (
        prior_factor(diagonal, weights, dummies),
        rows.shape,
        noise_parameters(noise),
    )
    variances, mixtures = scale_mixture(dof, np.exp(2 * spread * grid(states)))
    densities, errors = np.empty(T), np.empty((T, len(explained)))
    chances, predicted, usual = transition(0.0, states)[0], np.empty(states), transition(persistence, states)
    for t in range(T):
        predict_row(R, explained, rows[t], errors[t])
        # Each equation's prediction, given the earlier variables and the row's variance, is a Student-t.
        rest, logs, leverage, i = rows[t].copy(), np.zeros(len(variances)), 0.0, 0
        for j in range(m):
            part = rest[j] / R[j, j]
            for c in range(np.uint64(j + 1), np.uint64(m)):
                rest[c] -= part * R[j, c]
            if j == explained[i]:
                own = dofs[i] + t
                constant = math.lgamma((own + 1) / 2) - math.lgamma(own / 2) - math.log(math.sqrt(math.pi) * R[j, j])
                for node, variance in enumerate(variances):
                    width = variance + leverage
                    logs[node] += constant - (math.log(width) + (own + 1) * math.log1p(part**2 / width)) / 2
                i += 1
            leverage += part**2
        predict_states(chances, usual if steps[t] == 1 else transition(persistence ** steps[t], states), predicted)
        largest, weight = logs.max(), 0.0
        heights = np.exp(logs - largest) + 1e-200
        for j in range(states):
            chances[j] = 0.0
            for node, variance in enumerate(variances):
                chances[j] += predicted[j] * mixtures[j, node] * heights[node]
                weight += predicted[j] * mixtures[j, node] * heights[node] / variance
        density = chances.sum()
        chances /= density
        densities[t] = largest + math.log(density)
        absorb_rows(R, rows[t : t + 1] * math.sqrt(weight / density), False)
    return densities, errors
