"""A solved model, at one set of parameters or at many."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from ...data.panel import numbered
from ...errors import unknown
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.equations.tape import evaluate
from ...estimation.results.display import Displayed
from ...estimation.results.impulse_responses import Responses, VarianceShares
from ...estimation.runtime.limits import require_horizon, require_memory, whole_number
from ...estimation.sampling.randomness import Seed, stream
from ...estimation.statespace.multivariate import DOUBLINGS, unconditional_covariance
from ..inference.likelihood import DAMPING
from ..language.reading import Reading
from .system import System, decision_rule, expectations, fill

HORIZON = 24
_ROUNDING = 1e-13


def rule_at(system: System, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """[T R k], Σ and the errors' variances; None without one stable solution."""
    values = evaluate(system.codes, system.numbers, inputs)
    B, A, rest, covariance = fill(system, values)
    X, is_unique = expectations(B, A, rest, system.forward, system.states)
    if not is_unique:
        return None
    rule = decision_rule(system, B, A, rest, X)[0]
    return (rule, covariance, values[system.errors]) if np.isfinite(rule).all() else None


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Displayed):
    """y[t] = T y[t-1] + R e[t] + k. Correlated shocks are made orthogonal in the order of their declaration."""

    _reading: Reading
    _form: ReducedForm
    _loadings: np.ndarray  # (draws, n, shocks): R
    _roots: np.ndarray  # (draws, shocks, shocks)
    _errors: np.ndarray  # (draws, n)
    _date: str

    @classmethod
    def _of(cls, reading: Reading, inputs: np.ndarray, date: str = "") -> Solution:
        states, n = reading.system.states, len(reading.system.errors)
        require_memory(4.0 * len(inputs) * n * n, f"{len(inputs):,} solutions", "Ask for fewer draws.")
        solved = [rule for row in inputs if (rule := rule_at(reading.system, np.ascontiguousarray(row))) is not None]
        rules, covariances, errors = map(np.array, zip(*solved))
        transitions, loadings = np.zeros((len(rules), 1, n, n)), rules[..., len(states) : -1]
        transitions[:, 0][..., states] = rules[..., : len(states)]
        form = ReducedForm(transitions, rules[..., -1:], loadings @ covariances @ loadings.mT)
        return cls(reading, form, loadings, _lower_roots(covariances), errors, date)

    def responses(self, horizon: int = HORIZON) -> Responses:
        """To shocks of one standard deviation."""
        return self._responses(self._impact, self._reading.shocks, horizon)

    def experiments(self, shocks: Mapping[str, Mapping[str, float]], horizon: int = HORIZON) -> Responses:
        """The responses to named sets of shocks, each in its own units: {"slump": {"e_a": -0.01, "e_g": -0.02}}."""
        declared = self._reading.shocks
        for name in {name for sizes in shocks.values() for name in sizes} - set(declared):
            raise unknown("shock", name, declared, "the experiment")
        sizes = np.array([[own.get(name, 0.0) for own in shocks.values()] for name in declared])
        return self._responses(self._loadings @ sizes, list(shocks), horizon)

    def variance_shares(self, horizon: int = HORIZON) -> VarianceShares:
        """Of the forecast error. NaN where it has no variance."""
        return self.responses(horizon).variance_shares()

    def unconditional_shares(self) -> pd.DataFrame:
        """Each shock's share of each variable's unconditional variance. NaN for one with a unit root."""
        parts = np.array(
            [[np.diag(self._covariance(draw, [j])) for j in range(self._impact.shape[2])] for draw in self._draws]
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = (parts / parts.sum(axis=1, keepdims=True)).mean(axis=0).T
        shares[self._has_unit_root | (parts.sum(axis=(0, 1)) <= _ROUNDING**2 * parts.max(initial=0))] = np.nan
        return pd.DataFrame(shares[: len(self._names)], self._names, self._reading.shocks)

    def moments(self) -> pd.DataFrame:
        """The unconditional `mean`, `sd` and first `autocorrelation`; NaN with a unit root. Of draws, their means."""
        covariances = np.array([self._covariance(draw) for draw in self._draws])
        variances, lagged = (
            np.einsum("dii->di", x) for x in (covariances, self._form.lag_matrices[:, 0] @ covariances)
        )
        with np.errstate(invalid="ignore", divide="ignore"):
            values = np.mean([self._means, np.sqrt(variances.clip(min=0)), lagged / variances], axis=1).T
        values[self._has_unit_root] = np.nan
        return pd.DataFrame(values[: len(self._names)] + 0.0, self._names, ["mean", "sd", "autocorrelation"])

    def simulate(self, periods: int = 200, *, seed: Seed = 0, with_errors: bool = True) -> pd.DataFrame:
        """One path from the unconditional distribution or, with a unit root, from zero. Of draws, under the first.

        Observables have their measurement errors, unless `with_errors` is false.
        """
        rng, (n, q) = stream(seed, "simulation"), self._impact.shape[1:]
        require_memory(6.0 * whole_number("periods", periods, 1, 10**6) * n, f"{periods:,} periods", "Ask for fewer.")
        first = np.zeros(n) if self._has_unit_root.any() else self._means[0] + draw_normal(self._covariance(0), rng)
        trajectory = Trajectory([self._form.take(slice(1))], first[None], np.ones((periods, 1)))
        path = trajectory.run(rng.standard_normal((periods, q)) @ self._impact[0].T)[0]
        path += with_errors * np.sqrt(self._errors[0]) * rng.standard_normal(path.shape)
        return pd.DataFrame(path[:, : len(self._names)], numbered(periods), self._names.rename(None))

    def _display(self) -> tuple[str, pd.DataFrame]:
        return "Unconditional moments", self.moments()

    def __repr__(self) -> str:
        return f"<Solution of {len(self._names)} variables, at {len(self._draws)} sets of parameters>"

    @property
    def _names(self) -> pd.Index:
        return pd.Index(self._reading.variables, name="variable")

    @property
    def _draws(self) -> range:
        return range(len(self._loadings))

    @cached_property
    def _impact(self) -> np.ndarray:
        return self._loadings @ self._roots

    @cached_property
    def _means(self) -> np.ndarray:
        transitions = self._form.lag_matrices[:, 0] * (DAMPING if self._has_unit_root.any() else 1.0)
        return np.linalg.solve(np.eye(transitions.shape[-1]) - transitions, self._form.term_coefficients)[..., 0]

    @cached_property
    def _has_unit_root(self) -> np.ndarray:
        """For each variable, whether a shock or the constant moves it for good."""
        transition, pushes = self._form.lag_matrices[0, 0], np.c_[self._loadings[0], self._form.term_coefficients[0]]
        lasting = np.linalg.matrix_power(transition, 2**DOUBLINGS) @ pushes
        sizes = np.abs(np.r_[pushes, transition @ pushes]).max(axis=0, initial=0)
        return (np.abs(lasting) > 1e-7 * sizes).any(axis=1)

    def _covariance(self, draw: int, shocks: list[int] | slice = slice(None)) -> np.ndarray:
        states, impact = self._reading.system.states, self._impact[draw][:, shocks]
        T, noise = self._form.lag_matrices[draw, 0][:, states], impact @ impact.T
        of_states = unconditional_covariance(*map(np.ascontiguousarray, (T[states], noise[np.ix_(states, states)])))[0][
            -1
        ]
        return T @ of_states @ T.T + noise

    def _responses(self, impact: np.ndarray, names: list[str], horizon: int) -> Responses:
        require_horizon(horizon, len(impact), impact[0].size)
        paths = self._form.responses(impact, horizon)[:, :, : len(self._names)]
        # What is only rounding would otherwise get a share of a variance that is zero.
        paths[np.abs(paths) < _ROUNDING * np.abs(paths).max(axis=(1, 2), keepdims=True)] = 0.0
        axes = {"date": [self._date], "shock": names, "response": list(self._names), "horizon": np.arange(horizon + 1)}
        return Responses(xr.DataArray(paths.swapaxes(1, 3)[:, None], axes, ["draw", *axes]))


def draw_normal(covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return _lower_roots(covariance[None])[0] @ rng.standard_normal(len(covariance))


def _lower_roots(covariances: np.ndarray) -> np.ndarray:
    """Cholesky's factors, with a column of zeros where nothing is left of a variance."""
    rest, roots = covariances.copy(), np.zeros(covariances.shape)
    for j in range(covariances.shape[-1]):
        is_left = rest[:, j, j] > 1e-10 * np.abs(covariances[:, j, j])
        roots[:, j:, j] = rest[:, j:, j] / np.sqrt(np.where(is_left, rest[:, j, j], np.inf))[:, None]
        rest -= roots[:, :, j, None] * roots[:, None, :, j]
    return roots
