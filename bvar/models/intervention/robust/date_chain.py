"""A Gibbs chain of all the equations together with their unknown break dates.

Besides each equation's own sweep it has two steps. Each date is drawn given the coefficients, with the volatility
integrated out. And one date leaps, with the coefficients integrated out.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....estimation.sampling.gibbs import run_gibbs
from ....core.break_date_prior import DatePrior
from ....noise.effort import joined
from .chains import Chains, Draws, regimes_of
from .density import date_likelihoods
from .gibbs_sweep import integrate_coefficients, run_chain

_KEPT = ("point", "theta", "path")
_NEAR = 12  # rows: half of the leaps go no farther


@dataclass(frozen=True, eq=False)
class Cell:
    """The sets of dates that are nearer to one of the `centres` than to the others."""

    prior: DatePrior
    centres: np.ndarray  # (cells, free)
    number: int = 0

    def log_prior(self, sets: np.ndarray) -> np.ndarray:
        nearest = np.abs(sets[:, None] - self.centres).sum(axis=-1).argmin(axis=1)
        return np.where(nearest == self.number, self.prior.log_probability(sets), -np.inf)


class DatedDraws(NamedTuple):
    rows: np.ndarray  # (draws, free)
    chances: np.ndarray  # (draws, free, T): each date's conditional posterior
    equations: list[Draws]

    @classmethod
    def joined(cls, chains: Sequence[DatedDraws]) -> DatedDraws:
        rows, chances, equations = zip(*chains)
        return cls(np.concatenate(rows), np.concatenate(chances), [*map(joined, zip(*equations))])

    @property
    def mode(self) -> np.ndarray:
        """Of the sets drawn, the one whose dates are each most probable."""
        marginals = self.chances.mean(axis=0)
        return self.rows[marginals[np.arange(len(marginals)), self.rows].prod(axis=1).argmax()]


class DateChain:
    """It starts from chain number `which` of each of the `samplers`, which have their breaks at `rows`."""

    def __init__(
        self, samplers: Sequence[Chains], which: int, cell: Cell, rows: np.ndarray, rng: np.random.Generator
    ) -> None:
        self._cell, self._rows, self._rng = cell, rows.copy(), rng
        self._regimes = samplers[0].equation.regimes.copy()  # one array, so that all equations move together
        self._equations = [sampler.equation._replace(regimes=self._regimes) for sampler in samplers]
        self._states = [deepcopy(sampler.states[which]) for sampler in samplers]
        self._tunings = [sampler.tuning for sampler in samplers]

    def adapt(self, draws: DatedDraws) -> None:
        self._tunings = [tuning.fitted(own.points) for tuning, own in zip(self._tunings, draws.equations)]

    def run(self, draws: int, thin: int = 1, held: int = 0) -> DatedDraws:
        """The first `held` of the unknown dates stay where they are."""
        chances = np.zeros((len(self._rows), len(self._regimes)), np.float32)

        def advance(times: int) -> dict[str, np.ndarray]:
            for _ in range(times):
                for number in range(held, len(self._rows)):
                    chances[number] = self._draw_date(number)
                for equation, state, tuning in zip(self._equations, self._states, self._tunings):
                    run_chain(equation, state, tuning, 1, self._rng)
                self._leap(held)
            blocks = {f"{name} {i}": getattr(state, name) for name in _KEPT for i, state in enumerate(self._states)}
            return {"rows": self._rows, "chances": chances, **blocks}

        kept = run_gibbs(advance, 0, draws, thin)
        equations = [Draws(*(kept[f"{name} {i}"] for name in _KEPT)) for i in range(len(self._states))]
        return DatedDraws(kept["rows"], kept["chances"], equations)

    def _draw_date(self, number: int) -> np.ndarray:
        """Draw one date between its neighbours. Returns its conditional posterior."""
        regimes, regime = self._regimes, int(self._regimes[self._rows[number]])
        sets = self._rows[None].repeat(len(regimes), axis=0)
        sets[:, number] = np.arange(len(regimes))
        logs = np.where((regimes == regime) | (regimes == regime - 1), self._cell.log_prior(sets), -np.inf)
        for equation, state in zip(self._equations, self._states):
            logs += date_likelihoods(equation, state.point, state.theta, regime)
        chances = np.exp(logs - logs.max())
        cumulated = chances.cumsum()
        self._move_to(sets[cumulated.searchsorted((1 - self._rng.random()) * cumulated[-1])])
        return chances / cumulated[-1]

    def _leap(self, held: int) -> None:
        rng, old, new, T = self._rng, self._rows, self._rows.copy(), len(self._regimes)
        number, reach = rng.integers(held, len(old)), _NEAR if rng.random() < 0.5 else T // 2
        new[number] = (new[number] + rng.integers(-reach, reach + 1)) % T
        new[held:].sort()
        log_priors = self._cell.log_prior(np.array([old, new]))
        if np.isinf(log_priors[1]):
            return
        normals = [rng.standard_normal(len(state.theta)) for state in self._states]
        thetas = [normal.copy() for normal in normals]

        def log_likelihood() -> float:
            return sum(map(integrate_coefficients, self._equations, self._states, normals, thetas))

        before = log_priors[0] + log_likelihood()
        self._move_to(new)
        if np.log(1 - rng.random()) < log_priors[1] + log_likelihood() - before:
            for state, theta in zip(self._states, thetas):
                state.theta[:] = theta
        else:
            self._move_to(old)

    def _move_to(self, rows: np.ndarray) -> None:
        self._rows = rows
        self._regimes[:] = regimes_of(np.sort(np.concatenate([rows, self._cell.prior.given])), len(self._regimes))
