"""What estimating a model finds. `DSGEFit` is its face for users."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...errors import BrmacroError
from ..model_file import ModelFile
from ..priors import UNKNOWN
from .at_the_mode import Mode
from .posterior import Posterior


@dataclass(frozen=True, eq=False)
class Estimation:
    """The posterior mode, the draws and their diagnostics."""

    file: ModelFile
    posterior: Posterior
    sampling: Mapping[str, Any]
    """The sampler's settings."""
    findings: xr.Dataset
    """By parameter: the `mode`, its `standard_error` and, with chains, `r_hat` and `ess_bulk`."""
    chains: xr.Dataset | None
    """The draws, as `values`, and the sampler's statistics. None if only the mode was found."""
    facts: Mapping[str, Any]
    """The marginal likelihoods, and how the search for the mode and the check of identification went."""

    @property
    def draws(self) -> np.ndarray:
        values = self.findings["mode"] if self.chains is None else self.chains["values"]
        return values.to_numpy().reshape(-1, len(self.posterior.names))

    @property
    def mode_or_a_draw(self) -> np.ndarray:
        mode = self.findings["mode"].to_numpy()
        return mode if np.isfinite(mode).all() else self.draws[0]

    @cached_property
    def mode(self) -> Mode:
        return Mode(self.posterior, self.findings["mode"].to_numpy())

    @property
    def standard_errors(self) -> np.ndarray:
        """A fit that was saved without them computes them now."""
        return (
            self.findings["standard_error"].to_numpy()
            if "standard_error" in self.findings
            else self.mode.standard_errors
        )

    @property
    def by_chain(self) -> xr.Dataset:
        """Each parameter, by chain and draw."""
        if self.chains is None:
            raise BrmacroError("Only the mode was found, so there are no draws. Fit with the sampler 'nuts'.")
        values = self.chains["values"].assign_coords(parameter=self.posterior.names)
        return values.to_dataset("parameter").assign_coords(
            {axis: np.arange(values.sizes[axis]) for axis in ("chain", "draw")}
        )

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The prior's median and 90% interval within its bounds, the `mode`, and the posterior's summary."""
        quantiles = [prior.quantile([0.5, 0.05, 0.95]) for prior in self.posterior.priors.priors]
        table = pd.DataFrame(quantiles, self.findings.indexes["parameter"], ["prior_median", "prior_q05", "prior_q95"])
        table[[prior.shape in ("flat", UNKNOWN) for prior in self.posterior.priors.priors]] = np.nan
        table["mode"] = self.findings["mode"].to_numpy()
        if self.chains is None:
            table = table.assign(**dict.fromkeys(["mean", "sd", "q05", "q95", "ess_bulk", "r_hat"], np.nan))
            return table.assign(sd=self.standard_errors)
        draws = self.draws
        table["mean"], table["sd"] = draws.mean(axis=0), draws.std(axis=0, ddof=1)
        table["q05"], table["q95"] = np.quantile(draws, [0.05, 0.95], axis=0)
        return table.join(self.findings[["ess_bulk", "r_hat"]].to_dataframe())

    def share_of_paths(self, statistic: str) -> float | None:
        return float(self.chains[statistic].mean()) if self.chains is not None and statistic in self.chains else None
