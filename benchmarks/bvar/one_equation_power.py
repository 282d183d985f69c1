"""The power of the Bayes factors and of Chow's test, at a size of 5%, when the coefficients of one equation break."""

from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from simulated import simulate
from size_and_power import LENGTH, chow, log_evidences


def statistics(seed, jump):
    """The data sets take the three equations in turn. The null has seeds of its own."""
    data, date = simulate([3, seed, jump > 0], LENGTH, jump=jump, equation=seed % 3)
    found = {"Chow": chow(data, LENGTH // 2)[0]}
    for noise in ("normal", "robust"):
        none, variances, coefficients, both = log_evidences(data, date, seed, noise)
        found[f"{noise}, any"] = np.logaddexp.reduce([variances, coefficients, both]) - none
        found[f"{noise}, coefficients"] = np.logaddexp(coefficients, both) - np.logaddexp(none, variances)
    return found


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=200) as (sets, on_seeds):
        critical = pd.DataFrame(on_seeds(partial(statistics, jump=0.0), 2 * sets)).quantile(0.95)
        print(f"Percent of {sets} data sets above the 95th percentile of {2 * sets} with no break")
        for jump in (0.6, 1.0):
            table = pd.DataFrame(on_seeds(partial(statistics, jump=jump), sets))
            print(jump, (100 * (table > critical).mean()).round(1).to_dict(), flush=True)
