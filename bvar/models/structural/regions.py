"""Finding the regions of a block's posterior that a chain cannot move between, such as a pattern's solutions.

Fat tails and changes in variance add modes that the covariance does not show. So short chains start from every
maximum of the normal likelihood, and from patterns as unlike each other as can be found. The patterns are cut into
cells around those maxima, and around any other place where a chain ends. Cells that chains go back and forth between
make up a region. Each region is then sampled by itself, and weighed by its marginal likelihood.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ...identification.short_run.multiple_solutions import local_maxima
from ...identification.short_run.pattern import Likelihoods, Pattern
from ...noise.effort import take, warm_up
from ..intervention.robust.density import log_joint, log_prior, residuals
from .blocks import Simultaneous
from .chains import Chains, Draws
from .density import Cells, cell_of, correlations, equation_of, log_ties
from .prior import draw_first_coefficients

_MOST_MAXIMA, _DRAWS_OF_THE_PRIOR = 8, 20
_STARTS_OF_AN_EQUATION, _MOST_STARTS = 5, 30
_WARM_UP, _SWEEPS = (30,), 70
# Correlations of shocks. Below the first, two maxima differ; below the second, a chain has ended elsewhere.
_SAME_MAXIMUM, _NEARBY = 0.999, 0.8
_FEWEST_CROSSINGS = 3
_HOPELESS = 14.0  # below the best chain's log likelihood, whose noise is about 3
_SCATTERED, _SPARE_ROWS = 150, 20


class Region(NamedTuple):
    cells: Cells
    starts: np.ndarray  # (2, M): patterns within it


class Guesses(NamedTuple):
    """Matrices B (N, variables, variables) that have the pattern. There are none if it is not identified."""

    maxima: np.ndarray
    """Of the normal likelihood, the highest first."""
    scattered: np.ndarray
    """Those that a far shorter sample might have given. They lie along the likelihood's ridges."""

    @classmethod
    def of(cls, pattern: Pattern, covariance: np.ndarray, rng: np.random.Generator) -> Guesses:
        if not pattern.is_identified:
            return cls(np.empty(0), np.empty(0))
        samples = rng.standard_normal((_SCATTERED, _SPARE_ROWS + pattern.size, pattern.size))
        samples = samples @ np.linalg.cholesky(covariance).T
        found, misfits = Likelihoods(pattern, samples.mT @ samples).maximise(np.arange(_SCATTERED), rng)
        return cls(local_maxima(pattern, covariance)[0], found[np.isfinite(misfits)])


def plain_region(block: Simultaneous, guesses: Guesses) -> Region:
    """All patterns, from the maximum of the likelihood that has the smallest coefficients."""
    maxima = [block.pattern_of(B) for B in guesses.maxima[:_MOST_MAXIMA]] or [block.arrays.prior.locations]
    start = _with_the_signs(block, min(maxima, key=lambda own: float(own @ own))[None])
    return Region(block.cells(start), start.repeat(2, axis=0))


def find_regions(block: Simultaneous, guesses: Guesses, rng: np.random.Generator, threads: int) -> list[Region]:
    """The most promising come first."""
    prior = block.arrays.prior
    centre = _with_the_signs(block, prior.locations[None])
    if len(block.equations) == 1:
        return [plain_region(block, guesses)]
    anchors = _distinct(block, [], [block.pattern_of(B) for B in guesses.maxima], _SAME_MAXIMUM)[:_MOST_MAXIMA]
    drawn = np.where(block.is_first, draw_first_coefficients(prior, _DRAWS_OF_THE_PRIOR, rng), prior.locations)
    others = _with_the_signs(block, np.vstack([drawn, *map(block.pattern_of, guesses.scattered)]))
    starts = _with_the_signs(block, np.vstack([*anchors, centre]))
    for _ in range(min(_STARTS_OF_AN_EQUATION * len(block.equations), _MOST_STARTS)):
        cells = block.cells(starts)
        likeness = [(correlations(block.arrays, cells, own) ** 2).sum(axis=1).max() for own in others]
        starts = np.vstack([starts, others[np.argmin(likeness)]])
    chains = Chains(block, block.cells(centre), starts, rng, threads, are_settled=False)
    warm_up(chains, _WARM_UP)
    runs = chains.run(_SWEEPS)
    heights = np.array([_height(block, chains.cells, run) for run in runs])
    order = np.argsort(-heights)[: (heights > np.nanmax(heights) - _HOPELESS).sum()]
    paths = np.array([runs[number].patterns for number in order])

    cells = block.cells(np.array(_distinct(block, anchors, list(paths[:, -1]), _NEARBY)))
    visits = np.array([[cell_of(block.arrays, cells, pattern) for pattern in path] for path in paths])
    visited, visits = np.unique(visits, return_inverse=True)  # a cell that no chain was in goes to its neighbours
    crossings, visits = np.zeros((len(visited), len(visited))), visits.reshape(paths.shape[:2])
    np.add.at(crossings, (visits[:, :-1], visits[:, 1:]), 1)
    labels = scipy.sparse.csgraph.connected_components(np.minimum(crossings, crossings.T) >= _FEWEST_CROSSINGS)[1]
    return [
        Region(cells._replace(anchors=cells.anchors[visited], is_open=labels == label), inside[[len(inside) // 3, -1]])
        for label in dict.fromkeys(labels[visits].ravel())
        for inside in [paths[labels[visits] == label]]
    ]


def _height(block: Simultaneous, cells: Cells, draws: Draws) -> float:
    """A chain's mean log likelihood, plus the log prior of the arcsinh of its pattern."""
    draws, arrays = take(draws, np.arange(_SWEEPS // 3, _SWEEPS, 5)), block.arrays
    T, d = len(arrays.columns), len(arrays.along_variance)
    logs = log_ties(arrays, cells, draws.patterns) + np.log1p(draws.patterns**2).sum(axis=1) / 2
    for i in range(len(block.equations)):
        for draw, (point, theta, _) in enumerate(zip(*draws.of_equation(i, d))):
            equation = equation_of(arrays, draws.patterns[draw], i, T)
            squares = residuals(equation, theta, equation.regimes) ** 2
            logs[draw] += log_joint(equation, point, theta, squares, np.empty((T, equation.states)))
            logs[draw] -= log_prior(equation, point, theta)
    return float(logs.mean())


def _distinct(block: Simultaneous, kept: list[np.ndarray], others: list[np.ndarray], alike: float) -> list[np.ndarray]:
    """`kept`, and each of the `others` that is unlike all before it in some shock."""
    kept = list(kept)
    for pattern in others:
        if not kept or correlations(block.arrays, block.cells(np.array(kept)), pattern).min(1).max() < alike:
            kept.append(pattern)
    return kept


def _with_the_signs(block: Simultaneous, patterns: np.ndarray) -> np.ndarray:
    prior = block.arrays.prior
    return np.where(
        prior.signs * patterns <= 0, np.where(prior.signs, 0.1 * prior.signs * prior.scales, patterns), patterns
    )
