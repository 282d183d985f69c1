"""The lasting effects of whitened residuals: the sum of the responses or, with an imposed unit root, their limit."""

from __future__ import annotations

import numpy as np

from ...errors import BrmacroError, Notice
from ...estimation.dynamics.reduced_form import ReducedForm
from ...translation import translated

_IMPOSED_UNIT_ROOT = 1e-11
_ALMOST_ONE = 1 - 1e-8
_PERSISTENT = 0.99
_FEWEST_WITH_EFFECTS = 0.05


def whitened_polynomial(form: ReducedForm) -> np.ndarray:
    """root⁻¹ A(1), with variables in residual deviations. Its inverse has the long-run effects.

    The determinant of A(z) is one at z = 0, so a negative one has passed a root: the responses then have no sum.
    """
    if form.carry is not None:
        raise BrmacroError("Long-run restrictions need the parameters held fixed. Set responses = 'fixed'.")
    root, lags = np.linalg.cholesky(form.covariance), form.lag_matrices.shape[1]
    spreads = np.linalg.norm(root, axis=-1)[:, None]

    def whitened(z: float) -> np.ndarray:
        polynomial = np.eye(len(root[0])) - np.einsum("dkij,k->dij", form.lag_matrices, z ** np.arange(1, lags + 1))
        return np.linalg.solve(root, polynomial * spreads)

    matrices = whitened(1.0)
    is_imposed = np.median(np.linalg.svd(matrices[:20], compute_uv=False)[:, -1]) < _IMPOSED_UNIT_ROOT
    return whitened(_ALMOST_ONE) if is_imposed else matrices


def long_run_effects(form: ReducedForm) -> np.ndarray:
    """(draws, variables, whitened residuals). Those of a variable with a unit root are right up to a large factor."""
    return np.sqrt(np.einsum("dii->di", form.covariance))[..., None] * np.linalg.inv(whitened_polynomial(form))


def long_run_notices(form: ReducedForm, share_with_effects: float) -> tuple[Notice, ...]:
    """Refuse an explosive VAR, and warn of a root near one that was not imposed."""
    remedy, roots = translated("identification.unit_root_remedy"), np.abs(form.roots(100))
    if share_with_effects < _FEWEST_WITH_EFFECTS:
        raise BrmacroError(f"The VAR is explosive, so its shocks have no long-run effects. {remedy}")
    is_persistent = np.median(np.where(np.abs(roots - 1) < 1e-6, 0, roots).max(axis=1)) > _PERSISTENT
    return (translated("identification.near_unit_root", remedy=remedy),) if is_persistent else ()
