"""Fitting a study to the data at hand: which of a variable's alternatives to use, and which models can run."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...bvar.identification.scheme import identifier_of
from ...data.expressions.evaluate import columns_used, evaluate_series
from ...data.fresh_panels import with_fresh_series
from ...data.periods import to_period
from ...data.sources import read_sources
from ...data.units.measure import Units
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, Notice, UnknownName, collect_notices, notify, quoted
from ...report.frame.language import Language
from ...report.var.published import published_without
from ...translation import LANGUAGES, translated
from .sections import Choice, DataSection
from .var_study import Study


def available_sources(section: DataSection, folder: Path) -> tuple[str, ...]:
    """The study's sources, without the optional ones that cannot be had."""
    required = tuple(source for source in section.source if source not in section.optional)
    if required and required != section.source:
        with collect_notices():  # if these fail, there is no need to wait for the others
            read_sources(required, section.read_options, folder)
    return tuple(source for source in section.source if source in required or _is_there(source, section, folder))


def study_series(
    sources: Sequence[str],
    section: DataSection,
    variables: Mapping[str, Sequence[Choice]],
    folder: Path,
    refresh: bool,
    also: Sequence[str] = (),
) -> dict[str, pd.Series]:
    """With `refresh`, codes are downloaded again, and so are the built-in series that the study's expressions name."""
    series = read_sources(sources, section.read_options, folder, refresh=refresh)
    if not refresh:
        return series
    texts = [*also, *(choice.value for choices in variables.values() for choice in choices)]
    words = set(re.findall(r"\w+", " ".join(texts).casefold()))
    return with_fresh_series(series, sources, [name for name in series if name in words or not variables])


def choose_variables(
    variables: Mapping[str, Sequence[Choice]], section: DataSection, series: Mapping[str, pd.Series]
) -> dict[str, Choice]:
    """For each, the first definition that the data allow. An optional one with none is left out."""
    chosen: dict[str, Choice] = {}
    columns = list(series)
    for name, choices in variables.items():
        earlier = {key: choice.value for key, choice in chosen.items()}
        is_certain = len(choices) == 1 and name not in section.optional
        usable = (choice for choice in choices if is_certain or _has_columns(earlier | {name: choice.value}, columns))
        if name in section.optional:
            usable = (
                choice for choice in usable if _covers_the_sample(earlier | {name: choice.value}, series, section)
            )
        if (choice := next(usable, None)) is not None:
            chosen[name] = choice
            if choice.note:
                notify(Notice(*(Language(code).choose(choice.note) for code in LANGUAGES)).about(name))
        elif name not in section.optional:
            raise BrmacroError(
                f"The data have the series of none of the definitions of '{name}': "
                f"{'; '.join(choice.value for choice in choices)}. They have {quoted(columns)}."
            )
    return chosen


def settle(study: Study, series: Mapping[str, pd.Series]) -> Study:
    """`study` with one definition for each variable, and without the optional ones that the data lack."""
    chosen = choose_variables(study.variables, study.data, series)
    absent = [name for name in study.variables if name not in chosen]
    if not absent:
        return replace(study, variables={name: (choice,) for name, choice in chosen.items()})

    skipped = [model for model, names in study.model_variables.items() if set(names) & set(absent)]
    if len(skipped) == len(study.models):
        raise BrmacroError(f"The data lack {quoted(absent)}, which every model needs. Add the series.")
    notify(
        translated("study.models_left_out" if skipped else "study.absent", names=quoted(absent), models=quoted(skipped))
    )
    every = list(study.variables)
    computable = Quantities.of(every, Units(), study.derived).computable_from(chosen)
    published = study.published and published_without(study.published, skipped, absent)
    return replace(
        study,
        variables={name: (choice,) for name, choice in chosen.items()},
        derived={name: text for name, text in study.derived.items() if name in computable},
        labels={name: text for name, text in study.labels.items() if name not in (*absent, *skipped)},
        models={name: model for name, model in study.models.items() if name not in skipped},
        model_variables={name: names for name, names in study.model_variables.items() if name not in skipped},
        identification=identifier_of(study.identification).restricted(list(chosen), every),
        other_identifications={
            name: identifier_of(scheme).restricted(list(chosen), every)
            for name, scheme in study.other_identifications.items()
        },
        published=published,
        output=study.output.model_copy(
            update={
                key: tuple(x for x in getattr(study.output, key) if x not in absent)
                for key in ("cumulative", "shown", "shocks")
            }
        ),
    )


def _is_there(source: str, section: DataSection, folder: Path) -> bool:
    try:
        with collect_notices():
            read_sources([source], section.read_options, folder)
    except BrmacroError as error:
        notify(translated("study.optional_source", source=source, error=error))
        return False
    return True


def _covers_the_sample(definitions: Mapping[str, str], series: Mapping[str, pd.Series], section: DataSection) -> bool:
    """Whether the last variable reaches the study's end, and has half of the dates since its start."""
    try:
        with collect_notices():
            values = evaluate_series(definitions, series, start=section.start, end=section.end).iloc[:, -1]
    except BrmacroError:  # such as too few years to adjust
        return False
    if section.start is not None:
        values = values[values.index >= to_period(section.start, values.index, edge="start")]
    reaches = section.end is None or pd.notna(values.get(to_period(section.end, values.index, edge="end")))
    return bool(reaches and values.notna().mean() >= 0.5)


def _has_columns(definitions: Mapping[str, str], columns: Sequence[str]) -> bool:
    try:
        with collect_notices():
            columns_used(definitions, columns)
    except UnknownName as error:
        if error.kind != "series":
            raise
        return False
    return True
