"""Running the chains of the VAR with stochastic volatility, and judging them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.linalg import block_diag

from ....errors import Notice
from ....estimation.runtime.storage import chain_diagnostics
from ....estimation.sampling.gibbs import run_gibbs
from ....translation import translated
from .gibbs_sweep import Walk, sweep
from .particle_filter import predict

BLOCKS = ("coefficient", "link", "log_variance")
WORST_R_HAT, FEWEST_EFFECTIVE = 1.05, 100
# Added to a squared shock, as a share of the training variance, so that its log is finite.
_OFFSET = 1e-8
_DATES_CHECKED = 5
_PARTICLES, _MOST_NUMBERS = 1000, 2e7


@dataclass(frozen=True, eq=False)
class Chain:
    y: np.ndarray
    x: np.ndarray
    walks: tuple[Walk, Walk, Walk]
    warmup: int
    thin: int
    draws: int
    rng: np.random.Generator

    def run(self) -> dict[str, np.ndarray]:
        """Run the chain. Single precision is far finer than the Monte Carlo error, and halves the paths' memory."""
        for walk in self.walks:  # chains start apart, or they could agree by accident
            walk.path[:] = walk.mean + self.rng.standard_normal(len(walk.mean)) @ walk.root
        self.walks[-1].drift_root[:] *= np.exp(self.rng.uniform(0, 3))
        return run_gibbs(self._sweep, self.warmup, self.draws, self.thin, np.float32)

    def _sweep(self, times: int) -> dict[str, np.ndarray]:
        sweep(self.y, self.x, *self.walks, _OFFSET * np.exp(self.walks[-1].mean), times, self.rng)
        current = {f"{block}_path": walk.path[1:] for block, walk in zip(BLOCKS, self.walks)}
        return current | {f"{block}_drift_root": walk.drift_root for block, walk in zip(BLOCKS, self.walks)}


def convergence(values: Mapping[str, np.ndarray]) -> xr.Dataset:
    """By block, the worst R-hat and bulk effective size among the drifts' variances and the states at a few dates.

    `values` are (draw, chain, ...).
    """
    rows = {}
    for block in BLOCKS:
        path, roots = values[f"{block}_path"], values[f"{block}_drift_root"]
        if path.size:
            states = path[:, :, np.linspace(0, path.shape[2] - 1, _DATES_CHECKED).astype(int)]
            checked = np.concatenate(
                [states.reshape(*path.shape[:2], -1), (roots.astype(float) ** 2).sum(axis=2)], axis=-1
            )
            r_hat, size = chain_diagnostics(checked.swapaxes(0, 1))
            rows[block] = r_hat.max(), size.min()
    r_hats, sizes = zip(*rows.values())
    return xr.Dataset({"r_hat": ("block", list(r_hats)), "ess_bulk": ("block", list(sizes))}, {"block": list(rows)})


def convergence_notices(diagnostics: xr.Dataset) -> Iterator[Notice]:
    r_hat, size = float(diagnostics["r_hat"].max()), float(diagnostics["ess_bulk"].min())
    if r_hat > WORST_R_HAT or not size >= FEWEST_EFFECTIVE:
        yield translated("estimate.poor_mixing", r_hat=r_hat, size=size)


def one_step(chain: Chain, values: Mapping[str, np.ndarray], rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """One-step predictions by the particle filter.

    States see only the past. The drifts' covariances are posterior draws, so they have seen the whole sample.
    """
    B, A, h = chain.walks
    size = len(B.mean) + len(A.mean)
    chosen = np.arange(int(np.clip(_MOST_NUMBERS / size**2, 100, _PARTICLES))) % len(values["link_path"])
    roots_B, roots_A, roots_h = (values[f"{block}_drift_root"][chosen].astype(float) for block in BLOCKS)
    return predict(
        chain.y,
        chain.x,
        np.r_[B.mean, A.mean],
        block_diag(B.root.T @ B.root, A.root.T @ A.root),
        np.array([block_diag(b.T @ b, a.T @ a) for b, a in zip(roots_B, roots_A)]),
        h.mean + rng.standard_normal((len(chosen), len(h.mean))) @ h.root,
        roots_h,
        rng,
    )
