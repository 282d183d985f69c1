"""The likelihood of a model's parameters, with its exact gradient."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...estimation.linalg import block, columns, is_semidefinite
from ...estimation.runtime.compiled import compiled
from ...estimation.statespace.filtering import Filtered, Matrices
from ...estimation.statespace.initial_state import InitialState
from ..priors import bounded, log_prior
from ..solving.steady_state import through_steady_state
from ..solving.system import Solved, System, rule_gradient, solve

ALONE, WITH_PRIOR, UNBOUNDED = range(3)


class Observations(NamedTuple):
    """The observed series, as the arrays that kernels take."""

    y: np.ndarray  # (T, p)
    rows: np.ndarray
    """The variables that the filter follows: the states, and then any other observables."""
    observed: np.ndarray
    """Among those."""
    times: np.ndarray
    """What the trends' slopes multiply."""
    has_means: bool
    """False if the data's have been taken away, so that the model's must be too."""
    presample: int
    """The first dates, which the likelihood is conditional on."""
    first_variance: float
    may_be_diffuse: bool


Arguments = tuple[System, Observations, np.ndarray, np.ndarray, np.ndarray]
"""Those of `log_density` that stay fixed."""


def log_density(
    point: np.ndarray,
    system: System,
    data: Observations,
    inputs: np.ndarray,
    places: np.ndarray,
    priors: np.ndarray,
    kind: int,
    with_gradient: bool,
) -> tuple[float, np.ndarray]:
    """The log likelihood or the log posterior of the estimated parameters, and its gradient.

    `point` takes some `places` of the model's `inputs`. The `kind` is ALONE for the likelihood, WITH_PRIOR for the
    posterior, or UNBOUNDED for the posterior in the sampler's coordinates.
    """
    x, slopes, bends = bounded(point, priors) if kind == UNBOUNDED else (point, None, None)
    total, gradient = (0.0, np.zeros(len(x))) if kind == ALONE else log_prior(x, priors)
    parameters = inputs.copy()
    parameters[places] = x
    with np.errstate(all="ignore"):
        if total > -np.inf:
            value, grad_parameters = log_likelihood(parameters, system, data, with_gradient)
            total, gradient = total + value, gradient + grad_parameters[places]
        if slopes is not None:
            total, gradient = total + np.log(np.abs(slopes)).sum(), gradient * slopes + bends
    return (float(total), gradient) if math.isfinite(total) else (-np.inf, np.zeros(len(x)))


def log_likelihood(
    parameters: np.ndarray, system: System, data: Observations, with_gradient: bool
) -> tuple[float, np.ndarray]:
    """Solve the model and run the Kalman filter. Minus infinity where there is not one stable solution."""
    failure = -np.inf, np.zeros(len(parameters))
    solved = solve(system, parameters)
    if not (solved.is_unique and is_semidefinite(solved.covariance)):
        return failure
    model = Matrices(*_state_space(system, solved, data))
    try:
        start = InitialState.of(*model.of_states)
        whole = Filtered(model, data.observed, start, data.first_variance)
        first = model._replace(y=model.y[: data.presample])
        left_out = Filtered(first, data.observed, start, data.first_variance) if data.presample else None
    except np.linalg.LinAlgError:  # at parameters so far out that roots cannot be told apart
        return failure
    value = whole.log_likelihood - (left_out.log_likelihood if left_out else 0.0)
    if not math.isfinite(value) or whole.is_diffuse > data.may_be_diffuse:
        return failure
    if not with_gradient:
        return value, failure[1]
    gradient = whole.gradient()
    for own, part in zip(gradient, left_out.gradient() if left_out else ()):
        own[: len(part)] -= part
    adjoints = _adjoints(system, solved, data, *gradient)
    return value, through_steady_state(system.codes, solved.values, adjoints, system.steady, len(parameters))


@compiled
def _state_space(
    system: System, solved: Solved, data: Observations
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The filter's `Matrices`."""
    s, width, values = len(system.states), solved.rule.shape[1], solved.values
    followed, y, h = block(solved.rule, data.rows, np.arange(width)), data.y.copy(), np.empty(len(data.observed))
    for k in range(len(h)):
        variable = data.rows[data.observed[k]]
        level, slope = values[system.levels[variable]] if data.has_means else 0.0, values[system.trends[variable]]
        h[k] = values[system.errors[variable]]
        for t in range(len(y)):
            y[t, k] -= level + slope * data.times[t]
    R, constant = columns(followed, s, width - 1), np.zeros(len(followed))
    for i in range(len(followed) if data.has_means else 0):
        constant[i] = followed[i, -1]
    return y, columns(followed, 0, s), constant, R @ solved.covariance @ R.T, h


@compiled
def _adjoints(
    system: System,
    solved: Solved,
    data: Observations,
    grad_y: np.ndarray,
    grad_K: np.ndarray,
    grad_constant: np.ndarray,
    grad_Q: np.ndarray,
    grad_h: np.ndarray,
) -> np.ndarray:
    """The gradient in the tape's steps, from that in the filter's `Matrices`."""
    s, q, rule = len(system.states), len(solved.covariance), solved.rule
    adjoints, grad_rule = np.zeros(len(solved.values)), np.zeros(rule.shape)
    for k in range(len(grad_h)):
        variable = data.rows[data.observed[k]]
        adjoints[system.errors[variable]] += grad_h[k]
        for t in range(len(grad_y)):
            adjoints[system.levels[variable]] -= grad_y[t, k] if data.has_means else 0.0
            adjoints[system.trends[variable]] -= grad_y[t, k] * data.times[t]
    R = block(rule, data.rows, np.arange(s, s + q))
    spread = grad_Q @ R
    grad_R, grad_covariance = spread @ solved.covariance, R.T @ spread
    for i in range(len(data.rows)):
        for j in range(s):
            grad_rule[data.rows[i], j] = grad_K[i, j]
        for j in range(q):
            grad_rule[data.rows[i], s + j] = 2 * grad_R[i, j]
        grad_rule[data.rows[i], -1] = grad_constant[i] if data.has_means else 0.0
    grad_model = rule_gradient(
        solved.A, rule, solved.solver, solved.constant_solver, grad_rule, system.forward, system.states
    )
    for i in range(len(system.cells)):
        adjoints[system.cells[i, 2]] += grad_model[system.cells[i, 0], system.cells[i, 1]]
    for i in range(q):
        for j in range(q):
            adjoints[system.covariance[i, j]] += grad_covariance[i, j]
    return adjoints
