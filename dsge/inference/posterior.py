"""The posterior density of the estimated parameters, and its mode."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import xarray as xr

from ...errors import BrmacroError, quoted
from ..dsge_var.settings import WEIGHT
from ..priors import Prior, PriorTable, unbounded_log_prior
from .likelihood import UNBOUNDED, WITH_PRIOR, Arguments, log_density
from .observed import Observed

PRIOR_DRAWS = 2000
Function = Callable[[np.ndarray], tuple[float, np.ndarray]]


class OwnPriors(Protocol):
    """Priors that PyMC evaluates, in its unbounded coordinates. A hierarchy has more of those than parameters."""

    priors: dict[str, Prior]
    variables: list[str]

    def at(self, free: np.ndarray, has_jacobian: bool) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """The parameters and their Jacobian, and the log density and its gradient."""

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray: ...

    def coordinates(self, draws: xr.Dataset) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior density of a DSGE's estimated parameters.

    Searches and samplers move in `free` coordinates, which have no bounds: first those of the file's priors, and
    then those of the user's `own`.
    """

    observed: Observed
    inputs: np.ndarray
    names: list[str]
    places: np.ndarray
    priors: PriorTable
    own: OwnPriors | None = None

    @classmethod
    def of(
        cls,
        observed: Observed,
        inputs: np.ndarray,
        priors: Mapping[str, Prior] | None = None,
        own: OwnPriors | None = None,
    ) -> Posterior:
        """With the file's priors, unless others are given."""
        priors = dict(priors_in_use(observed) if priors is None else priors)
        priors = {name: priors[name] for name in priors if not (own and name in own.priors)} | (
            own.priors if own else {}
        )
        if not priors:
            raise BrmacroError("Nothing is estimated. Add a block 'estimated_params;' with priors to the model's file.")
        if flat := [name for name, prior in priors.items() if prior.shape == "flat"]:
            if any(prior.has_shape for prior in priors.values()):
                raise BrmacroError(
                    f"{quoted(flat)} has no prior. Give it one in estimated_params, or two finite bounds."
                )
            if unset := [name for name in flat if np.isnan(priors[name].start)]:
                raise BrmacroError(f"{quoted(unset)} has no value to start from. Give it one in estimated_params.")
            priors = {name: prior.flattened() for name, prior in priors.items()}
        observed.require_changes(priors)
        places = np.array([list(observed.reading.values).index(name) for name in priors])
        posterior = cls(observed, inputs, list(priors), places, PriorTable(list(priors.values())), own)
        observed.check(posterior.all_inputs(posterior.centre))
        return posterior

    @property
    def has_priors(self) -> bool:
        """Without them this is the likelihood, and its mode the maximum likelihood estimate."""
        return self.priors.priors[0].shape != "flat"

    @property
    def has_only_table_priors(self) -> bool:
        """If not, `log_density` lacks the others."""
        return not any(prior.quantiles for prior in self.priors.priors)

    @property
    def centre(self) -> np.ndarray:
        """The starting values. One that is not inside its bounds gives way to the prior's median."""
        own = self.priors.priors
        return np.array(
            [p.centre if p.lower < p.centre < p.upper and not p.quantiles else p.quantile(0.5) for p in own]
        )

    @cached_property
    def spreads(self) -> np.ndarray:
        """Half the priors' 68% intervals."""
        return np.array([np.diff(prior.quantile([0.16, 0.84]))[0] / 2 for prior in self.priors.priors])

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

    def parameters(self, free: np.ndarray) -> np.ndarray:
        k = self.in_the_table
        return self.priors.bounded(np.r_[free[:k], self.own.at(free[k:], False)[0]] if self.own else free)[0]

    def density(self, free: np.ndarray, with_gradient: bool = True) -> tuple[float, np.ndarray]:
        """The log density of the free coordinates."""
        return self._with_own(lambda z: log_density(z, *self.arguments, UNBOUNDED, with_gradient), free, True)

    def unbounded_log_density(self, free: np.ndarray) -> float:
        return self.density(free, False)[0]

    def prior_density(self, free: np.ndarray) -> tuple[float, np.ndarray]:
        return self._with_own(lambda z: unbounded_log_prior(z, self.priors.columns), free, True)

    def height(self, free: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density of the parameters themselves, whose peak is the mode."""

        def of_table(z: np.ndarray) -> tuple[float, np.ndarray]:
            x, slopes = self.priors.bounded(z)
            value, gradient = self.log_density(x)
            return value, gradient * slopes

        return self._with_own(of_table, free, False)

    def free_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Of the prior."""
        free = self.priors.unbounded(self.priors.draw(count, rng))
        return np.c_[free[:, : self.in_the_table], self.own.draw(count, rng)] if self.own else free

    @cached_property
    def free_spreads(self) -> np.ndarray:
        ends = self.priors.unbounded(np.array([prior.quantile([0.16, 0.84]) for prior in self.priors.priors]).T)
        if self.own:
            own = np.quantile(self.own.draw(PRIOR_DRAWS, np.random.default_rng(0)), [0.16, 0.84], axis=0)
            ends = np.c_[ends[:, : self.in_the_table], own]
        return np.abs(ends[1] - ends[0]) / 2

    def is_solved(self, free: np.ndarray) -> np.ndarray:
        """For each point, whether the model has one stable solution."""
        return self.observed.reading.is_solved(self.all_inputs(np.array([*map(self.parameters, free)])))

    @property
    def in_the_table(self) -> int:
        """How many parameters have the file's priors."""
        return len(self.names) - (len(self.own.priors) if self.own else 0)

    def _with_own(self, of_table: Function, free: np.ndarray, has_jacobian: bool) -> tuple[float, np.ndarray]:
        """To the table, a parameter with a prior of the user's own is unbounded and flat."""
        if self.own is None:
            return of_table(np.array(free, float))
        k = self.in_the_table
        x, slopes, prior, grad_prior = self.own.at(free[k:], has_jacobian)
        value, gradient = of_table(np.r_[free[:k], x])
        if not np.isfinite(value + prior):
            return -np.inf, np.zeros(len(free))
        return value + prior, np.r_[gradient[:k], gradient[k:] @ slopes + grad_prior]


def priors_in_use(observed: Observed) -> dict[str, Prior]:
    """The priors, without those of the measurement errors of variables that are not observed.

    A DSGE-VAR's weight is kept where the VAR has a proper prior.
    """
    reading = observed.reading
    unobserved = set(reading.variables) - set(observed.table)
    priors = {name: prior for name, prior in reading.priors.items() if reading.subjects[name][0] not in unobserved}
    if (
        reading.var.is_blend
        and WEIGHT in priors
        and priors[WEIGHT].lower < observed.least_weight < priors[WEIGHT].upper
    ):
        priors[WEIGHT] = replace(priors[WEIGHT], lower=observed.least_weight)
    return priors


def curvature_of(function: Function, point: np.ndarray, steps: np.ndarray) -> np.ndarray | None:
    """Minus the Hessian; None at an edge."""
    ups, downs = ([function(point + sign * step) for step in np.diag(steps)] for sign in (1, -1))
    if not all(np.isfinite(value) for value, _ in ups + downs):
        return None
    rows = np.array([(down[1] - up[1]) / (2 * step) for up, down, step in zip(ups, downs, steps)])
    return (rows + rows.T) / 2
