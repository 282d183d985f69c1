"""Processes that take a share of work that holds the GIL, as drawing does. This module must stay quick to import.

They are hired as a command starts, so their imports pass unnoticed. They end when their employer does, however it ends.
"""

from __future__ import annotations

import atexit
import gc
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")
_hired: list[subprocess.Popen] = []


def hire(count: int) -> None:
    with suppress(OSError):
        while len(_hired) < count:
            pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            _hired.append(subprocess.Popen([sys.executable, "-P", "-m", __name__], **pipes))


@atexit.register
def dismiss() -> None:
    while _hired:
        with suppress(OSError), _hired.pop() as assistant:
            assistant.kill()


def share(calls: Sequence[Callable[[], Outcome]], description: str) -> list[Outcome]:
    """Each call's outcome, from an assistant or from this process, whichever is free."""
    from ...estimation.runtime.parallel import parallel_map

    free, here = SimpleQueue[subprocess.Popen | None](), Lock()
    for hand in (None, *_hired):
        free.put(hand)

    def run(call: Callable[[], Outcome]) -> Outcome:
        hand = free.get()
        try:
            if hand and hand.stdin and hand.stdout:
                with suppress(OSError, EOFError, pickle.PickleError):  # it died; any fault of the call shows below
                    hand.stdin.write(pickle.dumps(call))
                    hand.stdin.flush()
                    return pickle.load(hand.stdout)
            with here:
                return call()
        finally:
            free.put(hand)

    return parallel_map(run, calls, free.qsize(), description)


def _serve() -> None:
    gc.set_threshold(200_000)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    from ..figures import results as figures  # noqa: F401 (while there is nothing else to do)

    while True:
        pickle.dump(pickle.load(sys.stdin.buffer)(), replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
