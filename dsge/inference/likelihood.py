"""The likelihood of a model's parameters, with its exact gradient."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...estimation.equations.tape import differentiate, evaluate
from ...estimation.linalg import block, columns, inverse, is_semidefinite, largest
from ...estimation.runtime.compiled import compiled, pasted
from ...estimation.statespace.multivariate import (
    DOUBLINGS,
    disturbance_smoother,
    multivariate_filter,
    unconditional_covariance,
    unconditional_gradient,
)
from ..priors import PriorTable, bounded, log_prior
from ..solving.system import DAMPING, System, decision_rule, expectations, fill, has_constants, rule_gradient

ALONE, WITH_PRIOR, UNBOUNDED = range(3)


class Observations(NamedTuple):
    """The observed series, as the arrays that kernels take."""

    y: np.ndarray  # (T, p)
    rows: np.ndarray
    """The variables that the filter follows: the states, and then any other observables."""
    observed: np.ndarray
    """Among those."""

    @classmethod
    def of(cls, system: System, y: np.ndarray, variables: list[int]) -> Observations:
        rows = list(dict.fromkeys([*system.states, *variables]))
        return cls(
            np.array(y, float, order="C"),
            np.array(rows, np.int64),
            np.array([rows.index(v) for v in variables], np.int64),
        )


Arguments = tuple[System, Observations, np.ndarray, np.ndarray, np.ndarray]
"""Those of `log_density` that stay fixed."""


def log_likelihood(
    parameters: np.ndarray, system: System, data: Observations, with_gradient: bool
) -> tuple[float, np.ndarray]:
    """The log likelihood by the Kalman filter, and its gradient with respect to the parameters."""
    every, no_priors = np.arange(len(parameters), dtype=np.int64), PriorTable([]).columns
    return log_density(parameters, system, data, parameters, every, no_priors, ALONE, with_gradient)


@compiled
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
    x, slopes, bends = (
        bounded(point, priors) if kind == UNBOUNDED else (point, np.ones(len(point)), np.zeros(len(point)))
    )
    total, gradient = (0.0, np.zeros(len(x))) if kind == ALONE else log_prior(x, priors)
    parameters = inputs.copy()
    for i in range(len(x)):
        parameters[places[i]] = x[i]
    value, grad_parameters = _log_likelihood(parameters, system, data, with_gradient)
    for i in range(len(x)):
        total += np.log(abs(slopes[i]))
        gradient[i] = (gradient[i] + grad_parameters[places[i]]) * slopes[i] + bends[i]
    return (total + value, gradient) if np.isfinite(total + value) else (-np.inf, np.zeros(len(x)))


@pasted
def _log_likelihood(
    parameters: np.ndarray, system: System, data: Observations, with_gradient: bool
) -> tuple[float, np.ndarray]:
    """Solve the model and run the Kalman filter. Minus infinity where there is not one stable solution."""
    failure = -np.inf, np.zeros(len(parameters))
    values = evaluate(system.codes, system.numbers, parameters)
    B, A, rest, covariance = fill(system, values)
    X, is_unique = expectations(B, A, rest, system.forward, system.states)
    if not (is_unique and is_semidefinite(covariance)):
        return failure
    rule, solver, constant_solver = decision_rule(system, B, A, rest, X)
    (T, p), m, s, width = data.y.shape, len(data.rows), len(system.states), rule.shape[1]
    followed, states = block(rule, data.rows, np.arange(width)), np.arange(s)
    K, R = columns(followed, 0, s), columns(followed, s, width - 1)
    spread = R @ covariance
    Q, transition = spread @ R.T, block(K, states, states)
    covariances, powers = unconditional_covariance(transition, block(Q, states, states))

    constants, multiplier = columns(followed, width - 1, width), np.zeros((s, s))
    if has_constants(system):
        multiplier = inverse(np.eye(s) - transition * (DAMPING if len(powers) > DOUBLINGS else 1.0))
    state_means = multiplier @ constants[:s]
    means, y, h = K @ state_means + constants, data.y.copy(), np.empty(p)
    for k in range(p):
        h[k] = values[system.errors[data.rows[data.observed[k]]]]
        for t in range(T):
            y[t, k] -= means[data.observed[k], 0]
    value, gains, errors, before, products = multivariate_filter(y, K, Q, h, data.observed, states, covariances[-1])
    if not np.isfinite(value + largest(means)):
        return failure
    if not with_gradient:
        return value, failure[1]

    _, grad_K, grad_Q, grad_h, grad_observed_means, grad_P = disturbance_smoother(
        K, data.observed, states, gains, errors, before, products
    )
    grad_transition, grad_noise = unconditional_gradient(covariances, powers, grad_P)
    adjoints, grad_means, grad_rule = np.zeros(len(values)), np.zeros((m, 1)), np.zeros(rule.shape)
    for k in range(p):
        grad_means[data.observed[k], 0] = grad_observed_means[k]
        adjoints[system.errors[data.rows[data.observed[k]]]] += grad_h[k]
    through_states = multiplier.T @ (K.T @ grad_means)
    for i in range(s):
        grad_means[i, 0] += through_states[i, 0]
        for j in range(s):
            grad_K[i, j] += grad_transition[i, j]
            grad_Q[i, j] += grad_noise[i, j]
    grad_R, grad_covariance = grad_Q @ spread, R.T @ (grad_Q @ R)
    for i in range(m):
        for j in range(s):
            grad_rule[data.rows[i], j] = grad_K[i, j] + grad_means[i, 0] * state_means[j, 0]
        for j in range(len(covariance)):
            grad_rule[data.rows[i], s + j] = 2 * grad_R[i, j]
        grad_rule[data.rows[i], -1] = grad_means[i, 0]
    grad_model = rule_gradient(A, rule, solver, constant_solver, grad_rule, system.forward, system.states)
    for i in range(len(system.cells)):
        adjoints[system.cells[i, 2]] += grad_model[system.cells[i, 0], system.cells[i, 1]]
    for i in range(len(covariance)):
        for j in range(len(covariance)):
            adjoints[system.covariance[i, j]] += grad_covariance[i, j]
    return value, differentiate(system.codes, values, adjoints, len(parameters))
