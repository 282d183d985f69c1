"""Results that run over dates: forecasts, scenarios, the past and the paths of parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from ...data.periods import periods_of
from ...data.trading_days import are_trading_days
from ...errors import BrmacroError, unknown
from .impulse_responses import Result

_COARSER = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """Draws on the axes (draw, date, ...)."""

    frequency: str = "M"

    @property
    def dates(self) -> pd.PeriodIndex:
        return periods_of(self.draws["date"], self.frequency)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Paths):
    """Paths, (draw, date, variable), with the uncertainty of the parameters and of future shocks."""

    actual: pd.DataFrame = field(default_factory=pd.DataFrame)

    def means(self, frequency: str = "quarterly") -> Forecast:
        """Each draw's mean over every "monthly", "quarterly" or "annual" period that the forecast completes."""
        if frequency not in _COARSER:
            raise unknown("frequency", frequency, _COARSER)
        code, dates = _COARSER[frequency], self.dates
        known = self.actual[self.draws["variable"].to_numpy()]
        periods, weights, observed = [], [], []
        for period in dates.asfreq(code).unique():
            within = pd.period_range(period.asfreq(self.frequency, "start"), period.asfreq(self.frequency, "end"))
            within = within[within.asfreq(code) == period]
            if are_trading_days(self.actual.index):
                within = within[within.isin(known.index) | ((within > known.index[-1]) & (within.day_of_week < 5))]
            if len(within) > 1 and within.isin(dates.union(known.index)).all():
                periods.append(str(period))
                weights.append(dates.isin(within) / len(within))
                observed.append(known[known.index.isin(within)].sum(skipna=False).to_numpy() / len(within))
        if not periods:
            raise BrmacroError(f"The forecast completes no {frequency} period of several dates. Lengthen the horizon.")

        def averaged(values: xr.DataArray) -> xr.DataArray:
            means = np.array(weights) @ values.to_numpy() + observed
            return xr.DataArray(means, {"date": periods, "variable": values["variable"]}, values.dims)

        past = known.groupby(known.index.asfreq(code)).mean()
        past = past[past.index < pd.Period(periods[0])]
        return Forecast(**self._map(averaged)._parts(), frequency=past.index.freqstr, actual=past)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionalForecast(Forecast):
    """A forecast under a scenario. A draw that cannot meet it is NaN."""

    baseline: Forecast
    needed_shocks: Paths
    """(draw, date, shock): the smallest that meet the conditions if no others come, in standard deviations."""
    p_value: float
    """The share of the model's own paths, driven by the same kinds of shock, that would need shocks as large."""
    largest_shock: float
    """The largest of the median `needed_shocks` or, if only some are allowed, the median of each draw's largest."""

    @property
    def plausibility(self) -> str:
        """Either modest, unusual (a shock of two deviations, or p below 0.05) or implausible (three, or 0.005)."""
        if self.largest_shock >= 3 or self.p_value < 0.005 or math.isnan(self.p_value):
            return "implausible"
        return "unusual" if self.largest_shock >= 2 or self.p_value < 0.05 else "modest"

    @property
    def unmet_share(self) -> float:
        return float(self.draws.isnull().any(["date", "variable"]).mean())

    def difference(self) -> Paths:
        """The scenario less the baseline, draw by draw, with the same parameters and the same chance shocks."""
        point = None if self.point is None or self.baseline.point is None else self.point - self.baseline.point
        return Paths(self.draws - self.baseline.draws, point, self.frequency)


class History(Paths):
    """What each source added to each variable: (draw, date, variable, source).

    The estimate is the posterior mean, so the sources of a date add up to the data.
    """

    def _estimate(self, median: np.ndarray) -> np.ndarray:
        return self.draws.mean("draw").to_numpy()


@dataclass(frozen=True, eq=False, repr=False)
class Counterfactual(Paths):
    """What would have happened, (draw, date, variable), beside the `actual` data."""

    actual: pd.DataFrame = field(default_factory=pd.DataFrame)

    def difference(self) -> Paths:
        """The counterfactual less the data."""
        actual = self.actual.loc[self.dates, self.draws["variable"].to_numpy()].to_numpy()
        return Paths(**self._map(lambda values: values - actual)._parts(), frequency=self.frequency)
