"""A posterior with several modes. Each has a region and chains of its own, weighed by their evidence."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp, softmax

from ...estimation.runtime.storage import chain_diagnostics
from ...estimation.sampling.bridge_sampling import bridge_sampling
from .mode_search import Peak
from .posterior import Posterior

_NEGLIGIBLE = 0.01


class Region(NamedTuple):
    """Chains that explored one peak's part of the posterior, or else all of it."""

    peak: Peak | None
    chains: xr.Dataset


@dataclass(frozen=True, eq=False)
class Mixture:
    posterior: Posterior
    regions: Sequence[Region]
    evidence: np.ndarray  # (regions, 2): the log of each one's mass, and its error. NaN for too few draws.

    @classmethod
    def of(cls, posterior: Posterior, regions: Sequence[Region], rng: np.random.Generator) -> Mixture:
        def within(peak: Peak | None, point: np.ndarray) -> float:
            return posterior.unbounded_log_density(point) if peak is None or peak.holds(point) else -np.inf

        def mass(density: Callable[[np.ndarray], float], free: np.ndarray) -> tuple[float, float]:
            return (np.isfinite(free).all() and bridge_sampling(density, free, rng)) or (np.nan, np.nan)

        found = [mass(partial(within, own.peak), own.chains["free"].to_numpy()) for own in regions]
        return cls(posterior, regions, np.array(found))

    @property
    def weights(self) -> np.ndarray:
        """With too few draws to tell, all goes to the highest mode."""
        logs = self.evidence[:, 0]
        return softmax(logs) if np.isfinite(logs).all() else np.eye(len(logs))[0]

    def facts(self) -> dict[str, Any]:
        logs, errors = self.evidence.T
        if not np.isfinite(logs).all():
            return {}
        whole = {
            "log_evidence": float(logsumexp(logs)),
            "log_evidence_se": float(np.linalg.norm(self.weights * errors)),
        }
        regions: list[dict[str, Any]] = [
            {"probability": float(weight), "log_evidence": float(log), "log_evidence_se": float(error)}
            | {key: dict(zip(self.posterior.names, values.tolist())) for key, values in _summaries(own.chains).items()}
            for own, weight, log, error in zip(self.regions, self.weights, logs, errors)
        ]
        return whole | ({"regions": sorted(regions, key=lambda own: -own["probability"])} if len(regions) > 1 else {})

    def diagnostics(self) -> tuple[np.ndarray, np.ndarray]:
        """The regions' R-hats, each counting by its weight, and the effective size of a weighted mean."""
        weights = self.weights[counted := self.weights > _NEGLIGIBLE, None]
        found = np.array(
            [chain_diagnostics(own.chains["values"].to_numpy()) for own, x in zip(self.regions, counted) if x]
        )
        r_hat = np.sqrt((weights * found[:, 0] ** 2).sum(axis=0) / weights.sum())
        return r_hat, weights.sum() ** 2 / (weights**2 / found[:, 1]).sum(axis=0)

    def chains(self, count: int, rng: np.random.Generator) -> xr.Dataset:
        """So many chains, each with draws of every region in its proportion."""
        if len(self.regions) == 1:
            return self.regions[0].chains.isel(chain=slice(count)).drop_vars("free")
        length, parts = self.regions[0].chains.sizes["draw"], []
        sizes = np.diff(np.rint(length * np.r_[0, self.weights.cumsum()])).astype(int)
        for own, size in zip(self.regions, sizes):
            places = (
                np.linspace(0, own.chains.sizes["chain"] * length, count * size, endpoint=False)
                .astype(int)
                .reshape(count, size)
            )
            chosen = {
                axis: xr.DataArray(x, dims=("c", "d")) for axis, x in zip(("chain", "draw"), np.divmod(places, length))
            }
            parts.append(own.chains.drop_vars("free").isel(chosen).rename_dims(c="chain", d="draw"))
        return xr.concat(parts, "draw").isel(draw=rng.permutation(length))


def _summaries(chains: xr.Dataset) -> dict[str, np.ndarray]:
    values = chains["values"].to_numpy()
    q05, q95 = np.quantile(values, [0.05, 0.95], axis=(0, 1))
    return {"mean": values.mean(axis=(0, 1)), "q05": q05, "q95": q95}
