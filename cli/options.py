"""Flags that several commands share. This module must stay quick to import."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_SAMPLE, _MODEL, _OUTPUT, _READING = "Sample", "Model", "Output", "Reading the file"
_CHECKS = "Checks"


def _flag(name: str, metavar: str, panel: str, text: str) -> Any:
    return Option(name, metavar=metavar, rich_help_panel=panel, help=text, show_default=False)


Data = Annotated[str, Argument(metavar="DATA", help="A file of series, or a built-in panel such as brazil-monthly.")]

Variables = Annotated[
    list[str] | None, _flag("--vars", "A,B", _SAMPLE, "The series, in recursive order. Default: all.")
]
Logs = Annotated[list[str] | None, _flag("--log", "A,B", _SAMPLE, "The series to take logs of.")]
Start = Annotated[
    str | None, _flag("--start", "DATE", _SAMPLE, "The first date explained; earlier rows serve as lags.")
]
End = Annotated[str | None, _flag("--end", "DATE", _SAMPLE, "The last date.")]
Drop = Annotated[
    list[str] | None, _flag("--drop", "D,D", _SAMPLE, "Dates left out of the likelihood, still used as lags.")
]

Breaks = Annotated[
    list[str] | None,
    _flag(
        "--break",
        "DATE",
        _MODEL,
        "The first date of a new regime (1994-07, 1994Q3, real, pandemic...), or unknown. May be repeated.",
    ),
]
Foreign = Annotated[list[str] | None, _flag("--foreign", "A,B", _MODEL, "Variables that never respond to the others.")]
Outliers = Annotated[
    list[str] | None,
    _flag("--outliers", "D,D", _MODEL, "Wild dates that get a larger variance of their own, or unknown to find them."),
]
Lags = Annotated[int | None, _flag("--lags", "N", _MODEL, "Of the VAR in levels. Default: 2.")]
Seasonal = Annotated[bool, _flag("--seasonal", "", _MODEL, "Add seasonal dummies.")]
Trend = Annotated[str | None, _flag("--trend", "n|c|ct", _MODEL, "Nothing, a constant (the default), or also a trend.")]
Exogenous = Annotated[
    list[str] | None, _flag("--exogenous", "A,B", _MODEL, "Series that enter every equation unexplained.")
]
Levels = Annotated[
    list[str] | None, _flag("--levels", "A-B,C", _MODEL, "The level terms to keep. Default: every variable.")
]

Out = Annotated[Path, _flag("--out", "DIR", _OUTPUT, "Where to write. Default: results.")]
Lang = Annotated[str | None, _flag("--lang", "en|pt", _OUTPUT, "The report's language. Default: en.")]
Horizon = Annotated[int | None, _flag("--horizon", "N", _OUTPUT, "Of responses and forecasts. Default: 24.")]
Derived = Annotated[
    list[str] | None, _flag("--derived", "NAME=A-B", _OUTPUT, "Also report this combination's responses.")
]
Draws = Annotated[int | None, _flag("--draws", "N", _OUTPUT, "Posterior draws. Default: 2000.")]
Seed = Annotated[int | None, _flag("--seed", "N", _OUTPUT, "The same seed gives the same numbers. Default: 0.")]
Workers = Annotated[int | None, _flag("--workers", "N", _OUTPUT, "Default: one per core. It changes no number.")]

Evaluate = Annotated[
    str | None, _flag("--evaluate", "DATE", _CHECKS, "Refit at each date, and score the forecasts from this one on.")
]
Window = Annotated[int | None, _flag("--window", "N", _CHECKS, "Evaluate on rolling windows. Default: expanding.")]
Every = Annotated[int | None, _flag("--every", "N", _CHECKS, "Periods between those refits. Default: 1.")]
Sensitivity = Annotated[
    bool | None,
    _flag("--sensitivity/--no-sensitivity", "", _CHECKS, "Repeat the comparison under other priors, lags and orders."),
]

Decimal = Annotated[str | None, _flag("--decimal", ".|,", _READING, "The decimal mark, if the file leaves a doubt.")]
DateOrder = Annotated[str | None, _flag("--date-order", "dmy|mdy", _READING, "How to read 01/07/1994, if in doubt.")]
Sheet = Annotated[str | None, _flag("--sheet", "NAME", _READING, "The workbook's sheet.")]
Encoding = Annotated[str | None, _flag("--encoding", "NAME", _READING, "Such as utf-8 or cp1252.")]
Frequency = Annotated[
    str | None, _flag("--frequency", "NAME", _READING, "What the dates stand for: monthly, quarterly...")
]

RESULTS = Path("results")
READING = ("decimal", "date_order", "sheet", "encoding", "frequency")
OUTPUT = ("lang", "horizon", "draws", "seed", "sensitivity")


def given(arguments: dict[str, Any], *names: str) -> dict[str, Any]:
    """Those of a command's `arguments` that the user typed. Their names are the study's keys."""
    return {name: arguments[name] for name in names if arguments.get(name) is not None}


def evaluation(arguments: dict[str, Any]) -> dict[str, Any]:
    """The keys of [evaluation]."""
    return given(arguments | {"score_from": arguments["evaluate"]}, "score_from", "window", "every")
