"""The prior mean of each variable's own first lag."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from ...errors import BrmacroError, quoted, require_known
from ...estimation.runtime.settings import is_number


def _own_lag(value: Any) -> Any:
    numbers = value.values() if isinstance(value, Mapping) else value if isinstance(value, list | tuple) else [value]
    if not all(is_number(number) and -1 <= number <= 1.5 for number in numbers):
        raise BrmacroError("Give a number from -1 to 1.5, or a table of such numbers by variable.")
    return value


OwnLag = Annotated[float | dict[str, float] | tuple[float, ...], BeforeValidator(_own_lag)]


def own_lags(setting: OwnLag, variables: list[str]) -> np.ndarray:
    means = by_variable(setting, variables, "own_lag")
    return np.array([means.get(name, 1.0) for name in variables])


def by_variable(setting: OwnLag | None, variables: list[str], key: str) -> dict[str, float]:
    """A value for each variable, from one number for all, a list in their order, or a table."""
    if isinstance(setting, tuple):
        if len(setting) != len(variables):
            raise BrmacroError(f"'{key}' has {len(setting)} numbers. Give one for each of {quoted(variables)}.")
        return dict(zip(variables, setting))
    if isinstance(setting, float | int):
        return dict.fromkeys(variables, setting)
    require_known("variable", (setting or {}), variables, key)
    return setting or {}
