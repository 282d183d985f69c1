"""The likelihood as a PyTensor operation, and a model's priors in PyMC."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval, log
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify

from ...errors import BrmacroError, require_known
from ..priors import Prior, PriorTable
from .likelihood import ALONE, UNBOUNDED, Arguments, log_density
from .observed import Observed
from .posterior import Posterior, priors_in_use

INTERPRETED = pytensor.Mode("py", "fast_compile")


class LogDensity(Op):
    """`likelihood.log_density` of a vector. Its second output is the gradient, so a sampler's step takes one pass."""

    def __init__(self, arguments: Arguments, kind: int) -> None:
        self.arguments, self.kind = arguments, kind

    def of(self, point: Any) -> Any:
        return self.make_node(point).outputs[0]

    def make_node(self, point: Any) -> Apply:
        return Apply(self, [pt.as_tensor(point).astype("float64")], [pt.dscalar(), pt.dvector()])

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        return log_density(np.array(point, float), *self.arguments, self.kind, True)

    def perform(self, node: Apply, inputs: Any, outputs: Any) -> None:
        value, outputs[1][0] = self.evaluate(inputs[0])
        outputs[0][0] = np.array(value)

    def grad(self, inputs: Any, adjoints: Any) -> list[Any]:
        return [adjoints[0] * self.make_node(inputs[0]).outputs[1]]

    def pullback(self, inputs: Any, outputs: Any, adjoints: Any) -> list[Any]:
        """`grad`, as PyTensor 3 calls it."""
        return [adjoints[0] * outputs[1]]


@numba_funcify.register(LogDensity)
def _compile(op: LogDensity, **_: Any) -> Any:
    """Call the cached kernel through Python. Compiling a copy of it would take half a minute for every model."""
    evaluate = op.evaluate

    @numba.njit
    def call(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with numba.objmode(value="float64", gradient="float64[::1]"):
            value, gradient = evaluate(point)
        return np.asarray(value), gradient

    return call


def one_vector_model(posterior: Posterior) -> pm.Model:
    """The posterior in its unbounded coordinates, `free`. It is a few nodes around the cached kernel, so interpreting
    it costs little, and spares compiling it at each run.
    """
    with pm.Model() as model:
        free = pm.Flat("free", shape=len(posterior.names))
        pm.Potential("posterior", LogDensity(posterior.arguments, UNBOUNDED).of(free))
    return model


def whitened_density(
    posterior: Posterior, centre: np.ndarray, root: np.ndarray
) -> Callable[[np.ndarray], tuple[float, np.ndarray]]:
    """That model's log density and gradient in z, where `free` is `centre` + `root` z."""
    model = one_vector_model(posterior)
    density = model.potentiallogp
    outputs = [density, pytensor.grad(density, model.value_vars[0])]
    function = pytensor.function(model.value_vars, outputs, mode=INTERPRETED, trust_input=True)

    def of(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = function(centre + root @ z)
        return float(value), gradient @ root

    return of


def build_model(observed: Observed, inputs: np.ndarray, changes: Mapping[str, Any]) -> pm.Model:
    names = list(observed.reading.values)
    require_known("parameter", changes, names, "priors")
    priors = {**priors_in_use(observed), **changes}
    if not priors:
        raise BrmacroError("Nothing is estimated. Give 'priors', or add 'estimated_params;' to the model's file.")
    if not changes:
        observed.check(
            np.array([priors[name].centre if name in priors else value for name, value in zip(names, inputs)])
        )
    with pm.Model() as model:
        variables = pt.stack([_variable(name, prior) for name, prior in priors.items()])
        places = np.array([names.index(name) for name in priors])
        arguments = observed.reading.system, observed.arrays, inputs, places, PriorTable([]).columns
        pm.Potential("likelihood", LogDensity(arguments, ALONE).of(variables))
    return model


def _variable(name: str, prior: Any) -> Any:
    if isinstance(prior, Prior):
        return _from_the_file(name, prior)
    if isinstance(prior, pt.TensorVariable):
        return pm.modelcontext(None).register_rv(prior, name)
    return prior(name) if callable(prior) else pt.as_tensor(float(prior))


def _from_the_file(name: str, prior: Prior) -> Any:
    """One of PyMC's own distributions where that is exact."""
    if prior.shape == "flat":
        return pm.Flat(name)
    if prior.mass == 1 and math.isnan(prior.start) and (prior.lower, prior.upper) == prior.distribution.support():
        match prior.shape, prior.shift, prior.scale:
            case "normal", mean, deviation:
                return pm.Normal(name, mean, deviation)
            case "uniform", low, width:
                return pm.Uniform(name, low, low + width)
            case "beta", 0, 1:
                return pm.Beta(name, prior.a, prior.b)
            case "gamma", 0, scale:
                return pm.Gamma(name, prior.a, 1 / scale)

    def log_prior(value: Any) -> Any:
        z, (c, p, q, r, s) = (value - prior.shift) / prior.scale, map(np.float64, prior.terms)
        terms = [factor * term for factor, term in ((p, pt.log(z)), (q, pt.log1p(-z)), (-r, z**s)) if factor]
        is_inside = (value >= prior.lower) & (value <= prior.upper)
        return pt.switch(is_inside, sum(terms, c - math.log(prior.scale)), -np.inf)

    bounds = [None if math.isinf(bound) else bound for bound in (prior.lower, prior.upper)]
    return pm.CustomDist(
        name,
        logp=log_prior,
        random=lambda rng, size: prior.quantile(rng.random(size)),
        support_point=lambda rv, size: pt.full_like(rv, prior.centre),
        default_transform=None if bounds == [None, None] else log if bounds == [0, None] else Interval(*bounds),
    )
