"""Linear conditions on a future path, checked for contradictions before any model sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import BrmacroError, listed

_ROUNDING = 1e-9


class Condition(NamedTuple):
    """A linear condition on a path: lower <= sum(weights * path) <= upper."""

    label: str
    weights: np.ndarray  # (steps, n)
    lower: float
    upper: float
    percent: float = 0.0
    """If not zero, the path is of growth rates, and they are `compounded` before they are summed."""
    error: float = 0.0
    """The deviation of a normal error in an exact value. Such a soft condition is an observation of the sum."""

    def value(self, paths: np.ndarray) -> np.ndarray:
        """The sum, for each of `paths` (draws, steps, n)."""
        is_used = self.weights != 0
        return compounded(paths[:, is_used], self.percent) @ self.weights[is_used]

    @property
    def is_exact(self) -> bool:
        return self.lower == self.upper


@dataclass(frozen=True, eq=False)
class Conditions:
    """Independent sums of the path. The first are fixed, and the others, v, must keep `ranges @ v` within `bounds`."""

    basis: Sequence[Condition]
    targets: np.ndarray  # (fixed,)
    ranges: np.ndarray  # (r, others)
    bounds: np.ndarray  # (2, r)
    inside: np.ndarray  # (others,): a v that does

    @classmethod
    def of(cls, conditions: Sequence[Condition], spreads: np.ndarray) -> Conditions:
        """Remove redundant conditions, and refuse contradictory ones.

        `spreads` (steps, n) are typical errors of the forecast, which set the scale of what is negligible.
        """
        basis: list[Condition] = []
        limits: list[tuple[Condition, np.ndarray]] = []
        for condition in sorted(conditions, key=lambda condition: not condition.is_exact):
            parts = _in_terms_of(basis, condition, spreads)
            if parts is None:
                basis.append(condition)
                parts = np.eye(len(basis))[-1]
            fixed = np.array([other.is_exact for other in basis])
            value = parts[fixed] @ [other.lower for other in basis if other.is_exact]
            if parts[~fixed].any():
                limits.append(
                    (condition._replace(lower=condition.lower - value, upper=condition.upper - value), parts[~fixed])
                )
                continue
            slack = _ROUNDING * (abs(value) + _spread(condition, spreads))
            if not condition.lower - slack <= value <= condition.upper + slack:
                others = listed(other.label for other, part in zip(basis, parts) if part)
                raise BrmacroError(
                    f"The scenario contradicts itself: the conditions on {others} put {condition.label} at "
                    f"{value:.6g} over what is already observed of it. Change or remove one of them."
                )
        free = [condition for condition in basis if not condition.is_exact]
        ranges = np.reshape(
            [np.pad(parts, (0, len(free) - len(parts))) for _, parts in limits], (len(limits), len(free))
        )
        bounded = [condition for condition, _ in limits]
        return cls(
            basis,
            np.array([condition.lower for condition in basis if condition.is_exact]),
            ranges,
            np.reshape([(condition.lower, condition.upper) for condition in bounded], (-1, 2)).T,
            _inside(ranges, bounded, [_spread(condition, spreads) for condition in free], spreads),
        )

    @property
    def weights(self) -> np.ndarray:
        return np.array([condition.weights for condition in self.basis])


def compounded(rates: np.ndarray, percent: float) -> np.ndarray:
    """Growth rates as log changes, which add up. A rate of `percent` is a doubling; with 0, they stay as they are."""
    with np.errstate(all="ignore"):
        return percent * np.log1p(rates / percent) if percent else rates


def _spread(condition: Condition, spreads: np.ndarray) -> float:
    return float(np.hypot(np.linalg.norm(condition.weights * spreads), condition.error))


def _in_terms_of(basis: Sequence[Condition], condition: Condition, spreads: np.ndarray) -> np.ndarray | None:
    if not basis or condition.error:  # its own error sets it apart from every other
        return None
    sizes = np.array([_spread(one, spreads) for one in (*basis, condition)])
    rows = np.array([(one.weights * spreads).ravel() for one in (*basis, condition)])
    rows = np.c_[rows, np.diag([one.error for one in (*basis, condition)])] / sizes[:, None]
    rows = rows[:, rows.any(axis=0)]
    parts = np.linalg.lstsq(rows[:-1].T, rows[-1])[0]
    if np.linalg.norm(parts @ rows[:-1] - rows[-1]) > _ROUNDING:
        return None
    return np.where(np.abs(parts) > _ROUNDING, parts, 0.0) * sizes[-1] / sizes[:-1]


def _inside(
    ranges: np.ndarray, bounded: Sequence[Condition], units: Sequence[float], spreads: np.ndarray
) -> np.ndarray:
    """A point as far within the ranges as can be, by a linear programme."""
    if not len(ranges):
        return np.zeros(0)
    from scipy.optimize import linprog

    def solve(count: int) -> np.ndarray | None:
        rows, limits = [], []
        for parts, condition in zip(ranges[:count], bounded):
            size = _spread(condition, spreads)
            for sign, bound in ((-1, condition.lower), (1, condition.upper)):
                if np.isfinite(bound):
                    rows.append([*(sign * parts * units / size), min((condition.upper - condition.lower) / size, 1.0)])
                    limits.append(sign * bound / size)
        found = linprog([*[0] * len(units), -1], rows, limits, bounds=[*[(None, None)] * len(units), (0, 0.5)])
        return found.x[:-1] * units if found.success and found.x[-1] > 1e-6 else None

    if (point := solve(len(ranges))) is not None:
        return point
    count = next(count for count in range(1, len(ranges) + 1) if solve(count) is None)
    raise BrmacroError(
        f"The scenario contradicts itself: the range of {bounded[count - 1].label} leaves no room beside the other "
        "conditions. Widen or remove it."
    )
