"""Running a study of DSGE models: check everything, estimate if there are data, write, and tell."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...bvar import MinnesotaVAR
from ...bvar.comparison.out_of_sample import Plan, plan_windows, run_windows
from ...data.expressions.evaluate import evaluate_series
from ...data.files.account import collect_accounts
from ...data.files.writing import csv_text, panel_csv
from ...data.panel import numbered
from ...dsge import DSGE, DSGEFit, read_model
from ...dsge.breaks import Breaks, date_or_row
from ...dsge.datafile import observed_table
from ...dsge.dsge_var.settings import LAGS, WEIGHT, VarSettings
from ...dsge.forecasting.scenarios import steps_of
from ...dsge.inference.estimate import Sampling
from ...dsge.inference.observed import Observed, dated_table, observed_names, require_same_observations
from ...dsge.model import as_model, builtin_models, file_of
from ...dsge.pymc_layer.outside_draws import posterior_with
from ...errors import BrmacroError, Notice, collect_notices, notify, quoted
from ...estimation.runtime.parallel import Workers
from ...report.dsge.model_or_var import VAR, rival_var
from ...report.dsge.writing import write_results
from ...report.frame.language import Language
from ...report.frame.names import file_stems
from ...report.frame.output import check_folder
from ...translation import translated
from ..machines import Machines
from ..terminal import tell_results
from .choices import available_sources, choose_variables, study_series
from .data import series_files
from .dsge_study import DsgeData, DsgeSection, DsgeStudy
from .sections import Choice


def run_dsge_study(
    table: Mapping[str, Any],
    folder: Path,
    data_folder: Path,
    earlier: Sequence[Notice],
    out: Path,
    machines: Machines,
    refresh: bool = False,
) -> None:
    study = DsgeStudy.with_companion(table)
    output, request = study.output, study.request
    with collect_notices() as notices, collect_accounts() as readings:
        models: dict[str, DSGE] = {}
        for name, section in study.dsges.items():
            models[name] = read_section(section, folder)
            request.check(models[name])
            Sampling.of(
                section.sampler, output.draws, section.chains, section.warmup, section.target_accept, output.seed
            )
        data = read_data(study, next(iter(models.values())), data_folder, refresh) if study.data.source else None
        if data is None and (study.scenarios or study.evaluation):
            raise BrmacroError("Scenarios and an evaluation need data. Add 'source' under [data].")
        windows = None if data is None else _checked(study, models, data)
    inputs = _files(study, models, data)
    if data and data.series and not any(file_of(own).reading.options.takes_logs_of_data for own in models.values()):
        request = replace(request, vintages=data.at)
    check_folder(out, precious=inputs)

    with machines.at_work(out) as workers:
        subjects = models if data is None else _fits(study, models, data.table, workers)
        evaluation = run_windows(windows, workers) if windows else None
        about = study.title, study.description, output.lang, study.labels
        finding, warnings, shown = write_results(
            subjects, request, out, *about, [*earlier, *notices], inputs, evaluation, readings
        )
    tell_results(finding, warnings, shown, out, Language(output.lang))


def _checked(study: DsgeStudy, models: Mapping[str, DSGE], data: Observables) -> Plan | None:
    """Refuse what cannot be fitted, and plan any evaluation. If it has no VAR to meet, it gets one."""
    rows, samples = study.data, []
    for model in models.values():
        samples.append(
            Observed.of(file_of(model).reading, data.table, list(data.table), rows.start, rows.end, rows.drop)
        )
        posterior_with(file_of(model), samples[-1], {})
    require_same_observations(samples)
    if "baseline" in study.scenarios:
        raise BrmacroError("A scenario cannot be called 'baseline'. Give it another name.")
    for scenario, sample in product(study.scenarios.values(), samples):
        steps_of(scenario, sample)
    if not study.evaluation:
        return None
    rivals = {name: own for name, own in study.models.items() if name not in models}
    rivals = rivals or {VAR: MinnesotaVAR.from_table(rival_var(samples[0].reading.var.lags or 2), "the VAR")}
    (first, lead), *others = models.items()
    dates, since = samples[0].table.index, study.evaluation.score_from
    explained, scoring = dates[samples[0].is_explained], study.evaluation.arguments(study.output.horizon)
    scoring["score_from"] = since and date_or_row(since, data.table.index)
    return plan_windows(
        data.series or data.table,
        {first: lead, **rivals, **dict(others)},
        variables=data.definitions,
        columns=list(data.table),
        start=explained[0],
        end=explained[-1],
        drop=[date_or_row(date, data.table.index) for date in rows.drop],
        seed=study.output.seed,
        **scoring,
    )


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
            for name, section in study.dsges.items()
        }


def read_section(section: DsgeSection, folder: Path) -> DSGE:
    source = section.model if section.model in builtin_models() else folder / section.model
    breaks = Breaks.of(section.breaks, section.changes, section.larger_shocks)
    is_var_set = (section.var_lags, section.var_weight) != (None, None)
    own = {name: x for name, x in section.values.items() if not (breaks.adds(name) or (is_var_set and name == WEIGHT))}
    model = read_model(source, variant=section.variant, define=section.define, values=own, command=section.command)
    file = file_of(model)
    lags = file.reading.var.lags or LAGS if section.var_lags is None else section.var_lags
    var = VarSettings(lags, section.var_weight or file.reading.var.weight) if is_var_set else None
    return as_model(file.again(file.macros, section.values, breaks, var)) if var or breaks != Breaks() else model


class Observables(NamedTuple):
    table: pd.DataFrame
    """With all its rows, since a model's file counts them from the first."""
    series: Mapping[str, pd.Series] | None = None
    definitions: Mapping[str, str] | None = None
    """If the table was made from `series`. An evaluation makes it anew at each date."""

    def at(self, date: pd.Period) -> pd.DataFrame:
        """From the series up to a date. An observable that they are still too short for is missing."""
        assert self.series is not None and self.definitions is not None
        with collect_notices():
            with suppress(BrmacroError):
                return evaluate_series(self.definitions, self.series, end=date)
            parts = [self.table[[]]]
            for name, text in self.definitions.items():
                with suppress(BrmacroError):
                    parts.append(evaluate_series({name: text}, self.series, end=date))
        return pd.concat(parts, axis=1)


def read_data(study: DsgeStudy, model: DSGE, folder: Path, refresh: bool = False) -> Observables:
    section, names = study.data, observed_names(file_of(model).reading, study.data.observables)
    if study.variables:
        series = study_series(available_sources(section, folder), section, study.variables, folder, refresh)
        chosen = choose_variables(study.variables, section, series)
        definitions = {name: choice.value for name, choice in chosen.items()}
        with collect_notices() as notices:
            table = evaluate_series(definitions, series, start=section.start, end=section.end)
        notify(*_joined(notices))
        if absent := [name for name in names if name in study.variables and name not in chosen]:
            notify(translated("study.unobserved", names=quoted(absent)))
        table = dated_table(table, [name for name in names if name not in absent])
        if section.multiply_by == 1:
            return Observables(table, series, definitions)
        if study.evaluation:
            raise BrmacroError("An evaluation computes [variables] anew. Multiply them there, and remove multiply_by.")
    else:
        table = dated_table(observed_table(section.source, names, section.read_options, folder), names)
    return Observables(section.multiply_by * table)


def _joined(notices: Sequence[Notice]) -> Iterator[Notice]:
    """One for all the variables of which the same is said, such as that their last quarter is not over."""
    subjects: dict[tuple[str, str], list[str]] = {}
    for notice in notices:
        (name, _, en), (_, _, pt) = notice.en.partition(": "), notice.pt.partition(": ")
        if name.isidentifier():
            subjects.setdefault((en, pt), []).append(name)
        else:
            yield notice
    yield from (Notice(*texts).about(", ".join(names)) for texts, names in subjects.items())


def _files(study: DsgeStudy, models: Mapping[str, DSGE], observables: Observables | None) -> dict[str, bytes]:
    """What repeats the run: the models' texts, and the observables' rows that are used or counted."""
    stems = file_stems(models)
    files = {f"{stems[name]}.mod": model.text for name, model in models.items()}
    sections = study.models | {
        name: section.model_copy(update={"model": f"{stems[name]}.mod"}) for name, section in study.dsges.items()
    }
    section, variables = DsgeData(), {}
    if (study.evaluation or study.output.real_time) and observables and observables.series and observables.definitions:
        also = study.evaluation.outside_series if study.evaluation else []
        sources, pinned, _ = series_files(observables.definitions, observables.series, also)
        files |= {name: content.decode() for name, content in sources.items()}
        rows = {key: getattr(study.data, key) for key in ("start", "end", "drop")}
        section = DsgeData(source=tuple(sources), observables=tuple(observables.table), **rows)
        variables = {name: (Choice(value=text),) for name, text in pinned.items()}
    elif observables is not None:
        data = observables.table
        section = DsgeData(
            source=("data.csv",),
            observables=tuple(data),
            start=study.data.start,
            end=study.data.end,
            drop=study.data.drop,
        )
        is_undated = data.index[0].ordinal < numbered(1000)[-1].ordinal and data.index.freqstr.startswith("Y")
        if not (is_undated or study.evaluation or any(file_of(model).reading.counts_rows for model in models.values())):
            reading = file_of(next(iter(models.values()))).reading
            is_used = Observed.of(reading, data, list(data), section.start, section.end, section.drop).table.notna()
            data, section = (
                data.loc[is_used.index].where(is_used),
                DsgeData(source=section.source, observables=tuple(data)),
            )
        files["data.csv"] = csv_text(data.astype(object).fillna("NaN")) if is_undated else panel_csv(data)
    files["study.toml"] = study.model_copy(
        update={"models": sections, "data": section, "variables": variables}
    ).to_toml()
    return {name: text.encode() for name, text in files.items()}
