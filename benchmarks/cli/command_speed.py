"""Whole commands that have no peer."""

import os
import tempfile

from timing import Case, command_seconds


def first_run(_):
    with tempfile.TemporaryDirectory() as empty:
        return command_seconds("run", "fuel-prices", repeats=1, environment=os.environ | {"NUMBA_CACHE_DIR": empty})


def demo(size):
    return command_seconds("run", "fuel-prices", "--draws", 2000 * size, repeats=3 if size == 1 else 1)


CASES = [
    Case("`--help`", lambda _: command_seconds("--help", repeats=5)),
    Case("`run fuel-prices`", demo, grows_in="draws"),
    Case("`run fuel-prices` for the first time, compiling", first_run),
]
