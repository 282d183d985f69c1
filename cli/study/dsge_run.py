"""Running a study of DSGE models: check everything, estimate if there are data, write, and tell."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...data.expressions.evaluate import evaluate_series
from ...data.files.writing import csv_text, panel_csv
from ...data.panel import numbered
from ...data.sources import read_sources
from ...dsge import DSGE, DSGEFit, read_model
from ...dsge.breaks import Breaks
from ...dsge.datafile import observed_table
from ...dsge.inference.estimate import Sampling
from ...dsge.inference.observed import Observed, dated_table, observed_names
from ...dsge.model import as_model, builtin_models, file_of
from ...dsge.pymc_layer.outside_draws import posterior_with
from ...errors import Notice, collect_notices, notify, quoted
from ...estimation.runtime.parallel import Workers
from ...report.dsge.writing import write_results
from ...report.frame.language import Language
from ...report.frame.names import file_stems
from ...report.frame.output import check_folder
from ...translation import translated
from ..machines import Machines
from ..terminal import tell_results
from .choices import available_sources, choose_variables
from .dsge_study import DsgeData, DsgeSection, DsgeStudy


def run_dsge_study(
    table: Mapping[str, Any], folder: Path, data_folder: Path, earlier: Sequence[Notice], out: Path, machines: Machines
) -> None:
    study = DsgeStudy.with_companion(table)
    output, request = study.output, study.request
    with collect_notices() as notices:
        models: dict[str, DSGE] = {}
        for name, section in study.models.items():
            models[name] = read_section(section, folder)
            request.check(models[name])
            Sampling.of(
                section.sampler, output.draws, section.chains, section.warmup, section.target_accept, output.seed
            )
        data = read_data(study, next(iter(models.values())), data_folder) if study.data.source else None
        for model in models.values():
            if data is not None:
                rows = study.data.start, study.data.end, study.data.drop
                posterior_with(file_of(model), Observed.of(file_of(model).reading, data, list(data), *rows), {})
    inputs = _files(study, models, data)
    check_folder(out, precious=inputs)

    with machines.at_work(out) as workers:
        subjects = models if data is None else _fits(study, models, data, workers)
        about = study.title, study.description, output.lang, study.labels
        finding, warnings, shown = write_results(subjects, request, out, *about, [*earlier, *notices], inputs)
    tell_results(finding, warnings, shown, out, Language(output.lang))


def _fits(
    study: DsgeStudy, models: Mapping[str, DSGE], data: pd.DataFrame, workers: Workers
) -> Mapping[str, DSGE | DSGEFit]:
    with collect_notices():  # the report has them
        return {
            name: models[name].fit(
                data,
                observables=list(data),
                start=study.data.start,
                end=study.data.end,
                drop=study.data.drop,
                sampler=section.sampler,
                draws=study.output.draws,
                chains=section.chains,
                warmup=section.warmup,
                target_accept=section.target_accept,
                seed=study.output.seed,
                workers=workers,
            )
            for name, section in study.models.items()
        }


def read_section(section: DsgeSection, folder: Path) -> DSGE:
    source = section.model if section.model in builtin_models() else folder / section.model
    breaks = Breaks.of(section.breaks, section.changes, section.larger_shocks)
    own = {name: value for name, value in section.values.items() if not breaks.adds(name)}
    model = read_model(source, variant=section.variant, define=section.define, values=own, command=section.command)
    file = file_of(model)
    return model if breaks == Breaks() else as_model(file.again(file.macros, section.values, breaks))


def read_data(study: DsgeStudy, model: DSGE, folder: Path) -> pd.DataFrame:
    """The observables with all their rows, since a model's file counts them from the first."""
    section, names = study.data, observed_names(file_of(model).reading, study.data.observables)
    if study.variables:
        series = read_sources(available_sources(section, folder), section.read_options, folder)
        chosen = choose_variables(study.variables, section, series)
        definitions = {name: choice.value for name, choice in chosen.items()}
        table = evaluate_series(definitions, series, start=section.start, end=section.end)
        if absent := [name for name in names if name in study.variables and name not in chosen]:
            notify(translated("study.unobserved", names=quoted(absent)))
        names = [name for name in names if name not in absent]
    else:
        table = observed_table(section.source, names, section.read_options, folder)
    return section.multiply_by * dated_table(table, names)


def _files(study: DsgeStudy, models: Mapping[str, DSGE], data: pd.DataFrame | None) -> dict[str, bytes]:
    """What repeats the run: the models' texts, and the observables' rows that are used or counted."""
    stems = file_stems(models)
    files = {f"{stems[name]}.mod": model.text for name, model in models.items()}
    sections = {
        name: section.model_copy(update={"model": f"{stems[name]}.mod"}) for name, section in study.models.items()
    }
    section = DsgeData()
    if data is not None:
        section = DsgeData(
            source=("data.csv",),
            observables=tuple(data),
            start=study.data.start,
            end=study.data.end,
            drop=study.data.drop,
        )
        is_undated = data.index[0].ordinal < numbered(1000)[-1].ordinal and data.index.freqstr.startswith("Y")
        if not (is_undated or any(file_of(model).reading.counts_rows for model in models.values())):
            reading, rows = file_of(next(iter(models.values()))).reading, (section.start, section.end, section.drop)
            is_used = Observed.of(reading, data, list(data), *rows).table.notna()
            data, section = (
                data.loc[is_used.index].where(is_used),
                DsgeData(source=section.source, observables=tuple(data)),
            )
        files["data.csv"] = csv_text(data.astype(object).fillna("NaN")) if is_undated else panel_csv(data)
    files["study.toml"] = study.model_copy(update={"models": sections, "data": section, "variables": {}}).to_toml()
    return {name: text.encode() for name, text in files.items()}
