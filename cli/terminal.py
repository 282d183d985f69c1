"""Writing users' text to a terminal."""

from __future__ import annotations

import shutil
import sys
import textwrap
from typing import TextIO


def printable(text: str) -> str:
    """With control characters spelt out, since a terminal would obey them."""
    return "".join(c if c.isprintable() or c == "\u00a0" else ascii(c)[1:-1] for c in text)


def tell(text: str, stream: TextIO | None = None) -> None:
    """One paragraph: wrapped on a terminal, and on a single line for a program that reads it."""
    stream = stream or sys.stdout
    text = printable(text)
    if stream.isatty():
        width = min(shutil.get_terminal_size().columns, 110)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
    print(text, file=stream)
