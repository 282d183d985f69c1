"""Impulse responses, their differences between dates, and the forecast error variance decomposition."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from ...data.expressions.parser import Name, Node
from ...data.periods import Date
from ...data.units.inference import measure_of
from ...data.units.measure import PRICES, Measure
from ...data.units.quantities import Quantities
from ...errors import BrmacroError, require_known
from ..batches import batches
from .differences import Difference, difference_of, known_dates
from .peaks import peak_table
from .ratios import ResponseRatio, ratio_of
from .result import Decomposition, Result, map_draws, units_of, with_units

UNIDENTIFIED = "unidentified"
_NUMBERS_OF_A_PART = 3_000_000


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
            known_dates(self, labels["date"])
        chosen = super().select(**labels)
        if self._all_shocks is None and "shock" not in labels:
            return chosen
        others = {axis: wanted for axis, wanted in labels.items() if axis != "shock"}
        return replace(chosen, _all_shocks=(self._all_shocks or self).select(**others))

    def derive(self, combinations: Mapping[str, str]) -> ImpulseResponses:
        """Add the responses of linear expressions of the variables and their lags.

        Parameters
        ----------
        combinations : dict
            Their names and formulas, such as {"real_exchange_rate": "c - p", "p12": "diff(p, 12)"}.

        Returns
        -------
        ImpulseResponses
            With the new responses after the others.
        """
        quantities = Quantities.of(self._variables, self._units, combinations)
        weights = {
            name: self._weights(quantities, quantities.trees[name], f"'{text}' in derived.{name}")
            for name, text in combinations.items()
        }
        return self._extended(weights, {name: quantities.units[name] for name in weights})

    def in_units(self) -> ImpulseResponses:
        """The responses as economists quote them: in percent for a log, and in percentage points for a rate.

        Returns
        -------
        ImpulseResponses
            Prices are followed by inflation over a year, under a name such as p_12m or p_4q.

        Examples
        --------
        >>> import brmacro
        >>> data = brmacro.derive_series(brmacro.load_series("brazil-monthly"), {"p": "log(ipca)", "selic": "selic"})
        >>> responses = brmacro.OLSVAR(lags=2).fit(data, draws=200).identify().responses(24).in_units()
        >>> responses.to_frame()["response"].unique().tolist()
        ['p', 'selic', 'p_12m']
        """
        extended = with_inflation(self)
        names, units = extended._variables, units_of(extended)
        multipliers = xr.DataArray([units[name].multiplier for name in names], {"response": names})
        scaled = {name: replace(units[name], factor=units[name].factor * units[name].multiplier) for name in names}
        return with_units(_transformed(extended, lambda values: values * multipliers), units.adding(scaled))

    def ratio(self, shock: str, response: str, over: str, cumulative: bool | Sequence[str] = False) -> ResponseRatio:
        """The ratio of two responses to one shock, draw by draw and horizon by horizon.

        Parameters
        ----------
        shock : str
            The shock.
        response, over : str
            The numerator and the denominator: a variable, a linear expression, or inflation such as p_12m.
        cumulative : bool or sequence of str, default False
            Whether to sum both responses over the horizon first, as for a multiplier; or which of the two to sum.

        Returns
        -------
        ResponseRatio
            In the variables' own units. Its `difference` compares two regimes.
        """
        return named_ratio(self, f"{response} / {over}", shock, response, over, cumulative)

    def peaks(self) -> pd.DataFrame:
        """The size and the horizon of each response's peak, and its half-life, draw by draw.

        A draw's peak is its farthest point on the side where the median response goes farthest. The half-life is the
        number of periods from the peak until half of it is gone. It is infinite if that is beyond the last horizon.

        Returns
        -------
        pandas.DataFrame
            By date, shock, response and `measure` (peak, peak_horizon and half_life): the `estimate` and its bands.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> responses = brmacro.OLSVAR(lags=2).fit(data, draws=200).identify().responses(24)
        >>> responses.select(shock="inflation", response="inflation").peaks()["estimate"].round(1).tolist()
        [0.3, 0.0, 1.0]
        """
        _require_every_horizon(self.draws)
        return peak_table(self)

    def cumulative(self) -> ImpulseResponses:
        """Cumulative impulse responses, which turn the responses of rates into those of levels.

        Returns
        -------
        ImpulseResponses
            The running sums over the horizon.
        """
        levels = {name: self._units[name].cumulated for name in self._variables}
        return with_units(_transformed(self, _running_sum), self._units.adding(levels))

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

        return with_units(VarianceDecomposition(*map_draws(self._all_shocks or self, shares)), self._units)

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
        return difference_of(self, date, baseline)

    @property
    def _variables(self) -> list[str]:
        return list(map(str, self.draws["response"].to_numpy()))

    def _weights(self, quantities: Quantities, tree: Node, subject: str) -> np.ndarray:
        if not quantities.is_linear(tree):
            raise BrmacroError(
                f"{subject} is not linear in the variables, so it has no impulse response. Write a weighted sum of "
                "them and their lags, like 'c - p' or 'diff(p, 12)'."
            )
        return quantities.lag_weights(tree, int(self.draws["horizon"].max()) + 1)

    def _extended(self, weights: Mapping[str, np.ndarray], measures: Mapping[str, Measure]) -> ImpulseResponses:
        """With a response for each of `weights` (lags, variables)."""

        def extend(values: xr.DataArray) -> xr.DataArray:
            known, count = values.to_numpy(), values.sizes["horizon"]
            new = np.zeros_like(known, shape=(*known.shape[:-2], len(weights), count))
            for row, own in enumerate(weights.values()):
                if own[1:].any():
                    _require_every_horizon(values)
                for lag, column in np.argwhere(own):
                    new[..., row, lag:] += own[lag, column] * known[..., column, : count - lag]
            labels = {axis: values[axis] for axis in values.coords} | {"response": [*self._variables, *weights]}
            return xr.DataArray(np.concatenate([known, new], axis=-2), labels, values.dims)

        return with_units(_transformed(self, extend), self._units.adding(measures)) if weights else self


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


def in_parts(responses: ImpulseResponses) -> Iterator[ImpulseResponses]:
    """A few variables at a time, so that what is computed from each part takes little memory."""
    count = responses.draws.sizes["response"]
    for part in batches(count, _NUMBERS_OF_A_PART * count // responses.draws.size):
        yield _transformed(responses, partial(xr.DataArray.isel, indexers={"response": part}))


def name_shocks(responses: ImpulseResponses, names: list[str]) -> ImpulseResponses:
    """Keep the responses to the first shocks, under `names`."""
    labels = names + [UNIDENTIFIED] * (responses.draws.sizes["shock"] - len(names))
    every = _transformed(responses, lambda values: values.assign_coords(shock=labels))
    if labels == names:
        return every
    return replace(_transformed(every, lambda values: values.isel(shock=slice(len(names)))), _all_shocks=every)


def resized(responses: ImpulseResponses, draws: xr.DataArray, point: xr.DataArray | None) -> ImpulseResponses:
    """The responses to shocks of other sizes. Their variance shares stay those of `responses`."""
    return replace(responses, draws=draws, point=point, _all_shocks=responses._all_shocks or responses)


def with_inflation(responses: ImpulseResponses, only: Sequence[str] | None = None) -> ImpulseResponses:
    """With the response of inflation over a year, in points, for each variable that is a price index or its rate."""
    units, count = units_of(responses), int(responses.draws["horizon"].max()) + 1
    quantities, weights = Quantities.of(responses._variables, units), {}
    for name, column in inflation_names(quantities).items():
        if only is not None and name not in only:
            continue
        own = units[quantities.variables[column]]
        weights[name] = np.zeros((count + quantities.units[name].span, len(quantities.variables)))
        if own.form == "log":
            weights[name][[0, quantities.units[name].span], column] = own.multiplier, -own.multiplier
        else:
            weights[name][: quantities.units[name].span, column] = own.multiplier
        weights[name] = weights[name][:count]
    return responses._extended(weights, {name: quantities.units[name] for name in weights})


def inflation_names(quantities: Quantities) -> dict[str, int]:
    """The names that `with_inflation` adds, each with the position of its variable."""
    found = {}
    for column, variable in enumerate(quantities.variables):
        own, name = quantities.units[variable], quantities.quoted[variable][0]
        is_over_a_year = name != variable and quantities.units[name].span == quantities.units.per_year
        if own.role == PRICES and is_over_a_year and (own.form == "log" or own.span == 1):
            found[name] = column
    return found


def named_ratio(
    responses: ImpulseResponses, name: str, shock: str, response: str, over: str, cumulative: bool | Sequence[str]
) -> ResponseRatio:
    summed = [cumulative] if isinstance(cumulative, str) else cumulative
    summed = [response, over][: 2 * summed] if isinstance(summed, bool) else summed
    require_known("variable", summed, [response, over], "cumulative")
    own = replace(responses.select(shock=shock), _all_shocks=None)
    if not {response, over} <= {*own._variables}:
        own = with_inflation(own)
    quantities, sides = Quantities.of(own._variables, units_of(own)), []
    for text in (response, over):
        tree, side = quantities.read(text, "the ratio"), own
        if tree != Name(text) or text not in own._variables:
            weights = own._weights(quantities, tree, f"'{text}' in the ratio")
            side = own._extended({text: weights}, {text: measure_of(tree, quantities.units.measures)})
        side = side.select(response=text)
        sides.append(side.cumulative() if text in summed else side)
    measures = {text: units_of(side)[text] for text, side in zip((response, over), sides)}
    return ratio_of(sides[0], sides[1], name, units_of(own).adding(measures))


def _transformed(responses: ImpulseResponses, change: Callable[[xr.DataArray], xr.DataArray]) -> ImpulseResponses:
    every = responses._all_shocks
    draws, point = map_draws(responses, change)
    return replace(responses, draws=draws, point=point, _all_shocks=every and _transformed(every, change))


def _require_every_horizon(values: xr.DataArray) -> None:
    if not np.array_equal(values["horizon"], np.arange(values.sizes["horizon"])):
        raise BrmacroError("A sum over the horizon needs every horizon from 0. Select horizons afterwards.")


def _running_sum(values: xr.DataArray) -> xr.DataArray:
    _require_every_horizon(values)
    sums = np.array(values.to_numpy(), order="K")
    for earlier, later in pairwise(np.moveaxis(sums, values.get_axis_num("horizon"), 0)[..., None]):
        later += earlier  # several times as fast as cumsum, along so short an axis
    return values.copy(data=sums)
