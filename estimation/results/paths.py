"""Results that run over dates: forecasts, historical decompositions, counterfactuals and parameter paths."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ...data.periods import periods_of
from ...data.trading_days import are_trading_days
from ...data.units.inference import converted
from ...data.units.measure import Units
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, require_known, unknown
from .derived_paths import derived_paths
from .result import Decomposition, Result, map_draws, with_units

_COARSER = {"monthly": "M", "quarterly": "Q", "annual": "Y"}


@dataclass(frozen=True, eq=False, repr=False)
class Paths(Result):
    """Posterior draws of something that runs over dates, on the axes (draw, date, ...).

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.
    frequency : str
        The pandas code of the dates' frequency.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.identify().shock_paths().select(date="2021-03").to_frame()[["shock", "estimate"]].round(1)
           shock  estimate
    0  inflation       0.8
    1      selic       1.1
    """

    frequency: str = "M"

    @property
    def dates(self) -> pd.PeriodIndex:
        """The dates, as pandas periods."""
        return periods_of(self.draws["date"], self.frequency)


@dataclass(frozen=True, eq=False, repr=False)
class VariablePaths(Paths):
    """Paths of the variables that set out from the data, on the axes (draw, date, variable)."""

    actual: pd.DataFrame = field(default_factory=pd.DataFrame)
    _earlier: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    """The data before `actual`."""

    def derive(self, definitions: Mapping[str, str]) -> Self:
        """Add expressions of the variables, computed draw by draw with the data as their past.

        A date that cannot be computed is left missing, with a warning that says why.

        Parameters
        ----------
        definitions : dict
            Names and their expressions, such as {"p12": "diff(p, 12)", "ipca": "exp(p / 100)"}.

        Returns
        -------
        Forecast or Counterfactual
            One of the same class, with the new variables after the others.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"p": "100 * log(ipca)", "selic": "selic"})
        >>> forecast = brmacro.OLSVAR(lags=2).fit(data, draws=200).forecast(12)
        >>> real = forecast.derive({"real_rate": "selic - diff(p, 12)"}).select(variable="real_rate", date="2025-01")
        >>> real.to_frame()["estimate"].round(1).tolist()
        [7.5]
        """
        quantities = Quantities.of(self._variables, self._units, definitions)
        return self._of(quantities, [*self._variables, *definitions])

    def in_units(self) -> Self:
        """The paths as economists quote them: inflation in percent, the exchange rate in reais, and so on.

        Returns
        -------
        Forecast or Counterfactual
            One of the same class. Prices p give p_12m and p_1m, the change over 12 months and in the month (p_4q and
            p_1q in quarterly data). Another index in logs gives its change over a year, and any other log its level,
            such as c_level. What needs no conversion keeps its name.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"p": "log(ipca)", "c": "log(cambio_ptax)", "selic": "selic"})
        >>> forecast = brmacro.OLSVAR(lags=2).fit(data, draws=200).forecast(12).in_units()
        >>> forecast.to_frame()["variable"].unique().tolist()
        ['p_12m', 'p_1m', 'c_level', 'selic']
        """
        quantities = Quantities.of(self._variables, self._units)
        return self._of(quantities, quantities.all_quoted)

    @property
    def _variables(self) -> list[str]:
        return list(map(str, self.draws["variable"].to_numpy()))

    def _of(self, quantities: Quantities, names: Sequence[str]) -> Self:
        data = pd.concat([self._earlier, self.actual]) if len(self._earlier) else self.actual
        draws, point, data = derived_paths(self, self.dates, data, quantities, names)
        earlier, actual = data[: len(self._earlier)], data[len(self._earlier) :]
        return replace(self, draws=draws, point=point, actual=actual, _earlier=earlier, _units=quantities.units)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(VariablePaths):
    """A forecast: draws from the predictive distribution, on the axes (draw, date, variable).

    The bands hold the uncertainty of both the parameters and the future shocks.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.
    frequency : str
        The pandas code of the dates' frequency.
    actual : pandas.DataFrame
        The data that came before.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.forecast(6).means("quarterly").dates.astype(str).tolist()
    ['2025Q1', '2025Q2']
    """

    def year_ends(self) -> Forecast:
        """The forecast at the last date of each year. For a change over 12 months, that is the calendar year's.

        Returns
        -------
        Forecast
            At those dates alone.

        Examples
        --------
        >>> import brmacro
        >>> data = brmacro.derive_series(brmacro.load_series("brazil-monthly").loc[:"2024"], {"p": "log(ipca)"})
        >>> forecast = brmacro.OLSVAR(lags=2).fit(data, draws=200).forecast(24)
        >>> forecast.in_units().year_ends().dates.astype(str).tolist()
        ['2025-12', '2026-12']
        """
        if (ends := year_ends(self.dates)).empty:
            raise BrmacroError("The forecast reaches no year's end. Lengthen the horizon.")
        draws, point = map_draws(self, lambda values: values.isel(date=self.dates.isin(ends)))
        return with_units(Forecast(draws, point, self.frequency, self.actual), self._units)

    def probability_outside(self, variable: str, low: float, high: float) -> pd.DataFrame:
        """The probability that a variable lies outside a range, such as the inflation target's, at each date.

        Parameters
        ----------
        variable : str
            One of the forecast's variables, or of those that `in_units` gives, such as "p_12m".
        low, high : float
            The ends of the range. One may be infinite.

        Returns
        -------
        pandas.DataFrame
            By date, the share of the draws `below`, `above` and `outside` it.

        Examples
        --------
        >>> import brmacro
        >>> data = brmacro.derive_series(brmacro.load_series("brazil-monthly").loc[:"2024"], {"p": "log(ipca)"})
        >>> forecast = brmacro.OLSVAR(lags=2).fit(data, draws=200).forecast(12)
        >>> forecast.probability_outside("p_12m", 1.5, 4.5).columns.tolist()
        ['below', 'above', 'outside']
        """
        if not low < high:
            raise BrmacroError(f"The range from {low} to {high} is empty. Give its lower end first, like [1.5, 4.5].")
        quantities = Quantities.of(self._variables, self._units)
        require_known("variable", [variable], quantities.names, "the range")
        draws = VariablePaths._of(self, quantities, [variable]).draws.to_numpy()[..., 0]
        counts = pd.DataFrame({"below": (draws < low).sum(axis=0), "above": (draws > high).sum(axis=0)}, self.dates)
        shares = counts.div(np.isfinite(draws).sum(axis=0), axis=0)
        return shares.assign(outside=shares["below"] + shares["above"])

    def means(self, frequency: str = "quarterly") -> Forecast:
        """Average each draw over longer periods, with any part of them that is already observed.

        Parameters
        ----------
        frequency : {"monthly", "quarterly", "annual"}, default "quarterly"
            The periods. Only those that the forecast completes are kept.

        Returns
        -------
        Forecast
            At that frequency.
        """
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
        measures = {name: converted(self._units[name], "mean", frequency) for name in self._variables}
        return with_units(Forecast(*map_draws(self, averaged), past.index.freqstr, past), Units(measures, code))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionalForecast(Forecast):
    """A conditional forecast: the predictive distribution under a scenario.

    A draw that cannot meet the scenario is NaN.

    Attributes
    ----------
    draws, point, frequency, actual
        As in `Forecast`.
    baseline : Forecast
        The unconditional forecast, with the same parameters and the same chance shocks.
    needed_shocks : Paths
        The smallest shocks that meet the conditions if no others come, in standard deviations: (draw, date, shock).
    p_value : float
        The share of the model's own paths, driven by the same kinds of shock, that would need shocks as large.
    largest_shock : float
        The largest of the median `needed_shocks` or, if only some are allowed, the median of each draw's largest.

    References
    ----------
    Waggoner and Zha (1999), "Conditional forecasts in dynamic multivariate models", Review of Economics and Statistics
    81.

    Leeper and Zha (2003), "Modest policy interventions", Journal of Monetary Economics 50.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> fit.forecast(3, scenario=brmacro.bvar.Scenario(paths={"selic": [5.0]})).plausibility
    'implausible'
    """

    baseline: Forecast
    needed_shocks: Paths
    p_value: float
    largest_shock: float

    @property
    def plausibility(self) -> str:
        """Either modest, unusual (a shock of two deviations, or p below 0.05) or implausible (three, or 0.005)."""
        if self.largest_shock >= 3 or self.p_value < 0.005 or math.isnan(self.p_value):
            return "implausible"
        return "unusual" if self.largest_shock >= 2 or self.p_value < 0.05 else "modest"

    @property
    def unmet_share(self) -> float:
        """The share of the draws that could not meet the scenario."""
        return float(self.draws.isnull().any(["date", "variable"]).mean())

    def difference(self) -> Paths:
        """The scenario less the baseline, draw by draw.

        Returns
        -------
        Paths
            The scenario's effect, with the same parameters and the same chance shocks.
        """
        point = None if self.point is None or self.baseline.point is None else self.point - self.baseline.point
        return with_units(Paths(self.draws - self.baseline.draws, point, self.frequency), self._units)

    def _of(self, quantities: Quantities, names: Sequence[str]) -> Self:
        return replace(super()._of(quantities, names), baseline=self.baseline._of(quantities, names))


class HistoricalDecomposition(Paths, Decomposition):
    """The historical decomposition, on the axes (draw, date, variable, source).

        y_i[t] = initial_i[t] + Σ_j Σ_s Θ[s][i, j] ε_j[t-s]

    The estimate is the point estimate or the posterior mean, so the sources of a date add up to the data. `History` is
    another name for this class.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.
    frequency : str
        The pandas code of the dates' frequency.

    References
    ----------
    Kilian and Lütkepohl (2017), Structural Vector Autoregressive Analysis, chapter 4.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> history = fit.identify().history("2020-01").select(date="2022-12", variable="selic")
    >>> history.to_frame()[["source", "estimate"]].round(1)
          source  estimate
    0  inflation       0.0
    1      selic       4.1
    2    initial       9.6
    """


@dataclass(frozen=True, eq=False, repr=False)
class Counterfactual(VariablePaths):
    """A counterfactual: what would have happened without some shocks, on the axes (draw, date, variable).

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.
    frequency : str
        The pandas code of the dates' frequency.
    actual : pandas.DataFrame
        The data.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> effect = fit.identify().counterfactual("selic", start="2021-01").difference()
    >>> effect.select(date="2022-12", variable="selic").to_frame()["estimate"].round(1).tolist()
    [-5.4]
    """

    def difference(self) -> Paths:
        """The counterfactual less the data.

        Returns
        -------
        Paths
            On the same axes.
        """
        actual = self.actual.loc[self.dates, self.draws["variable"].to_numpy()].to_numpy()
        return with_units(Paths(*map_draws(self, lambda values: values - actual), self.frequency), self._units)


AnyPaths = TypeVar("AnyPaths", bound=VariablePaths)


def with_past(paths: AnyPaths, past: pd.DataFrame, units: Units) -> AnyPaths:
    """`paths` that know their variables' units, and the data from before their `actual`."""
    return replace(paths, _earlier=past[past.index < paths.actual.index[0]], _units=units)


def paths_of(paths: AnyPaths, quantities: Quantities, names: Sequence[str]) -> AnyPaths:
    """The paths of any of `quantities`, from those of the variables."""
    return paths._of(quantities, names)


def year_ends(dates: pd.PeriodIndex) -> pd.PeriodIndex:
    """Those of consecutive `dates` that close a year."""
    following = dates[1:].append(dates[-1:] + 1)
    return dates[following.year > dates.year]
