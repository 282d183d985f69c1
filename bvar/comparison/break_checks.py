"""What a Bayes factor leaves open: whether a break survives robust noise, lasts, and is at the date given."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...data.periods import UNKNOWN, periods_in
from ...estimation.results.break_evidence import SHORTEST_REGIME
from ...estimation.runtime.parallel import Workers
from ..core.estimator import estimator_of, structure_of
from ..core.regimes import shortest_regime
from ..core.sample import Sample
from ..fit import Fit, posterior_of
from ..model import Model
from .bayes_factors import Comparison, compared_sample, testing_fits
from .refits import Variant, all_converged, can_be_fitted, refit

_TELLING = np.log(3)  # a log Bayes factor that counts as evidence


@dataclass(frozen=True, eq=False)
class DateCheck:
    """Where a search puts a break whose date was given. Any other breaks are held."""

    given: pd.Period
    probabilities: pd.Series
    log_bayes_factor: float
    """For that break at any date, against none."""

    @property
    def mode(self) -> pd.Period:
        return self.probabilities.idxmax()

    def probability_near(self, date: pd.Period) -> float:
        """That the break is within six months of a date."""
        dates = pd.PeriodIndex(self.probabilities.index)
        return min(float(self.probabilities[np.abs(dates.asi8 - date.ordinal) <= periods_in(0.5, dates)].sum()), 1.0)


@dataclass(frozen=True, eq=False)
class BreakChecks:
    """All of them are made under robust noise. One that cannot be made, or does not converge, is left out.

    A structural model gives way to its reduced form, which is far quicker to refit, and can search for a date.
    """

    robust: Comparison
    is_refitted: bool
    """Whether the comparison had another noise."""
    breaks: list[pd.Period]
    """Those of the best model that has any."""
    lasting: pd.Series | None
    """The log Bayes factor for any break, and its error, without the year after each."""
    dates: list[DateCheck]


def check_break(comparison: Comparison, workers: Workers) -> BreakChecks | None:
    """None if the models that have robust noise do not test a break, or cannot be fitted."""
    sample, fits = compared_sample(comparison), testing_fits(comparison)
    free = {name: estimator_of(fit.model).reduced_form() for name, fit in fits.items()}
    models = {name: model for name, own in free.items() if (model := estimator_of(own).robust())}
    if len({bool(structure_of(model).breaks) for model in models.values()}) < 2 or not can_be_fitted((models, sample)):
        return None
    (robust,) = refit(comparison, [(models, sample)], workers, "Robust noise")
    is_refitted = any(model != free[name] for name, model in models.items())
    best = _best(robust, with_breaks=True)
    breaks = best.regimes["start"].tolist()[1:]
    if not all_converged(robust):
        return BreakChecks(robust, is_refitted, breaks, None, [])

    given = structure_of(best.model).regime_starts(sample)[1:]
    variants = {date: _search_for(date, breaks, best.model, robust) for date in given}
    variants = {
        key: own for key, own in (variants | {"lasting": _lasting(robust, breaks)}).items() if can_be_fitted(own)
    }
    found: dict[pd.Period | str, Comparison] = {}
    # Short chains may not mix where the date's posterior is spread out. Long ones are worth it if there is a break.
    for is_quick in (True, False) if robust.break_evidence["log_bayes_factor"]["any"] >= _TELLING else (True,):
        left = {key: own for key, own in variants.items() if key not in found}
        refitted = zip(left, refit(robust, list(left.values()), workers, "Checking the break", is_quick))
        found |= {key: own for key, own in refitted if all_converged(own)}
    lasting = found.pop("lasting").break_evidence.loc["any"].copy() if "lasting" in found else None
    evidence = posterior_of(best).estimates.evidence
    if lasting is not None and evidence is not None:  # dates that were found are now given, but the search is paid for
        lasting["log_bayes_factor"] -= float(evidence.get("search_cost", 0))
    none = _best(robust, with_breaks=False).log_evidence or 0.0
    dates = [_date_check(date, own["search"], none) for date in given if (own := found.get(date)) is not None]
    return BreakChecks(robust, is_refitted, breaks, lasting, dates)


def _best(comparison: Comparison, with_breaks: bool) -> Fit:
    fits = [fit for fit in comparison.fits.values() if bool(structure_of(fit.model).breaks) == with_breaks]
    return max(fits, key=lambda fit: fit.log_evidence or 0.0)


def _lasting(comparison: Comparison, breaks: list[pd.Period]) -> Variant:
    """The sample without the year after each break. Models that search take the dates that were found."""
    sample = compared_sample(comparison)
    since = sample.dates.asi8[:, None] - [date.ordinal for date in breaks]
    is_early = ((since >= 0) & (since < periods_in(1, sample.dates))).any(axis=1)
    models = {
        name: fit.model if fit.break_dates is None else fit.model.model_copy(update={"breaks": tuple(map(str, breaks))})
        for name, fit in comparison.fits.items()
    }
    return models, replace(sample, dates=sample.dates[~is_early])


def _search_for(date: pd.Period, breaks: list[pd.Period], model: Model, comparison: Comparison) -> Variant:
    """If only one kind of change has evidence, the search is for that kind: another would be another break."""
    sample, factors = compared_sample(comparison), comparison.break_evidence["log_bayes_factor"].drop("any")
    changes: dict[str, object] = {
        "breaks": tuple(UNKNOWN if other == date else str(other) for other in breaks),
        "shortest_regime": _room_for(date, breaks, sample),
    }
    if len(factors):
        changes["jumps"] = factors.idxmax() if (factors >= _TELLING).sum() == 1 else "both"
    return {"search": model.model_copy(update=changes)}, sample


def _room_for(date: pd.Period, breaks: list[pd.Period], sample: Sample) -> int:
    """The usual shortest regime, or less if that would rule out the given date."""
    rows = sample.dates.searchsorted(pd.PeriodIndex(breaks))
    regimes, number = np.diff([0, *rows, len(sample.dates)]), breaks.index(date)
    return max(min(shortest_regime(None, sample.dates), *regimes[number : number + 2].tolist()), SHORTEST_REGIME)


def _date_check(given: pd.Period, search: Fit, without_breaks: float) -> DateCheck:
    dates, counts = search.break_dates, posterior_of(search).findings["log_evidence"].to_numpy()
    assert dates is not None
    # The probabilities are those given that there is such a break, however unlikely that is.
    return DateCheck(given, dates / dates.sum(), float(counts[-1] - (counts[0] if len(counts) > 1 else without_breaks)))
