"""One experiment on many data sets: a process to each core, or a Dask cluster. An interrupted run resumes."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import cloudpickle
import simulated

from brmacro.errors import collect_notices
from brmacro.estimation import dask_workers, resumable, show_progress
from brmacro.estimation.runtime.parallel import parallel_map

for module in (simulated, sys.modules[__name__]):  # a cluster's workers do not have this folder
    cloudpickle.register_pickle_by_value(module)


@contextmanager
def batches(script, description, sets):
    """Reads the command line. Gives the number of data sets, and the function that maps an experiment over seeds."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--sets", type=int, default=sets)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--scheduler", metavar="ADDRESS")
    given = parser.parse_args()
    pool = dask_workers(given.scheduler) if given.scheduler else ProcessPoolExecutor(given.workers)
    with pool as workers, resumable(Path("results", Path(script).stem)), show_progress():
        yield given.sets, partial(_on_seeds, workers=workers)


def _on_seeds(experiment, count, workers):
    return parallel_map(partial(_quietly, experiment), range(count), workers, "Data sets", is_resumable=True)


def _quietly(experiment, seed):
    with collect_notices():
        return experiment(seed)
