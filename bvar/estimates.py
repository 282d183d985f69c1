"""What a model's estimator hands over. Each dataset is a group of the saved fit."""

from __future__ import annotations

from dataclasses import dataclass

import xarray as xr

from ..data.errors import Notice


@dataclass(frozen=True, eq=False)
class Estimates:
    posterior: xr.Dataset
    """The arrays of `ReducedForm`, on the axes (draw, regime, ...); `regime_start` if it varies; and any others."""
    one_step: xr.Dataset | None
    """`error` (date, variable) and `log_score` (date)."""
    point: xr.Dataset | None = None
    """A point estimate, as a posterior of one draw."""
    evidence: xr.Dataset | None = None
    """`log_evidence` and `log_evidence_se` by equation, and the `search_cost` of unknown dates."""
    findings: xr.Dataset | None = None
    """Summaries that are sharper than the draws: of unknown dates, outliers or tuned hyperparameters."""
    notices: tuple[Notice, ...] = ()
