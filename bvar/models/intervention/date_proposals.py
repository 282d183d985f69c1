"""Proposals for the rows of unknown breaks. A draw's weight is its prior over its proposal."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import permutations

import numpy as np
import scipy

from ....estimation.sampling.importance_sampling import WeightedSample
from ...core.break_date_prior import DatePrior

_PRIOR_SHARE = 0.1
_CENTRES = 100


def first_guide(prior: DatePrior) -> Scan | Swarm:
    return Scan(prior, prior.weights / prior.choices) if prior.free == 1 else Swarm(prior, None)


@dataclass(frozen=True, eq=False)
class Scan:
    """The proposal for one break: every admissible row in order, and the likelier ones several times."""

    prior: DatePrior
    shares: np.ndarray  # (T,)

    def draw(self, draws: int, rng: np.random.Generator) -> WeightedSample:
        is_admissible = self.prior.is_open
        repeats = is_admissible + np.floor(draws * self.shares + rng.random(len(self.shares))).astype(int)
        rows = np.arange(len(repeats)).repeat(repeats * is_admissible)[:, None]
        return WeightedSample(
            {"rows": rows}, self.prior.log_probability(rows) - np.log(repeats[rows[:, 0]] / len(rows))
        )

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> Scan:
        return Scan(self.prior, np.bincount(sample.values["rows"][:, 0], sample.weights, len(self.shares)))


@dataclass(frozen=True, eq=False)
class Swarm:
    """The proposal for several breaks, whose sets are too many to list: likely sets, with their dates moved."""

    prior: DatePrior
    moves: np.ndarray | None  # (centres, count, T): where each break of each likely set may go

    def draw(self, draws: int, rng: np.random.Generator) -> WeightedSample:
        if self.moves is None:
            return WeightedSample({"rows": _in_order(self.prior.draw(draws, rng))}, np.zeros(draws))
        centres, count, T = self.moves.shape
        from_prior = round(_PRIOR_SHARE * draws)
        moving = rng.integers(centres, size=(draws - from_prior, 1)) * count + np.arange(count)
        moved = np.searchsorted(self.moves.cumsum(), moving + rng.random(moving.shape)) - moving * T
        rows = _in_order(np.vstack([self.prior.draw(from_prior, rng), np.sort(moved.clip(0, T - 1))]))
        rows = rows[np.isfinite(self.prior.log_probability(rows))]

        orders = np.array(list(permutations(range(count))))
        density = self.moves[:, orders[:, None], rows].prod(axis=-1).sum(axis=1).mean(axis=0)
        over_prior = from_prior + (draws - from_prior) * density / np.exp(self.prior.log_probability(rows))
        return WeightedSample({"rows": rows}, np.log(len(rows) / over_prior))

    def refit(self, sample: WeightedSample, rng: np.random.Generator) -> Swarm:
        T, rows = len(self.prior.is_open), sample.values["rows"]
        seen = np.bincount(rows.ravel(), sample.weights.repeat(rows.shape[1]), T)
        likely = (
            0.6 * seen
            + 0.3 * scipy.ndimage.gaussian_filter1d(seen, 2.0)
            + 0.1 * scipy.ndimage.gaussian_filter1d(seen, T / 15)
        )
        likely = (likely + 0.03 * seen.mean()) * self.prior.is_open
        distance = np.abs(np.arange(T) - rows[sample.pick(_CENTRES, rng), :, None])
        near = likely * np.exp(-distance / max(self.prior.shortest / 3, T / 40))
        moves = 0.9 * near / near.sum(axis=-1, keepdims=True) + 0.1 * likely / likely.sum()
        return Swarm(self.prior, moves)


def _in_order(rows: np.ndarray) -> np.ndarray:
    """Sort sets of dates, so that neighbours share most of their cross-products."""
    return rows[np.lexsort(rows.T[::-1])]
