"""A linear model with expectations, as arrays that kernels take.

    B y[t] + A E y[t+1][forward] + C y[t-1][states] + D e[t] + c = 0        e ~ N(0, Σ)

Its solution is y[t] = T y[t-1][states] + R e[t] + k. Here y is the distance from the point of linearisation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...estimation.linalg import block, columns, inverse, is_semidefinite, largest, sylvester
from ...estimation.runtime.compiled import compiled
from .steady_state import SteadyState, in_steady_state

# A root of up to this size counts as stable, so that unit roots do.
STABLE = 1 + 1e-6
_FEW_DOUBLINGS, _MOST_DOUBLINGS, _MOST_PASSES = 15, 32, 3
_EXACT = 1e-12


class System(NamedTuple):
    """A linear rational-expectations model. Every coefficient is a step of a tape, whose inputs are the parameters."""

    codes: np.ndarray
    numbers: np.ndarray
    steady: SteadyState
    cells: np.ndarray  # (any, 3): the row, column and step of each entry of [B A C D c]
    covariance: np.ndarray  # (shocks, shocks)
    errors: np.ndarray  # (n,): the variances with which variables are measured
    levels: np.ndarray  # (n,): the point of linearisation
    trends: np.ndarray  # (n,): the slopes of the observables' trends
    forward: np.ndarray
    states: np.ndarray
    stable: float
    """The largest modulus of a stable root."""
    guess: np.ndarray
    """Of T[forward], for the solver to start from."""


class Solved(NamedTuple):
    """A system's solution at one set of parameters, and what its gradient needs."""

    is_unique: bool
    has_covariance: bool
    """False if the shocks' correlations are impossible."""
    values: np.ndarray
    """Of the tape's steps."""
    rule: np.ndarray  # [T R k]
    covariance: np.ndarray
    A: np.ndarray
    solver: np.ndarray
    constant_solver: np.ndarray


@compiled
def solve(system: System, parameters: np.ndarray) -> Solved:
    """Find the steady state and the one stable solution around it, if there are both."""
    values, is_unique = in_steady_state(system.codes, system.numbers, system.steady, parameters)
    B, A, rest, covariance = fill(system, values)
    if is_unique:
        X, is_unique = expectations(B, A, rest, system.forward, system.states, system.stable, system.guess)
        if is_unique:
            rule, solver, constant_solver = decision_rule(system, B, A, rest, X)
            return Solved(
                largest(rule) < 1e50, is_semidefinite(covariance), values, rule, covariance, A, solver, constant_solver
            )
    return Solved(False, False, values, rest, covariance, A, B, B)


@compiled
def fill(system: System, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The system's matrices B, A, [C D c] and Σ, from the `values` of the tape's steps."""
    n, f, q = len(system.errors), len(system.forward), len(system.covariance)
    whole, covariance = np.zeros((n, n + f + len(system.states) + q + 1)), np.empty((q, q))
    for i in range(len(system.cells)):
        whole[system.cells[i, 0], system.cells[i, 1]] = values[system.cells[i, 2]]
    for i in range(q):
        for j in range(q):
            covariance[i, j] = values[system.covariance[i, j]]
    return columns(whole, 0, n), columns(whole, n, n + f), columns(whole, n + f, whole.shape[1]), covariance


@compiled
def has_constants(system: System) -> bool:
    return system.cells[:, 1].max() == len(system.errors) + len(system.forward) + len(system.states) + len(
        system.covariance
    )


@compiled
def expectations(
    B: np.ndarray,
    A: np.ndarray,
    rest: np.ndarray,
    forward: np.ndarray,
    states: np.ndarray,
    stable: float,
    guess: np.ndarray,
) -> tuple[np.ndarray, bool]:
    """T[forward], and whether it is the one stable solution.

    With u = y[t-1][states] and v = y[t][forward] - G u, the model is u' = E u + Y v' and v = X u + F v'. Each round
    squares that step. E and F both vanish if, and only if, there is one stable solution; X is then that of v. Near a
    unit root that takes so long that rounding decides, so their eigenvalues are asked once X has stopped moving.
    """
    f, s, everything = len(forward), len(states), np.arange(len(B))
    guess, successes, failures, is_slow = guess.copy(), 0, 0, False
    while failures < 2:
        solver = -inverse(_with_expectations(B, A, guess, states))
        from_past, from_future = solver @ columns(rest, 0, s), solver @ A
        E, X = block(from_past, states, everything[:s]) / stable, block(from_past, forward, everything[:s]) - guess
        Y, F = block(from_future, states, everything[:f]), block(from_future, forward, everything[:f]) * stable
        # A nearly singular matrix on the way costs digits. Starting again from the answer brings them back.
        if successes == _MOST_PASSES or (successes and largest(X) <= _EXACT * largest(guess)):
            return guess, not is_slow or (_powers_vanish(E) and _powers_vanish(F))
        size, is_slow = np.nan, False
        for count in range(_MOST_DOUBLINGS):
            size = largest(E) + largest(F) + 0 * (largest(X) + largest(solver))
            is_slow = count >= _FEW_DOUBLINGS and size < 1e12 and largest(E) * largest(F) < 1e-18
            if is_slow or not 1e-9 < size < 1e100:
                break
            W = inverse(np.eye(f) - X @ Y)
            WXE, WF, EY = W @ (X @ E), W @ F, E @ Y
            E, Y, X, F = E @ E + EY @ WXE, Y + EY @ WF, X + F @ WXE, F @ WF
        if is_slow or size <= 1e-9:
            guess, successes = guess + X, successes + 1
        else:  # the model's structure may make a matrix singular for one G, but not for an arbitrary one
            successes, failures = 0, failures + 1
            for i in range(f * s):
                guess[i // s, i % s] = 0.3 * np.sin(1.0 + i * i)
    return guess, False


@compiled
def _powers_vanish(matrix: np.ndarray) -> bool:
    if not 0 < largest(matrix) < np.inf:
        return largest(matrix) == 0
    for root in np.linalg.eigvals(matrix.astype(np.complex128)):  # noqa: SIM110
        if abs(root) >= 1:
            return False
    return True


@compiled
def decision_rule(
    system: System, B: np.ndarray, A: np.ndarray, rest: np.ndarray, X: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[T R k] from X = T[forward]; then M⁻¹, where M = B + A X, and the same for the constant's M + A."""
    M, forward = _with_expectations(B, A, X, system.states), system.forward
    solver = constant_solver = inverse(M)
    rule, constants = -(solver @ rest), columns(rest, rest.shape[1] - 1, rest.shape[1])
    if has_constants(system):
        constant_solver = inverse(_with_expectations(M, A, np.eye(len(forward)), forward))
        moved = constant_solver @ constants
        for i in range(len(rule)):
            rule[i, -1] = -moved[i, 0]
    return rule, solver, constant_solver


@compiled
def rule_gradient(
    A: np.ndarray,
    rule: np.ndarray,
    solver: np.ndarray,
    constant_solver: np.ndarray,
    adjoint: np.ndarray,
    forward: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:
    """The gradient in [B A C D c] of a function whose gradient in the `rule` is `adjoint`."""
    (n, width), f, s = rule.shape, len(forward), len(states)
    everything, every_column = np.arange(n), np.arange(width)
    grad_rule = solver.T @ adjoint
    grad_constant = constant_solver.T @ columns(adjoint, width - 1, width)
    for i in range(n):
        grad_rule[i, -1] = grad_constant[i, 0]
    # R and k depend on T through M, and T on itself: W = A'Λ solves a Sylvester equation.
    state_rows = block(rule, states, every_column)
    ahead = A.T @ grad_rule
    first = ahead[:, :s].copy()
    carry = -(block(solver, forward, everything) @ A).T.copy()
    through_M = columns(ahead, s, width) @ columns(state_rows, s, width).T
    transition = columns(state_rows, 0, s)
    W = sylvester(carry, first + carry @ through_M, transition.T.copy())
    correction = block(solver, forward, everything).T @ (W @ transition.T + through_M)
    for i in range(n):
        for j in range(s):
            grad_rule[i, j] -= correction[i, j]

    # Each column of the model reads B y + A y' + its own term = 0, where y' is what is expected next.
    expected = block(rule, forward, every_column[:s]) @ state_rows
    for i in range(f):
        expected[i, -1] += rule[forward[i], -1]
    grad_B, grad_A, gradient = grad_rule @ rule.T, grad_rule @ expected.T, np.empty((n, n + f + width))
    for i in range(n):
        for j in range(n + f + width):
            gradient[i, j] = -(grad_B[i, j] if j < n else grad_A[i, j - n] if j < n + f else grad_rule[i, j - n - f])
    return gradient


@compiled
def _with_expectations(B: np.ndarray, A: np.ndarray, X: np.ndarray, places: np.ndarray) -> np.ndarray:
    M, added = B.copy(), A @ X
    for i in range(len(M)):
        for j in range(len(places)):
            M[i, places[j]] += added[i, j]
    return M
