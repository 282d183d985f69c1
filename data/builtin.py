"""The panels that ship with the package."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from .files.reading import read_file

_FOLDER = Path(__file__).parent / "panels"


def builtin_panels() -> dict[str, Any]:
    """Each panel's description, and the description, unit, producer and code of its series."""
    return tomllib.loads((_FOLDER / "panels.toml").read_text(encoding="utf-8"))


def read_builtin(name: str) -> pd.DataFrame:
    return pd.DataFrame(read_file(_FOLDER / f"{name}.csv"))
