"""Perfect foresight: the equations of all periods at once, solved by a sparse Newton method."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...errors import BrmacroError, listed
from ...estimation.equations.symbolic import rewritten
from ...estimation.equations.tape import Steps, Tape, evaluate
from .equations import Dated, Equations

MOST_PERIODS, MOST_UNKNOWNS = 10_000, 1_000_000
_MOST_STEPS, _MOST_HALVINGS, _SHORTEST_STRIDE = 40, 12, 1e-3
_CONVERGED, _SOLVED, _ACCEPTED = 1e-9, 1e-12, 1e-6
_MOST_NAMED = 5


@dataclass(frozen=True)
class Announcement:
    """A shock's value in one period, which is known from the first."""

    shock: str
    period: int
    value: float
    is_factor: bool


@dataclass(frozen=True, eq=False)
class Foresight:
    """A path from an initial state to a terminal one. Its columns are the variables, then the shocks."""

    steps: Steps
    names: list[str]
    dated: np.ndarray  # (any, 3): an input of the tape, and its column and lead
    inputs: np.ndarray
    """The values of the other inputs."""
    residuals: np.ndarray
    cells: np.ndarray  # (any, 4): the equation, column, lead and step of each derivative
    lines: list[str]
    initial: np.ndarray  # (lags, columns), up to period 0
    terminal: np.ndarray
    announcements: list[Announcement]

    @classmethod
    def of(
        cls,
        equations: Equations,
        initial: Mapping[str, float],
        history: Mapping[Dated, float],
        terminal: Mapping[str, float],
        announcements: list[Announcement],
    ) -> Foresight:
        """`initial` and `terminal` hold the parameters too. The `history` replaces some of the first, by date."""
        names = [*equations.variables, *equations.expectations, *equations.shocks]
        column = {name: j for j, name in enumerate(names)}
        first, last = (_with_expectations(equations, values) for values in (initial, terminal))
        dated = [(i, column[name], date) for i, (name, date) in enumerate(equations.leaves) if date is not None]
        cells = [
            (i, column[name], date, step)
            for i, row in enumerate(equations.jacobian)
            for (name, date), step in row.items()
            if column[name] < len(equations.residuals)
        ]
        dates = range(min([0, *(date + 1 for *_, date in dated)]), 1)
        return cls(
            equations.tape.steps(),
            names,
            np.array(dated),
            np.array([last[name] for name, _ in equations.leaves]),
            np.array(equations.residuals),
            np.array(cells, int).reshape(-1, 4),
            equations.lines,
            np.array([[history.get((name, date), first[name]) for name in names] for date in dates]),
            np.array([last[name] for name in names]),
            announcements,
        )

    def solve(self, periods: int) -> np.ndarray:
        """Periods 0 to `periods` + 1. If Newton's method fails, the shocks and the initial state come in by strides."""
        lags, n = len(self.initial), len(self.residuals)
        if periods * n > MOST_UNKNOWNS:
            raise BrmacroError(f"{periods:,} periods have over {MOST_UNKNOWNS:,} unknowns. Ask for fewer periods.")
        still = np.tile(self.terminal, (lags + periods + max(self.dated[:, 2].max(), 1), 1))
        wanted, solved = self._with_announcements(still, periods), np.s_[lags : lags + periods, :n]
        path, reached, stride, nearest = still, 0.0, 1.0, None
        while reached < 1 and stride > _SHORTEST_STRIDE:
            share = min(reached + stride, 1.0)
            with np.errstate(all="ignore"):
                trial = wanted + (1 - share) * (still - wanted)
                trial[solved] = path[solved]
                has_converged = self._newton(trial, periods)
            nearest = trial if share == 1 else nearest
            if has_converged:
                path, reached, stride = trial, share, 2 * (share - reached)
            else:
                stride = (share - reached) / 3
        if reached < 1:
            raise self._failure(wanted if nearest is None else nearest, periods)
        return path[lags - 1 : lags + periods + 1]

    def _with_announcements(self, still: np.ndarray, periods: int) -> np.ndarray:
        path, lags = np.vstack([self.initial, still[len(self.initial) :]]), len(self.initial)
        for own in self.announcements:
            if own.period + lags > len(path):
                raise BrmacroError(
                    f"'{own.shock}' is set in period {own.period}, but only {periods} are solved. Ask for more periods."
                )
            cell = own.period + lags - 1, self.names.index(own.shock)
            path[cell] = own.value * (path[cell] if own.is_factor else 1.0)
        return path

    def _values(self, path: np.ndarray, periods: int, steps: np.ndarray) -> np.ndarray:
        """Those steps, in each period."""
        inputs, (places, columns, leads) = np.tile(self.inputs, (periods, 1)), self.dated.T
        inputs[:, places] = path[len(self.initial) + np.arange(periods)[:, None] + leads, columns]
        return np.array([evaluate(*self.steps, row)[steps] for row in inputs])

    def _jacobian(self, path: np.ndarray, periods: int) -> sparse.csc_matrix:
        (equations, columns, leads, steps), n, t = self.cells.T, len(self.residuals), np.arange(periods)[:, None]
        is_unknown = (t + leads >= 0) & (t + leads < periods)
        places = (t * n + equations)[is_unknown], ((t + leads) * n + columns)[is_unknown]
        return sparse.csc_matrix((self._values(path, periods, steps)[is_unknown], places), (periods * n, periods * n))

    def _newton(self, path: np.ndarray, periods: int) -> bool:
        """Solve `path` in place. A step is halved until the residuals, or the next step, would be smaller."""
        unknowns = path[len(self.initial) :][:periods, : len(self.residuals)]
        residuals = self._values(path, periods, self.residuals).ravel()
        for _ in range(_MOST_STEPS):
            if not (jacobian := self._jacobian(path, periods)).nnz or not np.isfinite(residuals.sum() + jacobian.sum()):
                return False
            solve = _linear_solver(jacobian)
            start, step, size = unknowns.copy(), solve(residuals), np.linalg.norm(residuals)
            sizes = np.abs(start).ravel() + 0.01
            for halvings in range(_MOST_HALVINGS):
                unknowns[:] = start - step.reshape(start.shape) / 2**halvings
                residuals = self._values(path, periods, self.residuals).ravel()
                if np.abs(step / sizes).max() < _CONVERGED or np.abs(residuals).max() < _SOLVED:
                    return bool(np.abs(residuals).max() < _ACCEPTED * sizes.max(initial=1))
                is_nearer = np.linalg.norm(solve(residuals) / sizes) < np.linalg.norm(step / sizes)
                if is_nearer or np.linalg.norm(residuals) < size:
                    break
            else:
                unknowns[:] = start
                return bool(size < _CONVERGED)
        return False

    def _failure(self, path: np.ndarray, periods: int) -> BrmacroError:
        residuals = self._values(path, periods, self.residuals)
        sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
        worst = [(sizes[:, i].argmax(), i) for i in np.argsort(-sizes.max(axis=0), kind="stable")[:_MOST_NAMED]]
        where = listed(
            f"{self.lines[i]} (t = {t + 1}): {residuals[t, i]:.3g}"
            for t, i in worst
            if sizes[t, i] >= min(_CONVERGED, sizes.max())
        )
        return BrmacroError(
            f"No perfect-foresight path was found. The largest residuals are on the lines {where}. Check the initial "
            "and terminal values, or try smaller shocks."
        )


def _linear_solver(jacobian: sparse.csc_matrix) -> Callable[[np.ndarray], np.ndarray]:
    """At a kink the Jacobian may be singular. The step is then that of least squares, with a slight ridge."""
    try:
        return splu(jacobian).solve
    except RuntimeError:
        normal = jacobian.T @ jacobian
        ridged = splu(sparse.csc_matrix(normal + sparse.diags(1e-10 * normal.diagonal() + 1e-14)))
        return lambda residuals: ridged.solve(jacobian.T @ residuals)


def _with_expectations(equations: Equations, values: Mapping[str, float]) -> dict[str, float]:
    """The `values`, and what is expected where they last."""
    known, tape = dict(values), Tape()
    for name, step in equations.expectations.items():
        (copy,) = rewritten(equations.tape, [step], tape, lambda place: tape.number(known[equations.leaves[place][0]]))
        known[name] = tape.parts(copy)[3]
    return known
