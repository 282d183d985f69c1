"""The posterior and the marginal likelihood over unknown break dates.

A chain seldom crosses from one strong mode of the dates to another. So short chains from dispersed starts find the
modes, and each mode gets a cell of its own. A cell's marginal likelihood follows from Chib's (1995) identity, at the
cell's most probable dates τ:

    p(y, cell) = p(y | τ) p(τ) / p(τ | y, cell)
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from .....estimation.runtime.journal import checkpoint
from .....estimation.runtime.parallel import parallel_map, worker_count
from .....estimation.sampling.gibbs import relative_error_of_mean
from .....estimation.sampling.importance_sampling import WeightedSample
from ....core.break_date_prior import DatePrior
from ....core.estimates import Job
from ....noise.effort import LARGEST_ERROR, ROUGH, Effort, Sampled, warm_up
from ..date_search import scan_dates
from ..equation import Equation
from .chains import Chains, Draws, Regression
from .date_chain import Cell, DateChain, DatedDraws
from .density import RobustEquation
from .given_dates import EquationFit, fit_equations

_SPREAD_STARTS, _PILOT_WARMUP, _PILOT_SWEEPS = 4, (30,), (40, 60)
_SAME_MODE = 0.05  # a pilot that gives another's dates this share of its own mode's probability covers them
_NEGLIGIBLE, _MOST_CELLS = 8.0, 4
_ERROR_OF_THE_DATES = 1.5  # times that of an equation


@dataclass(frozen=True, eq=False)
class RobustStratum:
    """A `Stratum` of break dates: a cell, or the given dates alone."""

    prior: DatePrior
    regressions: Sequence[Regression]
    anchor: np.ndarray  # (free,): τ
    sampled: Sequence[Sampled[Draws]]  # at τ
    have_converged: Sequence[bool]
    equations: Sequence[RobustEquation]  # whose points the draws are
    draws: DatedDraws
    log_ordinate: float = 0.0  # log p(τ | y, cell)
    ordinate_error: float = 0.0

    @property
    def given_dates(self) -> np.ndarray:
        units = [len(regression.y) * np.log(regression.unit) for regression in self.regressions]
        return np.array([own.log_evidence for own in self.sampled]) - units

    @property
    def log_evidence(self) -> float:
        return float(self.given_dates.sum() + self.prior.log_probability(self.anchor[None])[0] - self.log_ordinate)

    @property
    def errors(self) -> tuple[np.ndarray, float]:
        return np.array([own.error for own in self.sampled]), self.ordinate_error

    @property
    def has_converged(self) -> np.ndarray:
        """By equation."""
        return np.array(self.have_converged) & (self.ordinate_error <= LARGEST_ERROR)

    @cached_property
    def dates(self) -> WeightedSample:
        if self.prior.free == 1:  # the conditional posteriors are smoother than the draws
            chances = self.draws.chances[:, 0].mean(axis=0, dtype=float)
            return WeightedSample({"rows": np.flatnonzero(chances)[:, None]}, np.log(chances[chances > 0]))
        rows, counts = np.unique(self.draws.rows, axis=0, return_counts=True)
        return WeightedSample({"rows": rows}, np.log(counts))


def at_given_dates(regressions: Sequence[Regression], prior: DatePrior, job: Job) -> RobustStratum:
    fits = fit_equations(regressions, prior.given, Effort.of(job), job, job.label)
    chains, sampled, have_converged = zip(*fits)
    draws = DatedDraws(np.zeros((len(sampled[0].draws.points), 0), int), np.empty(0), [own.draws for own in sampled])
    equations = [own.equation for own in chains]
    return RobustStratum(prior, regressions, np.zeros(0, int), sampled, have_converged, equations, draws)


@dataclass(frozen=True, eq=False)
class Search:
    """For one number of unknown breaks."""

    regressions: Sequence[Regression]
    prior: DatePrior
    job: Job
    rng: np.random.Generator

    def starts(self, normal: Sequence[Equation], found: np.ndarray) -> np.ndarray:
        """Dates spread over the sample and those that `normal` noise prefers, beside those `found` with one fewer."""
        rest = self.prior
        for row in found:
            rest = rest.split(row)[0] if rest.choices else rest
        if not rest.choices:
            return self.prior.draw(_SPREAD_STARTS, self.rng)
        rows, fit, prominence = scan_dates(normal, rest, self.rng)
        added = np.r_[rows[[fit.argmax(), prominence.argmax()]], rest.draw(_SPREAD_STARTS, self.rng)[:, 0]]
        starts = [rest.unknown_breaks(added[:, None]), self.prior.draw(len(found) + 1, self.rng)[: 2 * len(found)]]
        return np.unique(np.vstack(starts), axis=0)

    def strata(self, starts: np.ndarray) -> list[RobustStratum]:
        key = self.regressions, self.prior, self.job
        centres = checkpoint(partial(self._modes, starts), (key, starts), self.rng)
        cells = [Cell(self.prior, centres, number) for number in range(len(centres))]
        return [self._stratum(cell, *checkpoint(partial(self._sample, cell), (key, cell), self.rng)) for cell in cells]

    def _stratum(self, cell: Cell, anchor: np.ndarray, fits: list, draws: tuple, *ordinate: float) -> RobustStratum:
        """From the plain data of `_sample`."""
        breaks = self.prior.all_breaks(cell.centres[cell.number][None])[0]
        return RobustStratum(
            self.prior,
            self.regressions,
            anchor,
            [Sampled(Draws(*own), *figures) for (own, *figures), _ in fits],
            [has_converged for _, has_converged in fits],
            [regression.at(breaks) for regression in self.regressions],
            DatedDraws(draws[0], draws[1], [Draws(*own) for own in draws[2]]),
            *ordinate,
        )

    def _modes(self, starts: np.ndarray) -> np.ndarray:
        kept: list[DatedDraws] = []
        for pilot in self._side_by_side(self._pilot, starts, self.rng.spawn(len(starts))):
            if not any(self._covers(other, pilot.mode) for other in kept):
                kept = [*(other for other in kept if not self._covers(pilot, other.mode)), pilot]
        modes = np.array([pilot.mode for pilot in kept])
        if len(modes) == 1:
            return modes
        values = np.array([sum(fit.sampled.log_evidence for fit in self._fits(mode, ROUGH)) for mode in modes])
        best = np.argsort(-values)[:_MOST_CELLS]
        return modes[best[values[best] >= values.max() - _NEGLIGIBLE]]

    def _covers(self, pilot: DatedDraws, rows: np.ndarray) -> bool:
        """A date passes a given break only by a leap, which is too rare to weigh the two sides."""
        marginals, sides = pilot.chances.mean(axis=0), np.searchsorted(self.prior.given, [pilot.mode, rows])
        is_likely = marginals[np.arange(len(rows)), rows] >= _SAME_MODE * marginals.max(axis=1)
        return bool((is_likely & (sides[0] == sides[1])).all())

    def _pilot(self, start: np.ndarray, rng: np.random.Generator) -> DatedDraws:
        samplers = [self._warm(regression, start, rng, 1, _PILOT_WARMUP) for regression in self.regressions]
        chain = DateChain(samplers, 0, Cell(self.prior, start[None]), start, rng)
        chain.adapt(chain.run(_PILOT_SWEEPS[0]))
        return chain.run(_PILOT_SWEEPS[1])

    def _sample(self, cell: Cell) -> tuple:
        effort, centre = Effort.of(self.job), cell.centres[cell.number]
        samplers = self._side_by_side(
            lambda regression, rng: self._warm(regression, centre, rng, 2, effort.warmup[:1]),
            self.regressions,
            self.rng.spawn(len(self.regressions)),
        )
        chains = self._chains(samplers, cell, centre)
        for sweeps in effort.warmup[-2:]:
            trial = self._run(chains, sweeps, 1, 0)
            for chain in chains:
                chain.adapt(trial)
        anchor = trial.mode
        draws, log_ordinate, error = self._ordinate(chains, anchor, 0, effort)
        fits = self._fits(anchor, effort)
        for held in range(1, len(anchor)):  # each later date, given those before it
            chains = self._chains([fit.chains for fit in fits], cell, anchor)
            _, more, more_error = self._ordinate(chains, anchor, held, replace(effort, draws=effort.draws // 2))
            log_ordinate, error = log_ordinate + more, float(np.hypot(error, more_error))
        at_the_anchor = [(tuple(vars(fit.sampled).values()), fit.has_converged) for fit in fits]
        return anchor, at_the_anchor, draws, log_ordinate, error

    def _ordinate(
        self, chains: Sequence[DateChain], anchor: np.ndarray, held: int, effort: Effort
    ) -> tuple[DatedDraws, float, float]:
        """Draws, and the log posterior probability of the first date that is not held, with its error."""
        for thin in effort.thinnings[:2]:
            draws = self._run(chains, effort.draws, thin, held)
            chances = draws.chances[:, held, anchor[held]].astype(float) + 1e-300
            one, other = chances.reshape(2, -1).mean(axis=1)
            error = max(relative_error_of_mean(chances), abs(one - other) / (one + other))
            if error <= _ERROR_OF_THE_DATES * effort.error:
                break
        return draws, float(np.log(chances.mean())), error

    def _warm(
        self, regression: Regression, rows: np.ndarray, rng: np.random.Generator, count: int, runs: Sequence[int]
    ) -> Chains:
        sampler = Chains(regression.at(self.prior.all_breaks(rows[None])[0]), rng, count)
        warm_up(sampler, runs)
        return sampler

    def _chains(self, samplers: Sequence[Chains], cell: Cell, rows: np.ndarray) -> list[DateChain]:
        return [DateChain(samplers, which, cell, rows, rng) for which, rng in enumerate(self.rng.spawn(2))]

    def _run(self, chains: Sequence[DateChain], draws: int, thin: int, held: int) -> DatedDraws:
        return DatedDraws.joined(self._side_by_side(lambda chain: chain.run(draws, thin, held), chains))

    def _fits(self, rows: np.ndarray, effort: Effort) -> list[EquationFit]:
        return fit_equations(self.regressions, self.prior.all_breaks(rows[None])[0], effort, self.job)

    def _side_by_side(self, function: Callable[..., Any], *arguments: Any) -> list:
        """On this machine's threads, since chains keep their state."""
        return parallel_map(lambda task: function(*task), [*zip(*arguments)], worker_count(self.job.workers), None)
