"""Series from any mixture of files, built-in panels and data services."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import BrmacroError, notify, quoted, suggestion
from ..translation import translated
from .columns import find_column
from .files.account import collect_accounts
from .files.options import ReadOptions
from .files.reading import read_file
from .joining import join_series
from .services.catalogue import catalogue
from .services.download import download, is_downloadable
from .units.attachment import with_measures
from .units.series import measure_of_series

_BARE_WORD = re.compile(r"[\w-]+")
_LEFT_TO_THE_FILE = ReadOptions()
_PANELS = Path(__file__).parent / "panels"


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
    units: Mapping[str, str] | None = None,
    header_row: int | None = None,
    date_column: str | None = None,
    first_date: str | None = None,
) -> pd.DataFrame:
    """Read series from files, built-in panels and data services into one table.

    Parameters
    ----------
    *sources : str or pathlib.Path
        Files (CSV, Excel, JSON, Parquet, Stata, gretl, HTML or zip), built-in panels ("brazil-monthly"), codes
        ("sgs:433") and names from the catalogue.
    convert_to : {"monthly", "quarterly", "annual"}, optional
        The frequency to bring the series to. The default is the coarsest present.
    how : str or dict, optional
        How to convert: "mean", "sum", "last", "compound" or "repeat", for all series or for each by name.
    decimal : {".", ","}, optional
        The decimal mark, if the file leaves a doubt.
    date_order : {"dmy", "mdy"}, optional
        How to read 01/07/1994, if the file leaves a doubt.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        A text file's encoding, such as "cp1252".
    frequency : str, optional
        What the file's dates stand for, from "daily" to "annual".
    refresh : bool, default False
        Whether to download again what the cache holds.
    units : dict, optional
        The units of series, by name, such as {"ipca": "% a month"}. Built-in and catalogued series know theirs.
    header_row : int, optional
        The row that has the names, counted from 1. The rows above it are skipped.
    date_column : str, optional
        The name or the letter of the column of dates, or those of year and month with a comma between.
    first_date : str, optional
        For a file with no dates, that of its first row, such as "1994-07".

    Returns
    -------
    pandas.DataFrame
        A column of floats for each series, on consecutive periods.

    Examples
    --------
    >>> import brmacro
    >>> brmacro.load_series("brazil-monthly").loc["2020-01":"2020-03", ["selic", "cambio_ptax"]].round(2)
             selic  cambio_ptax
    date
    2020-01   4.40         4.15
    2020-02   4.19         4.34
    2020-03   3.95         4.88
    """
    options = ReadOptions(decimal, date_order, sheet, encoding, frequency, header_row, date_column, first_date)
    return join_series(with_stated_units(read_sources(sources, options, refresh=refresh), units or {}), convert_to, how)


def read_sources(
    sources: Sequence[str | Path],
    options: ReadOptions = _LEFT_TO_THE_FILE,
    folder: Path | None = None,
    *,
    refresh: bool = False,
) -> dict[str, pd.Series]:
    """Every series of `sources`, each at its own frequency and with its measure. Files are looked for in `folder`."""
    if not sources:
        raise BrmacroError("No data were named. Give a file, a built-in panel or a code such as sgs:433.")
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise BrmacroError(
                f"A source is a path or a name, not a {type(source).__name__}. Give each by itself, "
                'like load_series("prices.csv", "sgs:433").'
            )
    stated: dict[str, str] = {}
    series = _merged(
        {str(source): _read(source, options, folder, refresh, stated) for source in dict.fromkeys(sources)}
    )
    return with_stated_units(series, {name: stated.get(name) for name in series})


def with_stated_units(series: Mapping[str, pd.Series], units: Mapping[str, str | None]) -> dict[str, pd.Series]:
    """`series`, with those that `units` names measured in them. None leaves a unit to the series' name."""
    stated = {find_column(name, list(series)): unit for name, unit in units.items()}
    return {
        name: with_measures(x, {name: measure_of_series(name, x.index, stated[name])}) if name in stated else x
        for name, x in series.items()
    }


def _read(
    source: str | Path, options: ReadOptions, folder: Path | None, refresh: bool, units: dict[str, str]
) -> dict[str, pd.Series]:
    """It adds to `units` those that the source states."""
    path = (folder or Path()) / os.path.expanduser(source)  # noqa: PTH111 (Path's raises for an unknown user)
    if isinstance(source, str) and not os.path.isfile(path):  # noqa: PTH113 (Path's raises for a long name)
        if source in builtin_panels():
            units |= {name: facts["unit"] for name, facts in builtin_panels()[source]["series"].items()}
            return dict(read_builtin(source).items())
        if is_downloadable(source):
            units |= {source: catalogue()[source].unit} if source in catalogue() else {}
            with collect_accounts():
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
            notify(translated("columns.same_name", name=name, renamed=quoted(renamed)))
        merged |= {label: x.rename(label) for label, x in renamed.items()}
    return merged


@cache
def builtin_panels() -> dict[str, Any]:
    """Each panel's description, and the description, unit, producer and code of its series."""
    return tomllib.loads((_PANELS / "panels.toml").read_text(encoding="utf-8"))


def read_builtin(name: str) -> pd.DataFrame:
    with collect_accounts():  # nobody needs one
        return pd.DataFrame(read_file(_PANELS / f"{name}.csv"))
