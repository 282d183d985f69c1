"""Refusing, before any work starts, a request that cannot be met."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...errors import BrmacroError

MOST_HORIZON = 2000

_GIGABYTE = 2**30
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
    """The bytes of physical memory, or the container's limit if that is lower."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX: its own size comes first, and the total second
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1]
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_bytes()))
    return min(sizes)


def require_horizon(horizon: int, draws: int, paths: int, least: int = 0) -> None:
    """Refuse a horizon at which `paths` of each draw, and their copies, would not fit in memory."""
    whole_number("horizon", horizon, least, 10**18)
    what = f"{draws:,} draws to horizon {horizon:,}"
    require_memory(6.0 * draws * paths * (horizon + 1), what, "Ask for fewer draws or a shorter horizon.")
    whole_number("horizon", horizon, least, MOST_HORIZON)


def require_finite_paths(paths: np.ndarray) -> None:
    """Refuse `paths` (draws, steps, ...) that explode beyond what can be squared."""
    too_large = (np.abs(paths) > 1e150).any(axis=(0, *range(2, paths.ndim)))
    if too_large.any():
        raise BrmacroError(f"Explosive draws overflow after {too_large.argmax()} steps. Use a shorter horizon.")
