"""Whole commands, some beside those of the first release."""

import tempfile
from functools import partial

from timing import Case, command_seconds

COMPARE = "compare brazil-monthly --vars ibc_br,ipca,selic --log ibc_br,ipca --seasonal --break 2020-03"
SLIPS = ["fit brazil-monthly --vars ipcaa", "compare brazil-monthly --break 2020-13", "run fuel-price"]


def first_run(_):
    with tempfile.TemporaryDirectory() as empty:
        return command_seconds("run", "fuel-prices", repeats=1, environment={"NUMBA_CACHE_DIR": empty})


def demo(size=1):
    return command_seconds("run", "fuel-prices", "--draws", 2000 * size, repeats=2 if size == 1 else 1)


def compare(_=1, is_before=False):
    return command_seconds(*COMPARE.split(), repeats=2, is_before=is_before)


def slowest_slip(_=1, is_before=False):
    return max(command_seconds(*slip.split(), status=2, is_before=is_before) for slip in SLIPS)


CASES = [
    Case("`--help`", lambda _: command_seconds("--help", repeats=5)),
    Case("The error for a mistyped name or date", slowest_slip, {"before": partial(slowest_slip, is_before=True)}),
    Case("`run fuel-prices`", demo, grows_in="draws"),
    Case("`run fuel-prices` for the first time, compiling", first_run, {"a later run": demo}),
    Case(
        "`compare` of three series, with robust noise and all its checks",
        compare,
        {"before, with normal noise": partial(compare, is_before=True)},
    ),
]
