"""The ratio of two impulse responses, such as pass-through, a sacrifice ratio or a multiplier."""

from __future__ import annotations

import numpy as np
import xarray as xr

from ...data.expressions.by_draw import may_be_zero
from ...data.periods import Date
from ...data.units.measure import PERCENT, Measure, Units
from ...errors import listed, notify
from ...translation import translated
from .differences import Difference, difference_of
from .result import Result, with_units


class ResponseRatio(Result):
    """The ratio of two responses to one shock, draw by draw, on the axes of `ImpulseResponses`.

        r[h] = Θ[h][i, j] / Θ[h][k, j]

    It is missing at a horizon where the 95% band of the denominator holds zero, since it then has no meaningful band.

    Attributes
    ----------
    draws : xarray.DataArray
        The posterior draws, on named axes.
    point : xarray.DataArray or None
        The point estimate, where the model has one.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc[:"2019"]
    >>> data = brmacro.derive_series(series, {"c": "log(cambio_ptax)", "p": "log(ipca)"})
    >>> responses = brmacro.OLSVAR(lags=3, seasonal=True).fit(data, draws=200).identify().responses(6)
    >>> responses.ratio("c", "p", over="c").select(horizon=6).to_frame()["estimate"].round(2).tolist()
    [0.02]
    """

    def difference(self, date: Date | None = None, baseline: Date | None = None) -> Difference:
        """The change in the ratio between two dates, draw by draw.

        Parameters
        ----------
        date, baseline : date, optional
            Two of the ratio's dates. The defaults are the last and the first.

        Returns
        -------
        Difference
            The ratio at `date` less that at `baseline`.
        """
        return difference_of(self, date, baseline)


def ratio_of(above: Result, below: Result, name: str, units: Units) -> ResponseRatio:
    """Both have one shock and one response, whose measures are in `units`."""
    (top,), (bottom,) = (own.draws["response"].to_numpy() for own in (above, below))
    is_doubtful = may_be_zero(below.draws.to_numpy())

    def divided(numerator: xr.DataArray, denominator: xr.DataArray) -> xr.DataArray:
        divisor = np.where(is_doubtful | (denominator == 0), np.nan, denominator)
        return numerator.copy(data=numerator.to_numpy() / divisor).assign_coords(response=[name])

    if is_doubtful.any():
        horizons = below.draws["horizon"].to_numpy()[is_doubtful.any(axis=(0, 1, 2))]
        is_a_run = len(horizons) > 2 and np.ptp(horizons) == len(horizons) - 1
        where = f"{horizons[0]}–{horizons[-1]}" if is_a_run else listed(horizons)
        notify(translated("ratio.denominator", name=name, over=bottom, horizons=where))
    point = None if above.point is None or below.point is None else divided(above.point, below.point)
    # One percent change over another is quoted in percent, as pass-through is.
    is_elasticity = units[top].form == units[bottom].form == "log"
    multiplier = units[top].multiplier / units[bottom].multiplier * (100 if is_elasticity else 1)
    measure = Measure("ratio", PERCENT if is_elasticity else "", 100 / multiplier)
    return with_units(ResponseRatio(divided(above.draws, below.draws), point), units.adding({name: measure}))
