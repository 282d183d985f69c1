"""The Minnesota VAR on complete rows, and the importance sampler of its hyperparameters."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ....estimation.batches import batches
from ....estimation.runtime.parallel import Workers, parallel_map
from ....estimation.sampling.conjugate import draw_parameters, log_marginal_likelihoods, predict_rows
from ....estimation.sampling.importance_sampling import WeightedSample
from ....estimation.sampling.mixture import Mixture, best_proposal
from ....estimation.sampling.proposal import Frames, Proposal
from ...core.one_step import reweigh
from .prior import MinnesotaPrior, PriorRows

_ONE_STEP_POINTS = 120  # for each hyperparameter
_WORK_OF_A_TASK = 2e8  # in cubes of the factor's side


@dataclass(frozen=True, eq=False)
class Regression:
    prior: MinnesotaPrior
    raw: np.ndarray
    proposal: Proposal | Mixture
    workers: Workers

    @property
    def dimension(self) -> int:
        return len(self.prior.free)

    def log_evidence(self, points: np.ndarray) -> np.ndarray:
        values = np.concatenate(self._map(partial(_evidences, data=self._factor, count=len(self.raw)), points))
        return np.where(np.isfinite(values), values, -1e300)

    def draw(self, count: int, rng: np.random.Generator) -> WeightedSample:
        (points,), (log_ratios,) = self.proposal.draw(Frames.plain(), count, rng)
        return WeightedSample({"normal": points}, self.log_evidence(points) + log_ratios)

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> Regression:
        return replace(self, proposal=best_proposal(sample.values["normal"], sample.weights))

    def parameters(self, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """A draw for each of `points`: the coefficients (N, n, regressors) and each equation's variance (N, n)."""
        order = np.argsort(points.sum(axis=1), kind="stable")
        parts = self._map(partial(_parameters, data=self._factor, count=len(self.raw)), points[order], rng)
        coefficients, variances = (np.concatenate(values)[np.argsort(order)] for values in zip(*parts))
        return coefficients[..., np.argsort(self.prior.order)], variances

    def one_step(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The errors (T, n) and log scores (T,)."""
        (points,), (log_weights,) = self.proposal.cover(Frames.plain(), _ONE_STEP_POINTS * self.dimension or 1, rng)
        parts = self._map(partial(_predictions, rows=self._rows), points, work=len(self.raw) / 10)
        errors, densities = map(np.concatenate, zip(*parts))
        weights, log_scores = reweigh(log_weights, densities)
        return np.einsum("ct,ctn->tn", weights, errors), log_scores

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.raw @ self.prior.design.weights[:, self.prior.order]

    @cached_property
    def _factor(self) -> np.ndarray:
        return np.ascontiguousarray(np.linalg.qr(self._rows, mode="r"))

    def _map(
        self, function: Callable[..., Any], points: np.ndarray, rng: np.random.Generator | None = None, work: float = 1
    ) -> list:
        rows, size = self.prior.rows(points), max(int(_WORK_OF_A_TASK / work / len(self.prior.order) ** 3), 50)
        parts = [rows.take(part) for part in batches(len(points), size)]
        tasks: list = parts if rng is None else list(zip(parts, rng.spawn(len(parts))))
        return [function(tasks[0])] if len(tasks) == 1 else parallel_map(function, tasks, self.workers, None)


def _evidences(priors: PriorRows, data: np.ndarray, count: int) -> np.ndarray:
    return log_marginal_likelihoods(*priors, data, count)


def _parameters(
    task: tuple[PriorRows, np.random.Generator], data: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    return draw_parameters(*task[0], data, count, task[1])


def _predictions(priors: PriorRows, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return predict_rows(*priors, rows)
