"""One equation of the drifting VAR: a DLM on the calendar, whose hyperparameters are integrated out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....estimation.runtime.compiled import compiled
from ....estimation.sampling.importance_sampling import WeightedSample, integrate
from ....estimation.sampling.proposal import Frames, Proposal
from ....estimation.sampling.randomness import stream
from ....estimation.statespace.kalman_filter import System, build_system, kalman_filter
from ....estimation.statespace.simulation_smoother import draw_path
from ....estimation.statespace.unknown_variance import UnknownVariance, log_marginal_likelihood
from ...core.design import Design, Regressor
from ...core.estimates import Job
from ...core.one_step import EquationSteps, predict_equation
from .prior import DriftPrior

_ONE_STEP_POINTS = 1000
_DRAWS_FOR_RESIDUALS = 200


def levels_design(in_changes: Design, own_lag: np.ndarray, scales: np.ndarray) -> Design:
    """The regressors in levels.

    What is explained is each variable less `own_lag` times its first lag, so the prior's mean is zero.

    The trend keeps its units: its coefficient is the slope of the local level.
    """
    n, lags, raw = len(in_changes.variables), in_changes.lags, in_changes.raw
    pick, first_term = np.eye(raw.shape[1]), n * (lags + 1)
    has_constant = in_changes.regressors[0].group == "constant"

    def centred(weights: np.ndarray) -> np.ndarray:
        return weights - np.outer(pick[first_term], (raw @ weights).mean(axis=0)) if has_constant else weights

    terms = [regressor for regressor in in_changes.regressors if regressor.group not in ("levels", "lags", "current")]
    of_terms = in_changes.weights[:, : len(terms)].copy()
    if len(terms) > 1 and terms[1].group == "trend":
        of_terms[:, 1] = pick[first_term + 1]
    lagged = [Regressor("lags", name, lag) for lag in range(1, lags + 1) for name in in_changes.variables]
    explained = centred(pick[:, :n] - own_lag * pick[:, n : 2 * n])
    weights = [
        of_terms,
        centred(pick[:, n:first_term]) / np.tile(scales, lags),
        explained / np.sqrt(((raw @ explained) ** 2).mean(axis=0)),
    ]
    regressors = [*terms, *lagged, *in_changes.regressors[-n:]]
    return replace(in_changes, regressors=regressors, weights=np.hstack(weights), change_weights=explained)


class EquationPosterior(NamedTuple):
    hyperparameters: np.ndarray  # (draws, HYPERPARAMETERS)
    variances: np.ndarray  # (draws,)
    last_states: np.ndarray  # (draws, k)
    residuals: np.ndarray  # (T,)
    log_evidence: float
    log_evidence_se: float
    steps: EquationSteps | None


@dataclass(frozen=True, eq=False)
class DriftEquation:
    index: int
    y: np.ndarray  # (length,): NaN at the dates that are left out
    x: np.ndarray  # (length, k)
    prior: DriftPrior
    variance: UnknownVariance
    proposal: Proposal

    @classmethod
    def start(
        cls, design: Design, index: int, rows: np.ndarray, prior: DriftPrior, variance: UnknownVariance
    ) -> DriftEquation:
        y, x = np.full(prior.length, np.nan), np.zeros((prior.length, len(prior.regressors)))
        y[rows], x[rows] = design.changes[:, index], design.columns(len(prior.regressors))
        if prior.has_slope:
            x[:, 1] = 0.0  # it reaches y through the level
        return cls(index, y, x, prior, variance, Proposal.like_the_prior(len(prior.free)))

    @property
    def dimension(self) -> int:
        return len(self.prior.free)

    def draw(self, count: int, rng: np.random.Generator) -> WeightedSample:
        (points,), (log_ratios,) = self.proposal.draw(Frames.plain(), count, rng)
        hyperparameters, (values, squares) = self.prior.hyperparameters(points), np.empty((2, count))
        (base,), (firsts, drifts) = self._systems(hyperparameters[:1]), self.prior.deviations(hyperparameters)
        _log_likelihoods(
            self.y, base, firsts, drifts, self.variance.guess, self.variance.degrees_of_freedom, values, squares
        )
        return WeightedSample(
            {"normal": points, "squares": squares}, np.where(np.isfinite(values), values, -1e300) + log_ratios
        )

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> DriftEquation:
        return replace(self, proposal=Proposal.fitted(sample.values["normal"], sample.weights))

    def fit(self, job: Job) -> EquationPosterior:
        rng, is_seen = job.stream("drifting", self.index), ~np.isnan(self.y)
        integral, adapted = integrate(self, job.error_of_an_equation, rng)
        chosen = integral.take(integral.pick(job.draws, rng))
        hyperparameters, dof = self.prior.hyperparameters(chosen["normal"]), self.variance.degrees_of_freedom
        variances = (dof * self.variance.guess + chosen["squares"]) / rng.chisquare(dof + is_seen.sum(), job.draws)

        last, fitted = np.empty((job.draws, self.x.shape[1])), np.zeros(len(self.y))
        for draw, (smoothed, _) in enumerate(self._paths(hyperparameters, variances, job.seed)):
            last[draw] = smoothed[-1]
            if draw < _DRAWS_FOR_RESIDUALS:
                fitted += (smoothed * self.x).sum(axis=1) / min(job.draws, _DRAWS_FOR_RESIDUALS)
        return EquationPosterior(
            hyperparameters,
            variances,
            last,
            (self.y - fitted)[is_seen],
            integral.log_value,
            integral.standard_error,
            None if job.is_quick else adapted._one_step(rng),
        )

    def draw_states(
        self, hyperparameters: np.ndarray, variances: np.ndarray, rows: np.ndarray, is_filtered: bool, seed: int
    ) -> np.ndarray:
        """Draw the states at those `rows` by the simulation smoother: (draws, rows, k)."""
        return np.array([paths[is_filtered][rows] for paths in self._paths(hyperparameters, variances, seed)])

    def walk(
        self, last: np.ndarray, hyperparameters: np.ndarray, variances: np.ndarray, steps: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The states after the sample, (draws, steps, k)."""
        deviations = self.prior.deviations(hyperparameters)[1] * np.sqrt(variances)[:, None]
        states = last + np.cumsum(deviations * rng.standard_normal((steps, *last.shape)), axis=0)
        if self.prior.has_slope:
            states[..., 0] += np.cumsum([last[:, 1], *states[:-1, :, 1]], axis=0)
        return states.swapaxes(0, 1)

    def gains(self, hyperparameters: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The share of a forecast error at those `rows` that stays in the drifting states: (draws, rows).

        It is the steady Kalman gain of a local level that moves as much as the states' part of the prediction does.
        A date that is left out takes the regressors of the one before it.
        """
        seen = np.flatnonzero(~np.isnan(self.y))
        x = self.x[seen[np.searchsorted(seen, rows, side="right") - 1]]
        ratios = self.prior.deviations(hyperparameters)[1] ** 2 @ x.T**2
        return (np.sqrt(ratios**2 + 4 * ratios) - ratios) / 2

    def _paths(
        self, hyperparameters: np.ndarray, variances: np.ndarray, seed: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each draw's smoothed and filtered states, in arrays that the next draw overwrites."""
        (T, k), rng = self.x.shape, stream(seed, "paths", self.index)
        y, x = self.y[:, None].copy(), self.x[:, None].copy()
        path, filtered = np.empty((T + 1, k)), np.empty((T, k))
        for first, drift, variance in zip(*self.prior.deviations(hyperparameters), variances):
            roots = np.sqrt(variance) * first[None], np.sqrt(variance) * drift[None]
            draw_path(y, x, np.full((T, 1), variance), np.zeros(k), *roots, self.prior.has_slope, rng, path, filtered)
            yield path[1:], filtered

    def _one_step(self, rng: np.random.Generator) -> EquationSteps:
        (points,), log_weights = self.proposal.cover(Frames.plain(), _ONE_STEP_POINTS if self.dimension else 1, rng)
        systems, no_weights = self._systems(self.prior.hyperparameters(points)), np.zeros((1, len(self.y)))
        return predict_equation(self.y, systems, log_weights, no_weights, self.variance, self.index)

    def _systems(self, hyperparameters: np.ndarray) -> Iterator[System]:
        T, k = self.x.shape
        identity = np.eye(k)
        transition = identity + np.eye(k, k=1) * (np.arange(k) == 0)[:, None] * self.prior.has_slope
        base = build_system(self.x, np.ones(T), np.zeros(k), identity, {}, transition, identity)
        for first, drift in zip(*self.prior.deviations(hyperparameters)):
            yield base._replace(prior_root=first * identity, drift_values=drift**2)


@compiled
def _log_likelihoods(
    y: np.ndarray,
    base: System,
    firsts: np.ndarray,
    drifts: np.ndarray,
    guess: float,
    dof: float,
    values: np.ndarray,
    squares: np.ndarray,
) -> None:
    """Fill the log marginal likelihood and the sum of squared errors, under each of the states' deviations.

    One call for many keeps the interpreter out of it, so that equations run side by side.
    """
    x, noise, mean, _, moving, moves, drifting, _, steps, jumps, reach = base
    no_means, no_covariances = np.empty((0, 0)), np.empty((0, 0, 0))
    for case in range(len(values)):
        root, variances = np.diag(firsts[case]), drifts[case] ** 2
        predictions = kalman_filter(
            y, x, noise, mean, root, moving, moves, drifting, variances, steps, jumps, reach, no_means, no_covariances
        )
        values[case], squares[case] = log_marginal_likelihood(y, predictions, guess, dof), 0.0
        for t in range(len(y)):
            squares[case] += 0.0 if np.isnan(y[t]) else (y[t] - predictions[0, t]) ** 2 / predictions[1, t]
