"""Files that users give by a path, or by the name of one that is built in."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from ...errors import BrmacroError, suggestion


def files_by_name(folder: Path, suffix: str) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob(f"*{suffix}"))}


def find_file(source: str | Path, builtin: Mapping[str, Path], kind: str) -> Path:
    path, text = builtin[source] if isinstance(source, str) and source in builtin else Path(source), str(source)
    if text.replace("-", "").isalnum() and len(text) < 100 and not path.exists():
        raise BrmacroError(f"'{text}' is neither a file nor a built-in {kind}. {suggestion(text, builtin)}")
    return path
