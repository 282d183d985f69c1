"""The finished tasks of long batches, kept on disk until the whole run is done."""

from __future__ import annotations

import logging
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...data.files.atomic_writing import clear_leftovers, write_files
from ...errors import BrmacroError
from .plain_data import fingerprint, pack, source_stamp, unpack

_SUFFIX = ".task.npz"
_folder: ContextVar[Path | None] = ContextVar("folder", default=None)


@contextmanager
def resumable(folder: str | Path) -> Iterator[None]:
    """Keep finished tasks on disk during a `with` block, so that an interrupted run can resume.

    A task is a fit, a window, a chain or a part of a map. After an interruption, the same calls take up from those that
    finished, and give the same numbers. One whose data, settings or seed have changed is done again.

    Parameters
    ----------
    folder : str or pathlib.Path
        Where the tasks wait. They are removed when the block ends without an error.

    Returns
    -------
    context manager
        It gives nothing.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> with brmacro.estimation.resumable("unfinished"):
    ...     fit = brmacro.OLSVAR().fit(data, draws=200)
    """
    token = _folder.set(path := Path(folder).absolute())
    try:
        yield
    finally:
        _folder.reset(token)
    discard_tasks(path)


def kept_tasks(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.glob(f"*{_SUFFIX}"))
    return []


def discard_tasks(folder: Path) -> None:
    with suppress(OSError):
        for path in kept_tasks(folder):
            path.unlink()
        clear_leftovers(folder)
        folder.rmdir()


@dataclass(frozen=True)
class Journal:
    """The outcomes of one batch of tasks, on disk.

    A task's file is named after all that its outcome depends on, the package's code included.
    """

    paths: Sequence[Path]

    @classmethod
    def of(cls, function: Callable[..., Any], tasks: Sequence[Any]) -> Journal | None:
        """The journal of a batch, or None outside `resumable`."""
        if (folder := _folder.get()) is None:
            return None
        shared = fingerprint((source_stamp(), function))
        return cls([folder / (fingerprint((shared, task)) + _SUFFIX) for task in tasks])

    def finished(self) -> dict[int, Any]:
        outcomes = {}
        for number, path in enumerate(self.paths):
            with suppress(OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile):  # absent or damaged
                outcomes[number] = unpack(path.read_bytes())
        if outcomes:
            logging.getLogger("brmacro").warning("Resuming: %d of %d tasks were done.", len(outcomes), len(self.paths))
        return outcomes

    def keep(self, number: int, outcome: Any) -> None:
        with suppress(BrmacroError):  # a full disk costs the chance to resume, not the run
            write_files(self.paths[number].parent, {self.paths[number].name: pack(outcome)})


def checkpoint(step: Callable[[], Any], key: Any, rng: np.random.Generator) -> Any:
    """The plain data that one `step` of a long task gives, kept for a run that resumes.

    `key` and `rng` are all that it depends on. A step that is skipped leaves `rng` as it would have left it.
    """
    if (journal := Journal.of(checkpoint, [(key, rng)])) is None:
        return step()
    seeds: Any = rng.bit_generator.seed_seq
    if kept := journal.finished():
        outcome, rng.bit_generator.state, spawned = kept[0]
        seeds.spawn(spawned - seeds.n_children_spawned)
        return outcome
    outcome = step()
    journal.keep(0, (outcome, rng.bit_generator.state, seeds.n_children_spawned))
    return outcome
