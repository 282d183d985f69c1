"""Estimating a model: its mode, its chains, and what can be said of them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import xarray as xr

from ..data.errors import BrmacroError, notify, unknown
from ..data.folder import write_files
from ..estimation.bridge import bridge_sampling
from ..estimation.limits import require_memory, whole_number
from ..estimation.parallel import Workers, worker_count
from ..estimation.progress import start_bar
from ..estimation.randomness import Seed, as_integer, stream
from ..estimation.storage import chain_diagnostics, load_groups, pack_groups
from .fit import DSGEFit
from .identifiability import unidentified_groups
from .posterior import Posterior
from .samplers import nuts_chains, smc_chains

if TYPE_CHECKING:
    from .model import DSGE

SAMPLERS = ("nuts", "smc", "mode")
_SAME_MODE = 0.01


class Sampling(NamedTuple):
    sampler: str
    draws: int
    chains: int
    warmup: int
    seed: int

    @classmethod
    def of(cls, sampler: str, draws: int, chains: int, warmup: int, seed: Seed) -> Sampling:
        if sampler not in SAMPLERS:
            raise unknown("sampler", sampler, SAMPLERS)
        limits = {"draws": (draws, 20, 10**7), "chains": (chains, 1, 64), "warmup": (warmup, 20, 10**7)}
        draws, chains, warmup = (whole_number(name, *limit) for name, limit in limits.items())
        return cls(sampler, draws, chains, warmup, as_integer(seed))


def estimate(
    model: DSGE, posterior: Posterior, sampling: Sampling, workers: Workers, checkpoints: Path | None
) -> DSGEFit:
    require_memory(20.0 * sampling.chains * sampling.draws * len(posterior.names), "The draws", "Ask for fewer.")
    prior_draws, stable_share = posterior.prior_draws(stream(sampling.seed, "prior"))
    modes = posterior.modes(prior_draws)
    height, mode = modes[0]
    facts = {
        "log_posterior_at_mode": height,
        "starts": len(modes),
        "starts_at_mode": sum(height - other < _SAME_MODE for other, _ in modes),
        "log_evidence_laplace": posterior.laplace(mode),
        "prior_mass_within_bounds": float(np.prod([prior.mass for prior in posterior.priors.priors])),
        "prior_mass_stable": stable_share,
        "unidentified": unidentified_groups(posterior, mode),
        "log_evidence": None,
        "log_evidence_se": None,
    }
    findings, chains = xr.Dataset({"mode": ("parameter", mode)}, {"parameter": posterior.names}), None
    if sampling.sampler != "mode":
        chains = _chains(model, posterior, mode, sampling, worker_count(workers), checkpoints)
        advance, values = start_bar("Evidence", 1), chains["values"].to_numpy()
        r_hat, sizes = chain_diagnostics(values)
        findings = findings.assign(r_hat=("parameter", r_hat), ess_bulk=("parameter", sizes))
        free = posterior.priors.unbounded(values)
        if np.isfinite(free).all() and (
            found := bridge_sampling(posterior.unbounded_log_density, free, stream(sampling.seed, "bridge"))
        ):
            facts["log_evidence"], facts["log_evidence_se"] = found
        advance()
    fit = DSGEFit(model, posterior, sampling._asdict(), findings, chains, facts)
    notify(*fit.notices)
    return fit


def _chains(
    model: DSGE, posterior: Posterior, mode: np.ndarray, sampling: Sampling, workers: int, folder: Path | None
) -> xr.Dataset:
    request = (
        model.text,
        model._macros,
        posterior.inputs.tolist(),
        posterior.observed.table.to_csv(),
        sampling._replace(chains=0),
    )
    stem, done = hashlib.sha256(repr(request).encode()).hexdigest()[:16], dict[int, xr.Dataset]()
    for chain in range(sampling.chains if folder else 0):
        with suppress(BrmacroError, KeyError):
            done[chain] = load_groups(Path(folder or "", f"chain-{stem}-{chain}.nc"), "chain")[0]["chain"]
    seeds = {
        chain: int(stream(sampling.seed, "chain", chain).integers(2**31))
        for chain in range(sampling.chains)
        if chain not in done
    }
    fresh: Iterator[tuple[int, xr.Dataset]] = iter(())
    if seeds and sampling.sampler == "nuts":
        fresh = nuts_chains(posterior, mode, seeds, sampling.draws, sampling.warmup, workers)
    elif seeds:
        fresh = smc_chains(posterior, seeds, sampling.draws, workers)
    for chain, draws in fresh:
        done[chain] = draws
        if folder:
            write_files(folder, {f"chain-{stem}-{chain}.nc": pack_groups({"chain": draws}, {"family": "chain"})})
    return xr.concat([done[chain] for chain in range(sampling.chains)], "chain")
