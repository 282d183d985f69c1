"""The sheets of an xls, xlsx, xlsb or ods workbook as grids.

Calamine runs in a process of its own: on a damaged file, or one with a stray cell a million rows down, it can
abort instead of raising, and that would take a user's notebook with it.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from ....errors import BrmacroError, one_line, unknown
from ..grid import Grid, Source
from .delimited import unnested

MOST_WORKBOOK_CELLS = 10_000_000
_MOST_SECONDS = 120
_PROGRAM = Path(__file__).with_name("workbook_process.py")
_STARTED = b"started"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_FAULTS = {
    "password": "is protected by a password. Open it and save a copy without one.",
    "size": f"spans more than the limit of {MOST_WORKBOOK_CELLS:,} cells, or is damaged. Delete stray "
    "cells far from the table, or save the sheet as CSV.",
    "damage": "is damaged, truncated or not a workbook. Download it again, or open it and save it as xlsx.",
}


def workbook_grids(content: bytes, origin: str, sheet: str | None) -> dict[str, Grid]:
    """The sheet asked for, by name or position, or else every visible one."""
    # -P keeps this folder, whose numbers.py would hide the standard one, off the import path.
    command = [sys.executable, "-P", str(_PROGRAM), json.dumps([MOST_WORKBOOK_CELLS, sheet])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(_import_path())}
    try:
        run = subprocess.run(command, input=content, capture_output=True, timeout=_MOST_SECONDS, env=environment)
    except subprocess.TimeoutExpired:
        raise BrmacroError(f"{origin} {_FAULTS['size']}") from None
    except OSError as error:
        raise _cannot_start(origin, str(error)) from None
    if not run.stdout.startswith(_STARTED):
        raise _cannot_start(origin, run.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    crash = "size" if b"memory" in run.stderr.lower() else "damage"
    reply: dict[str, Any] = {"fault": crash} if run.returncode else json.loads(run.stdout[len(_STARTED) :])
    if "fault" in reply:
        raise BrmacroError(f"{origin} {_FAULTS['password' if _ENCRYPTED in content else reply['fault']]}")
    if sheet is not None and not reply["sheets"]:
        raise unknown("sheet", sheet, reply["names"], origin)
    grids = {}
    for name, rows in reply["sheets"].items():
        grid = Grid.from_rows(Source(f"{origin}, sheet '{name}'" if len(reply["names"]) > 1 else origin), rows)
        grids[name] = unnested(grid) if grid.width == 1 else grid
    return grids


def _import_path() -> list[str]:
    """Where this process finds its libraries, less the folders of the user's own scripts."""
    own = {Path.cwd(), Path(sys.argv[0] if sys.argv else "").resolve().parent}
    return [str(folder) for folder in sys.path if Path(folder).resolve() not in own]


def _cannot_start(origin: str, cause: str) -> BrmacroError:
    return BrmacroError(
        f"{origin} was not read, because the reader of workbooks cannot start ({one_line(cause)[:300]}). "
        "Install python-calamine again, or save the sheet as CSV."
    )
