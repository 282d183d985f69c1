"""The posterior of unknown break dates, carried from rows back to the calendar.

A place is a date's position among the sample's levels, from the first lag on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ....estimation.sampling.importance_sampling import WeightedSample
from ...core.break_date_prior import DatePrior
from ...core.sample import Sample


class Stratum(Protocol):
    """What a sampler found over some of the sets of break dates. Strata come in order of their number of breaks."""

    @property
    def prior(self) -> DatePrior: ...

    @property
    def dates(self) -> WeightedSample:
        """The posterior of the free `rows`."""

    @property
    def log_evidence(self) -> float:
        """This stratum's part of the log marginal likelihood."""

    @property
    def given_dates(self) -> np.ndarray:
        """Each equation's log marginal likelihood, if the dates were known to be as found."""

    @property
    def errors(self) -> tuple[np.ndarray, float]:
        """The log marginal likelihood's Monte Carlo error: each equation's part, and the part that they share."""


def total_evidence(variables: list[str], strata: Sequence[Stratum], chances: np.ndarray) -> xr.Dataset:
    """The log marginal likelihood by equation. Unknown dates do not let it factor, and add a cost."""
    given_dates = chances @ [stratum.given_dates for stratum in strata]
    own, shared = zip(*(stratum.errors for stratum in strata))
    evidence = xr.Dataset(
        {
            "log_evidence": ("equation", given_dates),
            "log_evidence_se": ("equation", np.linalg.norm(chances[:, None] * own, axis=0)),
        },
        {"equation": variables},
    )
    if not strata[-1].prior.unknown:
        return evidence
    total = logsumexp([s.log_evidence for s in strata]) - np.log(len({s.prior.unknown for s in strata}))
    return evidence.assign(search_cost=given_dates.sum() - total, search_cost_se=np.linalg.norm(chances * shared))


def date_findings(searches: Sequence[Stratum], chances: np.ndarray, sample: Sample) -> xr.Dataset:
    prior = searches[-1].prior
    if not prior.unknown:
        return xr.Dataset()
    counts = np.array([search.prior.unknown for search in searches])
    by_place = [chance * _by_place(search, sample) for chance, search in zip(chances, searches)]
    evidence = [logsumexp([s.log_evidence for s in searches if s.prior.unknown == n]) for n in np.unique(counts)]

    # Of the sets drawn with the likeliest number, the one whose dates are each most probable; of ties, the earliest.
    alike = np.flatnonzero(counts == np.unique(counts)[np.argmax(evidence)]).tolist()
    rows = np.vstack([_unknown_rows(searches[i]) for i in alike])
    places = sample.places(sample.dates)[rows] - prior.dates_of_row[rows] + 1
    marginals = np.sum([by_place[i] for i in alike], axis=0)
    likeliest = places[marginals[np.arange(rows.shape[1]), places].prod(axis=1).argmax()]
    return xr.Dataset(
        {
            "break_probability": ("place", np.vstack(by_place).sum(axis=0)),
            "likeliest_places": ("likeliest", likeliest),
            "log_evidence": ("breaks", evidence),
        },
        {"breaks": np.unique(counts) + len(prior.given)},
    )


def regime_start_draws(
    prior: DatePrior, free_rows: np.ndarray, sample: Sample, regimes: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw where each regime starts: (draws, regimes). One that a draw lacks starts after the sample."""
    rows, places = prior.unknown_breaks(free_rows), sample.places(sample.dates)
    unknown = places[rows] - rng.integers(prior.dates_of_row[rows])
    given = np.tile(sample.places(prior.given_dates), (len(rows), 1))
    starts = np.sort(np.hstack([np.zeros((len(rows), 1), int), given, unknown]))
    return np.pad(starts, [(0, 0), (0, regimes - starts.shape[1])], constant_values=len(sample.levels))


def dates_to_filter(search: Stratum, sets: int, rng: np.random.Generator) -> WeightedSample:
    """A weighted sample of the dates' prior, half of which follows their posterior."""
    if not search.prior.free:
        return WeightedSample(search.dates.values, np.zeros(1))
    seen = search.dates.values["rows"]
    rows = np.vstack([search.prior.draw(sets // 2, rng), seen[search.dates.pick(sets // 2, rng)]])
    posterior = (rows[:, None] == seen).all(axis=-1) @ search.dates.weights
    return WeightedSample({"rows": rows}, np.log(2 / (1 + posterior / np.exp(search.prior.log_probability(rows)))))


def _unknown_rows(search: Stratum) -> np.ndarray:
    return search.prior.unknown_breaks(search.dates.values["rows"])


def _by_place(search: Stratum, sample: Sample) -> np.ndarray:
    """Each break's probability by date: (breaks, places). The dates that lead to one row share its probability."""
    T, rows = len(sample.dates), _unknown_rows(search)
    by_row = np.reshape([np.bincount(column, search.dates.weights, T) for column in rows.T], (-1, T))
    row_of_place = np.searchsorted(sample.places(sample.dates), np.arange(len(sample.levels))).clip(max=T - 1)
    return (by_row / np.maximum(search.prior.dates_of_row, 1))[:, row_of_place]
