"""How long the Gibbs samplers of robust noise run, and when they have converged."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from ...estimation.sampling.gibbs import effective_draws
from ..core.estimates import Job

LARGEST_ERROR, _FEWEST_EFFECTIVE_DRAWS = 0.5, 20


@dataclass(frozen=True)
class Effort:
    warmup: tuple[int, ...]
    """Runs of sweeps. After each, the proposal is fitted again."""
    draws: int
    """Of each of two chains."""
    error: float
    """Of the log marginal likelihood, at which sampling stops."""
    effective_draws: int
    thinnings: tuple[int, ...] = (1, 3, 9)
    """Each is tried in turn, until the error and the effective draws are met."""

    @classmethod
    def of(cls, job: Job) -> Effort:
        effort = QUICK if job.is_quick else FULL
        return replace(effort, draws=max(effort.draws, -(-job.draws // 2)))


FULL = Effort((60, 80, 160), 1000, 0.08, 40)
QUICK = Effort((40, 50), 120, 0.3, 10, (2, 4, 12))
ROUGH = Effort((40, 40), 100, np.inf, 0)


class Chain(Protocol):
    @property
    def points(self) -> np.ndarray:
        """The draws of the hyperparameters."""


AnyChain = TypeVar("AnyChain", bound=Chain)


class Sampler(Protocol[AnyChain]):
    def run(self, draws: int, thin: int) -> list[AnyChain]:
        """Go on with each chain."""

    def adapt(self, points: Sequence[np.ndarray]) -> None:
        """Fit the proposal to the chains' points."""


@dataclass(frozen=True, eq=False)
class Sampled(Generic[AnyChain]):
    chains: list[AnyChain]
    log_evidence: float
    error: float
    has_converged: bool


def warm_up(sampler: Sampler[AnyChain], runs: Sequence[int]) -> None:
    for sweeps in runs:
        sampler.adapt([chain.points[sweeps // 6 :] for chain in sampler.run(sweeps // 2, 2)])


def sample_until_precise(
    sampler: Sampler[AnyChain], one_way: Callable[[AnyChain, AnyChain], tuple[float, float]], effort: Effort
) -> Sampled[AnyChain]:
    """Run two chains, and estimate the log marginal likelihood from them.

    `one_way` fits a proposal to one chain and bridges it to the other. That is done both ways round, and the error is
    at least half the gap between the two estimates.
    """
    warm_up(sampler, effort.warmup)
    for thin in effort.thinnings:
        first, second = chains = sampler.run(effort.draws, thin)
        (one, one_error), (other, other_error) = one_way(first, second), one_way(second, first)
        error = max(float(np.hypot(one_error, other_error)), abs(one - other)) / 2
        size = effective_draws([first.points, second.points])
        if error <= effort.error and size >= effort.effective_draws:
            break
        sampler.adapt([first.points, second.points])
    has_converged = error <= LARGEST_ERROR and size >= min(_FEWEST_EFFECTIVE_DRAWS, effort.effective_draws)
    return Sampled(chains, (one + other) / 2, error, has_converged)
