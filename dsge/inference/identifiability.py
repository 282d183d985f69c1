"""Which parameters the data cannot tell apart, by the rank of the Jacobian of the observables' means and spectrum.

This is Qu and Tkachenko's (2012) form of Iskrev's (2010) test. A spectrum exists even with unit roots.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..dsge_var.settings import WEIGHT
from ..solving.state_space import StateSpace
from .observed import Observed
from .posterior import Posterior

_FREQUENCIES = np.pi * (np.arange(1, 32) / 31.5) ** 1.5
_STEP, _FLAT = 1e-4, 1e-7


def unidentified_groups(posterior: Posterior, point: np.ndarray) -> list[list[str]] | None:
    """Groups that can move together, or singles that can move alone, and leave the observables' distribution as it is.

    None if a step from `point` leaves the stable region on both sides.
    """
    centre, columns = _moments(posterior, point), []
    assert centre is not None
    for step in np.diag(_STEP * posterior.spreads):
        near = {size: _moments(posterior, point + size * step) for size in (1, -1)}
        if near[1] is not None and near[-1] is not None:
            columns.append((near[1] - near[-1]) / 2)
        elif (far := _moments(posterior, point + 2 * (side := 1 if near[-1] is None else -1) * step)) is not None and (
            one := near[side]
        ) is not None:
            columns.append(side * (4 * one - far - 3 * centre) / 2)
        else:
            return None
    p = posterior.observed.table.shape[1]
    deviations = np.sqrt(np.einsum("fii->fi", centre[0, 2:].reshape(-1, p, p)[: len(_FREQUENCIES)]))
    products = (deviations[:, :, None] * deviations[:, None]).reshape(-1, p)
    scales = np.vstack([*[np.median(deviations, axis=0)] * 2, products, products])
    jacobian = (np.array(columns) / scales).reshape(len(columns), -1) / _STEP
    lengths = np.linalg.norm(jacobian, axis=1, keepdims=True)
    # Rounding leaves each column a noise of one size, which must not be blown up into a direction.
    jacobian = jacobian / np.maximum(lengths, 1.0)
    directions, sizes, _ = np.linalg.svd(np.pad(jacobian, [(0, 0), (0, len(columns))]), full_matrices=False)
    flat = directions[:, sizes < _FLAT]
    is_tied = np.abs(flat @ flat.T) > 1e-5
    labels = connected_components(is_tied)[1]
    groups = [
        [name for name, own in zip(posterior.names, labels) if own == label]
        for label in np.unique(labels[is_tied.any(axis=1)])
    ]
    return [group for group in groups if group != [WEIGHT]]  # it is no part of the DSGE's own spectrum


def _moments(posterior: Posterior, point: np.ndarray) -> np.ndarray | None:
    observed, inputs = posterior.observed, posterior.all_inputs(point)[None]
    if not observed.reading.is_solved(inputs):
        return None
    return np.array(
        [_of_regime(observed, StateSpace.of(observed.reading, inputs, "", own)) for own in observed.regimes]
    )


def _of_regime(observed: Observed, space: StateSpace) -> np.ndarray:
    """In rows of p: the means, the trends' slopes, and the real and then the imaginary parts of the spectrum."""
    places, states = observed.places, observed.reading.system.states
    T, impact, z = space.transitions[0], space.impact[0], np.exp(1j * _FREQUENCIES)[:, None, None]
    gains = impact[places] + T[places] @ np.linalg.solve(z * np.eye(len(states)) - T[states], impact[None, states])
    spectrum = (gains @ gains.mT.conj() + np.diag(space.errors[0, places])).reshape(-1, len(places))
    has_means = not observed.reading.options.prefilter
    means = space.means[0] * ~space.has_unit_root * has_means
    return np.vstack(
        [means[places], (space.trends + space.drifts * has_means)[0, places], spectrum.real, spectrum.imag]
    )
