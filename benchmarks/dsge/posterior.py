"""The default estimate of santos-leon beside long reference chains. Needs ../shared."""

import warnings
from pathlib import Path

import pandas as pd

from brmacro.data import Notice
from brmacro.dsge import read_model

REFERENCE = Path(__file__).resolve().parents[3] / "shared" / "reference" / "dsge"
RUNS = [
    ("printed", "brazil_observables.csv", "brazil_posterior_printed.csv"),
    ("corrected", "simulated.csv", "simulated_posterior_corrected.csv"),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore", Notice)
    for variant, data, posterior in RUNS:
        fit = read_model("santos-leon", variant=variant).fit(pd.read_csv(REFERENCE / data))
        ours, theirs = fit.parameters, pd.read_csv(REFERENCE / posterior, index_col=0)
        gap = ((ours["mean"] - theirs["mean"]) / theirs["sd"]).abs().max()
        print(
            f"{data}: R-hat up to {ours['r_hat'].max():.3f}; effective draws from {ours['ess_bulk'].min():.0f}; means "
            f"within {gap:.2f} deviations; log evidence {fit.log_evidence:.2f} ± {fit.log_evidence_se:.2f}"
        )
