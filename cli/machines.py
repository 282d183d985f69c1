"""Where a command's long work runs, and where its finished tasks wait."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from ..report.frame.drawing_pool import start_drawing_processes
from .terminal import worded

if TYPE_CHECKING:
    from ..estimation.runtime.parallel import Workers

_DAYS_KEPT = 30
_MOST_DRAWING = 4


class Machines:
    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        self.workers, self.scheduler = workers, scheduler

    def get_ready(self) -> None:
        """Start those who will help draw: after the quick checks, which they would slow, and before long imports."""
        start_drawing_processes(min(self.workers or os.cpu_count() or 1, _MOST_DRAWING) - 1)

    @contextmanager
    def at_work(self, out: Path) -> Iterator[Workers]:
        """Finished tasks wait in the cache, so a run that fails leaves `out` exactly as it was."""
        from ..data.files.atomic_writing import remove_old_folders
        from ..data.services.settings import cache_folder
        from ..estimation import dask_workers, resumable, show_progress
        from ..estimation.runtime.journal import kept_tasks
        from ..estimation.runtime.limits import whole_number
        from ..estimation.runtime.progress import progress_worded_by

        whole_number("--workers", 1 if self.workers is None else self.workers, 1, 1024)
        folder = cache_folder() / "unfinished" / hashlib.sha256(os.fsencode(out.resolve())).hexdigest()[:16]
        remove_old_folders(folder.parent, "*", hours=24 * _DAYS_KEPT)
        try:
            workers = nullcontext(self.workers) if self.scheduler is None else dask_workers(self.scheduler)
            with (
                _as_an_interruption(),
                workers as chosen,
                resumable(folder),
                show_progress(),
                progress_worded_by(worded),
            ):
                yield chosen
        except KeyboardInterrupt as interruption:
            if count := len(kept_tasks(folder)):
                interruption.add_note(f"Interrupted. The same command takes up from the finished tasks ({count}).")
            raise


@contextmanager
def _as_an_interruption() -> Iterator[None]:
    """Ctrl-C can land between two steps of a lock in `threading`, which then raises an error of its own."""
    try:
        yield
    except RuntimeError as error:
        if isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None
        raise
