"""The `brmacro` command. Each command imports what it needs when it runs, so that --help answers at once."""

from __future__ import annotations

import gc
import io
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import BrmacroError
from ..report.frame.drawing_pool import stop_drawing_processes
from . import options as o
from .commands import data as data_commands
from .commands import dsge as dsge_commands
from .commands import sfc as sfc_commands
from .failures import Commands, language_asked, tell_error
from .machines import Machines
from .terminal import speak

if TYPE_CHECKING:
    from .commands.var_flags import Flags

app = typer.Typer(
    help="Bayesian macroeconometrics across regime changes. Start with: brmacro run fuel-prices",
    cls=Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(data_commands.app, name="data")
app.add_typer(dsge_commands.app, name="dsge")
app.add_typer(sfc_commands.app, name="sfc")


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"brmacro {version('brmacro')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command(help="Fit a VAR with no break and with three kinds of break, and report which the data favour.")
def compare(
    data: o.Data,
    breaks: o.Breaks = None,
    variables: o.Variables = None,
    logs: o.Logs = None,
    start: o.Start = None,
    end: o.End = None,
    drop: o.Drop = None,
    lags: o.Lags = None,
    seasonal: o.Seasonal = False,
    trend: o.Trend = None,
    exogenous: o.Exogenous = None,
    levels: o.Levels = None,
    foreign: o.Foreign = None,
    outliers: o.Outliers = None,
    noise: o.Noise = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    shocks: o.Shocks = None,
    shown: o.Shown = None,
    question: o.Question = None,
    derived: o.Derived = None,
    ratios: o.Ratios = None,
    draws: o.Draws = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    evaluate: o.Evaluate = None,
    window: o.Window = None,
    every: o.Every = None,
    sensitivity: o.Sensitivity = None,
    checks: o.Checks = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    from .commands.var_flags import run_compare

    run_compare(_flags(locals()), out, Machines(workers, scheduler))


@app.command(help="Fit one VAR, with shocks identified recursively in the order of --vars.")
def fit(
    data: o.Data,
    model: Annotated[str, typer.Option(metavar="KIND", help="One of those in `brmacro list`.")] = "intervention",
    variables: o.Variables = None,
    logs: o.Logs = None,
    start: o.Start = None,
    end: o.End = None,
    drop: o.Drop = None,
    breaks: o.Breaks = None,
    lags: o.Lags = None,
    seasonal: o.Seasonal = False,
    trend: o.Trend = None,
    exogenous: o.Exogenous = None,
    levels: o.Levels = None,
    foreign: o.Foreign = None,
    outliers: o.Outliers = None,
    noise: o.Noise = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    shocks: o.Shocks = None,
    shown: o.Shown = None,
    question: o.Question = None,
    derived: o.Derived = None,
    ratios: o.Ratios = None,
    draws: o.Draws = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    evaluate: o.Evaluate = None,
    window: o.Window = None,
    every: o.Every = None,
    sensitivity: o.Sensitivity = None,
    checks: o.Checks = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    from .commands.var_flags import run_fit

    run_fit(_flags(locals()), model, out, Machines(workers, scheduler))


@app.command(help="Run a study file or a built-in study. Flags override its keys.")
def run(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A .toml file, or a name from `brmacro list`.")],
    data: Annotated[list[str] | None, typer.Option(metavar="FILE", help="Replaces the study's source.")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download the data again, built-in series too.")] = False,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    shocks: o.Shocks = None,
    shown: o.Shown = None,
    question: o.Question = None,
    draws: o.Draws = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    evaluate: o.Evaluate = None,
    window: o.Window = None,
    every: o.Every = None,
    sensitivity: o.Sensitivity = None,
    checks: o.Checks = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    from .commands.run import run_file

    flags = {
        "data": o.given(locals(), *o.READING) | ({"source": data} if data else {}),
        "evaluation": o.evaluation(locals()),
        "output": o.given(locals(), *o.OUTPUT)
        | o.given({"shocks": o.names(shocks), "shown": o.names(shown)}, "shocks", "shown"),
    }
    run_file(study, flags, out, Machines(workers, scheduler), refresh)


@app.command(help="Print a commented study file to start from: brmacro new > study.toml")
def new(
    study: Annotated[str | None, typer.Argument(metavar="[STUDY]", help="A built-in study to print instead.")] = None,
) -> None:
    from .builtin import starting_study

    sys.stdout.write(starting_study(study))


@app.command("list", help="List the built-in studies, data and models.")
def list_builtin() -> None:
    from .builtin import listing

    print(listing())


def _flags(arguments: dict[str, Any]) -> Flags:
    from .commands.var_flags import Flags

    as_typed = ("data", "breaks", "variables", "logs", "exogenous", "levels", "foreign", "outliers", "derived", "drop")
    return Flags(
        **{name: arguments[name] for name in (*as_typed, "ratios", "shocks", "shown")},
        window=o.given(arguments, "start", "end"),
        reading=o.given(arguments, *o.READING),
        model=o.given(arguments, "lags", "seasonal", "trend", "noise"),
        evaluation=o.evaluation(arguments),
        output=o.given(arguments, *o.OUTPUT),
    )


def main(arguments: list[str] | None = None) -> None:
    # Imports and figures make millions of lasting objects; sweeping them at the usual rate takes a seventh of a run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # What is piped to a file is UTF-8, as study files must be, whatever the locale.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    speak(language_asked(sys.argv[1:] if arguments is None else arguments))
    try:
        app(arguments, prog_name="brmacro")
    except (BrmacroError, MemoryError) as error:
        tell_error(error)
        sys.exit(2)
    finally:
        stop_drawing_processes()
        if arguments is None:
            gc.freeze()  # the process is about to end, and a last sweep would take a second
