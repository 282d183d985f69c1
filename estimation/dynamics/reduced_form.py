"""Draws of a VAR's reduced form in levels, on plain arrays. A solved DSGE takes the same form."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

_MANY_STATES, _SQUARINGS, _NEAR_ONE = 150, 26, 1e-4


@dataclass(frozen=True, eq=False)
class ReducedForm:
    """y[t] = Σ_k lag_matrices[k] y[t-1-k] + term_coefficients d[t] + N(0, covariance), for each draw.

    The terms d are whatever is not modelled: the constant, trend, seasonals and exogenous series.
    """

    lag_matrices: np.ndarray  # (draws, lags, n, n)
    term_coefficients: np.ndarray  # (draws, n, terms)
    covariance: np.ndarray  # (draws, n, n)
    impact: np.ndarray | None = None  # (draws, n, n): of a shock to each variable, if the model estimated it
    carry: np.ndarray | None = None  # (draws, n, n): maps a residual to the part that stays in a moving intercept

    def responses(self, impact: np.ndarray, horizon: int) -> np.ndarray:
        """Impulse responses (draws, horizon + 1, n, shocks), given the `impact` matrices (draws, n, shocks)."""
        draws, lags, n, _ = self.lag_matrices.shape
        paths = np.zeros((draws, lags + horizon + 1, n, impact.shape[-1]))
        paths[:, lags] = impact
        lasting = 0.0 if self.carry is None else self.carry @ impact
        with np.errstate(over="ignore", invalid="ignore"):
            for t in range(lags + 1, paths.shape[1]):
                paths[:, t] = self.next_from(paths[:, t - lags : t]) + lasting
        return paths[:, lags:]

    def next_from(self, recent: np.ndarray) -> np.ndarray:
        """The lags' contribution to the next values. `recent` is (draws, lags, n, any), oldest first."""
        if recent.shape[-1] == 1:  # one path is not worth a rearranged copy of the matrices
            return np.einsum("dlij,dlj->di", self.lag_matrices, recent[:, ::-1, :, 0])[..., None]
        return self._oldest_first @ recent.reshape(len(recent), -1, recent.shape[-1])

    def residuals(self, recent: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """The residuals (draws, n) at the last date of `recent` (draws or 1, lags + 1, n)."""
        return recent[:, -1] - self.next_from(recent[:, :-1, :, None])[..., 0] - self.term_coefficients @ terms

    def roots(self, draws: int) -> np.ndarray:
        """The companion matrix's eigenvalues, for the first `draws`."""
        top = self.lag_matrices[:draws]
        draws, lags, n, _ = top.shape
        companion = np.tile(np.eye(lags * n, k=-n), (draws, 1, 1))
        companion[:, :n] = top.swapaxes(1, 2).reshape(draws, n, -1)
        return np.linalg.eigvals(companion)

    def largest_root(self, draws: int) -> np.ndarray:
        """The largest modulus of `roots`. In a large VAR it is far quicker to find from the companion's powers."""
        form = self.take(slice(draws))
        draws, lags, n, _ = form.lag_matrices.shape
        found = np.ones(draws)
        if lags * n >= _MANY_STATES:
            found = np.array([_growth_of_powers(np.hstack(own)) for own in form.lag_matrices])
        # Powers lose digits, which would put an exact unit root on either side of one.
        if len(near := np.flatnonzero(~(np.abs(found - 1) > _NEAR_ONE))):
            found[near] = np.abs(form.take(near).roots(draws)).max(axis=1)
        return found

    def take(self, draws: np.ndarray | slice) -> ReducedForm:
        return ReducedForm(*(None if own is None else own[draws] for own in self._arrays))  # type: ignore[arg-type]

    def reordered(self, order: np.ndarray) -> ReducedForm:
        if np.array_equal(order, np.arange(len(order))):
            return self
        lags, _, *squares = self._arrays
        lags, *squares = (None if own is None else own[..., order[:, None], order] for own in (lags, *squares))
        return ReducedForm(lags, self.term_coefficients[:, order], *squares)  # type: ignore[arg-type]

    @property
    def _arrays(self) -> list[np.ndarray | None]:
        return [getattr(self, field.name) for field in fields(self)]

    @cached_property
    def _oldest_first(self) -> np.ndarray:
        draws, lags, n, _ = self.lag_matrices.shape
        return self.lag_matrices[:, ::-1].swapaxes(1, 2).reshape(draws, n, lags * n)


def _growth_of_powers(top: np.ndarray) -> float:
    """Of the companion matrix with these `top` rows (n, states).

    A power's rows are the top rows of the powers just under it, so one thin product and a few steps square it.
    """
    (n, states), log_growth = top.shape, 0.0
    power = np.vstack([top, np.eye(states - n, states)])
    for squaring in range(1, _SQUARINGS + 1):
        rows = power[-n:] @ power
        size = np.abs(rows).max() + 1e-150
        power[-n:], log_growth = rows / size, log_growth + np.log(size) / 2**squaring
        for first in range(states - 2 * n, -1, -n):
            below = power[first + n : first + 2 * n]
            power[first : first + n] = below[:, :n] @ top
            power[first : first + n, :-n] += below[:, n:]
    return float(np.exp(log_growth))
