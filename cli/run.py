"""Running a study: check everything, fit, write, and tell."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from ..bvar.analysis import Request, analyse
from ..bvar.comparison import Comparison, common_sample, compare, scoring_start
from ..data.errors import BrmacroError, Notice, collect_notices
from ..data.sources import read_sources
from ..estimation.limits import whole_number
from ..estimation.progress import show_progress
from ..report.language import Language
from ..report.output import check_folder
from ..report.page import Finding
from ..report.var_page import Context
from ..report.var_report import write_analysis
from .study import Study, read_study
from .study_data import prepare
from .terminal import printable, tell


def run_file(
    name: str, data: Mapping[str, object], output: Mapping[str, object], out: Path, workers: int | None
) -> None:
    """`data` and `output` come from flags, and override the keys of those sections."""
    with collect_notices() as study_notices:
        table, folder = read_study(name)
    for section, changes in (("data", data), ("output", output)):
        if isinstance(table.setdefault(section, {}), dict):
            table[section].update(changes)
    study = Study.from_table(table)
    if not study.data.source:
        raise BrmacroError("The study names no data. Add 'source' under [data], or pass --data FILE.")
    with collect_notices() as notices:
        series = read_sources(study.data.source, study.data.read_options, Path() if "source" in data else folder)
    run_study(study, series, study_notices + notices, out, workers)


def run_study(
    study: Study,
    series: Mapping[str, pd.Series],
    reading_notices: Sequence[Notice],
    out: Path,
    workers: int | None,
) -> None:
    output, window = study.output, study.data
    with collect_notices() as notices:
        data = prepare(study, series)
        request = Request(study.identification, output.horizon, study.derived, output.cumulative, output.dates)
        sample = common_sample(data.panel, study.models, window.start, window.end, window.drop)
        for model in study.models.values():
            model._check(sample, output.draws)
            request.check(sample, output.draws, len(model._regime_starts(sample)))
        scoring_start(output.score_from, sample, [])
        check_folder(out, precious=data.files)
        whole_number("--workers", workers if workers is not None else 1, 1, 1024)
        whole_number("seed", output.seed, 0, 2**63 - 1)

        say = Language(output.lang, study.labels)
        context = Context(
            study.title, study.description, data.definitions, [Path(source).name for source in window.source]
        )
        with show_progress():
            comparison = compare(
                data.panel,
                study.models,
                start=window.start,
                end=window.end,
                drop=window.drop,
                score_from=output.score_from,
                draws=output.draws,
                seed=output.seed,
                workers=workers,
            )
            analysis = analyse(comparison, request, workers)
            finding, warnings = write_analysis(analysis, out, context, say, [*reading_notices, *notices], data.files)
    for notice in warnings:
        tell(f"{say('word.warning')}: {say.choose(notice)}", sys.stderr)
    _print_results(finding, comparison, out, say)


def _print_results(finding: Finding, comparison: Comparison, out: Path, say: Language) -> None:
    for sentence in (finding.headline, *finding.sentences):
        tell(sentence)
    table = comparison.table.rename(index=printable).rename_axis(None)
    print(f"\n{table.to_string(float_format=lambda value: f'{value:.3f}', na_rep='-')}\n")
    print(printable(f"{say('word.report')}: {out / 'report.html'}"))
