"""Finding a steady state from rough guesses. `steady_state` then follows it as the parameters move."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np
from scipy import optimize, sparse
from scipy.linalg import lstsq, qr
from scipy.sparse import csgraph

from ...errors import BrmacroError, listed, quoted
from ...estimation.equations.tape import evaluate
from .equations import AtRest, Equations

ACCEPTED = 1e-5
"""A residual that Dynare accepts in a steady state that is given."""
_SOLVED, _ROUNDING, _SINGULAR = 1e-9, 1e-13, 1e-9
_MOST_NAMED, _RANDOM_STARTS, _LARGE_MODEL, _MOST_EVALUATIONS = 5, 12, 300, 20_000
Function = Callable[[np.ndarray], np.ndarray]


class NoSteadyState(BrmacroError):
    pass


class SteadySearch:
    """The static equations, in the variables that steady_state_model does not give.

    `values` holds the parameters, the shocks' means and the guesses. One that `is_positive` is preferred, if asked.
    """

    def __init__(self, equations: Equations, values: Mapping[str, float], is_positive: bool = False) -> None:
        self.equations, self.values, self.unknowns = equations, values, equations.unsolved
        self.is_positive, self._evaluations = is_positive, 0
        self.at_rest = AtRest(equations, self.unknowns, values)
        self.guess = np.array([values[name] for name in self.unknowns], float)
        self._cells = np.array(self.at_rest.slopes(range(len(equations.static))), int).reshape(-1, 3).T
        self._steps, self._residuals = self.at_rest.tape.steps(), np.array(self.at_rest.residuals)

    @cached_property
    def _held_variables(self) -> list[set[str]]:
        """Those that each equation holds, even if they cancel out in the steady state."""
        variables = set(self.equations.variables)
        return [{name for name, _ in self.equations.leaves_of([step])} & variables for step in self.equations.static]

    @cached_property
    def _is_free(self) -> np.ndarray:
        """For each unknown: whether its own equation allows any value, as a random walk's does. It keeps its guess."""
        values, (rows, _, steps) = evaluate(*self._steps, self.guess), self._cells
        sizes = np.abs(values[self._residuals]) + np.bincount(rows, np.abs(values[steps]), len(self._residuals))
        free = [own for own, size in zip(self._held_variables, sizes) if len(own) == 1 and size < _ROUNDING]
        return np.isin(self.unknowns, [name for (name,) in free])

    def point(self, x: np.ndarray) -> dict[str, float]:
        """The `values`, with the unknowns at `x` and all that steady_state_model computes."""
        values = evaluate(*self._steps, x)
        return {name: float(values[self.at_rest.point[name]]) for name in self.values}

    def solve(self) -> np.ndarray:
        """The unknowns in the steady state. Those that a unit root leaves free stay near their guesses."""
        best, least = self.guess, self._misfit(self.guess)
        # A guess that nearly solves the equations may be all that they allow, as with rounded parameters.
        is_close = np.abs(self.residuals(best)).max() < ACCEPTED
        is_plain = is_close or not self.equations.nonlinear
        with np.errstate(all="ignore"):
            attempts = () if least < _ROUNDING or not self.unknowns else [best] if is_plain else self._attempts()
            for x in map(self._polished, attempts):
                if (misfit := self._misfit(x)) < _SOLVED and not (self.is_positive and (x <= 0).any()):
                    return x
                if least >= _SOLVED and (misfit < _SOLVED or self._distance(x) < self._distance(best)):
                    best, least = x, misfit
                if self._evaluations > _MOST_EVALUATIONS:
                    break
        if not (is_close or least < (ACCEPTED if self.equations.closed_form else _SOLVED)):
            raise self._failure(best)
        return best

    def determined(self, x: np.ndarray) -> tuple[list[str], list[int]]:
        """The unknowns that the equations determine near `x`, and as many equations that do so."""
        scaled = np.nan_to_num(self._scaled_jacobian(x)[0], posinf=0, neginf=0)
        if not scaled.any():
            return [], []
        triangle, order = qr(scaled, mode="r", pivoting=True)
        columns = np.sort(order[: np.count_nonzero(np.abs(np.diag(triangle)) > _SINGULAR)])
        rows = qr(scaled[:, columns].T, mode="r", pivoting=True)[1][: len(columns)] if len(columns) else []
        return [self.unknowns[j] for j in columns], sorted(map(int, rows))

    def residuals(self, x: np.ndarray) -> np.ndarray:
        self._evaluations += 1
        return evaluate(*self._steps, x)[self._residuals]

    def jacobian(self, x: np.ndarray) -> np.ndarray:
        matrix, (rows, columns, steps) = np.zeros((len(self._residuals), len(x))), self._cells
        matrix[rows, columns] = evaluate(*self._steps, x)[steps]
        matrix[:, self._is_free] = 0.0
        return matrix

    def _misfit(self, x: np.ndarray) -> float:
        """The largest residual, against the size of its equation's terms where they are large."""
        values, (rows, columns, steps) = evaluate(*self._steps, x), self._cells
        with np.errstate(all="ignore"):
            terms = np.nan_to_num(np.abs(values[steps] * x[columns]), posinf=0)
            sizes = np.bincount(rows, terms, len(self._residuals)).clip(1, 1e6)
        misfit = float(np.abs(values[self._residuals] / sizes).max())
        return misfit if math.isfinite(misfit) else math.inf

    def _distance(self, x: np.ndarray) -> float:
        return float(np.nan_to_num(np.linalg.norm(self.residuals(x)), nan=np.inf))

    def _attempts(self) -> Iterator[np.ndarray]:
        """First Dynare's method, so that of several steady states we are likely to find the same."""
        everything = slice(None)
        for count, start in enumerate(x for x in self._starts() if np.isfinite(self.residuals(x)).all()):
            yield self._by_blocks(start)
            yield self._newton(start, self.residuals)
            if len(start) > _LARGE_MODEL or count > _RANDOM_STARTS:
                return
            yield self._least_squares(start, everything, everything)
            yield self._in_logs(start)
            if count < 2:
                yield self._by_homotopy(start)
        if not np.isfinite(self.residuals(self.guess)).all():  # the first blocks may mend what later ones cannot take
            yield self._by_blocks(np.where(self.guess == 0, 0.5, self.guess))

    def _starts(self) -> Iterator[np.ndarray]:
        """The guesses; those with ones for the variables that have none; and then random ones around them."""
        rng, is_given = np.random.default_rng(0), (self.guess != 0) | self._is_free
        yield self.guess
        yield self._by_blocks(self.guess)
        if not is_given.all():
            yield from (np.where(is_given, self.guess, value) for value in (1.0, 0.5))
        for spread in np.linspace(0.05, 1.0, 10 * _RANDOM_STARTS):
            factors = np.exp(spread * rng.standard_normal(len(self.guess)) * ~self._is_free)
            yield np.where(is_given, self.guess * factors, rng.random(len(factors)))

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The equations and unknowns of each simultaneous block, in an order in which they can be solved."""
        holds = np.array([[name in own for name in self.unknowns] for own in self._held_variables])
        holds[self._cells[0], self._cells[1]] = True
        pattern = sparse.csr_matrix(holds)
        row_of = csgraph.maximum_bipartite_matching(pattern, "row")
        matched = np.flatnonzero(row_of >= 0)
        uses = pattern[row_of[matched]][:, matched].tocoo()
        count, labels = csgraph.connected_components(uses, connection="strong")
        needs: dict[int, set[int]] = {label: set() for label in range(count)}
        for user, used in zip(labels[uses.row], labels[uses.col]):
            needs[user] |= {used} - {user}
        own = (matched[labels == label] for label in TopologicalSorter(needs).static_order())
        return [(row_of[columns], columns) for columns in own]

    def _by_blocks(self, x: np.ndarray) -> np.ndarray:
        for rows, columns in self._blocks:
            x = self._least_squares(x, rows, columns)
        return x

    def _least_squares(self, x: np.ndarray, rows: np.ndarray | slice, columns: np.ndarray | slice) -> np.ndarray:
        """A trust region on some equations and unknowns."""

        def at(step: np.ndarray) -> np.ndarray:
            whole = x.copy()
            whole[columns] += step
            return whole

        def jacobian(step: np.ndarray) -> np.ndarray:
            return self.jacobian(at(step))[rows][:, columns]

        return at(_trust_region(lambda step: self.residuals(at(step))[rows], jacobian, len(x[columns]), "jac"))

    def _in_logs(self, x: np.ndarray) -> np.ndarray:
        """A trust region in which what is positive stays so, and moves in proportion to its size."""

        def at(step: np.ndarray) -> np.ndarray:
            return np.where(x > 0, x * np.exp(step), x + step)

        def jacobian(step: np.ndarray) -> np.ndarray:
            return self.jacobian(at(step)) * np.where(x > 0, at(step), 1.0)

        return at(_trust_region(lambda step: self.residuals(at(step)), jacobian, len(x), 1.0))

    def _newton(self, x: np.ndarray, residuals: Function, steps: int = 60) -> np.ndarray:
        """Newton's method, with the shortest step where the Jacobian is singular, halved until it gains."""
        for _ in range(steps):
            scaled, row_sizes, column_sizes = self._scaled_jacobian(x)
            now = residuals(x) / row_sizes
            if not (np.isfinite(scaled).all() and np.isfinite(now).all() and np.abs(now).max() > 1e-16):
                break
            step = lstsq(scaled, now, _SINGULAR**1.5, lapack_driver="gelsy")[0] * column_sizes
            trials = (x - step / 2**halvings for halvings in range(20))
            better = next((y for y in trials if np.linalg.norm(residuals(y) / row_sizes) < np.linalg.norm(now)), None)
            if better is None:
                break
            x = better
        return x

    def _polished(self, x: np.ndarray) -> np.ndarray:
        return x if self._misfit(x) < _ROUNDING / 100 else self._newton(x, self.residuals, 5)

    def _by_homotopy(self, x: np.ndarray) -> np.ndarray:
        """Follow the solution as the guess's own residuals are taken away, a little at a time."""
        first = self.residuals(x)
        for share in np.linspace(1, 0, 41)[1:] ** 2:
            x = self._newton(x, lambda y: self.residuals(y) - share * first, 6)  # noqa: B023
        return x

    def _scaled_jacobian(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """In relative changes, with rows of one size. A row that is only rounding stays so."""
        with np.errstate(all="ignore"):
            column_sizes = np.abs(x) + 0.1
            matrix = self.jacobian(x) * column_sizes
            row_sizes = np.abs(matrix).max(axis=1, initial=1e-4)
            return matrix / row_sizes[:, None], row_sizes, column_sizes

    def _failure(self, x: np.ndarray) -> NoSteadyState:
        residuals, equations = self.residuals(x), self.equations
        sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
        worst = [i for i in np.argsort(-sizes, kind="stable")[:_MOST_NAMED] if sizes[i] >= min(_SOLVED, sizes.max())]
        where = listed(f"{equations.static_labels[i]}: {residuals[i]:.3g}" for i in worst)
        if undefined := [name for name in equations.closed_form if not math.isfinite(self.point(x)[name])]:
            return NoSteadyState(
                f"steady_state_model gives no number for {quoted(undefined)}. Look for a division by zero, or a root "
                "or log of a negative number."
            )
        if not self.unknowns:
            return NoSteadyState(
                f"steady_state_model does not solve the equations. The largest residuals are on the lines {where}. "
                "Correct those equations, or its formulas."
            )
        return NoSteadyState(
            f"No steady state was found. The largest residuals are on the lines {where}. Check those equations, and "
            "give better guesses in initval, or the formulas in steady_state_model."
        )


def _trust_region(residuals: Function, jacobian: Function, size: int, scale: float | str) -> np.ndarray:
    """The step from zero to the least squared residuals. It draws back from where they are not defined."""
    if np.abs(residuals(np.zeros(size))).max() > _ROUNDING:
        with suppress(ValueError, np.linalg.LinAlgError):
            return optimize.least_squares(
                residuals,
                np.zeros(size),
                lambda step: np.nan_to_num(jacobian(step), posinf=0, neginf=0),
                x_scale=scale,
                xtol=1e-13,
                gtol=1e-15,
                max_nfev=30 if size > _LARGE_MODEL else 300,
            ).x
    return np.zeros(size)
