"""The posterior of unknown break dates, carried from rows back to the calendar.

A place is a date's position among the sample's levels, from the first lag on.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ...core.sample import Sample
from .date_search import Search


def date_findings(searches: Sequence[Search], chances: np.ndarray, sample: Sample) -> xr.Dataset:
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
    search: Search, owners: np.ndarray, sample: Sample, regimes: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw where each regime starts: (draws, regimes). One that a draw lacks starts after the sample."""
    rows, places = _unknown_rows(search)[owners], sample.places(sample.dates)
    unknown = places[rows] - rng.integers(search.prior.dates_of_row[rows])
    given = np.tile(sample.places(search.prior.given_dates), (len(rows), 1))
    starts = np.sort(np.hstack([np.zeros((len(rows), 1), int), given, unknown]))
    return np.pad(starts, [(0, 0), (0, regimes - starts.shape[1])], constant_values=len(sample.levels))


def _unknown_rows(search: Search) -> np.ndarray:
    return search.prior.unknown_breaks(search.dates.values["rows"])


def _by_place(search: Search, sample: Sample) -> np.ndarray:
    """Each break's probability by date: (breaks, places). The dates that lead to one row share its probability."""
    T, rows = len(sample.dates), _unknown_rows(search)
    by_row = np.reshape([np.bincount(column, search.dates.weights, T) for column in rows.T], (-1, T))
    row_of_place = np.searchsorted(sample.places(sample.dates), np.arange(len(sample.levels))).clip(max=T - 1)
    return (by_row / np.maximum(search.prior.dates_of_row, 1))[:, row_of_place]
