"""Simulation-based calibration: parameters drawn from the prior should rank uniformly among the posterior's draws.

The prior takes its scales from the data, so no data can be drawn from it exactly. There are two ways round that.
"Held" fixes the scales, and gives σ a prior worth 10 observations: the ranks must then be exactly uniform.
"Shipped" fits the model as users do, to data simulated until their own scales are those that made them.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from batches import batches
from scipy import stats
from simulated import simulate

from brmacro.bvar import InterventionVAR
from brmacro.bvar.core.design import build_design
from brmacro.bvar.core.estimates import Job
from brmacro.bvar.core.estimator import estimator_of
from brmacro.bvar.core.regimes import date_priors
from brmacro.bvar.core.sample import select_sample
from brmacro.bvar.fit import as_fit
from brmacro.bvar.models.intervention.date_search import search_dates
from brmacro.bvar.models.intervention.equation import Equation
from brmacro.bvar.models.intervention.joint_posterior import joint_estimates
from brmacro.bvar.models.intervention.outliers import (
    CHANCE_AFTER_ONE,
    CHANCE_ANYWHERE,
    MULTIPLES,
    SHARES_OF_MULTIPLES,
    outlier_chances,
)
from brmacro.bvar.models.intervention.prior import BROAD_JUMPS, CONSTANT_SIZE, NARROW_JUMPS, EquationPrior
from brmacro.bvar.models.intervention.robust.chains import chance_of_breaking
from brmacro.bvar.noise.posterior import typical_size
from brmacro.bvar.noise.process import STATES, grid, next_states, noise_parameters
from brmacro.data import BrmacroError
from brmacro.estimation import UnknownVariance
from brmacro.estimation.dynamics.reduced_form import ReducedForm

LAGS, LENGTH, DRAWS, BINS = 2, 102, 999, 10
HORIZONS = [0, 1, 4, 12]
VARIANCE = UnknownVariance(1.0, 10.0)
TEMPLATE, MIDDLE = simulate(0, LENGTH)
KNOWN = InterventionVAR(lags=LAGS, breaks=[MIDDLE])
UNKNOWN = InterventionVAR(lags=LAGS, breaks=["unknown"], outliers=["unknown"])
ROBUST = InterventionVAR(lags=LAGS, breaks=[MIDDLE], noise="robust")


def priors(design, model):
    jumps = NARROW_JUMPS if model == ROBUST else BROAD_JUMPS
    return [
        EquationPrior(name, design.regressors[: design.common + i], 2, True, True, jumps=jumps)
        for i, name in enumerate(design.variables)
    ]


def reference_design():
    """Scales like those of the prior's own data: random walks that drift."""
    walks = (np.random.default_rng(0).standard_normal(TEMPLATE.shape) + CONSTANT_SIZE / 2).cumsum(axis=0)
    return build_design(KNOWN, select_sample(pd.DataFrame(walks, TEMPLATE.index, TEMPLATE.columns), LAGS))


def robust_shocks(rng):
    """In units of a typical one, and that size."""
    (dof, persistence, spread), states = noise_parameters(rng.standard_normal(3)), STATES["robust"]
    places = [rng.binomial(states - 1, 0.5)]
    while len(places) < LENGTH:
        places.append(next_states(places[-1], persistence, states, rng))
    return np.exp(spread * grid(states)[places]) * rng.standard_t(dof, LENGTH) / typical_size(dof), typical_size(dof)


class World:
    """One draw from the prior, in the prior's unit-free terms, with its shocks."""

    def __init__(self, rng, design, model):
        n = len(design.variables)
        self.coefficients, self.covariance = np.zeros((1, 2, n, len(design.regressors))), np.zeros((1, 2, n, n))
        for i, prior in enumerate(priors(design, model)):
            point = rng.standard_normal((1, prior.dimension))
            sigma = VARIANCE.guess * VARIANCE.degrees_of_freedom / rng.chisquare(VARIANCE.degrees_of_freedom)
            jumps, has_ratio = rng.random(2) < chance_of_breaking(n) if model == ROBUST else (True, True)
            point[:, -1] *= has_ratio
            steps = rng.normal(0, np.sqrt(sigma * prior.variances(point)[0])) * [[1], [jumps]]
            self.coefficients[0, :, i, : design.common + i] = steps.cumsum(axis=0)
            self.covariance[0, :, i, i] = sigma * prior.ratios(point)[0]
        self.shocks = rng.standard_normal((LENGTH, n))
        self.start = TEMPLATE.index.get_loc(MIDDLE)
        for i in range(n if model == ROBUST else 0):
            self.shocks[:, i], typical = robust_shocks(rng)
            self.covariance[0, :, i, i] *= typical**2
        if model == UNKNOWN:
            self.start = rng.integers(LAGS + 12, LENGTH - 12 + 1)
            is_wild = np.zeros(n, bool)
            for shocks in self.shocks[LAGS:]:
                is_wild = rng.random(n) < np.where(is_wild, CHANCE_AFTER_ONE, CHANCE_ANYWHERE)
                shocks *= np.where(is_wild, rng.choice(MULTIPLES[1:], n, p=SHARES_OF_MULTIPLES), 1)

    def form(self, design):
        """Its two regimes, in the place of draws."""
        levels = design.to_levels(self.coefficients, self.covariance).isel(draw=0)
        return ReducedForm(*(levels[name].to_numpy() for name in ("lag_matrices", "term_coefficients", "covariance")))

    def data(self, design):
        """None if they explode. That depends on the data alone, so it leaves the ranks uniform."""
        form, y = self.form(design), np.zeros(self.shocks.shape)
        roots = np.linalg.cholesky(form.covariance)
        for t in range(LAGS, LENGTH):
            r = int(t >= self.start)
            y[t] = sum(form.lag_matrices[r, k] @ y[t - 1 - k] for k in range(LAGS))
            y[t] += form.term_coefficients[r, :, 0] + roots[r] @ self.shocks[t]
            if np.abs(y[t]).max() > 1e4:
                return None
        return pd.DataFrame(y, TEMPLATE.index, TEMPLATE.columns)


def held(rng, model, seed):
    design = reference_design()
    world = World(rng, design, model)
    if (data := world.data(design)) is None:
        return None
    sample, job = select_sample(data, LAGS), Job(DRAWS, seed)
    design = replace(design, raw=np.c_[sample.lagged(LAGS), np.ones(len(sample.dates))])
    chances, equations = outlier_chances(model.outliers, sample, LAGS), []
    for i, prior in enumerate(priors(design, model)):
        equation = Equation.start(design, i, prior, chances)
        equations.append(replace(equation, regression=replace(equation.regression, variance=VARIANCE)))
    searches = search_dates(equations, date_priors(model.breaks, None, sample)[0], job)
    estimates = joint_estimates(design, sample, searches, replace(job, is_quick=True))
    return world, design, as_fit(estimator_of(model).posterior(sample, estimates, 0))


def shipped(rng, model, seed):
    design = reference_design()
    world = World(rng, design, model)
    for _ in range(60):
        if (data := world.data(design)) is None:
            return None
        try:
            own = build_design(model, select_sample(data, LAGS))
        except BrmacroError:
            return None
        if np.allclose(own.columns(None), own.raw @ design.weights, atol=0.02):
            return world, design, model.fit(data, draws=DRAWS, seed=seed, workers=1)
        design = replace(design, weights=0.6 * design.weights + 0.4 * own.weights)
    return None


def ranks(seed, way, model):
    """Of the true responses, (regime, horizon, response, shock), and of the date, as shares; and the worlds tried."""
    rng, tries = np.random.default_rng([1, seed]), 1
    while (outcome := way(rng, model, seed)) is None:
        tries += 1
    world, design, fit = outcome
    form = world.form(design)
    truth = form.responses(np.linalg.cholesky(form.covariance), max(HORIZONS))
    responses = fit.identify(dates=[fit.dates[0], fit.dates[-1]]).responses(max(HORIZONS)).draws
    below = (responses.transpose("draw", "date", "horizon", "response", "shock").to_numpy() < truth).sum(axis=0)
    date = np.nan
    if model == UNKNOWN:
        starts = fit.posterior["regime_start"].to_numpy()[:, 1]
        date = ((starts < world.start).sum() + rng.integers((starts == world.start).sum() + 1) + 0.5) / (DRAWS + 1)
    return (below[:, HORIZONS] + 0.5) / (DRAWS + 1), date, tries


def uniformity(shares):
    return stats.chisquare(np.histogram(shares, BINS, (0, 1))[0]).pvalue


def report(name, way, model, sets, on_seeds):
    shares, dates, tries = map(np.array, zip(*on_seeds(partial(ranks, way=way, model=model), sets)))
    is_free = np.ones(shares.shape[1:], bool)
    is_free[:, 0] = np.tri(shares.shape[-1], dtype=bool)
    p_values = np.array([uniformity(column) for column in shares[:, is_free].T])
    print(f"{name}: {sets} data sets, of {tries.sum()} drawn")
    print(f"  uniform ranks rejected at 5% for {(p_values < 0.05).sum()} of {len(p_values)} responses; ", end="")
    print(f"least p-value times their number: {p_values.min() * len(p_values):.2g}")
    if model == UNKNOWN:
        print(f"  ranks of the date: p-value {uniformity(dates):.2f}")
    for band in (0.68, 0.90):
        covered = 100 * (np.abs(shares - 0.5) < band / 2).mean(axis=0)
        cells = np.nanmean(np.where(is_free, covered, np.nan), axis=(2, 3))
        print(
            f"  {band:.0%} bands cover {covered[is_free].mean():.1f}%; by regime and horizon {cells.round(1).tolist()}"
        )


if __name__ == "__main__":
    with batches(__file__, __doc__, sets=1000) as (sets, on_seeds):
        report("Shipped, robust noise", shipped, ROBUST, 3 * sets // 10, on_seeds)
        report("Held, known date", held, KNOWN, sets, on_seeds)
        report("Shipped, known date", shipped, KNOWN, sets, on_seeds)
        report("Held, unknown date and outliers", held, UNKNOWN, sets // 2, on_seeds)
