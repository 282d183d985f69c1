"""Writing a file so that its readers see the old content or the new, never a part."""

from __future__ import annotations

import contextlib
import os
import uuid
from pathlib import Path

from .errors import BrmacroError


def write_atomically(path: Path, text: str) -> None:
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as fault:
        raise BrmacroError(f"Cannot write {path}: {fault.strerror}. Choose another folder.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
