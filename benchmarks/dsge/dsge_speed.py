"""The DSGE's likelihood and sampler beside Dynare's, under Octave: `apt-get install dynare`."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import SHARED, Case, command_seconds, cpu_seconds

from brmacro.dsge import read_model
from brmacro.dsge.inference.likelihood import WITH_PRIOR, log_density
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.posterior import Posterior
from brmacro.dsge.model import file_of
from brmacro.estimation.runtime.storage import chain_diagnostics

REFERENCE = SHARED / "reference" / "dsge"
DYNARE_DRAWS = 20_000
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


def growth_economies(has_formulas):
    """Five nonlinear economies in a ring, with eight variables each. Their steady state is given or searched for."""
    guesses = "a@{c} = 1; g@{c} = 1; n@{c} = 0.3; k@{c} = 9; y@{c} = 1; i@{c} = 0.25; c@{c} = 0.6; w@{c} = 2;"
    formulas = """
ratio = (alpha/(1/beta - 1 + delta))^(1/(1 - alpha)); a@{c} = 1; g@{c} = 1; w@{c} = (1 - alpha)*ratio^alpha;
n@{c} = (w@{c}/chi/(0.8*ratio^alpha - delta*ratio)^gamma)^(1/(1 + gamma));
k@{c} = ratio*n@{c}; y@{c} = ratio^alpha*n@{c}; i@{c} = delta*k@{c}; c@{c} = 0.8*y@{c} - i@{c};"""
    return """
@#define after = [2, 3, 4, 5, 1]
@#for c in 1:5
var y@{c} c@{c} i@{c} k@{c} n@{c} w@{c} a@{c} g@{c}; varexo ea@{c} eg@{c};
@#endfor
parameters alpha beta delta gamma chi rho habit;
alpha = 0.36; beta = 0.99; delta = 0.025; gamma = 1.5; chi = 12; rho = 0.9; habit = 0.3;
model;
@#for c in 1:5
# m@{c} = (c@{c}(+1)/c@{c})^(-gamma)*(c@{c}/c@{c}(-1))^habit;
1 = beta*m@{c}*(alpha*y@{c}(+1)/k@{c} + 1 - delta);
chi*n@{c}*c@{c}^gamma = w@{c};
w@{c} = (1 - alpha)*y@{c}/n@{c};
y@{c} = a@{c}*k@{c}(-1)^alpha*n@{c}^(1 - alpha);
k@{c} = (1 - delta)*k@{c}(-1) + i@{c};
y@{c} = c@{c} + i@{c} + 0.2*g@{c}*y@{c};
log(a@{c}) = rho*log(a@{c}(-1)) + 0.02*log(a@{after[c]}(-1)) + ea@{c};
log(g@{c}) = 0.7*log(g@{c}(-1)) + eg@{c};
@#endfor
end;
BLOCK;
@#for c in 1:5
VALUES
@#endfor
end;
shocks;
@#for c in 1:5
var ea@{c}; stderr 0.01; var eg@{c}; stderr 0.02;
@#endfor
end;
steady(tolf=1e-13);
varobs y1 c1 y2 c2 y3 c3 y4;
estimated_params;
alpha, beta_pdf, 0.355, 0.03; gamma, gamma_pdf, 1.55, 0.2; rho, beta_pdf, 0.88, 0.05; habit, beta_pdf, 0.35, 0.1;
end;
options_.solve_tolf = 1e-12;
""".replace("BLOCK", "steady_state_model" if has_formulas else "initval").replace(
        "VALUES", formulas if has_formulas else guesses
    )


def read(text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.mod")).write_text(text, encoding="utf-8")
        return read_model(path)


def open_economy():
    return '@#define variant = "corrected"\n' + read_model("santos-leon").text, pd.read_csv(REFERENCE / "simulated.csv")


def ring():
    model = read(countries(8))
    return model.text, model.solve().simulate(160)[model.observables]


def nonlinear(has_formulas):
    """The prior's mean, where the likelihood is timed, is not where the file's own steady state was found."""
    model = read(growth_economies(has_formulas))
    at_the_mean = model.with_values({"alpha": 0.355, "gamma": 1.55, "rho": 0.88, "habit": 0.35})
    return model.text, at_the_mean.solve().simulate(160)[model.observables]


def density(example, size=1, with_gradient=False):
    """At the prior's mean, where Dynare starts."""
    text, data = example()
    model = read(text)
    observed = Observed.of(file_of(model).reading, pd.concat([data] * size, ignore_index=True))
    posterior = Posterior.of(observed, file_of(model).inputs())
    return partial(log_density, posterior.centre, *posterior.arguments, WITH_PRIOR, with_gradient)


def ours(example, size=1, with_gradient=False):
    return cpu_seconds(density(example, size, with_gradient), 10, calls=100)


def in_dynare(example):
    ((value, seconds),) = dynare(*example(), TIMING, "likelihood.txt")
    assert abs(value - density(example)()[0]) < 1e-6
    return seconds


def effective_draws(_):
    """Of the median parameter, with the mode and the evidence counted too."""
    (text, data), fits = open_economy(), []
    read(text).fit(data, draws=20, warmup=20, chains=1)
    seconds = cpu_seconds(lambda: fits.append(read(text).fit(data)), 1)
    return 100 * seconds / fits[0].parameters["ess_bulk"].median()


def effective_draws_in_dynare():
    """Its search for the mode is not counted."""
    seconds, chain = dynare(*open_economy(), SAMPLING.replace("DRAWS", str(DYNARE_DRAWS)), "seconds.txt", "chain.txt")
    return float(100 * seconds / np.median(chain_diagnostics(chain[None, len(chain) // 10 :])[1]))


def whole_run(size):
    flags = ["--draws", round(2000 * size), "--warmup", round(1000 * size)]
    return command_seconds("dsge", "estimate", "santos-leon", REFERENCE / "brazil_observables.csv", *flags, repeats=1)


CASES = [
    Case(
        "The likelihood of `santos-leon`",
        partial(ours, open_economy),
        {"Dynare": partial(in_dynare, open_economy)},
        "dates",
    ),
    Case(
        "The same with its gradient",
        partial(ours, open_economy, with_gradient=True),
        {"without it": partial(ours, open_economy)},
        "dates",
    ),
    Case(
        "The likelihood of a DSGE of 40 variables", partial(ours, ring), {"Dynare": partial(in_dynare, ring)}, "dates"
    ),
    *(
        case
        for words, example in (("given", partial(nonlinear, True)), ("searched for", partial(nonlinear, False)))
        for case in (
            Case(
                f"The likelihood of a nonlinear DSGE of 40 variables, its steady state {words}",
                partial(ours, example),
                {"Dynare": partial(in_dynare, example)},
                "dates",
            ),
            Case(
                f"The same with its gradient, the steady state {words}",
                partial(ours, example, with_gradient=True),
                {"without it": partial(ours, example)},
                "dates",
            ),
        )
    ),
    Case(
        "100 effective draws of `santos-leon`, on simulated data",
        effective_draws,
        {"Dynare": effective_draws_in_dynare},
    ),
    Case("`dsge estimate santos-leon` on the paper's sample", whole_run, grows_in="draws", other_size=0.1),
]
