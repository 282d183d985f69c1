"""One chain of nutpie's NUTS or of PyMC's SMC, as a task. It gives its `free` coordinates and statistics."""

from __future__ import annotations

import logging
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from ...errors import BrmacroError
from ...estimation.runtime.parallel import stop_if_abandoned
from ...estimation.runtime.progress import start_bar
from ...estimation.sampling.randomness import stream
from .hamiltonian_moves import HMCKernel
from .mode_search import Peak
from .posterior import Posterior

_SECONDS_BETWEEN_LOOKS = 0.05
_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Chain:
    """What one chain needs in order to run, here or on another machine."""

    posterior: Posterior
    seed: int
    draws: int
    peak: Peak | None
    """Where NUTS starts, and the region that it keeps to."""
    label: str = field(compare=False)


def nuts_chain(chain: Chain, warmup: int, target_accept: float) -> xr.Dataset:
    """Run a chain of the No-U-Turn sampler in z, where the free coordinates are its peak's `centre` + `root` z."""
    assert chain.peak is not None
    (centre, root, *_), holds = chain.peak, chain.peak.holds
    advance, steps = start_bar(chain.label, warmup + chain.draws), list[None]()

    def record(z: np.ndarray) -> dict[str, np.ndarray]:
        steps.append(None)
        return {"free": centre + root @ z}

    def density(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = chain.posterior.density(free) if holds(free := centre + root @ z) else (-np.inf, 0 * z)
        return value, gradient @ root

    with alone():
        import nutpie
        from nutpie.compiled_pyfunc import from_pyfunc

        model = from_pyfunc(
            len(centre),
            lambda: density,
            lambda *_: record,
            [np.dtype(float)],
            [centre.shape],
            ["free"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, len(centre)),
        )
        settings = {"chains": 1, "cores": 1, "progress_bar": False, "blocking": False, "store_divergences": True}
        sampler = nutpie.sample(
            model, draws=chain.draws, tune=warmup, target_accept=target_accept, seed=chain.seed, **settings
        )
    try:
        counted = 0
        while not _is_finished(sampler):
            time.sleep(_SECONDS_BETWEEN_LOOKS)
            stop_if_abandoned()
            done = len(steps)
            advance(done - counted)
            counted = done
        advance(warmup + chain.draws - counted)
    except BaseException:
        sampler.cancel()
        raise
    with alone():
        return _of_nuts(sampler.wait())


def smc_chain(chain: Chain) -> xr.Dataset:
    """Run sequential Monte Carlo from the prior to the posterior."""
    posterior, kernel = chain.posterior, HMCKernel(chain.posterior)
    advance, reached = start_bar(chain.label, 100), [0]
    with ExitStack() as turn:
        turn.enter_context(alone())
        import pymc as pm

        from ..pymc_layer.model import one_vector_model
        from ..pymc_layer.operations import INTERPRETED

        class Kernel(pm.smc.kernels.SMC_KERNEL):
            stats_dtypes_shapes: ClassVar[dict] = {"beta": (float, []), "log_marginal_likelihood": (float, [])}

            def setup_kernel(self) -> None:
                """The model's one potential holds the prior too, which must not be tempered."""
                self.prior_logp, self.likelihood_logp = kernel.logs(self.tempered_posterior)

            def sample_stats(self) -> dict[str, Any]:
                return {"beta": self.beta, "log_marginal_likelihood": self.log_marginal_likelihood}

            def sample_settings(self) -> dict[str, Any]:
                return {"_n_draws": self.draws, "threshold": self.threshold}

            def mutate(self) -> None:
                """Nearly all the work, which other chains need not wait for."""
                turn.close()
                try:
                    with np.errstate(all="ignore"):
                        self.prior_logp, self.likelihood_logp = kernel.move(
                            self.tempered_posterior, self.beta, self.rng
                        )
                finally:
                    turn.enter_context(alone())
                reached.append(int(100 * self.beta))
                advance(reached[-1] - reached[-2])

        first = posterior.free_draws(chain.draws, stream(chain.seed, "particles"))
        trace = pm.sample_smc(
            chain.draws,
            Kernel,
            start={"free": first.clip(-1e100, 1e100)},
            model=one_vector_model(posterior),
            random_seed=chain.seed,
            chains=1,
            cores=1,
            progressbar=False,
            compute_convergence_checks=False,
            compile_kwargs={"mode": INTERPRETED},
        )
    return xr.Dataset({"free": (("draw", "coordinate"), trace["posterior"]["free"].to_numpy()[0])})


def _is_finished(sampler: Any) -> bool:
    try:
        return bool(sampler.is_finished)
    except TimeoutError:  # how some versions say no
        return False
    except RuntimeError as error:
        raise BrmacroError(f"NUTS could not run ({str(error).splitlines()[0]}). Try the sampler 'smc'.") from None


def _of_nuts(trace: Any) -> xr.Dataset:
    """The draws and statistics of a trace.

    A path that leaves the stable region stops as a divergent one does, but says nothing against the step size.
    """
    statistics = trace["sample_stats"]
    stopped = statistics["diverging"].to_numpy()[0].astype(bool)
    # Where the density is not finite, the path has no end.
    ends = (
        statistics["divergence_end"].to_numpy()[0] if "divergence_end" in statistics else np.full(len(stopped), np.nan)
    )
    at_the_edge = stopped & np.isnan(ends.reshape(len(stopped), -1)).all(axis=1)
    columns = {"diverging": stopped & ~at_the_edge, "at_the_edge": at_the_edge}
    columns |= {name: statistics[name].to_numpy()[0] for name in ("n_steps", "energy", "step_size")}
    free = ("draw", "coordinate"), trace["posterior"]["free"].to_numpy()[0]
    return xr.Dataset({"free": free} | {name: ("draw", column) for name, column in columns.items()})


@contextmanager
def alone() -> Iterator[None]:
    """PyTensor builds graphs on one thread at a time. What it and PyMC then warn of, our user cannot act on."""
    with _LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        previous = logging.root.manager.disable
        logging.disable(logging.WARNING)
        try:
            yield
        finally:
            logging.disable(previous)
