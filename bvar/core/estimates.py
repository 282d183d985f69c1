"""What a model's estimator hands over. Each dataset is a group of the saved fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ...errors import Notice

_LARGE_ERROR = 0.15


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

    def reordered(self, positions: np.ndarray) -> Estimates:
        """With the variables taken at `positions`."""
        axes = dict.fromkeys(("variable", "other_variable", "equation"), positions)
        tables = {name: table for name, table in vars(self).items() if isinstance(table, xr.Dataset)}
        changes: dict[str, Any] = {name: table.isel(axes, missing_dims="ignore") for name, table in tables.items()}
        return replace(self, **changes)


def imprecision_notices(evidence: xr.Dataset) -> list[Notice]:
    error = float(np.hypot(np.linalg.norm(evidence["log_evidence_se"]), evidence.get("search_cost_se", 0.0)))
    if error <= _LARGE_ERROR:
        return []
    return [
        Notice(
            f"The log evidence has a Monte Carlo error of {error:.2f}, and the draws repeat. Check the result with "
            "another seed.",
            f"O log da evidência tem erro de Monte Carlo de {error:.2f}, e os sorteios se repetem. Confira o "
            "resultado com outra semente.",
        )
    ]
