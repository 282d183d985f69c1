"""Bayesian estimation of a DSGE: the posterior mode, the chains and the marginal likelihood."""

from __future__ import annotations

from collections.abc import Callable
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
from .at_the_mode import Mode
from .estimation_results import Estimation
from .identifiability import unidentified_groups
from .posterior import Posterior
from .samplers import Chain, nuts_chain, smc_chain

SAMPLERS = ("nuts", "smc", "mode")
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
    prior_draws, stable_share = posterior.prior_draws(stream(sampling.seed, "prior"))
    modes = posterior.modes(prior_draws)
    height, mode = modes[0]
    shape, names = Mode(posterior, mode), np.array(posterior.names)
    sampling = sampling if posterior.has_priors else sampling._replace(sampler="mode")
    facts: dict[str, Any] = {
        "log_posterior_at_mode": height,
        "log_likelihood_at_mode": height - posterior.priors.log_density(mode)[0],
        "on_a_bound": names[shape.is_on_a_bound].tolist(),
        "at_the_edge": names[shape.is_at_the_edge & ~shape.is_on_a_bound].tolist(),
        "starts": len(modes),
        "starts_at_mode": sum(height - other < _SAME_MODE for other, _ in modes),
        "log_evidence_laplace": shape.laplace,
        "prior_mass_within_bounds": float(np.prod([prior.mass for prior in posterior.priors.priors])),
        "prior_mass_stable": stable_share,
        "unidentified": unidentified_groups(posterior, mode),
        "log_evidence": None,
        "log_evidence_se": None,
    }
    if not posterior.has_priors:
        facts |= {"prior_mass_within_bounds": None, "prior_mass_stable": None}
    columns = {"mode": ("parameter", mode), "standard_error": ("parameter", shape.standard_errors)}
    findings, chains = xr.Dataset(columns, {"parameter": posterior.names}), None
    if sampling.sampler != "mode":
        chains = _chains(posterior, mode, sampling, workers)
        advance, values = start_bar("Evidence", 1), chains["values"].to_numpy()
        r_hat, sizes = chain_diagnostics(values)
        findings = findings.assign(r_hat=("parameter", r_hat), ess_bulk=("parameter", sizes))
        free = posterior.priors.unbounded(values)
        if np.isfinite(free).all() and (
            found := bridge_sampling(posterior.unbounded_log_density, free, stream(sampling.seed, "bridge"))
        ):
            facts["log_evidence"], facts["log_evidence_se"] = found
        advance()
    return Estimation(file, posterior, sampling._asdict(), findings, chains, facts)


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
    return xr.concat(parallel_map(run, chains, workers, "Sampling", is_resumable=True), "chain")
