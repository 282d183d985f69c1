"""Small models with known answers."""

from pathlib import Path

import numpy as np
import pandas as pd

from brmacro.dsge.inference.likelihood import log_likelihood
from brmacro.dsge.inference.observed import Observed
from brmacro.dsge.inference.smoothing import simulate_observables
from brmacro.dsge.model import as_model, file_of
from brmacro.dsge.model_file import ModelFile

DYNARE = Path(__file__).parents[1] / "dsge" / "dynare"
AR = "var y; varexo e; parameters rho; rho = 0.5; model(linear); y = rho*y(-1) + e; end; shocks; var e = 1; end;\n"

TEXTBOOK = """
var x pi i v u;
varexo e_v e_u;
parameters beta kappa sigma phi rho_v rho_u;
beta = 0.99; kappa = 0.2; sigma = 1.5; phi = 1.5; rho_v = 0.6; rho_u = 0.8;
model(linear);
x = x(+1) - (i - pi(+1))/sigma;
pi = beta*pi(+1) + kappa*x + u;
i = phi*pi + v;
v = rho_v*v(-1) + e_v;
u = rho_u*u(-1) + e_u;
end;
shocks; var e_v; stderr 0.5; var e_u = 0.04; end;
varobs x pi;
estimated_params;
kappa, gamma_pdf, 0.3, 0.15;
rho_v, beta_pdf, 0.5, 0.2;
rho_u, beta_pdf, 0.5, 0.2;
stderr e_v, inv_gamma_pdf, 0.3, inf;
stderr e_u, inv_gamma_pdf, 0.3, inf;
end;
"""

# Constants, a unit root that is not observed, long leads and lags, a past expectation, and correlated shocks.
ORNATE = """
var y pi p a dy;
varexo e u w;
parameters b rho mu theta;
b = 0.4; rho = 0.7; mu = 0.5; theta = 0.3;
model(linear);
# slope = sqrt(theta)*exp(-b)/(1 + max(b, 0.1))^rho;
y = b*y(+2) + 0.2*y(-3) + a - slope*(pi - EXPECTATION(-2)(pi(+1)));
pi = mu + 0.5*pi(+1) + theta*y + u + theta*u(-2);
p = p(-1) + pi;
a = rho*a(-1) + e;
dy = y - y(-1) + log(1 + mu) + w;
end;
shocks; var e; stderr 0.5; var u; stderr 0.3; var w = 0.01; corr e, u = 0.4; var pi; stderr 0.2; end;
varobs dy pi;
"""


def model_of(text, macros=None, command=None, folder=None, **values):
    return as_model(ModelFile.of(text, "test.mod", macros or {}, values, command, folder))


def simulated(model, length, seed=0):
    """Observables that run through the model's breaks."""
    observed = Observed.of(file_of(model).reading, pd.DataFrame(1.0, range(length), model.observables))
    values = simulate_observables(observed, file_of(model).inputs()[None], np.random.default_rng(seed))[0]
    return pd.DataFrame(values, columns=model.observables)


def first_responses(model, horizon=2):
    """Of the first variable to the first shock."""
    return model.solve().responses(horizon).draws[0, 0, 0, 0].to_numpy()


def differences_and_gradient(model, data):
    """The log likelihood's gradient in every parameter: by differences of the fourth order, and exact."""
    reading, x = file_of(model).reading, file_of(model).inputs()
    arguments = reading.system, Observed.of(reading, data).arrays

    def change(step):
        return log_likelihood(x + step, *arguments, False)[0] - log_likelihood(x - step, *arguments, False)[0]

    steps = 1e-4 * np.diag(np.minimum(np.abs(x), np.abs(1 - x)).clip(min=1e-2))
    differences = [(8 * change(step) - change(2 * step)) / (12 * step.sum()) for step in steps]
    return differences, log_likelihood(x, *arguments, True)[1]


def dense_covariance(model, length):
    """Of the observables at all dates, from their responses alone."""
    responses = model.solve().responses(600 + length).draws[0, 0].sel(response=model.observables).to_numpy()
    lagged = [np.einsum("sih,sjh->ij", responses[..., k : k + 600], responses[..., :600]) for k in range(length)]
    lagged[0] = lagged[0] + np.diag([model.parameters[f"me_{name}"] ** 2 for name in model.observables])
    return np.block([[lagged[s - t] if s >= t else lagged[t - s].T for t in range(length)] for s in range(length)])
