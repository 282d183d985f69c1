"""What a report shows of a model that drifts, and of scenarios. Summaries alone are kept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from ....bvar.core.estimates import Job
from ....bvar.core.estimator import DriftEvidence, TimeVaryingEstimator, estimator_of
from ....bvar.core.parameter_paths import MOST_DRAWS, coefficient_paths, date_grid, volatility_paths
from ....bvar.core.posterior import Posterior
from ....bvar.fit import Fit, posterior_of
from ....bvar.forecasting.forecast import Forecaster, scenario_notices
from ....bvar.forecasting.scenario import last_step
from ....bvar.identification.structural_posterior import StructuralPosterior
from ....bvar.models.drifting.model import DriftingPosterior
from ....bvar.structural_var import identify
from ....data.periods import frequency_code
from ....errors import BrmacroError, Notice, collect_notices
from ....estimation.batches import batches
from ....estimation.results.impulse_responses import ImpulseResponses
from ....estimation.results.paths import Forecast, paths_of
from .effects import as_asked, largest_moves
from .request import Request, about

_DATES_OF_THE_MAP, _DRAWS_OF_THE_MAP = 40, 200
_DRAWS_HELD_CONSTANT = 20
_MEANS = {"D": "monthly", "W": "monthly", "M": "quarterly", "Q": "annual"}


@dataclass(frozen=True)
class Contrast:
    """The two dates whose responses to a shock differ most, and the response that differs most between them."""

    dates: tuple[str, str]
    response: str
    horizon: int
    values: tuple[float, float]
    probability: float
    """That the difference has the sign that it shows."""

    @classmethod
    def of(cls, responses: ImpulseResponses, shock: str, variables: list[str]) -> Contrast:
        medians = responses.summary["estimate"].sel(response=variables).fillna(0.0)
        scaled = (medians.sel(shock=shock) / largest_moves(medians)).fillna(0.0)
        paths = scaled.transpose("date", "response", "horizon").to_numpy()
        distances = ((paths[:, None] - paths) ** 2).sum(axis=(2, 3))
        places = sorted(map(int, np.unravel_index(distances.argmax(), distances.shape)))
        places = places if distances.any() else [0, -1]
        row, horizon = divmod(int(np.abs(paths[places[1]] - paths[places[0]]).argmax()), paths.shape[-1])
        cell = {"shock": shock, "response": variables[row], "horizon": horizon}
        earlier, later = responses.draws.sel(cell).isel(date=places).transpose("date", ...).to_numpy()
        one, other = medians.sel(cell).to_numpy()[places].tolist()
        first, last = medians["date"].to_numpy()[places].tolist()
        return cls(
            (first, last), variables[row], horizon, (one, other), float(((later - earlier) * (other - one) > 0).mean())
        )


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
    evidence: DriftEvidence | None
    contrasts: Mapping[str, Contrast]
    """By shock."""

    @classmethod
    def of(cls, fit: Fit, request: Request, threads: int) -> Drift:
        posterior, scheme, estimator = posterior_of(fit), request.scheme, estimator_of(fit.model)
        assert isinstance(estimator, TimeVaryingEstimator)
        dates = date_grid(posterior.sample)
        coefficients, sums, volatility = _along_the_dates(posterior, dates)
        others = None
        if isinstance(posterior, DriftingPosterior):
            other = replace(posterior, is_filtered=not posterior.is_filtered)
            others = coefficient_paths(posterior, dates, other.forms(dates, MOST_DRAWS), summed=True).summary
        structural = identify(
            fit,
            StructuralPosterior(posterior, scheme, _DRAWS_OF_THE_MAP),
            date_grid(posterior.sample, _DATES_OF_THE_MAP),
        )
        responses = structural.responses(request.horizon).derive(request.linear_derived(posterior.sample))
        job = Job(_DRAWS_HELD_CONSTANT, fit.seed, threads, is_quick=True)
        return cls(
            coefficients,
            sums,
            others,
            volatility,
            responses.summary,
            responses.cumulative().summary,
            estimator.drift_evidence(posterior, job) if request.checks else None,
            {
                shock: Contrast.of(responses, shock, fit.variables)
                for shock in responses.draws["shock"].to_numpy().tolist()
            },
        )

    def shown(self, request: Request) -> xr.Dataset:
        return as_asked(self.responses, self.cumulative, request)


def _along_the_dates(posterior: Posterior, dates: list[pd.Period]) -> tuple[xr.Dataset, xr.Dataset, xr.Dataset]:
    """The coefficients, their sums and the volatilities."""
    forms = posterior.forms(dates, MOST_DRAWS)
    parts = batches(len(dates), 20)
    every = [coefficient_paths(posterior, dates[part], forms[part], summed=False).summary for part in parts]
    sums = coefficient_paths(posterior, dates, forms, summed=True).summary
    return xr.concat(every, "date"), sums, volatility_paths(posterior, dates, forms).summary


@dataclass(frozen=True, eq=False)
class Projection:
    """A baseline, or else a scenario, which also has the fields with a default.

    The summaries hold the variables, the derived ones, and their quotations.
    """

    path: xr.Dataset
    means: xr.Dataset | None
    probabilities: Mapping[str, pd.DataFrame]
    """Of being outside each of the ranges that were asked about."""
    notices: Sequence[Notice]
    difference: xr.Dataset | None = None
    shocks: xr.Dataset | None = None
    facts: Mapping[str, float | str] | None = None


def project(identified: StructuralPosterior, steps: int, request: Request) -> dict[str, Projection]:
    """The `baseline` first."""
    posterior, scenarios, sample = identified.posterior, request.scenarios, identified.posterior.sample
    reaches = [last_step(scenario, sample, identified.names, request.derived) for scenario in scenarios.values()]
    forecaster, quantities = Forecaster.of(posterior, max([steps, *reaches])), request.quantities(sample)
    asked = [*sample.variables, *request.derived, *quantities.all_quoted, *request.shown, *request.ranges]
    names = list(dict.fromkeys(asked))

    def outside(forecast: Forecast) -> dict[str, pd.DataFrame]:
        return {name: forecast.probability_outside(name, *ends) for name, ends in request.ranges.items()}

    with collect_notices() as blanks:
        baseline = paths_of(forecaster.baseline(), quantities, names)
    projections = {
        "baseline": Projection(baseline.summary, _means(baseline) if scenarios else None, outside(baseline), blanks)
    }
    for name, scenario in scenarios.items():
        with about(f"scenarios.{name}"):
            met = forecaster.under(scenario, identified, request.derived)
        with collect_notices() as own_blanks:
            result = paths_of(met, quantities, names)
        projections[name] = Projection(
            result.summary,
            _means(result),
            outside(result),
            [*scenario_notices(met, scenario, sample.edge), *(own for own in own_blanks if own not in blanks)],
            result.difference().summary,
            result.needed_shocks.summary,
            {key: getattr(met, key) for key in ("plausibility", "largest_shock", "p_value", "unmet_share")},
        )
    return projections


def _means(forecast: Forecast) -> xr.Dataset | None:
    with suppress(BrmacroError, KeyError):  # too short a horizon, or annual data
        return forecast.means(_MEANS[frequency_code(forecast.dates)]).summary
    return None
