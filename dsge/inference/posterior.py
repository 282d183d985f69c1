"""The posterior density of the estimated parameters, and its mode."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from ...errors import BrmacroError, quoted
from ...estimation.runtime.progress import start_bar
from ..priors import Prior, PriorTable
from ..solving.system import solve
from .likelihood import UNBOUNDED, WITH_PRIOR, Arguments, log_density
from .observed import Observed

STARTS = 12
_PRIOR_DRAWS, _MOST_RESTARTS = 2000, 25
_OUTSIDE = 1e15
Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior density of a DSGE's estimated parameters."""

    observed: Observed
    inputs: np.ndarray
    names: list[str]
    places: np.ndarray
    priors: PriorTable

    @classmethod
    def of(cls, observed: Observed, inputs: np.ndarray) -> Posterior:
        if not (priors := priors_in_use(observed)):
            raise BrmacroError("Nothing is estimated. Add a block 'estimated_params;' with priors to the model's file.")
        if flat := [name for name, prior in priors.items() if prior.shape == "flat"]:
            if any(prior.has_shape for prior in priors.values()):
                raise BrmacroError(
                    f"{quoted(flat)} has no prior. Give it one in estimated_params, or two finite bounds."
                )
            if unset := [name for name in flat if np.isnan(priors[name].start)]:
                raise BrmacroError(f"{quoted(unset)} has no value to start from. Give it one in estimated_params.")
            priors = {name: prior.flattened() for name, prior in priors.items()}
        places = np.array([list(observed.reading.values).index(name) for name in priors])
        posterior = cls(observed, inputs, list(priors), places, PriorTable(list(priors.values())))
        observed.check(posterior.all_inputs(posterior.centre))
        return posterior

    @property
    def has_priors(self) -> bool:
        """Without them this is the likelihood, and its mode the maximum likelihood estimate."""
        return self.priors.priors[0].shape != "flat"

    @property
    def centre(self) -> np.ndarray:
        """The starting values. One that is not inside its bounds gives way to the prior's median."""
        own = self.priors.priors
        return np.array([p.centre if p.lower < p.centre < p.upper else p.quantile(0.5) for p in own])

    def all_inputs(self, x: np.ndarray) -> np.ndarray:
        """All the model's parameters, with the estimated ones at `x`, which is one point or many."""
        inputs = np.tile(self.inputs, (*x.shape[:-1], 1))
        inputs[..., self.places] = x
        return inputs

    @cached_property
    def arguments(self) -> Arguments:
        return self.observed.reading.system, self.observed.arrays, self.inputs, self.places, self.priors.columns

    def log_density(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        return log_density(np.array(x, float), *self.arguments, WITH_PRIOR, True)

    def unbounded_log_density(self, free: np.ndarray) -> float:
        return log_density(np.array(free, float), *self.arguments, UNBOUNDED, False)[0]

    def whitening(self, mode: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centre and the root of a normal that resembles the posterior in its unbounded coordinates."""
        margins = np.minimum(0.01 * self.spreads, (self.priors.upper - self.priors.lower) / 4)
        inside = self.priors.unbounded(mode.clip(self.priors.lower + margins, self.priors.upper - margins))
        start = inside if np.isfinite(self.unbounded_log_density(inside)) else self.priors.unbounded(mode)
        centre = _ascend(lambda free: log_density(free, *self.arguments, UNBOUNDED, True), start)[1]
        ends = self.priors.unbounded(np.array([prior.quantile([0.16, 0.84]) for prior in self.priors.priors]).T)
        scales = np.abs(ends[1] - ends[0]) / 2
        curvature = curvature_of(
            lambda free: log_density(free, *self.arguments, UNBOUNDED, True), centre, 1e-5 * scales
        )
        values, vectors = np.linalg.eigh(
            np.eye(len(mode)) if curvature is None else curvature * np.outer(scales, scales)
        )
        return centre, scales[:, None] * (vectors / np.sqrt(values.clip(min=0.5))) @ vectors.T

    def prior_draws(self, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """Draws of the prior at which the model is determinate, and their share of all draws."""
        draws, system = self.priors.draw(_PRIOR_DRAWS, rng), self.observed.reading.system
        is_solved = np.array([solve(system, inputs).is_unique for inputs in self.all_inputs(draws)])
        return draws[is_solved], float(is_solved.mean())

    def modes(self, prior_draws: np.ndarray) -> list[tuple[float, np.ndarray]]:
        """Local modes, highest first. Searches begin at the starting values, the file's, and prior draws."""
        candidates = [self.centre, self.inputs[self.places], *prior_draws[: 4 * STARTS]]
        starts = [free for x in candidates if self.unbounded_log_density(free := self.priors.unbounded(x)) > -_OUTSIDE]
        if not starts:
            raise BrmacroError(
                "The data have no density at the starting values, nor at any draw from the prior: the model has no "
                "unique stable solution there. Solve it first, and move the priors."
            )
        advance, found = start_bar("Finding the mode", len(starts[:STARTS])), []
        for start in starts[:STARTS]:
            found.append(_climb(self, start))
            advance()
        return sorted(found, key=lambda mode: -mode[0])

    @cached_property
    def spreads(self) -> np.ndarray:
        """Half the priors' 68% intervals."""
        return np.array([np.diff(prior.quantile([0.16, 0.84]))[0] / 2 for prior in self.priors.priors])


def priors_in_use(observed: Observed) -> dict[str, Prior]:
    """The priors, without those of the measurement errors of variables that are not observed."""
    reading = observed.reading
    unobserved = set(reading.variables) - set(observed.table)
    return {name: prior for name, prior in reading.priors.items() if reading.subjects[name][0] not in unobserved}


def curvature_of(function: Function, point: np.ndarray, steps: np.ndarray) -> np.ndarray | None:
    """Minus the Hessian; None at an edge."""
    ups, downs = ([function(point + sign * step) for step in np.diag(steps)] for sign in (1, -1))
    if not all(np.isfinite(value) for value, _ in ups + downs):
        return None
    rows = np.array([(down[1] - up[1]) / (2 * step) for up, down, step in zip(ups, downs, steps)])
    return (rows + rows.T) / 2


def _climb(posterior: Posterior, start: np.ndarray) -> tuple[float, np.ndarray]:
    def density(free: np.ndarray) -> tuple[float, np.ndarray]:
        x, slopes = posterior.priors.bounded(free)
        value, gradient = posterior.log_density(x)
        return value, gradient * slopes

    height, free = _ascend(density, start)
    return height, posterior.priors.bounded(free)[0]


def _ascend(function: Function, point: np.ndarray) -> tuple[float, np.ndarray]:
    """BFGS. A search that meets the edge of stability stops, and goes on if begun afresh with a shorter step."""
    depth, stride, has_met_the_edge = np.inf, 0.1, False

    def cost(trial: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal depth, point, has_met_the_edge
        value, gradient = function(trial)
        if not np.abs([value, *gradient]).max() < _OUTSIDE:
            has_met_the_edge = True
            return _OUTSIDE, np.zeros(len(trial))
        if -value < depth:
            depth, point = -value, trial.copy()
        return -value, -gradient

    with np.errstate(all="ignore"), threadpool_limits(1):
        for _ in range(_MOST_RESTARTS):
            first_step = np.eye(len(point)) * stride / max(float(np.linalg.norm(cost(point)[1])), 1.0)
            before, has_met_the_edge = depth, False
            optimize.minimize(cost, point, jac=True, method="BFGS", options={"hess_inv0": first_step})
            if not before - depth > 1e-6:
                if not has_met_the_edge or stride < 1e-6:
                    break
                stride /= 30
    return -float(min(depth, _OUTSIDE)), point
