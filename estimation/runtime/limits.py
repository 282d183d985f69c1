"""Refusing, before any work starts, a request that cannot be met."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import BrmacroError

MOST_HORIZON = 2000

_GIGABYTE = 2**30
_MEMORY_IF_UNKNOWN = 16 * _GIGABYTE
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or not least <= value <= most:
        raise BrmacroError(f"'{name}' is {value!r}. Give a whole number from {least} to {most:,}.")
    return int(value)


def require_memory(numbers: float, what: str, remedy: str) -> None:
    """Refuse to hold `numbers` floats in more than half of this machine's memory."""
    needed, allowed = 8 * numbers, machine_memory() / 2
    if needed > allowed:
        raise BrmacroError(
            f"{what} would take about {needed / _GIGABYTE:,.1f} GB of memory; the limit is half of this "
            f"machine's, {allowed / _GIGABYTE:.1f} GB. {remedy}"
        )


def machine_memory() -> int:
    sizes = []
    with suppress(AttributeError, OSError, ValueError):  # Windows has no sysconf
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_bytes()))
    return min(sizes, default=_MEMORY_IF_UNKNOWN)


def require_horizon(horizon: int, draws: int, paths: int, least: int = 0) -> None:
    """For `paths` of each draw, with room for the copies that summing and sorting make."""
    whole_number("horizon", horizon, least, 10**18)
    what = f"{draws:,} draws to horizon {horizon:,}"
    require_memory(6.0 * draws * paths * (horizon + 1), what, "Ask for fewer draws or a shorter horizon.")
    whole_number("horizon", horizon, least, MOST_HORIZON)


def require_finite_paths(paths: np.ndarray) -> None:
    """`paths` are (draws, steps, ...). They must stay small enough to be squared."""
    too_large = (np.abs(paths) > 1e150).any(axis=(0, *range(2, paths.ndim)))
    if too_large.any():
        raise BrmacroError(f"Explosive draws overflow after {too_large.argmax()} steps. Use a shorter horizon.")
