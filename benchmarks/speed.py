"""Runs every benchmark of speed beside its peers, and rewrites the table of docs/benchmarks.md. Needs a Unix.

Each measurement has a process of its own, so that its peak memory is its own. With words, only the tasks that hold one
are run, and only their rows are rewritten.
"""

import importlib
import json
import re
import resource
import subprocess
import sys
import warnings
from pathlib import Path

FAMILIES = ["cli/command", "bvar/var", "bvar/minnesota", "bvar/robust", "bvar/tvp_sv", "estimation/dlm", "data/reading"]
FAMILIES += ["dsge/dsge", "sfc/sfc"]
PAGE = Path(__file__).resolve().parents[1] / "docs" / "benchmarks.md"
HEADER = "| task | brmacro | the peer takes | peak memory | ten times the size takes |\n|---|---|---|---|---|\n"


def answer(family, number=None, side=None):
    """In the child: the family's cases, or one measurement."""
    warnings.simplefilter("ignore")
    script = Path(__file__).parent / f"{family}_speed.py"
    sys.path.append(str(script.parent))
    cases = importlib.import_module(script.stem).CASES
    if number is None:
        return [[case.task, list(case.peers), case.grows_in, case.other_size] for case in cases]
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        seconds = cases[number].peers[side]() if isinstance(side, str) else cases[number].ours(side)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return seconds, peak / (2**30 if sys.platform == "darwin" else 2**20)


def ask(*question):
    run = subprocess.run([sys.executable, __file__, "--ask", json.dumps(question)], capture_output=True, text=True)
    if run.returncode:
        print(*question, "could not run:", run.stderr.strip()[-600:], file=sys.stderr)
        return None
    return json.loads(run.stdout.splitlines()[-1])


def rounded(value):
    return f"{float(f'{value:.{3 if 1 <= value < 2 or 100 <= value < 200 else 2}g}'):,g}"


def duration(seconds):
    scale, unit = (1, "s") if seconds >= 0.1 else (1e3, "ms") if seconds >= 1e-4 else (1e6, "µs")
    return f"{rounded(seconds * scale)} {unit}"


def row(family, number, task, peers, grows_in, other_size):
    if (ours := ask(family, number, 1)) is None:
        return [task, "could not run", "", "", ""]
    (seconds, memory), growth = ours, ""
    theirs = {name: ask(family, number, name) for name in peers}
    ratios = [f"{name}: {f'{rounded(one[0] / seconds)}×' if one else 'could not run'}" for name, one in theirs.items()]
    if grows_in and (other := ask(family, number, other_size)):
        small, large = (ours, other) if other_size > 1 else (other, ours)
        growth = f"{rounded(large[0] / small[0])}× the time, {large[1] / small[1]:.1f}× the memory ({grows_in})"
    return [task, duration(seconds), "; ".join(ratios), f"{memory:.{1 if memory > 0.1 else 2}f} GB", growth]


def table(words):
    yield HEADER
    for family in FAMILIES:
        for number, case in enumerate(ask(family)):
            if not words or any(word in case[0] for word in words):
                yield f"| {' | '.join(row(family, number, *case))} |\n"


if __name__ == "__main__":
    if sys.argv[1:2] == ["--ask"]:
        print(json.dumps(answer(*json.loads(sys.argv[2]))))
        sys.exit()
    header, *rows = (print(line, end="", flush=True) or line for line in table(sys.argv[1:]))
    page = PAGE.read_text(encoding="utf-8")
    earlier = re.search(re.escape(HEADER) + r"((?:\|.*\n)*)", page)
    by_task = {line.split("|")[1]: line for line in [*(earlier[1].splitlines(True) if sys.argv[1:] else ()), *rows]}
    PAGE.write_text(page.replace(earlier[0], header + "".join(by_task.values())), encoding="utf-8")
