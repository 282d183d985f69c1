"""Bayesian estimation of a DSGE: the posterior mode, the chains and the marginal likelihood."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import softmax
from threadpoolctl import threadpool_limits

from ...errors import BrmacroError, unknown
from ...estimation.runtime.limits import require_memory, whole_number
from ...estimation.runtime.parallel import Workers, parallel_map
from ...estimation.runtime.progress import start_bar
from ...estimation.runtime.settings import is_number
from ...estimation.sampling.randomness import Seed, as_integer, stream
from ..model_file import ModelFile
from .at_the_mode import Mode, errors_through_free
from .estimation_results import Estimation
from .identifiability import unidentified_groups
from .mode_search import Peak, Search, peaks
from .posterior import Posterior
from .regions import Mixture, Region
from .samplers import Chain, nuts_chain, smc_chain

SAMPLERS = ("nuts", "smc", "mode")
NO_FACTS: dict[str, Any] = dict.fromkeys(
    ["log_evidence", "log_evidence_se", "log_evidence_laplace", "prior_mass_within_bounds", "prior_mass_stable"]
)
_SAME_MODE = 0.01


class Sampling(NamedTuple):
    """The sampler's settings, checked."""

    sampler: str
    draws: int
    chains: int
    warmup: int
    target_accept: float
    seed: int

    @classmethod
    def of(cls, sampler: str, draws: int, chains: int, warmup: int, target_accept: float, seed: Seed) -> Sampling:
        if sampler not in SAMPLERS:
            raise unknown("sampler", sampler, SAMPLERS)
        limits = {"draws": (draws, 20, 10**7), "chains": (chains, 1, 64), "warmup": (warmup, 20, 10**7)}
        draws, chains, warmup = (whole_number(name, *limit) for name, limit in limits.items())
        if not (is_number(target_accept) and 0 < target_accept < 1):
            raise BrmacroError(f"'target_accept' is {target_accept!r}. Give a number between 0 and 1, like 0.95.")
        return cls(sampler, draws, chains, warmup, float(target_accept), as_integer(seed))


def estimate(file: ModelFile, posterior: Posterior, sampling: Sampling, workers: Workers) -> Estimation:
    """Find the posterior mode, run the chains, and estimate the marginal likelihood."""
    require_memory(20.0 * sampling.chains * sampling.draws * len(posterior.names), "The draws", "Ask for fewer.")
    sampling = sampling if posterior.has_priors else sampling._replace(sampler="mode")
    search, estimation = at_the_mode(file, posterior, sampling._asdict())
    if sampling.sampler == "mode":
        return estimation
    with threadpool_limits(1):
        starts: Sequence[Peak | None] = peaks(posterior, search) if sampling.sampler == "nuts" else [None]
    runner, rng = _Runner(posterior, sampling, workers, starts), stream(sampling.seed, "bridge")
    # Laplace's approximation shares out the chains. A region that proves to need more then gets them.
    guesses = softmax([peak.log_mass(posterior) if peak else 0.0 for peak in starts])
    first = np.ceil(guesses * sampling.chains).clip(min=1).astype(int).tolist()
    found = runner.run(first)
    advance = start_bar("Evidence", 1)
    mixture = Mixture.of(posterior, [Region(peak, xr.concat(own, "chain")) for peak, own in zip(starts, found)], rng)
    advance()
    more = runner.run(
        [max(math.ceil(weight * sampling.chains) - own, 0) for weight, own in zip(mixture.weights, first)]
    )
    regions = [Region(peak, xr.concat([*own, *added], "chain")) for peak, own, added in zip(starts, found, more)]
    mixture = replace(mixture, regions=regions)
    return with_draws(estimation, mixture, sampling.chains)


def at_the_mode(file: ModelFile, posterior: Posterior, sampling: Mapping[str, Any]) -> tuple[Search, Estimation]:
    """All that is known without draws."""
    modes, stable_share = search = Search.of(posterior, stream(sampling["seed"], "prior"))
    (height, free), names = modes[0], np.array(posterior.names)
    mode = posterior.parameters(free)
    shape = Mode(posterior, mode)
    facts = NO_FACTS | {
        "log_posterior_at_mode": height,
        "log_likelihood_at_mode": posterior.log_density(mode)[0] - posterior.priors.log_density(mode)[0],
        "on_a_bound": names[shape.is_on_a_bound].tolist(),
        "at_the_edge": names[shape.is_at_the_edge & ~shape.is_on_a_bound].tolist(),
        "starts": len(modes),
        "starts_at_mode": sum(height - other < _SAME_MODE for other, _ in modes),
        "log_evidence_laplace": None if posterior.own else shape.laplace,
        "unidentified": unidentified_groups(posterior, mode),
    }
    if posterior.has_priors:
        within = float(np.prod([prior.mass for prior in posterior.priors.priors]))
        facts |= {"prior_mass_within_bounds": within, "prior_mass_stable": stable_share}
    errors = errors_through_free(posterior, free) if posterior.own else shape.standard_errors
    findings = xr.Dataset(
        {"mode": ("parameter", mode), "standard_error": ("parameter", errors)}, {"parameter": posterior.names}
    )
    return search, Estimation(file, posterior, sampling, findings, None, facts)


def with_draws(estimation: Estimation, mixture: Mixture, chains: int) -> Estimation:
    r_hat, sizes = mixture.diagnostics()
    findings = estimation.findings.assign(r_hat=("parameter", r_hat), ess_bulk=("parameter", sizes))
    draws = mixture.chains(chains, stream(estimation.sampling["seed"], "regions"))
    return replace(estimation, findings=findings, chains=draws, facts={**estimation.facts, **mixture.facts()})


@dataclass
class _Runner:
    """Runs chains. Each has its own seed, so none depends on which others run."""

    posterior: Posterior
    sampling: Sampling
    workers: Workers
    peaks: Sequence[Peak | None]
    started: int = 0

    def run(self, counts: Sequence[int]) -> list[list[xr.Dataset]]:
        """So many from each peak."""
        posterior, sampling, owners = self.posterior, self.sampling, np.repeat(range(len(counts)), counts)
        chains = [
            Chain(
                posterior,
                int(stream(sampling.seed, "chain", i).integers(2**31)),
                sampling.draws,
                self.peaks[peak],
                f"Chain {i + 1}",
            )
            for i, peak in enumerate(owners, self.started)
        ]
        self.started += len(chains)
        nuts = partial(nuts_chain, warmup=sampling.warmup, target_accept=sampling.target_accept)
        # A user's function cannot be told from another, so its chains are not kept for a later run.
        run, is_resumable = nuts if sampling.sampler == "nuts" else smc_chain, not posterior.own
        found = parallel_map(run, chains, self.workers, "Sampling", is_resumable=is_resumable) if chains else []
        values = (
            (("draw", "parameter"), np.apply_along_axis(posterior.parameters, -1, own["free"].to_numpy()))
            for own in found
        )
        whole = [own.assign(values=x) for own, x in zip(found, values)]
        return [[own for own, owner in zip(whole, owners) if owner == peak] for peak in range(len(counts))]
