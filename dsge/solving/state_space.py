"""A solved model in state-space form, at one set of parameters or at many. `Solution` is its face for users."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.equations.tape import evaluate
from ...estimation.linalg import semidefinite_cholesky
from ...estimation.runtime.limits import require_memory
from ...estimation.statespace.multivariate import DOUBLINGS, unconditional_covariance
from ..language.reading import Reading
from .system import DAMPING, System, decision_rule, expectations, fill


def rule_at(system: System, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """The decision rule [T R k], Σ and the measurement errors' variances. None without one stable solution."""
    values = evaluate(system.codes, system.numbers, inputs)
    B, A, rest, covariance = fill(system, values)
    X, is_unique = expectations(B, A, rest, system.forward, system.states)
    if not is_unique:
        return None
    rule = decision_rule(system, B, A, rest, X)[0]
    return (rule, covariance, values[system.errors]) if np.isfinite(rule).all() else None


@dataclass(frozen=True, eq=False)
class StateSpace:
    """y[t] = T y[t-1] + R e[t] + k, for each draw."""

    reading: Reading
    form: ReducedForm
    loadings: np.ndarray  # (draws, n, shocks): R
    roots: np.ndarray  # (draws, shocks, shocks): the Cholesky factors of the shocks' covariance
    errors: np.ndarray  # (draws, n): the variances of the measurement errors
    date: str

    @classmethod
    def of(cls, reading: Reading, inputs: np.ndarray, date: str = "") -> StateSpace:
        states, n = reading.system.states, len(reading.system.errors)
        require_memory(4.0 * len(inputs) * n * n, f"{len(inputs):,} solutions", "Ask for fewer draws.")
        solved = [rule for row in inputs if (rule := rule_at(reading.system, np.ascontiguousarray(row))) is not None]
        rules, covariances, errors = map(np.array, zip(*solved))
        transitions, loadings = np.zeros((len(rules), 1, n, n)), rules[..., len(states) : -1]
        transitions[:, 0][..., states] = rules[..., : len(states)]
        form = ReducedForm(transitions, rules[..., -1:], loadings @ covariances @ loadings.mT)
        return cls(reading, form, loadings, semidefinite_cholesky(covariances), errors, date)

    @property
    def draws(self) -> range:
        return range(len(self.loadings))

    @cached_property
    def impact(self) -> np.ndarray:
        return self.loadings @ self.roots

    @cached_property
    def means(self) -> np.ndarray:
        transitions = self.form.lag_matrices[:, 0] * (DAMPING if self.has_unit_root.any() else 1.0)
        return np.linalg.solve(np.eye(transitions.shape[-1]) - transitions, self.form.term_coefficients)[..., 0]

    @cached_property
    def has_unit_root(self) -> np.ndarray:
        """For each variable, whether a shock or the constant moves it for good."""
        transition, pushes = self.form.lag_matrices[0, 0], np.c_[self.loadings[0], self.form.term_coefficients[0]]
        lasting = np.linalg.matrix_power(transition, 2**DOUBLINGS) @ pushes
        sizes = np.abs(np.r_[pushes, transition @ pushes]).max(axis=0, initial=0)
        return (np.abs(lasting) > 1e-7 * sizes).any(axis=1)

    def covariance(self, draw: int, shocks: list[int] | slice = slice(None)) -> np.ndarray:
        states, impact = self.reading.system.states, self.impact[draw][:, shocks]
        T, noise = self.form.lag_matrices[draw, 0][:, states], impact @ impact.T
        doublings, _ = unconditional_covariance(*map(np.ascontiguousarray, (T[states], noise[np.ix_(states, states)])))
        return T @ doublings[-1] @ T.T + noise


def draw_normal(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return semidefinite_cholesky(np.array([covariance]))[0] @ rng.standard_normal(len(covariance))
