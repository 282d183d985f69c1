"""The shocks at the posterior mean of the residuals, and those of each draw, labelled after them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....errors import BrmacroError
from ....estimation.sampling.randomness import stream
from ..scheme import Past, Situation, without_feedback
from .diagonalisation import common_impact, mixed, named_by_variable, named_like, nearest_rotation, pooled
from .likelihood_ratios import Regimes, alike_shocks

# Only the first draws, so that labels and tests do not depend on how many are used.
_CENTRAL_DRAWS = 100
_LARGEST_LEVERAGE = 0.6  # beyond it, most weights would be all but zero


@dataclass(frozen=True, eq=False)
class Centre:
    """What the posterior mean of the residuals says. It labels every draw."""

    residuals: Regimes
    regimes: np.ndarray
    """The one that most draws put at each date."""
    starts: list[str]
    foreign: int

    @classmethod
    def of(cls, past: Past, situation: Situation) -> Centre:
        draws, n = past.residuals[:_CENTRAL_DRAWS], len(situation.variables)
        regimes = np.quantile(past.regimes[:_CENTRAL_DRAWS], 0.5, axis=0, method="lower")
        numbers, firsts, sizes = np.unique(regimes, return_index=True, return_counts=True)
        if len(numbers) < 2:
            raise no_regimes()
        if sizes.min() < _fewest_observations(n):
            raise BrmacroError(
                f"The regime from {situation.dates[firsts[sizes.argmin()]]} has {sizes.min()} observations, and its "
                f"covariance needs {_fewest_observations(n)}. Use fewer variables or breaks, or another identification."
            )
        values, counts = [], []
        for number in numbers:
            own = draws[:, regimes == number]
            values.append(mean := own.mean(axis=0))
            # A draw's squared residuals exceed the mean's as T exceeds T - k, where k coefficients were in effect free.
            excess = np.trace(np.linalg.solve(mean.T @ mean, (own.mT @ own).mean(axis=0))) / n
            counts.append(max(len(mean) / excess, 2.0))
        return cls(
            Regimes(values, np.array(counts)), regimes, list(map(str, situation.dates[firsts])), situation.foreign
        )

    @cached_property
    def impact(self) -> np.ndarray:
        sizes = np.array([[len(own) for own in self.residuals.values]])
        impact = self._common_impact(self.residuals.covariances[None], sizes / sizes.sum())
        for block in self._blocks:
            impact = named_by_variable(impact, range(block.start, block.stop))
        return impact[0]

    @cached_property
    def alike(self) -> list[list[int]]:
        """A foreign shock is told from a domestic one by the block's zeros."""
        shocks, pick = self.residuals.times(np.linalg.inv(self.impact)), np.eye(len(self.impact))
        return [
            [block.start + j for j in group]
            for block in self._blocks
            for group in alike_shocks(shocks.times(pick[block]))
        ]

    def bootstrap_weights(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Rubin's, (draws, dates), with a variance that grows with a date's leverage, as in the jackknife.

        Without that, 90% bands cover 85% in a regime of 40 observations.
        """
        leverages = np.concatenate([(np.linalg.qr(own).Q ** 2).sum(axis=1) for own in self.residuals.values])
        variances = 1 / (1 - np.minimum(leverages, _LARGEST_LEVERAGE)) ** 2
        return rng.gamma(1 / variances, variances, (draws, len(variances)))

    def identify(
        self, past: Past, weights: np.ndarray, root: np.ndarray, seed: int | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The impacts in the regime that `past` counts, and each shock's variance over that of the regime before.

        `root` is the Cholesky factor of the model's own covariance. With a `seed`, shocks that are alike get mixed.
        """
        fewest, everywhere = _fewest_observations(len(self.impact)), _covariance(past.residuals, weights)
        sizes = np.stack([(past.regimes == number).sum(axis=1) for number in np.unique(self.regimes)], axis=1)
        sizes[sizes < fewest] = 0  # a draw of unknown dates may lack a regime
        sizes[~sizes.any(axis=1)] = 1

        def within(rows: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
            return np.where(
                rows.sum(axis=1)[:, None, None] >= fewest, _covariance(past.residuals, weights * rows), otherwise
            )

        covariances = np.stack(
            [within(past.regimes == number, everywhere) for number in np.unique(self.regimes)], axis=1
        )
        common = self._common_impact(covariances, sizes / sizes.sum(axis=1, keepdims=True))
        for block in self._blocks:
            common[..., block] = named_like(common[..., block], self.impact, block)
        inverse = np.linalg.inv(common)[:, None]
        variances = np.where(sizes[..., None] > 0, np.einsum("drii->dri", inverse @ covariances @ inverse.mT), np.nan)
        for group in self.alike if seed is not None else ():
            common = mixed(common, group, stream(seed or 0, "alike", group[0]))

        # A model with regimes may tie their covariances to its own order, so theirs come from the residuals too.
        own_root = np.linalg.cholesky(within(past.counts, root @ root.mT))
        rotation = np.zeros_like(common)
        for block in self._blocks:
            rotation[:, block, block] = nearest_rotation(own_root[:, block, block], common[:, block, block])
        impact = (root if past.counts.all() else own_root) @ rotation
        return without_feedback(impact, self.foreign), variances[:, 1:] / variances[:, :-1]

    @cached_property
    def _blocks(self) -> list[slice]:
        n = self.residuals.covariances.shape[-1]
        return [slice(*ends) for ends in ((0, self.foreign), (self.foreign, n)) if ends[0] < ends[1]]

    def _common_impact(self, covariances: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Block by block. The domestic one is what the foreign residuals leave unexplained."""
        roots, impact = np.linalg.cholesky(covariances), np.linalg.cholesky(pooled(covariances, shares))
        for block in self._blocks:
            own = common_impact(roots[..., block, block] @ roots[..., block, block].mT, shares)
            impact[:, block.stop :, block] @= nearest_rotation(impact[:, block, block], own)
            impact[:, block, block] = own
        return impact


def _covariance(residuals: np.ndarray, weights: np.ndarray) -> np.ndarray:
    totals = np.maximum(weights.sum(axis=1), 1e-300)[:, None, None]
    return (residuals * weights[..., None]).mT @ residuals / totals


def _fewest_observations(n: int) -> int:
    return 2 * n + 2


def no_regimes() -> BrmacroError:
    return BrmacroError(
        "Identification by heteroskedasticity needs a date at which the variances changed, and some model has none. "
        "Give the identification its own 'breaks'."
    )
