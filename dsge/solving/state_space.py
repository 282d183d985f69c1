"""A solved model in state-space form, at one set of parameters or at many. `Solution` is its face for users."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.linalg import semidefinite_cholesky
from ...estimation.runtime.limits import require_memory
from ...estimation.statespace.initial_state import InitialState, moved_by
from ..breaks import Regime
from ..reading import Reading
from .hp_filter import cycle_moments
from .system import solve


class Moments(NamedTuple):
    """By draw and variable. NaN with a unit root."""

    variances: np.ndarray  # (draws, n, shocks): each shock's part
    autocovariances: np.ndarray


@dataclass(frozen=True, eq=False)
class StateSpace:
    """y[t] - levels = T (y[t-1] - levels) + R e[t] + k, for each draw. Under loglinear, y is in logs."""

    reading: Reading
    transitions: np.ndarray  # (draws, n, states): the columns of T that are not zero
    loadings: np.ndarray  # (draws, n, shocks): R
    constants: np.ndarray  # (draws, n): k
    roots: np.ndarray  # (draws, shocks, shocks): the Cholesky factors of the shocks' covariance
    errors: np.ndarray  # (draws, n): the variances of the measurement errors
    levels: np.ndarray  # (draws, n)
    trends: np.ndarray  # (draws, n): the slopes of observation_trends
    date: str

    @classmethod
    def of(cls, reading: Reading, parameters: np.ndarray, date: str = "", regime: Regime | None = None) -> StateSpace:
        """In the first regime, unless another is given."""
        system, inputs = reading.system, reading.inputs_in(regime or Regime(), parameters)
        s, steps = len(system.states), np.array([system.errors, system.levels, system.trends])
        require_memory(
            4.0 * len(inputs) * len(system.errors) ** 2, f"{len(inputs):,} solutions", "Ask for fewer draws."
        )
        solved = (solve(system, row) for row in inputs)
        rules, covariances, values = map(
            np.array, zip(*((own.rule, own.covariance, own.values[steps]) for own in solved if own.is_unique))
        )
        parts = rules[..., :s], rules[..., s:-1], rules[..., -1], semidefinite_cholesky(covariances)
        return cls(reading, *parts, values[:, 0], values[:, 1], values[:, 2], date)

    @property
    def draws(self) -> range:
        return range(len(self.loadings))

    @cached_property
    def form(self) -> ReducedForm:
        """As a VAR in the variables themselves."""
        (draws, n), states = self.levels.shape, self.reading.system.states
        lag_matrices = np.zeros((draws, 1, n, n))
        lag_matrices[:, 0][..., states] = self.transitions
        constants = (self.constants + self.levels)[..., None] - self.transitions @ self.levels[:, states, None]
        return ReducedForm(lag_matrices, constants, self.impact @ self.impact.mT)

    @cached_property
    def impact(self) -> np.ndarray:
        return self.loadings @ self.roots

    def impact_on(self, places: list[int]) -> np.ndarray:
        """Of the shocks, and then of their own measurement errors, on these observables."""
        errors = np.sqrt(self.errors[:, places, None]) * np.eye(len(places))
        return np.concatenate([self.impact[:, places], errors], axis=-1)

    @cached_property
    def means(self) -> np.ndarray:
        """For a variable with a unit root, a level from which the others stay at theirs."""
        states = np.array([self.start(draw).mean for draw in self.draws])
        return self.levels + self.constants + (self.transitions @ states[..., None])[..., 0]

    @cached_property
    def drifts(self) -> np.ndarray:
        """How each variable is expected to move from its mean, in one period."""
        return (self.form.lag_matrices[:, 0] @ self.means[..., None] + self.form.term_coefficients)[..., 0] - self.means

    @cached_property
    def has_unit_root(self) -> np.ndarray:
        return moved_by(self.transitions[0], self.start(0).trends)

    def start(self, draw: int) -> InitialState:
        """The distribution of the states, less their `levels`."""
        states = self.reading.system.states
        impact = self.impact[draw, states]
        return InitialState.of(self.transitions[draw, states], self.constants[draw, states], impact @ impact.T)

    def covariance(self, draw: int) -> np.ndarray:
        """Of all the variables. It means nothing for those with a unit root."""
        T, impact = self.transitions[draw], self.impact[draw]
        return T @ self.start(draw).covariance @ T.T + impact @ impact.T

    @cached_property
    def moments(self) -> Moments:
        """Of the variables or, if the file asks for it, of their Hodrick-Prescott cycles."""
        states = self.reading.system.states
        if smoothing := self.reading.options.hp_filter:
            return Moments(*cycle_moments(self.transitions, states, self.impact, smoothing))
        variances, lagged = self.impact**2, np.empty(self.levels.shape)
        for draw, (T, impact) in enumerate(zip(self.transitions, self.impact)):
            start = self.start(draw)
            for j in np.flatnonzero(impact.any(axis=0)):
                variances[draw, :, j] += (T @ start.covariance_from(impact[states, j]) * T).sum(axis=1)
            lagged[draw] = (T * (T @ start.covariance @ T[states].T + impact @ impact[states].T)).sum(axis=1)
        variances[:, self.has_unit_root], lagged[:, self.has_unit_root] = np.nan, np.nan
        return Moments(variances.clip(min=0), lagged)


def draw_normal(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return semidefinite_cholesky(np.array([covariance]))[0] @ rng.standard_normal(len(covariance))
