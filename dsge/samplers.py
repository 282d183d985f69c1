"""Chains from nutpie's NUTS or from PyMC's SMC. Each yields its draws (draws, parameters) and their statistics."""

from __future__ import annotations

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ..data.errors import BrmacroError
from ..estimation.progress import start_bar
from .posterior import Posterior

_SECONDS_BETWEEN_LOOKS = 0.2
_LOOKS_BETWEEN_COUNTS = 15


def nuts_chains(
    posterior: Posterior, mode: np.ndarray, seeds: Mapping[int, int], draws: int, warmup: int, workers: int
) -> Iterator[tuple[int, xr.Dataset]]:
    """As they finish. Each has its own seed, so none depends on which others run."""
    compiled_bar = start_bar("Compiling the PyMC model", 1)
    with _quietly():
        import nutpie

        from .pymc_model import whitened_model

        centre, root = posterior.whitening(mode)
        compiled = nutpie.compile_pymc_model(whitened_model(posterior, centre, root))
    compiled_bar()
    advance, waiting = start_bar("Sampling", len(seeds) * (warmup + draws)), list(seeds)
    running: dict[int, Any] = {}
    counted, looks = dict.fromkeys(seeds, 0), 0
    settings = {"draws": draws, "tune": warmup, "chains": 1, "cores": 1, "progress_bar": False, "blocking": False}
    try:
        with threadpool_limits(1):
            while waiting or running:
                while waiting and len(running) < workers:
                    chain = waiting.pop(0)
                    running[chain] = nutpie.sample(compiled, seed=seeds[chain], store_divergences=True, **settings)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                looks += 1
                for chain, sampler in list(running.items()):
                    if (is_finished := _is_finished(sampler)) or not looks % _LOOKS_BETWEEN_COUNTS:
                        done = warmup + draws if is_finished else _count(sampler, counted[chain])
                        advance(done - counted[chain])
                        counted[chain] = done
                    if is_finished:
                        yield (
                            chain,
                            _of_nuts(running.pop(chain), lambda z: posterior.priors.bounded(centre + root @ z)[0]),
                        )
    finally:
        for sampler in running.values():
            sampler.cancel()


def smc_chains(
    posterior: Posterior, seeds: Mapping[int, int], draws: int, workers: int
) -> Iterator[tuple[int, xr.Dataset]]:
    advance, chains = start_bar("Sampling by SMC", len(seeds)), list(seeds)
    for first in range(0, len(chains), workers):
        batch = chains[first : first + workers]
        with _quietly(), threadpool_limits(1):
            import pymc as pm

            trace = pm.sample_smc(
                draws,
                pm.smc.kernels.MH,
                model=_model(posterior),
                chains=len(batch),
                cores=len(batch),
                random_seed=[seeds[chain] for chain in batch],
                progressbar=False,
                compute_convergence_checks=False,
            )
        for place, chain in enumerate(batch):
            advance()
            yield chain, xr.Dataset({"values": (("draw", "parameter"), _values(trace, posterior.names, place))})


def _model(posterior: Posterior) -> Any:
    from .pymc_model import build_model

    return build_model(posterior.observed, posterior.inputs, {})


def _values(trace: Any, names: list[str], chain: int) -> np.ndarray:
    return np.column_stack([trace["posterior"][name].to_numpy()[chain] for name in names])


def _is_finished(sampler: Any) -> bool:
    try:
        return bool(sampler.is_finished)
    except TimeoutError:  # how some versions say no
        return False
    except RuntimeError as error:
        raise BrmacroError(f"NUTS could not run ({str(error).splitlines()[0]}). Try the sampler 'smc'.") from None


def _count(sampler: Any, so_far: int) -> int:
    try:
        with _quietly():
            trace = sampler.inspect()
            return sum(
                getattr(trace, group).sizes["draw"]
                for group in ("warmup_posterior", "posterior")
                if hasattr(trace, group)
            )
    except (ValueError, KeyError, IndexError, RuntimeError):  # no draw yet
        return so_far


def _of_nuts(sampler: Any, to_values: Callable[[np.ndarray], np.ndarray]) -> xr.Dataset:
    """A path that leaves the stable region stops as a divergent one does, but says nothing against the step size."""
    with _quietly():
        trace = sampler.wait()
    statistics = trace["sample_stats"]
    stopped = statistics["diverging"].to_numpy()[0].astype(bool)
    # Where the density is not finite, the path has no end.
    ends = (
        statistics["divergence_end"].to_numpy()[0] if "divergence_end" in statistics else np.full(len(stopped), np.nan)
    )
    at_the_edge = stopped & np.isnan(ends.reshape(len(stopped), -1)).all(axis=1)
    columns = {"diverging": stopped & ~at_the_edge, "at_the_edge": at_the_edge}
    columns |= {name: statistics[name].to_numpy()[0] for name in ("n_steps", "energy", "step_size")}
    return xr.Dataset(
        {"values": (("draw", "parameter"), [*map(to_values, trace["posterior"]["z"].to_numpy()[0])])}
        | {k: ("draw", v) for k, v in columns.items()}
    )


@contextmanager
def _quietly() -> Iterator[None]:
    """What these libraries say of their own future, or of compilers, is nothing that our user can act on."""
    previous = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(previous)
