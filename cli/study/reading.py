"""Reading a study's file, of whatever kind of model."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from ...data.files.formats.decoding import read_text
from ...errors import BrmacroError
from ...estimation.equations.named_files import find_file
from ..builtin import builtin_studies

FORMAT = 1
MOST_BYTES = 2**20
MOST_MODELS = 50


def read_study(name: str) -> tuple[dict[str, Any], Path]:
    """The table of a study file or a built-in study, and the folder that its sources are relative to."""
    path = find_file(name, builtin_studies(), "study")
    try:
        table = tomllib.loads(read_text(path, most_bytes=MOST_BYTES))
    except BrmacroError:
        raise
    except RecursionError:
        raise BrmacroError(f"{path} nests lists or tables too deeply. A study needs seven levels at most.") from None
    except ValueError as error:
        raise BrmacroError(
            f'{path} is not valid TOML: {error}. Text and dates go in straight quotes, like "1994-07", numbers '
            "take a decimal point, and paths take forward slashes. `brmacro new` prints a study to start from."
        ) from None
    if isinstance(table.get("format"), int) and table["format"] > FORMAT:
        raise BrmacroError(f"The study has format {table['format']}; this brmacro reads up to {FORMAT}. Upgrade it.")
    return table, path.parent


def kinds_of(table: dict[str, Any]) -> set[str]:
    models = table.get("models")
    return {str(m.get("kind")) for m in models.values() if isinstance(m, dict)} if isinstance(models, dict) else set()
