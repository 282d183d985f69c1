"""The VAR's marginal likelihood, integrated over a given number of unknown break dates.

Given the dates the equations are independent. So each set of dates is weighed by the product of a small, unbiased
estimate of every equation's evidence, and that is itself an importance sample.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy
from scipy.special import logsumexp

from ....estimation.runtime.parallel import parallel_map
from ....estimation.runtime.progress import start_bar
from ....estimation.sampling.importance_sampling import WeightedSample, integrate, monte_carlo_error
from ...core.break_date_prior import DatePrior
from ...core.estimates import Job
from .date_proposals import Scan, Swarm, first_guide
from .equation import Equation

_EQUATIONS_WORTH_OF_ERROR = 2.5
_SETS = 250  # of dates, in a batch, for each unknown break
_MOST_ADAPTATIONS = 12
_NEEDLE, _MOST_NEEDLES = 8.0, 3
_FEWEST_BATCHES, _MOST_BATCHES = 3, 12


@dataclass(frozen=True, eq=False)
class Search:
    """A `Stratum` of break dates as an importance sample, with each equation's sample given them."""

    prior: DatePrior
    dates: WeightedSample
    samples: Sequence[WeightedSample]
    """By equation: an equal run of points for each set of `dates`."""
    equations: Sequence[Equation]

    @property
    def log_evidence(self) -> float:
        return self.dates.log_value + self.prior.log_share

    @property
    def given_dates(self) -> np.ndarray:
        return self.dates.weights @ _log_means(self.samples, len(self.dates))

    @property
    def errors(self) -> tuple[np.ndarray, float]:
        own = [0.0 if self.prior.free else sample.standard_error for sample in self.samples]
        return np.array(own), self.dates.standard_error


def search_dates(equations: Sequence[Equation], prior: DatePrior, job: Job) -> list[Search]:
    """One search for each stratum of `prior`."""
    kind = equations[0].prior
    key = (kind.coefficients_jump, kind.variances_jump, prior.free, *prior.pinned)
    streams = [job.stream("equation", equation.index, *key) for equation in equations]
    if not prior.free:
        rows = np.zeros((1, 0), int)
        tasks = [(equation.at(prior.all_breaks(rows)), rng) for equation, rng in zip(equations, streams)]
        integrator = partial(_integrate, target_error=job.error_of_an_equation)
        samples, adapted = zip(*parallel_map(integrator, tasks, job.workers, None if prior.pinned else job.label))
        return [Search(prior, WeightedSample({"rows": rows}, _log_means(samples, 1).sum(axis=1)), samples, adapted)]

    searches, rng = [], job.stream("dates", *key)
    for row in _needles(equations, prior, rng) if kind.coefficients_jump else []:
        having, prior = prior.split(row)
        searches += search_dates(equations, having, job) if having.choices else []
        if not prior.choices:
            return searches
    return [
        *searches,
        _search(equations, streams, prior, job, rng, _EQUATIONS_WORTH_OF_ERROR * job.error_of_an_equation),
    ]


def scan_dates(
    equations: Sequence[Equation], prior: DatePrior, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows open to one more break, a rough log marginal likelihood at each, and how far it tops its neighbours'."""
    rows, kind = np.flatnonzero(prior.is_open), equations[0].prior
    breaks, prominence = prior.all_breaks(rows[:, None]), np.zeros(len(rows))
    for variances_jump in sorted({not kind.coefficients_jump, kind.variances_jump}):
        fit = np.sum([equation.rough_evidence(breaks, variances_jump, rng) for equation in equations], axis=0)
        prominence = np.maximum(prominence, fit - scipy.ndimage.median_filter(fit, size=7, mode="mirror"))
    return rows, fit, prominence


def _needles(equations: Sequence[Equation], prior: DatePrior, rng: np.random.Generator) -> list[int]:
    """Rows at which a break fits far better than at their neighbours, such as the first month of a stabilisation.

    They call for jumps so large that a proposal shared with other rows would never try them, so each gets its own.
    """
    rows, _, prominence = scan_dates(equations, prior, rng)
    sharpest = np.argsort(-prominence)[: max(_MOST_NEEDLES + 1 - prior.unknown, 2)]
    return rows[sharpest[prominence[sharpest] > _NEEDLE]].tolist()


def _search(
    equations: Sequence[Equation],
    streams: Sequence[np.random.Generator],
    prior: DatePrior,
    job: Job,
    rng: np.random.Generator,
    target_error: float,
) -> Search:
    # The errors of the equations multiply, so more equations need more points each.
    each = max(16, 4 * len(equations)) * (2 if len(equations[0].regression.wild_rows) else 1)

    def weigh(guide: Scan | Swarm, equations: Sequence[Equation]) -> Search:
        dates = guide.draw(_SETS * prior.free, rng)
        breaks = prior.all_breaks(dates.values["rows"])
        tasks = [(equation.at(breaks), stream.spawn(1)[0]) for equation, stream in zip(equations, streams)]
        samples = parallel_map(partial(_draw, count=each * len(dates)), tasks, job.workers, None)
        log_weights = dates.log_weights + _log_means(samples, len(dates)).sum(axis=1)
        return Search(prior, replace(dates, log_weights=log_weights), samples, equations)

    advance = start_bar(job.label and f"{job.label}, {prior.unknown} unknown", 2)
    guide, settled = first_guide(prior), list[Search]()
    for _ in range(_MOST_ADAPTATIONS):
        batch = weigh(guide, equations)
        dates = batch.dates.flattened(len(batch.dates) / 8)
        if dates is batch.dates:
            settled.append(batch)
            batch = _joined(settled)
            dates = batch.dates
        dates = _evened(dates)
        guide = guide.refit(dates, rng)
        equations = [_refit(equation, sample, dates, rng) for equation, sample in zip(equations, batch.samples)]
        if len(settled) == 2:
            break
    advance()
    batches = [weigh(guide, equations) for _ in range(1 if job.is_quick else _FEWEST_BATCHES)]
    while monte_carlo_error([batch.dates for batch in batches]) > target_error and len(batches) < _MOST_BATCHES:
        batches.append(weigh(guide, equations))
    advance()
    return _joined(batches)


def _evened(dates: WeightedSample) -> WeightedSample:
    """With less weight on the sets that were drawn often, so that the proposals keep serving the runners-up."""
    _, which, repeats = np.unique(dates.values["rows"], axis=0, return_inverse=True, return_counts=True)
    return replace(dates, log_weights=dates.log_weights - np.log(repeats[which.ravel()]) / 2)


def _integrate(task: tuple[Equation, np.random.Generator], target_error: float) -> tuple[WeightedSample, Equation]:
    return integrate(task[0], target_error, task[1])


def _draw(task: tuple[Equation, np.random.Generator], count: int) -> WeightedSample:
    return task[0].draw(count, task[1])


def _refit(equation: Equation, sample: WeightedSample, dates: WeightedSample, rng: np.random.Generator) -> Equation:
    within = sample.log_weights.reshape(len(dates), -1)
    log_weights = dates.log_weights[:, None] + within - logsumexp(within, axis=1, keepdims=True)
    return equation.refit(WeightedSample(sample.values, log_weights.ravel()).flattened(15 * equation.dimension), rng)


def _log_means(samples: Sequence[WeightedSample], sets: int) -> np.ndarray:
    runs = [sample.log_weights.reshape(sets, -1) for sample in samples]
    return np.column_stack([logsumexp(run, axis=1) - np.log(run.shape[1]) for run in runs])


def _joined(batches: Sequence[Search]) -> Search:
    samples = [WeightedSample.joined(parts) for parts in zip(*(batch.samples for batch in batches))]
    return replace(batches[-1], dates=WeightedSample.joined([batch.dates for batch in batches]), samples=samples)
