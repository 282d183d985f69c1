"""The VAR with interventions under normal noise: from searches over its unknowns to one posterior."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import softmax

from ....estimation.runtime.parallel import parallel_map
from ....estimation.sampling.importance_sampling import WeightedSample
from ...core.design import Design
from ...core.estimates import Estimates, Job, imprecision_notices
from ...core.one_step import EquationSteps, join_equations
from ...core.sample import Sample
from .date_posterior import date_findings, dates_to_filter, regime_start_draws, total_evidence
from .date_search import Search
from .equation import Equation
from .prior import GROUPS

_ONE_STEP_POINTS = 1000
_ONE_STEP_SETS, _ONE_STEP_POINTS_OF_A_SET = 120, 20


def joint_estimates(design: Design, sample: Sample, searches: Sequence[Search], job: Job) -> Estimates:
    """Combine the searches into one posterior.

    `searches` cover each number of unknown breaks, in increasing order. The numbers start equally likely.
    """
    chances = softmax([search.log_evidence for search in searches])
    posterior, outliers = _posterior(design, sample, searches, chances, job)
    findings = date_findings(searches, chances, sample)
    if outliers.any():
        findings = findings.assign(outlier_probability=(("row", "variable"), outliers))
    evidence = total_evidence(design.variables, searches, chances)
    return Estimates(
        posterior=posterior,
        one_step=None if job.is_quick else _one_step(design, searches, job),
        evidence=evidence,
        findings=findings or None,
        notices=tuple(imprecision_notices(evidence)),
    )


def _posterior(
    design: Design, sample: Sample, searches: Sequence[Search], chances: np.ndarray, job: Job
) -> tuple[xr.Dataset, np.ndarray]:
    """The posterior draws, and the outliers' probabilities. A draw with fewer regimes repeats its last one."""
    prior, n = searches[-1].equations[0].prior, len(design.variables)
    rng = job.stream("draws", prior.coefficients_jump, prior.variances_jump)
    groups = [group for group in GROUPS if any(group in e.prior.groups for e in searches[-1].equations)]
    coefficients = np.zeros((job.draws, prior.regimes, n, len(design.regressors)))
    covariance, sizes = np.zeros((job.draws, prior.regimes, n, n)), np.zeros((job.draws, n, len(groups)))
    starts, outliers = np.zeros((job.draws, prior.regimes), int), np.zeros((len(sample.dates), n))

    search_of_draw = WeightedSample({}, np.log(chances + 1e-300)).pick(job.draws, rng)
    for number in np.unique(search_of_draw):
        search, draws = searches[number], np.flatnonzero(search_of_draw == number)
        owners = search.dates.pick(len(draws), rng)
        starts[draws] = regime_start_draws(
            search.prior, search.dates.values["rows"][owners], sample, prior.regimes, rng
        )
        for i, (equation, points) in enumerate(zip(search.equations, search.samples)):
            chosen = points.take(points.pick_within(owners, len(search.dates), rng))
            parameters = equation.parameters(chosen, rng)
            regimes = np.minimum(np.arange(prior.regimes), equation.prior.regimes - 1)
            by_regressor = coefficients[:, :, i].swapaxes(1, 2)
            by_regressor[np.ix_(draws, design.used_by(i))] = parameters.coefficients[:, regimes].swapaxes(1, 2)
            covariance[draws, :, i, i] = parameters.variances[:, regimes]
            sizes[draws[:, None], i, [groups.index(group) for group in equation.prior.groups]] = parameters.sizes
            outliers[:, i] += len(draws) / job.draws * equation.outlier_probabilities(chosen, parameters)

    posterior = design.to_levels(coefficients, covariance).assign(prior_size=(("draw", "variable", "group"), sizes))
    if searches[-1].prior.unknown:
        posterior = posterior.assign(regime_start=(("draw", "regime"), starts))
    return posterior.assign_coords(group=np.array(groups, dtype=str)), outliers


def _one_step(design: Design, searches: Sequence[Search], job: Job) -> xr.Dataset:
    parts, log_weights = [], []
    for search in searches:
        rng = job.stream("one step", search.prior.free, *search.prior.pinned)
        dates = dates_to_filter(search, max(_ONE_STEP_SETS // len(searches), 20), rng)
        each = _ONE_STEP_POINTS_OF_A_SET if search.prior.free else _ONE_STEP_POINTS
        breaks = search.prior.all_breaks(dates.values["rows"])
        tasks = [
            (equation.at(breaks), stream)
            for equation, stream in zip(search.equations, rng.spawn(len(design.variables)))
        ]
        parts.append(parallel_map(partial(_predict, each=each), tasks, job.workers, None))
        log_weights.append(dates.log_weights - np.log(len(dates)) + search.prior.log_share)
    equations = [EquationSteps(*map(np.concatenate, zip(*steps))) for steps in zip(*parts)]
    return join_equations(design, equations, np.concatenate(log_weights))


def _predict(task: tuple[Equation, np.random.Generator], each: int) -> EquationSteps:
    return task[0].one_step(each, task[1])
