"""The sheets of an xls, xlsx, xlsb or ods workbook as grids.

Calamine runs in a process of its own: on a damaged file, or one with a stray cell a million rows down, it can
abort instead of raising, and that would take a user's notebook with it.
"""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from ....errors import BrmacroError, unknown
from ..grid import Grid, Source
from .delimited import unnested

MOST_WORKBOOK_CELLS = 10_000_000
_MOST_SECONDS = 120
_PROGRAM = Path(__file__).with_name("workbook_process.py")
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
    try:
        run = subprocess.run(command, input=content, capture_output=True, timeout=_MOST_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise BrmacroError(f"{origin} {_FAULTS['size']}") from None
    crash = "size" if b"memory" in run.stderr.lower() else "damage"
    reply: dict[str, Any] = {"fault": crash} if run.returncode else json.loads(run.stdout)
    if "fault" in reply:
        raise BrmacroError(f"{origin} {_FAULTS['password' if _ENCRYPTED in content else reply['fault']]}")
    if sheet is not None and not reply["sheets"]:
        raise unknown("sheet", sheet, reply["names"], origin)
    grids = {}
    for name, rows in reply["sheets"].items():
        grid = Grid.from_rows(Source(f"{origin}, sheet '{name}'" if len(reply["names"]) > 1 else origin), rows)
        grids[name] = unnested(grid) if grid.width == 1 else grid
    return grids
