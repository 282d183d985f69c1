"""Dates at which an equation's shock is a multiple of its usual size. docs/method.md gives the prior's reasons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import softmax

from ....data.periods import UNKNOWN, covered_by
from ....errors import BrmacroError
from ...core.regimes import require_searchable
from ...core.sample import Sample

MULTIPLES = np.array([1.0, 3.0, 9.0, 27.0, 81.0])
SHARES_OF_MULTIPLES = np.array([0.5, 0.3, 0.15, 0.05])
CHANCE_ANYWHERE = 0.02
CHANCE_AFTER_ONE = 0.25
_PRIOR_SHARE = 0.005
_IMPOSSIBLE = 1e-200


def outlier_chances(outliers: Sequence[str], sample: Sample, lags: int) -> np.ndarray:
    """(2, T): the prior probability that each date is an outlier, if the one before is not, and if it is.

    A spike also spoils the dates that have it as a lag, and wild months come in spells.
    """
    dates = sample.dates
    chances = np.zeros(len(dates))
    if UNKNOWN in outliers:
        require_searchable(sample, "outliers")
        chances += CHANCE_ANYWHERE
    for date in (date for date in outliers if date != UNKNOWN):
        covered = covered_by(date, sample.levels.index, "outlier")
        if covered.empty:
            raise BrmacroError(f"The outlier {date} is outside the sample, {dates[0]} to {sample.end}. Remove it.")
        later = sample.places(dates) - sample.places(covered)[-1]
        follows = (later > 0) & (later <= lags)
        chances = np.maximum(chances, np.where(dates.isin(covered), 1.0, CHANCE_AFTER_ONE * follows))
    if (chances == 1).mean() > 0.5:
        raise BrmacroError("More than half of the dates are given as outliers. Give a break instead.")
    return np.array([chances, np.maximum(chances, CHANCE_AFTER_ONE * (UNKNOWN in outliers))])


@dataclass(frozen=True, eq=False)
class Outliers:
    """The prior of the states of W rows, which index MULTIPLES, and a proposal for them.

    The proposal is a mixture of the states' conditional posteriors, given each of J draws of the residuals. So it
    knows that many outliers go with a small variance, and few with a large one.
    """

    prior: np.ndarray  # (W, states), after an ordinary row
    prior_after_one: np.ndarray
    components: np.ndarray  # (J, W, states)

    @classmethod
    def with_chances(cls, chances: np.ndarray) -> Outliers:
        """The outliers' prior, from the transition probabilities `chances` (2, W)."""
        priors = np.maximum(np.dstack([1 - chances, chances[..., None] * SHARES_OF_MULTIPLES]), _IMPOSSIBLE)
        return cls(priors[0], priors[1], priors[:1])

    def given(self, squares: np.ndarray) -> Outliers:
        """Fit the proposal to residuals. `squares` (J, W) are those of the residuals, over their usual variance."""
        likelihoods = softmax(-np.log(MULTIPLES) - squares[..., None] / MULTIPLES**2 / 2, axis=-1)
        joint = np.maximum(likelihoods[:, :, None] * np.stack([self.prior, self.prior_after_one], axis=1), 1e-300)
        # A forward and a backward pass over whether each row is an outlier.
        moves = np.stack([joint[..., 0], joint[..., 1:].sum(axis=-1)], axis=-1)
        before, after = np.tile([1.0, 0.0], (*squares.shape, 1)), np.ones((*squares.shape, 2))
        for row in range(1, squares.shape[1]):
            before[:, row] = _shares((before[:, row - 1, :, None] * moves[:, row - 1]).sum(axis=1))
            after[:, -1 - row] = _shares((moves[:, -row] * after[:, -row, None]).sum(axis=2))
        exact = _shares((before[..., None] * joint).sum(axis=2) * after[..., (MULTIPLES > 1).astype(int)])
        return replace(self, components=(1 - _PRIOR_SHARE) * exact + _PRIOR_SHARE * self.prior)

    @property
    def probabilities(self) -> np.ndarray:
        """The probability that each row is an outlier, under the conditional posteriors."""
        usual = (self.components[..., 0].mean(axis=0) - _PRIOR_SHARE * self.prior[:, 0]) / (1 - _PRIOR_SHARE)
        return np.clip(1 - usual, 0, 1)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """States (count, W), and their log prior over proposal."""
        if not len(self.prior):
            return np.zeros((count, 0), np.int8), np.zeros(count)
        states = _draw_states(self.components, count, rng)
        point, row = np.nonzero(states)
        cells = row * len(MULTIPLES) + states[point, row]
        is_wild = scipy.sparse.csr_array((np.ones(len(row)), (point, cells)), (count, self.prior.size))
        logs = np.log(self.components / self.prior)
        ratios = logs[..., 0].sum(axis=1) + is_wild @ (logs - logs[..., :1]).reshape(len(logs), -1).T
        largest = ratios.max(axis=1)
        log_ratios = -largest - np.log(np.exp(ratios - largest[:, None]).mean(axis=1))
        return states, log_ratios + self._spells(states).sum(axis=1)

    def cover(self, count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """States that are independent, so that a filter can weigh each as its date arrives: both are (count, W)."""
        marginal = self.components.mean(axis=0)
        states = _draw_states(marginal[None], count, rng)
        return states, np.log(self.prior / marginal)[np.arange(len(marginal)), states] + self._spells(states)

    def _spells(self, states: np.ndarray) -> np.ndarray:
        """(N, W): what following an outlier adds to the log prior."""
        point, row = np.nonzero(states[:, :-1])
        logs, cells = np.zeros(states.shape), (row + 1, states[point, row + 1])
        logs[point, row + 1] = np.log(self.prior_after_one[cells] / self.prior[cells])
        return logs


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)


def _draw_states(components: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    chosen, bounds = rng.integers(len(components), size=count), components.cumsum(axis=-1)[..., :-1]
    uniform = rng.random((count, components.shape[1]))
    point, row = np.nonzero(uniform > bounds[chosen, :, 0])
    states = np.zeros(uniform.shape, np.int8)
    states[point, row] = (uniform[point, row, None] > bounds[chosen[point], row]).sum(axis=1)
    return states
