"""What a model's estimator hands over. Each dataset is a group of the saved fit."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from ...errors import Notice
from ...estimation.runtime.parallel import Workers
from ...estimation.sampling.randomness import stream
from ...translation import translated

_LARGE_ERROR, _LARGE_ERROR_OF_CHAINS = 0.15, 0.3


@dataclass(frozen=True, eq=False)
class Estimates:
    """The posterior draws, one-step predictions and marginal likelihood of a VAR."""

    posterior: xr.Dataset
    """The arrays of `ReducedForm`, on the axes (draw, regime, ...); `regime_start` if it varies; and any others."""
    one_step: xr.Dataset | None
    """`error` (date, variable) and `log_score` (date)."""
    point: xr.Dataset | None = None
    """A point estimate, as a posterior of one draw."""
    evidence: xr.Dataset | None = None
    """`log_evidence` and `log_evidence_se` by equation, the `search_cost` of unknown dates, and `has_converged`."""
    findings: xr.Dataset | None = None
    """Summaries that are sharper than the draws: of unknown dates, outliers or tuned hyperparameters."""
    notices: tuple[Notice, ...] = ()

    @property
    def predictions(self) -> xr.Dataset:
        assert self.one_step is not None, "quick refits are not handed to users"
        return self.one_step

    def reordered(self, positions: np.ndarray) -> Estimates:
        """The same estimates, with the variables taken at `positions`."""
        axes = dict.fromkeys(("variable", "other_variable", "equation"), positions)
        tables = {name: table for name, table in vars(self).items() if isinstance(table, xr.Dataset)}
        changes: dict[str, Any] = {name: table.isel(axes, missing_dims="ignore") for name, table in tables.items()}
        return replace(self, **changes)


def has_converged(evidence: xr.Dataset | None) -> bool:
    return evidence is None or bool(np.all(evidence.get("has_converged", 1)))


def imprecision_notices(evidence: xr.Dataset) -> list[Notice]:
    """A warning if a sampler did not converge, or the log marginal likelihood has a large Monte Carlo error."""
    if not has_converged(evidence):
        flags = evidence["has_converged"]
        if not flags.dims:
            return [translated("estimate.not_converged_at_all")]
        names = [f"'{name}'" for name in flags["equation"].to_numpy()[flags == 0]]
        return [translated("estimate.not_converged", names=names)]
    error = float(np.hypot(np.linalg.norm(evidence["log_evidence_se"]), evidence.get("search_cost_se", 0.0)))
    # An importance sample with such an error has few distinct draws. A chain does not.
    if error <= (_LARGE_ERROR_OF_CHAINS if "has_converged" in evidence else _LARGE_ERROR):
        return []
    return [translated("estimate.imprecise", error=error)]


@dataclass(frozen=True)
class Job:
    """How to run one estimation: the number of draws, the seed and the workers."""

    draws: int
    seed: int
    workers: Workers = field(default=1, compare=False)
    label: str | None = field(default=None, compare=False)
    """Of its progress bar."""
    is_quick: bool = False
    """For one of many refits: the evidence may be rougher, and one-step predictions are left out."""
    only_forecasts: bool = False
    """Whether neither the evidence nor the shocks will be used."""

    @property
    def error_of_an_equation(self) -> float:
        """The Monte Carlo error of an equation's log marginal likelihood at which sampling stops."""
        return 0.042 if self.is_quick else 0.012

    def stream(self, *task: int | str) -> np.random.Generator:
        return stream(self.seed, *task)
