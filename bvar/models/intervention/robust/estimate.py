"""From the samplers of the equations and of the dates to one posterior."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.special import softmax

from .....estimation.runtime.parallel import parallel_map
from .....estimation.runtime.progress import start_bar
from .....estimation.sampling.importance_sampling import WeightedSample
from ....core.break_date_prior import DatePrior
from ....core.design import Design
from ....core.estimates import Estimates, Job, imprecision_notices
from ....core.one_step import EquationSteps, join_equations
from ....core.sample import Sample
from ....noise.effort import take
from ....noise.posterior import PARAMETERS, typical_size
from ....noise.process import noise_parameters
from ..date_posterior import date_findings, dates_to_filter, regime_start_draws, total_evidence
from ..equation import Equation
from ..prior import GROUPS, EquationPrior, variance_prior
from .chains import Draws, Regression, chance_of_breaking
from .density import COEFFICIENTS, FIRST_SIZE, VARIANCE, RobustEquation, at_points
from .one_step import predict_equation
from .unknown_dates import RobustStratum, Search, at_given_dates

_ONE_STEP_SETS = 40

Priors = Callable[[DatePrior], list[EquationPrior]]


def robust_estimates(
    design: Design, sample: Sample, by_count: Sequence[DatePrior], priors: Priors, noise: str, job: Job
) -> Estimates:
    """The posterior under Student-t or robust `noise`. `by_count` has a prior for each number of unknown breaks."""
    strata: list[RobustStratum] = []
    found, advance = np.zeros(0, int), start_bar(job.label if by_count[-1].free else None, len(by_count))
    for dates in by_count:
        regressions = [_regression(design, sample, i, prior, noise) for i, prior in enumerate(priors(dates))]
        if dates.free:
            prior, no_outliers = regressions[0].prior, np.zeros((2, len(sample.dates)))
            rng = job.stream(noise, "dates", prior.coefficients_jump, prior.variances_jump, dates.free)
            normal = [Equation.start(design, i, own.prior, no_outliers) for i, own in enumerate(regressions)]
            search = Search(regressions, dates, job, rng)
            cells = search.strata(search.starts(normal, found))
            strata, found = [*strata, *cells], _best(cells).anchor
        else:
            strata.append(at_given_dates(regressions, dates, job))
        advance()
    chances = softmax([stratum.log_evidence for stratum in strata])
    evidence = total_evidence(design.variables, strata, chances)
    failing = chances @ [~stratum.has_converged for stratum in strata]
    evidence = evidence.assign(has_converged=("equation", (failing < 0.1).astype(np.int8)))
    floors = [equation.floor * own.unit for equation, own in zip(strata[0].equations, strata[0].regressions)]
    return Estimates(
        posterior=_posterior(design, sample, strata, chances, job),
        one_step=None if job.is_quick else _one_step(design, strata, job),
        evidence=evidence,
        findings=date_findings(strata, chances, sample).assign(scale_floor=("variable", floors)),
        notices=tuple(imprecision_notices(evidence)),
    )


def _regression(design: Design, sample: Sample, index: int, prior: EquationPrior, noise: str) -> Regression:
    unit = np.sqrt(variance_prior(design, index).guess)
    y, x = design.changes[:, index] / unit, design.raw @ design.weights[:, design.used_by(index)]
    return Regression(y, x, sample.periods_between, unit, prior, noise, chance_of_breaking(len(design.variables)))


def _best(strata: Sequence[RobustStratum]) -> RobustStratum:
    return max(strata, key=lambda stratum: stratum.log_evidence)


def _posterior(
    design: Design, sample: Sample, strata: Sequence[RobustStratum], chances: np.ndarray, job: Job
) -> xr.Dataset:
    """A draw with fewer regimes repeats its last one. The order is random, since results may take the first few."""
    prior, n = strata[-1].regressions[0].prior, len(design.variables)
    rng = job.stream("draws", prior.coefficients_jump, prior.variances_jump)
    groups = [group for group in GROUPS if any(group in own.prior.groups for own in strata[-1].regressions)]
    parts, starts = defaultdict(list), []
    counts = np.bincount(WeightedSample({}, np.log(chances + 1e-300)).pick(job.draws, rng), minlength=len(strata))
    for stratum, count in zip(strata, counts):
        kept = np.linspace(0, len(stratum.draws.rows) - 1, count).astype(int)
        starts.append(regime_start_draws(stratum.prior, stratum.draws.rows[kept], sample, prior.regimes, rng))
        for i, regression in enumerate(stratum.regressions if count else ()):
            draws, equation = take(stratum.draws.equations[i], kept), stratum.equations[i]
            for name, values in equation_parameters(regression, equation, draws, prior.regimes, groups):
                parts[name, i].append(values)
    order = rng.permutation(job.draws)

    def by_variable(name: str, axis: int = -1) -> np.ndarray:
        return np.stack([np.concatenate(parts[name, i])[order] for i in range(n)], axis=axis)

    coefficients = np.zeros((job.draws, prior.regimes, n, len(design.regressors)))
    for i in range(n):
        coefficients[:, :, i, design.used_by(i)] = np.concatenate(parts["coefficients", i])[order]
    names = PARAMETERS + ["coefficients_break"] * prior.coefficients_jump + ["variance_breaks"] * prior.variances_jump
    posterior = design.to_levels(coefficients, by_variable("variances")[..., None] * np.eye(n)).assign(
        prior_size=(("draw", "variable", "group"), by_variable("sizes", 1)),
        volatility_state=(("draw", "row", "variable"), by_variable("volatility_state")),
    )
    posterior = posterior.assign({name: (("draw", "variable"), by_variable(name)) for name in names})
    if strata[-1].prior.unknown:
        posterior = posterior.assign(regime_start=(("draw", "regime"), np.vstack(starts)[order]))
    return posterior.assign_coords(group=np.array(groups, dtype=str))


def equation_parameters(
    regression: Regression, equation: RobustEquation, draws: Draws, regimes: int, groups: list[str]
) -> Iterator[tuple[str, np.ndarray]]:
    """One equation's draws, in the data's units."""
    points, prior = draws.points, regression.prior
    is_on = points[:, :FIRST_SIZE] > equation.thresholds
    yield "coefficients_break", is_on[:, COEFFICIENTS].astype(np.int8)
    yield "variance_breaks", is_on[:, VARIANCE].astype(np.int8)
    count = prior.regimes if prior.coefficients_jump else 1
    stages = draws.thetas.reshape(len(points), count, equation.x.shape[1]).cumsum(axis=1)
    stages = np.where(is_on[:, COEFFICIENTS, None, None], stages, stages[:, :1])
    yield "coefficients", regression.unit * stages[:, np.minimum(np.arange(regimes), stages.shape[1] - 1)]
    noise = np.array([noise_parameters(point[equation.level + 1 :]) for point in points])
    yield from zip(PARAMETERS, noise.T)
    yield "volatility_state", draws.paths
    scales = np.exp(at_points(equation, equation.to_log_variances, points)) + equation.floor**2
    typical = scales * (typical_size(noise[:, :1]) * regression.unit) ** 2
    yield "variances", typical[:, np.minimum(np.arange(regimes), prior.regimes - 1)]
    sizes = np.zeros((len(points), len(groups)))
    normal = at_points(equation, equation.to_normal, points)[:, FIRST_SIZE:]
    sizes[:, [groups.index(group) for group in prior.groups]] = prior.sizes(normal)
    yield "sizes", sizes


def _one_step(design: Design, strata: Sequence[RobustStratum], job: Job) -> xr.Dataset:
    """The best cell of each number of breaks guides a sample of all its sets of dates."""
    parts, log_weights = [], []
    for count in sorted({stratum.prior.free for stratum in strata}):
        best = _best([stratum for stratum in strata if stratum.prior.free == count])
        rng = job.stream("one step", count)
        dates = dates_to_filter(best, _ONE_STEP_SETS, rng)
        breaks, sets = best.prior.all_breaks(best.anchor[None])[0], best.prior.all_breaks(dates.values["rows"])
        tasks = [
            (regression, breaks, own.draws.points, sets, stream)
            for regression, own, stream in zip(best.regressions, best.sampled, rng.spawn(len(best.sampled)))
        ]
        parts.append(parallel_map(_predict, tasks, job.workers, None))
        log_weights.append(dates.log_weights - np.log(len(dates)))
    equations = [EquationSteps(*map(np.concatenate, zip(*steps))) for steps in zip(*parts)]
    return join_equations(design, equations, np.concatenate(log_weights))


def _predict(task: tuple[Regression, np.ndarray, np.ndarray, np.ndarray, np.random.Generator]) -> EquationSteps:
    return predict_equation(*task)
