"""Running one experiment on many data sets, a process to each core."""

import warnings
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits

from brmacro.data import Notice


def _prepare():
    warnings.simplefilter("ignore", Notice)
    threadpool_limits(1)


def on_seeds(experiment, seeds):
    with ProcessPoolExecutor(initializer=_prepare) as pool:
        return list(pool.map(experiment, seeds, chunksize=5))
