"""A fitted VAR whose shocks are identified."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..data.expressions.linear_combinations import linear_weights
from ..data.periods import Date
from ..errors import BrmacroError, Notice
from ..estimation.results.display import Displayed
from ..estimation.results.impulse_responses import Responses, VarianceShares
from ..estimation.results.paths import Counterfactual, History, Paths
from ..estimation.runtime.limits import require_finite_paths, require_horizon
from .identification.historical_decomposition import Course, Without
from .identification.shocks import Shocks
from .identification.structural_posterior import Identified, Identifier
from .notices import identification_notices

if TYPE_CHECKING:
    from .fit import Fit
    from .identification.scheme import Scheme

HORIZON = 24


@dataclass(frozen=True, eq=False, repr=False)
class StructuralVAR(Displayed):
    """What `Fit.identify` returns."""

    fit: Fit
    identification: Scheme
    shocks: Mapping[str, Shocks]
    """By date: the draws of the impact matrix, and how the identification went."""
    _identified: Sequence[Identified]
    _identifier: Identifier
    _courses: dict[pd.Period, Course] = field(default_factory=dict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(identification_notices(self.shocks))

    def responses(self, horizon: int = HORIZON) -> Responses:
        """From the impact to `horizon`, with each date's parameters. Shocks are one deviation unless scaled."""
        first, n = self._identified[0].shocks, len(self.fit.variables)
        require_horizon(horizon, len(first.impact), len(self.shocks) * n * n)
        draws, points = np.empty((len(first.impact), len(self.shocks), n, n, horizon + 1)), []
        for i, (form, point, shocks) in enumerate(self._identified):
            for part in np.array_split(np.arange(len(draws)), -(-len(draws) // 500)):
                require_finite_paths(paths := form.take(part).responses(shocks.impact[part], horizon))
                draws[part, i] = paths.swapaxes(1, 3)
            if point and shocks.point_impact is not None:
                points.append(point.responses(shocks.point_impact, horizon)[0].swapaxes(0, 2))
        axes = {"date": list(self.shocks), "response": self.fit.variables, "horizon": np.arange(horizon + 1)}
        names = ["date", "shock", "response", "horizon"]
        every = Responses(
            xr.DataArray(draws, axes, ["draw", *names]), xr.DataArray(points, axes, names) if points else None
        )
        return every._named(first.names, self._sizes if self.identification.scale else None)

    def variance_shares(self, horizon: int = HORIZON) -> VarianceShares:
        """Each shock's share of the forecast error's variance. At horizon 0 it is the one-step error."""
        return self.responses(horizon).variance_shares()

    def shock_paths(self) -> Paths:
        """The shocks at each date, (draw, date, shock), in standard deviations of their own date."""
        return self._course(None).shock_paths()

    def history(self, start: Date | None = None) -> History:
        """The data from `start` on, as the sum of what each shock and each other source did: (draw, date, variable,
        source). The `initial` source is the forecast from before `start`, with the constant and the trend.
        """
        return self._course(start).history()

    def counterfactual(
        self, without: str | Iterable[str], start: Date | None = None, end: Date | None = None
    ) -> Counterfactual:
        """The data as they would have been had the shocks `without` been zero from `start` to `end`."""
        names = [without] if isinstance(without, str) else list(without)
        return self._course(None).counterfactual(
            Without.from_table({"without": names, "start": start, "end": end}, "the counterfactual")
        )

    def _display(self) -> tuple[str, pd.DataFrame]:
        impacts = self.responses(0).summary["estimate"].isel(horizon=0).to_series().unstack("shock", sort=False)
        return f"Responses on impact ({self.identification.kind})", impacts

    def __repr__(self) -> str:
        return f"<StructuralVAR {self.identification!r} at {', '.join(self.shocks)}>"

    def _course(self, start: Date | None) -> Course:
        first = Course.first_date(start, self.fit._sample)
        if first not in self._courses:
            self._courses[first] = Course.of(self._identifier, first)
        return self._courses[first]

    def _sizes(self, impact: xr.DataArray) -> xr.DataArray:
        """In standard deviations, by draw, date and shock."""
        sizes = xr.ones_like(impact.isel(response=0, drop=True))
        for shock, size in self.identification.scale.items():
            ((text, move),) = size.items()
            moves = impact.sel(shock=shock).to_numpy() * (weights := linear_weights(text, self.fit.variables, "scale"))
            spreads = np.nanmax(np.abs(impact.to_numpy() * weights))
            if (np.abs(moves.sum(axis=-1)) <= 1e-13 * spreads).any():
                raise BrmacroError(
                    f"The shock '{shock}' does not move '{text}' on impact. Scale it by another variable."
                )
            sizes.loc[{"shock": shock}] = move / moves.sum(axis=-1)
        return sizes


def identify(identifier: Identifier, dates: list[pd.Period]) -> StructuralVAR:
    identified = []
    for form, point, shocks in identifier.at(dates):
        chosen = identifier.weighed(shocks._weights)
        identified.append(Identified(form.take(chosen), point, shocks._take(chosen)))
    by_date = {str(date): one.shocks for date, one in zip(dates, identified)}
    return StructuralVAR(identifier.fit, identifier.scheme, by_date, identified, identifier)
