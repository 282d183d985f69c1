"""From the chains of each block and region to one posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import logsumexp, softmax

from ....estimation.runtime.parallel import worker_count
from ....estimation.runtime.progress import start_bar
from ....estimation.runtime.storage import chain_diagnostics
from ....estimation.sampling.importance_sampling import WeightedSample
from ...core.design import Design
from ...core.estimates import Estimates, Job, imprecision_notices
from ...core.one_step import one_step_table
from ...noise.effort import Effort, Sampled, joined, sample_until_precise, take, warm_up
from ...noise.posterior import PARAMETERS
from ..intervention.robust.estimate import equation_parameters
from .blocks import Simultaneous, StructuralEquation
from .chains import Chains, Draws
from .density import equation_of
from .marginal_likelihood import log_marginal_likelihood
from .one_step import first_row, predict_block
from .regions import Guesses, find_regions, plain_region

_MOST_REGIONS, _MOST_QUICK_REGIONS = 8, 3
_NO_ESTIMATE = 1.0  # an error this large means that the proposal has missed the draws
_LARGEST_AIM = 0.2  # for a block's error, which is otherwise that of so many separate equations
_MINOR = 0.03  # a region's weight, over that of the heaviest
_FIRST_LOOK = Effort((40, 60), 150, np.inf, 0, (2,))
# Sweeps of simultaneous equations cost less than bridging their draws.
_THINNINGS, _QUICK_THINNINGS = (4, 10), (2,)


@dataclass(frozen=True, eq=False)
class BlockFit:
    """A block's regions, the heaviest first."""

    block: Simultaneous
    chains: Chains
    """Those of the heaviest."""
    regions: Sequence[Sampled[Draws]]
    effort: Effort

    @property
    def weights(self) -> np.ndarray:
        return softmax([own.log_evidence for own in self.regions])

    @property
    def whole(self) -> Sampled[Draws]:
        logs, errors = np.array([(own.log_evidence, own.error) for own in self.regions]).T
        return replace(
            self.regions[0], log_evidence=logsumexp(logs), error=float(np.linalg.norm(self.weights * errors))
        )

    def draws(self, count: int, rng: np.random.Generator) -> Draws:
        """In random order, since results may take the first few."""
        picked = WeightedSample({}, np.log(self.weights + 1e-300)).pick(count, rng)
        parts = [
            take(own.draws, np.linspace(0, len(own.draws.points) - 1, (picked == number).sum()).astype(int))
            for number, own in enumerate(self.regions)
        ]
        return take(joined(parts), rng.permutation(count))

    def convergence(self) -> tuple[float, float]:
        """The worst R-hat of the pattern's coefficients in the heaviest region, and their least effective size.

        The size allows for the errors of the regions' weights.
        """
        values = [own.draws.patterns[:, self.block.is_free] for own in self.regions]
        r_hats, sizes = zip(*(chain_diagnostics(own.reshape(2, -1, own.shape[1])) for own in values))
        weights, errors = self.weights, np.array([own.error for own in self.regions])
        # A share w has the variance w (1 - w) / size.
        of_a_weight = (weights * (1 - weights) * (errors**2 + errors[0] ** 2))[1:].max(initial=0.0)
        within = (weights**2 / [own.min() for own in sizes]).sum()
        return float(r_hats[0].max()), 1 / max(within, of_a_weight)


def structural_estimates(design: Design, blocks: Sequence[Simultaneous], guesses: Guesses, job: Job) -> Estimates:
    advance, threads, fits = start_bar(job.label, len(blocks)), worker_count(job.workers), []
    for block in blocks:
        fits.append(_fit_block(block, guesses, job, threads))
        advance()
    wholes = [fit.whole for fit in fits]
    evidence = xr.Dataset(
        {
            "log_evidence": sum(own.log_evidence for own in wholes),
            "log_evidence_se": np.linalg.norm([own.error for own in wholes]),
            "has_converged": np.int8(all(fit.effort.has_converged(own) for fit, own in zip(fits, wholes))),
        }
    )
    floors = np.zeros(len(design.variables))
    for block in blocks:
        for own, floor in zip(block.equations, block.arrays.floors):
            floors[own.index] = floor * own.regression.unit
    findings = xr.Dataset({"scale_floor": ("variable", floors)})
    if not job.is_quick and (rows := [fit.convergence() for fit in fits if fit.block.is_free.any()]):
        r_hats, sizes = zip(*rows)
        findings = findings.assign(r_hat=("block", [max(r_hats)]), ess_bulk=("block", [min(*sizes, job.draws)]))
        findings = findings.assign_coords(block=["pattern"])
    return Estimates(
        posterior=_posterior(design, fits, job),
        one_step=None if job.is_quick else _one_step(design, fits, job, threads),
        evidence=None if job.only_forecasts else evidence,
        findings=findings,
        notices=tuple(imprecision_notices(evidence)),
    )


def _fit_block(block: Simultaneous, guesses: Guesses, job: Job, threads: int) -> BlockFit:
    prior, effort = block.equations[0].regression.prior, Effort.of(job)
    rng = job.stream("structural", prior.variable, prior.coefficients_jump, prior.variances_jump)
    if len(block.equations) > 1:
        thinnings, error = (
            _QUICK_THINNINGS if job.is_quick else _THINNINGS,
            effort.error * np.sqrt(len(block.equations)),
        )
        effort = replace(effort, thinnings=thinnings, error=min(error, max(effort.error, _LARGEST_AIM)))

    def sample(chains: Chains, effort: Effort) -> Sampled[Draws]:
        return sample_until_precise(chains, partial(log_marginal_likelihood, block, chains.cells, rng), effort)

    if job.only_forecasts:  # the regions forecast nearly alike, so one will do
        chains = Chains(block, *plain_region(block, guesses), rng, threads)
        warm_up(chains, effort.warmup)
        return BlockFit(block, chains, [Sampled(joined(chains.run(effort.draws, 1)), 0.0, 0.0, np.inf)], effort)

    regions = find_regions(block, guesses, rng, threads)[: _MOST_QUICK_REGIONS if job.is_quick else _MOST_REGIONS]
    every = [Chains(block, *region, rng, threads) for region in regions]
    if len(every) == 1:
        return BlockFit(block, every[0], [sample(every[0], effort)], effort)

    # After a first look, each region gets as many more sweeps as its weight is worth.
    found = [sample(chains, _FIRST_LOOK) for chains in every]
    best = max((own.log_evidence for own in found if own.error < _NO_ESTIMATE), default=-np.inf)
    for number, (chains, own) in enumerate(zip(every, found)):
        weight = np.exp(min(own.log_evidence + own.error - best, 0.0))
        if weight > _MINOR:
            if job.is_quick and weight * effort.draws <= _FIRST_LOOK.draws and weight * own.error <= effort.error:
                continue
            draws, error = max(int(weight * effort.draws), _FIRST_LOOK.draws), effort.error / weight
            thinnings = effort.thinnings[: 1 if number and not own.error < _NO_ESTIMATE else None]
            found[number] = sample(chains, Effort(effort.warmup[-1:], draws, error, effort.effective_draws, thinnings))
    # A region with no estimate is left out, unless it is the most promising: the fit has then not converged.
    kept = [number for number, own in enumerate(found) if own.error < _NO_ESTIMATE]
    kept = sorted(kept, key=lambda number: -found[number].log_evidence) if 0 in kept else [0]
    return BlockFit(block, every[kept[0]], [found[number] for number in kept], effort)


def _posterior(design: Design, fits: Sequence[BlockFit], job: Job) -> xr.Dataset:
    prior, n = fits[0].block.equations[0].regression.prior, len(design.variables)
    rng, regimes = job.stream("draws", prior.coefficients_jump, prior.variances_jump), np.arange(prior.regimes)
    coefficients, found = np.zeros((job.draws, prior.regimes, n, len(design.regressors))), {}
    of_terms: dict[int, dict[str, np.ndarray]] = {}
    spreads = np.sqrt((design.changes**2).mean(axis=0))
    for fit in fits:
        draws, arrays = fit.draws(job.draws, rng), fit.block.arrays
        for i, (own, part) in enumerate(zip(fit.block.equations, fit.block.parts)):
            equation = equation_of(arrays, draws.patterns[0], i, len(arrays.columns))
            drawn, groups = draws.of_equation(i, len(arrays.along_variance)), own.regression.prior.groups
            found[own.index] = dict(equation_parameters(own.regression, equation, drawn, prior.regimes, groups))
            values = own.coefficients(draws.patterns[:, part])[:, np.minimum(regimes, own.stages - 1)]
            row = coefficients[:, :, own.index]
            row[..., lagged_regressors(design, own.index)] = found[own.index]["coefficients"]
            row[..., design.common :] = values * (own.regression.unit / own.units) @ own.weights * spreads
            name = design.variables[own.index]
            of_terms[own.index] = {f"{name}: {term}": values[..., j] for j, term in enumerate(own.terms)}

    def by_variable(name: str) -> np.ndarray:
        return np.stack([found[i][name] for i in range(n)], axis=-1)

    impact = design.unit_impacts(coefficients) * np.sqrt(by_variable("variances"))[..., None, :]
    impact *= np.where(np.einsum("drii->dri", impact) < 0, -1, 1)[..., None, :]
    terms = {label: values for i in range(n) for label, values in of_terms[i].items()}
    posterior = design.to_levels(coefficients, by_variable("variances")[..., None] * np.eye(n)).assign(
        impact=(("draw", "regime", "variable", "other_variable"), impact + 0.0)
    )
    if terms:
        values = np.stack(list(terms.values()), axis=-1)
        posterior = posterior.assign(pattern=(("draw", "regime", "coefficient"), values))
        posterior = posterior.assign_coords(coefficient=np.array(list(terms), str))
    if fits[0].block.equations[0].regression.noise == "normal":
        return posterior
    names = PARAMETERS + ["coefficients_break"] * prior.coefficients_jump + ["variance_breaks"] * prior.variances_jump
    posterior = posterior.assign({name: (("draw", "variable"), by_variable(name)) for name in names})
    return posterior.assign(volatility_state=(("draw", "row", "variable"), by_variable("volatility_state")))


def lagged_regressors(design: Design, equation: int) -> np.ndarray:
    """Those of an equation that are not current values."""
    used = design.used_by(equation)
    return used[used < design.common]


def _one_step(design: Design, fits: Sequence[BlockFit], job: Job, threads: int) -> xr.Dataset:
    (T, n), rng = design.changes.shape, job.stream("one step")
    predictions, scored = [predict_block(fit.chains, rng, threads) for fit in fits], slice(first_row(T), None)
    rows, shocks = np.empty((*predictions[0].errors.shape[:2], n, n)), np.empty((*predictions[0].errors.shape[:2], n))
    for fit, found in zip(fits, predictions):
        regimes = fit.block.arrays.first.regimes[scored]
        own: StructuralEquation
        for i, (own, part) in enumerate(zip(fit.block.equations, fit.block.parts)):
            rows[..., own.index, :] = found.patterns[..., part] @ own.loadings[np.minimum(regimes, own.stages - 1)]
            shocks[..., own.index] = found.errors[..., i]
    errors, log_scores = np.full((T, n), np.nan), np.full(T, np.nan)
    errors[scored] = np.linalg.solve(rows, shocks[..., None])[..., 0].mean(axis=1)
    log_scores[scored] = sum(found.log_densities for found in predictions)
    return one_step_table(design, errors, log_scores)
