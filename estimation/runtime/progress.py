"""Progress bars, which are shown only inside `show_progress`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from ...errors import one_line

if TYPE_CHECKING:
    from rich.progress import Progress

_bars: ContextVar[Progress | None] = ContextVar("bars", default=None)
_wording: ContextVar[Callable[[str], str]] = ContextVar("wording", default=str)


@contextmanager
def show_progress() -> Iterator[None]:
    """Show a progress bar, on standard error, for each long step inside a `with` block.

    Returns
    -------
    context manager
        It gives nothing.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> with brmacro.estimation.show_progress():
    ...     fit = brmacro.MinnesotaVAR().fit(data, draws=200)
    """
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    label = TextColumn("{task.description}", markup=False)
    columns = label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bars:
        token = _bars.set(bars)
        try:
            yield
        finally:
            _bars.reset(token)


@contextmanager
def progress_worded_by(translate: Callable[[str], str]) -> Iterator[None]:
    token = _wording.set(translate)
    try:
        yield
    finally:
        _wording.reset(token)


def start_bar(description: str | None, steps: int) -> Callable[..., None]:
    """Start a progress bar. Returns the function to call after each step, or with a number of them."""
    bars = _bars.get()
    if bars is None or description is None:
        return lambda steps=1: None
    bar = bars.add_task(one_line(_wording.get()(description)), total=steps)
    return lambda steps=1: bars.advance(bar, steps)
