"""Sampling the regions of a block, each for as long as its weight is worth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import logsumexp, softmax

from ....estimation.runtime.storage import chain_diagnostics
from ....estimation.sampling.importance_sampling import WeightedSample
from ...core.estimates import Job
from ...noise.effort import Effort, Sampled, joined, sample_until_precise, take, warm_up
from .blocks import Simultaneous
from .chains import Chains, Draws
from .marginal_likelihood import log_marginal_likelihood
from .regions import Guesses, find_regions, plain_region

_MOST_REGIONS, _MOST_QUICK_REGIONS, _MOST_STARTS = 8, 3, 3
_NO_ESTIMATE = 1.0  # an error this large means that the proposal has missed the draws
_LARGEST_AIM = 0.2  # for a block's error, which is otherwise that of so many separate equations
_EFFECTIVE_SHARE, _MOST_LENGTHENINGS = 0.52, 2
_APART = 1.05  # an R-hat
_MINOR = 0.03  # a region's weight, over that of the heaviest
_FIRST_LOOK = Effort((40, 60), 150, np.inf, 0, (2,))
# Sweeps of simultaneous equations cost less than bridging their draws.
_THINNINGS: tuple[int, ...] = (4, 10)
_QUICK_THINNINGS: tuple[int, ...] = (2,)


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


def fit_block(block: Simultaneous, guesses: Guesses, job: Job, threads: int) -> BlockFit:
    """Chains that are stuck stay so however long they run. So a fit that does not converge starts afresh."""
    prior = block.equations[0].regression.prior
    rng = job.stream("structural", prior.variable, prior.coefficients_jump, prior.variances_jump)
    for _ in range(1 if job.is_quick else _MOST_STARTS):
        fit = _from_the_start(block, guesses, job, threads, rng)
        if fit.effort.has_converged(fit.whole):
            break
    return fit


def _from_the_start(
    block: Simultaneous, guesses: Guesses, job: Job, threads: int, rng: np.random.Generator
) -> BlockFit:
    effort = Effort.of(job)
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
        return _lengthened(BlockFit(block, every[0], [sample(every[0], effort)], effort), job)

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
    heaviest = max(
        range(len(found)), key=lambda number: (found[number].error < _NO_ESTIMATE, found[number].log_evidence)
    )
    if not (job.is_quick or effort.has_converged(found[heaviest])):
        found[heaviest] = sample(every[heaviest], replace(effort, thinnings=effort.thinnings[-1:]))
    # A region with no estimate is left out, unless it is the most promising: the fit has then not converged.
    kept = [number for number, own in enumerate(found) if own.error < _NO_ESTIMATE]
    kept = sorted(kept, key=lambda number: -found[number].log_evidence) if 0 in kept else [0]
    return _lengthened(BlockFit(block, every[kept[0]], [found[number] for number in kept], effort), job)


def _lengthened(fit: BlockFit, job: Job) -> BlockFit:
    """Go on in the heaviest region until the pattern's draws are worth over half their number, if sweeps are cheap."""
    if job.is_quick or len(fit.block.equations) == 1 or fit.block.arrays.first.states > 1:
        return fit
    first, count = fit.regions[0], len(fit.regions[0].draws.points) // 2
    chains = [take(first.draws, half) for half in np.arange(2 * count).reshape(2, count)]
    for _ in range(_MOST_LENGTHENINGS):
        if fit.convergence()[1] >= _EFFECTIVE_SHARE * job.draws:
            break
        more = fit.chains.run(count, fit.effort.thinnings[0])
        # Chains in different modes have been mixed by their weights, which equal parts of each would undo.
        if chain_diagnostics(np.array([own.patterns[:, fit.block.is_free] for own in more]))[0].max() > _APART:
            break
        chains = [joined(pair) for pair in zip(chains, more)]
        kept = [take(own, np.linspace(0, len(own.points) - 1, count).astype(int)) for own in chains]
        fit = replace(fit, regions=[replace(first, draws=joined(kept)), *fit.regions[1:]])
    return fit
