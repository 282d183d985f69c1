"""What `brmacro data show` prints."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TextIO

import pandas as pd

from ...data.files.writing import panel_csv
from ...data.periods import date_ranges, frequency_code, frequency_name
from ...errors import BrmacroError, Notice, listed
from ..terminal import printable

_LAST_VALUES = 3
_MOST_GAPS = 6
_FRIDAY = 4


def show(series: dict[str, pd.Series], notices: list[Notice], as_csv: bool, accounts: Iterable[Notice] = ()) -> None:
    notes = [f"Note: {printable(str(notice))}" for notice in notices]
    if as_csv:
        text = panel_csv(_one_table(series))
        if sys.stdout.isatty():
            _print(map(printable, text.splitlines()), sys.stdout)
        else:  # a pipe or a file gets the names exactly, in UTF-8 whatever the locale
            sys.stdout.flush()
            sys.stdout.buffer.write(text.encode())
        _print(notes, sys.stderr)
        return
    blocks = [_describe(number, name, values) for number, (name, values) in enumerate(series.items(), 1)]
    notes = [*(f"Read: {printable(str(account))}" for account in accounts), *notes]
    _print(["\n\n".join([*blocks, "\n".join(notes)] if notes else blocks)], sys.stdout)


def _print(lines: Iterable[str], stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write("".join(f"{line}\n" for line in lines).encode(encoding, "backslashreplace").decode(encoding))


def _one_table(series: dict[str, pd.Series]) -> pd.DataFrame:
    examples = {values.index.freqstr: (name, values.index) for name, values in series.items()}
    if len(examples) > 1:
        kinds = listed(f"'{name}' is {frequency_name(dates)}" for name, dates in examples.values())
        raise BrmacroError(
            f"One CSV table cannot hold series of different frequencies: {kinds}. "
            "Leave out --csv, or bring them to one frequency in a study."
        )
    return pd.DataFrame(series).sort_index()


def _describe(number: int, name: str, values: pd.Series) -> str:
    known = values.dropna()
    lines = [f"#{number}  {printable(name)}"]
    if known.empty:
        lines.append(f"{frequency_name(values.index)}, no values")
    else:
        count = f"{len(known):,} value{'s' if len(known) > 1 else ''}"
        last = ", ".join(f"{date} = {value:.15g}" for date, value in known.tail(_LAST_VALUES).items())
        lines += [
            f"{frequency_name(values.index)}, {known.index[0]} to {known.index[-1]}, {count}",
            f"gaps: {_gaps(known.index)}",
            f"last: {last}",
        ]
    return "\n    ".join(lines)


def _gaps(known: pd.PeriodIndex) -> str:
    absent = pd.period_range(known[0], known[-1]).difference(known)
    aside = ""
    if len(absent) and frequency_code(known) == "D" and known.day_of_week.max() <= _FRIDAY:
        absent, aside = absent[absent.day_of_week <= _FRIDAY], ", weekends aside"
    if absent.empty:
        return f"none{aside}"
    return f"{len(absent):,}{aside} ({date_ranges(absent, _MOST_GAPS)})"
