"""Writing users' text to a terminal."""

from __future__ import annotations

import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    import pandas as pd

    from ..errors import Notice
    from ..report.frame.language import Language
    from ..report.frame.page import Finding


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


def tell_results(
    finding: Finding,
    warnings: Sequence[Notice],
    table: pd.DataFrame,
    out: Path,
    say: Language,
    notes: Sequence[str] = (),
) -> None:
    for notice in warnings:
        tell(f"{say('word.warning')}: {say.choose(notice)}", sys.stderr)
    for sentence in (finding.headline, *finding.sentences):
        tell(sentence)
    text = (
        table.rename(index=lambda name: printable(str(name)))
        .rename_axis(None)
        .to_string(float_format="{:z.3f}".format, na_rep="-")
    )
    print(f"\n{text}\n")
    for line in (*notes, f"{say('word.report')}: {out / 'report.html'}"):
        print(printable(line))
