"""Searching for the posterior's modes, also beyond the values at which the model has no solution."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from ...errors import BrmacroError
from ...estimation.runtime.progress import start_bar
from .posterior import PRIOR_DRAWS, Function, Posterior, curvature_of

STARTS = 12
_FEW_RESTARTS, _MOST_RESTARTS, _HOPELESS, _ROUGH, _OUTSIDE = 3, 25, 20.0, 0.3, 1e15
_TAIL, _PROBES, _DRAWS_BEYOND, _STARTS_BEYOND, _MOST_WALLS = 3.0, 12, 400, 12, 4
_MOST_PEAKS, _LOWEST_PEAK, _SLIGHT = 3, 8.0, np.log(200)
_VALLEY_POINTS, _SHALLOW = 200, 1.0


class Search(NamedTuple):
    modes: list[tuple[float, np.ndarray]]
    """The height and the free coordinates at which each search ended, highest first."""
    stable_share: float
    """Of the prior."""

    @classmethod
    def of(cls, posterior: Posterior, rng: np.random.Generator) -> Search:
        """Searches begin at the starting values, the file's, draws of the prior, and draws beyond its walls."""
        draws, table = posterior.free_draws(PRIOR_DRAWS, rng), posterior.priors
        is_solved = posterior.is_solved(draws)
        given = (
            []
            if posterior.own
            else [table.unbounded(x) for x in (posterior.centre, posterior.inputs[posterior.places])]
        )
        starts = _with_density(posterior, [*given, *draws[is_solved][: 4 * STARTS]])[:STARTS]
        if not starts:
            raise BrmacroError(
                "The data have no density at the starting values, nor at any draw from the prior: the model has no "
                "unique stable solution there. Solve it first, and move the priors."
            )
        advance, found = start_bar("Finding the mode", len(starts)), []
        for start in starts:
            found.append(ascend(posterior.height, start))
            advance()
        walls = islice(_beyond_walls(posterior, draws, is_solved), _MOST_WALLS)
        beyond = _with_density(posterior, [start for starts in walls for start in starts])
        advance = start_bar("Looking for other modes", len(beyond)) if beyond else advance
        for start in beyond:  # roughly at first, since most lead back to a known mode or nowhere
            heights = np.array([height for height, _ in found])
            height, point = ascend(posterior.height, start, _FEW_RESTARTS, _ROUGH)
            if (is_known := (heights >= height) & (heights < height + _ROUGH)).any():
                found.append(found[int(np.where(is_known, heights, np.inf).argmin())])
            elif height > heights.max() - _HOPELESS:
                found.append(ascend(posterior.height, point))
            advance()
        return cls(sorted(found, key=lambda mode: -mode[0]), float(is_solved.mean()))


class Peak(NamedTuple):
    """The centre and the root of a normal that resembles the posterior around a mode, in free coordinates."""

    centre: np.ndarray
    root: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    """The box that is this mode's region. Those of all the peaks fill the space."""

    def holds(self, point: np.ndarray) -> bool:
        return bool(((point >= self.lower) & (point < self.upper)).all())

    def log_mass(self, posterior: Posterior) -> float:
        """By Laplace's approximation, but for a constant."""
        return posterior.unbounded_log_density(self.centre) + float(np.linalg.slogdet(self.root)[1])


def peaks(posterior: Posterior, search: Search) -> list[Peak]:
    """Of the modes that may hold some of the mass: those nearly as high as the first, and each in its own place."""
    found, last = list[Peak](), np.inf
    for height, mode in search.modes:
        if search.modes[0][0] - height > _LOWEST_PEAK or len(found) == _MOST_PEAKS:
            break
        if not found or last - height > 1e-3 or not _is_near(mode, found, 3.0):
            peak = peak_near(posterior, mode)
            is_slight = (
                peak.log_mass(posterior) < max((own.log_mass(posterior) for own in found), default=-np.inf) - _SLIGHT
            )
            found += [] if is_slight or _is_near(peak.centre, found, 1.0) else [peak]
        last = height
    return _with_boxes(posterior, found)


def _with_boxes(posterior: Posterior, peaks: list[Peak]) -> list[Peak]:
    """Cut the space between the first two, at the valley's floor, across the coordinate that parts them best."""
    if len(peaks) == 1:
        return peaks
    one, other, *rest = peaks
    path = np.linspace(one.centre, other.centre, _VALLEY_POINTS)
    heights = np.array([*map(posterior.unbounded_log_density, path)])
    if heights.min() > heights[[0, -1]].min() - _SHALLOW:  # chains cross it by themselves
        return _with_boxes(posterior, [one, *rest])
    spreads = np.linalg.norm(one.root, axis=1) + np.linalg.norm(other.root, axis=1)
    is_cut = np.arange(len(spreads)) == np.argmax(np.abs(one.centre - other.centre) / spreads)
    wall = float(path[heights == heights.min()][:, is_cut].mean())
    below = [own._replace(upper=np.where(is_cut, wall, own.upper)) for own in peaks if own.centre[is_cut] < wall]
    above = [own._replace(lower=np.where(is_cut, wall, own.lower)) for own in peaks if own.centre[is_cut] >= wall]
    sides = (below, above) if one.centre[is_cut] < wall else (above, below)
    return [own for side in sides for own in _with_boxes(posterior, side)]


def _is_near(point: np.ndarray, others: list[Peak], deviations: float) -> bool:
    return any(np.abs(np.linalg.solve(root, point - centre)).max() < deviations for centre, root, *_ in others)


def peak_near(posterior: Posterior, mode: np.ndarray) -> Peak:
    k, table, scales = posterior.in_the_table, posterior.priors, posterior.free_spreads
    margins = np.minimum(0.01 * posterior.spreads, (table.upper - table.lower) / 4)
    inside = table.unbounded(posterior.parameters(mode).clip(table.lower + margins, table.upper - margins))
    centre = ascend(posterior.density, _with_density(posterior, [np.r_[inside[:k], mode[k:]], mode])[0])[1]
    curvature = curvature_of(posterior.density, centre, 1e-5 * scales)
    values, vectors = np.linalg.eigh(np.eye(len(mode)) if curvature is None else curvature * np.outer(scales, scales))
    root, everywhere = (
        scales[:, None] * (vectors / np.sqrt(values.clip(min=0.5))) @ vectors.T,
        np.full(len(mode), np.inf),
    )
    return Peak(centre, root, -everywhere, everywhere)


def _with_density(posterior: Posterior, points: list[np.ndarray]) -> list[np.ndarray]:
    return [free for free in points if posterior.unbounded_log_density(free) > -_OUTSIDE]


def _beyond_walls(posterior: Posterior, draws: np.ndarray, is_solved: np.ndarray) -> Iterator[np.ndarray]:
    """For each tail of a prior where most solutions end: draws there that have one, which no search would reach."""
    probes, centres = draws[is_solved][:_PROBES], np.median(draws, axis=0)
    for place, spread in enumerate(posterior.free_spreads if len(probes) else ()):
        for value in centres[place] + _TAIL * spread * np.array([-1, 1]):
            is_moved = np.arange(len(centres)) == place
            if posterior.is_solved(np.where(is_moved, value, probes)).mean() < 0.25:
                beyond = np.where(is_moved, value, draws[:_DRAWS_BEYOND])
                if len(beyond := beyond[posterior.is_solved(beyond)]):
                    yield beyond[:_STARTS_BEYOND]


def ascend(
    function: Function, point: np.ndarray, restarts: int = _MOST_RESTARTS, tolerance: float = 1e-5
) -> tuple[float, np.ndarray]:
    """BFGS. A search that meets the edge of stability stops, and goes on if begun afresh with a shorter step."""
    depth, stride, has_met_the_edge = np.inf, 0.1, False

    def cost(trial: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal depth, point, has_met_the_edge
        value, gradient = function(trial)
        if not np.abs([value, *gradient]).max() < _OUTSIDE:
            has_met_the_edge = True
            return _OUTSIDE, np.zeros(len(trial))
        if -value < depth:
            depth, point = -value, trial.copy()
        return -value, -gradient

    with np.errstate(all="ignore"), threadpool_limits(1):
        for _ in range(restarts):
            first_step = np.eye(len(point)) * stride / max(float(np.linalg.norm(cost(point)[1])), 1.0)
            before, has_met_the_edge = depth, False
            optimize.minimize(
                cost, point, jac=True, method="BFGS", options={"hess_inv0": first_step, "gtol": tolerance}
            )
            if not before - depth > tolerance / 10:
                if not has_met_the_edge or stride < 1e-6:
                    break
                stride /= 30
    return -float(min(depth, _OUTSIDE)), point
