"""The price puzzle: prices that rise after a monetary tightening."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ....bvar.fit import sample_of
from ....data.units.measure import POLICY_RATE, PRICES
from .fit import ModelResults
from .question import key_horizon, own_variable
from .request import Request

_MONETARY = re.compile(r"monet|policy", re.IGNORECASE)


def price_puzzles(model: ModelResults, request: Request) -> Iterator[tuple[str, str]]:
    """Each monetary shock, with a price whose 68% band is on the wrong side of zero after half a year or a year."""
    units, year = sample_of(model.fit).units, key_horizon(model, request)
    rates, prices = (
        [name for name in model.fit.variables if units[name].role == role] for role in (POLICY_RATE, PRICES)
    )
    for shock in model.responses["shock"].to_numpy().tolist() if rates and year else ():
        own = own_variable(model, request, shock)
        if own not in rates and not _MONETARY.search(shock):
            continue
        impact = model.responses["estimate"].isel(date=-1, horizon=0).sel(shock=shock)
        tightens = np.sign(impact.sel(response=own if own in rates else rates[0]).item())
        for name in prices:
            level = (model.cumulative if units[name].is_change else model.responses).isel(date=-1)
            cells = level.sel(shock=shock, response=name, horizon=[max(year // 2, 1), year])
            if ((tightens * cells["q16"] > 0) & (tightens * cells["q84"] > 0)).any():
                yield shock, name
                break
