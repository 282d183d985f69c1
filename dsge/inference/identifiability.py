"""Which parameters the data cannot tell apart, by the rank of the Jacobian of their moments (Iskrev, 2010)."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..solving.state_space import StateSpace, rule_at
from .posterior import Posterior

_MOST_LAGS = 30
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
    deviations = np.sqrt(np.diag(centre[1 : p + 1]))
    scales = np.vstack([deviations, *[np.outer(deviations, deviations)] * ((len(centre) - 1) // p)])
    jacobian = (np.array(columns) / scales).reshape(len(columns), -1) / _STEP
    lengths = np.linalg.norm(jacobian, axis=1, keepdims=True)
    # Rounding leaves each column a noise of one size, which must not be blown up into a direction.
    jacobian = jacobian / np.maximum(lengths, 1.0)
    directions, sizes, _ = np.linalg.svd(np.pad(jacobian, [(0, 0), (0, len(columns))]), full_matrices=False)
    flat = directions[:, sizes < _FLAT]
    is_tied = np.abs(flat @ flat.T) > 1e-5
    labels = connected_components(is_tied)[1]
    return [
        [name for name, own in zip(posterior.names, labels) if own == label]
        for label in np.unique(labels[is_tied.any(axis=1)])
    ]


def _moments(posterior: Posterior, point: np.ndarray) -> np.ndarray | None:
    """The means, and under them the autocovariances: (1 + lags p, p)."""
    observed, inputs = posterior.observed, posterior.all_inputs(point)
    if rule_at(observed.reading.system, inputs) is None:
        return None
    space, places = StateSpace.of(observed.reading, inputs[None]), observed.places
    lagged = space.covariance(0)[:, places]
    rows = [space.means[:, places], lagged[places] + np.diag(space.errors[0, places])]
    for _ in range(min(len(observed.table) - 1, _MOST_LAGS)):
        lagged = space.form.lag_matrices[0, 0] @ lagged
        rows.append(lagged[places])
    return np.vstack(rows)
