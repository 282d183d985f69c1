"""Running a study: check everything, fit, write, and tell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.files.account import collect_accounts
from ...data.services.download import is_downloadable
from ...data.sources import with_stated_units
from ...errors import BrmacroError, Notice, collect_notices, unknown
from ...estimation.runtime.limits import whole_number
from ...report.frame.language import Language
from ...report.frame.output import check_folder
from ...report.var.page import Context
from ...report.var.writing import write_analyses
from ..machines import Machines
from ..terminal import tell_results
from .choices import available_sources, settle, study_series
from .data import prepare
from .outside_forecasts import with_outside_conditions
from .parts import plan_parts
from .var_study import Study


def run_var_study(
    table: Mapping[str, Any],
    folder: Path,
    is_replaced: bool,
    study_notices: list[Notice],
    out: Path,
    machines: Machines,
    refresh: bool,
) -> None:
    """The sources are relative to `folder`. With `is_replaced`, they are the command's and not the study's."""
    study = Study.from_table(table)
    if not study.data.source:
        raise BrmacroError("The study names no data. Add 'source' under [data], or pass --data FILE.")
    for entry in () if is_replaced else study.data.optional:
        if entry not in (known := [*study.data.source, *study.variables]):
            raise unknown("source or variable", entry, known, "data.optional")
    with collect_notices() as notices, collect_accounts() as readings:
        sources = available_sources(study.data, folder)
        series = study_series(
            sources,
            study.data,
            study.variables,
            folder,
            refresh,
            [*study.exogenous, *study.instruments, *study.outside_series],
        )
        # Other data may lack a series whose unit the study gives.
        units = {name: unit for name, unit in study.data.units.items() if name in series or not is_replaced}
        series = with_stated_units(series, units)
    study = replace(study, data=study.data.model_copy(update={"source": sources}))
    run_study(study, series, study_notices + notices, readings, out, machines)


def run_study(
    study: Study,
    series: Mapping[str, pd.Series],
    reading_notices: Sequence[Notice],
    readings: Sequence[Notice],
    out: Path,
    machines: Machines,
) -> None:
    with collect_notices() as notices:
        whole_number("seed", study.output.seed, 0, 2**63 - 1)
        study = settle(study, series)
        study = with_outside_conditions(study, series)
        data = prepare(study, series)
        parts = plan_parts(study, data, series)
        check_folder(out, precious=data.files)

        say = Language(study.output.lang, study.labels)
        sources = [source if is_downloadable(source) else Path(source).name for source in study.data.source]
        stand_ins = [name for name, (choice,) in study.variables.items() if choice.note]
        context = Context(
            study.title,
            study.description,
            data.definitions,
            sources,
            study.published,
            stand_ins,
            data.happened,
            readings,
        )
        with machines.at_work(out) as workers:
            with collect_notices():  # each analysis has them, in the report's wording
                analyses = [part.run(workers) for part in parts]
            finding, warnings = write_analyses(analyses, out, context, say, [*reading_notices, *notices], data.files)
    fits = {name: fit for analysis in analyses for name, fit in analysis.comparison.fits.items()}
    scales = [
        say(
            "terminal.scales",
            model=name if say.code == "en" else say.model(name),
            values=", ".join(f"{key} {say.decimals(f'{x:.4g}')}" for key, x in fit.scales.items()),
        )
        for name, fit in fits.items()
        if fit.scales is not None
    ]
    tell_results(finding, warnings, pd.concat(analysis.comparison.table for analysis in analyses), out, say, scales)
