"""The shocks of a conditional forecast: standard normals, given conditions on the path that they produce.

The conditioned sums are v = m + R e. With R = L Q' and orthonormal Q, only w = Q'e matters to them, and it is standard
normal. So exact conditions fix the first part of w, ranges truncate the rest, and what Q leaves out stays as drawn.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ...errors import BrmacroError
from .conditions import Conditions

_OUT_OF_REACH = 1e-10
_SWEEPS = 30
_JUDGING_DRAWS, _RIVAL_PATHS = 100, 2000


@dataclass(frozen=True, eq=False)
class ConditionalShocks:
    """The map from shocks to conditions, for D draws, q conditions and the E shocks that may meet them."""

    conditions: Conditions
    directions: np.ndarray  # (D, E, q): Q
    effects: np.ndarray  # (D, q, q): L
    is_lost: np.ndarray  # (D,)

    @classmethod
    def of(cls, conditions: Conditions, loadings: np.ndarray, sizes: np.ndarray, shocks: str) -> ConditionalShocks:
        """Factorise the loadings.

        R is `loadings` (D, q, E), whose lengths with every shock allowed are `sizes`. `shocks` names the E.
        """
        _, count, available = loadings.shape
        is_known = np.isfinite(loadings).all(axis=(1, 2))
        padded = np.pad(
            np.where(is_known[:, None, None], loadings, 0.0), [(0, 0), (0, 0), (0, max(count - available, 0))]
        )
        directions, effects = np.linalg.qr(padded.mT)
        is_weak = ~(np.abs(np.einsum("dii->di", effects)) > _OUT_OF_REACH * sizes)
        if (is_unreachable := is_weak[is_known].mean(axis=0) > 0.5).any():
            row = is_unreachable.argmax()
            label = conditions.basis[row].label
            if (np.linalg.norm(loadings[:, row], axis=1) <= _OUT_OF_REACH * sizes[:, row])[is_known].mean() > 0.5:
                raise BrmacroError(
                    f"The scenario is unreachable: {shocks} cannot move {label}, as the identification has it. Leave "
                    "that value free (nan), or allow another shock."
                )
            raise BrmacroError(
                f"The scenario is unreachable: {shocks} cannot set {label} and meet the conditions before it too. "
                "Remove a condition, or allow another shock."
            )
        is_lost = is_weak.any(axis=1)
        return cls(conditions, directions, np.where(is_lost[:, None, None], np.eye(count), effects.mT), is_lost)

    def parts(self, shocks: np.ndarray) -> np.ndarray:
        """The coordinates w (D, q) of `shocks` (D, E) that the conditions depend on."""
        return (shocks[:, None] @ self.directions)[:, 0]

    def shocks(self, parts: np.ndarray) -> np.ndarray:
        """The smallest shocks with those `parts`. NaN for a draw that cannot reach the conditions."""
        return np.where(self.is_lost[:, None], np.nan, (self.directions @ parts[..., None])[..., 0])

    def meet(self, values: np.ndarray, parts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of w given the conditions, from an unconditional one, `parts`, that gave the sums `values`."""
        conditions, L = self.conditions, self.effects
        fixed = len(conditions.targets)
        means = np.nan_to_num(values - (L @ parts[..., None])[..., 0])
        exact = np.linalg.solve(L[:, :fixed, :fixed], (conditions.targets - means[:, :fixed])[..., None])
        others = np.nan_to_num(parts[:, fixed:])
        if len(conditions.ranges):
            means = means[:, fixed:] + (L[:, fixed:, :fixed] @ exact)[..., 0]
            rows = conditions.ranges @ L[:, fixed:, fixed:]
            bounds = conditions.bounds[:, None] - means @ conditions.ranges.T
            reached = (rows @ others[..., None])[..., 0]
            # A draw that already meets the ranges is a draw from the truncated distribution.
            out = ((reached < bounds[0]) | (reached > bounds[1])).any(axis=1) & ~self.is_lost
            inverse = np.linalg.inv(L[out, fixed:, fixed:])
            start = (inverse @ (conditions.inside - means[out])[..., None])[..., 0]
            others[out] = _truncated_multivariate_normal(start, rows[out], bounds[:, out], inverse, rng)
        return np.hstack([exact[..., 0], others])

    def p_value(self, quiet: np.ndarray, needed: np.ndarray, drawn: np.ndarray, known: int) -> float:
        """The share of the model's own paths that would need shocks as large as `needed` (D, q).

        `quiet` are the sums with no shocks. A path's size is the median, over draws, of the squared shocks that take
        each draw onto it. With known parameters it is chi-square. The first `known` conditions hold in every path.
        """
        usable = np.flatnonzero(~self.is_lost & np.isfinite(needed + quiet).all(axis=1))
        judges, rivals = usable[:_JUDGING_DRAWS], usable[:_RIVAL_PATHS]
        if not len(usable):
            return np.nan
        by_chance = np.hstack([needed[rivals, :known], drawn[rivals, known:]])
        paths = quiet[rivals] + (self.effects[rivals] @ by_chance[..., None])[..., 0]
        inverses = np.linalg.inv(self.effects[judges])[:, known:]
        sizes = np.median(
            [(((paths - centre) @ inverse.T) ** 2).sum(axis=1) for centre, inverse in zip(quiet[judges], inverses)],
            axis=0,
        )
        return float(np.mean(sizes >= np.median((needed[judges, known:] ** 2).sum(axis=1))))


def _truncated_multivariate_normal(
    w: np.ndarray, rows: np.ndarray, bounds: np.ndarray, inverse: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A chain for each draw of a standard normal whose `rows @ w` lie within `bounds`.

    It moves each coordinate, which suits wide ranges, and each sum by itself, which suits narrow ones.
    """
    lines = np.concatenate([np.broadcast_to(np.eye(w.shape[1]), inverse.shape), inverse], axis=-1)
    lines /= np.linalg.norm(lines, axis=1, keepdims=True)
    slopes = rows @ lines
    slopes[np.abs(slopes) < 1e-12 * np.linalg.norm(rows, axis=-1, keepdims=True)] = 0.0
    for _ in range(_SWEEPS):
        for line, slope in zip(np.moveaxis(lines, -1, 0), np.moveaxis(slopes, -1, 0)):
            with np.errstate(divide="ignore", invalid="ignore"):
                room = (bounds - (rows @ w[..., None])[..., 0]) / slope
            back = np.where(slope == 0, -np.inf, room.min(axis=0)).max(axis=1)
            forth = np.where(slope == 0, np.inf, room.max(axis=0)).min(axis=1)
            along = (w * line).sum(axis=1)
            drawn = truncated_normal(along + np.minimum(back, 0), along + np.maximum(forth, 0), rng)
            w = w + line * (drawn - along)[:, None]
    return w


def truncated_normal(lower: np.ndarray, upper: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw truncated standard normals, by inversion in logs, on the side where the tail keeps its digits."""
    sign = np.where(lower > -upper, -1.0, 1.0)
    low, high = np.sort([sign * lower, sign * upper], axis=0)
    uniform = rng.random(len(low)).clip(1e-16)
    share = np.logaddexp(np.log(uniform) + log_ndtr(high), np.log1p(-uniform) + log_ndtr(low))
    return sign * ndtri_exp(share).clip(low, high)
