"""One-step predictions of one equation, each from the dates before it alone.

Given a point, an assumed-density filter keeps θ normal and the volatility on its grid. The points are a weighted
sample of their prior, which each date reweighs.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.stats import multivariate_t, norm

from .....estimation.runtime.compiled import compiled
from ....core.one_step import EquationSteps, average_steps
from ....noise.process import noise_parameters, transition
from .density import RobustEquation, affine, log_hyperprior, squared_scales

_POINTS, _WIDENING, _TAILS = 300, 1.3, 6
_SCALE_NODES = np.arange(-11.0, 4.0)  # of the log of a Student-t's precision, in its standard deviations


def predict_equation(
    equation: RobustEquation, posterior: np.ndarray, is_jump: np.ndarray, earlier: int, rng: np.random.Generator
) -> EquationSteps:
    """`posterior` holds draws of the point. The last `earlier` regressors are the variables before this one."""
    points, log_weights = _cover(equation, posterior, is_jump, rng)
    errors, densities = np.empty((2, len(points), len(equation.y)))
    links = np.empty((*errors.shape, earlier))
    for i, point in enumerate(points):
        assumed_density_filter(equation, point, errors[i], densities[i], links[i])
    steps = average_steps(errors, links, densities, log_weights[None])
    # The points leave out the absurd variances that a vague prior allows. The first date pays for ruling those out.
    steps.log_density[:, 0] += steps.log_mass
    return steps._replace(log_mass=np.zeros(1))


def _cover(
    equation: RobustEquation, posterior: np.ndarray, is_jump: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Points around the posterior, and their log prior over proposal.

    Half of them draw what a break changes from its prior, since that is all that is known when the break comes.
    """
    matrix = equation.to_normal[:, :-1].copy()
    matrix[equation.level] = np.eye(len(matrix))[equation.level]  # the first regime's variance is learnt before
    of_break = np.zeros(len(matrix), bool)
    of_break[: equation.sizes], of_break[equation.sizes : equation.level] = is_jump[: equation.sizes], True
    normal = posterior @ matrix.T
    mean, shape = normal.mean(axis=0), _WIDENING * np.cov(normal.T) + 1e-4 * np.eye(len(matrix))
    whole = multivariate_t(mean, shape, _TAILS)
    before = multivariate_t(mean[~of_break], shape[np.ix_(~of_break, ~of_break)], _TAILS)
    drawn = whole.rvs(_POINTS, rng).clip(-30, 30)
    drawn[::2, of_break] = rng.standard_normal(drawn[::2, of_break].shape)
    unforeseen = before.logpdf(drawn[:, ~of_break]) + norm.logpdf(drawn[:, of_break]).sum(axis=1)
    points = np.ascontiguousarray(np.linalg.solve(matrix, drawn.T).T)
    log_priors = np.array([log_hyperprior(equation, point) for point in points])
    return points, log_priors - np.logaddexp(whole.logpdf(drawn), unforeseen) + np.log(2)


@compiled
def assumed_density_filter(
    equation: RobustEquation, point: np.ndarray, errors: np.ndarray, densities: np.ndarray, links: np.ndarray
) -> None:
    """Fill each date's error and log density, and the last coefficients, `links` (T, earlier), as known before it.

    The prediction is a mixture of normals, over the volatility and the Student-t's scale. θ then takes the
    mixture's posterior mean and covariance, so an outlier barely moves it.
    """
    x, (T, k), states = equation.x, equation.x.shape, equation.states
    logs, scales = affine(equation.to_log_prior_variances, point), squared_scales(equation, point)
    dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
    inflations, shares = _scale_mixture(dof)
    mean, covariance, gain, stages = np.zeros(k), np.zeros((k, k)), np.empty(k), 0
    chances, updated, usual = np.full(states, 1 / states), np.empty(states), transition(persistence, states)
    for t in range(T):
        while stages <= min(equation.regimes[t], len(logs) // k - 1):
            for j in range(k):
                covariance[j, j] += math.exp(logs[stages * k + j])
            stages += 1
        error, spread = equation.y[t], 0.0
        for i in range(k):
            total = 0.0
            for j in range(k):
                total += covariance[i, j] * x[t, j]
            gain[i] = total
            error -= x[t, i] * mean[i]
            spread += x[t, i] * total
        for j in range(links.shape[1]):
            links[t, j] = mean[k - links.shape[1] + j]

        matrix = usual if equation.steps[t] == 1 else transition(persistence ** equation.steps[t], states)
        density, first, second = 1e-300, 0.0, 0.0  # the moments are those of the mixture's precision
        for j in range(states):
            predicted, updated[j] = 0.0, 1e-300 / states
            for i in range(states):
                predicted += chances[i] * matrix[i, j]
            for c in range(len(shares)):
                precision = 1 / (max(spread, 0.0) + scales[equation.regimes[t], j] * inflations[c])
                weight = predicted * shares[c] * math.sqrt(precision) * math.exp(-min(error**2 * precision / 2, 600))
                updated[j] += weight
                density, first, second = density + weight, first + weight * precision, second + weight * precision**2
        first, second = first / density, second / density
        shrinking = first - error**2 * (second - first**2)
        for i in range(k):
            mean[i] += gain[i] * error * first
            for j in range(k):
                covariance[i, j] -= shrinking * gain[i] * gain[j]
        for j in range(states):
            chances[j] = updated[j] / density
        errors[t], densities[t] = error, math.log(density) - math.log(2 * math.pi) / 2


@compiled
def _scale_mixture(dof: float) -> tuple[np.ndarray, np.ndarray]:
    """A Student-t as a finite mixture of normals: their variances, and their shares."""
    logs = _SCALE_NODES * 1.2 * math.sqrt(2 / dof)
    shares = np.exp(dof / 2 * (1 + logs - np.exp(logs)))
    return np.exp(-logs), shares / shares.sum()
