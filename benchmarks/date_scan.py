"""The cost of a scan over all dates, in known-date fits, and the date that it finds for the Real Plan."""

import time
import tomllib
import warnings
from pathlib import Path

from simulated import simulate

from brmacro.bvar import InterventionVAR, break_models, compare
from brmacro.cli.builtin import starting_study
from brmacro.data import Notice, derive_series, load_series

REAL_PLAN = Path(__file__).resolve().parents[2] / "shared" / "data" / "real_plan_monthly.csv"


def seconds(data, **settings):
    times = []
    for seed in range(3):
        began = time.process_time()
        InterventionVAR(**settings).fit(data, seed=seed, workers=1)
        times.append(time.process_time() - began)
    return sorted(times)[1]


def cost(name, data, date, **settings):
    known, scan = (seconds(data, breaks=[when], **settings) for when in (date, "unknown"))
    print(f"{name}: {known:.2f} CPU s with the date, {scan:.2f} without; ratio {scan / known:.1f}")


def real_plan():
    definitions = {"c": "log(brl_usd)", "j": "selic", "u": "unemp_pme", "p": "log(inpc)"}
    data = derive_series(load_series(REAL_PLAN), definitions).loc["1991-11":"1998-12"]
    cost("Real Plan", data, "real")
    for name, drop, breaks in (
        ("all dates", [], 1),
        ("without 1994-07 and 08", ["1994-07", "1994-08"], 1),
        ("up to 3", [], 3),
    ):
        comparison = compare(data, break_models(["unknown"] * breaks), drop=drop)
        found = {str(date): round(float(comparison.break_dates[date]), 3) for date in comparison.breaks}
        print(f"  {name}: {found}, log Bayes factor {comparison.break_evidence.iloc[0, 0]:.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    cost("120 dates, no break", *simulate(0, 120))
    cost("600 dates, a break", *simulate(0, 600, jump=0.5, shock_ratio=1.5))
    pandemic = derive_series(load_series("brazil-monthly"), tomllib.loads(starting_study("pandemic"))["variables"])
    cost("pandemic", pandemic, "pandemic", lags=3, seasonal=True, levels=["c - p", "j", "u", "s"])
    if REAL_PLAN.is_file():
        real_plan()
    else:
        print("The Real Plan is skipped: ../shared is absent.")
