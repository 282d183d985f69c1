"""One equation of the VAR with interventions, with its hyperparameters integrated out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..estimation.integration import integrate
from ..estimation.jump_regression import JumpRegression
from ..estimation.kalman import System, build_system
from ..estimation.randomness import stream
from ..estimation.variance import UnknownVariance
from .one_step import EquationSteps, predict_equation
from .prior import EquationPrior

_ONE_STEP_POINTS = 1000


@dataclass(frozen=True, eq=False)
class EquationPosterior:
    coefficients: np.ndarray  # (draws, regimes, k)
    variances: np.ndarray  # (draws, regimes)
    sizes: np.ndarray  # (draws, groups)
    log_evidence: float
    log_evidence_se: float
    steps: EquationSteps


@dataclass(frozen=True, eq=False)
class Equation:
    index: int
    y: np.ndarray  # (T,)
    x: np.ndarray  # (T, k); the last `index` columns are the earlier variables
    regime_of_row: np.ndarray  # (T,)
    prior: EquationPrior
    variance: UnknownVariance

    def fit(self, draws: int, seed: int) -> EquationPosterior:
        prior = self.prior
        regression = JumpRegression.from_rows(self.y, self.x, self.regime_of_row, prior.stages, self.variance)
        rng = stream(seed, "equation", self.index, prior.coefficients_jump, prior.variances_jump)
        integral = integrate(
            lambda points: regression.log_evidence(prior.variances(points), prior.ratios(points)),
            prior.dimension,
            rng,
        )
        cover = integral.cover(_ONE_STEP_POINTS, rng)
        steps = predict_equation(self.y, self._systems(cover.points), cover.log_weights, self.variance, self.index)

        points = integral.resample(draws, rng)
        ratios = prior.ratios(points)
        coefficients, sigma = regression.sample(prior.variances(points), ratios, rng)
        return EquationPosterior(
            coefficients[:, prior.stages],
            sigma[:, None] * ratios,
            prior.sizes(points),
            integral.log_value,
            integral.standard_error,
            steps,
        )

    def _systems(self, points: np.ndarray) -> Iterator[System]:
        """The equation as a DLM, at each of `points`."""
        T, k = self.x.shape
        identity = np.eye(k)
        steps = np.flatnonzero(np.diff(self.prior.stages[self.regime_of_row])) + 1
        base = build_system(self.x, np.ones(T), np.zeros(k), identity, dict.fromkeys(steps, identity))
        for deviations, ratios in zip(np.sqrt(self.prior.variances(points)), self.prior.ratios(points)):
            roots = np.ascontiguousarray(deviations[:, None] * identity)
            yield base._replace(
                noise=ratios[self.regime_of_row],
                prior_root=roots[0],
                jump_roots=roots[1:],
                reach=base.reach / ratios.min(),
            )
