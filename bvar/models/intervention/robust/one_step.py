"""One-step predictions of one equation, each from the dates before it alone.

Given a point, an assumed-density filter keeps θ normal and the volatility on its grid. The points are a weighted
sample of their prior, which each date reweighs.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy.special import softmax

from .....estimation.runtime.compiled import compiled
from .....estimation.sampling.importance_sampling import WeightedSample
from ....core.one_step import EquationSteps, average_steps
from ....noise.hamilton_filter import predict_states
from ....noise.over_time import Filtered, sample_over_time
from ....noise.process import noise_parameters, scale_mixture, transition
from .chains import Regression, regimes_of
from .density import (
    FIRST_SIZE,
    RobustEquation,
    at_points,
    log_hyperprior,
    log_prior_variances,
    squared_scales,
)

_POINTS_OF_A_SET = 30
_ROWS_AFTER_A_BREAK = 12


def predict_equation(
    regression: Regression, breaks: np.ndarray, posterior: np.ndarray, sets: np.ndarray, rng: np.random.Generator
) -> EquationSteps:
    """Predictions under each of the `sets` of breaks. `posterior` holds draws of the point, given those `breaks`."""
    sampled, prior, T = regression.at(breaks), regression.prior, len(regression.y)
    # The first regime's variance takes the mean's place, since it is learnt before the others.
    equation, known = regression.at(breaks, np.eye(prior.regimes)[0]), posterior.copy()
    known[:, equation.level] = at_points(sampled, sampled.to_log_variances, posterior)[:, 0]
    run_filters = partial(_filters, earlier=sum(regressor.group == "current" for regressor in prior.regressors))
    rows = [row for first in breaks[-2:].tolist() for row in (first, min(first + _ROWS_AFTER_A_BREAK, T))]
    guides = [known, _before_the_break(regression, equation, known, rng)] if len(breaks) else [known]
    filtered, log_weights = sample_over_time(partial(run_filters, equation), guides, rows, rng)
    if len(sets) > 1:
        chosen, log_weights = _fewer(filtered, log_weights, rng)
        parts = [run_filters(equation._replace(regimes=regimes_of(own, T)), filtered.points[chosen]) for own in sets]
        filtered = Filtered(*map(np.concatenate, zip(*parts)))
    errors, links = (regression.unit * part for part in np.split(filtered.predictions, [1], axis=-1))
    densities = filtered.log_densities - np.log(regression.unit)
    steps = average_steps(errors[..., 0], links, densities, np.tile(log_weights, (len(sets), 1)))
    # The points leave out the absurd variances that a vague prior allows. The first date pays for ruling those out.
    steps.log_density[:, 0] += steps.log_mass
    return steps._replace(log_mass=np.zeros(len(sets)))


def _before_the_break(
    regression: Regression, equation: RobustEquation, points: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The `points`, with what a break changes drawn from its prior."""
    normal = at_points(equation, equation.to_normal, points)
    of_break = [*range(FIRST_SIZE), *FIRST_SIZE + np.flatnonzero(regression.prior.is_jump)]
    of_break += range(equation.first_ratio, equation.level)
    drawn = points.copy()
    drawn[:, of_break] += rng.standard_normal((len(points), len(of_break))) - normal[:, of_break]
    drawn[:, equation.first_ratio : equation.level] = rng.standard_normal(
        (len(points), equation.level - equation.first_ratio)
    )
    return drawn


def _fewer(filtered: Filtered, log_weights: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A few of the points, picked by their mean weight over time, and the log weights that undo that choice."""
    shares = softmax(log_weights[:, None] + filtered.log_densities.cumsum(axis=1), axis=0).mean(axis=1)
    chosen = WeightedSample({}, np.log(shares + 1e-300)).pick(_POINTS_OF_A_SET, rng)
    return chosen, log_weights[chosen] - np.log(len(shares) * shares[chosen])


def _filters(equation: RobustEquation, points: np.ndarray, earlier: int) -> Filtered:
    densities = np.empty((len(points), len(equation.y)))
    predictions = np.empty((*densities.shape, 1 + earlier))
    log_priors = [assumed_density_filter(equation, *arguments) for arguments in zip(points, densities, predictions)]
    return Filtered(points, np.array(log_priors), densities, predictions)


@compiled
def assumed_density_filter(
    equation: RobustEquation, point: np.ndarray, densities: np.ndarray, predictions: np.ndarray
) -> float:
    """Fill each date's log density and `predictions`: its error, then the last coefficients as known before it.

    The prediction is a mixture of normals, over the volatility and the Student-t's scale. θ then takes the
    mixture's posterior mean and covariance, so an outlier barely moves it. Returns the point's log prior density.
    """
    x, (T, k), states = equation.x, equation.x.shape, equation.states
    logs, scales = log_prior_variances(equation, point), squared_scales(equation, point)
    dof, persistence, _ = noise_parameters(point[equation.level + 1 :])
    mean, covariance, gain, stages = np.zeros(k), np.zeros((k, k)), np.empty(k), 0
    chances, usual = transition(0.0, states)[0], transition(persistence, states)
    predicted, (variances, mixtures) = chances.copy(), scale_mixture(dof, scales[0])
    heights, precisions = np.empty(len(variances)), np.empty(len(variances))
    for t in range(T):
        if t and equation.regimes[t] != equation.regimes[t - 1]:
            variances, mixtures = scale_mixture(dof, scales[equation.regimes[t]])
            heights, precisions = np.empty(len(variances)), np.empty(len(variances))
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
        predictions[t, 0] = error
        for j in range(1, predictions.shape[1]):
            predictions[t, j] = mean[k - predictions.shape[1] + j]

        for c in range(len(variances)):
            precisions[c] = 1 / (max(spread, 0.0) + variances[c])
            heights[c] = math.sqrt(precisions[c]) * math.exp(-min(error**2 * precisions[c] / 2, 500))
        matrix = usual if equation.steps[t] == 1 else transition(persistence ** equation.steps[t], states)
        predict_states(chances, matrix, predicted)
        density, first, second = 0.0, 0.0, 0.0  # the moments are those of the mixture's precision
        for j in range(states):
            own, own_first, own_second = 0.0, 0.0, 0.0
            for c in range(len(variances)):
                weight = mixtures[j, c] * heights[c]
                own += weight
                own_first += weight * precisions[c]
                own_second += weight * precisions[c] ** 2
            chances[j] = predicted[j] * own
            density, first, second = (
                density + chances[j],
                first + predicted[j] * own_first,
                second + predicted[j] * own_second,
            )
        first, second = first / density, second / density
        shrinking = first - error**2 * (second - first**2)
        for i in range(k):
            mean[i] += gain[i] * error * first
            for j in range(k):
                covariance[i, j] -= shrinking * gain[i] * gain[j]
        for j in range(states):
            chances[j] /= density
        densities[t] = math.log(density) - math.log(2 * math.pi) / 2
    return log_hyperprior(equation, point)
