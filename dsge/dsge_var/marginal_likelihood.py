"""The density of the data given the DSGE's parameters and weight, with the VAR's own integrated out.

A row is z = (1, y[t-1], ..., y[t-lags], y[t]), in distances from the DSGE's mean. The prior has the cross-products
λ T E[z z'] of λ T artificial rows, so the density is a ratio of two normal-inverse-Wishart constants (Del Negro and
Schorfheide 2004, equation A.2). T counts the rows that are explained.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln

from ...estimation.sampling.conjugate import draw_parameters, predict_rows
from ...estimation.statespace.initial_state import InitialState, moved_by
from ...estimation.statespace.multivariate import Matrices


class VarLikelihood:
    """Of the `dates`, which have all their values and lags. It raises LinAlgError if the moments are singular."""

    def __init__(
        self, model: Matrices, observed: np.ndarray, start: InitialState, dates: np.ndarray, lags: int, weight: float
    ) -> None:
        self.model, self.observed, self.start, self.dates, self.weight = model, observed, start, dates, weight
        K, n = model.K[0], len(observed)
        if start.trends.size and moved_by(K[observed], start.trends).any():
            raise np.linalg.LinAlgError
        # Each is the covariance of the filter's variables with the observables so many periods before.
        self._covariances = [(K @ start.covariance @ K.T + model.Q[0])[:, observed]]
        for _ in range(lags):
            self._covariances.append(K @ self._covariances[-1][: K.shape[1]])
        autocovariances = np.array(self._covariances)[:, observed]
        autocovariances[0] += np.diag(model.h[0])
        self._delays = np.r_[1 : lags + 1, 0]
        self._gaps = lags + self._delays[None] - self._delays[:, None]
        blocks = np.concatenate([autocovariances[:0:-1].mT, autocovariances])[self._gaps]
        self.moments = np.eye(1 + n * (lags + 1))
        self.moments[1:, 1:] = blocks.swapaxes(1, 2).reshape(n * (lags + 1), -1)
        centred = model.y - (K @ start.mean + model.constant[0])[observed]
        self.rows = np.ones((len(dates), len(self.moments)))
        self.rows[:, 1:] = centred[dates[:, None] - self._delays].reshape(len(dates), -1)
        count = weight * len(dates)
        self._prior = _Constant(count * self.moments, count, n)
        self._posterior = _Constant(count * self.moments + self.rows.T @ self.rows, count + len(dates), n)
        self.log_likelihood = self._posterior.log - self._prior.log

    def terms(self) -> np.ndarray:
        """The log density of each date, given those before it."""
        terms = np.zeros(len(self.model.y))
        terms[self.dates] = predict_rows(*self._dummy_rows, self.rows)[1][0]
        return terms

    def draw(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """From the VAR's posterior: the coefficients (n, 1 + n lags), and the covariance's Cholesky factor."""
        n, data = len(self.observed), np.ascontiguousarray(np.linalg.qr(self.rows, mode="r"))
        (coefficients,), (variances,) = draw_parameters(*self._dummy_rows, data, len(self.dates), rng)
        spread = np.linalg.inv(np.eye(n) - coefficients[:, -n:])
        return spread @ coefficients[:, :-n], spread * np.sqrt(variances)

    def add_gradient(self, gradient: Matrices) -> float:
        """Add the log likelihood's to `gradient`, and return that in the weight."""
        T, n, lags = len(self.dates), len(self.observed), len(self._delays) - 1
        (after, by_count_after), (before, by_count_before) = self._posterior.gradient(), self._prior.gradient()
        grad_rows = (2 * self.rows @ after[:, 1:]).reshape(T, lags + 1, n)
        for place, delay in enumerate(self._delays):
            gradient.y[self.dates - delay] += grad_rows[:, place]
        blocks = (self.weight * T * (after - before))[1:, 1:].reshape(lags + 1, n, lags + 1, n).swapaxes(1, 2)
        by_lag = [blocks[self._gaps == lags + lag].sum(axis=0) * (2 if lag else 1) for lag in range(lags + 1)]
        self._through_moments(by_lag, -grad_rows.sum(axis=(0, 1)), gradient)
        return T * (float(((after - before) * self.moments).sum()) + by_count_after - by_count_before)

    def _through_moments(self, by_lag: list[np.ndarray], by_mean: np.ndarray, gradient: Matrices) -> None:
        K, observed, start = self.model.K[0], self.observed, self.start
        (m, s), carried = K.shape, np.zeros(self._covariances[0].shape)
        for lag in range(len(by_lag) - 1, 0, -1):
            carried[observed] += by_lag[lag]
            gradient.K[0] += carried @ self._covariances[lag - 1][:s].T
            carried[:s], carried[s:] = K.T @ carried, 0.0
        carried[observed] += by_lag[0]
        grad_V, grad_mean = np.zeros((m, m)), np.zeros(m)
        grad_V[:, observed], grad_mean[observed] = carried, by_mean
        grad_V = (grad_V + grad_V.T) / 2
        gradient.h[0] += np.diag(by_lag[0])
        gradient.Q[0] += grad_V
        gradient.constant[0] += grad_mean
        gradient.K[0] += 2 * grad_V @ K @ start.covariance + np.outer(grad_mean, start.mean)
        through = start.gradient(*self.model.of_states, grad_mean @ K, K.T @ grad_V @ K, 0 * start.trends)
        for own, added in zip((gradient.K[0, :s], gradient.constant[0, :s], gradient.Q[0, :s, :s]), through):
            own += added

    @property
    def _dummy_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The prior, as `conjugate` takes it."""
        m, n = len(self.moments), len(self.observed)
        dummies = np.ascontiguousarray(self._prior.root.T)
        return np.zeros((1, m)), np.ones((1, m)), dummies, np.arange(m - n, m), self._prior.dofs


class _Constant:
    """The normalising constant of a regression of the last n columns, from the `products` of so many rows."""

    def __init__(self, products: np.ndarray, count: float, n: int) -> None:
        self.root, self.k, self.count = np.linalg.cholesky(products), len(products) - n, count
        self.dofs = count - len(products) + np.arange(1.0, n + 1)
        if not self.dofs[0] > 0:
            raise np.linalg.LinAlgError
        logs = np.log(self.root.diagonal())
        self._log_residual = logs[self.k :].sum() + n * math.log(math.pi) / 2
        self.log = gammaln(self.dofs / 2).sum() - n * logs[: self.k].sum() - (count - self.k) * self._log_residual

    def gradient(self) -> tuple[np.ndarray, float]:
        """In the products, and in the count."""
        inverse = np.linalg.inv(self.root)
        powers = np.where(np.arange(len(inverse)) < self.k, len(self.dofs), self.count - self.k)
        return -(inverse.T * powers) @ inverse / 2, digamma(self.dofs / 2).sum() / 2 - self._log_residual
