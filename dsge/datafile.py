"""A DSGE's observables, from files that need no dates. Dynare's own kinds, .mat and .m, are read and never run."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..data.files.formats.decoding import read_bytes, read_text
from ..data.files.layout.tables import NoDates
from ..data.files.options import ReadOptions
from ..data.files.reading import read_undated
from ..data.panel import numbered
from ..data.periods import frequency_name
from ..data.sources import read_sources
from ..errors import BrmacroError, quoted
from ..estimation.equations.macros import Line, in_file, on_line
from .calibration.matlab import read_matlab
from .calibration.workspace import Workspace
from .companions import is_file
from .inference.observed import require_columns
from .language.declarations import Declarations
from .language.statements import matlab_statements
from .model_file import ModelFile

_ENDINGS = ("", ".m", ".mat", ".csv", ".xls", ".xlsx")
_NUMERIC = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
_COLUMN = re.compile(r"\s*(\w+)\s*=\s*(\w+)\s*\(\s*:\s*,\s*([0-9]{1,6})\s*\)\s*")
_HOUSEKEEPING = re.compile(r"(?:clear|clc|close|format)\b")
MOST_MATLAB_BYTES, MOST_ROWS = 16 * 2**20, 1_000_000


def datafile_of(file: ModelFile) -> Path:
    """The file that `estimation` names, with or without its ending."""
    if not (name := file.reading.options.datafile.replace("\\", "/")):
        raise BrmacroError(f"'{file.origin}' has no data of its own. Name a file after it.")
    paths = [(file.folder or Path()) / f"{name}{ending}" for ending in _ENDINGS]
    if len(found := [path for path in paths if is_file(path)]) == 1:
        return found[0]
    if found:
        raise BrmacroError(f"The datafile '{name}' may be {quoted(path.name for path in found)}. Give its ending.")
    raise BrmacroError(
        f"The datafile '{name[:200]}' is not beside {file.origin}. Put it there, or name the data yourself."
    )


def read_datafile(file: ModelFile, names: list[str]) -> pd.DataFrame:
    return observed_table(
        [str(datafile_of(file))], names, ReadOptions(sheet=file.reading.options.xls_sheet or None), Path()
    )


def observed_table(sources: Sequence[str], names: list[str], options: ReadOptions, folder: Path) -> pd.DataFrame:
    path = folder / Path(sources[0]).expanduser()
    if len(sources) == 1 and path.suffix.lower() in (".m", ".mat"):
        with in_file(path.name):
            return _table_of(
                _vectors_of_script(path) if path.suffix.lower() == ".m" else _vectors_of_mat(path, names), names
            )
    try:
        series = read_sources(sources, options, folder)
    except NoDates:
        if len(sources) > 1:
            raise
        series = read_undated(path, names, options)
    require_columns(names, list(series))
    if len(found := {frequency_name(series[name].index) for name in names}) > 1:
        raise BrmacroError(f"The observables are {' and '.join(sorted(found))}. Convert them to one frequency.")
    return pd.DataFrame({name: series[name] for name in names})


def _table_of(arrays: dict[str, np.ndarray], names: list[str]) -> pd.DataFrame:
    require_columns(names, list(arrays))
    for name in names:
        array, first = arrays[name], arrays[names[0]]
        if array.dtype.kind not in "fiu" or not 0 < array.size == max(array.shape) == first.size <= MOST_ROWS:
            raise BrmacroError(f"'{name}' is not a vector of numbers as long as the other observables. Save it as one.")
    return pd.DataFrame({name: arrays[name].ravel().astype(float) for name in names}, numbered(arrays[names[0]].size))


def _vectors_of_mat(path: Path, names: list[str]) -> dict[str, np.ndarray]:
    from scipy.io import loadmat, whosmat

    content = read_bytes(path, MOST_MATLAB_BYTES)
    try:
        listing = whosmat(io.BytesIO(content))
        wanted = [
            name
            for name, shape, kind in listing
            if name in names and kind in _NUMERIC and math.prod(shape) <= MOST_ROWS
        ]
        arrays = loadmat(io.BytesIO(content), variable_names=wanted) if wanted else {}
    except Exception:  # a damaged file may raise anything
        raise BrmacroError("this is not a MATLAB file of version 7 or earlier. Save it with -v7, or as CSV.") from None
    return {name: arrays.get(name, np.empty(0)) for name, *_ in listing}


def _vectors_of_script(path: Path) -> dict[str, np.ndarray]:
    workspace, text = Workspace(Declarations(), {}), read_text(path, most_bytes=MOST_MATLAB_BYTES)
    for statement in matlab_statements([Line(number, line) for number, line in enumerate(text.split("\n"), 1)]):
        with on_line(statement.line):
            if found := _COLUMN.fullmatch(statement.text):
                matrix = workspace.matrices.get(found[2], np.empty((0, 0)))
                if 0 < int(found[3]) <= matrix.shape[1]:
                    workspace.matrices[found[1]] = matrix[:, [int(found[3]) - 1]]
                    continue
            if not (read_matlab(statement, workspace, {}, lambda _: None) or _HOUSEKEEPING.match(statement.text)):
                raise BrmacroError(
                    f"'{statement.text.strip()[:60]}' is MATLAB code, which is not run. Save the series as CSV."
                )
    return workspace.matrices
