"""The Gibbs sampler of Primiceri's (2005) model, in the order that Del Negro and Primiceri (2015) corrected.

    y[t] = B[t] x[t] + u[t]        A[t] u[t] = exp(h[t] / 2) ε[t]

B, the entries of A below its unit diagonal, and the log variances h are three blocks of random walks.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....estimation.linalg import cholesky_in_place
from ....estimation.runtime.compiled import compiled
from ....estimation.statespace.simulation_smoother import draw_path
from .interweaving import interweave

# Omori, Chib, Shephard and Nakajima's (2007) mixture of normals for the log of a squared standard normal.
SHARES = np.array([0.00609, 0.04775, 0.13057, 0.20674, 0.22715, 0.18842, 0.12047, 0.05591, 0.01575, 0.00115])
MEANS = np.array([1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65])
VARIANCES = np.array([0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342])


class Walk(NamedTuple):
    """A block's prior and current draw. The drift's covariance has independent inverse-Wishart blocks."""

    mean: np.ndarray  # (k,), of the state before the first date
    root: np.ndarray  # (k, k)
    scale: np.ndarray  # (k, k)
    edges: np.ndarray  # (blocks + 1,)
    dofs: np.ndarray  # (blocks,)
    path: np.ndarray  # (T + 1, k)
    drift_root: np.ndarray  # (k, k)


@compiled
def sweep(
    y: np.ndarray,
    x: np.ndarray,
    B: Walk,
    A: Walk,
    h: Walk,
    offsets: np.ndarray,
    times: int,
    rng: np.random.Generator,
) -> None:
    """Run Gibbs sweeps over the three walks, in place. `y` (T, n) is NaN at dates left out, and `x` is (T, k)."""
    (T, n), k = y.shape, x.shape[1]
    seen, noise, u = np.empty((T, n)), np.empty((T, n)), np.empty((T, n))
    regressors_B = np.zeros((T, n, n * k))
    regressors_A = np.zeros((T, n, len(A.mean)))
    regressors_h = np.zeros((T, n, n))
    for i in range(n):
        regressors_h[:, i, i] = 1.0
    for _ in range(times):
        for t in range(T):
            for i in range(n):
                seen[t, i], noise[t, i] = 0.0, math.exp(h.path[t + 1, i])
                for j in range(i + 1):
                    link = 1.0 if j == i else A.path[t + 1, i * (i - 1) // 2 + j]
                    seen[t, i] += link * y[t, j]
                    for c in range(k):
                        regressors_B[t, i, j * k + c] = link * x[t, c]
        _draw(B, seen, regressors_B, noise, rng)

        for t in range(T):
            for i in range(n):
                u[t, i] = y[t, i]
                for c in range(k):
                    u[t, i] -= B.path[t + 1, i * k + c] * x[t, c]
                for j in range(i):
                    regressors_A[t, i, i * (i - 1) // 2 + j] = -u[t, j]
        if n > 1:
            _draw(A, u, regressors_A, noise, rng)
            _interweave(A, u, regressors_A, noise, rng)

        # The correction: the mixture's components are drawn here, after all that they depend on and just before h.
        for t in range(T):
            for i in range(n):
                shock = u[t, i]
                for j in range(i):
                    shock += A.path[t + 1, i * (i - 1) // 2 + j] * u[t, j]
                log_square = math.log(shock**2 + offsets[i])
                component = _component(log_square - h.path[t + 1, i], rng)
                seen[t, i], noise[t, i] = log_square - MEANS[component], VARIANCES[component]
        _draw(h, seen, regressors_h, noise, rng)
        _interweave(h, seen, regressors_h, noise, rng)


@compiled
def _draw(walk: Walk, y: np.ndarray, x: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> None:
    draw_path(y, x, noise, walk.mean, walk.root, walk.drift_root, False, rng, walk.path, np.empty((0, 0)))
    steps = np.empty((len(walk.mean), len(y)))
    for t in range(len(y)):
        for j in range(len(walk.mean)):
            steps[j, t] = walk.path[t + 1, j] - walk.path[t, j]
    for block in range(len(walk.dofs)):
        _draw_drift(walk, steps, walk.edges[block], walk.edges[block + 1], walk.dofs[block] + len(y), rng)


@compiled
def _draw_drift(walk: Walk, steps: np.ndarray, first: int, last: int, dof: float, rng: np.random.Generator) -> None:
    """Draw a drift's inverse-Wishart covariance.

    With the posterior scale U'U, and Bartlett's triangle Z, the drift's root is Z⁻¹U.
    """
    k, root = last - first, walk.drift_root[first:last, first:last]
    U = np.zeros((k, k))
    for i in range(k):
        for j in range(i, k):
            total = walk.scale[first + i, first + j]
            for t in range(steps.shape[1]):
                total += steps[first + i, t] * steps[first + j, t]
            U[i, j] = total
    cholesky_in_place(U, k, k, 0.0)
    for i in range(k):
        U[i, :i] = 0.0
        for c in range(i):
            normal = rng.standard_normal()
            for j in range(k):
                U[i, j] -= normal * U[c, j]
        length = math.sqrt(rng.chisquare(dof - i))
        for j in range(k):
            U[i, j] /= length
            root[i, j] = U[i, j]


@compiled
def _interweave(walk: Walk, y: np.ndarray, x: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> None:
    """Interweave each block by itself, since the blocks enter different observations."""
    for block in range(len(walk.dofs)):
        part = slice(walk.edges[block], walk.edges[block + 1])
        mean, root, scale, dof = walk.mean[part], walk.root[part, part], walk.scale[part, part], walk.dofs[block]
        interweave(
            y, x[:, :, part], noise, mean, root, scale, dof, walk.path[:, part], walk.drift_root[part, part], rng
        )


@compiled
def _component(gap: float, rng: np.random.Generator) -> int:
    """Draw a component of the mixture.

    Picks each in turn with its share of the weight so far. Far out, where all vanish, the widest is left.
    """
    chosen, total = len(SHARES) - 1, 0.0
    uniform = rng.random()
    for c in range(len(SHARES)):
        weight = SHARES[c] / math.sqrt(VARIANCES[c]) * math.exp(-((gap - MEANS[c]) ** 2) / (2 * VARIANCES[c]))
        total += weight
        if uniform * total < weight:
            chosen, uniform = c, uniform * total / weight
        elif total > weight:
            uniform = (uniform * total - weight) / (total - weight)
    return chosen
