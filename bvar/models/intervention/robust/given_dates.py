"""Sampling each equation at given break dates, until its marginal likelihood is as precise as wanted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .....estimation.runtime.parallel import parallel_map
from ....core.estimates import Job
from ....noise.effort import Effort, Sampled, sample_until_precise
from .chains import Chains, Draws, Regression
from .marginal_likelihood import log_marginal_likelihood


class EquationFit(NamedTuple):
    chains: Chains
    sampled: Sampled[Draws]
    has_converged: bool


def fit_equations(
    regressions: Sequence[Regression], breaks: np.ndarray, effort: Effort, job: Job, label: str | None = None
) -> list[EquationFit]:
    fit = partial(_fit, breaks=breaks, effort=effort, job=replace(job, workers=1))  # an executor cannot travel
    return parallel_map(fit, regressions, job.workers, label)


def _fit(regression: Regression, breaks: np.ndarray, effort: Effort, job: Job) -> EquationFit:
    prior = regression.prior
    rng = job.stream(regression.noise, prior.variable, prior.coefficients_jump, prior.variances_jump, *breaks.tolist())
    chains = Chains(regression.at(breaks), rng)
    sampled = sample_until_precise(chains, partial(log_marginal_likelihood, chains.equation, rng), effort)
    return EquationFit(chains, sampled, effort.has_converged(sampled))
