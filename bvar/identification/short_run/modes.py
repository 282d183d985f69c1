"""Sorting posterior draws of a pattern into its solutions: groups with few draws between them."""

from __future__ import annotations

from itertools import combinations

import numpy as np
import scipy

_MOST_GROUPS, _FEWEST_STRAYS = 12, 0.005
_NEARBY = 0.8  # a correlation of shocks
_WINDOW, _VALLEY = 0.15, 0.25  # of the way between two groups; and the draws midway, over those at the thinner end


def solution_of_each(B: np.ndarray, maxima: np.ndarray, covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of the solution that each draw of `B` belongs to, and that of each of the likelihood's `maxima`.

    Groups start around the maxima, and around draws that are far from all of them, as fat tails or a break can put
    them. Two groups are one solution unless the draws thin out between them.
    """
    root = np.linalg.cholesky(covariance)
    draws, centres = (own @ root / np.linalg.norm(own @ root, axis=-1, keepdims=True) for own in (B, maxima))

    def likeness() -> np.ndarray:
        return np.einsum("dij,cij->dci", draws, centres) ** 2

    while len(centres) < _MOST_GROUPS:
        is_far = likeness().min(axis=2).max(axis=1, initial=0.0) < _NEARBY**2
        if is_far.mean() < _FEWEST_STRAYS:
            break
        centres = np.concatenate([centres, draws[is_far][:1]])
    nearest = likeness().sum(axis=2).argmax(axis=1)
    for group in np.unique(nearest):
        own = draws[nearest == group]
        centres[group] = np.linalg.eigh(np.einsum("dij,dik->ijk", own, own))[1][..., -1]
    scores = likeness().sum(axis=2)
    nearest, are_joined = scores.argmax(axis=1), np.zeros((len(centres), len(centres)), bool)
    for one, other in combinations(np.unique(nearest), 2):
        gap = (1 - (centres[one] * centres[other]).sum(axis=1) ** 2).sum()
        ways = 0.5 + (scores[:, other] - scores[:, one])[np.isin(nearest, [one, other])] / (2 * gap + 1e-300)
        first, midway, last = ((np.abs(ways - place) < _WINDOW).sum() for place in (0, 0.5, 1))
        are_joined[one, other] = midway > _VALLEY * min(first, last)
    labels = scipy.sparse.csgraph.connected_components(are_joined, directed=False)[1]
    return labels[nearest], labels[: len(maxima)]
