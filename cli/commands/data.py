"""The `brmacro data` commands."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from .. import options as o

app = typer.Typer(help="Look at data files, and download series.", no_args_is_help=True)


@app.command(help="Show what is read from a file: each series, its rows and columns, and what was assumed or skipped.")
def show(
    data: o.Data,
    csv: Annotated[bool, typer.Option("--csv", help="Print the series as a plain CSV, with all digits.")] = False,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    from ...data.files.account import collect_accounts
    from ...data.files.options import ReadOptions
    from ...data.sources import read_sources
    from ...errors import collect_notices
    from . import data_show

    with collect_notices() as notices, collect_accounts() as accounts:
        series = read_sources([data], ReadOptions(**o.given(locals(), *o.READING)))
    data_show.show(series, notices, csv, accounts)


@app.command(help="Download series from SGS, Ipeadata or SIDRA, and print them joined in one CSV.")
def fetch(
    codes: Annotated[list[str], typer.Argument(help="Such as sgs:433, ipeadata:CODE, or names from the catalogue.")],
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first date.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last date.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write DIR/series.csv instead.")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download again what the cache holds.")] = False,
    convert_to: Annotated[str | None, typer.Option(metavar="NAME", help="monthly, quarterly or annual.")] = None,
    how: Annotated[
        list[str] | None,
        typer.Option(metavar="[CODE=]HOW", help="How to convert: mean, sum, last, compound or repeat."),
    ] = None,
) -> None:
    from . import data_fetch

    data_fetch.fetch(codes, start, end, out, refresh, convert_to, how)


@app.command(help="List the series that can be fetched by name, with their units and codes.")
def catalogue(search: Annotated[str | None, typer.Argument(help="Words to look for.")] = None) -> None:
    from . import data_fetch

    data_fetch.catalogue(search)
