"""Writing several files so that a failure or an interruption leaves the earlier ones as they were."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...errors import BrmacroError

_STAGING = ".brmacro-"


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
        # On Windows a temporary folder is its owner's alone, and files moved from it would lock colleagues out.
        staging = folder / f"{_STAGING}{secrets.token_hex(4)}"
        staging.mkdir()
    except OSError as error:
        raise _cannot_write(folder, error) from None

    changes = [
        _Change(folder / name, staging / f"new{number}" if name in files else None, staging / f"old{number}")
        for number, name in enumerate(dict.fromkeys([*files, *obsolete]))
        if name in files or (folder / name).is_file()
    ]
    try:
        for change, content in zip(changes, files.values()):
            change.stage(content)
        _apply_all(changes)
    except OSError as error:
        raise _cannot_write(folder, error) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def clear_leftovers(folder: Path) -> None:
    """Remove what a run that was killed as it wrote has left. A recent one may be another's, still at work."""
    remove_old_folders(folder, f"{_STAGING}????????", hours=1)


def remove_old_folders(parent: Path, pattern: str, hours: float) -> None:
    with suppress(OSError):
        for path in parent.glob(pattern):
            if time.time() - path.stat().st_mtime > 3600 * hours:
                shutil.rmtree(path)


@dataclass(frozen=True)
class _Change:
    """A target is replaced in one step, so a reader, or a run that is killed, never finds it partial or absent."""

    target: Path
    new: Path | None
    backup: Path

    def stage(self, content: bytes) -> None:
        assert self.new is not None
        self.target.parent.mkdir(exist_ok=True)
        with self.new.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if self.target.is_file():
            try:
                self.backup.hardlink_to(self.target)
            except OSError:  # not every file system has links
                shutil.copy2(self.target, self.backup)

    def apply(self) -> None:
        if self.new is None:
            self.target.replace(self.backup)
        else:
            self.new.replace(self.target)

    def undo(self) -> None:
        if self.new is not None and self.new.exists():
            return
        if self.backup.exists():
            self.backup.replace(self.target)
        elif self.new is not None:
            self.target.unlink()


def _apply_all(changes: list[_Change]) -> None:
    try:
        for change in changes:
            change.apply()
    except BaseException:
        for change in changes:
            with suppress(OSError):
                change.undo()
        raise


def _cannot_write(folder: Path, error: OSError) -> BrmacroError:
    return BrmacroError(
        f"Cannot write to {folder}: {error.strerror or error}. Earlier files there are untouched. "
        "Close any that is open, free some space, or choose another place."
    )
