"""`brmacro sfc`. This module must stay quick to import."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from .. import options as o
from ..machines import Machines

app = typer.Typer(help="Simulate stock-flow consistent models, built in or from your own files.", no_args_is_help=True)

Model = Annotated[str, typer.Argument(metavar="MODEL", help="benchmark, conflict, north-south, or a file.")]
Periods = Annotated[int | None, o.flag("--periods", "N", o.MODEL, "How many to simulate.")]
Vary = Annotated[
    list[str] | None, o.flag("--vary", "NAME=LAW", o.MODEL, "Draw a parameter, like 'a=normal(0.05, 0.01)'.")
]


@app.command(help="Simulate a path, check its accounting, and find the steady states.")
def simulate(
    model: Model,
    periods: Periods = None,
    values: o.Set = None,
    vary: Vary = None,
    draws: Annotated[
        int | None, o.flag("--draws", "N", o.MODEL, "Paths behind the bands of --vary. Default: 1000.")
    ] = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
) -> None:
    _run("simulate", locals())


@app.command(help="Set shocks against a baseline, and raise each parameter by 10%.")
def shocks(
    model: Model,
    shock: Annotated[
        list[str] | None, o.flag("--shock", "CHANGE", o.MODEL, "Like 'G = 25 from 5 to 8'. Default: the file's.")
    ] = None,
    periods: Periods = None,
    warmup: Annotated[int | None, o.flag("--warmup", "N", o.MODEL, "Periods to run before the first.")] = None,
    values: o.Set = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
) -> None:
    _run("shocks", locals())


@app.command("map", help="Map, by Monte Carlo, the parameters with which the model settles.")
def stability_map(
    model: Model,
    draws: Annotated[int | None, o.flag("--draws", "N", o.MODEL, "Default: 100000.")] = None,
    periods: Periods = None,
    tolerance: Annotated[float | None, o.flag("--tolerance", "X", o.MODEL, "Of the last move. Default: 1e-10.")] = None,
    values: o.Set = None,
    vary: Vary = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
) -> None:
    _run("map", locals())


def _run(command: str, arguments: dict[str, Any]) -> None:
    machines = Machines(arguments.get("workers"), arguments.get("scheduler"))
    machines.get_ready()
    from .sfc_run import run_sfc

    run_sfc(command, arguments, machines)
