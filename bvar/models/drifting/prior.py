"""The prior of one equation of the drifting VAR. docs/drifting.md gives the reasons for its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.design import Regressor
from ..intervention.prior import CONSTANT_SIZE, LOG_SIZE_DEVIATION, MEDIAN_SIZES

_SIZED_GROUPS = ("seasonal", "exogenous", "current")
# The median, and the standard deviation of the log. Drifts are per period, for a sample of one period.
HYPERPARAMETERS = {
    "tightness": (0.2, 1.0),
    "cross_weight": (0.5, 1.0),
    "decay": (1.0, 0.4),
    "drift": (0.3**2, 3.0),
    "level_drift": (0.5**2, 3.0),
    "slope_drift": (3 * 0.3**2, 3.0),
    **{f"{group}_size": (MEDIAN_SIZES[group], LOG_SIZE_DEVIATION) for group in _SIZED_GROUPS},
}
_POWER_OF_LENGTH = {"drift": 1, "level_drift": 1, "slope_drift": 3}
_GROUP_OF = {"tightness": "lags", "drift": "lags", "level_drift": "constant", "slope_drift": "trend"}
SLOPE_SIZE = 3.0  # over the whole sample
_FURTHEST_POINT = 5.5  # beyond it the prior has no mass to speak of, and the arithmetic would lose its digits


@dataclass(frozen=True, eq=False)
class DriftPrior:
    variable: str
    regressors: list[Regressor]
    length: int
    fixed: Mapping[str, float]

    @property
    def has_slope(self) -> bool:
        return "trend" in self._groups

    @cached_property
    def free(self) -> list[str]:
        """The hyperparameters that are integrated over."""
        matters = {name: _GROUP_OF.get(name, name.removesuffix("_size")) in self._groups for name in HYPERPARAMETERS}
        matters |= {"cross_weight": bool(self._is_cross.any()), "decay": bool(self._lags.max() > 1)}
        return [name for name in HYPERPARAMETERS if matters[name] and name not in self.fixed]

    def hyperparameters(self, points: np.ndarray) -> np.ndarray:
        """Map standard normal `points` to (N, HYPERPARAMETERS). Those that this equation lacks are zero."""
        values = np.tile([self.fixed.get(name, 0.0) for name in HYPERPARAMETERS], (len(points), 1))
        for name, column in zip(self.free, points.clip(-_FURTHEST_POINT, _FURTHEST_POINT).T):
            median, deviation = HYPERPARAMETERS[name]
            median /= self.length ** _POWER_OF_LENGTH.get(name, 0)
            values[:, list(HYPERPARAMETERS).index(name)] = median * np.exp(deviation * column)
        return values

    def deviations(self, hyperparameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Prior standard deviations of the first states and of a period's drift, over the shock's: (N, k)."""
        named = dict(zip(HYPERPARAMETERS, hyperparameters.T[..., None]))
        lags = named["tightness"] * np.where(self._is_cross, named["cross_weight"], 1.0) / self._lags ** named["decay"]
        first = {group: named[f"{group}_size"] for group in _SIZED_GROUPS}
        first |= {"lags": lags, "constant": CONSTANT_SIZE, "trend": SLOPE_SIZE / self.length}
        drift = {
            "lags": lags * np.sqrt(named["drift"]),
            "constant": np.sqrt(named["level_drift"]),
            "trend": np.sqrt(named["slope_drift"]),
        }

        def by_regressor(sizes: Mapping[str, np.ndarray | float]) -> np.ndarray:
            return sum(
                (np.where(self._groups == group, size, 0.0) for group, size in sizes.items()), np.zeros(lags.shape)
            )

        return by_regressor(first), by_regressor(drift)

    @cached_property
    def _groups(self) -> np.ndarray:
        return np.array([regressor.group for regressor in self.regressors])

    @cached_property
    def _lags(self) -> np.ndarray:
        return np.array([max(regressor.lag, 1) for regressor in self.regressors])

    @cached_property
    def _is_cross(self) -> np.ndarray:
        return np.array([r.group == "lags" and r.name != self.variable for r in self.regressors])
