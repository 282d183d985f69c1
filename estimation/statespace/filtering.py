"""The likelihood of the model in `multivariate`, and its exact gradient.

Trends that the observables follow have a flat prior on their first levels, of height 1/√(2π) each. That is the exact
diffuse filter, in de Jong's (1991) form: the levels are estimated by generalised least squares and integrated out.
The gradient is Koopman and Shephard's (1992), averaged over the levels' posterior.
"""

from __future__ import annotations

import numpy as np

from ..runtime.compiled import brief
from .initial_state import InitialState, moved_by
from .multivariate import Matrices, filter_covariances, filter_means, smooth_covariances, smooth_means

_UNSEEN = 1e-7


class Filtered:
    """The Kalman filter, run over the dates of `regimes`. The `start` is that of regime 0.

    With a `first_variance`, the first forecast of every variable has that variance, and no trend is diffuse.
    """

    def __init__(
        self,
        model: Matrices,
        regimes: np.ndarray,
        observed: np.ndarray,
        start: InitialState,
        first_variance: float = 0.0,
    ) -> None:
        self.model, self.start, self.first_variance, self._layout = (
            model,
            start,
            first_variance,
            (model, regimes, observed),
        )
        trends, P = start.trends, start.covariance
        self.is_diffuse = bool(
            trends.size and not first_variance and moved_by(np.vstack(list(model.K[:, observed])), trends).any()
        )
        self.unseen_trends = trends
        """The directions of the states whose level the data do not tell."""
        if self.is_diffuse:  # a finite variance changes no flat prior, and keeps every forecast's own from being zero
            self._variance = max(model.Q[0].max(), model.h.max())
            P = P + self._variance * trends @ trends.T
        self._passed = filter_covariances(*self._layout, P, first_variance)
        self.log_likelihood = float(self._passed.peaks.sum())
        self._means, self._levels = [self._run(start.mean, 1.0)], np.zeros((1, trends.shape[1]))
        if self.is_diffuse and self.log_likelihood > -np.inf:
            self._integrate_levels()
        self.log_likelihood -= float(np.square(self._means[0][0]).sum()) / 2

    def terms(self) -> np.ndarray:
        """The log density of each date, given those before it. They add up to the log likelihood."""
        errors = self._means[0][0]
        terms = self._passed.peaks - np.square(errors).sum(axis=1) / 2
        if not (self.is_diffuse and self.log_likelihood > -np.inf):
            return terms
        effects = self._effects()
        precisions, vectors = np.linalg.eigh(np.cumsum(effects.mT @ effects, axis=0))
        scores = (np.cumsum(errors[:, None] @ effects, axis=0) @ vectors)[:, 0]
        precisions[precisions * self._variance < _UNSEEN**2 * 100] = np.nan
        return terms + np.diff(np.nansum(scores**2 / precisions - np.log(precisions), axis=1) / 2, prepend=0.0)

    def forecast(self, date: int) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the observables at a date after the last that has a value."""
        model, regimes, observed = self._layout
        regime, (mean, *roots) = regimes[date], (model.K[regimes[date], observed] @ x[date] for _, x in self._means)
        covariance = (self._passed.products[self._passed.steps[date]] @ model.K[regime].T + model.Q[regime])[observed]
        covariance = covariance[:, observed] + np.diag(model.h[regime]) + sum(np.outer(root, root) for root in roots)
        return mean + model.constant[regime, observed], covariance

    def smoothed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """See `smooth_means`."""
        return smooth_means(*self._layout, self._passed, *self._means[0])

    def add_gradient(self, gradient: Matrices, sign: float) -> None:
        """Add the log likelihood's to `gradient`, with that `sign`."""
        regimes, first_N = self._layout[1], smooth_covariances(*self._layout, self._passed, sign, gradient)
        first_r = np.empty((len(self._means), len(first_N)))
        for row, (errors, before) in enumerate(self._means):
            r, u, states = smooth_means(*self._layout, self._passed, errors, before)
            _add_products(regimes, r, u, states, sign, row == 0, gradient)
            first_r[row] = r[0]
        grad_first, carried, grad_covariance = _at_the_start(first_r, first_N, self.model.K[regimes[0]], sign)
        if self.first_variance:  # the first date has no Q, nor the states' covariance
            gradient.Q[regimes[0]] -= grad_first
            grad_covariance[:] = 0.0
        s, grad_trends = len(grad_covariance), carried.T @ self._levels if self._levels.size else self._levels
        through_start = self.start.gradient(*self.model.of_states, carried[0], grad_covariance, grad_trends)
        for own, added in zip((gradient.K[0, :s], gradient.constant[0, :s], gradient.Q[0, :s, :s]), through_start):
            own += added

    def _run(self, first: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
        return filter_means(*self._layout, self._passed, first.copy(), share)

    def _effects(self) -> np.ndarray:
        """How much each trend's first level takes from each forecast error: (T, p, trends)."""
        return -np.stack([self._run(trend, 0.0)[0] for trend in self.start.trends.T], axis=-1)

    def _integrate_levels(self) -> None:
        """Filter again from the levels' estimate and, with no data, from each column of their covariance's root."""
        trends, errors = self.start.trends, self._means[0][0].ravel()
        left, sizes, right = np.linalg.svd(self._effects().reshape(len(errors), -1), len(errors) < trends.shape[1])
        rank = int((sizes * np.sqrt(self._variance) > _UNSEEN).sum())
        root = right[:rank] / sizes[:rank, None]
        estimate = errors @ left[:, :rank] @ root
        self._means = [self._run(self.start.mean + trends @ estimate, 1.0), *(self._run(trends @ x, 0.0) for x in root)]
        self.unseen_trends, self._levels = trends @ right[rank:].T, np.vstack([estimate, root])
        self.log_likelihood -= float(np.log(sizes[:rank]).sum())


@brief
def _at_the_start(
    r: np.ndarray, N: np.ndarray, K: np.ndarray, sign: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradients in the first forecast's covariance, in each row's first states, and in their covariance."""
    grad_first = (r.T @ r - N) * (sign / 2)
    return grad_first, r @ K * sign, K.T @ (grad_first @ K)


@brief
def _add_products(
    regimes: np.ndarray,
    r: np.ndarray,
    u: np.ndarray,
    states: np.ndarray,
    sign: float,
    is_data: bool,
    gradient: Matrices,
) -> None:
    """The gradient's terms in the smoother's means."""
    for t in range(len(regimes)):
        regime, own, before = regimes[t], r[t], states[t]
        grad_K, grad_Q = gradient.K[regime], gradient.Q[regime]
        for i in range(len(own)):
            factor = sign * own[i]
            gradient.constant[regime, i] += factor * is_data
            for j in range(len(own)):
                grad_Q[i, j] += factor / 2 * own[j]
            for j in range(len(before)):
                grad_K[i, j] += factor * before[j]
        for k in range(u.shape[1]):
            gradient.h[regime, k] += sign / 2 * u[t, k] ** 2
            gradient.y[t, k] -= sign * is_data * u[t, k]
