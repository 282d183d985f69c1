"""The likelihood of a model's parameters, with its exact gradient."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...estimation.linalg import block
from ...estimation.runtime.compiled import brief, compiled, inlined
from ...estimation.statespace.filtering import Filtered
from ...estimation.statespace.initial_state import InitialState
from ...estimation.statespace.multivariate import Matrices
from ..dsge_var.marginal_likelihood import VarLikelihood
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
    regimes: np.ndarray
    """Of each date. The states start from the distribution of regime 0."""
    sources: np.ndarray  # (regimes, the system's inputs, 2)
    """The parameter that gives each input, and one that multiplies it, or -1."""
    first_time: float
    """What the trends' slopes multiply at the first date."""
    has_means: bool
    """False if the data's have been taken away, so that the model's must be too."""
    left_out: np.ndarray  # (runs, 2)
    """The first place and the end of each run of dates that the likelihood is conditional on."""
    first_variance: float
    may_be_diffuse: bool
    var_dates: np.ndarray
    """Those that a DSGE-VAR explains, with so many lags and with its weight at this place among the parameters."""
    var_lags: int
    var_weight: int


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
    parameters, total, gradient, slopes = _with_prior(point, inputs, places, priors, kind)
    if total > -np.inf:
        value, grad_parameters = log_likelihood(parameters, system, data, with_gradient)
        if math.isfinite(total + value):
            return total + value, gradient + grad_parameters[places] * slopes
    return -np.inf, np.zeros(len(point))


@np.errstate(all="ignore")
def log_likelihood(
    parameters: np.ndarray, system: System, data: Observations, with_gradient: bool, terms: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """Solve the model, and run the Kalman filter or integrate out a VAR. Minus infinity without one stable solution.

    Any `terms` are set to each date's log density.
    """
    grad_parameters = np.zeros(len(parameters))
    try:
        solutions, density = density_at(parameters, system, data)
    except np.linalg.LinAlgError:  # also at parameters so far out that roots cannot be told apart
        return -np.inf, grad_parameters
    if not math.isfinite(value := density.log_likelihood):
        return -np.inf, grad_parameters
    if terms is not None:
        terms[:] = density.terms()
    if with_gradient:
        grad_parameters[data.var_weight] = density.add_gradient(
            gradient := _empty(system, data, np.zeros(data.y.shape))
        )
        adjoints = np.zeros((len(solutions), len(system.codes)))
        for regime, solved in reversed(list(enumerate(solutions))):  # each adds to the first one's adjoints
            _add_adjoints(gradient, regime, system, data, solved, solutions[0].values, adjoints[regime], adjoints[0])
            count = data.sources.shape[1]
            grad_inputs = through_steady_state(system.codes, solved.values, adjoints[regime], system.steady, count)
            _add_by_source(grad_inputs, parameters, data.sources[regime], grad_parameters)
    return value, grad_parameters


def density_at(
    parameters: np.ndarray, system: System, data: Observations
) -> tuple[list[Solved], KalmanLikelihood | VarLikelihood]:
    """Each regime's solution, and the density that they give the data. It raises LinAlgError if there is none."""
    model, solutions = _empty(system, data, data.y.copy()), list[Solved]()
    for regime, sources in enumerate(data.sources):
        solutions.append(solve(system, regime_inputs(parameters, sources)))
        if not (solutions[-1].is_unique and solutions[-1].has_covariance):
            raise np.linalg.LinAlgError
        _fill_regime(model, regime, system, data, solutions[-1], solutions[0].values)
    start = InitialState.of(*model.of_states)
    if not data.var_lags:
        return solutions, KalmanLikelihood(model, start, data)
    weight = parameters[data.var_weight]
    return solutions, VarLikelihood(model, data.observed, start, data.var_dates, data.var_lags, weight)


class KalmanLikelihood:
    """The filter over all the dates, less what those that are left out add to it."""

    def __init__(self, model: Matrices, start: InitialState, data: Observations) -> None:
        ends = [(len(data.y), 1.0), *((end, sign) for run in data.left_out for end, sign in zip(run, (1.0, -1.0)))]
        self._parts = [
            (Filtered(model, data.regimes[:end], data.observed, start, data.first_variance), sign)
            for end, sign in ends
            if end
        ]
        is_allowed = self._parts[0][0].is_diffuse <= data.may_be_diffuse
        self.log_likelihood = sum(own.log_likelihood * sign for own, sign in self._parts) if is_allowed else -np.inf

    def terms(self) -> np.ndarray:
        return self._parts[0][0].terms()

    def add_gradient(self, gradient: Matrices) -> float:
        """As a `VarLikelihood`'s, with no weight."""
        for own, sign in self._parts:
            own.add_gradient(gradient, sign)
        return 0.0


def _empty(system: System, data: Observations, y: np.ndarray) -> Matrices:
    count, m, s = len(data.sources), len(data.rows), len(system.states)
    return Matrices(
        y, np.zeros((count, m, s)), np.zeros((count, m)), np.zeros((count, m, m)), np.zeros((count, y.shape[1]))
    )


@brief
def _with_prior(
    point: np.ndarray, inputs: np.ndarray, places: np.ndarray, priors: np.ndarray, kind: int
) -> tuple[np.ndarray, float, np.ndarray, np.ndarray]:
    """All the parameters; what the `kind` adds to the likelihood, and its gradient; and the parameters' slopes."""
    x, slopes, bends = (
        bounded(point, priors) if kind == UNBOUNDED else (point, np.ones(len(point)), np.zeros(len(point)))
    )
    total, gradient = (0.0, np.zeros(len(x))) if kind == ALONE else log_prior(x, priors)
    parameters = inputs.copy()
    for i in range(len(x)):
        parameters[places[i]] = x[i]
        total += np.log(abs(slopes[i]))
        gradient[i] = gradient[i] * slopes[i] + bends[i]
    return parameters, total, gradient, slopes


@brief
def regime_inputs(parameters: np.ndarray, sources: np.ndarray) -> np.ndarray:
    inputs = np.empty(len(sources))
    for i in range(len(sources)):
        inputs[i] = parameters[sources[i, 0]] * (parameters[sources[i, 1]] if sources[i, 1] >= 0 else 1.0)
    return inputs


@brief
def _add_by_source(grad_inputs: np.ndarray, parameters: np.ndarray, sources: np.ndarray, gradient: np.ndarray) -> None:
    for i in range(len(sources)):
        source, factor = sources[i, 0], sources[i, 1]
        gradient[source] += grad_inputs[i] * (parameters[factor] if factor >= 0 else 1.0)
        gradient[factor] += grad_inputs[i] * parameters[source] if factor >= 0 else 0.0


@brief
def _fill_regime(
    model: Matrices, regime: int, system: System, data: Observations, solved: Solved, first: np.ndarray
) -> None:
    """Write a regime's solution in the filter's form, around the steady state of the `first` regime's values."""
    s, rule, values, rows = len(system.states), solved.rule, solved.values, data.rows
    R, shifts = block(rule, rows, np.arange(s, rule.shape[1] - 1)), _shifts(system, data, values, first)
    Q = R @ solved.covariance @ R.T
    for i in range(len(rows)):
        constant = rule[rows[i], -1] + shifts[i]
        for j in range(s):
            model.K[regime, i, j] = rule[rows[i], j]
            constant -= rule[rows[i], j] * shifts[j]
        for j in range(len(rows)):
            model.Q[regime, i, j] = Q[i, j]
        model.constant[regime, i] = constant if data.has_means else 0.0
    for k in range(len(data.observed)):
        variable, time = rows[data.observed[k]], 0.0
        model.h[regime, k] = values[system.errors[variable]]
        level = values[system.levels[variable]] if data.has_means and not regime else 0.0
        for t in range(len(data.y)):
            time += _time_passed(data, regime, t)
            model.y[t, k] -= level + values[system.trends[variable]] * time


@compiled
def _shifts(system: System, data: Observations, values: np.ndarray, first: np.ndarray) -> np.ndarray:
    shifts = np.zeros(len(data.rows))
    for i in range(len(shifts) if data.has_means else 0):
        shifts[i] = values[system.levels[data.rows[i]]] - first[system.levels[data.rows[i]]]
    return shifts


@inlined
def _time_passed(data: Observations, regime: int, t: int) -> float:
    """A trend grows by the slope of each date's regime, so that it has no jump."""
    return 1.0 * (data.regimes[t] == regime) if t else data.first_time * (regime == 0)


@compiled
def _add_adjoints(
    gradient: Matrices,
    regime: int,
    system: System,
    data: Observations,
    solved: Solved,
    first: np.ndarray,
    adjoints: np.ndarray,
    first_adjoints: np.ndarray,
) -> None:
    """The gradient in the tape's steps, of this regime and of the first, from that in what `_fill_regime` wrote."""
    s, q, rule, rows = len(system.states), len(solved.covariance), solved.rule, data.rows
    for k in range(len(data.observed)):
        variable, time = rows[data.observed[k]], 0.0
        adjoints[system.errors[variable]] += gradient.h[regime, k]
        for t in range(len(data.y)):
            time += _time_passed(data, regime, t)
            adjoints[system.levels[variable]] -= gradient.y[t, k] if data.has_means and not regime else 0.0
            adjoints[system.trends[variable]] -= gradient.y[t, k] * time
    R, shifts = block(rule, rows, np.arange(s, s + q)), _shifts(system, data, solved.values, first)
    spread, grad_rule, grad_shifts = gradient.Q[regime] @ R, np.zeros(rule.shape), np.zeros(len(rows))
    grad_R, grad_covariance = spread @ solved.covariance, R.T @ spread
    for i in range(len(rows)):
        grad_rule[rows[i], -1] = grad_constant = gradient.constant[regime, i] if data.has_means else 0.0
        grad_shifts[i] += grad_constant
        for j in range(s):
            grad_rule[rows[i], j] = gradient.K[regime, i, j] - grad_constant * shifts[j]
            grad_shifts[j] -= grad_constant * rule[rows[i], j]
        for j in range(q):
            grad_rule[rows[i], s + j] = 2 * grad_R[i, j]
    for i in range(len(rows) if regime else 0):
        adjoints[system.levels[rows[i]]] += grad_shifts[i]
        first_adjoints[system.levels[rows[i]]] -= grad_shifts[i]
    grad_model = rule_gradient(
        solved.A, rule, solved.solver, solved.constant_solver, grad_rule, system.forward, system.states
    )
    for i in range(len(system.cells)):
        adjoints[system.cells[i, 2]] += grad_model[system.cells[i, 0], system.cells[i, 1]]
    for i in range(q):
        for j in range(q):
            adjoints[system.covariance[i, j]] += grad_covariance[i, j]
