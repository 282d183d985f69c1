"""The Gibbs sampler of a VAR with robust noise, beside the same model written in PyMC and sampled by NUTS.

Both are given the same equations and priors, and neither pays for compiling. Effective draws are those of the worst
parameter. NUTS needs a gradient, so its degrees of freedom are not rounded.
"""

import time

import numpy as np
from timing import Case

import brmacro
from brmacro.bvar.models.intervention.robust import estimate
from brmacro.bvar.noise.process import GRID_POINTS, grid
from brmacro.estimation.runtime.storage import chain_diagnostics

MODEL = brmacro.InterventionVAR(lags=2, noise="robust")
VARIABLES = {"activity": "100 * log(ibc_br)", "prices": "100 * log(ipca)", "dollar": "100 * log(cambio_ptax)"}
DRAWS = 1000  # of each of two chains


def data():
    return brmacro.derive_series(brmacro.load_series("brazil-monthly"), VARIABLES).dropna()


def equations():
    """As the package sets them up."""
    found, original = [], estimate.at_given_dates

    def keep(*arguments):
        found.append(stratum := original(*arguments))
        return stratum

    estimate.at_given_dates = keep
    began = time.process_time()
    MODEL.fit(data(), draws=2 * DRAWS, workers=1)
    seconds, estimate.at_given_dates = time.process_time() - began, original
    return found[0], seconds


def fewest_effective(draws):
    return chain_diagnostics(draws)[1].min()


def ours(_):
    """The whole fit is counted, with its marginal likelihood and one-step scores."""
    equations()
    stratum, seconds = equations()
    draws = np.hstack([np.hstack([own.points[:, 2:], own.thetas]) for own in stratum.draws.equations])
    return 100 * seconds / fewest_effective(draws.reshape(2, DRAWS, -1))


def in_pymc(equation):
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
    from scipy.special import comb

    last, level, shape = GRID_POINTS - 1, equation.level, equation.variance_dof / 2
    with pm.Model() as model:
        sizes, noise = pm.Normal("sizes", shape=level - 2), pm.Normal("noise", shape=3)
        log_sigma = pt.log(pm.InverseGamma("sigma", shape, shape))
        normal = pt.concatenate([np.zeros(2), sizes, [log_sigma], noise]) - equation.to_normal[:, -1]
        point = pt.concatenate([np.linalg.inv(equation.to_normal[:, :-1]) @ normal, [1.0]])
        theta = pm.Normal("theta", 0, pt.exp(equation.to_log_prior_variances @ point / 2))
        dof, spread = 2.25 + 8 * pt.exp(noise[0]), 0.8 * pm.math.sigmoid(1.2 * noise[2] - 0.6)
        stays = (1 + pt.minimum(pm.math.sigmoid(2 + 0.7 * noise[1]), 0.97)) / 2
        # From i switches that are on to j: `kept` of them stay on, and the rest of j come on.
        i, j, kept = np.ogrid[:GRID_POINTS, :GRID_POINTS, :GRID_POINTS]
        ways, flips = comb(i, kept) * comb(last - i, j - kept), (i + j - 2 * kept).clip(0, last)
        transition = (ways * stays ** (last - flips) * (1 - stays) ** flips).sum(axis=2)
        squares = pt.exp(equation.to_log_variances[0] @ point + 2 * spread * grid(GRID_POINTS)) + equation.floor**2
        errors = (equation.y - equation.x @ theta)[:, None]
        densities = pt.exp(pm.logp(pm.StudentT.dist(dof, sigma=pt.sqrt(squares)), errors))

        def step(density, before, matrix):
            joint = before @ matrix * density
            return joint / joint.sum(), pt.log(joint.sum())

        first = pt.specify_shape(pt.as_tensor(comb(last, np.arange(GRID_POINTS)) / 2**last), GRID_POINTS)
        logs = pytensor.scan(step, [densities], [first, None], [transition], return_updates=False)[1]
        pm.Potential("likelihood", logs.sum())
    return model


def with_nuts():
    import nutpie

    stratum, seconds, fewest = equations()[0], 0.0, np.inf
    for equation, own in zip(stratum.equations, stratum.draws.equations):
        compiled = nutpie.compile_pymc_model(in_pymc(equation))
        began = time.process_time()
        found = nutpie.sample(compiled, draws=DRAWS, chains=2, cores=1, seed=0, progress_bar=False).posterior
        seconds += time.process_time() - began
        fewest = min(
            fewest, fewest_effective(np.dstack([found[name] for name in ("sizes", "noise", "sigma", "theta")]))
        )
        gaps = (found["theta"].mean(["chain", "draw"]).to_numpy() - own.thetas.mean(axis=0)) / own.thetas.std(axis=0)
        assert np.abs(gaps).max() < 0.3, "the two samplers disagree"
    return 100 * seconds / fewest


CASES = [Case("100 effective draws of a VAR with robust noise: 3 variables", ours, {"PyMC, by NUTS": with_nuts})]
