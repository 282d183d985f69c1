"""Compiling kernels with numba, and keeping them on disk.

numba checks only a kernel's own file for changes, and not those of the kernels that it calls. So each cached kernel
is named after a digest of all the files that hold kernels, and an upgrade never serves old code.
"""

from __future__ import annotations

import hashlib
import logging
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. The other fast-math flags would assume away NaN and infinity.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
_FOLDERS = ("estimation", "bvar", "dsge", "sfc")
_BYTES_FOR_THE_CACHE = 50_000_000
_cached: set[Any] = set()


def compiled(function: Kernel) -> Kernel:
    """Compile on first use and cache on disk. The kernel releases the GIL, so threads run it in parallel."""
    return _compiled(function, nogil=True)


def brief(function: Kernel) -> Kernel:
    """Compile a kernel that keeps the GIL, since it ends sooner than another thread would hand that back."""
    return _compiled(function, nogil=False)


def _compiled(function: Kernel, nogil: bool) -> Kernel:
    return function if numba.config.DISABLE_JIT else cast(Kernel, _Kernel(function, nogil))


class _Kernel:
    """A function with two compiled forms, each made when it is first needed.

    Only a call from Python needs code that unpacks its arguments, which takes as long to compile as a small kernel.
    """

    def __init__(self, function: Callable[..., Any], nogil: bool) -> None:
        update_wrapper(self, function)
        self._function, self._nogil = function, nogil

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    @cached_property
    def _for_python(self) -> Any:
        return _dispatcher(self._function, "", nogil=self._nogil)

    @cached_property
    def _for_kernels(self) -> Any:
        return _dispatcher(self._function, "_inner", no_cpython_wrapper=True)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global that a kernel calls."""
        return numba.typeof(self._for_kernels)


def _dispatcher(function: Any, suffix: str, **options: bool) -> Any:
    copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}{suffix}_{_digest()}"
    with suppress(RuntimeError, OSError):  # neither the install nor the user's cache folder can be written
        kernel = numba.njit(copy, cache=True, **options, **_OPTIONS)
        if shutil.disk_usage(kernel.stats.cache_path).free > _BYTES_FOR_THE_CACHE:
            _cached.add(kernel)
            return kernel
    return numba.njit(copy, **options, **_OPTIONS)


def inlined(function: Kernel) -> Kernel:
    """Compile a step of an inner loop as part of the kernel that calls it. Python cannot call it."""
    return cast(Kernel, numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS))


def pasted(function: Kernel) -> Kernel:
    """Paste a large function into its caller before compiling, so that what it calls is optimised only once."""
    return cast(Kernel, numba.njit(function, inline="always", **_OPTIONS))


@cache
def kernel_files() -> dict[Path, bytes]:
    """The source of this file and of all that import it. A kernel may take constants only from these."""
    root = Path(__file__).parents[2]
    paths = sorted((path for folder in _FOLDERS for path in (root / folder).rglob("*.py")), key=Path.as_posix)
    return {path: source for path in paths if b"compiled import " in (source := path.read_bytes())}


@cache
def _digest() -> str:
    return hashlib.sha256(b"".join(kernel_files().values())).hexdigest()[:10]


class _FirstRun(event.Listener):
    """Tells the user why the run is slow, and clears the kernels of other versions."""

    def on_start(self, started: Any) -> None:
        if (kernel := started.data["dispatcher"]) in _cached:
            _announce()
            _remove_old_kernels(kernel.stats.cache_path)

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _announce() -> None:
    logging.getLogger("brmacro").warning("Compiling for this machine, which can take a minute. Later runs skip this.")


@cache
def _remove_old_kernels(folder: str) -> None:
    with suppress(OSError):
        for path in Path(folder).glob("*.nb[ci]"):
            if _digest() not in path.name:
                path.unlink()


event.register("numba:compile", _FirstRun())
