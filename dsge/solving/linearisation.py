"""From a model's equations to a linear system with one lead and one lag, around the steady state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import BrmacroError
from ...estimation.equations.tape import ADD, LOG, MULTIPLY, Tape, evaluate
from .equations import AtRest, Dated, Equations
from .steady_search import ACCEPTED, SteadySearch
from .steady_state import SteadyState
from .system import System

MOST_VARIABLES = 2000
Row = dict[Dated, int]
"""An equation's coefficients, as steps of a tape."""
_CONSTANT = ("", 0)


@dataclass(frozen=True)
class Linearisation:
    """What a system is made of, beside the equations."""

    inputs: Mapping[tuple[str, ...], float]
    """The numbers that may change, by subject: a parameter, a shock or an observable, or two shocks."""
    point: Mapping[str, float]
    """The parameters, the shocks' means, and the variables' values around which to linearise."""
    search: SteadySearch | None
    """If the point must be a steady state. Otherwise what the equations leave there is their constant."""
    in_logs: bool
    trends: Mapping[str, int]
    """The observables' slopes, on the equations' tape."""
    stable: float

    def system(self, equations: Equations) -> tuple[System, Tape]:
        at_rest, steady = self._at_rest(equations)
        tape, variables = at_rest.tape, [*equations.variables, *equations.expectations]
        slopes = iter(at_rest.steps([step for row in equations.jacobian for step in row.values()]))
        units = {name: at_rest.point[name] for name in equations.variables} if self.in_logs else {}
        rows = [
            {key: tape.apply(MULTIPLY, next(slopes), units.get(key[0], tape.one)) for key in row}
            for row in equations.jacobian
        ]
        if not self.search:
            for row, residual in zip(rows, at_rest.steps(equations.residuals)):
                if residual != tape.zero:
                    row[_CONSTANT] = residual
        levels = {name: at_rest.point[name] for name in variables}
        levels |= {name: tape.apply(LOG, level) for name, level in units.items()}
        for added, name in _shorten_leads_and_lags(rows, variables, set(equations.shocks), tape).items():
            levels[added] = levels.get(name, tape.zero)
        cells, forward, states = _cells(rows, variables, equations.shocks)

        def padded(steps: Sequence[int]) -> np.ndarray:
            return np.array([*steps, *[tape.zero] * (len(variables) - len(steps))], np.int64)

        trends = at_rest.steps([self.trends.get(name, equations.tape.zero) for name in equations.variables])
        covariance, errors = self._variances(tape, equations)
        system = System(
            *tape.steps(),
            steady,
            np.array(cells, np.int64),
            covariance,
            padded(errors),
            padded(list(levels.values())),
            padded(trends),
            np.array(forward, np.int64),
            np.array(states, np.int64),
            self.stable,
            np.zeros((len(forward), len(states))),
        )
        return system, tape

    def _at_rest(self, equations: Equations) -> tuple[AtRest, SteadyState]:
        search, moving = self.search, {*equations.variables, *equations.shocks}
        unknowns, solved = search.determined(np.array([self.point[x] for x in search.unknowns])) if search else ([], [])
        names = [s[0] if len(s) == 1 and s[0] not in moving else f"#{s}" for s in self.inputs]
        at_rest = AtRest(equations, [*names, *unknowns], self.point)
        known = np.nan_to_num([*self.inputs.values(), *(self.point[name] for name in unknowns)])
        tape, others = at_rest.tape, sorted(set(range(len(equations.static))) - set(solved)) if search else []
        # Residuals are put in units of their tolerance, which is wider where large terms leave more rounding.
        sizes = np.nan_to_num(np.abs(evaluate(*tape.steps(), known)[at_rest.residuals]))
        at_rest.residuals = [
            tape.apply(MULTIPLY, step, tape.number(1 / max(ACCEPTED, 100 * size if size < 0.01 else 0)))
            for step, size in zip(at_rest.residuals, sizes)
        ]
        slopes = np.array(at_rest.slopes(solved, len(names)), np.int64).reshape(-1, 3)
        residuals = np.array([at_rest.residuals[i] for i in [*solved, *others]], np.int64)
        return at_rest, SteadyState(known, residuals, slopes, len(tape.steps().codes))

    def _variances(self, tape: Tape, equations: Equations) -> tuple[np.ndarray, list[int]]:
        """The steps of the shocks' covariance matrix, and of the measurement errors' variances."""
        inputs = {subject: tape.input(place) for place, subject in enumerate(self.inputs)}
        place = {name: i for i, name in enumerate(equations.shocks)}
        covariance = np.full((len(place), len(place)), tape.zero, np.int64)
        for one, other in [*((name, name) for name in place), *(pair for pair in inputs if len(pair) == 2)]:
            product = tape.apply(MULTIPLY, inputs[one,], inputs[other,])
            product = tape.apply(MULTIPLY, product, inputs.get((one, other), tape.one))
            covariance[place[one], place[other]] = covariance[place[other], place[one]] = product
        return covariance, [tape.apply(MULTIPLY, *[inputs.get((name,), tape.zero)] * 2) for name in equations.variables]


def require_room(count: int) -> None:
    if count > MOST_VARIABLES:
        raise BrmacroError(
            f"The model needs over {MOST_VARIABLES:,} variables, one for each step of a long lead or lag. Reduce it."
        )


def _shorten_leads_and_lags(rows: list[Row], variables: list[str], shocks: set[str], tape: Tape) -> dict[str, str]:
    """Add a variable and an equation for each further step of a lead or a lag, and for each lag of a shock.

    Returns the new variables, and what each is a lead or a lag of.
    """
    added: dict[Dated, str] = {}
    for place, row in enumerate(rows):  # which grow: a new equation may call for more
        short: Row = {}
        for (name, date), step in row.items():
            is_shock, direction = name in shocks, 1 if date > 0 else -1
            if is_shock and date > 0:  # expected to be zero
                continue
            if abs(date) > (not is_shock):
                if (nearer := (name, date - direction)) not in added:
                    added[nearer] = f"#{len(variables)}"
                    variables.append(added[nearer])
                    rows.append({nearer: tape.one, (added[nearer], 0): tape.number(-1)})
                    require_room(len(variables))
                name, date = added[nearer], direction
            short[name, date] = tape.apply(ADD, short.get((name, date), tape.zero), step)
        rows[place] = short
    return {own: name for (name, _), own in added.items()}


def _cells(
    rows: list[Row], variables: list[str], shocks: list[str]
) -> tuple[list[tuple[int, int, int]], list[int], list[int]]:
    """The cells of [B A C D c], and the variables that have a lead and a lag."""
    place = {name: i for i, name in enumerate(variables)}
    forward, states = (sorted({place[name] for row in rows for name, date in row if date == d}) for d in (1, -1))
    dated = [(variables[i], d) for own, d in ((place.values(), 0), (forward, 1), (states, -1)) for i in own]
    column = {key: j for j, key in enumerate([*dated, *((name, 0) for name in shocks), _CONSTANT])}
    return [(i, column[key], step) for i, row in enumerate(rows) for key, step in row.items()], forward, states
