"""The coverage of bands under identification by heteroskedasticity, and the size and power of its tests."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from scipy.optimize import linear_sum_assignment

from brmacro.bvar import Heteroskedasticity, InterventionVAR

LENGTH, HORIZON = 240, 6
# Each shock's deviation in the second half, over that in the first; and what else sets the case apart.
CASES = {
    "clear": ([3, 1, 1 / 3], {}),
    "clear; the order is right": ([3, 1, 1 / 3], {"is_recursive": True}),
    "the same, Student-t(5)": ([3, 1, 1 / 3], {"is_recursive": True, "dof": 5}),
    "weak": ([1.4, 1, 1 / 1.4], {}),
    "two alike": ([3, 1, 1], {}),
    "no change": ([1, 1, 1], {}),
}


def trial(seed, deviations, dof=None, is_recursive=False):
    rng = np.random.default_rng([15, seed])
    impact = np.eye(3) + rng.normal(0, 0.35, (3, 3)) * (np.tri(3, k=-1) if is_recursive else 1 - np.eye(3))
    lag = np.diag(rng.uniform(0.3, 0.8, 3)) + rng.normal(0, 0.05, (3, 3))
    shocks = rng.standard_t(dof, (LENGTH, 3)) * np.sqrt(1 - 2 / dof) if dof else rng.normal(size=(LENGTH, 3))
    shocks[LENGTH // 2 :] *= deviations
    values = shocks @ impact.T
    for t in range(1, LENGTH):
        values[t] += lag @ values[t - 1]
    data = pd.DataFrame(values, pd.period_range("2000-01", periods=LENGTH, freq="M"), list("abc"))
    with warnings.catch_warnings(action="ignore"):
        fit = InterventionVAR(lags=1, breaks=[data.index[LENGTH // 2]], jumps="variances").fit(
            data, draws=400, seed=seed
        )
        structural = fit.identify(Heteroskedasticity())
        bands = structural.responses(HORIZON).summary.isel(date=-1)

    # The true shocks get their names by the rule that the estimated ones do.
    pooled = impact * np.sqrt((1 + np.square(deviations)) / 2)
    columns = linear_sum_assignment(pooled**2 / (pooled**2).sum(axis=1, keepdims=True), maximize=True)[1]
    named = (impact * deviations)[:, columns]
    named *= np.sign(np.diag(named))
    truth = np.stack([(np.linalg.matrix_power(lag, h) @ named).T for h in range(HORIZON + 1)], axis=-1)
    is_covered = ((bands["q05"] <= truth) & (truth <= bands["q95"])).to_numpy()
    change = list(structural.shocks.values())[-1].variance_change
    return {
        "covers on impact": is_covered[..., 0].mean(),
        "covers later": is_covered[..., 1:].mean(),
        "tells all apart": not change.alike,
        "tells none apart": [len(group) for group in change.alike] == [3],
        "rejects the order": change.test.p_value < 0.05,
    }


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=200) as (sets, on_seeds):
        print(f"Percent of {sets} data sets: 3 variables, {LENGTH} months, a break in the middle, 90% bands")
        for name, (deviations, options) in CASES.items():
            table = pd.DataFrame(on_seeds(partial(trial, deviations=deviations, **options), sets))
            print(name, (100 * table.mean()).round(1).to_dict(), flush=True)
