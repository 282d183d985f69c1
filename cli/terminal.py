"""Writing users' text to a terminal."""

from __future__ import annotations

import logging
import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ..translation import catalogue, language_code
from .messages import in_portuguese

if TYPE_CHECKING:
    import pandas as pd

    from ..errors import Notice
    from ..report.frame.language import Language
    from ..report.frame.page import Finding


_spoken = {"language": "en"}  # of the whole process, since workers report progress too


def speak(language: object) -> None:
    """Set the language of errors and progress."""
    _spoken["language"] = language_code(str(language))
    logging.getLogger("brmacro").addFilter(_word_the_record)


def worded(message: str) -> str:
    return in_portuguese(message) if _spoken["language"] == "pt" else message


def _word_the_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = worded(record.getMessage()), ()
    return True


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
    if say.code != "en":  # in English the headings are those of the files, which programs read
        table = table.rename(index=lambda name: _heading(name, say), columns=lambda name: _heading(name, say))
    text = (
        table.rename(index=lambda name: printable(str(name)))
        .rename_axis(index=None, **({} if say.code == "en" else {"columns": None}))
        .to_string(float_format=lambda value: say.decimals(f"{value:z.3f}"), na_rep="-")
    )
    print(f"\n{text}\n")
    for line in (*notes, f"{say('word.report')}: {out / 'report.html'}"):
        print(printable(line))


def _heading(name: object, say: Language) -> str:
    keys = (f"{section}.{name}" for section in ("terminal", "model", "column", "sfc"))
    return next((text for key in keys if "{" not in (text := catalogue(say.code).get(key, "{"))), str(name))
