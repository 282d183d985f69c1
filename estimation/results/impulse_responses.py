"""Impulse responses, their differences between dates, and the forecast error variance decomposition."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from ...data.expressions.linear_combinations import linear_weights
from ...data.periods import Date
from ...errors import BrmacroError, UnknownName
from .result import Decomposition, Result, known_labels, map_draws

UNIDENTIFIED = "unidentified"


@dataclass(frozen=True, eq=False, repr=False)
class ImpulseResponses(Result):
    """Impulse response functions, on the axes (draw, date, shock, response, horizon).

        Θ[h][i, j] = ∂y_i[t+h] / ∂ε_j[t]

    Horizon 0 is the impact. Shocks are of one standard deviation, unless they were scaled. The estimate is the point
    estimate if there is one, and else the posterior median. `Responses` is another name for this class.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.

    References
    ----------
    Kilian and Lütkepohl (2017), Structural Vector Autoregressive Analysis, chapter 4.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> responses = fit.identify().responses(24)
    >>> responses.to_frame().columns.tolist()
    ['date', 'shock', 'response', 'horizon', 'estimate', 'q05', 'q16', 'q84', 'q95']
    >>> figure = responses.select(shock="selic").plot()
    """

    _all_shocks: ImpulseResponses | None = None
    """Where these are not all the shocks at one deviation each, those that are. Variance shares need them."""

    def select(self, **labels: Any) -> Self:
        if "date" in labels:
            _known_dates(self, labels["date"])
        chosen = super().select(**labels)
        if self._all_shocks is None and "shock" not in labels:
            return chosen
        others = {axis: wanted for axis, wanted in labels.items() if axis != "shock"}
        return replace(chosen, _all_shocks=(self._all_shocks or self).select(**others))

    def derive(self, combinations: Mapping[str, str]) -> ImpulseResponses:
        """Add the responses of linear combinations of the variables.

        Parameters
        ----------
        combinations : dict
            Their names and formulas, such as {"real_exchange_rate": "c - p"}.

        Returns
        -------
        ImpulseResponses
            With the new responses after the others.
        """
        if not combinations:
            return self
        variables = list(map(str, self.draws["response"].to_numpy()))
        weights = xr.DataArray(
            derived_weights(combinations, variables),
            [("derived", list(combinations)), ("response", variables)],
        )

        def extend(values: xr.DataArray) -> xr.DataArray:
            derived = xr.dot(values, weights, dim="response").rename(derived="response")
            return xr.concat([values, derived.transpose(*values.dims)], "response")

        return _transformed(self, extend)

    def cumulative(self) -> ImpulseResponses:
        """Cumulative impulse responses, which turn the responses of rates into those of levels.

        Returns
        -------
        ImpulseResponses
            The running sums over the horizon.
        """
        return _transformed(self, _running_sum)

    def variance_shares(self) -> VarianceDecomposition:
        """The forecast error variance decomposition that these responses imply.

        Returns
        -------
        VarianceDecomposition
            Shocks that have no name make up one, `unidentified`.
        """
        names = self.draws["shock"].to_numpy().tolist()

        def shares(values: xr.DataArray) -> xr.DataArray:
            variances = _running_sum(values**2)
            total = variances.sum("shock", skipna=False)
            variances /= total.where(total > 0)
            if self._all_shocks is None:
                return variances
            labels = variances["shock"].to_numpy()
            parts = [variances.isel(shock=[labels.tolist().index(name) for name in names])]
            if (labels == UNIDENTIFIED).any() and len(names) == (labels != UNIDENTIFIED).sum():
                rest = variances.isel(shock=labels == UNIDENTIFIED).sum("shock", skipna=False)
                parts.append(rest.expand_dims(shock=[UNIDENTIFIED]))
            return xr.concat(parts, "shock")

        return VarianceDecomposition(*map_draws(self._all_shocks or self, shares))

    def difference(self, date: Date | None = None, baseline: Date | None = None) -> Difference:
        """The change in the impulse responses between two dates, draw by draw.

        Parameters
        ----------
        date, baseline : date, optional
            Two of the responses' dates. The defaults are the last and the first.

        Returns
        -------
        Difference
            The responses at `date` less those at `baseline`.
        """
        dates = self.draws["date"].to_numpy()
        if len(dates) < 2:
            raise BrmacroError("These responses are at one date. A difference needs a model with a break.")
        later = _known_dates(self, dates[-1] if date is None else date)
        (earlier,) = _known_dates(self, dates[0] if baseline is None else baseline)

        def change(values: xr.DataArray) -> xr.DataArray:
            before = values.sel(date=earlier, drop=True)
            gap = values.sel(date=later) - before
            return gap.where(~(abs(gap) <= 1e-11 * abs(before)), 0.0)  # rounding must not give a sign to no change

        return Difference(*map_draws(self, change), baseline=str(earlier))


class VarianceDecomposition(Decomposition):
    """The forecast error variance decomposition, on the axes of `ImpulseResponses`.

        share[h][i, j] = Σ_{s≤h} Θ[s][i, j]² / Σ_k Σ_{s≤h} Θ[s][i, k]²

    Shares run from 0 to 1. The estimate is the point estimate or the posterior mean, so they add up. `VarianceShares`
    is another name for this class.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.

    References
    ----------
    Kilian and Lütkepohl (2017), Structural Vector Autoregressive Analysis, chapter 4.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> shares = fit.identify().variance_shares(12).select(response="selic", horizon=12)
    >>> shares.to_frame()[["shock", "estimate"]].round(2)
           shock  estimate
    0  inflation      0.29
    1      selic      0.71
    """


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Result):
    """The difference between impulse responses at two dates, such as after and before a break.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.
    baseline : str
        The date whose responses were subtracted.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.InterventionVAR(breaks="2020-03").fit(data, draws=200)
    >>> change = fit.identify().responses(12).difference()
    >>> change.baseline, change.to_frame().columns[-2:].tolist()
    ('2020-02', ['probability_positive', 'probability_negative'])
    """

    baseline: str = ""

    @cached_property
    def summary(self) -> xr.Dataset:
        """The `estimate` and its bands, with the posterior `probability_positive` and `probability_negative`."""
        count = self.draws.count("draw")
        return super().summary.assign(
            probability_positive=(self.draws > 0).sum("draw") / count,
            probability_negative=(self.draws < 0).sum("draw") / count,
        )


def name_shocks(
    responses: ImpulseResponses, names: list[str], sizes: Callable[[xr.DataArray], xr.DataArray] | None
) -> ImpulseResponses:
    """Keep the responses to the first shocks, under `names`. `sizes` gives their scale from their impacts."""
    labels = names + [UNIDENTIFIED] * (responses.draws.sizes["shock"] - len(names))
    every = _transformed(responses, lambda values: values.assign_coords(shock=labels))
    if sizes is None and labels == names:
        return every
    named = _transformed(every, lambda values: values.isel(shock=slice(len(names))))
    if sizes is not None:
        named = _transformed(named, lambda values: values * sizes(values.isel(horizon=0, drop=True)))
    return replace(named, _all_shocks=every)


def derived_weights(combinations: Mapping[str, str], variables: list[str]) -> np.ndarray:
    """The weights of linear combinations of the variables: (combinations, variables)."""
    for name in combinations:
        if name in variables:
            raise BrmacroError(f"The derived variable '{name}' has a variable's name. Give it another.")
    rows = [linear_weights(text, variables, f"derived.{name}") for name, text in combinations.items()]
    return np.reshape(rows, (-1, len(variables)))


def _transformed(responses: ImpulseResponses, change: Callable[[xr.DataArray], xr.DataArray]) -> ImpulseResponses:
    every = responses._all_shocks
    return ImpulseResponses(*map_draws(responses, change), every and _transformed(every, change))


def _known_dates(responses: ImpulseResponses, wanted: Any) -> list[Any]:
    try:
        return known_labels(responses, "date", wanted)
    except UnknownName as error:
        raise BrmacroError(f"{error} A VAR gives others with identify(dates=...).") from None


def _running_sum(values: xr.DataArray) -> xr.DataArray:
    if not np.array_equal(values["horizon"], np.arange(values.sizes["horizon"])):
        raise BrmacroError("A sum over the horizon needs every horizon from 0. Select horizons afterwards.")
    return values.copy(data=np.cumsum(values.to_numpy(), axis=values.get_axis_num("horizon")))
