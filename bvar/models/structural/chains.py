"""Running chains of a block's Gibbs sampler."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....estimation.runtime.parallel import parallel_map
from ....estimation.sampling.gibbs import run_gibbs
from ..intervention.robust import chains as of_an_equation
from .blocks import Simultaneous
from .density import Cells, equation_of
from .gibbs_sweep import State, sweep


class Draws(NamedTuple):
    patterns: np.ndarray  # (draws, M)
    points: np.ndarray  # (draws, n d + free): each equation's point, then the arcsinh of the pattern's coefficients
    thetas: np.ndarray  # (draws, n, K)
    paths: np.ndarray  # (draws, n, T)

    def of_equation(self, i: int, dimension: int) -> of_an_equation.Draws:
        parts = self.points[:, i * dimension : (i + 1) * dimension], self.thetas[:, i], self.paths[:, i]
        return of_an_equation.Draws(*map(np.ascontiguousarray, parts))


class Chains:
    """One chain from each of some `patterns`, kept within the open `cells`.

    If they `are_settled`, the first starts from a close fit with large jumps, as in the VAR with interventions.
    """

    def __init__(
        self,
        block: Simultaneous,
        cells: Cells,
        patterns: np.ndarray,
        rng: np.random.Generator,
        threads: int,
        are_settled: bool = True,
    ) -> None:
        self.block, self.cells, self._threads, self._rngs = block, cells, threads, rng.spawn(len(patterns))
        self.states = [self._start(own, are_settled and not i, rng) for i, own in enumerate(patterns)]
        self.tunings = [of_an_equation.first_tuning(block.arrays.first, point) for point in self.states[0].points]

    @property
    def proposals(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([own.centre for own in self.tunings]), np.array([own.root for own in self.tunings])

    def adapt(self, points: Sequence[np.ndarray]) -> None:
        pooled, d = np.vstack(points), len(self.tunings[0].centre)
        self.tunings = [own.fitted(pooled[:, i * d : (i + 1) * d]) for i, own in enumerate(self.tunings)]

    def run(self, draws: int, thin: int = 1) -> list[Draws]:
        arrays, is_free, (centres, roots) = self.block.arrays, self.block.is_free, self.proposals

        def run_one(number: int) -> Draws:
            state, rng = self.states[number], self._rngs[number]

            def advance(times: int) -> dict[str, np.ndarray]:
                sweep(arrays, self.cells, state, centres, roots, len(arrays.columns), times, rng)
                return {"patterns": state.pattern, "points": state.points, "thetas": state.thetas, "paths": state.paths}

            kept = run_gibbs(advance, 0, draws, thin)
            points = np.hstack([kept["points"].reshape(draws, -1), np.arcsinh(kept["patterns"][:, is_free])])
            return Draws(**kept | {"points": points})

        return parallel_map(run_one, range(len(self.states)), self._threads, None)

    def _start(self, pattern: np.ndarray, is_settled: bool, rng: np.random.Generator) -> State:
        arrays = self.block.arrays
        equations = [equation_of(arrays, pattern, i, len(arrays.columns)) for i in range(len(arrays.floors))]
        states = [
            of_an_equation.Chains(own, rng, 1).states[0] if is_settled else of_an_equation.starting_state(own, False)
            for own in equations
        ]
        return State(pattern.copy(), *map(np.array, zip(*states)))
