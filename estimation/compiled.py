"""How kernels are compiled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. The other fast-math flags would assume away NaN and infinity.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. The kernel releases the GIL, so threads run it in parallel."""
    try:
        return cast(Kernel, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Kernel, numba.njit(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A step of a kernel's inner loop, compiled and cached as part of its caller."""
    return cast(Kernel, numba.njit(forceinline=True, **_OPTIONS)(function))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled now, for other compiled code to call by its `ctypes` pointer."""
    options = {key: value for key, value in _OPTIONS.items() if key != "nogil"}
    try:
        return numba.cfunc(signature, cache=True, **options)(function)
    except RuntimeError:
        return numba.cfunc(signature, **options)(function)
