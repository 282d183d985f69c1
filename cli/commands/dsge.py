"""`brmacro dsge`. This module must stay quick to import."""

from __future__ import annotations

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import options as o
from ..machines import Machines
from ..terminal import tell

app = typer.Typer(help="Solve and estimate linear DSGE models, built in or from Dynare files.", no_args_is_help=True)

Model = Annotated[str, typer.Argument(metavar="MODEL", help="santos-leon, endo, or a .mod file.")]
Data = Annotated[
    str, typer.Argument(metavar="DATA", help="A file with a column for each observable. It needs no dates.")
]
Variant = Annotated[str | None, o.flag("--variant", "V", o.MODEL, "The value of the file's macro `variant`.")]
Define = Annotated[list[str] | None, o.flag("--define", "NAME=VALUE", o.MODEL, "Another macro. May be repeated.")]
Observables = Annotated[list[str] | None, o.flag("--observables", "A,B", o.SAMPLE, "Observe only these.")]


@app.command(help="Solve a model, and report its responses, variance shares and moments.")
def solve(
    model: Model,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    periods: Annotated[int | None, o.flag("--periods", "N", o.OUTPUTS, "Also simulate a path this long.")] = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    seed: o.Seed = None,
) -> None:
    _run(locals(), {}, {}, out, Machines())


@app.command(help="Print the log likelihood and the log prior, as JSON.")
def loglik(
    model: Model,
    data: Data,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    observables: Observables = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
) -> None:
    arguments = dict(locals())
    from ...data.files.options import ReadOptions
    from ...dsge import read_model
    from ...dsge.inference.observed import observed_names
    from ...dsge.model import file_of
    from ...errors import collect_notices
    from ..study.dsge_data import observed_table

    with collect_notices() as notices:
        read = read_model(model, variant=variant, define=_macros(define), values=o.numbers(values))
        names = observed_names(file_of(read).reading, o.names(observables))
        table = observed_table([data], names, ReadOptions(**o.given(arguments, *o.READING)), Path())
        logs = {"log_likelihood": read.log_likelihood(table, observables=names), "log_prior": read.log_prior()}
    for notice in notices:
        tell(f"Warning: {notice}", sys.stderr)
    print(
        json.dumps(
            {"determinate": read.is_determinate} | {key: x if math.isfinite(x) else None for key, x in logs.items()}
        )
    )


@app.command(help="Find the posterior's mode, draw from it through PyMC, and report.")
def estimate(
    model: Model,
    data: Annotated[
        str | None, typer.Argument(metavar="[DATA]", help="A column for each observable. santos-leon has its own.")
    ] = None,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    observables: Observables = None,
    start: Annotated[str | None, o.flag("--start", "DATE", o.SAMPLE, "The first date.")] = None,
    end: o.End = None,
    drop: Annotated[list[str] | None, o.flag("--drop", "D,D", o.SAMPLE, "Dates to take as missing.")] = None,
    percent: Annotated[bool, o.flag("--percent", "", o.SAMPLE, "Multiply the data by 100.")] = False,
    sampler: Annotated[str | None, o.flag("--sampler", "nuts|smc", o.MODEL, "SMC can cross between regions.")] = None,
    mode_only: Annotated[bool, o.flag("--mode-only", "", o.MODEL, "Stop at the mode.")] = False,
    chains: Annotated[int | None, o.flag("--chains", "N", o.MODEL, "Default: 4.")] = None,
    warmup: Annotated[int | None, o.flag("--warmup", "N", o.MODEL, "Of each chain. Default: 1000.")] = None,
    target_accept: Annotated[
        float | None, o.flag("--target-accept", "X", o.MODEL, "Nearer to 1, fewer paths diverge. Default: 0.8.")
    ] = None,
    draws: Annotated[int | None, o.flag("--draws", "N", o.MODEL, "Of each chain. Default: 2000.")] = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
) -> None:
    arguments = dict(locals()) | {"observables": o.names(observables), "drop": o.names(drop)}
    from ...errors import BrmacroError
    from ..builtin import companion

    study = {"data": {"source": data}} if data else companion(model, "dsge").get("without_data")
    if study is None:
        raise BrmacroError(f"'{model}' has no data of its own. Name a file after it.")
    study["data"] |= o.given(arguments, "observables", "start", "end", "drop", *o.READING) | {
        "multiply_by": 100 if percent else 1
    }
    sampling = o.given(arguments, "chains", "warmup", "target_accept", "sampler")
    sampling |= {"sampler": "mode"} if mode_only else {}
    _run(arguments, study, sampling, out, Machines(workers, scheduler))


def _run(
    arguments: dict[str, Any], study: dict[str, Any], sampling: dict[str, Any], out: Path, machines: Machines
) -> None:
    from ..study.dsge_run import run_dsge_study

    section: dict[str, Any] = {
        "kind": "dsge",
        "define": _macros(arguments["define"]),
        "values": o.numbers(arguments["values"]),
    }
    section |= o.given(arguments, "model", "variant") | sampling
    table = study | {
        "models": {Path(section["model"]).stem: section},
        "output": o.given(arguments, *o.OUTPUT, "periods"),
    }
    run_dsge_study(table, Path(), Path(), [], out, machines)


def _macros(texts: list[str] | None) -> dict[str, float | bool | str]:
    def value(text: str) -> float | bool | str:
        try:
            return text == "true" if text in ("true", "false") else float(text)
        except ValueError:
            return text.strip('"')

    return {name: value(text) for name, text in o.assignments(texts, "--define").items()}
