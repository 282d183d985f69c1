"""What any linear model yields: responses, variance shares and forecasts, each with its draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from ...data.expressions.linear_combinations import linear_weights
from ...data.periods import Date
from ...errors import BrmacroError, UnknownName, unknown
from .display import Displayed
from .quantiles import quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BANDS = {"q05": 0.05, "q16": 0.16, "q84": 0.84, "q95": 0.95}
UNIDENTIFIED = "unidentified"


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """Posterior draws with named axes. A draw that is NaN, such as one with no identification, is left out."""

    draws: xr.DataArray
    point: xr.DataArray | None = None
    """The point estimate, where the model has one."""

    @cached_property
    def summary(self) -> xr.Dataset:
        """The `estimate`, and the quantiles that bound the 90% (q05, q95) and 68% (q16, q84) bands."""
        template = self.draws.isel(draw=0, drop=True)
        median, *bands = quantiles(self.draws.transpose("draw", ...).to_numpy(), [0.5, *BANDS.values()])
        estimate = self._estimate(median) if self.point is None else self.point.to_numpy()
        columns = zip(["estimate", *BANDS], [estimate, *bands])
        return xr.Dataset({name: template.copy(data=column) for name, column in columns})

    def to_frame(self) -> pd.DataFrame:
        """The summary as a long table, with a column for each axis."""
        axes = [axis for axis in self.draws.dims if axis != "draw"]
        return self.summary.to_dataframe(axes).reset_index()

    def select(self, **labels: Any) -> Self:
        """Keep one label, or a list of them, on each named axis: `select(shock="j", horizon=[0, 12])`."""
        chosen = {axis: self._known(axis, wanted) for axis, wanted in labels.items()}
        return self._map(lambda values: values.sel(chosen))

    def plot(self, *, lang: str = "en") -> Figure:
        return plot(self, lang)

    def _display(self) -> tuple[str, pd.DataFrame]:
        return repr(self)[1:-1], self.to_frame()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {', '.join(f'{axis}: {n}' for axis, n in self.draws.sizes.items())}>"

    def _estimate(self, median: np.ndarray) -> np.ndarray:
        return median

    def _known(self, axis: str, wanted: Any) -> list[Any]:
        axes = [name for name in self.draws.dims if name != "draw"]
        if axis not in axes:
            raise unknown("axis", axis, axes)
        known = {str(label): label for label in self.draws[axis].to_numpy()}
        labels = [str(label) for label in (wanted if pd.api.types.is_list_like(wanted) else [wanted])]
        for label in labels:
            if label not in known:
                raise unknown(axis, label, known)
        return [known[label] for label in labels]

    def _map(self, change: Callable[[xr.DataArray], xr.DataArray]) -> Self:
        return replace(self, draws=change(self.draws), point=None if self.point is None else change(self.point))

    def _parts(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(Result)}


@dataclass(frozen=True, eq=False, repr=False)
class Responses(Result):
    """Responses to shocks, of one standard deviation unless they are scaled: (draw, date, shock, response, horizon).

    Horizon 0 is the impact. The estimate is the posterior median.
    """

    _every: Responses | None = None
    """Where these are not all the shocks at one deviation each, those that are. Variance shares need them."""

    def select(self, **labels: Any) -> Self:
        chosen, others = Result.select(replace(self, _every=None), **labels), labels.keys() - {"shock"}
        if self._every is None and "shock" not in labels:
            return chosen
        return replace(chosen, _every=(self._every or self).select(**{axis: labels[axis] for axis in others}))

    def _known(self, axis: str, wanted: Any) -> list[Any]:
        try:
            return super()._known(axis, wanted)
        except UnknownName as error:
            if axis != "date":
                raise
            raise BrmacroError(f"{error} A VAR gives others with identify(dates=...).") from None

    def derive(self, combinations: Mapping[str, str]) -> Responses:
        """Add the responses of linear combinations: `derive({"real_exchange_rate": "c - p"})`."""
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

        return self._map(extend)

    def cumulative(self) -> Responses:
        """Running sums over the horizon, which turn the responses of rates into those of levels."""
        return self._map(_running_sum)

    def variance_shares(self) -> VarianceShares:
        """Each shock's share of the forecast error's variance. Any that have no name make up one, `unidentified`."""
        names = self.draws["shock"].to_numpy().tolist()

        def shares(values: xr.DataArray) -> xr.DataArray:
            variances = _running_sum(values**2)
            total = variances.sum("shock", skipna=False)
            variances /= total.where(total > 0)
            if self._every is None:
                return variances
            labels = variances["shock"].to_numpy()
            parts = [variances.isel(shock=[labels.tolist().index(name) for name in names])]
            if (labels == UNIDENTIFIED).any() and len(names) == (labels != UNIDENTIFIED).sum():
                rest = variances.isel(shock=labels == UNIDENTIFIED).sum("shock", skipna=False)
                parts.append(rest.expand_dims(shock=[UNIDENTIFIED]))
            return xr.concat(parts, "shock")

        return VarianceShares(**(self._every or self)._map(shares)._parts())

    def difference(self, date: Date | None = None, baseline: Date | None = None) -> Difference:
        """The responses at `date` less those at `baseline`, draw by draw. By default, the last and the first."""
        dates = self.draws["date"].to_numpy()
        if len(dates) < 2:
            raise BrmacroError("These responses are at one date. A difference needs a model with a break.")
        later = self._known("date", dates[-1] if date is None else date)
        (earlier,) = self._known("date", dates[0] if baseline is None else baseline)
        changed = replace(self, _every=None)._map(
            lambda values: values.sel(date=later) - values.sel(date=earlier, drop=True)
        )
        return Difference(**changed._parts(), baseline=str(earlier))

    def _named(self, names: list[str], sizes: Callable[[xr.DataArray], xr.DataArray] | None) -> Responses:
        """From those of all the shocks, the first ones. `sizes` of their impacts gives their scale, if any."""
        unnamed = self.draws.sizes["shock"] - len(names)
        every = self._map(lambda values: values.assign_coords(shock=[*names, *[UNIDENTIFIED] * unnamed]))
        named = every._map(lambda values: values.isel(shock=slice(len(names))))
        if sizes:
            named = named._map(lambda values: values * sizes(values.isel(horizon=0, drop=True)))
        elif not unnamed:
            return every
        return replace(named, _every=every)

    def _map(self, change: Callable[[xr.DataArray], xr.DataArray]) -> Self:
        return replace(super()._map(change), _every=self._every and self._every._map(change))


class VarianceShares(Result):
    """Shares from 0 to 1, on the axes of `Responses`. The estimate is the posterior mean, so they add up."""

    def _estimate(self, median: np.ndarray) -> np.ndarray:
        return self.draws.mean("draw").to_numpy()


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Result):
    """Responses less those at the date `baseline`. The summary adds the probability of each sign."""

    baseline: str = ""

    @cached_property
    def summary(self) -> xr.Dataset:
        count = self.draws.count("draw")
        return super().summary.assign(
            probability_positive=(self.draws > 0).sum("draw") / count,
            probability_negative=(self.draws < 0).sum("draw") / count,
        )


def plot(result: Result | pd.DataFrame, lang: str) -> Figure:
    """The one place where results reach the report. A table is one of gaps in log score."""
    from ...report.figures.results import plot_result

    return plot_result(result, lang)


def derived_weights(combinations: Mapping[str, str], variables: list[str]) -> np.ndarray:
    """(combinations, variables)"""
    for name in combinations:
        if name in variables:
            raise BrmacroError(f"The derived variable '{name}' has a variable's name. Give it another.")
    rows = [linear_weights(text, variables, f"derived.{name}") for name, text in combinations.items()]
    return np.reshape(rows, (-1, len(variables)))


def _running_sum(values: xr.DataArray) -> xr.DataArray:
    if not np.array_equal(values["horizon"], np.arange(values.sizes["horizon"])):
        raise BrmacroError("A sum over the horizon needs every horizon from 0. Select horizons afterwards.")
    return values.copy(data=np.cumsum(values.to_numpy(), axis=values.get_axis_num("horizon")))
