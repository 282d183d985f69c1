"""`brmacro data fetch` and `brmacro data catalogue`."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ...data.files.atomic_writing import write_files
from ...data.files.writing import panel_csv
from ...data.joining import join_series
from ...data.periods import frequency_code, parse_date, to_period
from ...data.services.catalogue import search_catalogue
from ...data.services.download import download, find_code
from ...data.transforms.arguments import chosen
from ...data.transforms.frequencies import FREQUENCIES, METHODS
from ...errors import BrmacroError, collect_notices
from ..terminal import tell

FILE_NAME = "series.csv"


def fetch(
    codes: list[str],
    start: str | None = None,
    end: str | None = None,
    out: Path | None = None,
    refresh: bool = False,
    convert_to: str | None = None,
    how: Sequence[str] | None = None,
) -> None:
    """Download and join `codes`, and print the CSV or write it to series.csv in the folder `out`.

    `how` holds one method of conversion for all, or items such as sgs:433=compound.
    """
    # Whatever was mistyped is refused before the first request.
    if not codes:
        raise BrmacroError("No series were named. Give codes such as sgs:433, or names from the catalogue.")
    for code in codes:
        find_code(code)
    first = None if start is None else parse_date(start, "start")
    last = None if end is None else parse_date(end, "end")
    if first is not None and last is not None and last.asfreq("D", how="end") < first.asfreq("D", how="start"):
        raise BrmacroError(f"The end {last} comes before the start {first}. Swap them.")
    if convert_to is not None:
        chosen(convert_to, FREQUENCIES, "frequency")
    methods = _methods(how or ())

    series: dict[str, pd.Series] = {}
    with collect_notices() as notices:
        for code in dict.fromkeys(codes):
            series |= download(code, None if first is None else first.year, refresh)
        text = panel_csv(_between(join_series(series, convert_to, methods), first, last))
    for notice in notices:
        tell(f"Note: {notice}", sys.stderr)
    if out is None:
        sys.stdout.write(text)
    else:
        path = out if out.suffix.lower() == ".csv" else out / FILE_NAME
        write_files(path.parent, {path.name: text.encode()})
        tell(f"Wrote {path}", sys.stderr)


def catalogue(search: str | None = None) -> None:
    """Print the series that can be fetched by name, or those that hold every word of `search`."""
    entries = search_catalogue(search or "")
    if not entries:
        raise BrmacroError(
            f"Nothing in the catalogue matches '{(search or '')[:80]}'. Try fewer words; any series "
            "can be fetched by its code, like sgs:433."
        )
    name_width, code_width = (max(len(getattr(entry, key)) for entry in entries) for key in ("name", "code"))
    for entry in entries:
        facts = "; ".join(filter(None, [entry.frequency, f"unit: {entry.unit}"]))
        mark = "" if entry.verified else " UNVERIFIED"
        print(f"{entry.name:{name_width}}  {entry.code:{code_width}}  {entry.description} ({facts}){mark}")


def _methods(how: Sequence[str]) -> str | Mapping[str, str] | None:
    for item in how:
        chosen(item.rpartition("=")[2], METHODS, "way to change the frequency")
    if len(how) == 1 and "=" not in how[0]:
        return how[0]
    if not all("=" in item for item in how):
        raise BrmacroError(
            "Give --how once for all series, or once for each with its name, like --how sgs:433=compound."
        )
    return {name: method for name, _, method in (item.rpartition("=") for item in how)} or None


def _between(panel: pd.DataFrame, first: pd.Period | None, last: pd.Period | None) -> pd.DataFrame:
    kept = panel
    if first is not None:
        kept = kept[kept.index >= to_period(first, panel.index, edge="start")]
    if last is not None:
        kept = kept[kept.index <= to_period(last, panel.index, edge="end")]
    if kept.isna().all(axis=None):
        raise BrmacroError(
            f"No value falls in those dates; the data run from {panel.index[0]} to {panel.index[-1]}. "
            "Change --start or --end."
        )
    if frequency_code(kept.index) == "D":
        return kept.dropna(how="all")
    return kept.loc[kept.first_valid_index() : kept.last_valid_index()]
