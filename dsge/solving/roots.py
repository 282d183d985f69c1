"""The Blanchard-Kahn conditions, by the QZ decomposition: why a model has no solution, or many."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import eigvals, ordqz

from .system import System

_NOTHING = 1e-11


@dataclass(frozen=True, eq=False)
class Roots:
    """The generalised eigenvalues of a linear rational-expectations model."""

    values: np.ndarray
    """The finite ones, from the smallest."""
    needed: int
    """A unique solution has as many stable roots as the model has lagged variables."""
    is_singular: bool
    largest_stable: float

    @classmethod
    def of(cls, system: System, B: np.ndarray, A: np.ndarray, rest: np.ndarray) -> Roots:
        top, bottom = eigvals(*_pencil(system, B, A, rest), homogeneous_eigvals=True)
        is_finite = np.abs(bottom) > _NOTHING * np.maximum(np.abs(top), 1e-3)
        values = top[is_finite] / bottom[is_finite]
        is_singular = bool((np.abs(top) + np.abs(bottom) < _NOTHING).any())
        return cls(values[np.argsort(np.abs(values))], len(system.states), is_singular, system.stable)

    @property
    def stable(self) -> int:
        return int((np.abs(self.values) < self.largest_stable).sum())

    def table(self) -> pd.DataFrame:
        columns = {"modulus": np.abs(self.values), "real": self.values.real, "imaginary": self.values.imag}
        return pd.DataFrame(columns).assign(stable=np.arange(len(self.values)) < self.stable)

    def explanation(self) -> str:
        """The error message for a model that has no unique stable solution."""
        if self.is_singular:
            return (
                "The equations do not determine the variables: one follows from the others. Check them, and the "
                "parameters."
            )
        sizes = np.abs(self.values)
        near = ", ".join(
            f"{size:.6g}" for size in sorted(sorted(sizes, key=lambda size: abs(np.log(size + 1e-300)))[:6])
        )
        counts = (
            f"it has {self.stable} stable roots for {self.needed} lagged variables. Those nearest to one have the "
            f"moduli {near}."
        )
        if self.stable > self.needed:
            return (
                f"The model has many stable solutions (indeterminacy): {counts} Check the parameters, such as the "
                "response to inflation."
            )
        rank = " The roots do not belong to those variables (the rank condition)." if self.stable == self.needed else ""
        return f"The model has no stable solution: {counts}{rank} Check the parameters, and the timing of stocks."


def stable_expectations(system: System, B: np.ndarray, A: np.ndarray, rest: np.ndarray) -> np.ndarray | None:
    """T[forward] by the QZ decomposition, if there is one stable solution. It is slower than doubling, and surer."""
    s = len(system.states)
    if not all(np.isfinite(matrix).all() for matrix in (B, A, rest)):
        return None
    try:
        *_, top, bottom, _, Z = ordqz(*_pencil(system, B, A, rest), lambda a, b: abs(a) < system.stable * abs(b))
        rule = np.linalg.solve(Z[:s, :s].T, Z[s:, :s].T).T
    except (ValueError, np.linalg.LinAlgError):
        return None
    is_unique = (abs(top) < system.stable * abs(bottom)).sum() == s and (abs(top) + abs(bottom) > _NOTHING).all()
    return rule[system.forward].copy() if is_unique and np.abs(rule).max(initial=0) < 1 / _NOTHING else None


def _pencil(system: System, B: np.ndarray, A: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`now` and `later`, where `later` x' = `now` x, and x is the lagged states and then all the variables."""
    n, s = len(B), len(system.states)
    later, now = np.eye(s + n), np.zeros((s + n, s + n))
    later[s:, s:], now[:s, s:] = A @ np.eye(n)[system.forward], np.eye(n)[system.states]
    now[s:, :s], now[s:, s:] = -rest[:, :s], -B
    sizes = np.maximum(np.abs(np.c_[later, now]).max(axis=1, keepdims=True), 1e-300)
    return now / sizes, later / sizes
