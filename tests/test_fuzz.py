import os
import re
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="its caps on time and memory need a Unix")
def test_damaged_inputs_end_in_a_result_or_in_our_error(tmp_path):
    script = Path(__file__).resolve().parents[1] / "benchmarks" / "fuzz.py"
    run = subprocess.run([sys.executable, script, "--inputs", "150"], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert [0 < int(count) < 150 for count in re.findall(r"(\d+) read", run.stdout)] == [True] * 7
