"""Scenarios: the conditions of a conditional forecast."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...data.expressions.linear_combinations import linear_weights
from ...data.periods import to_period
from ...errors import BrmacroError, require_known
from ...estimation.dynamics.conditions import Condition
from ...estimation.runtime.settings import Settings, Texts
from ..core.sample import Sample

MOST_CONDITIONS = 300
MOST_STEPS = 240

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
        By variable, or linear combination of variables: the values of the next periods, or a dict from dates to values.
        A date that spans several periods sets their mean. A value is a number, NaN to leave it free, or a range
        (lowest, highest).
    shocks : sequence of str, optional
        The only shocks that may be used to meet the conditions. The others keep their distribution. The default is all.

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

    def to_table(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)  # JSON has no NaN


def last_step(scenario: Scenario, sample: Sample, shocks: list[str]) -> int:
    """Check a scenario, and return the last step that has a condition."""
    require_known("shock", scenario.shocks or (), shocks, "the scenario")
    targets = list(_targets(scenario, sample))
    if not 0 < len(targets) <= MOST_CONDITIONS:
        raise BrmacroError(f"The scenario has {len(targets)} conditions. Give from 1 to {MOST_CONDITIONS}.")
    for text in scenario.paths:
        linear_weights(text, sample.variables, "the scenario's paths")
    return int(sample.places(dates[-1] for _, _, dates, _ in targets).max()) + 1 - len(sample.levels)


def conditions_of(scenario: Scenario, sample: Sample, steps: int) -> list[Condition]:
    """A scenario as linear conditions on the next `steps` values."""
    future, conditions = sample.future(steps), []
    for text, label, dates, (lower, upper) in _targets(scenario, sample):
        weights = linear_weights(text, sample.variables, "the scenario's paths") / len(dates)
        past = sample.levels.reindex(dates[dates <= sample.end]).to_numpy()[:, weights != 0]
        if np.isnan(past).any():
            raise BrmacroError(f"The mean of {label} needs past values that the data lack. Use a shorter period.")
        observed = float((past @ weights[weights != 0]).sum())
        conditions.append(Condition(label, np.outer(future.isin(dates), weights), lower - observed, upper - observed))
    return conditions


def _targets(scenario: Scenario, sample: Sample) -> Iterator[tuple[str, str, pd.PeriodIndex, tuple[float, float]]]:
    future = sample.future(MOST_STEPS)
    calendar = sample.levels.index.append(future)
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
