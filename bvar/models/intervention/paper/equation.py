"""One equation of the paper's method, and its three-stage search for the hyperparameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .....estimation.statespace.jump_regression import Cases, JumpRegression
from .....estimation.statespace.kalman_filter import NO_COVARIANCES, NO_MEANS, System, build_system, kalman_filter
from .....estimation.statespace.unknown_variance import (
    UnknownVariance,
    log_marginal_likelihood,
    log_predictive_density,
)
from .groups import REAL_GROUP, Groups

UNEMPLOYMENT_PRIOR = 100.0
# The paper calls its untuned 4 "6% of the initial variance of the other parameters".
WIDE_PRIOR, UNTUNED_REAL_GROUP = 64.0, 4.0
# Its tuned values run from 1e-4 to 2e3.
_LOG_BOUNDS, _LOG_STARTS = (-14.0, 10.0), (-5.0, 7.0)
_LOG_START_OF_REAL_GROUP = -7.0
_STEP = 1e-5


class TunedEquation(NamedTuple):
    hyperparameters: np.ndarray  # (2, groups): H and h
    mean: np.ndarray  # (regimes, k)
    draws: np.ndarray  # (draws, regimes, k)
    errors: np.ndarray  # (T,)
    log_density: np.ndarray  # (T,)


@dataclass(frozen=True, eq=False)
class PaperEquation:
    y: np.ndarray
    x: np.ndarray
    breaks: np.ndarray  # rows
    groups: Groups
    variance: UnknownVariance
    tuning: str
    is_tuned_on: np.ndarray  # (T,)
    starts: int
    draws: int
    rng: np.random.Generator

    def fit(self) -> TunedEquation:
        best = self._untuned if self.tuning == "none" else min(map(self._search, range(self.starts)), key=self._loss)
        location, variances = self._predictions(best)
        errors = self.y - location

        by_stage = np.maximum(self._variances(best)[np.minimum(np.arange(len(self.breaks) + 1), 1)], 1e-30)
        case = Cases(self.breaks[None], by_stage[None], np.ones((1, len(by_stage))), np.ones((1, 0)))
        regression = JumpRegression(np.column_stack([self.y, self.x]), np.zeros(0, int), self.variance)
        return TunedEquation(
            best,
            regression.mean(case)[0],
            regression.sample(Cases(*(part.repeat(self.draws, axis=0) for part in case)), self.rng)[0],
            errors,
            log_predictive_density(errors, variances, self.variance.guess, self.variance.degrees_of_freedom),
        )

    @property
    def _untuned(self) -> np.ndarray:
        nominal = np.where(self._is_real_group, UNTUNED_REAL_GROUP, WIDE_PRIOR)
        return np.outer([1, 0], np.full(len(nominal), UNEMPLOYMENT_PRIOR) if self.groups.is_real else nominal)

    @property
    def _is_real_group(self) -> np.ndarray:
        return np.array([name == REAL_GROUP for name in self.groups.names], bool)

    def _search(self, start: int) -> np.ndarray:
        """The jump alone, then the first regime's prior given it, then everything, with the real group let in."""
        count, has_break = len(self.groups.names), bool(len(self.breaks))
        logs = self.rng.uniform(*_LOG_STARTS, (2, count)) if start else np.zeros((2, count))
        logs[:, self._is_real_group] = _LOG_START_OF_REAL_GROUP
        prior, jump = np.outer([1, 0], np.ones(count)) > 0, np.outer([0, has_break], np.ones(count)) > 0
        if self.groups.is_real:
            values, stages = self._untuned, [jump if has_break else prior]
        else:
            values = np.zeros((2, count))
            stages = [jump & ~self._is_real_group, prior & ~self._is_real_group, prior | jump]
        for free in (stage for stage in stages if stage.any()):
            logs[free] = self._descend(values, free, logs[free])
            values[free] = np.exp(logs[free])
        return values

    def _descend(self, values: np.ndarray, free: np.ndarray, start: np.ndarray) -> np.ndarray:
        from scipy.optimize import minimize

        def loss_and_gradient(logs: np.ndarray) -> tuple[float, np.ndarray]:
            tries = np.tile(values, (len(logs) + 1, 1, 1))
            tries[:, free] = np.exp(logs + _STEP * np.eye(len(logs) + 1, len(logs), -1))
            losses = np.array([self._loss(one) for one in tries])
            return losses[0], (losses[1:] - losses[0]) / _STEP

        options = {"maxiter": 100, "ftol": 1e-6}
        return minimize(loss_and_gradient, start, jac=True, bounds=[_LOG_BOUNDS] * len(start), options=options).x

    def _loss(self, hyperparameters: np.ndarray) -> float:
        predictions = self._predictions(hyperparameters)
        if self.tuning == "errors":
            errors = (self.y - predictions[0])[self.is_tuned_on]
            return float(np.log(errors @ errors))
        prior = self.variance.guess, self.variance.degrees_of_freedom
        earlier = log_marginal_likelihood(np.where(self.is_tuned_on, np.nan, self.y), predictions, *prior)
        return (earlier - log_marginal_likelihood(self.y, predictions, *prior)) / self.is_tuned_on.sum()

    def _variances(self, hyperparameters: np.ndarray) -> np.ndarray:
        """The prior variances of the coefficients and of their jump, (2, k). Untuned ones do not decay."""
        variances = self.groups.variances(hyperparameters)
        if self.tuning == "none" or (self.groups.is_real and len(self.breaks)):
            variances[0] /= self.groups.shares
        return variances

    def _predictions(self, hyperparameters: np.ndarray) -> np.ndarray:
        roots = np.sqrt(self._variances(hyperparameters))[:, None] * self._system.prior_root
        system = self._system._replace(prior_root=roots[0], jump_roots=roots[1:].repeat(len(self.breaks), axis=0))
        return kalman_filter(self.y, *system, NO_MEANS, NO_COVARIANCES)

    @cached_property
    def _system(self) -> System:
        T, k = self.x.shape
        return build_system(self.x, np.ones(T), np.zeros(k), np.eye(k), dict.fromkeys(self.breaks, np.eye(k)))
