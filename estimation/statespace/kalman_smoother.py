"""The Kalman smoother of the model in `kalman_filter`, on plain arrays.

A backward square-root information pass turns the posterior of the states into a Markov chain,

    θ[t] = gain[t] θ[t-1] + shift[t] + root[t]' N(0, I),

that is then run forward for moments or draws. No covariance is ever subtracted, so the first dates stay accurate
under a wide prior, and singular drifts and transitions need no special care.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..linalg import covariance_root, triangularise
from ..runtime.compiled import compiled
from .kalman_filter import System


class StateChain(NamedTuple):
    """The smoothing distribution of the states, as a Markov chain that runs forward."""

    start: np.ndarray  # (k,): stands for θ[0], whose uncertainty is in root[0]
    gain: np.ndarray  # (T, k, k)
    shift: np.ndarray  # (T, k)
    root: np.ndarray  # (T, k, k)

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The smoothed means (T, k) and covariances (T, k, k)."""
        means, covariances = np.empty_like(self.shift), np.empty_like(self.gain)
        k = len(self.start)
        mean, total = self.start, np.zeros((2 * k, k))
        for t, (gain, shift, root) in enumerate(zip(self.gain, self.shift, self.root)):
            means[t] = mean = gain @ mean + shift
            total[:k], total[k:] = total[:k] @ gain.T, root
            triangularise(total, 2 * k, k)
            covariances[t] = total[:k].T @ total[:k]
        return means, covariances

    def sample(self, scales: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One path for each of `scales`, which multiply the standard deviations: (draws, T, k)."""
        paths = np.empty((len(scales), *self.shift.shape))
        states = self.start
        for t, (gain, shift, root) in enumerate(zip(self.gain, self.shift, self.root)):
            noise = rng.standard_normal((len(scales), len(shift))) * scales[:, None]
            paths[:, t] = states = states @ gain.T + shift + noise @ root
        return paths


def smooth(y: np.ndarray, system: System) -> StateChain:
    """Run the Kalman smoother."""
    T, k = system.regressors.shape
    transition, drift = np.eye(k), np.zeros((k, k))
    transition[tuple(system.moving_cells.T)] += system.moving_values
    drift[tuple(system.drift_cells.T)] = system.drift_values

    roots = np.tile(covariance_root(drift), (T, 1, 1))
    for step, extra in [(0, system.prior_root @ transition.T), *zip(system.jump_steps, system.jump_roots)]:
        stacked = np.vstack([roots[step], extra])
        triangularise(stacked, len(stacked), k)
        roots[step] = stacked[:k]

    rows = np.column_stack([system.regressors, y]) / np.sqrt(system.noise)[:, None]
    rows[np.isnan(y)] = 0.0
    gain, shift = _backward_pass(np.ascontiguousarray(rows), transition, roots)
    return StateChain(system.prior_mean, gain, shift, roots)


@compiled
def _backward_pass(rows: np.ndarray, G: np.ndarray, roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The backward information filter, in square-root form.

    `rows[t]` is (x, y) over the noise's deviation. `roots` go in as the prior's and come out the chain's.

    With θ[t] = G θ[t-1] + S'w, what the data from t on say of θ[t] is rewritten in (w, θ[t-1]) and set above
    w's own prior. Made triangular, the first k rows give w given θ[t-1], and the next k are carried back.
    """
    T, k = len(rows), len(G)
    gain, shift = np.empty((T, k, k)), np.zeros((T, k))
    known = np.zeros((k + 1, k + 1))
    for t in range(T - 1, -1, -1):
        S = roots[t]
        work = np.zeros((2 * k + 1, 2 * k + 1))
        for j in range(k + 1):
            known[k, j] = rows[t, j]
        for i in range(k + 1):
            for j in range(k):
                for c in range(k):
                    work[i, c] += known[i, j] * S[c, j]
                    work[i, k + c] += known[i, j] * G[j, c]
            work[i, 2 * k] = known[i, k]
        for i in range(k):
            work[k + 1 + i, i] = 1.0
        triangularise(work, 2 * k + 1, 2 * k)

        for i in range(k):
            for j in range(k + 1):
                known[i, j] = work[k + i, k + j]
            for j in range(k):
                gain[t, i, j] = G[i, j]
        for i in range(k):
            for r in range(i):
                for j in range(k):
                    S[i, j] -= work[r, i] * S[r, j]
            for j in range(k):
                S[i, j] /= work[i, i]
                shift[t, j] += S[i, j] * work[i, 2 * k]
                for c in range(k):
                    gain[t, j, c] -= S[i, j] * work[i, k + c]
    return gain, shift
