"""From a study's sources to the panel that its models explain, and back to files that repeat the run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import pandas as pd

from ...bvar.forecasting.scenario import MOST_STEPS
from ...bvar.identification.scheme import identifier_of
from ...data.expressions.evaluate import columns_used, evaluate_series, pin_columns, variable_measures
from ...data.files.writing import panel_csv
from ...data.periods import frequency_code, frequency_name, to_period
from ...data.units.attachment import measures_of, with_measures
from ...data.units.measure import Units
from ...data.units.quantities import Quantities
from ...data.units.series import stated_unit
from ...errors import BrmacroError, collect_notices, require_known
from ...estimation.runtime.limits import MOST_HORIZON
from .sections import Choice, VarData
from .var_study import Study


@dataclass(frozen=True, eq=False)
class StudyData:
    definitions: Mapping[str, str]
    """Of the variables, the exogenous series and the instruments."""
    panel: pd.DataFrame
    quantities: Quantities
    happened: pd.DataFrame | None
    """The variables after the study's end, computed from all the data."""
    files: Mapping[str, bytes]
    """study.toml, and the columns that it reads, as they were read."""


def prepare(study: Study, series: Mapping[str, pd.Series]) -> StudyData:
    # An exogenous series or an instrument is one of [variables], or else a column or an expression.
    exogenous, instruments = (
        {x: study.definitions.get(x, x) for x in names} for names in (study.exogenous, study.instruments)
    )
    with collect_notices():
        outside = columns_used(exogenous | instruments, list(series)) if not study.variables else []
    variables = study.definitions or {name: name for name in series if name not in outside}
    definitions = variables | exogenous | instruments
    if "date" in definitions:
        raise BrmacroError("A variable cannot be called 'date'. Give it another name.")
    start, lags = study.data.start, max(model.lags for model in study.models.values())
    panel = evaluate_series(definitions, series, start=start, end=study.data.end, lags=lags)
    if exogenous:
        panel = _with_future(panel, _needed_by(exogenous, definitions, series), list(exogenous), series, study)
    measures = variable_measures(definitions, series, series)
    quantities = Quantities.of(list(definitions), Units(measures, frequency_code(panel.index)), study.derived)
    known = [*quantities.names, *study.models, *study.scenarios, *study.counterfactuals, *study.ratios]
    known += [*study.specifications, *(study.evaluation.benchmarks if study.evaluation else ())]
    known += [
        *study.other_identifications,
        *(name for scheme in study.schemes for name in identifier_of(scheme).shock_names([*variables])),
    ]
    require_known("name", study.labels, dict.fromkeys(known), "[labels]")
    happened, files = _happened(study, variables, series), _files(study, definitions, series)
    return StudyData(definitions, with_measures(panel, measures), quantities, happened, files)


def _happened(study: Study, variables: Mapping[str, str], series: Mapping[str, pd.Series]) -> pd.DataFrame | None:
    """They are only drawn, so a fault in them stops nothing."""
    if study.data.end is None:
        return None
    with collect_notices(), suppress(BrmacroError):
        whole = evaluate_series(variables, series, start=study.data.start)
        later = whole[whole.index > to_period(study.data.end, whole.index, edge="end")]
        return None if later.empty else later
    return None


def _needed_by(
    wanted: Mapping[str, str], definitions: Mapping[str, str], series: Mapping[str, pd.Series]
) -> dict[str, str]:
    """`wanted` alone or, if they use other variables by name, every definition."""
    try:
        with collect_notices():
            columns_used(wanted, list(series))
    except BrmacroError:
        return dict(definitions)
    return dict(wanted)


def _with_future(
    panel: pd.DataFrame,
    definitions: Mapping[str, str],
    names: list[str],
    series: Mapping[str, pd.Series],
    study: Study,
) -> pd.DataFrame:
    """Add, for the forecasts, what is known of the exogenous series after the panel's end."""
    with collect_notices():
        # Dummies read no column, and take the frequency of the series that they are given.
        alike = {name: x for name, x in series.items() if x.index.freq == panel.index.freq}
        known = series if columns_used(definitions, list(series)) else alike or series
        steps = min(max(study.output.horizon, MOST_STEPS if study.scenarios else 0), MOST_HORIZON)
        whole = evaluate_series(definitions, known, start=panel.index[-1], extend=steps)
    if whole.index.freq != panel.index.freq:
        return panel
    return pd.concat([panel, whole.loc[whole.index > panel.index[-1], names].iloc[:steps]])


def series_files(
    definitions: Mapping[str, str], series: Mapping[str, pd.Series], also: Sequence[str]
) -> tuple[dict[str, bytes], dict[str, str], dict[str, str]]:
    """The columns that `definitions` read, a file for each frequency; the definitions in their names; their units."""
    with collect_notices():
        others = (name for text in also for name in columns_used({"other": text}, list(series)))
        used = list(dict.fromkeys([*columns_used(definitions, list(series)), *others]))
        pinned = pin_columns(definitions, list(series))
    tables: dict[str, dict[str, pd.Series]] = {}
    for name in used:
        tables.setdefault(frequency_name(series[name].index), {})[name] = series[name]
    files = {
        f"data-{frequency}.csv" if number else "data.csv": panel_csv(pd.DataFrame(table).sort_index()).encode()
        for number, (frequency, table) in enumerate(tables.items())
    }
    measures = measures_of(series, {name: series[name] for name in used})
    units = {name: unit for name, own in measures.items() if (unit := stated_unit(own, series[name].index))}
    return files, pinned, units


def _files(study: Study, definitions: Mapping[str, str], series: Mapping[str, pd.Series]) -> dict[str, bytes]:
    files, pinned, units = series_files(definitions, series, study.outside_series)
    data = VarData(source=tuple(files), start=study.data.start, end=study.data.end, drop=study.data.drop, units=units)
    notes = {name: choices[0].note for name, choices in study.variables.items()}
    variables = {name: (Choice(value=text, note=notes.get(name)),) for name, text in pinned.items()}
    return files | {"study.toml": replace(study, data=data, variables=variables).to_toml().encode()}
