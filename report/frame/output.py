"""The folder that a run writes. Its summary.json lists the run's files, so the next run replaces exactly those."""

from __future__ import annotations

import json
import math
import platform
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.files.atomic_writing import clear_leftovers, require_writable, write_files
from ...data.files.formats.decoding import files_read
from ...data.files.writing import csv_text
from ...errors import BrmacroError
from .drawing_pool import draw_all
from .workbook import workbook

FORMAT = 1
_PACKAGES = ("brmacro", "numpy", "scipy", "pandas", "numba", "statsmodels", "pymc", "nutpie")
_OUR_NAME = re.compile(r"(figures/|tables/)?\w[\w .-]*")


def check_folder(folder: Path, precious: Collection[str] = ()) -> None:
    """`precious` are names that we write and that users also give to their own files."""
    require_writable(folder)
    for name in set(precious) - _earlier_files(folder):
        if (folder / name).exists():
            raise BrmacroError(
                f"{folder / name} was not written by brmacro, and this run would replace it. "
                "Choose another folder with --out."
            )


def table_files(
    tables: Mapping[str, pd.DataFrame], sheets: Sequence[tuple[str, pd.DataFrame]] = ()
) -> dict[str, bytes]:
    """A CSV file for each table, and a workbook of those and of the labelled `sheets`."""
    writers = {f"{name}.csv": partial(_csv_bytes, table) for name, table in tables.items()}
    writers = {"tables.xlsx": partial(workbook, dict(tables), sheets), **writers}
    return dict(zip(writers, draw_all(list(writers.values()), label=None)))


def _csv_bytes(table: pd.DataFrame) -> bytes:
    return csv_text(table).encode()


def publish(folder: Path, files: Mapping[str, bytes], summary: Mapping[str, Any]) -> None:
    versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
    whole = {"format": FORMAT, **summary, "versions": versions, "files": sorted(files)}
    text = json.dumps(_with_nulls(whole), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    clear_leftovers(folder)
    earlier = _earlier_files(folder)
    inputs = {name for name in earlier | files.keys() if (folder / name).resolve() in files_read}
    copies = {}
    for name in inputs & files.keys():
        with suppress(OSError):
            if (content := (folder / name).read_bytes()) != files[name]:
                copies[f"{Path(name).stem}.as-given{Path(name).suffix}"] = content
    write_files(folder, {**copies, **files, "summary.json": text.encode()}, obsolete=earlier - inputs)


def _earlier_files(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        names = json.loads((folder / "summary.json").read_bytes())["files"]
        return {name for name in names if _OUR_NAME.fullmatch(name)}
    return set()


def _with_nulls(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
