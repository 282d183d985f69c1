"""Data whose shocks are known, and a small fit of every kind of VAR."""

from functools import cache

import numpy as np
import pandas as pd
from simulated import LAGS, simulate

from brmacro.bvar import OLSVAR, DriftingVAR, InterventionVAR, MinnesotaVAR, VolatilityVAR

IMPACT = np.array([[1.0, 0.5, -0.3], [-0.6, 0.8, 0.4], [0.0, 0.3, 0.9]])
KINDS = {
    "ols": OLSVAR(lags=2),
    "minnesota": MinnesotaVAR(lags=2, tightness=0.5, decay=2, sum_of_coefficients=False, single_unit_root=False),
    "known_break": InterventionVAR(lags=2, breaks=["2004-03"]),
    "unknown_break": InterventionVAR(lags=1, breaks=["unknown"]),
    "drifting": DriftingVAR(lags=1, trend="ct", tightness=0.3, cross_weight=1, decay=1, drift=1e-3, level_drift=1e-3),
    "tvp_sv": VolatilityVAR(lags=1, training=30, chains=1, warmup=100, thin=1),
}


def with_shocks(seed, length, impact=IMPACT, lags=LAGS):
    """The series a, b and c, and the shocks that made them."""
    shocks, y = np.random.default_rng(seed).standard_normal((length, 3)), np.zeros((length + 1, 3))
    for t in range(length):
        y[t + 1] = lags @ y[t] + impact @ shocks[t]
    dates = pd.period_range("1800-01", periods=length, freq="M", name="date")
    return pd.DataFrame(y[1:], dates, ["a", "b", "c"]), pd.DataFrame(shocks, dates)


@cache
def fit_of(kind):
    return KINDS[kind].fit(simulate(0, 100, jump=0.7, shock_ratio=1.5)[0], draws=60)
