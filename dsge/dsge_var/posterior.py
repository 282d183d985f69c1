"""Draws of a DSGE-VAR's VAR, one for each draw of the DSGE's parameters, with the DSGE's shocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...estimation.dynamics.reduced_form import ReducedForm
from ..inference.likelihood import density_at
from ..inference.observed import Observed
from ..solving.state_space import StateSpace
from .marginal_likelihood import VarLikelihood


@dataclass(frozen=True, eq=False)
class VarDraws:
    form: ReducedForm
    """Of the observables' distances from the DSGE's mean."""
    impact: np.ndarray  # (draws, n, shocks + n): of the DSGE's shocks, and then of the measurement errors

    @classmethod
    def of(cls, observed: Observed, parameters: np.ndarray, space: StateSpace, rng: np.random.Generator) -> VarDraws:
        """The VAR's Cholesky factor takes the rotation that gives the DSGE's own impact from its Cholesky factor."""
        drawn = []
        for row in parameters:
            density = density_at(row, observed.reading.system, observed.arrays)[1]
            assert isinstance(density, VarLikelihood)
            drawn.append(density.draw(rng))
        coefficients, roots = map(np.array, zip(*drawn))
        draws, n, _ = roots.shape
        rotations, triangles = np.linalg.qr(space.impact_on(observed.places).mT)
        signs = np.where(np.einsum("dii->di", triangles) < 0, -1.0, 1.0)
        lag_matrices = coefficients[..., 1:].reshape(draws, n, -1, n).swapaxes(1, 2)
        form = ReducedForm(lag_matrices, coefficients[..., :1], roots @ roots.mT)
        return cls(form, (roots * signs[:, None]) @ rotations.mT)
