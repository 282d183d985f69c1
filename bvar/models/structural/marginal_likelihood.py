"""The marginal likelihood of a region of a block's posterior, by bridge sampling.

Each cell has its own proposal. In it the pattern is normal, and given the pattern the equations are independent, as
they are in the posterior. So each equation's part can be tried several times and averaged, which makes the errors of
the equations' proposals add up far more slowly.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import logsumexp

from ....estimation.sampling.bridge_sampling import bridge_estimate
from ...noise.effort import take
from ..intervention.robust.marginal_likelihood import approximate, log_joint_over_proposal
from .blocks import Simultaneous
from .chains import Draws
from .density import Cells, cell_of, equation_of, log_ties

_DRAWS_OF_A_CELL, _MOST_BRIDGED = 150, 500
_TRIES = 3
_JITTER = 1e-4
_AUTOCORRELATION = 6  # draws that are worth one


def log_marginal_likelihood(
    block: Simultaneous, region: Cells, rng: np.random.Generator, fitted: Draws, bridged: Draws
) -> tuple[float, float]:
    """The estimate and its Monte Carlo error, with a proposal that is `fitted` to one chain."""
    bridged = take(bridged, np.arange(0, len(bridged.points), -(-len(bridged.points) // _MOST_BRIDGED)))
    counts = np.bincount(_cells_of(block, region, fitted.patterns), minlength=len(region.anchors))
    cells = region._replace(anchors=region.anchors[counts >= min(_DRAWS_OF_A_CELL, counts.max())])
    of_fitted, of_bridged = (_cells_of(block, cells, draws.patterns) for draws in (fitted, bridged))
    shares = np.bincount(of_fitted) / len(of_fitted)
    drawn, proposed = np.empty(len(of_bridged)), []
    for cell, count in enumerate(rng.multinomial(len(drawn), shares)):
        proposal = _Proposal(block, region, take(fitted, of_fitted == cell), rng)
        own = take(bridged, of_bridged == cell)
        drawn[of_bridged == cell] = proposal.log_ratios(own.patterns, own) - np.log(shares[cell])
        patterns = proposal.patterns(count)
        logs = proposal.log_ratios(patterns, None) - np.log(shares[cell])
        proposed.append(np.where(_cells_of(block, cells, patterns) == cell, logs, -np.inf))
    value, error = bridge_estimate(drawn, np.concatenate(proposed))
    return value + block.log_constant, error


@dataclass(frozen=True, eq=False)
class _Proposal:
    block: Simultaneous
    region: Cells
    fitted: Draws
    rng: np.random.Generator

    def patterns(self, count: int) -> np.ndarray:
        patterns, is_free = np.ones((count, len(self.block.is_free))), self.block.is_free
        if is_free.any() and count:
            patterns[:, is_free] = np.sinh(self._of_the_pattern().rvs(count, self.rng).reshape(count, -1))
        return patterns

    def log_ratios(self, patterns: np.ndarray, draws: Draws | None) -> np.ndarray:
        """The log posterior over the proposal at `patterns`. The `draws` that they belong to are one of the tries."""
        logs, free = log_ties(self.block.arrays, self.region, patterns), patterns[:, self.block.is_free]
        if not len(patterns):
            return logs
        if free.size:
            logs -= self._of_the_pattern().logpdf(np.arcsinh(free)) - np.log1p(free**2).sum(axis=1) / 2
        return logs + sum(self._of_an_equation(i, patterns, draws) for i in range(len(self.block.equations)))

    def _of_the_pattern(self) -> scipy.stats.multivariate_normal:
        values = np.arcsinh(self.fitted.patterns[:, self.block.is_free])
        widening = 1 + _AUTOCORRELATION * values.shape[1] / len(values) / 2
        return _normal(values.mean(axis=0), widening * np.cov(values.T) + _JITTER**2 * np.eye(values.shape[1]))

    def _of_an_equation(self, i: int, patterns: np.ndarray, draws: Draws | None) -> np.ndarray:
        """Its point is normal around a regression on its coefficients, and on the variance that they imply."""
        block, arrays, part = self.block, self.block.arrays, self.block.parts[i]
        d, equation = len(arrays.along_variance), equation_of(arrays, patterns[0], i, len(arrays.columns))

        def features(values: np.ndarray) -> np.ndarray:
            return np.column_stack([np.arcsinh(values[:, part]), np.log(block.variances(values)[:, i])])

        fitted, known = self.fitted.of_equation(i, d), features(self.fitted.patterns)
        # Slopes on the coefficients are shrunk as if a few more draws had none.
        ridge = np.diag(known.std(axis=0) * np.sqrt(_AUTOCORRELATION * known.shape[1]))[:-1]
        slopes = np.linalg.lstsq(np.vstack([known, ridge]), np.pad(fitted.points, [(0, len(ridge)), (0, 0)]))[0]
        scatter = _normal(np.zeros(d), _covariance(fitted.points - known @ slopes))
        approximation = approximate(equation, fitted, self.fitted.patterns[:, part] @ arrays.columns[:, part].T)
        means, ys, logs = features(patterns) @ slopes, patterns[:, part] @ arrays.columns[:, part].T, []
        for number in range(_TRIES if len(block.equations) > 1 else 1):
            if is_new := draws is None or number > 0:
                points = means + scatter.rvs(len(means), self.rng).reshape(means.shape)
                values = self.rng.standard_normal((len(means), fitted.thetas.shape[1]))
            else:
                points, values, _ = draws.of_equation(i, d)
            own = log_joint_over_proposal(equation, approximation, points, values, is_new, ys)
            logs.append(own - scatter.logpdf(points - means))
        return logsumexp(logs, axis=0, b=1 / len(logs))


def _normal(mean: np.ndarray, covariance: np.ndarray) -> scipy.stats.multivariate_normal:
    """Given the covariance itself, SciPy would take that of a chain that has barely moved for singular."""
    return scipy.stats.multivariate_normal(mean, scipy.stats.Covariance.from_cholesky(np.linalg.cholesky(covariance)))


def _covariance(values: np.ndarray) -> np.ndarray:
    """A short chain tells little of correlations, and misses the tails."""
    covariance, doubt = np.atleast_2d(np.cov(values.T)), _AUTOCORRELATION * values.shape[1] / 2
    share = doubt / (doubt + len(values))
    return (1 - share) * covariance + np.diag(1.5 * share * np.diag(covariance) + _JITTER)


def _cells_of(block: Simultaneous, cells: Cells, patterns: np.ndarray) -> np.ndarray:
    return np.array([cell_of(block.arrays, cells, pattern) for pattern in patterns], int)
