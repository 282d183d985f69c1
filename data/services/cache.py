"""Replies kept on disk, one JSON file for each code. They are kept raw, for any later release to read."""

from __future__ import annotations

import datetime
import hashlib
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import BrmacroError, notify
from ...translation import translated
from ..files.atomic_writing import write_files
from .codes import Code
from .settings import cache_folder

FORMAT = 1


@dataclass(frozen=True)
class Download:
    document: Any
    time: datetime.datetime
    host: str
    first_year: int | None  # None for a whole series

    def reaches_back_to(self, year: int | None) -> bool:
        return self.first_year is None or (year is not None and self.first_year <= year)


def cache_path(code: Code) -> Path:
    digest = hashlib.sha256(str(code).encode()).hexdigest()[:16]
    return cache_folder() / f"{re.sub(r'[^a-z0-9]+', '-', str(code).lower())[:60]}-{digest}.json"


def load(code: Code) -> Download | None:
    try:
        stored = json.loads(cache_path(code).read_bytes())
        time, first_year = datetime.datetime.fromisoformat(stored["time"]), stored["first_year"]
        is_sound = time.tzinfo is not None and isinstance(first_year, int | None)
        if stored["format"] == FORMAT and stored["code"] == str(code) and is_sound:
            return Download(stored["document"], time.astimezone(datetime.UTC), str(stored["host"]), first_year)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, LookupError, TypeError, RecursionError, OverflowError):
        pass
    notify_unusable()
    return None


def notify_unusable() -> None:
    notify(translated("download.damaged_cache"))


def store(code: Code, download: Download) -> None:
    stored = {
        "format": FORMAT,
        "code": str(code),
        "time": download.time.isoformat(),
        "host": download.host,
        "first_year": download.first_year,
        "document": download.document,
    }
    try:
        write_files(cache_folder(), {cache_path(code).name: json.dumps(stored).encode()})
    except BrmacroError:
        notify(translated("download.not_kept", folder=cache_folder()))
