"""How often a DSGE's break is found where there is none, and whether a changed policy rule is recovered."""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from brmacro.dsge import read_model
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.smoothing import simulate_observables
from brmacro.dsge.model import file_of
from brmacro.report.dsge.breaks import BreakComparison
from brmacro.report.frame.grades import STRONG

DATES, BREAK = 120, 61
MODEL = """
var x pi i u d; varexo e_u e_d e_i; parameters kappa phi rho; kappa = 0.2; phi = 1.5; rho = 0.7;
model(linear);
x = x(+1) - (i - pi(+1)) + d; pi = 0.99*pi(+1) + kappa*x + u; i = phi*pi + e_i;
u = rho*u(-1) + e_u; d = rho*d(-1) + e_d;
end;
shocks; var e_u; stderr 0.2; var e_d; stderr 0.5; var e_i; stderr 0.2; end;
varobs x pi i;
estimated_params;
phi, 1.5, 1, 5, normal_pdf, 1.8, 0.5; kappa, gamma_pdf, 0.25, 0.1; rho, beta_pdf, 0.6, 0.15;
stderr e_u, inv_gamma_pdf, 0.3, inf; stderr e_d, inv_gamma_pdf, 0.3, inf; stderr e_i, inv_gamma_pdf, 0.3, inf;
end;
"""
TRUTHS = {
    "no change": {},
    "shocks twice as large": {"sd_u_2": 0.4, "sd_d_2": 1.0, "sd_i_2": 0.4},
    "phi from 1.5 to 2": {"phi_2": 2.0},
}


def trial(models, truth, seed):
    changed = file_of(models["full_break"].with_values(truth))
    observed = Observed.of(changed.reading, pd.DataFrame(1.0, range(DATES), changed.reading.observables))
    values = simulate_observables(observed, changed.inputs()[None], np.random.default_rng(seed))[0]
    data = pd.DataFrame(values, columns=changed.reading.observables)
    fits = {
        name: model.fit(data, draws=300, warmup=150, chains=1, seed=seed, workers=1) for name, model in models.items()
    }
    is_strong = BreakComparison(fits).evidence["log_bayes_factor"] > STRONG
    later = fits["full_break"].parameters.loc["phi_2"]
    return is_strong.to_dict() | {"90% band holds phi_2": later["q05"] <= truth.get("phi_2", 1.5) <= later["q95"]}


def main(sets, names):
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "rule.mod")).write_text(MODEL, encoding="utf-8")
        model = read_model(path)
    changes = {"break": ["phi"], "variance_break": ["shock_sizes"], "full_break": ["phi", "shock_sizes"]}
    models = {"no_break": model} | {name: model.with_breaks(BREAK, own) for name, own in changes.items()}
    for name in names or TRUTHS:
        counts = pd.DataFrame([trial(models, TRUTHS[name], seed) for seed in range(sets)]).sum()
        print(f"{name}, of {sets} data sets: {counts.to_dict()}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20, sys.argv[2:])
