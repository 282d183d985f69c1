"""Time and peak memory of a whole drifting run at the paper's size, and at ten times its length. Needs a Unix."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from command_cost import measure

VARIABLES, LAGS, MONTHS = 6, 6, 214


def series(length):
    rng = np.random.default_rng(0)
    persistence, y = 0.4 + 0.3 * np.sin(np.linspace(0, 3, length))[:, None], rng.standard_normal((length, VARIABLES))
    for t in range(1, length):
        y[t] += persistence[t] * y[t - 1] + 0.1 * np.roll(y[t - 1], 1)
    return pd.DataFrame(y, pd.period_range("1840-01", periods=length, freq="M", name="date")).add_prefix("y")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for months in (60, MONTHS, 10 * MONTHS):  # the first only compiles
            series(months + LAGS).to_csv(path := Path(folder, "series.csv"))
            flags = ["--model", "drifting", "--lags", str(LAGS), "--trend", "ct", "--out", str(Path(folder, "out"))]
            seconds, megabytes = measure("fit", str(path), *flags)
            if months >= MONTHS:
                print(f"{months} months: {seconds:.0f} s and {megabytes:.0f} MB, with the report")
