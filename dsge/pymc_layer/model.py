"""A DSGE as a PyMC model: a variable for each parameter, and the data as an observed one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import Interval, log, logodds

from ...errors import BrmacroError, require_known
from ...estimation.runtime.settings import is_number
from ..inference.likelihood import log_likelihood
from ..inference.observed import Observed
from ..inference.posterior import Posterior, priors_in_use
from ..inference.smoothing import simulate_observables
from ..priors import Prior
from .operations import LogTerms, PriorDensity

OBSERVED = "likelihood"


def one_vector_model(posterior: Posterior) -> pm.Model:
    """The posterior in its `free` coordinates. It is a few nodes around the kernels, so it needs no compiling."""

    def evaluate(free: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        value, gradient = posterior.density(free)
        return np.array([value]), gradient

    with pm.Model() as model:
        pm.Potential("posterior", LogTerms(evaluate).of(pm.Flat("free", shape=len(posterior.free_spreads)), [0.0]))
    return model


def build_model(observed: Observed, inputs: np.ndarray, changes: Mapping[str, Any]) -> pm.Model:
    names = list(observed.reading.values)
    require_known("parameter", changes, names, "priors")
    priors = {**priors_in_use(observed), **changes}
    if not priors:
        raise BrmacroError("Nothing is estimated. Give 'priors', or add 'estimated_params;' to the model's file.")
    if not changes:
        observed.check(np.array([priors[name].centre if name in priors else x for name, x in zip(names, inputs)]))
    data = _Data(observed, inputs, np.array([names.index(name) for name in priors]))
    table, terms = observed.table[observed.is_explained], LogTerms(data.log_terms)
    with pm.Model(coords={"date": list(map(str, table.index)), "observable": list(table)}) as model:
        pm.CustomDist(
            OBSERVED,
            pt.stack([variable(name, prior) for name, prior in priors.items()]),
            np.zeros(table.shape[1]),  # only gives the shape of a date
            logp=lambda values, point, _: pt.specify_shape(terms.of(point, values), len(table)),
            random=data.simulate,
            signature="(k),(p)->(p)",
            observed=table.fillna(0.0).to_numpy(),
            dims=("date", "observable"),
        )
    return model


@dataclass(frozen=True, eq=False)
class _Data:
    """The dates that count in the likelihood. PyMC holds a missing value as zero, which is ignored."""

    observed: Observed
    inputs: np.ndarray
    places: np.ndarray

    def log_terms(self, point: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        arrays, is_counted = self.observed.arrays, self.observed.is_explained
        y, terms = arrays.y.copy(), np.full(len(arrays.y), -np.inf)
        y[is_counted] = values.reshape(-1, y.shape[1]) - self.observed.data_means + 0 * y[is_counted]
        gradient = log_likelihood(self._all(point), self.observed.reading.system, arrays._replace(y=y), True, terms)[1]
        return terms[is_counted], gradient[self.places]

    def simulate(self, point: np.ndarray, _: np.ndarray, rng: np.random.Generator, size: Any = None) -> np.ndarray:
        """NaN where the model has no unique stable solution."""
        parameters = self._all(np.reshape(point, (-1, len(self.places)))[0])
        if not self.observed.reading.is_solved(parameters):
            return np.nan * self.observed.arrays.y[self.observed.is_explained]
        return simulate_observables(self.observed, parameters[None], rng)[0, self.observed.is_explained]

    def _all(self, point: np.ndarray) -> np.ndarray:
        parameters = self.inputs.copy()
        parameters[self.places] = point
        return parameters


def variable(name: str, prior: Any) -> Any:
    """A parameter in the current model. Whatever its prior, a sampler's draws have it under its name."""
    model = pm.modelcontext(None)
    if isinstance(prior, Prior):
        return _from_the_file(name, prior)
    if isinstance(prior, pt.TensorVariable):  # a copy, since one distribution may be the prior of several
        value = model.register_rv(change_dist_size(prior, (), expand=True), name)
    elif callable(prior) or is_number(prior):
        value = pt.as_tensor(prior(name) if callable(prior) else np.float64(prior))
    else:
        raise BrmacroError(
            f"The prior of '{name}' is {repr(prior)[:60]}. Give a number, a distribution like pm.Beta.dist(2, 2), or a "
            "function of the name."
        )
    if value.ndim:
        raise BrmacroError(f"The prior of '{name}' has a shape. Give that of a single number.")
    return value if name in model.named_vars else pm.Deterministic(name, value)


def _from_the_file(name: str, prior: Prior) -> Any:
    """Its density is one operation, which leaves PyTensor nothing to compile for each prior."""
    if prior.shape == "flat":
        return pm.Flat(name)
    bounds = tuple(None if math.isinf(bound) else bound for bound in (prior.lower, prior.upper))
    simple: dict[tuple, Any] = {(None, None): None, (0, None): log, (0, 1): logodds}
    return pm.CustomDist(
        name,
        logp=lambda value: PriorDensity((*prior.terms, prior.shift, prior.scale, prior.lower, prior.upper))(value),
        random=lambda rng, size: prior.quantile(rng.random(size)),
        support_point=lambda rv, size: pt.full_like(rv, prior.centre),
        default_transform=simple[bounds] if bounds in simple else Interval(*bounds),
    )
