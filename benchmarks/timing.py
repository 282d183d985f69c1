"""What the benchmarks of speed share."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

SHARED = Path(__file__).resolve().parents[2] / "shared"
BEFORE = Path(sys.prefix, "before")
"""Where `make bench` installs the first release."""


class Case(NamedTuple):
    """Each function returns seconds. Ours takes a size, of which 1 is the one described and that the peers run."""

    task: str
    ours: Callable[[float], float]
    peers: Mapping[str, Callable[[], float]] = {}
    grows_in: str | None = None
    other_size: float = 10
    """Or 0.1, where ten times would take too long."""


def cpu_seconds(task, repeats=3, calls=1):
    """Of a call: the least of several rounds, which leaves out compiling and most of the machine's other load."""
    times = []
    for _ in range(repeats):
        with contextlib.redirect_stdout(io.StringIO()):
            began = time.process_time()
            for _ in range(calls):
                task()
            times.append((time.process_time() - began) / calls)
    return min(times)


def command_seconds(
    *arguments, repeats=3, files=(), environment=(), is_before=False, program=("-m", "brmacro.cli"), status=0
):
    """The least wall time of the whole command, run in an empty folder that holds the tables `files`.

    Python keeps its bytecode, as it does for any install. The first run of several pays for any compiling.
    """
    settings = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"} | dict(environment)
    if is_before:
        assert BEFORE.is_dir(), "the first release is not installed"
        settings["PYTHONPATH"] = str(BEFORE)
    times = []
    with tempfile.TemporaryDirectory() as folder:
        for name, table in dict(files).items():
            table.to_csv(Path(folder, name))
        for _ in range(repeats):
            began, command = time.perf_counter(), [sys.executable, *program, *map(str, arguments)]
            run = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
            times.append(time.perf_counter() - began)
            assert run.returncode == status, run.stderr
    return min(times)
