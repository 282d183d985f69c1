"""An estimated model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data.files.atomic_writing import write_files
from ..errors import BrmacroError, Notice
from ..estimation.results.display import Displayed
from ..estimation.results.paths import Forecast, History, Paths
from ..estimation.runtime import storage
from ..estimation.sampling.randomness import stream
from .inference.posterior import Posterior
from .inference.smoothing import Smoothed
from .notices import fit_notices
from .solving.solution import Solution

if TYPE_CHECKING:
    from .model import DSGE

RESULT_DRAWS = 1000
_NUMBERS = 2e7


@dataclass(frozen=True, eq=False, repr=False)
class DSGEFit(Displayed):
    """Results use up to 1,000 of the draws or, if there are none, the mode."""

    model: DSGE
    _posterior: Posterior
    _sampling: Mapping[str, Any]
    _findings: xr.Dataset
    _chains: xr.Dataset | None
    _facts: Mapping[str, Any]

    @property
    def data(self) -> pd.DataFrame:
        return self._posterior.observed.table.copy()

    @property
    def n_obs(self) -> int:
        return int(self.data.notna().any(axis=1).sum())

    @property
    def seed(self) -> int:
        return self._sampling["seed"]

    @property
    def log_posterior_at_mode(self) -> float:
        return self._facts["log_posterior_at_mode"]

    @property
    def log_evidence(self) -> float | None:
        """By bridge sampling. The priors are not renormalised for what the bounds and instability cut off."""
        return self._facts["log_evidence"]

    @property
    def log_evidence_se(self) -> float | None:
        return self._facts["log_evidence_se"]

    @property
    def log_evidence_laplace(self) -> float | None:
        """None where the mode is on a bound or a ridge."""
        return self._facts["log_evidence_laplace"]

    @property
    def unidentified(self) -> list[list[str]]:
        """The groups of parameters that the data cannot tell apart, near the mode."""
        return [list(group) for group in self._facts["unidentified"] or []]

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(fit_notices(self))

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """The prior's median and 90% interval within its bounds, the `mode`, and the posterior's summary."""
        quantiles = [prior.quantile([0.5, 0.05, 0.95]) for prior in self._posterior.priors.priors]
        table = pd.DataFrame(quantiles, self._findings.indexes["parameter"], ["prior_median", "prior_q05", "prior_q95"])
        table["mode"] = self._findings["mode"].to_numpy()
        if self._chains is None:
            return table.assign(**dict.fromkeys(["mean", "sd", "q05", "q95", "ess_bulk", "r_hat"], np.nan))
        draws = self._draws
        table["mean"], table["sd"] = draws.mean(axis=0), draws.std(axis=0, ddof=1)
        table["q05"], table["q95"] = np.quantile(draws, [0.05, 0.95], axis=0)
        return table.join(self._findings[["ess_bulk", "r_hat"]].to_dataframe())

    @property
    def posterior(self) -> xr.Dataset:
        """Each parameter, by chain and draw."""
        if self._chains is None:
            raise BrmacroError("Only the mode was found, so there are no draws. Fit with the sampler 'nuts'.")
        values = self._chains["values"].assign_coords(parameter=self._posterior.names)
        return values.to_dataset("parameter").assign_coords(
            {axis: np.arange(values.sizes[axis]) for axis in ("chain", "draw")}
        )

    @cached_property
    def solution(self) -> Solution:
        """For responses, variance shares and moments."""
        observed = self._posterior.observed
        n, q = len(observed.reading.system.errors), len(observed.reading.shocks)
        count = min(
            len(self._draws), int(np.clip(_NUMBERS / (n * (q + 1) * max(len(observed.table), 40)), 100, RESULT_DRAWS))
        )
        chosen = self._draws[np.linspace(0, len(self._draws) - 1, count).astype(int)]
        return Solution._of(observed.reading, self._posterior.all_inputs(chosen), str(observed.table.index[-1]))

    def smoothed(self) -> Paths:
        """Every variable given all the data: (draw, date, variable)."""
        return self._smoothed.variables()

    def shock_paths(self) -> Paths:
        """In standard deviations: (draw, date, shock)."""
        return self._smoothed.shock_paths()

    def history(self) -> History:
        """Each observed value as the sum of what each shock did, the `initial` state and its `measurement_error`."""
        return self._smoothed.history()

    def forecast(self, horizon: int = 12) -> Forecast:
        """Of the observables, with their measurement errors."""
        smoothed = self._smoothed
        if self._chains is None:  # the future is uncertain even if the parameters are taken as known
            inputs = self._posterior.all_inputs(self._draws.repeat(RESULT_DRAWS // 2, axis=0))
            smoothed = Smoothed.of(
                Solution._of(smoothed.observed.reading, inputs), smoothed.observed, stream(self.seed, "smoother")
            )
        return smoothed.forecast(horizon, stream(self.seed, "forecast"))

    @cached_property
    def measurement_errors(self) -> pd.DataFrame:
        """By observable: the `data_sd`, the error's `sd`, its `share` of the variance in the model, and the share
        of the data's variance that the smoothed variable leaves `unexplained`.
        """
        solution, places = self.solution, self._posterior.observed.places
        errors = solution._errors[:, places]
        own = np.array([np.diag(solution._covariance(draw))[places] for draw in solution._draws])
        columns = {"sd": np.sqrt(errors).mean(axis=0), "share": (errors / (errors + own)).mean(axis=0)}
        fitted = self.smoothed().draws.sel(variable=list(self.data)).mean("draw").to_numpy()
        columns["unexplained"] = (self.data - fitted).var() / self.data.var()
        return self.data.std().to_frame("data_sd").assign(**columns).rename_axis("variable")

    def save(self, path: str | Path) -> None:
        """Write a netCDF file, with the model's text, that `load_fit` and ArviZ both open."""
        from .saving import pack_fit

        write_files(Path(path).parent, {Path(path).name: pack_fit(self)})

    def to_arviz(self) -> Any:
        from .saving import fit_groups

        groups = fit_groups(self) | {"posterior": self.posterior}
        return storage.to_arviz({name: group for name, group in groups.items() if name != "findings"})

    def _display(self) -> tuple[str, pd.DataFrame]:
        return repr(self)[1:-1], self.parameters.dropna(axis=1)

    def __repr__(self) -> str:
        return f"<DSGEFit of {self.model._origin} to {list(self.data)}, {self.n_obs} dates>"

    @property
    def _draws(self) -> np.ndarray:
        values = self._findings["mode"] if self._chains is None else self._chains["values"]
        return values.to_numpy().reshape(-1, len(self._posterior.names))

    @cached_property
    def _smoothed(self) -> Smoothed:
        rng = None if self._chains is None else stream(self.seed, "smoother")
        return Smoothed.of(self.solution, self._posterior.observed, rng)

    def _share_of_paths(self, statistic: str) -> float | None:
        return float(self._chains[statistic].mean()) if self._chains is not None and statistic in self._chains else None
