"""Flags that several commands share. This module must stay quick to import."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

SAMPLE, MODEL, OUTPUTS, _READING = "Sample", "Model", "Output", "Reading the file"
_CHECKS = "Checks"


def flag(name: str, metavar: str, panel: str, text: str) -> Any:
    return Option(name, metavar=metavar, rich_help_panel=panel, help=text, show_default=False)


Data = Annotated[str, Argument(metavar="DATA", help="A file of series, or a built-in panel such as brazil-monthly.")]

Variables = Annotated[list[str] | None, flag("--vars", "A,B", SAMPLE, "The series, in recursive order. Default: all.")]
Logs = Annotated[list[str] | None, flag("--log", "A,B", SAMPLE, "The series to take logs of.")]
Start = Annotated[str | None, flag("--start", "DATE", SAMPLE, "The first date explained; earlier rows serve as lags.")]
End = Annotated[str | None, flag("--end", "DATE", SAMPLE, "The last date.")]
Drop = Annotated[
    list[str] | None, flag("--drop", "D,D", SAMPLE, "Dates left out of the likelihood, still used as lags.")
]

Breaks = Annotated[
    list[str] | None,
    flag(
        "--break",
        "DATE",
        MODEL,
        "The first date of a new regime (1994-07, 1994Q3, real, pandemic...), or unknown. May be repeated.",
    ),
]
Foreign = Annotated[list[str] | None, flag("--foreign", "A,B", MODEL, "Variables that never respond to the others.")]
Outliers = Annotated[
    list[str] | None,
    flag("--outliers", "D,D", MODEL, "Wild dates that get a larger variance of their own, or unknown to find them."),
]
Noise = Annotated[
    str | None,
    flag("--noise", "KIND", MODEL, "robust (compare's default) allows for crises; student, for fat tails; normal."),
]
Lags = Annotated[int | None, flag("--lags", "N", MODEL, "Of the VAR in levels. Default: 2.")]
Seasonal = Annotated[bool, flag("--seasonal", "", MODEL, "Add seasonal dummies.")]
Trend = Annotated[str | None, flag("--trend", "n|c|ct", MODEL, "Nothing, a constant (the default), or also a trend.")]
Exogenous = Annotated[
    list[str] | None, flag("--exogenous", "A,B", MODEL, "Series that enter every equation unexplained.")
]
Levels = Annotated[
    list[str] | None, flag("--levels", "A-B,C", MODEL, "The level terms to keep. Default: every variable.")
]

Set = Annotated[list[str] | None, flag("--set", "NAME=VALUE", MODEL, "A parameter's value. May be repeated.")]

Out = Annotated[Path, flag("--out", "DIR", OUTPUTS, "Where to write. Default: results.")]
Lang = Annotated[str | None, flag("--lang", "en|pt", OUTPUTS, "Of the report and of messages. Default: en.")]
Horizon = Annotated[int | None, flag("--horizon", "N", OUTPUTS, "Of responses and forecasts. Default: 24.")]
Derived = Annotated[
    list[str] | None, flag("--derived", "NAME=A-B", OUTPUTS, "Also forecast this expression, and give its responses.")
]
Ratios = Annotated[
    list[str] | None, flag("--ratio", "NAME=A/B", OUTPUTS, "A's response over B's, after B's shock: pass-through, say.")
]
Shocks = Annotated[
    list[str] | None, flag("--shocks", "A,B", OUTPUTS, "The shocks to draw. The first leads the report.")
]
Shown = Annotated[list[str] | None, flag("--shown", "A,B", OUTPUTS, "The variables to draw.")]
Question = Annotated[
    str | None, flag("--question", "NAME", OUTPUTS, "What to open with: verdict, responses, ratios or forecasts.")
]
Draws = Annotated[int | None, flag("--draws", "N", OUTPUTS, "Posterior draws. Default: 2000.")]
Seed = Annotated[int | None, flag("--seed", "N", OUTPUTS, "The same seed gives the same numbers. Default: 0.")]
Workers = Annotated[int | None, flag("--workers", "N", OUTPUTS, "Default: one per core. It changes no number.")]

Scheduler = Annotated[
    str | None, flag("--scheduler", "ADDRESS", OUTPUTS, "Use this Dask scheduler's workers, in place of --workers.")
]
Evaluate = Annotated[
    str | None, flag("--evaluate", "DATE", _CHECKS, "Refit at each date, and score the forecasts from this one on.")
]
Window = Annotated[int | None, flag("--window", "N", _CHECKS, "Evaluate on rolling windows. Default: expanding.")]
Every = Annotated[int | None, flag("--every", "N", _CHECKS, "Periods between those refits. Default: 1.")]
Sensitivity = Annotated[
    bool | None,
    flag("--sensitivity/--no-sensitivity", "", _CHECKS, "Repeat the answer under other priors, lags and orders."),
]
Checks = Annotated[
    bool | None,
    flag(
        "--checks/--no-checks", "", _CHECKS, "Ask whether the break survives robust noise, lasts, and is at its date."
    ),
]

Decimal = Annotated[str | None, flag("--decimal", ".|,", _READING, "The decimal mark, if the file leaves a doubt.")]
DateOrder = Annotated[str | None, flag("--date-order", "dmy|mdy", _READING, "How to read 01/07/1994, if in doubt.")]
Sheet = Annotated[str | None, flag("--sheet", "NAME", _READING, "The workbook's sheet.")]
Encoding = Annotated[str | None, flag("--encoding", "NAME", _READING, "Such as utf-8 or cp1252.")]
Frequency = Annotated[
    str | None, flag("--frequency", "NAME", _READING, "What the dates stand for: monthly, quarterly...")
]
HeaderRow = Annotated[int | None, flag("--header-row", "N", _READING, "The row of the names; those above are skipped.")]
DateColumn = Annotated[
    str | None, flag("--date-column", "NAME", _READING, "Its name or letter; or those of year and month: Ano,Mes.")
]
FirstDate = Annotated[str | None, flag("--first-date", "DATE", _READING, "For a file with no dates, such as 1994-07.")]

RESULTS = Path("results")
READING = ("decimal", "date_order", "sheet", "encoding", "frequency", "header_row", "date_column", "first_date")
OUTPUT = ("lang", "horizon", "draws", "seed", "sensitivity", "checks", "question")


def given(arguments: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those of a command's `arguments` that the user typed. Their names are the study's keys."""
    return {name: arguments[name] for name in names if arguments.get(name) is not None}


def evaluation(arguments: dict[str, Any]) -> dict[str, Any]:
    """The keys of [evaluation]."""
    return given(arguments | {"score_from": arguments["evaluate"]}, "score_from", "window", "every")


def names(texts: list[str] | None) -> list[str] | None:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()] if texts else None


def assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    from ..errors import BrmacroError

    pairs = [[part.strip() for part in text.partition("=")] for text in texts or ()]
    for text, pair in zip(texts or (), pairs):
        if not all(pair):
            raise BrmacroError(f"{option} is '{text}'. Write NAME=VALUE.")
    return {name: value for name, _, value in pairs}


def numbers(texts: list[str] | None) -> dict[str, float]:
    """Those of --set."""
    from ..errors import BrmacroError

    values = {}
    for name, text in assignments(texts, "--set").items():
        try:
            values[name] = float(text)
        except ValueError:
            raise BrmacroError(
                f"--set gives '{name}' the value '{text}'. Give a number, with a decimal point."
            ) from None
    return values
