"""The DSGE's likelihood and sampler beside Dynare's, under Octave: `apt-get install dynare`. About ten minutes."""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from brmacro.dsge import read_model
from brmacro.dsge.likelihood import WITH_PRIOR, log_density
from brmacro.dsge.observed import Observed
from brmacro.dsge.posterior import Posterior
from brmacro.estimation.storage import chain_diagnostics

REFERENCE = Path(__file__).resolve().parents[2] / "shared" / "reference" / "dsge"
OPTIONS = "datafile='series.m', lik_init=1, kalman_algo=1, prior_trunc=0, plot_priors=0, nograph, nodiagnostic"
TIMING = """
options_.riccati_tol = -1;
estimation(OPTIONS, mode_compute=0, mh_replic=0);
verbatim;
options_.qz_criterium = 1 - 1e-6;
x = get_all_parameters(estim_params_, M_); b = prior_bounds(bayestopt_, 0); began = cputime;
for k = 1:100, v = dsge_likelihood(x, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, b, oo_); endfor
dlmwrite('likelihood.txt', [-v, (cputime - began) / 100], 'precision', 16);
end;
"""
SAMPLING = """
estimation(OPTIONS, mode_compute=4, mh_replic=0);
verbatim;
began = cputime;
end;
estimation(OPTIONS, mode_compute=0, mode_file='model/Output/model_mode', mh_replic=DRAWS, mh_nblocks=1, mh_jscale=0.35);
verbatim;
dlmwrite('seconds.txt', cputime - began);
chain = load('model/metropolis/model_mh1_blck1.mat'); dlmwrite('chain.txt', chain.x2);
end;
"""


def dynare(text, data, commands, *files):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.mod").write_text(text + commands.replace("OPTIONS", OPTIONS), encoding="utf-8")
        columns = [f"{name} = {values.tolist()}';" for name, values in data.items()]
        Path(folder, "series.m").write_text("\n".join(columns), encoding="utf-8")
        command = ["octave-cli", "--eval", "dynare model noclearall"]
        run = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
        assert run.returncode == 0, run.stdout[-2000:] + run.stderr[-2000:]
        return [np.loadtxt(Path(folder, name), delimiter=",") for name in files]


def countries(count):
    """New Keynesian economies in a ring, with five variables each. Seven of the variables are observed."""
    return f"""
@#define last = {count}
@#define after = {[*range(2, count + 1), 1]}
@#for k in 1:last
var x@{{k}} pi@{{k}} i@{{k}} g@{{k}} u@{{k}}; varexo eg@{{k}} eu@{{k}};
@#endfor
parameters kappa phi rho habit; kappa = 0.2; phi = 1.5; rho = 0.7; habit = 0.4;
model(linear);
@#for k in 1:last
x@{{k}} = habit*x@{{k}}(-1) + (1 - habit)*x@{{k}}(+1) - (i@{{k}} - pi@{{k}}(+1))
    + 0.1*x@{{after[k]}} + g@{{k}};
pi@{{k}} = 0.3*pi@{{k}}(-1) + 0.69*pi@{{k}}(+1) + kappa*x@{{k}} + u@{{k}};
i@{{k}} = 0.6*i@{{k}}(-1) + 0.4*(phi*pi@{{k}} + 0.5*x@{{k}});
g@{{k}} = rho*g@{{k}}(-1) + eg@{{k}};
u@{{k}} = 0.5*u@{{k}}(-1) + eu@{{k}};
@#endfor
end;
shocks;
@#for k in 1:last
var eg@{{k}} = 1; var eu@{{k}} = 0.2;
@#endfor
end;
varobs x1 pi1 x2 pi2 x3 pi3 x4;
estimated_params;
kappa, gamma_pdf, 0.2, 0.1; phi, normal_pdf, 1.5, 0.1; rho, beta_pdf, 0.7, 0.1; habit, beta_pdf, 0.4, 0.1;
end;
"""


def read(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.mod")).write_text(text, encoding="utf-8")
        return read_model(path)


def likelihoods(name, text, data):
    """At the prior's mean, where Dynare starts."""
    model = read(text)
    posterior = Posterior.of(Observed.of(model._reading, data), model._inputs())
    x, seconds = posterior.centre, {}
    for with_gradient in (False, True, False, True):
        began = time.process_time()
        value = [log_density(x, *posterior.arguments, WITH_PRIOR, with_gradient)[0] for _ in range(500)][-1]
        seconds[with_gradient] = (time.process_time() - began) / 500
    ((theirs, their_seconds),) = dynare(text, data, TIMING, "likelihood.txt")
    print(
        f"{name}: {1000 * seconds[False]:.2f} ms against {1000 * their_seconds:.1f}, "
        f"{their_seconds / seconds[False]:.0f} times as fast; with the gradient, "
        f"{seconds[True] / seconds[False]:.1f} likelihoods; gap {value - theirs:.1g}",
        flush=True,
    )


def against_the_reference(name, model, data, file):
    """Returns the median effective draws per CPU second, with everything counted."""
    began, wall = time.process_time(), time.perf_counter()
    fit = model.fit(data)
    seconds, table, theirs = time.process_time() - began, fit.parameters, pd.read_csv(REFERENCE / file, index_col=0)
    print(
        f"{name}: {time.perf_counter() - wall:.0f} s; R-hat up to {table['r_hat'].max():.3f}; effective draws from "
        f"{table['ess_bulk'].min():.0f}; means within "
        f"{((table['mean'] - theirs['mean']) / theirs['sd']).abs().max():.2f} deviations of the reference; log "
        f"evidence {fit.log_evidence:.2f} ± {fit.log_evidence_se:.2f}",
        flush=True,
    )
    return table["ess_bulk"].median() / seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=20_000, help="of Dynare's chain")
    draws, simulated = parser.parse_args().draws, pd.read_csv(REFERENCE / "simulated.csv")
    corrected = '@#define variant = "corrected"\n' + read_model("santos-leon").text
    with threadpool_limits(1):
        likelihoods("santos-leon", corrected, simulated)
        ring = read(countries(8))
        likelihoods("40 variables, 160 dates", ring.text, ring.solve().simulate(160)[ring.observables])
    brazil = pd.read_csv(REFERENCE / "brazil_observables.csv")
    against_the_reference("Brazil, printed", read_model("santos-leon"), brazil, "brazil_posterior_printed.csv")
    ours = against_the_reference(
        "Simulated, corrected", read(corrected), simulated, "simulated_posterior_corrected.csv"
    )
    seconds, chain = dynare(corrected, simulated, SAMPLING.replace("DRAWS", str(draws)), "seconds.txt", "chain.txt")
    theirs = np.median(chain_diagnostics(chain[None, len(chain) // 10 :])[1]) / seconds
    print(
        f"Median effective draws per CPU second: {ours:.0f} against {theirs:.2f}, its mode aside: "
        f"{ours / theirs:.0f} times"
    )
