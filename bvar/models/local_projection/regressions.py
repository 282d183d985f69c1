"""The regressions of one horizon, and draws from their sampling distribution."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from ....errors import BrmacroError
from ...core.sample import Sample

SPARE_ROWS = 5


@dataclass(frozen=True, eq=False)
class Regressions:
    """y[t+h] on values at t. The controls have been taken out of both."""

    outcomes: np.ndarray  # (rows, n)
    values: np.ndarray  # (rows, m)
    leverages: np.ndarray  # (rows,): of the controls
    multipliers: np.ndarray  # (draws, rows)

    def on(self, chosen: list[int], held: list[int], instrument: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The coefficients (n, chosen) of the `chosen` values, given those that are `held`, and their draws.

        A draw adds each row's influence on the estimate, times a normal multiplier. The multipliers are shared by all
        variables and horizons, so sums and ratios of responses get the right bands. Residuals are divided by one less
        their leverage, as in the HC3 covariance.
        """
        basis = _basis(self.values[:, held])
        outcomes, values = (part - basis @ (basis.T @ part) for part in (self.outcomes, self.values))
        x, z = values[:, chosen], values[:, chosen if instrument is None else [instrument]]
        weights = np.linalg.solve(z.T @ x, z.T)
        estimate = weights @ outcomes
        leverages = self.leverages + (basis**2).sum(axis=1) + (_basis(z) ** 2).sum(axis=1)
        residuals = (outcomes - x @ estimate) / np.maximum(1 - leverages, 1e-6)[:, None]
        influence = residuals[:, :, None] * weights.T[:, None]
        return estimate.T, estimate.T + np.tensordot(self.multipliers, influence, 1)


def by_horizon(
    sample: Sample,
    values: np.ndarray,
    controls: np.ndarray,
    horizon: int,
    is_hac: bool,
    normal: np.ndarray,
) -> Iterator[Regressions]:
    """For each horizon from 0, on every date t such that t and t + h are both among the sample's.

    `values` and `controls` have a row for each date, and rows with a NaN value are left out. `normal` is
    (draws, levels). Its moving sums have the correlations of Newey and West's weights with h lags.
    """
    places, levels = sample.places(sample.dates), sample.levels.to_numpy()
    sums = np.cumsum(np.pad(normal, [(0, 0), (1, 0)]), axis=1)
    for h in range(horizon + 1):
        rows = np.isin(places + h, places) & ~np.isnan(values).any(axis=1)
        if rows.sum() < (needed := controls.shape[1] + values.shape[1] + SPARE_ROWS):
            raise BrmacroError(
                f"The local projection at horizon {h} has {rows.sum()} observations from {sample.dates[0]} to "
                f"{sample.dates[-1]}, and needs {needed}. Lower the horizon or the lags."
            )
        basis, first, width = _basis(controls[rows]), places[rows], h + 1 if is_hac else 1
        outcomes, own = (part - basis @ (basis.T @ part) for part in (levels[first + h], values[rows]))
        multipliers = (sums[:, first + width] - sums[:, first]) / np.sqrt(width)
        yield Regressions(outcomes, own, (basis**2).sum(axis=1), multipliers)


def remove_bias(draws: np.ndarray, sample: Sample, controls: np.ndarray) -> None:
    """Correct `draws` (draws, horizons, ...) in place for the bias of least squares (Herbst and Johannsen, 2024).

    A shock moves the controls of later dates, so taking those out also takes out part of its own earlier responses.
    How much, at a distance j, is the mean of the j-th diagonal of the controls' projection matrix.
    """
    places, basis = sample.places(sample.dates), np.zeros((len(sample.levels), controls.shape[1]))
    for h in range(1, draws.shape[1]):
        rows = np.isin(places + h, places)
        own = _basis(controls[rows])
        basis.fill(0.0)
        basis[places[rows], : own.shape[1]] = own
        shares = [np.vdot(basis[j:], basis[:-j]) / rows.sum() for j in range(h, 0, -1)]
        draws[:, h] += np.tensordot(draws[:, :h], shares, (1, 0))


def _basis(columns: np.ndarray) -> np.ndarray:
    """An orthonormal one. A dummy may be constant in the rows that a horizon has left."""
    return orth(columns / (np.linalg.norm(columns, axis=0) + 1e-300), 1e-10) if columns.shape[1] else columns
