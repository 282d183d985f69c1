"""How long the Gibbs samplers of robust noise run, and when they have converged."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.special import softmax

from ...estimation.sampling.gibbs import effective_draws
from ..core.estimates import Job

LARGEST_ERROR, _NO_OVERLAP, _FEWEST_EFFECTIVE_DRAWS = 0.5, 1.0, 20
_USELESS = 100.0  # an error, where the samples do not overlap at all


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

    def has_converged(self, sampled: Sampled) -> bool:
        fewest = min(_FEWEST_EFFECTIVE_DRAWS, self.effective_draws)
        return sampled.error <= LARGEST_ERROR and sampled.effective_draws >= fewest


FULL = Effort((60, 80, 160), 1000, 0.08, 40)
QUICK = Effort((40, 50), 120, 0.3, 10, (2, 4, 12))
ROUGH = Effort((40, 40), 100, np.inf, 0)


class Chain(Protocol):
    """Arrays of draws, as a named tuple."""

    @property
    def points(self) -> np.ndarray:
        """The draws of the hyperparameters."""

    def __iter__(self) -> Iterator[np.ndarray]: ...


AnyChain = TypeVar("AnyChain", bound=Chain)
OneWay = Callable[[AnyChain, AnyChain], tuple[float, float]]


class Sampler(Protocol[AnyChain]):
    def run(self, draws: int, thin: int) -> list[AnyChain]:
        """Go on with each chain."""

    def adapt(self, points: Sequence[np.ndarray]) -> None:
        """Fit the proposal to the chains' points."""


@dataclass(frozen=True, eq=False)
class Sampled(Generic[AnyChain]):
    draws: AnyChain
    log_evidence: float
    error: float
    effective_draws: float


def warm_up(sampler: Sampler[AnyChain], runs: Sequence[int]) -> None:
    for sweeps in runs:
        sampler.adapt([chain.points[sweeps // 6 :] for chain in sampler.run(sweeps // 2, 2)])


def sample_until_precise(sampler: Sampler[AnyChain], one_way: OneWay[AnyChain], effort: Effort) -> Sampled[AnyChain]:
    """Run two chains, and estimate the log marginal likelihood from them.

    `one_way` fits a proposal to one chain and bridges it to another. It returns the estimate and its error.
    """
    warm_up(sampler, effort.warmup)
    for thin in effort.thinnings:
        chains = sampler.run(effort.draws, thin)
        sampled = _as_one_mode(chains, one_way)
        if not sampled.error <= _NO_OVERLAP and 4 * (apart := _as_two_modes(chains, one_way)).error < sampled.error:
            sampled = apart
        if sampled.error <= effort.error and sampled.effective_draws >= effort.effective_draws:
            break
        sampler.adapt([chain.points for chain in chains])
    return sampled


def _as_one_mode(chains: Sequence[AnyChain], one_way: OneWay[AnyChain]) -> Sampled[AnyChain]:
    """Both ways round. The error is at least half the gap between the two estimates."""
    (one, one_error), (other, other_error) = one_way(*chains), one_way(*chains[::-1])
    error = min(max(float(np.hypot(one_error, other_error)), abs(one - other)) / 2, _USELESS)
    return Sampled(joined(chains), (one + other) / 2, error, effective_draws([chain.points for chain in chains]))


def _as_two_modes(chains: Sequence[AnyChain], one_way: OneWay[AnyChain]) -> Sampled[AnyChain]:
    """For chains that explain the data differently, say by a jump or by an outlier, and never cross.

    Each chain's halves give the mass of its own mode. The masses add up, and the draws are mixed in proportion.
    """
    count = len(chains[0].points)
    modes = [
        _as_one_mode([take(chain, half) for half in np.array_split(np.arange(count), 2)], one_way) for chain in chains
    ]
    logs, errors = np.array([(mode.log_evidence, mode.error) for mode in modes]).T
    shares = softmax(logs)
    first = round(2 * count * shares[0])
    kept = [np.linspace(0, count - 1, size).astype(int) for size in (first, 2 * count - first)]
    return Sampled(
        joined([*map(take, chains, kept)]),
        float(np.logaddexp(*logs)),
        float(np.linalg.norm(shares * errors)),
        modes[shares.argmax()].effective_draws,
    )


def joined(chains: Sequence[AnyChain]) -> AnyChain:
    return type(chains[0])(*map(np.concatenate, zip(*chains)))


def take(chain: AnyChain, rows: np.ndarray) -> AnyChain:
    return type(chain)(*(values[rows] for values in chain))
