"""How the specification of the study `inflation-forecast` was chosen: on origins up to 2018, and on nothing later.

The rule was set first: of the candidates, the lowest RMSE for inflation over the next 12 months, from 2009 to 2018.
"""

import sys
import warnings
from itertools import product

import pandas as pd

import brmacro

EVERY = {
    "commodities": "growth(icbr)",
    "activity": "growth(ibc_br)",
    "inflation": "growth(ipca)",
    "expected": "focus_ipca_12m",
    "rate": "selic",
    "dollar": "growth(cambio_ptax)",
    "surprise": "growth(ipca) - focus_ipca_12m / 12",
}
SETS = {
    "no survey": ["commodities", "inflation", "rate"],
    "survey": ["commodities", "inflation", "expected", "rate"],
    "all": ["commodities", "activity", "inflation", "expected", "rate", "dollar"],
    "around the survey": ["commodities", "surprise", "expected", "rate"],
}
OWN_LAG = {"commodities": 0, "activity": 0, "inflation": 0.5, "dollar": 0, "surprise": 0.5}
LAGS = {"activity": 1, "expected": -1, "focus": -1}


def record(series, names):
    own_lag = {name: value for name, value in OWN_LAG.items() if name in names}
    models = {
        f"{lags} lags, {noise}": brmacro.MinnesotaVAR(
            lags=lags,
            seasonal=True,
            own_lag=own_lag,
            noise=noise,
            trend="n" if "surprise" in names else "c",
            sum_of_coefficients=False,
        )
        for lags, noise in product((3, 6), ("normal", "student", "robust"))
    }
    year = "inflation_12m" if "inflation" in names else "growth(rate_to_index(surprise + expected / 12), 12)"
    evaluation = brmacro.evaluate(
        series,
        models,
        variables={name: EVERY[name] for name in names},
        benchmarks={"focus": {year: {12: "focus_ipca_12m"}}},
        publication_lags={name: lag for name, lag in LAGS.items() if name in (*names, "focus")},
        start="2004-01",
        score_from="2009-02",
        every=3,
        draws=300,
    )
    return evaluation.relative_errors("focus").droplevel(["variable", "horizon"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    panel = brmacro.load_series("brazil-monthly", "brazil-prices", "brazil-expectations").loc[:"2019-12"]
    for name in sys.argv[1:] or SETS:
        print(pd.concat({name: record(panel, SETS[name])}).round(2).to_string(), flush=True)
