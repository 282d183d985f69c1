"""Series from any mixture of files, built-in panels and data services."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..errors import BrmacroError, Notice, notify, quoted, suggestion
from .builtin import builtin_panels, read_builtin
from .files.options import ReadOptions
from .files.reading import read_file
from .joining import join_series
from .services.catalogue import catalogue
from .services.download import download, is_downloadable

_BARE_WORD = re.compile(r"[\w-]+")
_LEFT_TO_THE_FILE = ReadOptions()


def load_series(
    *sources: str | Path,
    convert_to: str | None = None,
    how: str | Mapping[str, str] | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    frequency: str | None = None,
    refresh: bool = False,
) -> pd.DataFrame:
    """One panel from files, built-in panels ("brazil-monthly"), codes ("sgs:433") and catalogue names.

    Series that differ in frequency are brought to `convert_to` ("monthly", "quarterly" or "annual"; by
    default the coarsest present) as `how` says: "mean", "sum", "last", "compound" or "repeat", or a mapping
    from series to those. `refresh` downloads again what the cache holds. The other options settle what a
    file leaves in doubt.
    """
    options = ReadOptions(decimal=decimal, date_order=date_order, sheet=sheet, encoding=encoding, frequency=frequency)
    return join_series(read_sources(sources, options, refresh=refresh), convert_to, how)


def read_sources(
    sources: Sequence[str | Path],
    options: ReadOptions = _LEFT_TO_THE_FILE,
    folder: Path | None = None,
    *,
    refresh: bool = False,
) -> dict[str, pd.Series]:
    """Every series of `sources`, each at its own frequency. Files are looked for in `folder`."""
    if not sources:
        raise BrmacroError("No data were named. Give a file, a built-in panel or a code such as sgs:433.")
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise BrmacroError(
                f"A source is a path or a name, not a {type(source).__name__}. Give each by itself, "
                'like load_series("prices.csv", "sgs:433").'
            )
    return _merged({str(source): _read(source, options, folder, refresh) for source in dict.fromkeys(sources)})


def _read(source: str | Path, options: ReadOptions, folder: Path | None, refresh: bool) -> dict[str, pd.Series]:
    path = (folder or Path()) / os.path.expanduser(source)  # noqa: PTH111 (Path's raises for an unknown user)
    if isinstance(source, str) and not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
        if source in builtin_panels():
            return dict(read_builtin(source).items())
        if is_downloadable(source):
            return download(source, refresh=refresh)
        if _BARE_WORD.fullmatch(source) and not os.path.isdir(path):  # noqa: PTH112
            raise BrmacroError(
                f"'{source}' is not a file, a built-in panel or a name in the catalogue, and a code needs "
                f"its service, like sgs:433. {suggestion(source, [*builtin_panels(), *catalogue()])}"
            )
    return read_file(path, options)


def _merged(by_source: Mapping[str, Mapping[str, pd.Series]]) -> dict[str, pd.Series]:
    """Series that share a name and differ are all renamed after their sources, so none passes for another."""
    versions: dict[str, dict[str, pd.Series]] = {}
    for source, series in by_source.items():
        for name, x in series.items():
            kept = versions.setdefault(name, {})
            if not any(x.dropna().equals(other.dropna()) for other in kept.values()):
                kept[source] = x

    merged: dict[str, pd.Series] = {}
    for name, kept in versions.items():
        renamed = {name if len(kept) == 1 else f"{name} ({source})": x for source, x in kept.items()}
        if taken := renamed.keys() & merged.keys():
            raise BrmacroError(f"More than one series is called {quoted(taken)}. Rename one in its file.")
        if len(kept) > 1:
            notify(
                Notice(
                    f"Several sources have a series '{name}', with different values. They are now called "
                    f"{quoted(renamed)}.",
                    f"Várias fontes têm uma série '{name}', com valores diferentes. Agora se chamam {quoted(renamed)}.",
                )
            )
        merged |= {label: x.rename(label) for label, x in renamed.items()}
    return merged
