"""A search over dates beside a known date, how other VARs grow, and a drifting VAR at its paper's size."""

from functools import partial

import numpy as np
import pandas as pd
from simulated import simulate
from timing import Case, command_seconds, cpu_seconds

from brmacro.bvar import InterventionVAR, LocalProjection, ShortRunVAR

VARIABLES, LAGS, MONTHS = 6, 6, 214
GROWING = {
    "A VAR with robust noise": InterventionVAR(noise="robust"),
    "A structural VAR": ShortRunVAR(depends={"a": ["b"], "b": ["c"], "c": ["a"]}),
    "A local projection": LocalProjection(),
}


def fit_seconds(size=1, is_known=False):
    data, date = simulate(0, 120 * size, jump=0.5, shock_ratio=1.5)
    return cpu_seconds(partial(InterventionVAR(breaks=date if is_known else "unknown").fit, data, workers=1))


def seconds_of(model, size):
    """Of a fit and its responses, on 1,200 dates or a part of them."""
    data, _ = simulate(0, round(1200 * size))
    return cpu_seconds(lambda: model.fit(data, workers=1).identify().responses(24), 2)


def drifting_series(length):
    rng = np.random.default_rng(0)
    persistence, y = 0.4 + 0.3 * np.sin(np.linspace(0, 3, length))[:, None], rng.standard_normal((length, VARIABLES))
    for t in range(1, length):
        y[t] += persistence[t] * y[t - 1] + 0.1 * np.roll(y[t - 1], 1)
    return pd.DataFrame(y, pd.period_range("1840-01", periods=length, freq="M", name="date")).add_prefix("y")


def drifting(size=1, is_before=False):
    flags, files = (
        ["--model", "drifting", "--lags", LAGS, "--trend", "ct"],
        {"s.csv": drifting_series(size * MONTHS + LAGS)},
    )
    return command_seconds("fit", "s.csv", *flags, files=files, repeats=2 if size == 1 else 1, is_before=is_before)


CASES = [
    Case(
        "A search for a break over 120 dates, with normal noise",
        fit_seconds,
        {"a known date": partial(fit_seconds, is_known=True)},
        "dates",
    ),
    *(
        Case(f"{name}, and its responses: 3 variables, 1,200 dates", partial(seconds_of, model), {}, "dates", 0.1)
        for name, model in GROWING.items()
    ),
    Case(
        "`fit --model drifting`: 6 variables, 6 lags, 214 months",
        drifting,
        {"before": partial(drifting, is_before=True)},
        grows_in="months",
    ),
]
