"""Data from a known VAR, for the benchmarks and the tests."""

import numpy as np
import pandas as pd

LAGS = np.array([[0.6, 0.1, 0.0], [0.2, 0.5, -0.1], [0.0, 0.2, 0.7]])
LAG_JUMP = np.array([[-0.6, 0.0, 0.3], [0.0, -0.5, 0.3], [-0.3, 0.0, -0.5]])
IMPACT = np.array([[1.0, 0.0, 0.0], [0.4, 0.8, 0.0], [-0.3, 0.2, 0.6]])
TRUTHS = {
    "no_break": {},
    "variance_break": {"shock_ratio": 2.0},
    "coefficient_break": {"jump": 1.0},
    "full_break": {"jump": 1.0, "shock_ratio": 2.0},
}


def simulate(seed, length=200, jump=0.0, shock_ratio=1.0, break_at=None, wild=None, equation=None):
    """Monthly series a, b and c from 2000-01, and the break's date, by default in the middle.

    From that date on the lag matrix is LAGS + jump * LAG_JUMP, and the shocks are `shock_ratio` times as large.
    `wild` maps rows to amounts that are added to the shock of a. With an `equation`, only that row jumps.
    """
    jump = jump if equation is None else jump * np.eye(3)[:, [equation]]
    rng = np.random.default_rng(seed)
    break_at = length // 2 if break_at is None else break_at
    y, rows = np.zeros(3), []
    for t in range(-50, length):
        after = t >= break_at
        y = (LAGS + after * jump * LAG_JUMP) @ y + IMPACT @ rng.standard_normal(3) * shock_ratio**after
        y = y + IMPACT[:, 0] * (wild or {}).get(t, 0.0)
        rows.append(y)
    dates = pd.period_range("2000-01", periods=length, freq="M", name="date")
    return pd.DataFrame(rows[50:], dates, ["a", "b", "c"]) + np.array([10.0, -5.0, 2.0]), str(dates[break_at])
