"""File names for things that users named."""

from __future__ import annotations

import re
from collections.abc import Iterable

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def file_stems(names: Iterable[str]) -> dict[str, str]:
    distinct = list(dict.fromkeys(names))
    return dict(zip(distinct, distinct_stems(distinct)))


def distinct_stems(names: Iterable[str], longest: int = 60) -> list[str]:
    """Stems that any file system takes and tells apart. A plain name is kept as it is."""
    stems: list[str] = []
    for name in names:
        base = re.sub(r"[^\w .-]", "_", name)[:longest].strip(" .-") or "model"
        stem, number = base, 1
        while _RESERVED_ON_WINDOWS.fullmatch(stem) or stem.casefold() in map(str.casefold, stems):
            number += 1
            stem = f"{base}_{number}"
        stems.append(stem)
    return stems
