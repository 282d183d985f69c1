"""`brmacro dsge`. This module must stay quick to import."""

from __future__ import annotations

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import options as o
from ..machines import Machines
from ..terminal import tell

if TYPE_CHECKING:
    from ...dsge.model_file import ModelFile

app = typer.Typer(help="Solve and estimate DSGE models, built in or from Dynare files.", no_args_is_help=True)

Model = Annotated[str, typer.Argument(metavar="MODEL", help="A built-in model, such as santos-leon, or a .mod file.")]
Data = Annotated[
    str | None,
    typer.Argument(
        metavar="[DATA]", help="A column for each observable, with or without dates. Default: the model's own."
    ),
]
Command = Annotated[
    str | None,
    o.flag("--command", "N|end", o.MODEL, "Which of the file's commands that solve. Default: estimation, or 1."),
]
Start = Annotated[str | None, o.flag("--start", "DATE", o.SAMPLE, "The first date or, with no dates, row.")]
Variant = Annotated[str | None, o.flag("--variant", "V", o.MODEL, "The value of the file's macro `variant`.")]
Define = Annotated[list[str] | None, o.flag("--define", "NAME=VALUE", o.MODEL, "Another macro. May be repeated.")]
Breaks = Annotated[
    list[str] | None, o.flag("--break", "DATE", o.MODEL, "The first date of a new regime. May be repeated.")
]
Changes = Annotated[
    list[str] | None, o.flag("--changes", "A,B", o.MODEL, "The parameters that change there, or shock_sizes.")
]
LargerShocks = Annotated[
    list[str] | None, o.flag("--larger-shocks", "D,D", o.MODEL, "Dates at which all shocks are larger.")
]
VarLags = Annotated[int | None, o.flag("--var-lags", "N", o.MODEL, "Make the model the prior of a VAR: a DSGE-VAR.")]
VarWeight = Annotated[
    float | None, o.flag("--var-weight", "X", o.MODEL, "The model's weight in it. Default: estimated.")
]
Observables = Annotated[list[str] | None, o.flag("--observables", "A,B", o.SAMPLE, "Observe only these.")]


@app.command(help="Solve a model, and report its steady state, responses, moments and any foreseen path.")
def solve(
    model: Model,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    command: Command = None,
    periods: Annotated[int | None, o.flag("--periods", "N", o.OUTPUTS, "Also simulate a path this long.")] = None,
    out: o.Out = o.RESULTS,
    lang: o.Lang = None,
    horizon: o.Horizon = None,
    seed: o.Seed = None,
) -> None:
    _run(_study(locals(), {}, {}), out, Machines())


@app.command(help="Print the log likelihood and the log prior, as JSON.")
def loglik(
    model: Model,
    data: Data = None,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    command: Command = None,
    breaks: Breaks = None,
    changes: Changes = None,
    larger_shocks: LargerShocks = None,
    var_lags: VarLags = None,
    var_weight: VarWeight = None,
    observables: Observables = None,
    start: Start = None,
    end: o.End = None,
    decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    frequency: o.Frequency = None,
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    arguments = dict(locals())
    from ...dsge.inference.observed import Observed
    from ...dsge.model import file_of, log_likelihood_of
    from ...errors import collect_notices, notify
    from ...translation import translated
    from ..study.dsge_run import read_data, read_section
    from ..study.dsge_study import DsgeStudy

    with collect_notices() as notices:
        study = DsgeStudy.with_companion(_study(arguments, _data(arguments), {}))
        read = read_section(next(iter(study.dsges.values())), Path())
        table, file = read_data(study, read, Path()).table, file_of(read)
        observed = Observed.of(file.reading, table, list(table), study.data.start, study.data.end)
        logs = {"log_likelihood": log_likelihood_of(read, observed), "log_prior": read.log_prior()}
        if file.reading.no_steady_state:
            notify(translated("study.no_steady_state"))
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
    data: Data = None,
    variant: Variant = None,
    values: o.Set = None,
    define: Define = None,
    command: Command = None,
    breaks: Breaks = None,
    changes: Changes = None,
    larger_shocks: LargerShocks = None,
    var_lags: VarLags = None,
    var_weight: VarWeight = None,
    observables: Observables = None,
    start: Start = None,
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
    evaluate: o.Evaluate = None,
    window: o.Window = None,
    every: o.Every = None,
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
    header_row: o.HeaderRow = None,
    date_column: o.DateColumn = None,
    first_date: o.FirstDate = None,
) -> None:
    arguments = dict(locals())
    sampling = o.given(arguments, "chains", "warmup", "target_accept", "sampler")
    sampling |= {"sampler": "mode"} if mode_only else {}
    study = _study(arguments, _data(arguments), sampling)
    ((name, section),) = study["models"].items()
    file = _file(section)
    if breaks:
        study["models"] = _with_rivals(section, file)
    elif file.reading.var.is_blend:
        alone = {key: x for key, x in section["values"].items() if key != "dsge_prior_weight"}
        study["models"]["dsge" if name != "dsge" else "dsge_alone"] = section | {
            "var_weight": math.inf,
            "values": alone,
        }
    study |= {"evaluation": scores} if (scores := o.evaluation(arguments)) else {}
    _run(study, out, Machines(workers, scheduler))


def _data(arguments: dict[str, Any]) -> dict[str, Any]:
    """The tables of a study that say what the data are: those given, a built-in model's, or the file's datafile."""
    from ...dsge.datafile import datafile_of
    from ..builtin import dsge_companion

    source, own = arguments["data"], dsge_companion(arguments["model"], arguments["variant"])
    tables = {"data": {"source": source}} if source else own.get("without_data")
    if tables is None:
        file = _file(_section(arguments))
        tables = {
            "data": {"source": str(datafile_of(file))}
            | o.given({"sheet": file.reading.options.xls_sheet or None}, "sheet")
        }
    lists = {key: o.names(arguments.get(key)) for key in ("observables", "drop")}
    tables["data"] |= o.given(arguments | lists, "observables", "start", "end", "drop", *o.READING)
    tables["data"]["multiply_by"] = 100 if arguments.get("percent") else 1
    return tables


def _section(arguments: dict[str, Any]) -> dict[str, Any]:
    section = {"kind": "dsge", "define": _macros(arguments["define"]), "values": o.numbers(arguments["values"])}
    command = int(text) if (text := arguments["command"] or "").isdecimal() and len(text) < 9 else text or None
    lists = {key: o.names(arguments.get(key)) for key in ("breaks", "changes", "larger_shocks")}
    return section | o.given(
        arguments | lists | {"command": command}, "model", "variant", "command", "var_lags", "var_weight", *lists
    )


def _file(section: dict[str, Any]) -> ModelFile:
    from ...dsge.model import file_of
    from ...errors import collect_notices
    from ..study.dsge_run import read_section
    from ..study.dsge_study import DsgeSection

    with collect_notices():  # they come again when the study is run
        return file_of(read_section(DsgeSection.from_table(section, "the study"), Path()))


def _with_rivals(section: dict[str, Any], file: ModelFile) -> dict[str, dict[str, Any]]:
    """The model with its break, and without. If behaviour is to change, the shocks' sizes may instead, or as well."""
    from ...dsge.breaks import SHOCK_SIZES, Breaks

    coefficients = [name for name in file.reading.changed if file.reading.subjects[name] == (name,)]
    changes = {"no_break": [], "break": section["changes"]}
    if coefficients:
        changes["variance_break"] = [SHOCK_SIZES]
        is_mixed = len(coefficients) < len(file.reading.changed)
        changes |= {"coefficient_break": coefficients} if is_mixed else {"full_break": [*coefficients, SHOCK_SIZES]}
    models: dict[str, dict[str, Any]] = {}
    for name, own in changes.items():
        breaks = Breaks.of(section["breaks"] if own else (), own, section.get("larger_shocks"))
        values = {key: x for key, x in section["values"].items() if breaks.adds(key) or not file.breaks.adds(key)}
        models[name] = section | {"breaks": section["breaks"] if own else [], "changes": own, "values": values}
    return models


def _study(arguments: dict[str, Any], tables: dict[str, Any], sampling: dict[str, Any]) -> dict[str, Any]:
    output = o.given(arguments, *(key for key in (*o.OUTPUT, "periods") if key in arguments))
    return tables | {"models": {Path(arguments["model"]).stem: _section(arguments) | sampling}, "output": output}


def _run(study: dict[str, Any], out: Path, machines: Machines) -> None:
    machines.get_ready()
    from ..study.dsge_run import run_dsge_study

    run_dsge_study(study, Path(), Path(), [], out, machines)


def _macros(texts: list[str] | None) -> dict[str, float | bool | str]:
    def value(text: str) -> float | bool | str:
        try:
            return text == "true" if text in ("true", "false") else float(text)
        except ValueError:
            return text.strip('"')

    return {name: value(text) for name, text in o.assignments(texts, "--define").items()}
