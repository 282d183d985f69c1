"""Series of several frequencies in one panel, converted only as the user says."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from ..errors import BrmacroError, collect_notices, notify, quoted
from .columns import find_column
from .files.options import spelled
from .panel import as_panel
from .periods import frequency_name
from .transforms.arguments import chosen, common_frequency, dated
from .transforms.frequencies import FREQUENCIES, METHODS, convert_frequency
from .units.attachment import measures_of, with_measures
from .units.inference import converted


def join_series(
    series: Mapping[str, pd.Series], convert_to: str | None = None, how: str | Mapping[str, str] | None = None
) -> pd.DataFrame:
    """One panel at the frequency `convert_to`, by default the coarsest present.

    `how` is one method for every series that needs converting, or a method for each by name.
    """
    columns = {name: dated(x) for name, x in series.items()}
    methods, measures = _methods(how, list(columns)), measures_of(series, columns)
    if convert_to is None and len({x.index.freqstr for x in columns.values()}) <= 1:
        return with_measures(as_panel(pd.DataFrame(columns)), measures)

    target = convert_to or common_frequency(x.index for x in columns.values())
    freq = FREQUENCIES[chosen(target, FREQUENCIES, "frequency")]
    others = [name for name, x in columns.items() if x.index.freqstr != freq]
    if untold := [name for name in others if name not in methods]:
        present = " or ".join(dict.fromkeys(frequency_name(columns[name].index) for name in untold))
        raise BrmacroError(
            f"The series must share one frequency, here {target}, and these are {present}: {quoted(untold)}. "
            f"Say how to convert them with {spelled('how', *METHODS)}."
        )
    for name in others:
        try:
            with collect_notices() as notices:
                columns[name] = convert_frequency(columns[name], target, methods[name])
        except BrmacroError as error:
            raise BrmacroError(f"In the series '{name}': {error}") from None
        notify(*(notice.about(name) for notice in notices))
        measures[name] = converted(measures[name], methods[name], target)
    return with_measures(as_panel(pd.DataFrame(columns)), measures)


def _methods(how: str | Mapping[str, str] | None, names: list[str]) -> dict[str, str]:
    if how is None:
        return {}
    if isinstance(how, Mapping):
        methods = {find_column(str(wanted), names): method for wanted, method in how.items()}
    else:
        methods = dict.fromkeys(names, how)
    return {name: chosen(method, METHODS, "way to change the frequency") for name, method in methods.items()}
