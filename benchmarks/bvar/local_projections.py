"""The coverage of the 90% bands of local projections, by horizon."""

from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from simulated import IMPACT

from brmacro.bvar import Instrument, LocalProjection, Recursive

HORIZONS = [1, 3, 6, 12, 18, 24]
CASES = {
    "largest root 0.7": (0.7, 240, {}),
    "0.95": (0.95, 240, {}),
    "0.95, Newey-West": (0.95, 240, {"errors": "hac"}),
    "0.95, an instrument": (0.95, 240, {"has_instrument": True}),
    "1": (1.0, 240, {}),
    "0.95, 120 months": (0.95, 120, {}),
}


def trial(seed, root, length, errors="lag_augmented", has_instrument=False):
    rng, lag = np.random.default_rng([17, seed]), np.array([[root, 0, 0], [0.2, 0.5, 0], [0.1, 0.2, 0.6]])
    shocks = rng.standard_normal((length + 50, 3))
    values = shocks @ IMPACT.T
    for t in range(1, len(values)):
        values[t] += lag @ values[t - 1]
    data = pd.DataFrame(values[50:], pd.period_range("2000-01", periods=length, freq="M"), list("abc"))
    proxy = pd.Series(shocks[50:, 0] + rng.standard_normal(length), data.index)
    size = {"scale": {"a": {"a": 1.0}}}
    scheme = Instrument(series=proxy, variable="a", **size) if has_instrument else Recursive(**size)
    fit = LocalProjection(lags=2, errors=errors).fit(data, draws=500, seed=seed)
    bands = fit.identify(scheme).responses(24).summary.isel(date=0).sel(shock="a")
    truth = np.column_stack([np.linalg.matrix_power(lag, h) @ IMPACT[:, 0] for h in range(25)])
    return ((bands["q05"] <= truth) & (truth <= bands["q95"])).mean("response").to_numpy()[1:].tolist()


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=120) as (sets, on_seeds):
        print(f"Percent of {sets} data sets of 3 variables, at horizons {HORIZONS}, and the range over 1 to 24")
        for name, (root, length, options) in CASES.items():
            shares = 100 * np.mean(on_seeds(partial(trial, root=root, length=length, **options), sets), axis=0)
            chosen = shares[np.array(HORIZONS) - 1].round().tolist()
            print(name, chosen, f"{shares.min():.0f} to {shares.max():.0f}", flush=True)
