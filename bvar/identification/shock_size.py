"""The size of a shock: in standard deviations, by its impact or its peak, or as a path of one variable."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.expressions.by_draw import may_be_zero
from ...errors import BrmacroError, unknown
from ...estimation.results.peaks import first_peak
from ...estimation.runtime.limits import MOST_HORIZON, whole_number
from ...estimation.runtime.settings import is_number

_RULES = ("draw", "median", "peak")
_NEGLIGIBLE = 1e-13
# Dividing by an impact that is under a third of its median in a twentieth of the draws triples the bands.
_SMALL, _OFTEN = 1 / 3, 0.05


@dataclass(frozen=True)
class ShockSize:
    target: str | None
    """The variable, or combination, that `moves`. With None, the shock is so many standard deviations."""
    moves: tuple[float, ...]
    """From the impact on. Several make a path, which takes a new shock in each period."""
    by: str = "draw"
    """Whether `moves` hold in each `draw`, for the `median` response, or at its `peak`."""

    @classmethod
    def of(cls, setting: Any) -> ShockSize:
        """From an entry of `scale`."""
        entries = dict(setting) if isinstance(setting, Mapping) else {None: setting}
        by = entries.pop("by") if isinstance(entries.get("by"), str) else "draw"
        periods = entries.pop("periods", 1) if len(entries) > 1 else 1
        target, value = next(iter(entries.items()), (None, None))
        moves: list[Any] = list(value) if isinstance(value, list | tuple) and target and periods == 1 else [value]
        if len(entries) != 1 or not all(is_number(x) and abs(x) < 1e100 for x in moves) or not any(moves):
            raise BrmacroError(
                "Give each shock one variable and how much it moves on impact, like { selic = 1.0 }. Add periods = 12 "
                'to hold it there, or by = "peak". A plain number, like -1, counts standard deviations.'
            )
        if by not in _RULES:
            raise unknown("rule", by, _RULES, "scale")
        moves *= whole_number("periods", periods, 1, MOST_HORIZON)
        if by == "peak" and len(moves) > 1:
            raise BrmacroError('A shock is scaled by its peak or to a path, not both. Remove by = "peak", or the path.')
        return cls(target, tuple(map(float, moves)), by)

    def sequence(self, responses: np.ndarray) -> np.ndarray:
        """The shocks (..., periods), in standard deviations, that meet `moves` if the target has these `responses`."""
        if self.by == "peak":
            return self.moves[0] / first_peak(responses)[..., None]
        shocks = np.zeros((*responses.shape[:-1], min(len(self.moves), responses.shape[-1])))
        for step in range(shocks.shape[-1]):
            so_far = (shocks[..., :step] * responses[..., step:0:-1]).sum(axis=-1)
            shocks[..., step] = (self.moves[step] - so_far) / responses[..., 0]
        return shocks

    def check(self, shock: str, responses: np.ndarray, scale: float) -> None:
        """Refuse a target whose `responses` (draws, dates, horizons) cannot set the size. `scale` is a typical one."""
        if self.by == "peak" and (np.abs(responses).max(axis=-1) <= _NEGLIGIBLE * scale).any():
            raise BrmacroError(f"The shock '{shock}' never moves '{self.target}'. Scale it by another variable.")
        if self.by != "peak" and (np.abs(responses[..., 0]) <= _NEGLIGIBLE * scale).any():
            raise BrmacroError(
                f"The shock '{shock}' does not move '{self.target}' on impact. Scale it by another variable."
            )
        if self.by == "draw" and len(self.moves) > 1 and may_be_zero(responses[..., 0]).any():
            raise BrmacroError(
                f"The shock '{shock}' moves '{self.target}' on impact with no clear sign, so it cannot hold it on a "
                'path in every draw. Add by = "median", or use another variable.'
            )

    def widens_the_bands(self, impacts: np.ndarray) -> bool:
        """Whether the target's `impacts`, by draw, are so often near zero that dividing by them gives wild bands."""
        known = impacts[np.isfinite(impacts)]
        return self.by == "draw" and len(known) > 0 and bool(np.mean(known / np.median(known) < _SMALL) > _OFTEN)


def checked_size(setting: Any) -> Any:
    """The validator of an entry of `scale`."""
    size = ShockSize.of(setting)
    if size.target is None:
        return size.moves[0]
    value = setting[size.target]
    return {**setting, size.target: float(value) if is_number(value) else list(size.moves)}


def superposed(responses: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """The `responses` (..., variables, horizons) to a sequence of `shocks` (..., periods)."""
    total, count = np.zeros_like(responses), responses.shape[-1]
    for step in range(min(shocks.shape[-1], count)):
        total[..., step:] += shocks[..., step, None, None] * responses[..., : count - step]
    return total
