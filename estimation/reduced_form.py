"""Draws of a linear system in levels, on plain arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """y[t] = Σ_k lag_matrices[k] y[t-1-k] + term_coefficients d[t] + N(0, covariance), for each draw.

    The terms d are whatever is not modelled: the constant, trend, seasonals and exogenous series.
    """

    lag_matrices: np.ndarray  # (draws, lags, n, n)
    term_coefficients: np.ndarray  # (draws, n, terms)
    covariance: np.ndarray  # (draws, n, n)

    def responses(self, impact: np.ndarray, horizon: int) -> np.ndarray:
        """The paths, (draws, horizon + 1, n, shocks), that start from `impact` (draws, n, shocks)."""
        draws, lags, n, _ = self.lag_matrices.shape
        paths = np.zeros((draws, lags + horizon + 1, n, impact.shape[-1]))
        paths[:, lags] = impact
        return self._run(paths)

    def simulate(self, history: np.ndarray, terms: np.ndarray, noise: np.ndarray | None = None) -> np.ndarray:
        """The paths, (draws, steps, n), that follow `history` (lags, n), given `terms` (steps, terms).

        `noise` (draws, steps, n) is standard normal. Without it the paths are the conditional means.
        """
        pushes = terms @ self.term_coefficients.mT
        if noise is not None:
            pushes += noise @ np.linalg.cholesky(self.covariance).mT
        paths = np.concatenate([np.broadcast_to(history, (len(pushes), *history.shape)), pushes], axis=1)
        return self._run(paths[..., None])[..., 0]

    def error_covariances(self, steps: int) -> np.ndarray:
        """Of the forecasts from 1 to `steps` ahead, given the parameters: (draws, steps, n, n)."""
        paths = self.responses(np.linalg.cholesky(self.covariance), steps - 1)
        return np.cumsum(paths @ paths.mT, axis=1)

    def largest_roots(self, draws: int) -> np.ndarray:
        """The largest modulus among the companion matrix's eigenvalues, for the first `draws`."""
        top = self.lag_matrices[:draws]
        draws, lags, n, _ = top.shape
        companion = np.tile(np.eye(lags * n, k=-n), (draws, 1, 1))
        companion[:, :n] = top.swapaxes(1, 2).reshape(draws, n, -1)
        return np.abs(np.linalg.eigvals(companion)).max(axis=1)

    def _run(self, paths: np.ndarray) -> np.ndarray:
        """Add to each step after the first `lags` the effect of those before it."""
        draws, lags, n, _ = self.lag_matrices.shape
        oldest_first = self.lag_matrices[:, ::-1].swapaxes(1, 2).reshape(draws, n, lags * n)
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(lags, paths.shape[1]):
                paths[:, t] += oldest_first @ paths[:, t - lags : t].reshape(draws, lags * n, -1)
        return paths[:, lags:]
