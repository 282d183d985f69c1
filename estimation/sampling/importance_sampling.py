"""The marginal likelihood and posterior draws, by adaptive importance sampling."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self, TypeVar

import numpy as np
from scipy.special import logsumexp

_BATCH, _ROUGH = 1000, 0.04
_MOST_ADAPTATIONS = 60
_MOST_BATCHES = 100


@dataclass(frozen=True, eq=False)
class WeightedSample:
    """An importance sample. Its mean weight estimates the marginal likelihood."""

    values: Mapping[str, np.ndarray]  # each (N, ...)
    log_weights: np.ndarray  # (N,)

    @classmethod
    def joined(cls, batches: Sequence[WeightedSample]) -> WeightedSample:
        values = {name: np.concatenate([batch.values[name] for batch in batches]) for name in batches[0].values}
        return cls(values, np.concatenate([batch.log_weights for batch in batches]))

    def __len__(self) -> int:
        return len(self.log_weights)

    @property
    def log_value(self) -> float:
        return float(logsumexp(self.log_weights) - np.log(len(self)))

    @property
    def weights(self) -> np.ndarray:
        """The importance weights, normalised to add up to one."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights**2).sum())

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of `log_value`."""
        return float(np.sqrt(max(1 / self.effective_size - 1 / len(self), 0.0)))

    def take(self, indices: np.ndarray) -> dict[str, np.ndarray]:
        return {name: values[indices] for name, values in self.values.items()}

    def pick(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """The indices of posterior draws, by systematic resampling, in random order."""
        return self.pick_within(np.zeros(draws, int), 1, rng)

    def pick_within(self, owners: np.ndarray, groups: int, rng: np.random.Generator) -> np.ndarray:
        """The same for a sample that is `groups` equal runs. Each draw comes from the run that `owners` names."""
        log_weights = self.log_weights.reshape(groups, -1)
        shares = np.exp(log_weights - logsumexp(log_weights, axis=1, keepdims=True))
        marks = owners + (rng.permutation(len(owners)) + rng.random()) / len(owners)
        size = shares.shape[1]
        return np.clip(np.searchsorted(np.cumsum(shares), marks), owners * size, (owners + 1) * size - 1)

    def flattened(self, effective_size: float) -> WeightedSample:
        """With the weights raised to a power that spreads them over so many points; itself if they already are."""
        flat, power = self, 1.0
        while flat.effective_size < effective_size and power > 1e-9:
            power *= 0.8
            flat = replace(self, log_weights=power * self.log_weights)
        return flat


class Sampler(Protocol):
    """An importance sampler whose proposal can be adapted."""

    @property
    def dimension(self) -> int:
        """The number of parameters to integrate over, which may be zero."""

    def draw(self, count: int, rng: np.random.Generator) -> WeightedSample:
        """Draw from the proposal, with weights of likelihood times prior over proposal."""

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> Self:
        """A copy whose proposal is fitted to `sample`."""


AnySampler = TypeVar("AnySampler", bound=Sampler)


def integrate(sampler: AnySampler, target_error: float, rng: np.random.Generator) -> tuple[WeightedSample, AnySampler]:
    """Estimate the marginal likelihood to `target_error`, or up to a cap. Also returns the adapted sampler."""
    if sampler.dimension == 0:
        return sampler.draw(1, rng), sampler
    sampler = _adapted(sampler, target_error >= _ROUGH, rng)
    # The adaptation's points are thrown away: the proposal was fitted to them.
    batches = [sampler.draw(_BATCH * max(min(round(_ROUGH / target_error), 3), 1), rng)]
    while monte_carlo_error(batches) > target_error and len(batches) < _MOST_BATCHES:
        batches.append(sampler.draw(_BATCH, rng))
    return WeightedSample.joined(batches), sampler


def monte_carlo_error(batches: Sequence[WeightedSample]) -> float:
    """The standard error of the log marginal likelihood, from independent batches."""
    return WeightedSample({}, np.concatenate([batch.log_weights for batch in batches])).standard_error


def _adapted(sampler: AnySampler, is_rough: bool, rng: np.random.Generator) -> AnySampler:
    """Approach the posterior, flattening the weights while too few points carry them."""
    # A rough estimate needs so few points that a finer proposal would cost more than it saves.
    count = max(_BATCH // 3 if is_rough else _BATCH, 100 * sampler.dimension)
    settled: list[WeightedSample] = []
    for _ in range(_MOST_ADAPTATIONS):
        batch = sampler.draw(count, rng)
        flat = batch.flattened(count / 10)
        if flat is batch:
            settled.append(batch)
        sampler = sampler.refit(WeightedSample.joined(settled) if flat is batch else flat, rng)
        if len(settled) == 2:
            break
    return sampler
