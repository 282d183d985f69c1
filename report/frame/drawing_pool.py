"""Processes that draw figures and write tables beside the command's own, since that work holds the GIL.

A command starts them early, so that they import matplotlib meanwhile. This module must stay quick to import.
"""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import TypeVar

Outcome = TypeVar("Outcome")
_pools: list[ProcessPoolExecutor] = []


def start_drawing_processes(count: int) -> None:
    os.environ["PYTHONSAFEPATH"] = "1"  # or a user's random.py in the current folder would be imported
    with suppress(OSError, NotImplementedError):  # the command can draw alone
        while len(_pools) < count:
            pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare)
            pool.submit(int)  # the process starts with its first task
            _pools.append(pool)


def stop_drawing_processes() -> None:
    """At once, so that a command that fails early does not wait for their imports."""
    for process in multiprocessing.active_children() if _pools else []:
        process.kill()
    while _pools:
        _pools.pop().shutdown()


def draw_all(calls: Sequence[Callable[[], Outcome]], label: str | None = "Drawing the report") -> list[Outcome]:
    """Each call's outcome, from whichever process is free, this one included."""
    from ...estimation.runtime.parallel import parallel_map

    free, here = SimpleQueue[ProcessPoolExecutor | None](), threading.Lock()
    for pool in (None, *_pools):
        free.put(pool)

    def run(call: Callable[[], Outcome]) -> Outcome:
        pool = free.get()
        try:
            if pool is not None:
                with suppress(BrokenExecutor):
                    return pool.submit(call).result()
            with here:
                return call()
        finally:
            free.put(pool)

    return parallel_map(run, calls, free.qsize(), label)


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command handles Ctrl-C
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    gc.set_threshold(200_000)
    for module in ("..figures.responses", "..figures.paths", ".output"):
        import_module(module, __package__)
    import_module("..figures.canvas", __package__).warm_up()


def _end_with_the_command() -> None:
    """Even if it is killed, when a pool's process would wait for ever."""
    if command := multiprocessing.parent_process():
        command.join()
        os._exit(1)
