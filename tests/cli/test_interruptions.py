"""The command as a process of its own: killed, interrupted, or short of disk."""

import os
import signal
import subprocess
import sys

import pytest
from local_cluster import wait_for
from simulated import simulate

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="uses signals and resource limits")]
FLAGS = "fit series.csv --lags 1 --draws 40 --horizon 2 --evaluate 2003-01 --out"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_earlier_outputs_stay_whole_and_the_run_resumes(tmp_path):
    import resource

    def start(out, **options):
        command = [sys.executable, "-m", "brmacro.cli", *FLAGS.split(), out]
        settings = os.environ | {"BRMACRO_CACHE": str(tmp_path / "cache")}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, cwd=tmp_path, env=settings, text=True, **pipes, **options)

    def kept():
        return len(list((tmp_path / "cache").rglob("*.npz")))

    simulate(0, 90)[0].to_csv(tmp_path / "series.csv")
    assert start("results").communicate() and kept() == 0
    earlier = contents(tmp_path / "results")

    for count, stop in ((3, signal.SIGKILL), (9, signal.SIGINT)):
        run = start("results")
        wait_for(lambda count=count: kept() >= count)
        run.send_signal(stop)
        err = run.communicate()[1]
        assert run.returncode != 0 and contents(tmp_path / "results") == earlier
    assert "The same command takes up" in err and "Traceback" not in err

    run = start("results", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)))
    assert "Earlier files there are untouched" in run.communicate()[1] and run.returncode == 2
    assert contents(tmp_path / "results") == earlier

    err = start("results").communicate()[1]
    assert "Resuming: 54 of 54" in err and "Compiling" not in err and kept() == 0
    assert {name: text for name, text in contents(tmp_path / "results").items() if name.suffix != ".nc"} == {
        name: text for name, text in earlier.items() if name.suffix != ".nc"
    }
