"""Setting up an equation for the Gibbs sampler, and running chains of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .....estimation.sampling.metropolis import Tuning
from ....noise.process import DIMENSIONS, STATES, resolution_floor
from ..prior import VARIANCE_DEGREES_OF_FREEDOM, EquationPrior
from .density import (
    COEFFICIENTS,
    FIRST_SIZE,
    RobustEquation,
    cross_products,
    empty_factor,
    factor_precision,
    residuals,
    unwhiten,
)
from .gibbs_sweep import State, run_chain

_CHANCE_THAT_NONE_BREAKS = 0.1
_SWEEPS_AS_IF_NORMAL, _SWEEPS_SWITCHED_ON = 80, 15
_LARGE_JUMP = 2.0  # in prior standard deviations of the log size


def chance_of_breaking(equations: int) -> float:
    """The prior probability that one equation's coefficients break, and that its variance does."""
    return 1 - _CHANCE_THAT_NONE_BREAKS ** (1 / equations) if equations > 1 else 1.0


@dataclass(frozen=True, eq=False)
class Regression:
    """An equation before its breaks have dates."""

    y: np.ndarray  # in `unit`s
    x: np.ndarray
    steps: np.ndarray
    unit: float
    prior: EquationPrior
    noise: str
    chance: float  # of breaking

    def at(self, breaks: np.ndarray, shares: np.ndarray | None = None) -> RobustEquation:
        """Restate the prior, whose logs are linear in its standard normal coordinates, in those of a point.

        The mean log variance weighs the regimes by their `shares`, by default of the rows.
        """
        prior, regimes = self.prior, regimes_of(breaks, len(self.y))
        first_ratio, level = FIRST_SIZE + len(prior.groups), FIRST_SIZE + prior.dimension
        d, sizes = level + 1 + DIMENSIONS[self.noise], slice(FIRST_SIZE, first_ratio)
        corners = np.eye(prior.dimension + 1, prior.dimension)  # each unit vector, and the origin

        def linear(values: np.ndarray) -> np.ndarray:
            logs = np.log(values).reshape(len(corners), -1)
            matrix = np.zeros((logs.shape[1], d + 1))
            matrix[:, FIRST_SIZE:level], matrix[:, -1] = (logs[:-1] - logs[-1]).T, logs[-1]
            return matrix

        to_normal, ratios = np.eye(d + 1), linear(prior.ratios(corners))
        to_normal[level] -= (np.bincount(regimes) / len(regimes) if shares is None else shares) @ ratios
        along_sigma = np.linalg.solve(2 * linear(prior.sizes(corners))[:, sizes], np.ones(len(prior.groups)))
        to_normal[sizes] -= np.outer(along_sigma, to_normal[level])
        return RobustEquation(
            np.array(self.y, float),
            np.array(self.x, float, order="C"),
            np.array(self.steps, float),
            regimes,
            linear(prior.variances(corners)) @ to_normal + to_normal[level],
            ratios @ to_normal + to_normal[level],
            to_normal[:-1].copy(),
            first_ratio,
            level,
            ndtri(1 - self.chance * np.array([prior.coefficients_jump, prior.variances_jump])),
            STATES[self.noise],
            0.0 if self.noise == "normal" else resolution_floor(self.y),
            VARIANCE_DEGREES_OF_FREEDOM,
        )


def regimes_of(breaks: np.ndarray, rows: int) -> np.ndarray:
    return np.searchsorted(breaks, np.arange(rows), side="right")


class Draws(NamedTuple):
    points: np.ndarray  # (draws, d)
    thetas: np.ndarray  # (draws, K)
    paths: np.ndarray  # (draws, T)


class Chains:
    """One starts from a close fit with large jumps, and one from no fit. If they agree, they mix."""

    def __init__(self, equation: RobustEquation, rng: np.random.Generator, count: int = 2) -> None:
        self.equation, self._rng = equation, rng
        self.states = [starting_state(equation, is_fitted) for is_fitted in (True, False)[:count]]
        self.tuning = first_tuning(equation, self.states[0].point)
        if equation.thresholds[COEFFICIENTS] < np.inf:
            self._settle_on_the_jumps(self.states[0])

    def _settle_on_the_jumps(self, state: State) -> None:
        """Let the jumps explain all that they can. Once a chain takes a large one for outliers, it seldom goes back."""
        switches = state.point[:FIRST_SIZE].copy()
        switched_on = self.equation._replace(thresholds=np.where(self.equation.thresholds < np.inf, -np.inf, np.inf))
        run_chain(switched_on, state, self.tuning, _SWEEPS_AS_IF_NORMAL, self._rng, moves_noise=False)
        run_chain(switched_on, state, self.tuning, _SWEEPS_SWITCHED_ON, self._rng)
        state.point[:FIRST_SIZE] = switches

    def adapt(self, points: Sequence[np.ndarray]) -> None:
        self.tuning = self.tuning.fitted(np.vstack(points))

    def run(self, draws: int, thin: int = 1) -> list[Draws]:
        chains = [Draws(*(np.empty((draws, len(own)), own.dtype) for own in state[:3])) for state in self.states]
        for state, kept in zip(self.states, chains):
            run_chain(self.equation, state, self.tuning, thin, self._rng, kept)
        return chains


def first_tuning(equation: RobustEquation, point: np.ndarray) -> Tuning:
    """The switches, the prior's sizes and the noise are each proposed as a block."""
    return Tuning.around(point, np.searchsorted([FIRST_SIZE, equation.first_ratio], np.arange(len(point)), "right"))


def starting_state(equation: RobustEquation, is_fitted: bool) -> State:
    """Everything that may break starts broken."""
    T, K = len(equation.y), len(equation.to_log_prior_variances)
    point, theta = np.zeros(len(equation.to_normal)), np.zeros(K)
    point[:FIRST_SIZE] = np.where(np.isfinite(equation.thresholds), equation.thresholds + 0.5, 0)
    sizes, k = slice(FIRST_SIZE, equation.first_ratio), equation.x.shape[1]
    large_jumps = _LARGE_JUMP * is_fitted * ~equation.to_log_prior_variances[:k, sizes].any(axis=0)
    if is_fitted:
        point[sizes] = large_jumps
        factor = empty_factor(equation)
        factor_precision(equation, point, cross_products(equation, np.ones(T), equation.y), factor)
        unwhiten(factor, np.zeros(K), theta)
    squares = residuals(equation, theta, equation.regimes) ** 2
    logs = [np.log(2 * np.median(squares[equation.regimes == r]) + 1e-6) for r in np.unique(equation.regimes)]
    variances = slice(equation.first_ratio, equation.level + 1)
    point[variances] = np.linalg.lstsq(equation.to_log_variances[:, variances], logs)[0]
    point[sizes] += large_jumps - (equation.to_normal[:, :-1] @ point)[sizes]
    return State(point, theta, np.full(T, equation.states // 2, np.int8), np.ones(T))
