import multiprocessing
import os
import subprocess
import sys
from functools import partial

import pytest

from brmacro.report.frame.drawing_pool import draw_all, start_drawing_processes, stop_drawing_processes


@pytest.fixture
def helper(monkeypatch):
    monkeypatch.setenv("PYTHONSAFEPATH", "1")  # so that it is restored afterwards
    others = set(multiprocessing.active_children())
    start_drawing_processes(1)
    (process,) = set(multiprocessing.active_children()) - others
    yield process
    stop_drawing_processes()
    assert not process.is_alive()


# Only what another process can import travels to it, so the call is built from the standard library.
WHO_DRAWS = partial(subprocess.check_output, [sys.executable, "-c", "import os; print(os.getppid())"])


def test_another_process_shares_the_drawing(helper):
    assert set(map(int, draw_all([WHO_DRAWS] * 4))) == {os.getpid(), helper.pid}


def test_the_command_draws_alone_if_that_process_dies(helper):
    helper.kill()
    assert draw_all([os.getpid] * 4) == [os.getpid()] * 4
