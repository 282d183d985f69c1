"""The one parallel map."""

from __future__ import annotations

import os
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, as_completed
from contextlib import closing
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from .journal import Journal
from .limits import whole_number
from .progress import start_bar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")
Workers = int | Executor | None

_INTERPRETER = uuid.uuid4()
_ends: ContextVar[tuple[threading.Event, ...]] = ContextVar("ends", default=())


def parallel_map(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: Workers,
    description: str | None,
    is_resumable: bool = False,
) -> list[Outcome]:
    """Apply `function` to each task, and return the outcomes in order. A task must bring its own random stream.

    `workers` is an executor, a number of threads (kernels release the GIL), or None for one on each core. `description`
    labels a progress bar. If the batch `is_resumable`, `resumable` keeps its outcomes, which must then be plain data.
    """
    journal = Journal.of(function, tasks) if is_resumable else None
    outcomes: dict[int, Any] = journal.finished() if journal else {}
    advance = start_bar(description, len(tasks))
    advance(len(outcomes))
    calls = {number: partial(function, task) for number, task in enumerate(tasks) if number not in outcomes}
    # Small matrices run slower on several BLAS threads, and their sums would depend on how many.
    with threadpool_limits(1), closing(_as_they_finish(calls, workers)) as finished:
        for number, outcome in finished:
            outcomes[number] = outcome
            if journal:
                journal.keep(number, outcome)
            advance()
    return [outcomes[number] for number in range(len(tasks))]


def worker_count(workers: Workers) -> int:
    """The number of threads for work that stays on this machine."""
    if workers is not None and not isinstance(workers, Executor):
        return whole_number("workers", workers, 1, 1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def share_out(workers: Workers, count: int) -> tuple[Workers, Workers]:
    """The workers of `count` tasks that are maps themselves, and those of each.

    An executor gets whole tasks, which travel once. Threads take one at a time together, which bounds the memory.
    """
    return (workers, 1) if isinstance(workers, Executor) and count > 1 else (1, workers)


def stop_if_abandoned() -> None:
    """For a long task to call now and then, since nothing can interrupt a thread from outside."""
    if any(end.is_set() for end in _ends.get()):
        raise CancelledError


def _as_they_finish(calls: Mapping[int, Callable[[], Any]], workers: Workers) -> Generator[tuple[int, Any], None, None]:
    if isinstance(workers, Executor):
        home = _INTERPRETER, os.getpid()
        yield from _submitted({number: partial(_on_one_thread, call, home) for number, call in calls.items()}, workers)
    elif (count := min(worker_count(workers), len(calls))) <= 1:
        for number, call in calls.items():
            stop_if_abandoned()
            yield number, call()
    else:
        end, context = threading.Event(), copy_context()
        context.run(_ends.set, (*_ends.get(), end))
        with ThreadPoolExecutor(count) as threads:
            try:
                yield from _submitted({n: partial(context.copy().run, call) for n, call in calls.items()}, threads)
            finally:
                end.set()


def _submitted(calls: Mapping[int, Callable[[], Any]], executor: Executor) -> Iterator[tuple[int, Any]]:
    futures = {}
    try:
        for number, call in calls.items():
            futures[executor.submit(call)] = number
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def _on_one_thread(call: Callable[[], Outcome], home: tuple[uuid.UUID, int]) -> Outcome:
    if home != (_INTERPRETER, os.getpid()):
        threadpool_limits(1)  # for good: lifting it would reach the worker's other tasks
    return call()
