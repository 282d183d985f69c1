"""The other files that a .mod file reads, such as those that it includes.

A model's text ends with a copy of each, in comments, so that a saved fit or a study's folder needs nothing else.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..data.files.formats.decoding import read_text

MOST_BYTES = 2 * 2**20
_HEADING, _MARGIN = "\n// brmacro reads this copy of: ", "\n//|"
_COPY = re.compile(r"([^\n]*)((?:\n//\|[^\n]*)*+)(.*)", re.DOTALL)


class Companions:
    def __init__(self, text: str, folder: Path | None) -> None:
        self.main, *kept = text.split(_HEADING)
        self.folder, self.copies = folder, dict[str, str]()
        for copy in kept:
            name, lines, rest = _COPY.fullmatch(copy).groups()  # type: ignore[union-attr]
            self.copies[name], self.main = lines.replace(_MARGIN, "\n")[1:], self.main + rest

    @property
    def text(self) -> str:
        copies = (f"{_HEADING}{name}{_MARGIN}" + text.replace("\n", _MARGIN) for name, text in self.copies.items())
        return self.main + "".join(copies)

    def find(self, names: Sequence[str]) -> tuple[str, str] | None:
        """The name and the text of the first of these files that exists."""
        for name in names:
            if name not in self.copies and self.folder is not None and is_file(self.folder / name):
                self.copies[name] = read_text(self.folder / name, most_bytes=MOST_BYTES)
            if name in self.copies:
                return name, self.copies[name]
        return None


def is_file(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.is_file()
    return False
