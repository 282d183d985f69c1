"""How often normal noise and classical tests find a break where there is none, only an outlier, or a true one."""

from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from scipy import stats
from scipy.special import logsumexp
from simulated import simulate

from brmacro.bvar import break_models
from brmacro.bvar.core.estimates import Job
from brmacro.bvar.core.estimator import fit_one
from brmacro.bvar.core.sample import select_sample
from brmacro.bvar.fit import as_fit

LENGTH, LAGS, STRONG = 120, 2, np.log(20)


def log_evidences(data, date, seed, noise="normal", **settings):
    """Of the four models, without the draws and predictions that are not needed here."""
    models, sample = break_models(date, lags=LAGS, noise=noise, **settings), select_sample(data, LAGS)
    return [as_fit(fit_one(model, sample, Job(20, seed, is_quick=True))).log_evidence for model in models.values()]


def log_bayes_factor(data, date, seed, **settings):
    """For any break, as `compare` gives it."""
    none, *breaks = log_evidences(data, date, seed, **settings)
    return logsumexp(breaks, b=1 / 3) - none


def chow(data, row):
    """Rao's F for equal coefficients in all equations before and from `row` on, and its p-value."""
    y = data.to_numpy()[LAGS:]
    x = np.column_stack([np.ones(len(y)), *(data.shift(lag).to_numpy()[LAGS:] for lag in range(1, LAGS + 1))])
    after = np.arange(LAGS, len(data))[:, None] >= row
    errors = [y - z @ np.linalg.lstsq(z, y)[0] for z in (x, np.c_[x, x * after])]
    wilks = np.linalg.det(errors[1].T @ errors[1]) / np.linalg.det(errors[0].T @ errors[0])
    n, k = y.shape[1], x.shape[1]
    s = np.sqrt((n**2 * k**2 - 4) / (n**2 + k**2 - 5))
    left = (len(y) - 2 * k - (n - k + 1) / 2) * s - n * k / 2 + 1
    statistic = (wilks ** (-1 / s) - 1) * left / (n * k)
    return statistic, stats.f(n * k, left).sf(statistic)


def statistics(seed, walks=False, **changes):
    data, date = simulate(seed, LENGTH, **changes)
    if walks:
        data[:] = np.random.default_rng(seed).standard_normal(data.shape).cumsum(axis=0)
    return {
        "known": log_bayes_factor(data, date, seed),
        "unknown": log_bayes_factor(data, "unknown", seed),
        "chow": chow(data, LENGTH // 2)[1],
        "sup_f": max(chow(data, row)[0] for row in range(int(0.15 * LENGTH), int(0.85 * LENGTH) + 1)),
    }


def with_an_outlier(seed, kind):
    """Ten deviations, in one series, at one date of the second half."""
    row = np.random.default_rng([1, seed]).integers(LENGTH // 2, LENGTH - 3)
    data, date = simulate(seed, LENGTH, wild={row: 10.0} if kind == "shock" else {})
    data.iloc[row, 0] += 10.0 * (kind == "spike")
    return {
        "known, ignored": log_bayes_factor(data, date, seed),
        "known, given": log_bayes_factor(data, date, seed, outliers=data.index[row]),
        "known, found": log_bayes_factor(data, date, seed, outliers="unknown"),
        "unknown, ignored": log_bayes_factor(data, "unknown", seed),
        "unknown, found": log_bayes_factor(data, "unknown", seed, outliers="unknown"),
    }


def rates(table, null):
    """Percent. `null` gives the critical values at which a statistic has a size of 5%."""
    critical = null.quantile(0.95)
    rejects = {
        "known: BF > 20": table["known"] > STRONG,
        "known: BF at 5%": table["known"] > critical["known"],
        "Chow at 5%": table["chow"] < 0.05,
        "unknown: BF > 20": table["unknown"] > STRONG,
        "unknown: BF at 5%": table["unknown"] > critical["unknown"],
        "sup-F at 5%": table["sup_f"] > critical["sup_f"],
    }
    return 100 * pd.DataFrame(rejects).mean()


def breaks(sets, run):
    null = run(statistics, 5 * sets)
    rows = {"no break": rates(null, null), "no break, random walks": rates(run(statistics, 3 * sets, walks=True), null)}
    for key, sizes in (("jump", (0.2, 0.4, 0.6, 0.8)), ("shock_ratio", (1.25, 1.5, 2.0))):
        rows |= {f"{key} {size}": rates(run(statistics, sets, **{key: size}), null) for size in sizes}
    print(f"Percent of {sets} data sets ({5 * sets} with no break, {3 * sets} random walks) in which a break is found")
    print(pd.DataFrame(rows).T.round(1).to_string(), end="\n\n", flush=True)


def outliers(sets, run):
    tables = {kind: run(with_an_outlier, sets, kind=kind) for kind in ("shock", "spike")}
    rows = {
        f"{kind}: BF > {mark}": 100 * (table > np.log(mark)).mean()
        for kind, table in tables.items()
        for mark in (3, 20)
    }
    print("Percent in which a break is found, where there is one outlier and no break")
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=100) as (sets, on_seeds):

        def run(experiment, count, **settings):
            return pd.DataFrame(on_seeds(partial(experiment, **settings), count))

        breaks(sets, run)
        outliers(sets, run)
