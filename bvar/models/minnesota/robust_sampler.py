"""The Minnesota VAR with one Student-t scale and one volatility for all equations: its Gibbs sampler and its evidence.

Given each row's weight, the inverse of that scale and volatility, the regression is conjugate again. A `point` holds
the standard normal coordinates of the free hyperparameters, then those of ν, φ and s, then the mean log variance.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from ....estimation.batches import batches
from ....estimation.sampling.bridge_sampling import bridge_estimate
from ....estimation.sampling.conjugate import draw_parameters, log_marginal_likelihoods
from ....estimation.sampling.gibbs import run_gibbs
from ....estimation.sampling.metropolis import Tuning, propose_block
from ...noise.hamilton_filter import draw_states, hamilton_filter, student_densities
from ...noise.process import DIMENSIONS, STATES, grid, noise_parameters
from .prior import MinnesotaPrior, PriorRows

_STEP_OF_THE_LEVEL, _POINTS_AT_ONCE = 0.15, 100


class RobustDraws(NamedTuple):
    points: np.ndarray  # (draws, d)
    coefficients: np.ndarray  # (draws, n, m), in the prior's order
    variances: np.ndarray  # (draws, n)
    paths: np.ndarray  # (draws, T)
    weights: np.ndarray  # (draws, T)


class RobustSampler:
    """Two chains: one starts with equal weights, and the other with weights at random."""

    def __init__(self, prior: MinnesotaPrior, steps: np.ndarray, noise: str, rng: np.random.Generator) -> None:
        self.prior, self.steps, self.states, self._rng = prior, steps, STATES[noise], rng
        self.rows, self.free = prior.design.raw @ prior.design.weights[:, prior.order], len(prior.free)
        self._explained = np.flatnonzero(prior.order >= prior.design.common)
        blocks = np.repeat([0, 1, 2], [self.free, DIMENSIONS[noise], 1])
        self._tuning = Tuning.around(np.zeros(len(blocks)), blocks)
        self._chains: list[dict[str, np.ndarray]] = [
            {"points": np.zeros(len(blocks)), "paths": np.zeros(len(steps), np.int8), "weights": weights}
            for weights in (np.ones(len(steps)), rng.exponential(size=len(steps)))
        ]

    def run(self, draws: int, thin: int) -> list[RobustDraws]:
        def advance(state: dict[str, np.ndarray], times: int) -> dict[str, np.ndarray]:
            for _ in range(times):
                self._move_noise(state, self._move_parameters(state))
            return state

        return [RobustDraws(**run_gibbs(partial(advance, state), 0, draws, thin)) for state in self._chains]

    def adapt(self, points: Sequence[np.ndarray]) -> None:
        self._tuning = self._tuning.fitted(np.vstack(points))

    def log_marginal_likelihood(self, fitted: RobustDraws, bridged: RobustDraws) -> tuple[float, float]:
        """By bridge sampling. A point is proposed from a normal, and the parameters from their conjugate posterior.

        That posterior has the mean weights, scaled so that the variances come out near the point's last coordinate.
        """
        rng, count, (T, n) = self._rng, len(bridged.points), (len(self.rows), len(self._explained))
        proposal = scipy.stats.multivariate_normal(
            fitted.points.mean(axis=0), np.cov(fitted.points.T), allow_singular=True
        )
        weights = (fitted.weights * np.exp(-fitted.points[:, -1:])).mean(axis=0)
        factor, blur = self._factor(weights), np.sqrt(2 / (n * T))

        def log_ratios(points: np.ndarray, drawn: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
            priors, scales = self.prior.rows(points[:, : self.free]), np.exp(points[:, -1:])
            priors = priors._replace(diagonals=priors.diagonals / scales**0.5, weights=priors.weights / scales**0.5)
            coefficients, variances = drawn or draw_parameters(*priors, factor, T, rng)
            variances = variances if drawn else variances * scales
            squares, levels = self._squares(coefficients, variances), np.log(variances).mean(axis=1)
            logs = np.array([self._filter(point, own)[0] for point, own in zip(points, squares)])
            logs += (squares * scales) @ weights / 2 + n * T / 2 * (np.log(2 * np.pi) - points[:, -1])
            logs += log_marginal_likelihoods(*priors, factor, T) + scipy.stats.norm.logpdf(points[:, :-1]).sum(axis=1)
            return np.nan_to_num(
                logs + scipy.stats.norm.logpdf(points[:, -1], levels, blur) - proposal.logpdf(points), nan=-np.inf
            )

        old, new = bridged.points.copy(), proposal.rvs(count, rng)
        old[:, -1] += blur * rng.standard_normal(count)
        parts = batches(count, _POINTS_AT_ONCE)
        return bridge_estimate(
            np.concatenate([log_ratios(old[p], (bridged.coefficients[p], bridged.variances[p])) for p in parts]),
            np.concatenate([log_ratios(new[p], None) for p in parts]),
        )

    def _move_parameters(self, state: dict[str, np.ndarray]) -> PriorRows:
        """The hyperparameters with the parameters integrated out, and then the parameters. Returns their prior."""
        point, factor, T = state["points"], self._factor(state["weights"]), len(self.rows)
        proposed, log_ratio = self._propose(point, 0, self.free) if self.free else (point, 0.0)
        both = np.array([point, proposed])[:, : self.free]
        priors = self.prior.rows(both)
        values = log_marginal_likelihoods(*priors, factor, T) - (both**2).sum(axis=1) / 2
        moves = self._accepts(log_ratio + values[1] - values[0])
        point[: self.free], chosen = both[int(moves)], priors.take(np.array([int(moves)]))
        (state["coefficients"],), (state["variances"],) = draw_parameters(*chosen, factor, T, self._rng)
        return chosen

    def _move_noise(self, state: dict[str, np.ndarray], prior: PriorRows) -> None:
        """ν, φ and s, and then the variances' common level, on Hamilton's likelihood. Then the path and the weights."""
        point, rng, (T, n) = state["points"], self._rng, (len(self.rows), len(self._explained))
        (squares,) = self._squares(state["coefficients"][None], state["variances"][None])
        current, (proposed, log_ratio) = self._filter(point, squares), self._propose(point, self.free, len(point) - 1)
        other = self._filter(proposed, squares)
        if self._accepts(log_ratio + other[0] - current[0] + (point @ point - proposed @ proposed) / 2):
            point[:], current = proposed, other

        step, errors = _STEP_OF_THE_LEVEL * rng.standard_normal(), self._error_weights(state["coefficients"])
        of_the_prior = ((errors * prior.diagonals) ** 2).sum(axis=1)
        of_the_prior += ((errors @ prior.dummies.T * prior.weights) ** 2).sum(axis=1)
        log_ratio = -step * (n * T + (prior.dofs + self._explained).sum()) / 2
        log_ratio -= np.expm1(-step) * (of_the_prior / state["variances"]).sum() / 2
        other = self._filter(point, squares * np.exp(-step))
        if self._accepts(log_ratio + other[0] - current[0]):
            state["variances"], squares, current = state["variances"] * np.exp(step), squares * np.exp(-step), other
        point[-1] = np.log(state["variances"]).mean()

        dof, persistence, spread = noise_parameters(point[self.free : -1])
        draw_states(current[1], self.steps, persistence, rng, state["paths"])
        scales = np.exp(2 * spread * grid(self.states))[state["paths"]]
        state["weights"] = rng.chisquare(dof + n, T) / (dof * scales + squares)

    def _filter(self, point: np.ndarray, squares: np.ndarray) -> tuple[float, np.ndarray]:
        """The log likelihood of the standardised residuals, and the filtered probabilities of the volatility."""
        dof, persistence, spread = noise_parameters(point[self.free : -1])
        filtered, scales = np.empty((len(squares), self.states)), np.exp(2 * spread * grid(self.states))
        student_densities(squares, np.zeros(len(squares), np.intp), scales[None], dof, len(self._explained), filtered)
        return hamilton_filter(filtered, self.steps, persistence, np.empty(len(squares))), filtered

    def _squares(self, coefficients: np.ndarray, variances: np.ndarray) -> np.ndarray:
        """Each row's sum of squared standardised residuals: (N, T)."""
        return ((self._error_weights(coefficients) @ self.rows.T) ** 2 / variances[..., None]).sum(axis=1)

    def _error_weights(self, coefficients: np.ndarray) -> np.ndarray:
        return (self._explained[:, None] == np.arange(self.rows.shape[1])) - coefficients

    def _factor(self, weights: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(np.linalg.qr(self.rows * np.sqrt(weights)[:, None], mode="r"))

    def _propose(self, point: np.ndarray, first: int, last: int) -> tuple[np.ndarray, float]:
        proposed = point.copy()
        return proposed, propose_block(point, self._tuning.centre, self._tuning.root, first, last, self._rng, proposed)

    def _accepts(self, log_ratio: float) -> bool:
        return bool(np.log(1 - self._rng.random()) < log_ratio)
