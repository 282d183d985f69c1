"""From the equations' Gibbs samplers to one posterior. Given the break dates the equations are independent."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from .....errors import Notice
from .....estimation.runtime.parallel import parallel_map
from .....translation import translated
from ....core.design import Design
from ....core.estimates import Estimates, Job, imprecision_notices
from ....core.one_step import EquationSteps, join_equations
from ....core.sample import Sample
from ....noise.posterior import typical_size
from ....noise.process import noise_parameters, resolution_floor
from ..prior import GROUPS, EquationPrior, variance_prior
from .chains import Chains, Draws, effective_draws, robust_equation
from .density import RobustEquation
from .marginal_likelihood import log_marginal_likelihood
from .one_step import predict_equation

_DRAWS, _QUICK_DRAWS = 1000, 400  # of each chain
_ERROR, _QUICK_ERROR = 0.08, 0.2
_THINNINGS = (1, 3, 9)  # each is tried in turn, until the chains have converged
_WANTED_DRAWS, _FEWEST_DRAWS, _LARGEST_ERROR = 40, 20, 0.5


class _Fitted(NamedTuple):
    """One equation's results, in the data's units."""

    coefficients: np.ndarray  # (draws, regimes, k)
    variances: np.ndarray  # (draws, regimes): of a typical shock
    sizes: np.ndarray  # (draws, groups)
    noise: np.ndarray  # (draws, 3): ν, φ and s
    paths: np.ndarray  # (draws, T)
    floor: float
    log_evidence: float
    error: float
    has_converged: bool
    steps: EquationSteps | None


def robust_estimates(
    design: Design, sample: Sample, priors: Sequence[EquationPrior], breaks: np.ndarray, noise: str, job: Job
) -> Estimates:
    """The posterior under Student-t or robust `noise`, with breaks at the given rows."""
    steps = np.diff(sample.places(sample.dates), prepend=-np.inf)
    tasks = [_Task(design, i, prior, steps, breaks, noise, job) for i, prior in enumerate(priors)]
    fits = parallel_map(_Task.run, tasks, job.workers, job.label)
    evidence = xr.Dataset(
        {
            "log_evidence": ("equation", [fit.log_evidence for fit in fits]),
            "log_evidence_se": ("equation", [fit.error for fit in fits]),
        },
        {"equation": design.variables},
    )
    predictions = [fit.steps for fit in fits if fit.steps]
    return Estimates(
        posterior=_posterior(design, priors, fits),
        one_step=join_equations(design, predictions, np.zeros(1)) if predictions else None,
        evidence=evidence,
        findings=xr.Dataset({"scale_floor": ("variable", [fit.floor for fit in fits])}),
        notices=tuple(_convergence_notices(design, fits) or imprecision_notices(evidence)),
    )


@dataclass(frozen=True, eq=False)
class _Task:
    design: Design
    index: int
    prior: EquationPrior
    steps: np.ndarray
    breaks: np.ndarray
    noise: str
    job: Job

    def run(self) -> _Fitted:
        design, prior, job = self.design, self.prior, self.job
        rng = job.stream(self.noise, prior.variable, prior.coefficients_jump, prior.variances_jump)
        unit = np.sqrt(variance_prior(design, self.index).guess)
        y, x = design.changes[:, self.index] / unit, design.raw @ design.weights[:, design.used_by(self.index)]
        equation = robust_equation(y, x, self.steps, self.breaks, prior, self.noise, resolution_floor(y))
        chains, log_evidence, error, has_converged = _sample(equation, job, rng)
        pooled = Draws(*map(np.concatenate, zip(*chains)))
        steps = None
        if not job.is_quick:
            errors, links, log_density, mass = predict_equation(equation, pooled.points, prior.is_jump, self.index, rng)
            steps = EquationSteps(errors * unit, links * unit, log_density - np.log(unit), mass)

        # In random order, since results may take the first few.
        kept = rng.permutation(np.linspace(0, len(pooled.points) - 1, job.draws).astype(int))
        points = pooled.points[kept]
        stages = pooled.thetas[kept].reshape(job.draws, -1, x.shape[1]).cumsum(axis=1)
        noise = np.array([noise_parameters(point[equation.level + 1 :]) for point in points])
        squared_scales = np.exp(points @ equation.to_log_variances[:, :-1].T) + equation.floor**2
        return _Fitted(
            np.broadcast_to(stages, (job.draws, prior.regimes, x.shape[1])) * unit,
            squared_scales * (typical_size(noise[:, :1]) * unit) ** 2,
            prior.sizes(points @ equation.to_normal[:, :-1].T),
            noise,
            pooled.paths[kept],
            equation.floor * unit,
            log_evidence - len(y) * np.log(unit),
            error,
            has_converged,
            steps,
        )


def _sample(equation: RobustEquation, job: Job, rng: np.random.Generator) -> tuple[list[Draws], float, float, bool]:
    """The chains, the log marginal likelihood and its error, and whether they can be trusted."""
    sampler, target = Chains(equation, rng), _QUICK_ERROR if job.is_quick else _ERROR
    for thin in _THINNINGS:
        chains = sampler.run(max(-(-job.draws // 2), _QUICK_DRAWS if job.is_quick else _DRAWS), thin)
        log_evidence, error = log_marginal_likelihood(equation, chains, rng)
        size = effective_draws(chains)
        if error <= target and size >= (_FEWEST_DRAWS if job.is_quick else _WANTED_DRAWS):
            break
        sampler.adapt([chain.points for chain in chains])
    return chains, log_evidence, error, error <= _LARGEST_ERROR and size >= _FEWEST_DRAWS


def _posterior(design: Design, priors: Sequence[EquationPrior], fits: Sequence[_Fitted]) -> xr.Dataset:
    (draws, regimes), n = fits[0].variances.shape, len(fits)
    groups = [group for group in GROUPS if any(group in prior.groups for prior in priors)]
    coefficients = np.zeros((draws, regimes, n, len(design.regressors)))
    covariance, sizes = np.zeros((draws, regimes, n, n)), np.zeros((draws, n, len(groups)))
    for i, (prior, fit) in enumerate(zip(priors, fits)):
        coefficients[:, :, i, design.used_by(i)] = fit.coefficients
        covariance[:, :, i, i] = fit.variances
        sizes[:, i, [groups.index(group) for group in prior.groups]] = fit.sizes
    dof, persistence, spread = np.stack([fit.noise.T for fit in fits], axis=-1)
    posterior = design.to_levels(coefficients, covariance).assign(
        prior_size=(("draw", "variable", "group"), sizes),
        degrees_of_freedom=(("draw", "variable"), dof),
        volatility_persistence=(("draw", "variable"), persistence),
        volatility_spread=(("draw", "variable"), spread),
        volatility_state=(("draw", "row", "variable"), np.stack([fit.paths for fit in fits], axis=-1)),
    )
    return posterior.assign_coords(group=np.array(groups, dtype=str))


def _convergence_notices(design: Design, fits: Sequence[_Fitted]) -> list[Notice]:
    names = [f"'{name}'" for name, fit in zip(design.variables, fits) if not fit.has_converged]
    return [translated("estimate.not_converged", names=names)] if names else []
