"""A panel of variables, each defined by an expression over series of any frequency."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...errors import BrmacroError, collect_notices, notify
from ..panel import as_panel
from ..periods import Date, to_period
from ..transforms.arguments import dated, period_count
from ..transforms.domain import faults_matter_from
from ..units.attachment import measures_of, with_measures
from ..units.inference import measure_of
from ..units.measure import Measure
from ..units.series import measure_by_name
from .computation import Computation, frequency_of, shared_frequency
from .definitions import Definition, blame, columns_read, columns_used, pin_columns, resolve

__all__ = ["columns_used", "derive_series", "evaluate_series", "pin_columns", "variable_measures"]


def derive_series(data: pd.DataFrame | Mapping[str, pd.Series], definitions: Mapping[str, str]) -> pd.DataFrame:
    """Compute a model's variables from series, by expressions.

    Parameters
    ----------
    data : pandas.DataFrame or dict of pandas.Series
        The series. A dict may hold several frequencies.
    definitions : dict
        Names and their expressions, such as {"p": "100 * log(ipca)"}. They may use arithmetic, the functions of
        `brmacro.data.transforms`, and the names before them.

    Returns
    -------
    pandas.DataFrame
        A column for each definition. It remembers how each was made, so that results come in the right units.

    Examples
    --------
    >>> import brmacro
    >>> data = brmacro.derive_series(brmacro.load_series("brazil-monthly"), {"inflation": "growth(ipca, 12)"})
    >>> data.loc["2021-12"].round(2).to_dict()
    {'inflation': 10.06}
    """
    if not isinstance(definitions, Mapping):
        raise BrmacroError('The definitions must map names to expressions, like {"p": "log(ipca)"}.')
    series = {str(name): x for name, x in (data if isinstance(data, Mapping) else as_panel(data)).items()}
    panel = evaluate_series(definitions, series)
    return with_measures(panel, variable_measures(definitions, series, data))


def variable_measures(
    definitions: Mapping[str, str], series: Mapping[str, pd.Series], given: pd.DataFrame | Mapping[str, pd.Series]
) -> dict[str, Measure]:
    """How each of `definitions` is made from `series`, whose measures came with the tables `given`."""
    with collect_notices():
        resolved = resolve(definitions, series)
    known = measures_of(given, {name: dated(series[name]) for name in columns_read(resolved, series)})
    measures = {}
    for definition in resolved:
        measure = measure_of(definition.tree, known)
        measures[definition.variable] = replace(measure, role=measure.role or measure_by_name(definition.variable).role)
        known.setdefault(definition.variable, measures[definition.variable])
    return measures


def evaluate_series(
    definitions: Mapping[str, str],
    series: Mapping[str, pd.Series],
    *,
    start: Date | None = None,
    end: Date | None = None,
    lags: int = 0,
    extend: int = 0,
) -> pd.DataFrame:
    """The panel of `definitions`, from the first value of the columns they read to the last, or to `end`.

    Nothing after `end` is seen. `start` cuts nothing: a value outside a function's domain is an error from
    `lags` periods before it, and NaN earlier. `extend` adds periods that hold only what is known in advance.
    """
    if not definitions or not series:
        raise BrmacroError('There are no variables. Give data, and define one, like p = "log(ipca)".')
    lags, extend = period_count(lags), period_count(extend)
    resolved = resolve(definitions, series)
    # Dummies alone read no column, and take the dates of the data as a whole.
    inputs = {name: dated(series[name]) for name in columns_read(resolved, series) or series}
    frequencies, freq = _frequencies(resolved, inputs)

    calendar = pd.PeriodIndex([], freq=freq)
    first, last = _span(inputs, freq)
    if end is not None:
        last = min(last, to_period(end, calendar, "end", edge="end"))
        if last < first:
            raise BrmacroError(f"The end '{end}' comes before the data, which start at {first}. Move it later.")
    seen = {name: x[x.index <= last.asfreq(x.index.freq, how="end")] for name, x in inputs.items()}

    needed = None if start is None else to_period(start, calendar, "start", edge="start") - lags
    with faults_matter_from(needed):
        panel = _panel(resolved, seen, frequencies, first, last)
        if extend:
            # A second pass, so that the extra periods cannot alter a filter's values in the sample.
            with collect_notices():
                extended = _panel(resolved, seen, frequencies, first, last + extend)
            # Where they would, as in hp_cycle(lag(x)), the extra values do not continue the same series.
            continued = [name for name in panel if extended[name].iloc[:-extend].equals(panel[name])]
            panel = pd.concat([panel, extended[continued].iloc[-extend:]])
    return panel


def _frequencies(
    resolved: list[Definition], inputs: Mapping[str, pd.Series], of_dummies: str | None = None
) -> tuple[dict[str, str | None], str]:
    """The frequency of every column and variable, and that of the panel."""
    known: dict[str, str | None] = {name: x.index.freqstr for name, x in inputs.items()}
    of_data = set(known.values())
    found = []
    for definition in resolved:
        with blame(definition.variable, definition.text):
            freq = frequency_of(definition.tree, known) or of_dummies
        known.setdefault(definition.variable, freq)
        found.append((definition.tree, freq))
    freq = shared_frequency(found, "The variables") or (of_data.pop() if len(of_data) == 1 else None)
    if freq is None:
        raise BrmacroError("No variable reads a column, so the frequency is unknown. Define one that does.")
    # A variable made of dummies takes the panel's frequency, which may clash where it is used.
    return (known, freq) if of_dummies else _frequencies(resolved, inputs, freq)


def _span(inputs: Mapping[str, pd.Series], freq: str) -> tuple[pd.Period, pd.Period]:
    filled = [dates for x in inputs.values() if len(dates := x.dropna().index)]
    if not filled:
        raise BrmacroError(f"The series '{next(iter(inputs))}' has no values. Choose another.")
    first = min(dates[0].asfreq(freq, how="start") for dates in filled)
    return first, max(dates[-1].asfreq(freq, how="end") for dates in filled)


def _panel(
    resolved: list[Definition],
    inputs: Mapping[str, pd.Series],
    frequencies: Mapping[str, str | None],
    first: pd.Period,
    last: pd.Period,
) -> pd.DataFrame:
    named = dict(inputs)
    computation = Computation(named, frequencies, first, last)
    columns = {}
    for definition in resolved:
        with blame(definition.variable, definition.text), collect_notices() as notices:
            values = computation.value(definition.tree, first.freqstr)
        notify(*(notice.about(definition.variable) for notice in notices))
        columns[definition.variable] = values
        named.setdefault(definition.variable, values)
    return pd.DataFrame(columns)
