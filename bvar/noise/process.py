"""Student-t shocks with stationary stochastic volatility. docs/noise.md gives the reasons for the prior.

    e[t] = sqrt(σ exp(2 s z[t]) + floor²) t(ν)

z has unit variance and autocorrelation φ. It lives on a grid, by Rouwenhorst's method, so Hamilton's filter gives the
likelihood exactly. The grid also bounds the volatility, so a lasting change still needs a break in σ.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from ...estimation.runtime.compiled import compiled

Noise = Literal["normal", "student", "robust"]
STATES = {"student": 1, "robust": 13}
DIMENSIONS = {"student": 1, "robust": 3}
_MOST_PERSISTENCE, _MOST_SPREAD = 0.97, 0.8
_FEWEST_TIES, _FLOOR_SHARE = 0.05, 0.3


@compiled
def noise_parameters(normal: np.ndarray) -> tuple[float, float, float]:
    """ν, φ and s, from coordinates whose prior is standard normal. With only one, the volatility is constant."""
    dof = 2 + 8 * math.exp(normal[0])
    if len(normal) == 1:
        return dof, 0.0, 0.0
    persistence = min(1 / (1 + math.exp(-2 - 0.7 * normal[1])), _MOST_PERSISTENCE)
    return dof, persistence, _MOST_SPREAD / (1 + math.exp(0.6 - 1.2 * normal[2]))


def resolution_floor(changes: np.ndarray) -> float:
    """The least scale of a series' shocks. It is zero unless many changes are equal, as a policy rate's are.

    Without it the likelihood would collapse onto the dates at which such a series stands still.
    """
    rounded = np.round(changes / np.ptp(changes), 9) * np.ptp(changes)
    values, counts = np.unique(rounded, return_counts=True)
    if counts.max() < max(_FEWEST_TIES * len(changes), 3):
        return 0.0
    moves = np.abs(rounded - values[counts.argmax()])
    return _FLOOR_SHARE * float(np.quantile(moves[moves > 0], 0.25))


@compiled
def grid(states: int) -> np.ndarray:
    """The values of z."""
    return (2.0 * np.arange(states) - (states - 1)) / math.sqrt(max(states - 1, 1))


@compiled
def transition(persistence: float, states: int) -> np.ndarray:
    """The transition matrix of z: the number of `states` - 1 independent switches that are on.

    Over several periods it is that of a power of `persistence`. At zero, each row is the stationary distribution.
    """
    matrix, stays = np.zeros((states, states)), (1 + persistence) / 2
    for i in range(states):
        matrix[i, 0] = 1.0
        for switch in range(states - 1):
            on = stays if switch < i else 1 - stays
            for j in range(switch + 1, 0, -1):
                matrix[i, j] = matrix[i, j] * (1 - on) + matrix[i, j - 1] * on
            matrix[i, 0] *= 1 - on
    return matrix


@compiled
def hamilton_filter(
    errors: np.ndarray,
    steps: np.ndarray,
    regimes: np.ndarray,
    variances: np.ndarray,
    dof: float,
    persistence: float,
    filtered: np.ndarray,
) -> float:
    """The log likelihood of `errors` (T,). It fills `filtered` (T, states) with the probabilities of z given the past.

    `steps` are the periods since the row before, and are infinite at the first. `variances` (regimes, states) are
    the squared scales.
    """
    states = variances.shape[1]
    usual, inverse, heights = transition(persistence, states), 1 / (dof * variances), 1 / np.sqrt(variances)
    total = len(errors) * (math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - math.log(math.pi * dof) / 2)
    last, predicted = np.full(states, 1 / states), np.empty(states)
    for t in range(len(errors)):
        matrix = usual if steps[t] == 1 else transition(persistence ** steps[t], states)
        for j in range(states):
            predicted[j] = last[0] * matrix[0, j]
        for i in range(1, states):
            for j in range(states):
                predicted[j] += last[i] * matrix[i, j]
        square, regime, density = errors[t] ** 2, regimes[t], 0.0
        for j in range(states):
            predicted[j] *= heights[regime, j] * math.exp(-(dof + 1) / 2 * math.log(1 + square * inverse[regime, j]))
            density += predicted[j]
        if not density > 0:
            return -np.inf
        total += math.log(density)
        for j in range(states):
            last[j] = filtered[t, j] = predicted[j] / density
    return total


@compiled
def draw_states(
    filtered: np.ndarray, steps: np.ndarray, persistence: float, rng: np.random.Generator, path: np.ndarray
) -> None:
    """Fill `path` (T,) with a draw of z's places on the grid, backwards from the filter's probabilities."""
    T, states = filtered.shape
    usual, cumulated = transition(persistence, states), np.empty(states)
    for t in range(T - 1, -1, -1):
        is_last = t == T - 1
        matrix = usual if is_last or steps[t + 1] == 1 else transition(persistence ** steps[t + 1], states)
        total = 0.0
        for i in range(states):
            total += filtered[t, i] * (1.0 if is_last else matrix[i, path[t + 1]])
            cumulated[i] = total
        mark, place = total * rng.random(), 0
        while cumulated[place] < mark:
            place += 1
        path[t] = place


def next_states(places: np.ndarray, persistence: np.ndarray, states: int, rng: np.random.Generator) -> np.ndarray:
    """A draw of z's places on the grid, one period after `places`."""
    stays = (1 + persistence) / 2
    return rng.binomial(places, stays) + rng.binomial(states - 1 - places, 1 - stays)
