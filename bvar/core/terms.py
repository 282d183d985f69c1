"""The regressors that a VAR does not explain: constant, trend, seasonals and exogenous series."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...data.periods import frequency_name, periods_per_year
from ...errors import BrmacroError
from .sample import Sample

if TYPE_CHECKING:
    from ..model import Model


def term_values(model: Model, sample: Sample, dates: pd.PeriodIndex) -> pd.DataFrame:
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
