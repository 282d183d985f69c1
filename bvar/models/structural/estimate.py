"""From the chains of each block to one posterior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ....estimation.runtime.parallel import worker_count
from ....estimation.runtime.progress import start_bar
from ...core.design import Design
from ...core.estimates import Estimates, Job, imprecision_notices
from ...core.one_step import one_step_table
from ...noise.posterior import PARAMETERS
from ..intervention.robust.estimate import equation_parameters
from .block_fit import BlockFit, fit_block
from .blocks import Simultaneous, StructuralEquation
from .density import equation_of
from .one_step import first_row, predict_block
from .regions import Guesses


def structural_estimates(design: Design, blocks: Sequence[Simultaneous], guesses: Guesses, job: Job) -> Estimates:
    advance, threads, fits = start_bar(job.label, len(blocks)), worker_count(job.workers), []
    for block in blocks:
        fits.append(fit_block(block, guesses, job, threads))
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
