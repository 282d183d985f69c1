"""A second draw of a random walk's drift, with the standardised path held, as in Yu and Meng (2011).

Given the path itself, the drift's root L can barely move, so plain Gibbs mixes slowly. Given L⁻¹(θ[t] - θ[0]), each
row of L is a regression. Its posterior is proposed, and accepted on the prior.
"""

from __future__ import annotations

import math

import numpy as np

from ....estimation.linalg import cholesky, cross_product, invert_lower
from ....estimation.runtime.compiled import compiled


@compiled
def interweave(
    y: np.ndarray,
    x: np.ndarray,
    noise: np.ndarray,
    mean: np.ndarray,
    root: np.ndarray,
    scale: np.ndarray,
    dof: float,
    path: np.ndarray,
    drift_root: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Move `path` (T + 1, k) and `drift_root` in place. `x` is (T, m, k), and the other priors are as in `Walk`."""
    T, m, k = x.shape
    L = cholesky(cross_product(drift_root), 0.0)
    prior_precision = cross_product(invert_lower(cholesky(cross_product(root), 0.0)))
    z, inverse = np.ones((T + 1, k + 1)), invert_lower(L)
    for t in range(T + 1):
        for a in range(k):
            z[t, a + 1] = 0.0
            for b in range(a + 1):
                z[t, a + 1] += inverse[a, b] * (path[t, b] - path[0, b])
    for a in range(k):
        # The unknowns are θ[0, a] and L[a, :a + 1].
        precision, information = np.zeros((a + 2, a + 2)), np.zeros(a + 2)
        precision[0, 0] = prior_precision[a, a]
        for b in range(k):
            information[0] += prior_precision[a, b] * (mean[b] - path[0, b] * (b != a))
        for t in range(T):
            for i in range(m):
                if x[t, i, a] == 0.0 or np.isnan(y[t, i]):
                    continue
                rest = y[t, i]
                for b in range(k):
                    rest -= x[t, i, b] * path[t + 1, b] * (b != a)
                for c in range(a + 2):
                    weight = x[t, i, a] * z[t + 1, c] / noise[t, i]
                    information[c] += weight * rest
                    for d in range(c + 1):
                        precision[d, c] += weight * x[t, i, a] * z[t + 1, d]
        proposed, tried = _draw_normal(precision, information, rng), L.copy()
        for b in range(a + 1):
            tried[a, b] = proposed[b + 1]
        if math.log(rng.random()) < _log_prior(tried, scale, dof) - _log_prior(L, scale, dof):
            L = tried
            for t in range(T + 1):
                path[t, a] = 0.0
                for c in range(a + 2):
                    path[t, a] += z[t, c] * proposed[c]
    for a in range(k):
        for b in range(k):
            drift_root[a, b] = L[b, a]


@compiled
def _draw_normal(precision: np.ndarray, information: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    spread, drawn = invert_lower(cholesky(precision, 0.0)), np.zeros(len(information))
    for c in range(len(information)):
        along = rng.standard_normal()
        for d in range(c + 1):
            along += spread[c, d] * information[d]
        for d in range(c + 1):
            drawn[d] += along * spread[c, d]
    return drawn


@compiled
def _log_prior(L: np.ndarray, scale: np.ndarray, dof: float) -> float:
    """The inverse-Wishart density of L L', times its Jacobian."""
    precision, total = cross_product(invert_lower(L)), 0.0
    for a in range(len(L)):
        total -= (dof + 1 + a) * math.log(abs(L[a, a]))
        for b in range(len(L)):
            total -= precision[a, b] * scale[a, b] / 2
    return total
