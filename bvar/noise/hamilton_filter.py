"""Hamilton's filter for the volatility z of Student-t shocks, and draws of its path.

`steps` (T,) are the periods since the row before, and are infinite at the first row.
"""

from __future__ import annotations

import math

import numpy as np

from ...estimation.runtime.compiled import compiled, inlined
from .process import GRID_POINTS, transition

_TINY = 1e-150


@compiled
def student_densities(
    squares: np.ndarray, regimes: np.ndarray, scales: np.ndarray, dof: float, shocks: int, densities: np.ndarray
) -> None:
    """Fill `densities` (T, states) with those of a Student-t vector of so many `shocks`.

    `squares` (T,) are its sums of squares, and `scales` (regimes, states) its squared scales.
    """
    T, states = densities.shape
    constant = math.lgamma((dof + shocks) / 2) - math.lgamma(dof / 2) - shocks * math.log(math.pi * dof) / 2
    inverse, heights = 1 / (dof * scales), np.exp(constant - shocks * np.log(scales) / 2)
    values, factors = densities.reshape(T * states), np.empty(T * states)
    for t in range(T):
        regime, square, first = np.uintp(regimes[t]), squares[t], t * states
        for j in range(states):
            factors[np.uintp(first + j)], densities[t, j] = 1 + square * inverse[regime, j], heights[regime, j]
    # The power is taken by repeated squaring, which vector instructions do far faster than exp and log.
    for i in range(len(values)):
        factors[i] = math.sqrt(math.sqrt(1 / factors[i]))
    exponent = int(2 * (dof + shocks))
    while exponent:
        is_odd, exponent = exponent % 2 == 1, exponent // 2
        for i in range(len(values)):
            value, square = values[i] * factors[i] if is_odd else values[i], factors[i] ** 2
            values[i], factors[i] = _TINY if value < _TINY else value, _TINY if square < _TINY else square


@compiled
def hamilton_filter(densities: np.ndarray, steps: np.ndarray, persistence: float, predictive: np.ndarray) -> float:
    """The log likelihood. It turns `densities` (T, states) into the probabilities of z given the rows so far.

    `predictive` (T,) gets each row's density given those before it.
    """
    T, states = densities.shape
    usual, predicted, last = transition(persistence, states), transition(0.0, states)[0], np.empty(states)
    total, product = 0.0, 1.0
    for t in range(T):
        if steps[t] == 1:
            predict_states(last, usual, predicted)
        elif t:
            predict_states(last, transition(persistence ** steps[t], states), predicted)
        density = 0.0
        for j in range(states):
            density += densities[t, j] * predicted[j]
        predictive[t], inverse = density, 1 / density
        for j in range(states):
            last[j] = densities[t, j] = densities[t, j] * predicted[j] * inverse
        product *= density
        if not 1e-50 < product < 1e50:
            total, product = total + math.log(product), 1.0
    total += math.log(product)
    return total if math.isfinite(total) else -np.inf


@inlined
def predict_states(chances: np.ndarray, matrix: np.ndarray, predicted: np.ndarray) -> None:
    """Set `predicted` to `chances` times the transition `matrix`."""
    if len(chances) == 1:
        predicted[0] = 1.0
        return
    flat = matrix.ravel()
    for j in range(len(predicted)):
        total = 0.0
        for i in range(GRID_POINTS):  # a known length is unrolled, and the outer loop then takes vector instructions
            total += chances[i] * flat[i * GRID_POINTS + j]
        predicted[j] = total


@compiled
def switching_likelihoods(before: np.ndarray, after: np.ndarray, steps: np.ndarray, persistence: float) -> np.ndarray:
    """For each row, the log likelihood if the densities `before` give way there to those `after`. Both are overwritten.

    The chain of z is reversible, so the later rows are filtered backwards.
    """
    T, states = before.shape
    forwards, backwards, reversed_after = np.empty(T), np.empty(T), after[::-1].copy()
    hamilton_filter(before, steps, persistence, forwards)
    hamilton_filter(reversed_after, np.concatenate((steps[:1], steps[:0:-1])), persistence, backwards)
    earlier, later = np.log(forwards).cumsum(), np.log(backwards).cumsum()
    usual, stationary = transition(persistence, states), transition(0.0, states)[0]
    logs, predicted = np.full(T, later[-1]), np.empty(states)
    for t in range(1, T):
        predict_states(
            before[t - 1], usual if steps[t] == 1 else transition(persistence ** steps[t], states), predicted
        )
        link = 0.0
        for j in range(states):
            link += predicted[j] * reversed_after[T - 1 - t, j] / stationary[j]
        logs[t] = earlier[t - 1] + later[T - 1 - t] + math.log(link)
    return logs


@compiled
def draw_states(
    filtered: np.ndarray, steps: np.ndarray, persistence: float, rng: np.random.Generator, path: np.ndarray
) -> None:
    """Fill `path` (T,) with a draw of z's places on the grid, backwards from the filter's probabilities."""
    T, states = filtered.shape
    usual, cumulated, onwards = transition(persistence, states), np.empty(states), np.ones(states)
    for t in range(T - 1, -1, -1):
        total = 0.0
        for i in range(states):
            total += filtered[t, i] * onwards[i]
            cumulated[i] = total
        mark, place = total * rng.random(), 0
        while cumulated[place] < mark:
            place += 1
        path[t] = place
        if steps[t] == 1:
            for i in range(states):
                onwards[i] = usual[i, place]
        elif t:
            onwards = transition(persistence ** steps[t], states)[:, place].copy()
