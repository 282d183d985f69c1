"""The steady state at any parameters, from one that is known, and the gradient through it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...estimation.equations.tape import differentiate, evaluate
from ...estimation.linalg import inverse
from ...estimation.runtime.compiled import brief, compiled

_MOST_STEPS, _MOST_HALVINGS, _SHORTEST_STRIDE = 25, 6, 1e-3
_CONVERGED, _AT_ROUNDING = 1e-8, 1e-6


class SteadyState(NamedTuple):
    """Steps of a tape whose inputs are the parameters and then the unknowns: the variables that are searched for."""

    known: np.ndarray
    """Inputs at which the equations hold."""
    residuals: np.ndarray
    """First one for each unknown. Each must end within ±1."""
    slopes: np.ndarray  # (any, 3): the row, column and step of the first ones' Jacobian
    length: int
    """The steps that those take."""


@compiled
def in_steady_state(
    codes: np.ndarray, numbers: np.ndarray, steady: SteadyState, parameters: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The value of every step, and whether the steady state was found.

    Newton's method starts from the known one. If that is too far, the parameters are moved in strides.
    """
    k, inputs, reached, stride = len(parameters), steady.known.copy(), 1.0, 1.0
    for i in range(k):
        if len(inputs) > k and inputs[i] != parameters[i]:
            reached = 0.0
    while reached < 1 and stride > _SHORTEST_STRIDE:
        trial, share = inputs.copy(), min(reached + stride, 1.0)
        for i in range(k):
            trial[i] = parameters[i] + (1 - share) * (steady.known[i] - parameters[i])
        if _newton(codes[: steady.length], numbers[: steady.length], steady, trial, k):
            inputs, reached, stride = trial, share, 1.5 * (share - reached)
        else:
            stride = (share - reached) / 3
    for i in range(k):
        inputs[i] = parameters[i]
    values = evaluate(codes, numbers, inputs)
    for step in steady.residuals:
        if not abs(values[step]) <= 1:
            return values, False
    return values, reached == 1


@brief
def through_steady_state(
    codes: np.ndarray, values: np.ndarray, adjoints: np.ndarray, steady: SteadyState, k: int
) -> np.ndarray:
    """The gradient in the `k` parameters of `adjoints` times `values`, by the implicit function theorem."""
    gradient, unknowns = differentiate(codes, values, adjoints, len(steady.known)), len(steady.known) - k
    if unknowns:
        solver, multipliers = _inverse_jacobian(steady, values, unknowns), np.zeros(steady.length)
        for i in range(unknowns):
            for j in range(unknowns):
                multipliers[steady.residuals[i]] -= solver[j, i] * gradient[k + j]
        implicit = differentiate(codes[: steady.length], values, multipliers, len(steady.known))
        for i in range(k):
            gradient[i] += implicit[i]
    return gradient[:k]


@compiled
def _newton(codes: np.ndarray, numbers: np.ndarray, steady: SteadyState, inputs: np.ndarray, k: int) -> bool:
    """Solve for `inputs[k:]` in place. A step is halved until the next would be shorter, which no units affect."""
    values = evaluate(codes, numbers, inputs)
    for _ in range(_MOST_STEPS):
        solver, start = _inverse_jacobian(steady, values, len(inputs) - k), inputs.copy()
        step, size = _newton_step(solver, steady, values, start)
        for halvings in range(_MOST_HALVINGS + 1):
            if halvings == _MOST_HALVINGS:
                return size < _AT_ROUNDING
            for j in range(len(step)):
                inputs[k + j] = start[k + j] - step[j] * 0.5**halvings
            if size < _CONVERGED:
                return True
            values = evaluate(codes, numbers, inputs)
            if _newton_step(solver, steady, values, start)[1] < size:
                break
    return False


@compiled
def _newton_step(
    solver: np.ndarray, steady: SteadyState, values: np.ndarray, inputs: np.ndarray
) -> tuple[np.ndarray, float]:
    """The step, and its length in relative changes."""
    step, squares = np.zeros(len(solver)), 0.0
    for i in range(len(step)):
        for j in range(len(step)):
            step[i] += solver[i, j] * values[steady.residuals[j]]
        squares += (step[i] / (abs(inputs[i - len(step)]) + 0.01)) ** 2
    return step, np.sqrt(squares)


@compiled
def _inverse_jacobian(steady: SteadyState, values: np.ndarray, size: int) -> np.ndarray:
    jacobian = np.zeros((size, size))
    for i in range(len(steady.slopes)):
        jacobian[steady.slopes[i, 0], steady.slopes[i, 1]] = values[steady.slopes[i, 2]]
    return inverse(jacobian)
