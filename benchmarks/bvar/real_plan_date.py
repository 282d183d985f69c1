"""The dates that a search finds for the Real Plan. Needs ../shared."""

import warnings
from pathlib import Path

from brmacro.bvar import break_models, compare
from brmacro.data import Notice, derive_series, load_series

SHARED = Path(__file__).resolve().parents[3] / "shared"
VARIABLES = {"c": "log(brl_usd)", "j": "selic", "u": "unemp_pme", "p": "log(inpc)"}
SEARCHES = {"all dates": ([], 1), "without 1994-07 and 08": (["1994-07", "1994-08"], 1), "up to 3": ([], 3)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    data = derive_series(load_series(SHARED / "data" / "real_plan_monthly.csv"), VARIABLES).loc["1991-11":"1998-12"]
    for name, (drop, breaks) in SEARCHES.items():
        comparison = compare(data, break_models(["unknown"] * breaks), drop=drop, draws=200)
        found = {str(date): round(float(comparison.break_dates[date]), 3) for date in comparison.breaks}
        print(f"{name}: {found}, log Bayes factor {comparison.break_evidence.iloc[0, 0]:.1f}")
