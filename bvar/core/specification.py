"""The settings that every VAR has, and what each kind lets change over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from ...data.periods import frequency_name, periods_per_year
from ...errors import BrmacroError
from ...estimation.runtime.settings import Settings, Texts, Whole
from .regimes import regime_starts
from .sample import Sample

LAGS = 2


class Specification(Settings):
    """The lags, and the deterministic and exogenous terms, of any VAR. `Model` adds the method `fit`."""

    kind: str
    lags: Annotated[Whole, Field(ge=1, le=1000)] = LAGS
    seasonal: bool = False
    exogenous: Texts = ()
    trend: Literal["n", "c", "ct"] = "c"


@dataclass(frozen=True)
class Structure:
    """What identification, forecasts and reports need to know of a model. The default is a constant VAR."""

    breaks: tuple[str, ...] = ()
    coefficients_jump: bool = False
    variances_jump: bool = False
    drifts: bool = False
    """Whether any parameter moves at every date."""
    covariance_drifts: bool = False
    foreign: tuple[str, ...] = ()
    """The variables that never respond to the others."""
    training: int = 0
    """How many of the first observations only set the prior."""
    draws_gaps: bool = False
    """Whether rows that lack some values can be explained."""
    noise: str = "normal"
    depends: Mapping[str, Sequence[str]] | None = None
    """The short-run pattern, if it is part of the likelihood."""
    is_projected: bool = False
    """Whether responses come from a regression for each horizon. The model then has no forecasts or histories."""

    @property
    def future_varies(self) -> bool:
        """Whether each step of a forecast has its own reduced form."""
        return self.drifts or self.noise != "normal"

    @property
    def is_constant(self) -> bool:
        return not (self.drifts or self.breaks)

    @property
    def most_regimes(self) -> int:
        return len(self.breaks) + 1

    def require_dynamics(self) -> None:
        if self.is_projected:
            raise BrmacroError(
                "Local projections give impulse responses, but no forecasts or historical decompositions. Use a VAR."
            )

    def regime_starts(self, sample: Sample) -> list[pd.Period]:
        """The first date explained, and the breaks whose dates are given."""
        return regime_starts(self.breaks, self.explained(sample))

    def explained(self, sample: Sample) -> Sample:
        """The sample with the training observations set aside."""
        if not self.training:
            return sample
        dates = sample.whole.dates
        count = min(self.training, len(dates) - 1)
        return replace(sample, dates=dates[count:], training=dates[:count])


def term_values(model: Specification, sample: Sample, dates: pd.PeriodIndex) -> pd.DataFrame:
    """The terms at `dates`, past or future. The columns are (group, name) pairs.

    The trend is 1 at the first date explained. There is a dummy for every season, less its mean over a year.
    """
    columns: dict[tuple[str, str], np.ndarray] = {}
    if "c" in model.trend:
        columns["constant", "constant"] = np.ones(len(dates))
    if "t" in model.trend:
        columns["trend", "trend"] = sample.whole.steps(dates) + 1.0
    if model.seasonal:
        seasons = periods_per_year(dates)
        if not seasons or seasons == 1:
            raise BrmacroError(
                f"'seasonal' needs monthly or quarterly data, and these are {frequency_name(dates)}. Turn it off."
            )
        for season in range(seasons):
            columns["seasonal", f"season {season + 1}"] = (dates.asi8 % seasons == season) - 1 / seasons
    for name in model.exogenous:
        columns["exogenous", name] = sample.exogenous[name].reindex(dates).to_numpy()
    labels = pd.MultiIndex.from_tuples(list(columns), names=["group", "term"])
    return pd.DataFrame(np.reshape(list(columns.values()), (-1, len(dates))).T, dates, labels)
