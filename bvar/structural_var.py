"""The structural VAR: impulse responses, and variance and historical decompositions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from ..data.expressions.linear_combinations import linear_weights
from ..data.periods import Date
from ..errors import BrmacroError, Notice
from ..estimation.results.display import html_table
from ..estimation.results.impulse_responses import ImpulseResponses, VarianceDecomposition, name_shocks
from ..estimation.results.paths import Counterfactual, HistoricalDecomposition, Paths
from ..estimation.runtime.limits import require_finite_paths, require_horizon
from .identification.historical_decomposition import HistoricalPaths, Without
from .identification.scheme import Scheme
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
        variables = self._structural.posterior.variables
        first, n = next(iter(self.shocks.values())), len(variables)
        require_horizon(horizon, len(first.impact), len(self.shocks) * n * n)
        draws, points = np.empty((len(first.impact), len(self.shocks), n, n, horizon + 1)), []
        for i, (form, point, shocks, *_) in enumerate(self._identified.values()):
            for part in np.array_split(np.arange(len(draws)), -(-len(draws) // 500)):
                require_finite_paths(paths := form.take(part).responses(shocks.impact[part], horizon))
                draws[part, i] = paths.swapaxes(1, 3)
            if point and shocks.point_impact is not None:
                points.append(point.responses(shocks.point_impact, horizon)[0].swapaxes(0, 2))
        axes = {"date": list(self.shocks), "response": variables, "horizon": np.arange(horizon + 1)}
        names = ["date", "shock", "response", "horizon"]
        every = ImpulseResponses(
            xr.DataArray(draws, axes, ["draw", *names]), xr.DataArray(points, axes, names) if points else None
        )
        return name_shocks(every, first.names, self._sizes if self.identification.scale else None)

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

    def _sizes(self, impact: xr.DataArray) -> xr.DataArray:
        """In standard deviations, by draw, date and shock."""
        sizes = xr.ones_like(impact.isel(response=0, drop=True))
        for shock, size in self.identification.scale.items():
            ((text, move),) = size.items()
            weights = linear_weights(text, self._structural.posterior.variables, "scale")
            moves = impact.sel(shock=shock).to_numpy() * weights
            spreads = np.nanmax(np.abs(impact.to_numpy() * weights))
            if (np.abs(moves.sum(axis=-1)) <= 1e-13 * spreads).any():
                raise BrmacroError(
                    f"The shock '{shock}' does not move '{text}' on impact. Scale it by another variable."
                )
            sizes.loc[{"shock": shock}] = move / moves.sum(axis=-1)
        return sizes


def identify(fit: AnyFit, structural: StructuralPosterior, dates: list[pd.Period]) -> StructuralVAR[AnyFit]:
    """Identify the shocks at `dates`, and resample any draws that have weights."""
    by_date = {}
    for date, (form, point, shocks, doubts, weights) in zip(dates, structural.at(dates)):
        chosen = structural.weighed(weights)
        resampled = replace(shocks, impact=shocks.impact[chosen])
        by_date[str(date)] = Identified(form.take(chosen), point, resampled, doubts, None)
    shocks_by_date = {date: one.shocks for date, one in by_date.items()}
    return StructuralVAR(fit, structural.scheme, shocks_by_date, by_date, structural)


def doubts_of(var: StructuralVAR) -> dict[str, Doubts]:
    """By date, what a user should know before trusting the shocks."""
    return {date: one.doubts for date, one in var._identified.items()}


def historical_paths(var: StructuralVAR, start: Date | None) -> HistoricalPaths:
    """The shocks and parameters from `start` on. They are computed once for each start."""
    first = HistoricalPaths.first_date(start, var._structural.posterior.sample)
    if first not in var._paths:
        var._paths[first] = HistoricalPaths.of(var._structural, first)
    return var._paths[first]
