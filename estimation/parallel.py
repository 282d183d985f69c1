"""The one parallel map."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from typing import TypeVar

from threadpoolctl import threadpool_limits

from .limits import whole_number
from .progress import start_bar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Workers = int | Executor | None


def parallel_map(
    function: Callable[[Task], Outcome], tasks: Sequence[Task], workers: Workers, description: str | None
) -> list[Outcome]:
    """`function` of each task, in order. A task must bring its own random stream.

    `workers` is an executor, a number of threads (kernels release the GIL), or None for one per core.
    `description` labels a progress bar.
    """
    if not isinstance(workers, Executor):
        # Small matrices run slower on several BLAS threads, and their sums would depend on how many.
        with threadpool_limits(1), ThreadPoolExecutor(worker_count(workers)) as threads:
            return parallel_map(function, tasks, threads, description)

    advance = start_bar(description, len(tasks))
    futures = [workers.submit(function, task) for task in tasks]
    try:
        for future in as_completed(futures):
            future.result()
            advance()
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]


def worker_count(workers: Workers) -> int:
    """For work that must run on this machine."""
    if workers is not None and not isinstance(workers, Executor):
        return whole_number("workers", workers, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
