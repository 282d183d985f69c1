"""What a report shows of one fit. Draws are let go once they are summarised, to bound the memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd
import xarray as xr

from ....bvar.diagnostics import residual_tests
from ....bvar.fit import Fit
from ....bvar.forecasting.forecast import future_terms
from ....bvar.identification.shocks import Shocks
from ....bvar.identification.structural_posterior import Identifier
from ....bvar.models.intervention.price_level_test import has_price_level_test, price_level_test
from ....bvar.structural_var import StructuralVAR, identify
from ....errors import BrmacroError, Notice
from ....estimation.runtime.parallel import parallel_map
from .over_time import Drift, Projection, project
from .request import Request, about


@dataclass(frozen=True, eq=False)
class Effects:
    """Under one identification."""

    shocks: Mapping[str, Shocks]
    responses: xr.Dataset
    cumulative: xr.Dataset
    shares: xr.Dataset
    differences: xr.Dataset | None
    """Each date's responses less those of the date before it, which is the coordinate `baseline`."""

    @classmethod
    def of(cls, structural: StructuralVAR, request: Request) -> Effects:
        responses = structural.responses(request.horizon).derive(request.derived)
        dates, differences = list(structural.shocks), None
        if len(dates) > 1:
            steps = [responses.difference(later, earlier).summary for earlier, later in pairwise(dates)]
            differences = xr.concat(steps, "date").assign_coords(baseline=("date", dates[:-1]))
        summaries = responses.summary, responses.cumulative().summary, responses.variance_shares().summary
        return cls(structural.shocks, *summaries, differences)

    def shown(self, request: Request) -> xr.Dataset:
        """The responses, with those cumulated that were asked so."""
        return self.cumulative.where(self.responses["response"].isin(request.cumulative), self.responses)


@dataclass(frozen=True, eq=False)
class Past:
    shocks: xr.Dataset
    parts: xr.Dataset
    counterfactuals: Mapping[str, xr.Dataset]

    @classmethod
    def of(cls, structural: StructuralVAR, request: Request) -> Past:
        course, whole = structural._course(request.history_from), request.counterfactuals and structural._course(None)
        history = course.history()
        return cls(
            course.shock_paths().summary,
            (history.draws.mean("draw") if history.point is None else history.point).to_dataset(name="estimate"),
            {name: whole.counterfactual(choice).summary for name, choice in request.counterfactuals.items() if whole},
        )


@dataclass(frozen=True, eq=False)
class ModelResults(Effects):
    fit: Fit
    others: Mapping[str, Effects]
    past: Past | Notice
    """Or why there is none."""
    projections: Mapping[str, Projection]
    """The `baseline` and the scenarios; none if there is nothing to forecast."""
    drift: Drift | None
    stability: pd.DataFrame
    residual_tests: pd.DataFrame
    price_level_test: pd.DataFrame | None


def summarise_fit(fit: Fit, request: Request, threads: int) -> ModelResults:
    identifier, dates = Identifier(fit, request.scheme), fit._report_dates(request.dates)
    structural = identify(identifier, dates)
    steps = int(future_terms(fit, request.horizon).notna().all(axis=1).cummin().sum()) if request.horizon else 0

    def under_other_schemes() -> Iterator[tuple[str, Effects]]:
        for name, scheme in request.other_schemes.items():
            with about(f"other_identifications.{name}"):
                yield name, Effects.of(identify(Identifier(fit, scheme), dates), request)

    # These share no state, so they can run side by side.
    groups: list[Callable[[], dict[str, Any]]] = [
        lambda: vars(Effects.of(structural, request)) | {"others": dict(under_other_schemes())},
        lambda: {
            "residual_tests": residual_tests(fit),
            "price_level_test": price_level_test(fit)
            if fit.tuned_variances is not None and has_price_level_test(fit)
            else None,
        },
        lambda: {
            "past": _past(structural, request),
            "projections": project(identifier, steps, request.scenarios) if steps or request.scenarios else {},
        },
        lambda: {
            "drift": Drift.of(fit, request.scheme, request.horizon, request.derived) if fit.model._drifts else None
        },
        lambda: {"stability": fit.stability},
    ]
    found = parallel_map(operator.call, groups, threads, None)
    return ModelResults(fit=fit, **{key: value for group in found for key, value in group.items()})


def _past(structural: StructuralVAR, request: Request) -> Past | Notice:
    """A history needs every regime identified, and the responses only those at the dates asked for."""
    try:
        return Past.of(structural, request)
    except BrmacroError as error:
        if request.counterfactuals:
            raise
        return Notice(
            f"There is no historical decomposition. {error}",
            "Não há decomposição histórica: os choques não estão identificados em todas as datas.",
        )
