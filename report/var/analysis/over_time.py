"""What a report shows of a model that drifts, and of scenarios. Summaries alone are kept."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import xarray as xr

from ....bvar.core.parameter_paths import MOST_DRAWS, coefficient_paths, date_grid, volatility_paths
from ....bvar.fit import Fit, posterior_of
from ....bvar.forecasting.forecast import Forecaster, scenario_notices
from ....bvar.forecasting.scenario import Scenario, last_step
from ....bvar.identification.scheme import Scheme
from ....bvar.identification.structural_posterior import StructuralPosterior
from ....bvar.models.drifting.model import DriftingPosterior
from ....bvar.structural_var import identify
from ....data.periods import frequency_code
from ....errors import BrmacroError, Notice
from ....estimation.results.paths import Forecast
from .request import about

_DATES_OF_THE_MAP, _DRAWS_OF_THE_MAP = 40, 200
_MEANS = {"D": "monthly", "W": "monthly", "M": "quarterly", "Q": "annual"}


@dataclass(frozen=True, eq=False)
class Drift:
    coefficients: xr.Dataset
    sums: xr.Dataset
    """Of each variable's lags, as the fit's results take them."""
    other_sums: xr.Dataset | None
    """The filtered ones if those are smoothed, and the reverse."""
    volatility: xr.Dataset
    responses: xr.Dataset
    cumulative: xr.Dataset

    @classmethod
    def of(cls, fit: Fit, scheme: Scheme, horizon: int, derived: Mapping[str, str]) -> Drift:
        posterior = posterior_of(fit)
        dates = date_grid(posterior.sample)
        forms, others = posterior.forms(dates, MOST_DRAWS), None
        if isinstance(posterior, DriftingPosterior):
            other = replace(posterior, is_filtered=not posterior.is_filtered).forms(dates, MOST_DRAWS)
            others = coefficient_paths(posterior, dates, other, summed=True).summary
        structural = identify(
            fit,
            StructuralPosterior(posterior, scheme, _DRAWS_OF_THE_MAP),
            date_grid(posterior.sample, _DATES_OF_THE_MAP),
        )
        responses = structural.responses(horizon).derive(derived)
        return cls(
            coefficient_paths(posterior, dates, forms, summed=False).summary,
            coefficient_paths(posterior, dates, forms, summed=True).summary,
            others,
            volatility_paths(posterior, dates, forms).summary,
            responses.summary,
            responses.cumulative().summary,
        )


@dataclass(frozen=True, eq=False)
class Projection:
    """A baseline, or else a scenario, which also has the fields with a default."""

    path: xr.Dataset
    means: xr.Dataset | None
    difference: xr.Dataset | None = None
    shocks: xr.Dataset | None = None
    facts: Mapping[str, float | str] | None = None
    notices: tuple[Notice, ...] = ()


def project(identified: StructuralPosterior, steps: int, scenarios: Mapping[str, Scenario]) -> dict[str, Projection]:
    """The `baseline` first."""
    posterior = identified.posterior
    reaches = [last_step(scenario, posterior.sample, identified.names) for scenario in scenarios.values()]
    forecaster = Forecaster.of(posterior, max([steps, *reaches]))
    baseline = forecaster.baseline()
    projections = {"baseline": Projection(baseline.summary, _means(baseline) if scenarios else None)}
    for name, scenario in scenarios.items():
        with about(f"scenarios.{name}"):
            result = forecaster.under(scenario, identified)
        facts = {key: getattr(result, key) for key in ("plausibility", "largest_shock", "p_value", "unmet_share")}
        notices = tuple(scenario_notices(result, posterior.sample.edge))
        summaries = result.summary, _means(result), result.difference().summary, result.needed_shocks.summary
        projections[name] = Projection(*summaries, facts, notices)
    return projections


def _means(forecast: Forecast) -> xr.Dataset | None:
    with suppress(BrmacroError, KeyError):  # too short a horizon, or annual data
        return forecast.means(_MEANS[frequency_code(forecast.dates)]).summary
    return None
