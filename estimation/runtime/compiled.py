"""How kernels are compiled."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. The other fast-math flags would assume away NaN and infinity.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_kernels: set[Any] = set()


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. The kernel releases the GIL, so threads run it in parallel."""
    _kernels.add(kernel := _dispatcher(function, nogil=True))
    with suppress(RuntimeError):  # neither the install nor the user's cache folder can be written
        kernel.enable_caching()
        kernel._cache.save_overload = _despite_a_full_disk(kernel._cache.save_overload)
    return cast(Kernel, kernel)


def inlined(function: Kernel) -> Kernel:
    """A step of a kernel's inner loop, compiled and cached as part of its caller. Python cannot call it."""
    return cast(Kernel, _dispatcher(function, forceinline=True, no_cpython_wrapper=True))


def pasted(function: Kernel) -> Kernel:
    """A large part of one kernel. Compiled by itself, all that it calls would be optimised once more."""
    return cast(Kernel, _dispatcher(function, inline="always"))


def c_function(function: Callable[..., Any], signature: Any) -> Any:
    """Compiled now, for other compiled code to call by its `ctypes` pointer."""
    try:
        return numba.cfunc(signature, cache=True, **_OPTIONS)(function)
    except (RuntimeError, OSError):
        return numba.cfunc(signature, **_OPTIONS)(function)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    kernel = numba.njit(no_cfunc_wrapper=True, **_OPTIONS, **options)(function)
    # numba would compile a copy for each constant that a caller passes.
    template = kernel.get_call_template
    kernel.get_call_template = lambda kinds, named: template(tuple(map(numba.types.unliteral, kinds)), named)
    return kernel


def _despite_a_full_disk(save: Callable[..., None]) -> Callable[..., None]:
    def try_to_save(*arguments: Any) -> None:
        with suppress(OSError):
            save(*arguments)

    return try_to_save


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in _kernels:
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger("brmacro").warning("Compiling for this machine, which can take a minute. Later runs skip this.")


event.register("numba:compile", _Announcer())
