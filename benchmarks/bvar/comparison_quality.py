"""How often the true specification wins, and how much the seed and the order of the variables matter."""

import itertools
import tomllib
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from simulated import TRUTHS, simulate

from brmacro.bvar import Recursive, break_models, compare
from brmacro.cli.builtin import starting_study
from brmacro.data import Notice, derive_series, load_series

DATA_SETS = 100


def winners():
    rows = {}
    for truth, changes in TRUTHS.items():
        sets = (simulate(seed, 200, **changes) for seed in range(DATA_SETS))
        rows[truth] = Counter(
            compare(data, break_models(date, lags=2, noise="normal"), draws=20).best for data, date in sets
        )
    print(f"Winners (columns) among {DATA_SETS} data sets of each truth (rows)")
    print(pd.DataFrame(rows, list(TRUTHS)).T.fillna(0).astype(int), end="\n\n")


def fuel_prices():
    study = tomllib.loads(starting_study("fuel-prices"))
    data = derive_series(load_series("brazil-prices"), study["variables"]).loc[: study["data"]["end"]]
    return data, break_models("2016-10", seasonal=True, levels=study["models"]["no_break"]["levels"])


def log_bayes_factors(comparison):
    evidence = comparison.table["log_evidence"]
    return (evidence - evidence["no_break"]).drop("no_break")


def seeds(data, models):
    runs = [compare(data, models, draws=20, seed=seed) for seed in range(10)]
    factors, errors = pd.DataFrame(map(log_bayes_factors, runs)), runs[0].table["log_evidence_se"]
    print("The log Bayes factors of fuel-prices under 10 seeds")
    stated = np.hypot(errors, errors["no_break"]).drop("no_break")
    print(pd.DataFrame({"range": factors.max() - factors.min(), "sd": factors.std(), "stated": stated}), end="\n\n")


def orders(data, models):
    """The shocks are identified in one order throughout; only the factorisation of the prior changes."""
    factors, winners, gaps, base = [], Counter(), [], None
    for order in itertools.permutations(data):
        comparison = compare(data[list(order)], models)
        factors.append(log_bayes_factors(comparison))
        winners[comparison.best] += 1
        responses = comparison["coefficient_break"].identify(Recursive(order=list(data))).responses(12).summary
        base = responses if base is None else base
        gaps.append(float((abs(responses["estimate"] - base["estimate"]) / (base["q84"] - base["q16"])).mean()))
    print(f"The same under all {len(factors)} orders; winners: {dict(winners)}")
    print(pd.DataFrame(factors).describe().loc[["min", "50%", "max"]].round(1))
    print(f"Mean move of a median response, in 68% band widths: median {np.median(gaps):.2f}, most {max(gaps):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    winners()
    seeds(*fuel_prices())
    orders(*fuel_prices())
