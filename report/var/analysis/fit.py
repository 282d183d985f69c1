"""What a report shows of one fit. Draws are let go once they are summarised, to bound the memory."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from ....bvar.diagnostics import residual_tests
from ....bvar.fit import Fit, posterior_of, sample_of
from ....bvar.forecasting.forecast import future_terms
from ....bvar.identification.structural_posterior import StructuralPosterior
from ....bvar.models.intervention.price_level_test import has_price_level_test, price_level_test
from ....bvar.structural_var import StructuralVAR, historical_paths, identify
from ....errors import BrmacroError, Notice, collect_notices
from ....estimation.results.paths import paths_of
from ....estimation.runtime.parallel import parallel_map
from ....translation import translated
from .effects import Effects
from .over_time import Drift, Projection, project
from .request import Request, about


@dataclass(frozen=True, eq=False)
class Past:
    shocks: xr.Dataset
    parts: xr.Dataset
    counterfactuals: Mapping[str, xr.Dataset]

    @classmethod
    def of(cls, structural: StructuralVAR, request: Request) -> Past:
        paths = historical_paths(structural, request.history_from)
        choices = request.counterfactuals.items()
        quantities = request.quantities(sample_of(structural.fit))
        names = list(dict.fromkeys([*quantities.variables, *quantities.all_quoted]))
        with collect_notices():  # the sample's first year may have no change over a year, which needs no warning
            counterfactuals = {
                name: paths_of(historical_paths(structural, None).counterfactual(choice), quantities, names).summary
                for name, choice in choices
            }
        return cls(
            paths.shock_paths().summary,
            paths.central_history().to_dataset(name="estimate"),
            counterfactuals,
        )


@dataclass(frozen=True, eq=False)
class ModelResults(Effects):
    fit: Fit
    others: Mapping[str, Effects]
    past: Past | Notice | None
    """Or why there is none, if the kind of model has one."""
    projections: Mapping[str, Projection]
    """The `baseline` and the scenarios; none if there is nothing to forecast."""
    drift: Drift | None
    exogenous: xr.Dataset | None
    """The responses to the exogenous series, but for dummies."""
    residual_tests: pd.DataFrame
    price_level_test: pd.DataFrame | None


def summarise_fit(fit: Fit, request: Request, threads: int) -> ModelResults:
    posterior = posterior_of(fit)
    identified, dates = StructuralPosterior(posterior, request.scheme), posterior.dates_to_identify(request.dates)
    structural = identify(fit, identified, dates)
    steps = int(future_terms(posterior, request.horizon).notna().all(axis=1).cummin().sum()) if request.horizon else 0
    has_dynamics = not posterior.structure.is_projected

    def under_other_schemes() -> Iterator[tuple[str, Effects]]:
        for name, scheme in request.other_schemes.items():
            with about(f"other_identifications.{name}"):
                yield name, Effects.of(identify(fit, StructuralPosterior(posterior, scheme), dates), request)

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
            "past": _past(structural, request) if has_dynamics else None,
            "projections": project(identified, steps, request) if has_dynamics and (steps or request.scenarios) else {},
            "exogenous": _to_exogenous_series(fit, request),
        },
        lambda: {"drift": Drift.of(fit, request, threads) if posterior.structure.drifts else None},
    ]
    *found, _ = parallel_map(operator.call, [*groups, lambda: {"cached": fit.stability}], threads, None)
    return ModelResults(fit=fit, **{key: value for group in found for key, value in group.items()})


def _to_exogenous_series(fit: Fit, request: Request) -> xr.Dataset | None:
    sample = sample_of(fit)
    names = [name for name in fit.model.exogenous if sample.exogenous[name].nunique() > 2]
    if not names:
        return None
    responses = fit.exogenous_responses(request.horizon, request.dates).select(shock=names)
    return responses.derive(request.linear_derived(sample)).summary


def _past(structural: StructuralVAR, request: Request) -> Past | Notice:
    """A history needs every regime identified, and the responses only those at the dates asked for."""
    try:
        return Past.of(structural, request)
    except BrmacroError as error:
        if request.counterfactuals:
            raise
        return translated("warning.no_history", error=error)
