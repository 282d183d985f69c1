"""Bayesian estimation of a DSGE: the posterior mode, the chains and the marginal likelihood."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...errors import BrmacroError, unknown
from ...estimation.runtime.limits import require_memory, whole_number
from ...estimation.runtime.parallel import Workers, parallel_map
from ...estimation.runtime.progress import start_bar
from ...estimation.runtime.settings import is_number
from ...estimation.runtime.storage import chain_diagnostics
from ...estimation.sampling.bridge_sampling import bridge_sampling
from ...estimation.sampling.randomness import Seed, as_integer, stream
from ..model_file import ModelFile
from .at_the_mode import Mode, errors_through_free
from .estimation_results import Estimation
from .identifiability import unidentified_groups
from .posterior import Posterior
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
    mode, estimation = at_the_mode(file, posterior, sampling._asdict())
    if sampling.sampler == "mode":
        return estimation
    chains = _chains(posterior, mode, sampling, workers)
    free = chains["free"].to_numpy()
    values = ("chain", "draw", "parameter"), np.apply_along_axis(posterior.parameters, -1, free)
    return with_draws(estimation, chains.drop_vars("free").assign(values=values), free)


def at_the_mode(file: ModelFile, posterior: Posterior, sampling: Mapping[str, Any]) -> tuple[np.ndarray, Estimation]:
    """The mode's free coordinates, and all that is known without draws."""
    prior_draws, stable_share = posterior.prior_draws(stream(sampling["seed"], "prior"))
    modes = posterior.modes(prior_draws)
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
    return free, Estimation(file, posterior, sampling, findings, None, facts)


def with_draws(estimation: Estimation, chains: xr.Dataset, free: np.ndarray | None) -> Estimation:
    """With their diagnostics and, given their `free` coordinates, the marginal likelihood."""
    advance, facts = start_bar("Evidence", 1), dict(estimation.facts)
    r_hat, sizes = chain_diagnostics(chains["values"].to_numpy())
    findings = estimation.findings.assign(r_hat=("parameter", r_hat), ess_bulk=("parameter", sizes))
    density, rng = estimation.posterior.unbounded_log_density, stream(estimation.sampling["seed"], "bridge")
    if free is not None and np.isfinite(free).all() and (found := bridge_sampling(density, free, rng)):
        facts["log_evidence"], facts["log_evidence_se"] = found
    advance()
    return replace(estimation, findings=findings, chains=chains, facts=facts)


def _chains(posterior: Posterior, mode: np.ndarray, sampling: Sampling, workers: Workers) -> xr.Dataset:
    """Run the chains. Each has its own seed, so none depends on which others run."""
    chains = [
        Chain(posterior, int(stream(sampling.seed, "chain", i).integers(2**31)), sampling.draws, f"Chain {i + 1}")
        for i in range(sampling.chains)
    ]
    run: Callable[[Chain], xr.Dataset] = smc_chain
    if sampling.sampler == "nuts":
        centre, root = posterior.whitening(mode)
        run = partial(
            nuts_chain, warmup=sampling.warmup, target_accept=sampling.target_accept, centre=centre, root=root
        )
    # A user's function cannot be told from another, so its chains are not kept for a later run.
    return xr.concat(parallel_map(run, chains, workers, "Sampling", is_resumable=not posterior.own), "chain")
