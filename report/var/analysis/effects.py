"""What the shocks do under one identification: responses, their ratios and peaks, and variance shares."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd
import xarray as xr

from ....bvar.fit import sample_of
from ....bvar.identification.shocks import Doubts, Shocks
from ....bvar.structural_var import StructuralVAR, doubts_of
from ....data.units.measure import Measure
from ....errors import Notice, collect_notices
from ....estimation.results.impulse_responses import (
    ImpulseResponses,
    in_parts,
    inflation_names,
    named_ratio,
    with_inflation,
)
from ....estimation.results.ratios import ResponseRatio
from ....estimation.results.result import units_of
from .request import Ratio, Request


@dataclass(frozen=True, eq=False)
class RatioResults:
    summary: xr.Dataset
    differences: xr.Dataset | None
    measure: Measure
    notices: Sequence[Notice]

    @classmethod
    def of(cls, responses: ImpulseResponses, name: str, asked: Ratio) -> RatioResults:
        with collect_notices() as notices:
            ratio = named_ratio(responses, name, **dict(asked))
        return cls(ratio.summary, _differences(ratio), units_of(ratio)[name], notices)


@dataclass(frozen=True, eq=False)
class Effects:
    shocks: Mapping[str, Shocks]
    doubts: Mapping[str, Doubts]
    responses: xr.Dataset
    cumulative: xr.Dataset
    inflation: xr.Dataset | None
    """The responses of prices over a year, such as p_12m."""
    shares: xr.Dataset
    cumulative_shares: xr.Dataset | None
    differences: xr.Dataset | None
    """Each date's responses less those of the date before it, which is the coordinate `baseline`."""
    ratios: Mapping[str, RatioResults]
    peaks: pd.DataFrame

    @classmethod
    def of(cls, structural: StructuralVAR, request: Request) -> Effects:
        sample = sample_of(structural.fit)
        responses = structural.responses(request.horizon).derive(request.linear_derived(sample))
        names = responses.draws["shock"].to_numpy().tolist()
        featured = [name for name in request.featured_shocks(names, sample.variables) if name in names] or names
        inflation = list(inflation_names(request.quantities(sample)))
        every = with_inflation(responses, inflation)
        levels = responses.select(response=request.cumulative).cumulative() if request.cumulative else None
        return cls(
            structural.shocks,
            doubts_of(structural),
            responses.summary,
            _by_parts(responses, lambda part: part.cumulative().summary),
            every.select(response=inflation).summary if inflation else None,
            _by_parts(responses, lambda part: part.variance_shares().summary),
            None if levels is None else levels.variance_shares().summary,
            _differences(responses),
            {name: RatioResults.of(every, name, own) for name, own in request.ratios.items() if own.shock in names},
            (every if featured == names else every.select(shock=featured)).peaks(),
        )

    def shown(self, request: Request) -> xr.Dataset:
        """The responses as asked, and then those of inflation."""
        own = as_asked(self.responses, self.cumulative, request)
        return own if self.inflation is None else xr.concat([own, self.inflation], "response")


def as_asked(responses: xr.Dataset, cumulative: xr.Dataset, request: Request) -> xr.Dataset:
    """The responses, with those cumulated that were asked so."""
    return cumulative.where(responses["response"].isin(request.cumulative), responses)


def largest_moves(responses: xr.DataArray) -> xr.DataArray:
    """The most that all shocks together move each variable: a scale on which those of other units can be compared."""
    return (responses**2).sum("shock").max(["date", "horizon"]) ** 0.5


def _by_parts(responses: ImpulseResponses, summarise: Callable[[ImpulseResponses], xr.Dataset]) -> xr.Dataset:
    first, *others = map(summarise, in_parts(responses))
    return xr.concat([first, *others], "response") if others else first


def _differences(result: ImpulseResponses | ResponseRatio) -> xr.Dataset | None:
    dates = result.draws["date"].to_numpy().tolist()
    steps = [result.difference(later, earlier).summary for earlier, later in pairwise(dates)]
    return xr.concat(steps, "date").assign_coords(baseline=("date", dates[:-1])) if steps else None
