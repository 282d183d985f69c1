"""The likelihood of the model in `multivariate`, its exact gradient, and the smoother.

Trends that the observables follow have a flat prior on their first levels, of height 1/√(2π) each. That is the exact
diffuse filter, in de Jong's (1991) form: the levels are estimated by generalised least squares and integrated out.
The gradient is Koopman and Shephard's (1992), averaged over the levels' posterior.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .initial_state import InitialState, moved_by
from .multivariate import filter_covariances, filter_means, smooth_covariances, smooth_means

_UNSEEN = 1e-7


class Matrices(NamedTuple):
    """A model and its data, or the gradient in each."""

    y: np.ndarray
    K: np.ndarray
    constant: np.ndarray
    Q: np.ndarray
    h: np.ndarray

    @property
    def of_states(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        s = self.K.shape[1]
        return self.K[:s], self.constant[:s], self.Q[:s, :s].copy()


class Smoothing(NamedTuple):
    r: np.ndarray
    u: np.ndarray
    states: np.ndarray
    """Before each date."""


@dataclass(eq=False, init=False)
class Filtered:
    """The Kalman filter, run over the data.

    With a `first_variance`, the first forecast of every variable has that variance, and no trend is diffuse.
    """

    log_likelihood: float
    unseen_trends: np.ndarray
    """The directions of the states whose level the data do not tell."""
    is_diffuse: bool

    def __init__(self, model: Matrices, observed: np.ndarray, start: InitialState, first_variance: float = 0.0) -> None:
        self.model, self.observed, self.start, self.first_variance = model, observed, start, first_variance
        y, K, constant, Q, h = model
        trends, P, first_noise = start.trends, start.covariance, Q
        self.is_diffuse = bool(trends.size and not first_variance and moved_by(K[observed], trends).any())
        self.unseen_trends, self._levels = trends, np.zeros((1, trends.shape[1]))
        if first_variance:
            P, first_noise = 0 * P, first_variance * np.eye(len(Q))
        elif self.is_diffuse:  # a finite variance changes no flat prior, and keeps every forecast's own from being zero
            variance = max(Q.diagonal().max(), h.max())
            P = P + variance * trends @ trends.T
        passed = filter_covariances(y, K, Q, h, observed, P, first_noise)
        self._passed, self.log_likelihood = passed[:4], passed[4]
        if not self.log_likelihood > -np.inf:
            return
        self._means = [filter_means(y, K, constant, observed, start.mean, *self._passed[:3])]
        if self.is_diffuse:
            self._integrate_levels(variance)
        errors = self._means[0][0].ravel()
        self.log_likelihood -= errors @ errors / 2

    def smoothed(self, which: int = 0) -> Smoothing:
        errors, before = self._means[which]
        return Smoothing(*smooth_means(self.model.K, self.observed, errors, before, *self._passed))

    def gradient(self) -> Matrices:
        """Of the log likelihood, with what reaches it through the initial state."""
        K, s = self.model.K, self.model.K.shape[1]
        first_N, N, NKP, D = smooth_covariances(K, self.observed, *self._passed)
        smoothings = [self.smoothed(which) for which in range(len(self._means))]
        grad_K, grad_Q, grad_h = -NKP, -N, -D
        for r, u, states in smoothings:
            grad_K += r.T @ states
            grad_Q += r.T @ r
            grad_h += np.einsum("tk,tk->k", u, u)
        first_r = np.array([smoothing.r[0] for smoothing in smoothings])
        grad_first, carried = first_r.T @ first_r - first_N, first_r @ K
        if self.first_variance:
            grad_Q -= grad_first
            grad_first[:] = 0.0
        r, u, _ = smoothings[0]
        gradient = Matrices(-u, grad_K, r.sum(axis=0), grad_Q / 2, grad_h / 2)
        through_start = self.start.gradient(
            *self.model.of_states, carried[0], K.T @ grad_first @ K / 2, carried.T @ self._levels
        )
        for own, added in zip((gradient.K[:s], gradient.constant[:s], gradient.Q[:s, :s]), through_start):
            own += added
        return gradient

    def _integrate_levels(self, variance: float) -> None:
        """Filter again from the levels' estimate and, with no data, from each column of their covariance's root."""
        (y, K, constant, _, _), trends = self.model, self.start.trends

        def run(first: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
            return filter_means(share * y, K, share * constant, self.observed, first.copy(), *self._passed[:3])

        regressors = -np.column_stack([run(trend, 0.0)[0].ravel() for trend in trends.T])
        left, sizes, right = np.linalg.svd(regressors, full_matrices=y.size < trends.shape[1])
        rank = int((sizes * np.sqrt(variance) > _UNSEEN).sum())
        root = right[:rank] / sizes[:rank, None]
        estimate = self._means[0][0].ravel() @ left[:, :rank] @ root
        self._means = [run(self.start.mean + trends @ estimate, 1.0), *(run(trends @ row, 0.0) for row in root)]
        self.unseen_trends, self._levels = trends @ right[rank:].T, np.vstack([estimate, root])
        self.log_likelihood -= np.log(sizes[:rank]).sum()
