"""A fitted VAR whose shocks are identified."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..data.errors import BrmacroError, Notice
from ..estimation.limits import require_finite_paths, require_horizon, require_memory
from ..estimation.reduced_form import ReducedForm
from ..estimation.results import Responses, VarianceShares
from .identification import Scheme, Shocks
from .notices import identification_notices

if TYPE_CHECKING:
    from .fit import Fit

HORIZON = 24


@dataclass(frozen=True, eq=False, repr=False)
class StructuralVAR:
    fit: Fit
    scheme: Scheme
    shocks: Mapping[str, Shocks]
    """By date: the draws of the impact matrix, the solutions found, and the test of over-identification."""
    _forms: Sequence[tuple[ReducedForm, ReducedForm | None]]

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(identification_notices(self.shocks))

    def responses(self, horizon: int = HORIZON) -> Responses:
        """To shocks of one standard deviation, from the impact to `horizon`, with each date's parameters."""
        first = next(iter(self.shocks.values()))
        require_horizon(horizon, len(first.impact), len(self.shocks) * first.impact[0].size)
        draws, points = [], []
        for shocks, (form, point) in zip(self.shocks.values(), self._forms):
            draws.append(form.responses(shocks.impact, horizon))
            require_finite_paths(draws[-1])
            if point and shocks.point_impact is not None:
                points.append(point.responses(shocks.point_impact, horizon))

        def labelled(paths: list[np.ndarray]) -> xr.DataArray:
            axes = {
                "date": list(self.shocks),
                "shock": first.names,
                "response": self.fit.variables,
                "horizon": np.arange(horizon + 1),
            }
            return xr.DataArray(np.stack([p.swapaxes(1, 3) for p in paths], axis=1), axes, ["draw", *axes])

        return Responses(labelled(draws), labelled(points).isel(draw=0) if points else None)

    def variance_shares(self, horizon: int = HORIZON) -> VarianceShares:
        """Each shock's share of the forecast error's variance. At horizon 0 it is the one-step error."""
        return self.responses(horizon).variance_shares()

    def __repr__(self) -> str:
        return f"<StructuralVAR {self.scheme!r} at {', '.join(self.shocks)}>"


def identify(fit: Fit, scheme: Scheme, dates: list[pd.Period], draws: int | None = None) -> StructuralVAR:
    checked_scheme(scheme, fit.variables)
    parameters, counts = fit._parameters, fit.regimes["n_obs"].tolist()
    require_memory(
        4.0 * len(dates) * fit.posterior["lag_matrices"][:draws].size, f"{len(dates)} dates", "Ask for fewer."
    )
    distinct = {parameters.key(date): date for date in dates}
    found = {}
    for (key, date), form in zip(distinct.items(), parameters.forms(list(distinct.values()), draws)):
        point = parameters.point(date)
        found[key] = scheme._apply(form, point, fit.variables, counts[fit._regime_at(date)]), (form, point)
    shocks, forms = zip(*(found[parameters.key(date)] for date in dates))
    return StructuralVAR(fit, scheme, dict(zip(map(str, dates), shocks)), forms)


def checked_scheme(scheme: Scheme, variables: list[str]) -> Scheme:
    if not isinstance(scheme, Scheme):
        raise BrmacroError(f"{scheme!r} is not an identification scheme. Give Recursive() or ShortRun(depends=...).")
    scheme._check(variables)
    return scheme
