"""How a result differs between two dates, draw by draw."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from ...data.periods import Date
from ...errors import BrmacroError, UnknownName
from .result import Result, known_labels, map_draws, units_of, with_units


@dataclass(frozen=True, eq=False, repr=False)
class Difference(Result):
    """The difference between impulse responses, or their ratios, at two dates, such as after and before a break.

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
            probability_positive=(self.draws > 0).sum("draw") / count.where(count > 0),
            probability_negative=(self.draws < 0).sum("draw") / count.where(count > 0),
        )


def difference_of(result: Result, date: Date | None, baseline: Date | None) -> Difference:
    dates = result.draws["date"].to_numpy()
    if len(dates) < 2:
        raise BrmacroError("These responses are at one date. A difference needs a model with a break.")
    later = known_dates(result, dates[-1] if date is None else date)
    (earlier,) = known_dates(result, dates[0] if baseline is None else baseline)

    def change(values: xr.DataArray) -> xr.DataArray:
        before = values.sel(date=earlier, drop=True)
        gap = values.sel(date=later) - before
        return gap.where(~(abs(gap) <= 1e-11 * abs(before)), 0.0)  # rounding must not give a sign to no change

    return with_units(Difference(*map_draws(result, change), baseline=str(earlier)), units_of(result))


def known_dates(result: Result, wanted: Any) -> list[Any]:
    try:
        return known_labels(result, "date", wanted)
    except UnknownName as error:
        raise BrmacroError(f"{error} A VAR gives others with identify(dates=...).") from None
