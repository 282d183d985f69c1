"""Setting up an equation for the Gibbs sampler, and running two chains of it."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from .....estimation.sampling.gibbs import run_gibbs
from ....noise.process import DIMENSIONS, STATES
from ..prior import VARIANCE_DEGREES_OF_FREEDOM, EquationPrior
from .density import RobustEquation, cross_products, factor_precision, residuals, unwhiten
from .gibbs_sweep import State, sweep

# After each of these runs of sweeps the proposal is fitted again. It is then held.
_WARMUP = (60, 80, 160)
_SWEEPS_OF_THE_OLD_PROPOSAL, _WIDENING = 25, 1.2


def robust_equation(
    y: np.ndarray, x: np.ndarray, steps: np.ndarray, breaks: np.ndarray, prior: EquationPrior, noise: str, floor: float
) -> RobustEquation:
    """Restate `prior`, whose logs are linear in its standard normal coordinates, in those of a point."""
    sizes, level = len(prior.groups), prior.dimension
    d = level + 1 + DIMENSIONS[noise]
    corners = np.eye(level + 1, level)  # each unit vector, and the origin

    def linear(values: np.ndarray) -> np.ndarray:
        logs = np.log(values).reshape(level + 1, -1)
        return np.column_stack([(logs[:-1] - logs[-1]).T, np.zeros((logs.shape[1], d - level)), logs[-1]])

    to_normal, ratios = np.eye(d + 1), linear(prior.ratios(corners))
    to_normal[level] -= ratios[0]
    along_sigma = np.linalg.solve(2 * linear(prior.sizes(corners))[:, :sizes], np.ones(sizes))
    to_normal[:sizes] -= np.outer(along_sigma, to_normal[level])
    return RobustEquation(
        np.array(y, float),
        np.array(x, float, order="C"),
        np.array(steps, float),
        np.searchsorted(breaks, np.arange(len(y)), side="right"),
        linear(prior.variances(corners)) @ to_normal + to_normal[level],
        ratios @ to_normal + to_normal[level],
        to_normal[:-1].copy(),
        sizes,
        level,
        STATES[noise],
        floor,
        VARIANCE_DEGREES_OF_FREEDOM,
    )


class Draws(NamedTuple):
    points: np.ndarray  # (draws, d)
    thetas: np.ndarray  # (draws, K)
    paths: np.ndarray  # (draws, T)


class Chains:
    """One starts from a fit of all dates alike, and one from no fit, so that their agreement shows that they mix."""

    def __init__(self, equation: RobustEquation, rng: np.random.Generator) -> None:
        self._equation, self._rng = equation, rng
        self._states = [_start(equation, is_fitted) for is_fitted in (True, False)]
        self._centre, self._covariance = self._states[0].point.copy(), np.eye(len(equation.to_normal)) / 4
        for sweeps in _WARMUP:
            self.adapt([chain.points[sweeps // 3 :] for chain in self.run(sweeps)])

    def adapt(self, points: list[np.ndarray]) -> None:
        """Fit the proposal to both chains' `points`."""
        pooled = np.vstack(points)
        share = len(pooled) / (len(pooled) + _SWEEPS_OF_THE_OLD_PROPOSAL)
        self._centre = pooled.mean(axis=0)
        self._covariance = share * _WIDENING * np.cov(pooled.T) + (1 - share) * self._covariance

    def run(self, draws: int, thin: int = 1) -> list[Draws]:
        is_size = np.arange(len(self._centre)) < self._equation.sizes
        root = np.linalg.cholesky(self._covariance * (is_size[:, None] == is_size))

        def advance(state: State, times: int) -> dict[str, np.ndarray]:
            sweep(self._equation, state, self._centre, root, times, self._rng)
            return state._asdict()

        kept = [run_gibbs(partial(advance, state), 0, draws, thin) for state in self._states]
        return [Draws(own["point"], own["theta"], own["path"].astype(np.int8)) for own in kept]


def effective_draws(chains: list[Draws]) -> float:
    """The least effective sample size among a point's coordinates, from the means of each chain's fifths."""
    means = [batch.mean(axis=0) for chain in chains for batch in np.array_split(chain.points, 5)]
    variances = np.vstack([chain.points for chain in chains]).var(axis=0)
    return float(np.min(len(means) * variances / (np.var(means, axis=0, ddof=1) + 1e-300)))


def _start(equation: RobustEquation, is_fitted: bool) -> State:
    T, K = len(equation.y), len(equation.to_log_prior_variances)
    point, theta = np.zeros(len(equation.to_normal)), np.zeros(K)
    if is_fitted:
        factor = np.empty((K + 1, K + 1))
        factor_precision(equation, point, cross_products(equation, np.ones(T), equation.y), factor)
        unwhiten(factor, np.zeros(K), theta)
    squares = residuals(equation, theta) ** 2
    logs = [np.log(2 * np.median(squares[equation.regimes == r]) + 1e-6) for r in np.unique(equation.regimes)]
    variances = slice(equation.sizes, equation.level + 1)
    point[variances] = np.linalg.lstsq(equation.to_log_variances[:, variances], logs)[0]
    point[: equation.sizes] = -(equation.to_normal[:, :-1] @ point)[: equation.sizes]
    return State(point, theta, np.zeros(T, np.int8))
