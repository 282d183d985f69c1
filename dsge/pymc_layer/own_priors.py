"""Priors of the user's own: any PyMC distributions or hierarchy, evaluated beside those of the model's file."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.pytensorf import join_nonshared_inputs

from ...errors import BrmacroError, quoted
from ..priors import SHARES, Prior
from .model import variable
from .operations import INTERPRETED

_DRAWS = 4000
_ONE_AT_A_TIME = threading.Lock()  # a PyTensor function has one store for its results


class PymcPriors:
    def __init__(self, priors: Mapping[str, Any]) -> None:
        with pm.Model() as model:
            parameters = [variable(name, prior) for name, prior in priors.items()]
        if not model.free_RVs or model.discrete_value_vars or model.potentials:
            raise BrmacroError(
                f"The priors of {quoted(priors)} must be continuous distributions, with no Potential. For others, "
                "sample what to_pymc gives."
            )
        point = {name: np.zeros_like(value) for name, value in model.initial_point().items()}
        outputs = [*model.replace_rvs_by_values(parameters), model.logp(jacobian=False), model.logp()]
        outputs, free = join_nonshared_inputs(point, outputs, model.value_vars)
        slopes = [pytensor.grad(own, free, disconnected_inputs="ignore") for own in outputs]
        self._evaluate = pytensor.function([free], [pt.stack(outputs), pt.stack(slopes)], mode=INTERPRETED)
        self.variables = [own.name for own in model.free_RVs]
        transformed = [
            transform.forward(own, *own.owner.inputs) if (transform := model.rvs_to_transforms[own]) else own
            for own in model.free_RVs
        ]
        coordinates = pt.concatenate([own.ravel() for own in transformed])
        self._coordinates = pytensor.function(model.free_RVs, coordinates, mode=INTERPRETED, on_unused_input="ignore")
        try:
            values, self._pool = pm.draw([pt.stack(parameters), coordinates], _DRAWS, 0, mode=INTERPRETED)
        except NotImplementedError:
            raise BrmacroError(f"The priors of {quoted(priors)} cannot be drawn from. Give proper ones.") from None
        self.priors = {name: Prior.own(np.quantile(own, SHARES)) for name, own in zip(priors, values.T)}

    def at(self, free: np.ndarray, has_jacobian: bool) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            values, slopes = self._evaluate(free)
        density = -1 if has_jacobian else -2
        return values[:-2], slopes[:-2], float(values[density]), slopes[density]

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._pool[rng.choice(_DRAWS, count, replace=count > _DRAWS)]

    def coordinates(self, draws: xr.Dataset) -> np.ndarray:
        """Those of another sampler's `draws`: (chain, draw, coordinate)."""
        values = [draws[name].transpose("chain", "draw", ...).to_numpy() for name in self.variables]
        with _ONE_AT_A_TIME, np.errstate(all="ignore"):
            return np.array([[self._coordinates(*own) for own in zip(*chain)] for chain in zip(*values)])
