"""Running a study: check everything, fit, write, and tell."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..bvar.comparison import Comparison
from ..data.errors import BrmacroError, Notice, collect_notices, unknown
from ..data.services.download import is_downloadable
from ..data.sources import read_sources
from ..estimation.limits import whole_number
from ..estimation.progress import show_progress
from ..report.language import Language
from ..report.output import check_folder
from ..report.page import Finding
from ..report.var_page import Context
from ..report.var_report import write_analyses
from .study import Study, read_study
from .study_choices import available_sources, settle
from .study_data import prepare
from .study_parts import plan_parts
from .terminal import printable, tell


def run_file(name: str, flags: Mapping[str, Mapping[str, object]], out: Path, workers: int | None) -> None:
    """`flags` override the keys of the sections that they are listed under."""
    with collect_notices() as study_notices:
        table, folder = read_study(name)
    for section, changes in flags.items():
        if changes and isinstance(table.setdefault(section, {}), dict):
            table[section].update(changes)
    study = Study.from_table(table)
    if not study.data.source:
        raise BrmacroError("The study names no data. Add 'source' under [data], or pass --data FILE.")
    is_replaced = "source" in flags["data"]
    for entry in () if is_replaced else study.data.optional:
        if entry not in (known := [*study.data.source, *study.variables]):
            raise unknown("source or variable", entry, known, "data.optional")
    folder = Path() if is_replaced else folder
    with collect_notices() as notices:
        sources = available_sources(study.data, folder)
        series = read_sources(sources, study.data.read_options, folder)
    study = replace(study, data=study.data.model_copy(update={"source": sources}))
    run_study(study, series, study_notices + notices, out, workers)


def run_study(
    study: Study,
    series: Mapping[str, pd.Series],
    reading_notices: Sequence[Notice],
    out: Path,
    workers: int | None,
) -> None:
    with collect_notices() as notices:
        whole_number("--workers", workers if workers is not None else 1, 1, 1024)
        whole_number("seed", study.output.seed, 0, 2**63 - 1)
        study = settle(study, series)
        data = prepare(study, series)
        parts = plan_parts(study, data, series)
        check_folder(out, precious=data.files)

        say = Language(study.output.lang, study.labels)
        sources = [source if is_downloadable(source) else Path(source).name for source in study.data.source]
        stand_ins = [name for name, (choice,) in study.variables.items() if choice.note]
        context = Context(
            study.title, study.description, data.definitions, sources, study.published, stand_ins, data.happened
        )
        with show_progress():
            with collect_notices():  # each analysis has them, in the report's wording
                analyses = [part.run(workers) for part in parts]
            finding, warnings = write_analyses(analyses, out, context, say, [*reading_notices, *notices], data.files)
    for notice in warnings:
        tell(f"{say('word.warning')}: {say.choose(notice)}", sys.stderr)
    _print_results(finding, [analysis.comparison for analysis in analyses], out, say)


def _print_results(finding: Finding, comparisons: Sequence[Comparison], out: Path, say: Language) -> None:
    for sentence in (finding.headline, *finding.sentences):
        tell(sentence)
    table = pd.concat(comparison.table for comparison in comparisons).rename(index=printable).rename_axis(None)
    print(f"\n{table.to_string(float_format=lambda value: f'{value:.3f}', na_rep='-')}\n")
    for name, fit in (item for comparison in comparisons for item in comparison.fits.items()):
        if fit.scales is not None:
            print(printable(f"{name}, scales: {', '.join(f'{key} {value:.4g}' for key, value in fit.scales.items())}"))
    print(printable(f"{say('word.report')}: {out / 'report.html'}"))
