"""Refitting models at each past date, and scoring what they would have forecast."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...data.expressions.calls import bind
from ...data.expressions.definitions import resolve
from ...data.expressions.evaluate import evaluate_series, variable_measures
from ...data.expressions.parser import Call, walk
from ...data.panel import as_panel
from ...data.periods import Date
from ...data.units.attachment import measures_of
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, collect_notices, quoted, require_known
from ...estimation.results.evaluation import (
    AUTOREGRESSION,
    RANDOM_WALK,
    Evaluation,
    OtherForecaster,
    Predictive,
    forecaster_of,
)
from ...estimation.runtime.limits import require_horizon, whole_number
from ...estimation.runtime.parallel import Workers, parallel_map
from ...estimation.sampling.randomness import Seed, as_integer, stream
from ..core.estimates import Job
from ..core.estimator import estimator_of, fit_one, structure_of
from ..core.regimes import scoring_start
from ..core.sample import Sample
from ..forecasting.forecast import predictive
from ..model import Model
from ..models.ols import OLSVAR
from .baselines import autoregressions, each_alone, random_walk
from .bayes_factors import common_sample, require_models
from .outside_forecasts import Benchmarks, OutsideForecast, Targets, benchmark_rows, outside_forecasts
from .windows import Vintages, window_sample

HORIZON = 12
DRAWS = 1000
MOST_WINDOWS, MOST_LAG = 2000, 24


def evaluate(
    data: pd.DataFrame | Mapping[str, pd.Series],
    models: Mapping[str, Any],
    *,
    variables: Mapping[str, str] | None = None,
    score_from: Date | None = None,
    horizon: int = HORIZON,
    window: int | None = None,
    every: int = 1,
    start: Date | None = None,
    end: Date | None = None,
    drop: Date | Iterable[Date] | None = None,
    draws: int = DRAWS,
    seed: Seed = 0,
    workers: Workers = None,
    quantities: Sequence[str] = (),
    benchmarks: Benchmarks | None = None,
    publication_lags: Mapping[str, int] | None = None,
) -> Evaluation:
    """Evaluate forecasts out of sample: refit the models at each past date, and score what they would have said.

    A random walk and an autoregression are scored beside them.

    Parameters
    ----------
    data : pandas.DataFrame or dict of pandas.Series
        The series, as in `compare`, or those that `variables` read.
    models : dict
        The specifications, by name: VARs, or DSGEs that observe the same variables. A DSGE's parameters are drawn from
        the normal approximation at each window's mode.
    variables : dict, optional
        Expressions over `data`, by name. They are computed anew at each date, so that a seasonal adjustment or a filter
        sees only the past. The default is the columns as they are.
    score_from : date, optional
        The first date forecast. The default is a year after the last given break, or mid-sample.
    horizon : int, default 12
        The most steps ahead.
    window : int, optional
        Fit to this many of the latest periods. The default is all since `start`.
    every : int, default 1
        The periods from one forecast's origin to the next.
    start, end : date, optional
        The first and the last date explained, such as "2004-01". Earlier rows serve as lags.
    drop : date or list of dates, optional
        Dates to leave out of the likelihood. They still serve as lags.
    draws : int, default 1000
        The posterior draws of each refit.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same draws.
    workers : int or concurrent.futures.Executor, optional
        The number of threads, by default one for each core, or an executor. It changes no number.
    quantities : sequence of str, optional
        What else to score, draw by draw: names of `Forecast.in_units`, such as "p_12m", or expressions.
    benchmarks : dict, optional
        Outside forecasts, by name, quantity and horizon, like {"focus": {"p_12m": {12: "focus_ipca_12m"}}}. Each is
        a series, or an expression over `data`, dated by when the forecast was made.
    publication_lags : dict, optional
        For variables and benchmarks, how many periods before an origin their last known value is. A negative number
        is for one that comes out earlier. The forecasts take the ragged edge as conditions.

    Returns
    -------
    Evaluation
        Every forecast, with RMSEs, log scores and tests of equal accuracy.

    References
    ----------
    Diebold and Mariano (1995), "Comparing predictive accuracy", Journal of Business and Economic Statistics 13.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> evaluation = brmacro.evaluate(data, {"ols": brmacro.OLSVAR()}, score_from="2024-01", horizon=1, draws=100)
    >>> evaluation.scores.loc["ols", ["n_forecasts", "theil_u"]].round(2)
                       n_forecasts  theil_u
    variable  horizon
    inflation 1                 12     0.76
    selic     1                 12     0.72
    """
    windows = plan_windows(
        data,
        models,
        variables=variables,
        score_from=score_from,
        horizon=horizon,
        window=window,
        every=every,
        quantities=quantities,
        benchmarks=benchmarks or {},
        publication_lags=publication_lags or {},
        start=start,
        end=end,
        drop=drop,
        draws=draws,
        seed=seed,
    )
    return run_windows(windows, workers)


@dataclass(frozen=True, eq=False)
class Window:
    """One origin of the evaluation: the data until then, and what came after."""

    sample: Sample
    models: Mapping[str, Model | OtherForecaster]
    autoregression: OLSVAR
    actual: pd.DataFrame
    """By horizon, from 1, with its `date`. A row of NaN is not scored."""
    job: Job

    origin: pd.Period
    """The sample may end before it, if a variable is published late."""
    targets: Targets

    def score(self) -> pd.DataFrame:
        sample, late = self.sample, int(self.sample.places([self.origin])[0]) + 1 - len(self.sample.levels)
        steps = late + len(self.actual)
        # Until a break arrives, the models that have it are the one that has none.
        distinct = {repr(model): model for model in self.models.values() if isinstance(model, Model)}
        made = {key: predictive(fit_one(model, sample, self.job), steps) for key, model in distinct.items()}
        forecasts = {
            name: made[repr(model)]
            if isinstance(model, Model)
            else model.predictive(*_rows(sample), steps, self.job.draws, self.job.seed)
            for name, model in self.models.items()
        }
        forecasts[RANDOM_WALK] = random_walk(sample, steps, self.job)
        forecasts[AUTOREGRESSION] = autoregressions(self.autoregression, sample, steps, self.job)

        dates, tables = sample.future(steps), []
        is_known = sample.edge.reindex(dates[late:], columns=sample.variables).notna().to_numpy()
        for name, forecast in forecasts.items():
            tables.append(self._table(forecast.after(late), sample.variables, is_known).assign(model=name))
            for text, paths in self.targets.along(sample.past, forecast.paths, dates).items():
                is_fixed = ~(np.ptp(paths, axis=0) > 1e-9 * np.abs(paths).max(axis=0))[late:, None]
                table = self._table(Predictive.of_paths(np.nan_to_num(paths[:, late:])), [text], is_fixed)
                tables.append(table.assign(model=name, joint_log_score=np.nan))
        return pd.concat(tables)

    def _table(self, forecast: Predictive, names: list[str], is_known: np.ndarray) -> pd.DataFrame:
        """What was already published at the origin is not scored."""
        rows = pd.MultiIndex.from_product([self.actual.index, names], names=["horizon", "variable"]).to_frame(
            index=False
        )
        rows.insert(0, "origin", self.origin)
        rows.insert(1, "date", self.actual["date"].repeat(len(names)).array)
        scores = forecast.score(self.actual[names].fillna(0.0).to_numpy(), is_known)
        is_scored = self.actual[names].notna().to_numpy() & ~is_known
        return rows.assign(**{key: values.ravel() for key, values in scores.items()})[is_scored.ravel()]


@dataclass(frozen=True, eq=False)
class Plan:
    """The windows of an evaluation, checked and ready to fit."""

    windows: Sequence[Window]
    models: Mapping[str, Any]
    length: int | None
    every: int
    outside: Sequence[OutsideForecast]


def plan_windows(
    data: pd.DataFrame | Mapping[str, pd.Series],
    all_models: Mapping[str, Any],
    *,
    variables: Mapping[str, str] | None,
    columns: Sequence[str] | None = None,
    score_from: Date | None,
    horizon: int,
    window: int | None,
    every: int,
    quantities: Sequence[str],
    derived: Mapping[str, str] | None = None,
    benchmarks: Benchmarks,
    publication_lags: Mapping[str, int],
    start: Date | None,
    end: Date | None,
    drop: Date | Iterable[Date] | None,
    draws: int,
    seed: Seed,
) -> Plan:
    """Cut and check every window before any is fitted. `columns` are those `variables` that the models use."""
    named = all_models if isinstance(all_models, Mapping) else {}
    others = {name: found for name, model in named.items() if (found := forecaster_of(model))}
    models = {name: model for name, model in named.items() if name not in others}
    require_models(models := models or dict.fromkeys(others, OLSVAR()))  # with no VAR, the baseline's lags count
    for model in models.values():
        structure_of(model).require_dynamics()
    if taken := {*named, *benchmarks} & {RANDOM_WALK, AUTOREGRESSION} or {*named} & {*benchmarks}:
        raise BrmacroError(f"The name {quoted(taken)} belongs to a baseline of the evaluation. Rename the model.")
    whole_number("every", every, 1, 10**6)
    whole_number("window", 1 if window is None else window, 1, 10**6)
    _refuse_moving_units(variables or {}, data)
    lags, first_model = max(model.lags for model in models.values()), next(iter(models.values()))
    series = data if isinstance(data, Mapping) else dict(as_panel(data).items())
    with collect_notices():
        latest = (
            evaluate_series(variables, series, start=start, end=end, lags=lags) if variables else pd.DataFrame(series)
        )
        measures = variable_measures(variables, series, data) if variables else measures_of(data, series)
    whole = common_sample(latest[list(columns or latest)], models, start, end, drop, may_draw_gaps=False)
    whole = replace(whole, measures=measures)
    require_horizon(horizon, whole_number("draws", draws, 20, 10**18), len(whole.variables) ** 2, least=1)
    exogenous = list(whole.exogenous)
    late = _check_lags(publication_lags, whole, benchmarks, others)
    outside = list(outside_forecasts(benchmarks, series, publication_lags))
    asked = [*([quantities] if isinstance(quantities, str) else quantities), *(own.quantity for own in outside)]
    targets = Targets.of(Quantities.of(whole.variables, whole.units, derived), asked)
    vintages = Vintages(series, variables or None, start, lags, horizon + late if exogenous else 0, publication_lags)

    given = sorted(date for model in models.values() for date in structure_of(model).regime_starts(whole)[1:])
    first = scoring_start(score_from, whole, given)
    if first <= whole.dates[0]:
        raise BrmacroError(
            f"Scores from {first} leave nothing to fit: the sample starts in {whole.dates[0]}. Start later."
        )
    places = whole.places(whole.dates)
    origins = whole.levels.index[whole.places([first])[0] - 1 : places[-1] : every]
    if len(origins) > MOST_WINDOWS:
        raise BrmacroError(f"There are {len(origins):,} windows; the limit is {MOST_WINDOWS:,}. Raise 'every'.")

    windows, number = [], as_integer(seed)
    autoregression = OLSVAR(lags=first_model.lags, seasonal=first_model.seasonal)

    @cache
    def outcome(date: pd.Period) -> dict[str, float]:
        known = vintages.at(date).loc[:date]
        return known.loc[date, whole.variables].to_dict() | targets.last_values(known)

    for origin in origins:
        try:
            sample = window_sample(vintages, whole, origin, window, exogenous)
            fitting = {name: estimator_of(model).within(sample) for name, model in models.items()}
            for model in fitting.values():
                estimator_of(model).check(sample, draws)
            for other in others.values():
                other.check(*_rows(sample))
            for alone in each_alone(sample):
                estimator_of(autoregression).check(alone, draws)
        except BrmacroError as error:
            remedy = "Start the scores later" + (", or lengthen the window" if window else "")
            raise BrmacroError(f"The window that ends in {origin} cannot be fitted. {remedy}. Cause: {error}") from None
        ahead = places - whole.places([origin])[0]
        dates, steps = (values[(ahead > 0) & (ahead <= horizon)] for values in (whole.dates, ahead))
        if sample.end == origin - late and len(dates):  # a gap at the origin leaves nothing to forecast from
            actual = pd.DataFrame([outcome(date) for date in dates])
            job = Job(draws, as_integer(stream(number, "origin", origin.ordinal)), is_quick=True, only_forecasts=True)
            by_step = actual.assign(date=dates).set_axis(steps).reindex(np.arange(steps[-1]) + 1)
            windows.append(
                Window(
                    sample,
                    {name: (fitting | others)[name] for name in named},
                    autoregression,
                    by_step,
                    job,
                    origin,
                    targets,
                )
            )
    if not any(planned.actual[whole.variables].iloc[0].notna().all() for planned in windows):
        raise BrmacroError(
            f"No date from {first} on can be forecast one step ahead. Start the scores earlier, or lower 'every'."
        )
    for own in outside:
        is_met = own.by_origin.index.freq == whole.dates.freq and any(
            planned.origin in own.by_origin.index and own.horizon in planned.actual.index for planned in windows
        )
        if not is_met:
            raise BrmacroError(
                f"The benchmark '{own.name}' has no forecast {own.horizon} periods ahead at any origin. Check that it "
                "has the data's frequency and dates, and that the evaluation's horizon reaches so far."
            )
    return Plan(windows, named, window, every, outside)


def _check_lags(lags: Mapping[str, int], whole: Sample, benchmarks: Benchmarks, others: Mapping[str, Any]) -> int:
    """Returns the periods by which the latest variable comes late."""
    require_known("variable", lags, [*whole.variables, *benchmarks], "publication_lags")
    for lag in lags.values():
        whole_number("publication lag", lag, -MOST_LAG, MOST_LAG)
    own = [lags.get(name, 0) for name in whole.variables]
    if any(own) and (others or whole.units.frequency == "D"):
        raise BrmacroError("Variables can have publication lags only in VARs, and not on daily data. Lag the series.")
    if max(own) < 0:
        raise BrmacroError("Every variable is published early. Count the lags from the one that comes out last.")
    return max(own)


def _rows(sample: Sample) -> tuple[pd.DataFrame, pd.PeriodIndex]:
    return sample.levels, sample.left_out


def _refuse_moving_units(variables: Mapping[str, str], data: pd.DataFrame | Mapping[str, pd.Series]) -> None:
    for definition in resolve(variables, map(str, data)):
        if any(
            isinstance(n, Call) and n.function == "deflate" and "base" not in bind(n) for n in walk(definition.tree)
        ):
            raise BrmacroError(
                f"'{definition.variable}' is deflated to the prices of the last date, so its unit would differ from "
                'one window to the next. Give deflate a base before the first forecast, like "2012".'
            )


def run_windows(plan: Plan, workers: Workers) -> Evaluation:
    first = plan.windows[0]
    others = {name: own for name, own in first.models.items() if not isinstance(own, Model)}
    prepared = {name: own.prepared(*_rows(first.sample), first.job.seed) for name, own in others.items()}
    windows = [replace(own, models={**own.models, **prepared}) for own in plan.windows]
    table = pd.concat(parallel_map(Window.score, windows, workers, "Forecasting out of sample", is_resumable=True))
    table = pd.concat([table, *(benchmark_rows(own, table) for own in plan.outside)])
    by_model = table.iloc[
        np.lexsort((table["origin"].array.asi8, table["horizon"], pd.factorize(table["model"])[0]))
    ].reset_index(drop=True)
    return Evaluation(by_model[["model", *by_model.columns.drop("model")]], plan.length, plan.every, plan.models)
