"""A Dask cluster as an executor that fails with our own errors, and never waits for ever."""

from __future__ import annotations

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from ...errors import BrmacroError
from .plain_data import source_stamp

SECONDS_TO_ANSWER, SECONDS_WITHOUT_WORKERS = 4, 30
_SECONDS_BETWEEN_LOOKS = 0.5
_SAME_VERSION = "Install the same brmacro and Python on every machine."


@contextmanager
def dask_workers(address: str) -> Iterator[Executor]:
    """Connect to a Dask cluster, for the length of a `with` block. It needs the extra `cluster`.

    Parameters
    ----------
    address : str
        The scheduler's address, such as "tcp://127.0.0.1:8786".

    Returns
    -------
    context manager
        It gives an executor to pass as `workers`.

    Examples
    --------
    >>> import distributed
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> cluster = distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None)
    >>> with cluster, brmacro.estimation.dask_workers(cluster.scheduler_address) as workers:
    ...     fit = brmacro.OLSVAR().fit(data, draws=200, workers=workers)
    """
    try:
        import distributed
    except ImportError:
        raise BrmacroError("A cluster needs Dask. Install brmacro with its extra: pip install '.[cluster]'.") from None

    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)  # it prints tracebacks of what we report in a sentence
    try:
        try:
            client = distributed.Client(address.strip() or ":", timeout=SECONDS_TO_ANSWER, set_as_default=False)
        except (OSError, ValueError, TypeError, AssertionError):
            raise BrmacroError(
                f"No Dask scheduler answers at '{address}'. Start one with `dask scheduler`, and give the address "
                "that it prints, like tcp://127.0.0.1:8786."
            ) from None
        executor = _Cluster(client, address)
        try:
            yield executor
        finally:
            executor.shutdown()
    finally:
        log.setLevel(level)


class _Cluster(Executor):
    """Tasks and outcomes travel as bytes. Dask's own packing could leave arrays read-only or unaligned, which
    kernels do not take, and would need brmacro on the scheduler too.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._waiting: dict[Future, Any] = {}
        self._is_closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future:
        import cloudpickle

        call = cloudpickle.dumps(partial(function, *arguments, **keywords))
        message = pickle.dumps(partial(_run, source_stamp(), call))
        future: Future = Future()
        try:
            remote = self._client.submit(lambda message: pickle.loads(message)(), message, pure=False)
        except Exception:
            raise self._lost() from None
        self._waiting[future] = remote
        future.add_done_callback(self._waiting.pop)  # Dask drops a task that nobody holds
        remote.add_done_callback(partial(self._collect, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._is_closed.set()
        with suppress(OSError):
            self._client.close(timeout=SECONDS_TO_ANSWER)

    def _collect(self, future: Future, remote: Any) -> None:
        from distributed import KilledWorker

        with suppress(InvalidStateError):
            try:
                future.set_result(pickle.loads(remote.result()))
            except KilledWorker:
                future.set_exception(BrmacroError("A task killed each worker that tried it. Give them more memory."))
            except ImportError as error:
                future.set_exception(BrmacroError(f"A worker cannot run the task ({error}). {_SAME_VERSION}"))
            except Exception as error:
                future.set_exception(error if remote.status == "error" else self._lost())

    def _watch(self) -> None:
        last_staffed = time.monotonic()
        while not self._is_closed.wait(_SECONDS_BETWEEN_LOOKS):
            try:
                client = self._client
                if not self._waiting or client.sync(client.scheduler.ncores, callback_timeout=SECONDS_WITHOUT_WORKERS):
                    last_staffed = time.monotonic()
            except Exception:
                self._fail(self._lost())
            if time.monotonic() - last_staffed > SECONDS_WITHOUT_WORKERS:
                self._fail(
                    BrmacroError(
                        f"The scheduler has had no workers for {SECONDS_WITHOUT_WORKERS} seconds. Start some with "
                        f"`dask worker {self._address}`."
                    )
                )

    def _fail(self, error: BrmacroError) -> None:
        for future in list(self._waiting):
            with suppress(InvalidStateError):
                future.set_exception(error)

    def _lost(self) -> BrmacroError:
        return BrmacroError(f"The scheduler at '{self._address}' stopped answering. Restart it, and run again.")


def _run(stamp: str, call: bytes) -> bytes:
    if stamp != source_stamp():
        raise BrmacroError(f"A worker has another version of brmacro. {_SAME_VERSION}")
    return pickle.dumps(pickle.loads(call)())
