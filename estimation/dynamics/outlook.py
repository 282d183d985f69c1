"""Future paths of a fitted model, plain and under conditions, on plain arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import BrmacroError
from .conditional_shocks import ConditionalShocks
from .conditions import Condition, Conditions
from .trajectory import Trajectory

# Of a condition's typical forecast error. Beyond it, rounding has spoilt a draw whose shocks grow explosively.
_TOLERANCE = 1e-6
_MOST_CORRECTIONS, _FEWEST_MET = 60, 10


@dataclass(frozen=True, eq=False)
class Outlook:
    """Residuals are `impacts` (draws, steps or 1, n, q) times standard normal `shocks` (draws, steps, q)."""

    trajectory: Trajectory
    impacts: np.ndarray
    shocks: np.ndarray

    @cached_property
    def paths(self) -> np.ndarray:
        return self.trajectory.run(self.residuals(self.shocks))

    def residuals(self, shocks: np.ndarray) -> np.ndarray:
        return (self.impacts @ shocks[..., None])[..., 0]

    def take(self, draws: np.ndarray | slice) -> Outlook:
        return Outlook(self.trajectory.take(draws), self.impacts[draws], self.shocks[draws])

    def in_terms_of(self, impacts: np.ndarray) -> Outlook:
        """The same residuals, from other shocks."""
        return replace(self, impacts=impacts, shocks=shocks_behind(self.residuals(self.shocks), impacts))

    def given(
        self,
        conditions: Sequence[Condition],
        rng: np.random.Generator,
        allowed: np.ndarray | None = None,
        description: str = "the shocks",
        known: int = 0,
        calm: Outlook | None = None,
    ) -> tuple[Outlook, np.ndarray, float]:
        """The outlook under `conditions`; the smallest shocks that meet them; and their p-value.

        `allowed` (steps, q) marks the shocks that may change. The smallest ones are measured from the path `calm`,
        by default that with no shocks, and leave out what the first `known` conditions need.
        """
        draws, steps, q = self.shocks.shape
        if not conditions:
            return self, np.zeros((draws, steps, q)), 1.0
        allowed = np.ones((steps, q), bool) if allowed is None else allowed
        spreads = self._spreads
        reduced = Conditions.of(conditions, spreads)
        conditional, sizes = self._conditional(reduced, allowed, description)
        # The errors of soft conditions count as further shocks, after the model's.
        errors, free = np.array([own.error for own in reduced.basis]), int(allowed.sum())
        noise = rng.standard_normal((draws, np.count_nonzero(errors)))

        def sums(paths: np.ndarray, noise: np.ndarray | float = 0.0) -> np.ndarray:
            values = np.column_stack([condition.value(paths) for condition in reduced.basis])
            values[:, errors > 0] += errors[errors > 0] * noise
            return values

        def spread_out(parts: np.ndarray) -> np.ndarray:
            shocks = np.zeros((draws, steps, q))
            shocks[:, allowed] = conditional.shocks(parts)[:, :free]
            return shocks

        drawn, by_chance = conditional.parts(np.hstack([self.shocks[:, allowed], noise])), sums(self.paths, noise)
        change = conditional.meet(by_chance, drawn, rng) - drawn
        met = replace(self, shocks=self.shocks + spread_out(change))
        if any(condition.percent for condition in reduced.basis):
            # Compounding is nearly linear, so repeating the linear step on what is left closes the gap.
            wanted = by_chance + (conditional.effects @ change[..., None])[..., 0]
            for _ in range(_MOST_CORRECTIONS):
                gap = wanted - sums(met.paths, noise + conditional.shocks(change)[:, free : free + noise.shape[1]])
                if not (np.abs(gap) > 1e-4 * _TOLERANCE * sizes).any():
                    break
                change += np.linalg.solve(conditional.effects, np.nan_to_num(gap)[..., None])[..., 0]
                met = replace(self, shocks=self.shocks + spread_out(change))
        quiet = sums(self.trajectory.run() if calm is None else calm.paths)
        needed = conditional.meet(quiet + (conditional.effects @ drawn[..., None])[..., 0], drawn, rng)
        p_value = conditional.p_value(quiet, needed, drawn, known)
        needed[:, :known] = 0.0
        is_met = met._meets(conditions, spreads)[:, None, None]
        return replace(met, shocks=np.where(is_met, met.shocks, np.nan)), spread_out(needed), p_value

    def moments_given(self, conditions: Sequence[Condition]) -> tuple[np.ndarray, np.ndarray]:
        """By draw and step, the mean and the covariance of the paths, given exact values of some of them."""
        quiet, covariances = self.trajectory.run(), self.trajectory.error_covariances()
        if not conditions:
            return quiet, covariances
        reduced = Conditions.of(conditions, self._spreads)
        conditional, _ = self._conditional(reduced, np.ones(self.shocks.shape[1:], bool), "the shocks")
        directions = np.moveaxis(conditional.directions, -1, 0).reshape(-1, *self.shocks.shape)
        moves = np.stack([replace(self, shocks=own).paths - quiet for own in directions], axis=-1)
        gaps = reduced.targets - np.column_stack([own.value(quiet) for own in reduced.basis])
        parts = np.linalg.solve(conditional.effects, gaps[..., None])
        return quiet + (moves @ parts[:, None])[..., 0], covariances - moves @ moves.mT

    @property
    def _spreads(self) -> np.ndarray:
        """Typical one-step errors. A variable that is known a step ahead borrows another's."""
        errors = np.median(np.sqrt(np.einsum("dii->di", self.trajectory.forms[0].covariance)), axis=0)
        return np.tile(np.where(errors > 0, errors, errors.max()), (self.shocks.shape[1], 1))

    def _conditional(self, reduced: Conditions, allowed: np.ndarray, who: str) -> tuple[ConditionalShocks, np.ndarray]:
        """Also how far each condition moves when every shock is allowed."""
        loadings = (self.trajectory.loadings(reduced.weights) @ self.impacts).swapaxes(1, 2)
        errors = np.array([own.error for own in reduced.basis])
        sizes = np.hypot(np.linalg.norm(loadings.reshape(*loadings.shape[:2], -1), axis=-1), errors)
        of_errors = np.tile(np.diag(errors)[:, errors > 0], (len(loadings), 1, 1))
        return ConditionalShocks.of(reduced, np.dstack([loadings[..., allowed], of_errors]), sizes, who), sizes

    def _meets(self, conditions: Sequence[Condition], spreads: np.ndarray) -> np.ndarray:
        is_met = np.ones(len(self.shocks), bool)
        for condition in (own for own in conditions if not own.error):
            values, weights = condition.value(self.paths), condition.weights
            slack = _TOLERANCE * np.linalg.norm(weights * spreads) + 1e-13 * np.abs(values)
            is_met &= (values >= condition.lower - slack) & (values <= condition.upper + slack)
        return is_met


def shocks_behind(residuals: np.ndarray, impacts: np.ndarray) -> np.ndarray:
    """The structural shocks behind residuals. NaN where a draw has no identification."""
    is_known = np.isfinite(impacts).all(axis=(-1, -2), keepdims=True)
    shocks = np.linalg.solve(np.where(is_known, impacts, np.eye(impacts.shape[-1])), residuals[..., None])
    return np.where(is_known, shocks, np.nan)[..., 0]


def largest_shock(needed: np.ndarray, is_policy: bool) -> float:
    """The largest shock that a scenario needs.

    An instrument of uncertain sign needs large shocks in every draw, though their median may be near zero.
    """
    known = needed[np.isfinite(needed).all(axis=(1, 2))]
    return float(np.median(np.abs(known).max(axis=(1, 2))) if is_policy else np.abs(np.median(known, axis=0)).max())


def require_met(paths: np.ndarray) -> None:
    if np.isfinite(paths).all(axis=(1, 2)).sum() < _FEWEST_MET:
        raise BrmacroError(
            "The scenario is unreachable: in almost every draw the shocks that it needs grow without bound. "
            "Allow more shocks, or set means over longer periods."
        )
