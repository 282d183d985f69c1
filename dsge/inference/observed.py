"""Data, matched to a model's observables and to the options of its estimation."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...data.panel import as_panel, numbered
from ...data.periods import Date, as_dates, covered_by, to_period
from ...errors import BrmacroError, quoted, require_known, suggestion
from ..breaks import Regime, date_or_row
from ..dsge_var.settings import WEIGHT
from ..reading import Reading
from ..solving.state_space import StateSpace
from .likelihood import Observations, log_likelihood

MOST_DATES = 20_000


@dataclass(frozen=True, eq=False)
class Observed:
    """A model and the table of its observables: the rows that are used, in logs under loglinear."""

    reading: Reading
    table: pd.DataFrame
    first_row: int = 1
    """The table's, among all the data. Trends count from there."""
    presample: int = 0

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
        """`start` and `end` each replace one end of the rows that the file chooses."""
        whole, options = dated_table(data, observed_names(reading, observables)), reading.options
        dates, last_row = whole.index, options.first_obs - 1 + (options.nobs or 1)
        if (start is None and options.first_obs > len(dates)) or (end is None and last_row > len(dates)):
            raise BrmacroError(
                f"The file's first_obs and nobs reach row {last_row}, and the data have {len(dates)}. Change them, or "
                "give 'start' and 'end'."
            )
        first = (
            dates[options.first_obs - 1]
            if start is None
            else to_period(date_or_row(start, dates), dates, "start", edge="start")
        )
        last = (
            dates[last_row - 1 if options.nobs else -1]
            if end is None
            else to_period(date_or_row(end, dates), dates, "end", edge="end")
        )
        lags = min(reading.var.lags, int((dates < first).sum()))  # a VAR takes them from before its first date
        chosen = whole[(dates >= first - lags) & (dates <= last)].copy()
        for date in as_dates(drop):
            chosen.loc[covered_by(date_or_row(date, dates), chosen.index, "dropped date")] = np.nan
        if len(empty := chosen.columns[chosen.count() == 0]):
            raise BrmacroError(
                f"The observable '{empty[0]}' has no value from {first} to {last}. Leave it out with 'observables'."
            )
        table = chosen.loc[chosen.first_valid_index() : chosen.last_valid_index()]
        if len(table) > MOST_DATES:
            raise BrmacroError(f"There are {len(table):,} dates; the limit is {MOST_DATES:,}. Shorten the sample.")
        presample = max(options.presample + lags - int((chosen.index < table.index[0]).sum()), 0)
        if presample >= len(table):
            raise BrmacroError(f"The file's presample leaves none of the {len(table)} dates. Shorten it.")
        if options.takes_logs_of_data and len(negative := table.columns[(table <= 0).any()]):
            raise BrmacroError(
                f"loglinear takes the data's logs, but {quoted(negative)} is not always positive. If the data are in "
                "logs already, add the option logdata."
            )
        first_row = int((dates <= table.index[0]).sum())
        return cls(reading, table.apply(np.log) if options.takes_logs_of_data else table, first_row, presample)

    @cached_property
    def places(self) -> list[int]:
        return [self.reading.variables.index(name) for name in self.table]

    @cached_property
    def is_explained(self) -> np.ndarray:
        """For each date, whether its density counts. Under a VAR, that takes every observable and all their lags."""
        is_known, lags = self.table.notna(), self.reading.var.lags
        has_values = is_known.all(axis=1).rolling(lags + 1).min().eq(1) if lags else is_known.any(axis=1)
        return has_values.to_numpy() & (np.arange(len(is_known)) >= self.presample)

    @property
    def least_weight(self) -> float:
        return self.reading.var.least_weight(self.table.shape[1], max(int(self.is_explained.sum()), 1))

    @cached_property
    def data_means(self) -> np.ndarray:
        """What prefilter takes from the data."""
        return self.table.mean().to_numpy() * self.reading.options.prefilter

    @cached_property
    def regime_of_dates(self) -> list[Regime]:
        return self.reading.breaks.of_dates(self.table.index, self.presample)

    @cached_property
    def regimes(self) -> list[Regime]:
        """The model's own, and then any of them with larger shocks."""
        return list(dict.fromkeys([*self.reading.breaks.regimes, *self.regime_of_dates]))

    @property
    def regime_ends(self) -> list[str]:
        return list({own.number: str(date) for own, date in zip(self.regime_of_dates, self.table.index)}.values())

    @cached_property
    def trending(self) -> list[str]:
        """The observables that have a unit root, where the estimation starts."""
        reading = self.reading
        starts = reading.values | {name: prior.centre for name, prior in reading.priors.items()}
        for values in (starts, reading.values):
            if reading.is_solved(inputs := np.nan_to_num([*values.values()])):
                return list(self.table.columns[StateSpace.of(reading, inputs[None]).has_unit_root[self.places]])
        return []

    @cached_property
    def arrays(self) -> Observations:
        rows, options = list(dict.fromkeys([*self.reading.system.states, *self.places])), self.reading.options
        var, is_left_out = self.reading.var, ~self.is_explained & self.table.notna().any(axis=1).to_numpy()
        return Observations(
            np.array(self.table.to_numpy() - self.data_means, float, order="C"),
            np.array(rows, np.int64),
            np.array([rows.index(place) for place in self.places], np.int64),
            np.array([self.regimes.index(regime) for regime in self.regime_of_dates], np.int64),
            np.array([self.reading.sources(regime) for regime in self.regimes]),
            (1 - len(self.table)) / 2 if options.prefilter else float(self.first_row),
            not options.prefilter,
            np.flatnonzero(np.diff(is_left_out, prepend=False, append=False)).reshape(-1, 2),
            options.first_variance,
            # Otherwise a draw whose root happened to reach one would get a density of another kind.
            options.diffuse_filter or bool(self.trending),
            np.flatnonzero(self.is_explained),
            var.lags * var.is_blend,
            list(self.reading.values).index(WEIGHT) if var.is_blend else 0,
        )

    def log_likelihood(self, inputs: np.ndarray) -> float:
        self.check(inputs)
        return self._at(inputs)

    def require_changes(self, estimated: Iterable[str]) -> None:
        """Refuse a break in what has neither a prior nor a later value: it would be no break."""
        reading, known = self.reading, set(estimated)
        for name in reading.changed:
            later = [f"{name}_{regime.number + 1}" for regime in reading.breaks.regimes[1:]]
            if not known & {name, *later} and all(reading.values[own] == reading.values[name] for own in later):
                raise BrmacroError(
                    f"'{name}' is to change, but is not estimated. Give it a prior in estimated_params, or set "
                    f"'{later[0]}'."
                )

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
        if self.reading.var.lags:
            self._check_var(values.get(WEIGHT, np.inf))
        is_sized = all(
            values[name] for name in self.reading.priors if subjects[name] != (name,) and len(subjects[name]) == 1
        )
        if is_sized and self.reading.is_solved(inputs) and self._at(inputs, var_lags=0) == -np.inf:
            raise BrmacroError(
                f"In the model, some of {quoted(self.table)} follow exactly from the others and the past, so the "
                "likelihood is singular. Give them measurement errors, or observe fewer variables."
            )

    def _check_var(self, weight: float) -> None:
        var, prior = self.reading.var, self.reading.priors.get(WEIGHT)
        if not self.is_explained.any():
            raise BrmacroError(
                f"No date has a value of every observable and {var.lags} lags, as a DSGE-VAR needs. Use fewer of them."
            )
        if var.is_blend and self.trending:
            raise BrmacroError(
                f"{quoted(self.trending)} has a unit root, and so no moments for a DSGE-VAR. Observe its growth."
            )
        if var.is_blend and (prior.upper if prior else weight) <= self.least_weight:
            raise BrmacroError(
                f"With {var.lags} lags and {self.is_explained.sum()} dates, the DSGE's weight must be over "
                f"{self.least_weight:.3g}. Raise it, or use fewer lags."
            )

    def _at(self, inputs: np.ndarray, **changes: Any) -> float:
        arrays = self.arrays._replace(may_be_diffuse=True, **changes)
        return float(log_likelihood(inputs, self.reading.system, arrays, False)[0])


def require_same_observations(samples: Iterable[Observed]) -> None:
    """Only then can marginal likelihoods be compared."""
    for one, other in pairwise(samples):
        if one.reading.var.lags != other.reading.var.lags and one.is_explained.sum() != other.is_explained.sum():
            raise BrmacroError(
                "The models explain different dates, since a DSGE-VAR needs lags. Give all the same lags, and the DSGE "
                "itself an infinite weight."
            )
        if not (one.table[one.is_explained].equals(other.table[other.is_explained])):
            raise BrmacroError("The models were fitted to different observations. Report each by itself.")


def dated_table(data: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Those columns, on their dates or else on periods numbered from 1."""
    if not isinstance(data, pd.DataFrame):
        raise BrmacroError(f"The data must be a pandas DataFrame, not {type(data).__name__}.")
    require_columns(names, list(map(str, data.columns)))
    data = data[[column for column in data if column in (*names, "date")]]
    is_dated = "date" in data or not pd.api.types.is_integer_dtype(data.index) or data.index.min() > 1000
    return as_panel(data if is_dated else data.set_axis(numbered(len(data))))[names]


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
