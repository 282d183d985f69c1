"""One equation of the VAR with interventions, and the importance sampler of its hyperparameters.

A point of a sample holds the `breaks` (rows), the prior's `normal` coordinates and the outliers' `states`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....estimation.sampling.importance_sampling import WeightedSample
from ....estimation.sampling.proposal import Proposal
from ....estimation.statespace.jump_regression import Cases, JumpRegression
from ....estimation.statespace.kalman_filter import System, build_system
from ...core.design import Design
from ...core.one_step import EquationSteps, predict_equation
from .outliers import MULTIPLES, Outliers
from .prior import EquationPrior, own_lag_residuals, variance_prior

Points = Mapping[str, np.ndarray]

_GUIDING_DRAWS = 64
_DRAWS_FOR_OUTLIERS = 500
_ROUGH_POINTS, _ROUGH_SPREAD = 32, 2.0


class EquationDraws(NamedTuple):
    coefficients: np.ndarray  # (draws, regimes, k)
    variances: np.ndarray  # (draws, regimes)
    sizes: np.ndarray  # (draws, groups)


@dataclass(frozen=True, eq=False)
class Equation:
    index: int
    regression: JumpRegression  # the last `index` regressors are the earlier variables
    prior: EquationPrior
    breaks: np.ndarray  # (C, regimes - 1): `draw` shares its points equally among these
    proposal: Proposal
    outliers: Outliers
    squares: np.ndarray  # (T,): of the residuals, as known so far

    @classmethod
    def start(cls, design: Design, index: int, prior: EquationPrior, chances: np.ndarray) -> Equation:
        rows = np.column_stack([design.changes[:, index], design.raw @ design.weights[:, design.used_by(index)]])
        return cls(
            index,
            JumpRegression(rows, np.flatnonzero(chances[0]), variance_prior(design, index)),
            prior,
            np.zeros((1, 0), int),
            Proposal.like_the_prior(prior.dimension),
            Outliers.with_chances(chances[:, chances[0] > 0]),
            own_lag_residuals(design, index) ** 2,
        )

    @property
    def dimension(self) -> int:
        return self.prior.dimension + bool(len(self.regression.wild_rows))

    def at(self, breaks: np.ndarray) -> Equation:
        return replace(self, breaks=breaks)

    def draw(self, count: int, rng: np.random.Generator) -> WeightedSample:
        each = count // len(self.breaks)
        normal, log_ratio = self.proposal.draw(self.prior.frames(self.breaks, self.squares), each, rng)
        states, log_ratio_of_states = self.outliers.draw(count, rng)
        points = self._points(normal, states)
        values = self.regression.log_evidence(self._cases(points))
        # Rounding can spoil the factorisation far in the tails, where the likelihood is negligible.
        values = np.where(np.isfinite(values), values, -1e300)
        return WeightedSample(points, values + log_ratio.ravel() + log_ratio_of_states)

    def rough_evidence(self, breaks: np.ndarray, variances_jump: bool, rng: np.random.Generator) -> np.ndarray:
        """Rough log marginal likelihoods, for scanning dates.

        (C,), for any number of `breaks`. All meet the same far-flung settings, so that neighbours compare.
        """
        prior = replace(self.prior, regimes=breaks.shape[1] + 1, variances_jump=variances_jump)
        normal = _ROUGH_SPREAD * rng.standard_normal((_ROUGH_POINTS, prior.dimension))
        normal[::2, prior.is_jump] = np.linspace(0, 4, _ROUGH_POINTS // 2)[:, None]
        states = np.tile(self.outliers.prior.argmax(axis=1).astype(np.int8), (len(breaks) * _ROUGH_POINTS, 1))
        trial = replace(self, prior=prior, breaks=breaks)
        values = self.regression.log_evidence(trial._cases(trial._points(np.tile(normal, (len(breaks), 1, 1)), states)))
        values = np.where(np.isfinite(values), values, -1e300).reshape(len(breaks), -1)
        return np.max(values - (normal**2).sum(axis=1) / 2, axis=1)

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> Equation:
        refitted = self
        if self.prior.variances_jump or len(self.regression.wild_rows):
            points = sample.take(sample.pick(_GUIDING_DRAWS, rng))
            squares, usual = self._squared_residuals(points, self.parameters(points, rng))
            wild = self.regression.wild_rows
            outliers = self.outliers.given((squares / usual)[:, wild])
            squares[:, wild] /= MULTIPLES[points["states"]] ** 2
            refitted = replace(self, outliers=outliers, squares=squares.mean(axis=0))
        frames = self.prior.frames(sample.values["breaks"], refitted.squares)
        inside = frames.enter(sample.values["normal"][:, None])[:, 0]
        return replace(refitted, proposal=Proposal.fitted(inside, sample.weights))

    def parameters(self, points: Points, rng: np.random.Generator) -> EquationDraws:
        """One posterior draw for each of `points`."""
        cases = self._cases(points)
        coefficients, sigma = self.regression.sample(cases, rng)
        in_each_regime = np.broadcast_to(coefficients, (*cases.ratios.shape, coefficients.shape[-1]))
        return EquationDraws(in_each_regime, sigma[:, None] * cases.ratios, self.prior.sizes(points["normal"]))

    def outlier_probabilities(self, points: Points, draws: EquationDraws) -> np.ndarray:
        """The posterior probability that each date is an outlier: (T,)."""
        probabilities, wild = np.zeros(len(self.squares)), self.regression.wild_rows
        if len(wild):
            some = {"breaks": points["breaks"][:_DRAWS_FOR_OUTLIERS]}
            squares, usual = self._squared_residuals(some, EquationDraws(*(d[:_DRAWS_FOR_OUTLIERS] for d in draws)))
            probabilities[wild] = self.outliers.given((squares / usual)[:, wild]).probabilities
        return probabilities

    def one_step(self, each: int, rng: np.random.Generator) -> EquationSteps:
        """One-step predictions under each set of breaks, from `each` settings of the hyperparameters."""
        normal, log_weights = self.proposal.cover(self.prior.frames(self.breaks, self.squares), each, rng)
        states, log_ratios = self.outliers.cover(log_weights.size, rng)
        by_date = np.zeros((log_weights.size, len(self.squares)))
        by_date[:, self.regression.wild_rows] = log_ratios
        y, systems = self.regression.rows[:, 0].copy(), self._systems(self._cases(self._points(normal, states)))
        return predict_equation(y, systems, log_weights, by_date, self.regression.variance, self.index)

    def _points(self, normal: np.ndarray, states: np.ndarray) -> Points:
        breaks = self.breaks.repeat(normal.shape[1], axis=0)
        return {"breaks": breaks, "normal": normal.reshape(len(breaks), normal.shape[2]), "states": states}

    def _cases(self, points: Points) -> Cases:
        normal, inflations = points["normal"], (MULTIPLES**2)[points["states"]]
        return Cases(points["breaks"], self.prior.variances(normal), self.prior.ratios(normal), inflations)

    def _regimes(self, breaks: np.ndarray) -> np.ndarray:
        """The regime of each row under each set of breaks: (N, T)."""
        return (np.arange(len(self.squares)) >= breaks[..., None]).sum(axis=1)

    def _squared_residuals(self, points: Points, draws: EquationDraws) -> tuple[np.ndarray, np.ndarray]:
        """The squared residuals, and their variances at an ordinary date: both (N, T)."""
        regimes, rows = self._regimes(points["breaks"]), self.regression.rows
        fitted = np.take_along_axis(draws.coefficients @ rows[:, 1:].T, regimes[:, None], axis=1)[:, 0]
        return (rows[:, 0] - fitted) ** 2, np.take_along_axis(draws.variances, regimes, axis=1)

    def _systems(self, cases: Cases) -> Iterator[System]:
        """The equation as a DLM, in each of `cases`."""
        x = self.regression.rows[:, 1:]
        identity = np.eye(x.shape[1])
        base = build_system(x, np.ones(len(x)), np.zeros(x.shape[1]), identity, {})
        noises = np.take_along_axis(cases.ratios, self._regimes(cases.breaks), axis=1)
        noises[:, self.regression.wild_rows] *= cases.inflations
        steps = np.array(cases.breaks[:, : cases.variances.shape[1] - 1], np.intp, order="C")
        for deviations, noise, jumps, least in zip(np.sqrt(cases.variances), noises, steps, cases.ratios.min(axis=1)):
            roots = np.ascontiguousarray(deviations[:, None] * identity)
            yield base._replace(
                noise=noise, prior_root=roots[0], jump_steps=jumps, jump_roots=roots[1:], reach=base.reach / least
            )
