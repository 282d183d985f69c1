"""How often normal and robust noise find a break, under shocks that are not normal and true breaks."""

from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from simulated import IMPACT, LAGS, simulate
from size_and_power import LENGTH, STRONG, log_bayes_factor

BURN_IN, NOISES = 50, ("normal", "robust")
BREAKS = {"deviations double": {"shock_ratio": 2.0}, "coefficients jump by 1.2": {"jump": 1.2}}
NO_BREAK = ["normal", "Student-t", "skewed", "GARCH", "stochastic volatility", "crisis", "dip", "mistyped"]


def shocks_of(kind, rng, episode):
    size = (BURN_IN + LENGTH, 3)
    shocks = rng.standard_normal(size)
    if kind == "Student-t":
        return rng.standard_t(4, size) / np.sqrt(2)
    if kind == "skewed":
        return rng.exponential(size=size) - 1
    if kind == "crisis":
        shocks[BURN_IN + episode : BURN_IN + episode + 4] *= 8
    variance, log_variance = np.ones(3), np.zeros(3)
    for row in shocks:
        if kind == "GARCH":
            row *= np.sqrt(variance)
            variance = 0.05 + 0.10 * row**2 + 0.85 * variance
        elif kind == "stochastic volatility":
            log_variance = 0.95 * log_variance + 0.2 * rng.standard_normal(3)
            row *= np.exp(log_variance / 2)
    return shocks


def data_set(truth, seed):
    """Episodes start at the date that is tested, where they mislead most."""
    data, date = simulate(seed, LENGTH, **BREAKS.get(truth, {}))
    if truth in NO_BREAK:
        rng, middle, y = np.random.default_rng([2, seed]), LENGTH // 2, [np.zeros(3)]
        for shock in shocks_of(truth, rng, middle):
            y.append(LAGS @ y[-1] + IMPACT @ shock)
        data[:] = y[-LENGTH:]
        if truth == "dip":
            data.iloc[middle : middle + 5, 0] -= np.array([6, 15, 10, 4, 2])
        if truth == "mistyped":
            data.iloc[rng.integers(middle, LENGTH - 3), 0] += 10
    return data, date


def factors(seed, truth, is_known):
    data, date = data_set(truth, seed)
    return {noise: log_bayes_factor(data, date if is_known else "unknown", seed, noise=noise) for noise in NOISES}


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=200) as (sets, on_seeds):
        for is_known, count in ((True, sets), (False, sets // 8)):
            print(
                f"{'Given' if is_known else 'Unknown'} date: percent of {count} data sets with a Bayes factor above 20"
            )
            for truth in [*BREAKS, *NO_BREAK]:
                table = pd.DataFrame(on_seeds(partial(factors, truth=truth, is_known=is_known), count))
                print(truth, (100 * (table > STRONG).mean()).round(1).to_dict(), flush=True)
