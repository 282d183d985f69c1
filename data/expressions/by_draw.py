"""Expressions of a model's variables, computed for many draws at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...errors import BrmacroError, collect_notices
from ..transforms.arguments import period_count
from .calls import CALENDAR, FUNCTIONS, bind, needs_calendar
from .parser import Call, Chain, Name, Negative, Node, Number, Text

# A denominator whose 95% band holds zero gives a ratio with no meaningful band.
DOUBTFUL_SHARE = 0.025
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_ELEMENTWISE: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs,
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class ByDraw:
    """`values` are (draws, dates). A date is blank in every draw if more than a few cannot be computed."""

    values: Mapping[str, np.ndarray]
    dates: pd.PeriodIndex
    faults: dict[str, np.ndarray] = field(default_factory=dict)
    """The dates that were blanked, by cause: a `denominator` near zero, or a function's `domain`."""

    def value(self, node: Node) -> np.ndarray:
        with np.errstate(all="ignore"):
            match node:
                case Number(number):
                    return np.full((1, len(self.dates)), number)
                case Name(name):
                    return self.values[name]
                case Negative(operand):
                    return -self.value(operand)
                case Chain(first, rest):
                    result = self.value(first)
                    for sign, term in rest:
                        result = self._operate(result, sign, self.value(term))
                    return result
                case Text(text):
                    raise BrmacroError(f'Cannot compute with the text "{text[:40]}". Write a variable without quotes.')
            return self._call(node)

    def _operate(self, left: np.ndarray, sign: str, right: np.ndarray) -> np.ndarray:
        if sign == "/" or (sign == "^" and (right < 0).any()):
            is_doubtful = may_be_zero(right if sign == "/" else left)
            left = self._blanked(left, is_doubtful, "denominator")
        return self._checked(_OPERATORS[sign](left, right), left + right)

    def _call(self, call: Call) -> np.ndarray:
        nodes, function = bind(call), call.function
        if function not in (*_ELEMENTWISE, "lag", "diff", "growth", "rate_to_index") or "base" in nodes:
            return self._one_draw_at_a_time(call, nodes)
        x = self.value(nodes["x"])
        if function in _ELEMENTWISE:
            return self._checked(_ELEMENTWISE[function](x), x)
        if function == "rate_to_index":
            logs = self._checked(np.log1p(x / 100), x)
            is_before_a_gap = np.logical_or.accumulate(np.isnan(logs)[:, ::-1], axis=1)[:, ::-1]
            return np.where(is_before_a_gap, np.nan, 100 * np.exp(np.where(is_before_a_gap, 0, logs).cumsum(axis=1)))
        periods = period_count(self._setting(nodes.get("periods", Number(1))))
        earlier = np.pad(x, [(0, 0), (min(periods, x.shape[1]), 0)], constant_values=np.nan)[:, : x.shape[1]]
        if function == "growth":
            return self._checked(100 * self._operate(x - earlier, "/", np.where(earlier < 0, 0, earlier)), x + earlier)
        return earlier if function == "lag" else x - earlier

    def _one_draw_at_a_time(self, call: Call, nodes: Mapping[str, Node]) -> np.ndarray:
        series = {key: self.value(node) for key, node in nodes.items() if key in ("x", "old", "new", "prices")}
        settings: dict[str, object] = {key: self._setting(node) for key, node in nodes.items() if key not in series}
        if needs_calendar(call):
            settings[CALENDAR] = pd.Series(0.0, self.dates)
        arrays = np.broadcast_arrays(*series.values(), np.empty((1, len(self.dates))))
        result = np.full(arrays[0].shape, np.nan)
        with collect_notices():
            for draw in range(len(result)):
                own = {key: pd.Series(array[draw], self.dates) for key, array in zip(series, arrays)}
                result[draw] = FUNCTIONS[call.function](**own, **settings).reindex(self.dates)
        return result

    def _setting(self, node: Node) -> str | float:
        return node.text if isinstance(node, Text) else float(self.value(node)[0, 0])

    def _checked(self, result: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        is_given, is_finite = ~np.isnan(inputs), np.isfinite(result)
        fails = (is_given & ~is_finite).sum(axis=0) > DOUBTFUL_SHARE * is_given.sum(axis=0)
        return self._blanked(np.where(is_given & is_finite, result, np.nan), fails, "domain")

    def _blanked(self, values: np.ndarray, dates: np.ndarray, cause: str) -> np.ndarray:
        self.faults[cause] = self.faults.get(cause, False) | dates
        return np.where(dates, np.nan, values)


def may_be_zero(draws: np.ndarray) -> np.ndarray:
    """Whether zero is within the 95% band of `draws` (draws, ...)."""
    count = (~np.isnan(draws)).sum(axis=0)
    return np.minimum((draws <= 0).sum(axis=0), (draws >= 0).sum(axis=0)) > DOUBTFUL_SHARE * count
