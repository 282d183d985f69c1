"""Everything that a report shows of a comparison, computed once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import pandas as pd
import xarray as xr

from ..data.errors import Notice, unknown
from ..data.periods import Date
from ..estimation.limits import require_horizon
from ..estimation.parallel import Workers, parallel_map
from ..estimation.results import derived_weights
from .comparison import Comparison
from .diagnostics import LagAdvice, lag_advice, residual_tests
from .fit import Fit, dates_within
from .forecast import future_terms, missing_values
from .identification import Recursive, Scheme, Shocks
from .notices import identification_notices, residual_notices, stability_notices
from .sample import Sample
from .structural import HORIZON, identify


@dataclass(frozen=True)
class Request:
    scheme: Scheme = field(default_factory=Recursive)
    horizon: int = HORIZON
    derived: Mapping[str, str] = field(default_factory=dict)
    cumulative: Sequence[str] = ()
    """The responses that figures show cumulated."""
    dates: Sequence[Date] = ()

    def check(self, sample: Sample, draws: int, regimes: int) -> None:
        """Raise now what `analyse` would raise after the fits."""
        variables = sample.variables
        self.scheme._check(variables)
        derived_weights(self.derived, variables)
        responses = [*variables, *self.derived]
        for name in self.cumulative:
            if name not in responses:
                raise unknown("variable", name, responses, "cumulative")
        dates = len(dates_within(self.dates, sample)) or regimes
        require_horizon(self.horizon, draws, dates * len(variables) * len(responses))


@dataclass(frozen=True, eq=False)
class ModelResults:
    """The summaries of a fit's results. Their draws are let go, to bound the memory."""

    fit: Fit
    shocks: Mapping[str, Shocks]
    responses: xr.Dataset
    cumulative: xr.Dataset
    shares: xr.Dataset
    differences: xr.Dataset | None
    """Each date's responses less those of the date before it, which is the coordinate `baseline`."""
    forecast: xr.Dataset | None
    residual_tests: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Analysis:
    comparison: Comparison
    request: Request
    models: Mapping[str, ModelResults]
    lag_advice: LagAdvice | None

    @property
    def changing(self) -> str | None:
        """The best model with a break."""
        return self._best(name for name, fit in self.comparison.fits.items() if len(fit.regimes) > 1)

    @property
    def constant(self) -> str | None:
        """The best model with none."""
        return self._best(name for name, fit in self.comparison.fits.items() if len(fit.regimes) == 1)

    def notices(self) -> Iterator[Notice]:
        for name, fit in self.comparison.fits.items():
            yield from fit._sample.notices
            yield from (notice.about(name) for notice in fit.notices)
        yield from self._confounding()
        yield from identification_notices(
            {f"{name} {date}": shocks for name, model in self.models.items() for date, shocks in model.shocks.items()}
        )
        yield from stability_notices(
            {
                f"{name} {date}": share
                for name, fit in self.comparison.fits.items()
                for date, share in fit.stability["explosive_share"].items()
            }
        )
        best = self.models[self.comparison.best]
        yield from residual_notices(best.residual_tests, best.fit.residuals(standardised=True))
        for fit in self.comparison.fits.values():
            if self.request.horizon and (missing := missing_values(future_terms(fit, self.request.horizon))):
                yield Notice(
                    f"Forecasts stop where the exogenous series do. Add these future values to the data: {missing}.",
                    f"As previsões param onde param as séries exógenas. Inclua estes valores futuros: {missing}.",
                )

    def _best(self, names: Iterable[str]) -> str | None:
        evidence = self.comparison.table["log_evidence"][list(names)].fillna(float("-inf"))
        return str(evidence.idxmax()) if len(evidence) else None

    def _confounding(self) -> Iterator[Notice]:
        if not (self.changing and self.constant):
            return
        one, other = (self.comparison[name].model.to_table() for name in (self.changing, self.constant))
        keys = [key for key in one | other if key not in ("breaks", "jumps") and one.get(key) != other.get(key)]
        if keys and self.comparison[self.constant].log_evidence is not None:
            yield Notice(
                f"'{self.changing}' and '{self.constant}' also differ in {', '.join(keys)}, so the evidence for "
                "the break is mixed with that for those choices.",
                f"'{self.changing}' e '{self.constant}' também diferem em {', '.join(keys)}, e a evidência da "
                "quebra se confunde com a dessas escolhas.",
            )


def analyse(comparison: Comparison, request: Request, workers: Workers = None) -> Analysis:
    fits = list(comparison.fits.values())
    for fit in fits:
        request.check(fit._sample, fit.posterior.sizes["draw"], len(fit.regimes))
    results = parallel_map(partial(_results, request=request), fits, workers, "Responses and forecasts")
    return Analysis(comparison, request, dict(zip(comparison.fits, results)), lag_advice(comparison[comparison.best]))


def _results(fit: Fit, request: Request) -> ModelResults:
    structural = identify(fit, request.scheme, fit._report_dates(request.dates))
    responses = structural.responses(request.horizon).derive(request.derived)
    dates = list(structural.shocks)
    differences = None
    if len(dates) > 1:
        steps = [responses.difference(later, earlier).summary for earlier, later in pairwise(dates)]
        differences = xr.concat(steps, "date").assign_coords(baseline=("date", dates[:-1]))
    known_steps = int(future_terms(fit, request.horizon).notna().all(axis=1).cummin().sum()) if request.horizon else 0
    return ModelResults(
        fit,
        structural.shocks,
        responses.summary,
        responses.cumulative().summary,
        responses.variance_shares().summary,
        differences,
        fit.forecast(known_steps).summary if known_steps else None,
        residual_tests(fit),
    )
