"""Data, matched to a model's observables."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.panel import as_panel, numbered
from ...data.periods import Date, as_dates, covered_by, to_period
from ...errors import BrmacroError, quoted, require_known, suggestion
from ..language.reading import Reading
from ..solving.solution import Solution
from ..solving.state_space import StateSpace, rule_at
from .likelihood import Observations, log_likelihood

MOST_DATES = 20_000


@dataclass(frozen=True, eq=False)
class Observed:
    """A model and the table of its observables."""

    reading: Reading
    table: pd.DataFrame

    @classmethod
    def of(
        cls,
        reading: Reading,
        data: pd.DataFrame,
        observables: Iterable[str] | None = None,
        start: Date | None = None,
        end: Date | None = None,
        drop: Date | Iterable[Date] | None = None,
    ) -> Observed:
        names = observed_names(reading, observables)
        if not isinstance(data, pd.DataFrame):
            raise BrmacroError(f"The data must be a pandas DataFrame, not {type(data).__name__}.")
        require_columns(names, list(map(str, data.columns)))
        data = data[[column for column in data if column in (*names, "date")]]
        is_dated = "date" in data or not pd.api.types.is_integer_dtype(data.index) or data.index.min() > 1000
        table = as_panel(data if is_dated else data.set_axis(numbered(len(data))))[names]
        dates = table.index
        first = dates[0] if start is None else to_period(start, dates, "start", edge="start")
        last = dates[-1] if end is None else to_period(end, dates, "end", edge="end")
        table = table[(dates >= first) & (dates <= last)].copy()
        for date in as_dates(drop):
            table.loc[covered_by(date, table.index, "dropped date")] = np.nan
        if len(empty := table.columns[table.count() == 0]):
            raise BrmacroError(
                f"The observable '{empty[0]}' has no value from {first} to {last}. Leave it out with 'observables'."
            )
        table = table.loc[table.first_valid_index() : table.last_valid_index()]
        if len(table) > MOST_DATES:
            raise BrmacroError(f"There are {len(table):,} dates; the limit is {MOST_DATES:,}. Shorten the sample.")
        return cls(reading, table)

    @cached_property
    def places(self) -> list[int]:
        return [self.reading.variables.index(name) for name in self.table]

    @cached_property
    def arrays(self) -> Observations:
        return Observations.of(self.reading.system, self.table.to_numpy(), self.places)

    def log_likelihood(self, inputs: np.ndarray) -> float:
        self.check(inputs)
        return log_likelihood(inputs, self.reading.system, self.arrays, False)[0]

    def check(self, inputs: np.ndarray) -> None:
        """Refuse a model that cannot give these data a density."""
        values, subjects = dict(zip(self.reading.values, inputs)), self.reading.subjects
        noises = {s[0] for name, s in subjects.items() if len(s) == 1 and (values[name] or name in self.reading.priors)}
        shocks, errors = (len(noises & set(names)) for names in (self.reading.shocks, self.table))
        if shocks + errors < self.table.shape[1]:
            raise BrmacroError(
                f"There are {self.table.shape[1]} observables ({quoted(self.table)}), more than the shocks ({shocks}) "
                f"and measurement errors ({errors}), so the likelihood is singular. Add some of those, or observe "
                "fewer variables."
            )
        if rule_at(self.reading.system, inputs) is None:
            return
        deviations = Solution(StateSpace.of(self.reading, inputs[None])).moments()["sd"][self.table.columns]
        if deviations.isna().any():
            raise BrmacroError(
                f"The observables {quoted(deviations.index[deviations.isna()])} have a unit root in the model, so they "
                "have no unconditional distribution to start from. Observe their differences."
            )
        is_sized = all(
            values[name] for name in self.reading.priors if subjects[name] != (name,) and len(subjects[name]) == 1
        )
        if is_sized and log_likelihood(inputs, self.reading.system, self.arrays, False)[0] == -np.inf:
            raise BrmacroError(
                f"In the model, some of {quoted(self.table)} follow exactly from the others and the past, so the "
                "likelihood is singular. Give them measurement errors, or observe fewer variables."
            )


def observed_names(reading: Reading, observables: Iterable[str] | None) -> list[str]:
    chosen = (
        reading.observables if observables is None else [observables] if isinstance(observables, str) else observables
    )
    if not (names := list(dict.fromkeys(chosen))):
        raise BrmacroError("The model names no observables. Add a line like 'varobs y pi;' to its file.")
    require_known("variable", names, reading.variables, "the observables")
    return names


def require_columns(names: list[str], columns: list[str]) -> None:
    if missing := [name for name in names if name not in columns]:
        raise BrmacroError(
            f"The data have no column for the observable {quoted(missing)}. Rename one, or choose the others with "
            f"'observables'. {suggestion(missing[0], columns)}"
        )
