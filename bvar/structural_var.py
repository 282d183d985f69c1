"""The structural VAR: impulse responses, and variance and historical decompositions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ..data.expressions.linear_combinations import linear_weights
from ..data.periods import Date
from ..errors import Notice
from ..estimation.results.display import html_table
from ..estimation.results.impulse_responses import ImpulseResponses, VarianceDecomposition, name_shocks, resized
from ..estimation.results.paths import Counterfactual, HistoricalDecomposition, Paths
from ..estimation.results.result import map_draws, quantiles, with_units
from ..estimation.runtime.limits import require_horizon
from ..translation import translated
from .core.posterior import Impacts, Posterior, ResponseArrays
from .identification.historical_decomposition import HistoricalPaths, Without
from .identification.scheme import Scheme, identifier_of, sizes_of
from .identification.shock_size import ShockSize, superposed
from .identification.shocks import Doubts, Shocks
from .identification.structural_posterior import Identified, StructuralPosterior
from .notices import identification_notices

HORIZON = 24
AnyFit = TypeVar("AnyFit")  # `Fit` itself imports this module


@dataclass(frozen=True, eq=False, repr=False)
class StructuralVAR(Generic[AnyFit]):
    """A structural VAR: a fit whose shocks are identified, as `Fit.identify` returns it.

        u[t] = P ε[t],    ε[t] ~ N(0, I),    P P' = Σ

    Attributes
    ----------
    fit : Fit
        The reduced form.
    identification : Scheme
        The scheme that gave P.
    shocks : mapping
        By date: the shocks' `names`, the draws of the `impact` matrix P, and the scheme's diagnostics.

    References
    ----------
    Kilian and Lütkepohl (2017), Structural Vector Autoregressive Analysis.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> structural = fit.identify()
    >>> structural.shocks["2024-12"].point_impact[0].round(2)
    array([[0.31, 0.  ],
           [0.03, 0.22]])
    """

    fit: AnyFit
    identification: Scheme
    shocks: Mapping[str, Shocks]
    _identified: Mapping[str, Identified]
    _structural: StructuralPosterior
    _paths: dict[pd.Period, HistoricalPaths] = field(default_factory=dict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings that the identification gave."""
        return tuple(identification_notices(self.shocks, doubts_of(self)))

    def responses(self, horizon: int = HORIZON) -> ImpulseResponses:
        """Impulse responses to the structural shocks, with the parameters of each date held fixed.

            Θ[0] = P,    Θ[h] = A[1] Θ[h-1] + ... + A[p] Θ[h-p]

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the impact.

        Returns
        -------
        ImpulseResponses
            To shocks of one standard deviation, unless the scheme has a `scale`.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
        >>> responses = fit.identify().responses(12).select(shock="inflation", response="selic", horizon=[0, 12])
        >>> responses.to_frame()["estimate"].round(2).tolist()
        [0.03, 0.53]
        """
        posterior = self._structural.posterior
        variables, first, n = posterior.variables, next(iter(self.shocks.values())), len(posterior.variables)
        require_horizon(horizon, len(first.impact), len(self.shocks) * n * n)
        sizes = sizes_of(self.identification).values()
        if horizon < self._peak_window and any(size.by == "peak" for size in sizes):
            return self.responses(self._peak_window).select(horizon=range(horizon + 1))
        own = identifier_of(self.identification).regressions(variables)
        arrays = (
            posterior.responses(date, form, Impacts(shocks.impact, shocks.point_impact), horizon, own)
            for date, (form, _, shocks, *_) in zip(
                posterior.sample.periods(list(self.shocks)), self._identified.values()
            )
        )
        named = name_shocks(labelled_responses(posterior, list(self.shocks), arrays), first.names)
        return self._resized(named) if sizes else named

    def variance_shares(self, horizon: int = HORIZON) -> VarianceDecomposition:
        """The forecast error variance decomposition.

        Parameters
        ----------
        horizon : int, default 24
            The last horizon. Horizon 0 is the one-step error.

        Returns
        -------
        VarianceDecomposition
            Each shock's share of each variable's forecast error variance.
        """
        return self.responses(horizon).variance_shares()

    def shock_paths(self) -> Paths:
        """The structural shocks at each date of the sample.

        Returns
        -------
        Paths
            On the axes (draw, date, shock), in standard deviations of their own date.
        """
        return historical_paths(self, None).shock_paths()

    def history(self, start: Date | None = None) -> HistoricalDecomposition:
        """The historical decomposition: the data as the sum of what each shock, and each other source, did.

        Parameters
        ----------
        start : date, optional
            The first date. The default is the sample's.

        Returns
        -------
        HistoricalDecomposition
            Its source `initial` is the forecast from before `start`, with the constant and the trend.
        """
        return historical_paths(self, start).history()

    def counterfactual(
        self, without: str | Iterable[str], start: Date | None = None, end: Date | None = None
    ) -> Counterfactual:
        """The data as they would have been without some shocks.

        Parameters
        ----------
        without : str or list of str
            The shocks to set to zero.
        start, end : date, optional
            When they are zero. The default is throughout.

        Returns
        -------
        Counterfactual
            The paths, beside the actual data.
        """
        names = [without] if isinstance(without, str) else list(without)
        asked = Without.from_table({"without": names, "start": start, "end": end}, "the counterfactual")
        return historical_paths(self, None).counterfactual(asked)

    def _repr_html_(self) -> str:
        impacts = self.responses(0).summary["estimate"].isel(horizon=0).to_series().unstack("shock", sort=False)
        return html_table(f"Responses on impact ({self.identification.kind})", impacts)

    def __repr__(self) -> str:
        return f"<StructuralVAR {self.identification!r} at {', '.join(self.shocks)}>"

    def _resized(self, responses: ImpulseResponses) -> ImpulseResponses:
        draws, point = map_draws(responses, xr.DataArray.copy)
        for shock, size in sizes_of(self.identification).items():
            own = [values.loc[{"shock": shock}].to_numpy() for values in (draws, point) if values is not None]
            for values, paths, shocks in zip((draws, point), own, self._sequences(shock, size, own)):
                assert values is not None
                values.loc[{"shock": shock}] = superposed(paths, shocks)
        return resized(responses, draws, point)

    def _sequences(self, shock: str, size: ShockSize, responses: list[np.ndarray]) -> list[np.ndarray]:
        """The shocks that give `size`, for the `responses` (..., variables, horizons) of the draws and of any point."""
        if size.target is None:
            return [np.array(size.moves)] * len(responses)
        weights = linear_weights(size.target, self._structural.posterior.variables, "scale")
        moves = [weights @ own[..., : self._peak_window + 1 if size.by == "peak" else None] for own in responses]
        scale = max(np.nanmax(np.abs(own.impact * weights[:, None])) for own in self.shocks.values())
        size.check(shock, moves[0], scale)
        if size.by == "draw":
            return [size.sequence(own) for own in moves]
        central = moves[1] if len(moves) > 1 else quantiles(moves[0], [0.5])[0]
        return [size.sequence(central)] * len(responses)

    @property
    def _peak_window(self) -> int:
        """Three years, whatever the horizon, so that a longer one does not change the shock's size."""
        return 3 * (self._structural.posterior.sample.units.per_year or 12)


def labelled_responses(posterior: Posterior, dates: list[str], arrays: Iterable[ResponseArrays]) -> ImpulseResponses:
    """From those of each date, which are let go one by one."""
    draws, points = np.empty(0), []
    for i, own in enumerate(arrays):
        if len(dates) == 1:
            draws = own.draws.swapaxes(1, 3)[:, None]
        else:
            draws = draws if i else np.moveaxis(np.empty((len(dates), *own.draws.shape[::-1])), -1, 0)
            draws[:, i] = own.draws.swapaxes(1, 3)
        if own.point is not None:
            points.append(own.point.swapaxes(0, 2))
    axes = {"date": dates, "response": posterior.variables, "horizon": np.arange(draws.shape[-1])}
    names = ["date", "shock", "response", "horizon"]
    point = xr.DataArray(points, axes, names) if points else None
    return with_units(ImpulseResponses(xr.DataArray(draws, axes, ["draw", *names]), point), posterior.sample.units)


def identify(fit: AnyFit, structural: StructuralPosterior, dates: list[pd.Period]) -> StructuralVAR[AnyFit]:
    """Identify the shocks at `dates`, and resample any draws that have weights."""
    by_date = {}
    for date, (form, point, shocks, doubts, weights) in zip(dates, structural.at(dates)):
        chosen = structural.weighed(weights)
        resampled = replace(shocks, impact=shocks.impact[chosen])
        doubts = replace(doubts, notices=(*doubts.notices, *_size_notices(structural, resampled)))
        by_date[str(date)] = Identified(form.take(chosen), point, resampled, doubts, None)
    shocks_by_date = {date: one.shocks for date, one in by_date.items()}
    return StructuralVAR(fit, structural.scheme, shocks_by_date, by_date, structural)


def _size_notices(structural: StructuralPosterior, shocks: Shocks) -> Iterator[Notice]:
    for shock, size in sizes_of(structural.scheme).items():
        if size.target is not None:
            weights = linear_weights(size.target, structural.posterior.variables, "scale")
            impacts = shocks.impact[..., shocks.names.index(shock)] @ weights
            if np.nan_to_num(impacts).any() and size.widens_the_bands(impacts):
                yield translated("identification.small_impact", shock=shock, variable=size.target)


def doubts_of(var: StructuralVAR) -> dict[str, Doubts]:
    """By date, what a user should know before trusting the shocks."""
    return {date: one.doubts for date, one in var._identified.items()}


def historical_paths(var: StructuralVAR, start: Date | None) -> HistoricalPaths:
    """The shocks and parameters from `start` on. They are computed once for each start."""
    var._structural.posterior.structure.require_dynamics()
    first = HistoricalPaths.first_date(start, var._structural.posterior.sample)
    if first not in var._paths:
        var._paths[first] = HistoricalPaths.of(var._structural, first)
    return var._paths[first]
