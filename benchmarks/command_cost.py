"""Wall time and peak memory of whole commands, once the kernels are compiled. Needs a Unix."""

import os
import statistics
import subprocess
import sys
import tempfile
import time


def measure(*arguments):
    began = time.perf_counter()
    command = [sys.executable, "-m", "brmacro.cli", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        for name, arguments in {"--help": ["--help"], "run pandemic": ["run", "pandemic", "--out", out]}.items():
            _, *runs = (measure(*arguments) for _ in range(4))
            seconds, megabytes = map(statistics.median, zip(*runs))
            print(f"brmacro {name}: {seconds:.2f} s, {megabytes:.0f} MB (medians of {len(runs)})")
