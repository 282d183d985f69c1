"""Scenarios: the conditions of a conditional forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...data.periods import to_period
from ...data.units.inference import measure_of
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, listed, require_known
from ...estimation.dynamics.conditions import Condition, compounded
from ...estimation.runtime.settings import Real, Settings, Texts
from ..core.sample import Sample
from .inversion import Inverted, invert

MOST_CONDITIONS = 300
MOST_STEPS = 240
_STEP = 1e-3

Target = float | tuple[float, float]
_HOW = "Give a number, nan to leave it free, or a range like [0.2, 0.4] or [-inf, 0.4]."


def _target(value: Any) -> Target:
    ends = list(value) if isinstance(value, list | tuple) else [math.nan if value is None else value]
    if (
        len(ends) > 2
        or not ends
        or not all(isinstance(end, int | float | np.number) and type(end) is not bool for end in ends)
    ):
        raise BrmacroError(f"{repr(value)[:60]} is not a value of a path. {_HOW}")
    if not isinstance(value, list | tuple):
        if abs(ends[0]) > 1e100:
            raise BrmacroError(f"{value} is too large for a path. {_HOW}")
        return float(ends[0])
    if len(ends) < 2 or not (ends[0] <= ends[1] and ends[0] < 1e100 and ends[1] > -1e100):
        raise BrmacroError(f"The range {ends} is empty, or lacks an end. {_HOW}")
    return float(ends[0]), float(ends[1])


def _path(path: Any) -> Any:
    if isinstance(path, Mapping | pd.Series):
        return {str(date): _target(value) for date, value in path.items()}
    if not isinstance(path, list | tuple | np.ndarray):
        raise BrmacroError('A path is a list of the next values, like [1.0, 1.0], or a table like { "2027Q1" = 1.0 }.')
    return tuple(map(_target, path))


class Scenario(Settings):
    """The conditions of a conditional forecast. Give it to `Fit.forecast`.

    Parameters
    ----------
    paths : dict
        By variable, by linear expression, or by a name of `Forecast.in_units`, such as p_12m or c_level: the values of
        the next periods, or a dict from dates to values. A date that spans several periods sets their mean or, for a
        change over a year, the last of them. A value is a number, NaN to leave it free, or a range (lowest, highest).
    shocks : sequence of str, optional
        The only shocks that may be used to meet the conditions. The others keep their distribution. The default is all.
    errors : dict, optional
        For some keys of `paths`, the standard deviation of an error in their values. Those conditions are then soft:
        the forecast weighs them against the model's own, as it would a noisy observation.

    References
    ----------
    Waggoner and Zha (1999), "Conditional forecasts in dynamic multivariate models", Review of Economics and Statistics
    81.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> scenario = brmacro.bvar.Scenario(paths={"selic": [12.5, 13.0]}, shocks=["selic"])
    >>> fit.forecast(2, scenario=scenario).select(variable="selic").to_frame()["estimate"].round(6).tolist()
    [12.5, 13.0]
    """

    paths: Annotated[dict[str, Annotated[Any, BeforeValidator(_path)]], Field(min_length=1)]
    shocks: Annotated[Texts, Field(min_length=1)] | None = None
    errors: dict[str, Annotated[Real, Field(ge=0, lt=1e100)]] | None = None

    def to_table(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)  # JSON has no NaN


def last_step(scenario: Scenario, sample: Sample, shocks: list[str], derived: Mapping[str, str] | None = None) -> int:
    """Check a scenario, and return the last step that has a condition."""
    require_known("shock", scenario.shocks or (), shocks, "the scenario")
    require_known("path", scenario.errors or (), scenario.paths, "the scenario's errors")
    targets = list(_targets(scenario, sample))
    if not 0 < len(targets) <= MOST_CONDITIONS:
        raise BrmacroError(f"The scenario has {len(targets)} conditions. Give from 1 to {MOST_CONDITIONS}.")
    steps = int(sample.places(dates[-1] for _, _, dates, _ in targets).max()) + 1 - len(sample.levels)
    conditions_of(scenario, sample, steps, derived)
    return steps


def conditions_of(
    scenario: Scenario, sample: Sample, steps: int, derived: Mapping[str, str] | None = None
) -> list[Condition]:
    """A scenario as conditions on weighted sums of the next `steps` values."""
    quantities = Quantities.of(sample.variables, sample.units, derived)
    calendar, conditions = sample.past.index.append(sample.future(steps)), []
    sums = {text: _Sum.of(text, quantities, sample, calendar) for text in scenario.paths}
    for text, label, dates, ends in _targets(scenario, sample):
        own = sums[text]
        places = calendar.get_indexer(dates[-1:] if own.spans_a_year else dates)
        lower, upper = np.array(own.inverted.bounds(*ends)) - own.observed[places].mean()
        if np.isnan(own.observed[places]).any():
            raise BrmacroError(
                f"The value of {label} needs past values that the data lack. Use a shorter period, or a longer history."
            )
        if not (lower < np.inf and upper > -np.inf):
            raise BrmacroError(f"The scenario gives {label} a value that it cannot take. Correct it.")
        weights = np.zeros((steps, len(sample.variables)))
        for step in (places - len(calendar) + steps)[places >= len(calendar) - steps]:
            weights[: step + 1] += own.lag_weights[step::-1] / len(places)
        if not weights.any():
            raise BrmacroError(f"The value of {label} does not depend on the future. Set a later date.")
        if error := (scenario.errors or {}).get(text, 0.0):
            if lower != upper:
                raise BrmacroError(f"The range of {label} cannot have an error. Give a number, or remove the error.")
            # In the units of the sum, by the slope at the value itself.
            error *= float(np.ptp(own.inverted.bounds(ends[0] - _STEP * error, ends[0] + _STEP * error))) / (
                2 * _STEP * error
            )
        conditions.append(Condition(label, weights, lower, upper, own.inverted.percent, error))
    return conditions


def held_variables(scenario: Scenario, quantities: Quantities) -> list[str]:
    """The variables that the scenario sets by themselves, in whatever unit."""
    needs = (quantities.needs(quantities.read(text, "the scenario's paths")) for text in scenario.paths)
    return [own[0] for names in needs if len(own := [name for name in names if name in quantities.variables]) == 1]


def with_decimal_commas(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Paths like [13,75, 13,50], in which every other number may be the decimals of the one before, as then meant."""
    for name, path in scenario.paths.items():
        if isinstance(path, tuple) and path and not len(path) % 2 and all(isinstance(x, float) for x in path):
            wholes, decimals = np.reshape(path, (-1, 2)).T
            zigzags = np.abs(decimals - wholes).max() > 4 * np.abs(np.diff(wholes)).max(initial=0.5)
            if zigzags and all(x.is_integer() for x in path) and 0 <= decimals.min() <= decimals.max() < 100:
                yield name, f"[{listed((f'{a:.0f}.{b:.0f}' for a, b in zip(wholes, decimals)), 3)}]"


class _Sum(NamedTuple):
    """A key of `paths`, as a weighted sum of the variables and their lags."""

    inverted: Inverted
    lag_weights: np.ndarray
    observed: np.ndarray
    """What the data contribute to it, at each date of the calendar."""
    spans_a_year: bool
    """A change over a year, set for a longer period, is that of its end: inflation in 2027 is that of December."""

    @classmethod
    def of(cls, text: str, quantities: Quantities, sample: Sample, calendar: pd.PeriodIndex) -> _Sum:
        inverted, past = invert(text, quantities), sample.past.to_numpy()
        steps = len(calendar) - len(past)
        rows = np.pad(compounded(past, inverted.percent), [(0, steps), (0, 0)]).T[:, None]
        observed, _ = quantities.compute(inverted.linear, dict(zip(sample.variables, rows)), calendar)
        measure = measure_of(quantities.read(text, "the scenario's paths"), quantities.units.measures)
        spans_a_year = text not in sample.variables and measure.is_change and measure.span == sample.units.per_year
        return cls(inverted, quantities.lag_weights(inverted.linear, steps), observed[0], spans_a_year)


def _targets(scenario: Scenario, sample: Sample) -> Iterator[tuple[str, str, pd.PeriodIndex, tuple[float, float]]]:
    future = sample.future(MOST_STEPS)
    calendar = sample.past.index.append(future)
    for text, path in scenario.paths.items():
        by_date = path.items() if isinstance(path, dict) else zip(sample.future(len(path)), path)
        for date, target in by_date:
            lower, upper = target if isinstance(target, tuple) else (target, target)
            if math.isnan(lower) or (lower, upper) == (-math.inf, math.inf):
                continue
            first, last = (to_period(date, sample.dates, "scenario's date", edge=edge) for edge in ("start", "end"))
            dates = calendar[(calendar >= first) & (calendar <= last)]
            if not (calendar[0] <= first and last <= future[-1] and dates.isin(future).any()):
                raise BrmacroError(
                    f"The scenario sets '{text}' in {date}. Choose dates after the sample's end, {sample.end}, "
                    f"by at most {MOST_STEPS} periods."
                )
            yield text, f"'{text}' in {date}", dates, (lower, upper)


def known_values(sample: Sample, steps: int) -> list[Condition]:
    """The ragged edge of the data, as conditions."""
    n, edge = len(sample.variables), sample.edge.reindex(sample.future(steps))
    conditions = []
    for step, column in np.argwhere(edge.notna().to_numpy())[:MOST_CONDITIONS]:
        weights, value = np.zeros((steps, n)), edge.iloc[step, column]
        weights[step, column] = 1.0
        conditions.append(Condition(f"'{edge.columns[column]}' in {edge.index[step]}", weights, value, value))
    return conditions
