"""Writing several files so that a failure or an interruption leaves the earlier ones as they were."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from .errors import BrmacroError


def require_writable(folder: Path) -> None:
    """Find out before a long run, not after it."""
    try:
        nearest = next(path for path in [folder.absolute(), *folder.absolute().parents] if path.exists())
    except OSError as error:
        raise _cannot_write(folder, error) from None
    if not nearest.is_dir():
        raise BrmacroError(f"Cannot write to {folder}: {nearest} is a file, not a folder. Choose another place.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise BrmacroError(f"Cannot write to {folder}: permission is denied. Choose another place.")


def write_files(folder: Path, files: Mapping[str, bytes], obsolete: Iterable[str] = ()) -> None:
    """Write all of `files`, by relative path, and remove the `obsolete` ones; or else change nothing."""
    require_writable(folder)
    for name in files:
        if (folder / name).is_dir():
            raise BrmacroError(f"Cannot write {folder / name}: it is a folder. Move it, or choose another place.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".brmacro-", dir=folder))
    except OSError as error:
        raise _cannot_write(folder, error) from None

    moves: list[tuple[Path, Path]] = []
    try:
        for number, name in enumerate(dict.fromkeys([*files, *obsolete])):
            if (folder / name).is_file():
                moves.append((folder / name, staging / f"old{number}"))
            if name in files:
                (folder / name).parent.mkdir(exist_ok=True)
                _write_through(staging / f"new{number}", files[name])
                moves.append((staging / f"new{number}", folder / name))
        _move_all(moves)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _write_through(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    begun = 0
    try:
        for source, target in moves:
            begun += 1
            source.replace(target)
    except BaseException:
        for source, target in reversed(moves[:begun]):
            with suppress(OSError):
                if not source.exists():
                    target.replace(source)
        raise


def _cannot_write(folder: Path, error: OSError) -> BrmacroError:
    return BrmacroError(
        f"Cannot write to {folder}: {error.strerror or error}. Earlier files there are untouched. "
        "Close any that is open, free some space, or choose another place."
    )
