"""A VAR in levels, rewritten as regressions in differences on regressors that have no units.

    Δy[t] = terms + Σ_{k<p} Γ[k] Δy[t-k] + b L y[t-1] + u[t]

L holds the level terms that are kept. Every column here is a weighted sum of the *raw* row
(y[t], y[t-1], ..., y[t-p], terms), so its weights carry estimates back to levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
import xarray as xr
from scipy.linalg import helmert

from ...data.expressions.linear_combinations import linear_weights
from ...errors import BrmacroError, counted, quoted
from ...estimation.batches import batches
from .sample import Sample
from .specification import Specification, term_values

# A column that its predecessors explain to within this share of its length depends on them.
_DEPENDENT = 1e-7
_NUMBERS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Regressor:
    group: str  # constant, trend, seasonal, exogenous, levels, lags or current
    name: str
    lag: int = 0


@dataclass(frozen=True, eq=False)
class Design:
    """A VAR's regressors, with the weights that map their coefficients back to the VAR in levels."""

    variables: list[str]
    lags: int
    terms: list[str]
    raw: np.ndarray  # (T, raw)
    regressors: list[Regressor]
    """The k that every equation has, then the current difference of each variable."""
    weights: np.ndarray  # (raw, k + n)
    change_weights: np.ndarray  # (raw, n): those of the differences to be explained, in their own units
    foreign: tuple[str, ...] = ()

    @property
    def common(self) -> int:
        return len(self.regressors) - len(self.variables)

    @property
    def changes(self) -> np.ndarray:
        return self.raw @ self.change_weights

    @property
    def is_domestic(self) -> np.ndarray:
        """For each regressor, whether it holds a variable that is not foreign."""
        rows = np.tile([name not in self.foreign for name in self.variables], self.lags + 1)
        return self.weights[: len(rows)][rows].any(axis=0)

    def used_by(self, equation: int) -> np.ndarray:
        """The regressors of an equation that holds the current values of the variables before it."""
        count = self.common + equation
        return (
            np.flatnonzero(~self.is_domestic[:count]) if self.variables[equation] in self.foreign else np.arange(count)
        )

    def columns(self, count: int) -> np.ndarray:
        return self.raw @ self.weights[:, :count]

    def unit_impacts(self, coefficients: np.ndarray) -> np.ndarray:
        """How a unit residual in each equation moves the variables within the period. See `to_levels`."""
        n = len(self.variables)
        current = self.change_weights[:n].T - np.tensordot(coefficients, self.weights[:n].T, 1)
        # Rounding must not let a variable respond where no chain of terms reaches it.
        is_reached = np.linalg.matrix_power(current.any(axis=(0, 1)), n)
        return np.where(is_reached, np.linalg.inv(current), 0.0)

    def to_levels(self, coefficients: np.ndarray, covariance: np.ndarray) -> xr.Dataset:
        """The reduced form of equations with `coefficients` (draw, regime, n, k + n) and residual `covariance`."""
        (draws, regimes, n, _), lagged = coefficients.shape, len(self.variables) * self.lags
        # Regimes come first in memory, so that each one's reduced form is a view.
        lag_matrices, terms, covariances = (
            np.empty((regimes, draws, *shape)).swapaxes(0, 1)
            for shape in ((self.lags, n, n), (n, len(self.weights) - n - lagged), (n, n))
        )
        inverses, covariance = self.unit_impacts(coefficients), np.broadcast_to(covariance, covariances.shape)
        for part in batches(draws, _NUMBERS_AT_ONCE // coefficients[:1].size):
            inverse, rows = inverses[part], np.tensordot(coefficients[part], self.weights[n:].T, 1)
            reduced = inverse @ (rows - self.change_weights[n:].T)
            lag_matrices[part] = reduced[..., :lagged].reshape(*reduced.shape[:-1], self.lags, n).swapaxes(2, 3)
            terms[part], covariances[part] = reduced[..., lagged:], inverse @ covariance[part] @ inverse.mT
        by_regime = ("draw", "regime")
        return xr.Dataset(
            {
                "lag_matrices": ((*by_regime, "lag", "variable", "other_variable"), lag_matrices),
                "term_coefficients": ((*by_regime, "variable", "term"), terms),
                "covariance": ((*by_regime, "variable", "other_variable"), covariances),
            },
            {
                "lag": np.arange(1, self.lags + 1),
                "variable": self.variables,
                "other_variable": self.variables,
                "term": np.array(self.terms, dtype=str),
            },
        )

    def separate_to_levels(self, coefficients: np.ndarray, roots: np.ndarray) -> xr.Dataset:
        """The same for equations with the k common regressors alone, and a covariance of roots' roots."""
        padded = np.pad(coefficients, [(0, 0), (0, 0), (0, 0), (0, len(self.variables))])
        return self.to_levels(padded, roots.mT @ roots)


def build_design(
    model: Specification,
    sample: Sample,
    levels: Sequence[str] | None = None,
    keep_units: bool = False,
    is_shrunk: bool = False,
    foreign: tuple[str, ...] = (),
) -> Design:
    """Build a model's regressors.

    `levels` are the rows of L, as text. The default keeps every level, which restricts nothing.

    With `keep_units` the regressors are neither centred nor scaled. If the model `is_shrunk` enough, they may
    outnumber the observations, and only the terms and the current values are checked.
    """
    variables, lags = sample.variables, model.lags
    n = len(variables)
    terms = term_values(model, sample, sample.dates)
    raw = np.hstack([sample.lagged(lags), terms.to_numpy()])
    pick = np.eye(raw.shape[1])
    at_lag = [pick[lag * n : (lag + 1) * n] for lag in range(lags + 1)]
    of_term = pick[(lags + 1) * n :]
    groups = terms.columns.get_level_values("group")

    # Contrasts treat all seasons alike, where a left-out dummy would single one out.
    seasons = of_term[groups == "seasonal"]
    contrasts = helmert(len(seasons)) @ seasons * np.sqrt(len(seasons)) if len(seasons) else seasons
    columns = [(Regressor(*label), row) for label, row in zip(terms.columns, of_term) if label[0] != "seasonal"]
    columns += [(Regressor("seasonal", "seasonal"), row) for row in contrasts]
    columns += [(Regressor("levels", name, 1), row @ at_lag[1]) for name, row in _level_terms(levels, variables)]
    for lag in [*range(1, lags), 0]:
        differences = zip(variables, at_lag[lag] - at_lag[lag + 1])
        columns += [(Regressor("lags" if lag else "current", name, lag), row) for name, row in differences]
    regressors = [regressor for regressor, _ in columns]
    weights = np.array([row for _, row in columns]).T

    is_checked = np.ones(len(regressors), bool)
    if is_shrunk and len(raw) < len(regressors) + 2:
        is_checked = np.array([regressor.group not in ("levels", "lags") for regressor in regressors])
    _require_observations(model, sample, int(is_checked.sum()))
    _refuse_constants(sample, model.exogenous)
    adjusted = np.array([regressor.group not in ("constant", "seasonal") for regressor in regressors])
    in_units = weights / [np.sqrt(len(seasons)) if regressor.group == "seasonal" else 1 for regressor in regressors]
    if "c" in model.trend:
        weights[(lags + 1) * n, adjusted] -= (raw @ weights[:, adjusted]).mean(axis=0)
    _refuse_dependence(raw, weights[:, is_checked], list(compress(regressors, is_checked)), sample)
    change_weights = weights[:, -n:].copy()
    weights[:, adjusted] /= np.sqrt(((raw @ weights[:, adjusted]) ** 2).mean(axis=0))
    return Design(
        variables,
        lags,
        list(terms.columns.get_level_values("term")),
        raw,
        regressors,
        in_units if keep_units else weights,
        in_units[:, -n:] if keep_units else change_weights,
        foreign,
    )


def _level_terms(levels: Sequence[str] | None, variables: list[str]) -> list[tuple[str, np.ndarray]]:
    kept: list[tuple[str, np.ndarray]] = []
    for text in variables if levels is None else levels:
        kept.append((text, linear_weights(text, variables, "levels")))
        if np.linalg.matrix_rank([row / np.abs(row).max() for _, row in kept]) < len(kept):
            raise BrmacroError(f"'{text}' in levels is a combination of the terms before it. Remove it.")
    return kept


def _require_observations(model: Specification, sample: Sample, columns: int) -> None:
    count, n = len(sample.dates), len(sample.variables)
    if count < columns + 2:
        raise BrmacroError(
            f"There are too few observations: {count} from {sample.dates[0]} to {sample.dates[-1]}, where "
            f"{counted(n, 'variable')} with {model.lags} lags and {columns - n} regressors each need {columns + 2}. "
            "Use fewer lags or variables, or a longer sample."
        )


def _refuse_constants(sample: Sample, exogenous: Sequence[str]) -> None:
    series = sample.levels.join(sample.exogenous[list(exogenous)]).loc[sample.dates]
    for name, values in series.items():
        if np.ptp(values) <= 1e-13 * values.abs().max():
            raise BrmacroError(
                f"The series '{name}' is constant from {sample.dates[0]} to {sample.dates[-1]}. Leave it out."
            )
        if not 1e-100 < values.abs().max() < 1e100:
            raise BrmacroError(f"The series '{name}' reaches {values.abs().max():g}. Rescale it, or take its log.")


def _refuse_dependence(raw: np.ndarray, weights: np.ndarray, regressors: list[Regressor], sample: Sample) -> None:
    columns = raw @ weights
    lengths = np.linalg.norm(columns, axis=0)
    is_rounding = lengths <= 1e-13 * np.linalg.norm(np.abs(raw) @ np.abs(weights), axis=0)
    factor = np.linalg.qr(columns / np.where(is_rounding, np.inf, lengths)).R
    dependent = np.flatnonzero(np.abs(np.diag(factor)) < _DEPENDENT)
    if not len(dependent):
        return
    j = dependent[0]
    name = regressors[j].name
    parts = np.abs(np.linalg.solve(factor[:j, :j], factor[:j, j]))
    others = dict.fromkeys(regressors[i].name for i in np.flatnonzero(parts > 1e-4))
    span = f"from {sample.dates[0]} to {sample.dates[-1]}"
    if name == "seasonal" and others.keys() <= {"seasonal", "constant", "trend"}:
        raise BrmacroError(f"Some season has no observation {span}. Turn 'seasonal' off, or drop fewer dates.")
    if others.keys() <= {name, "constant", "trend"}:
        raise BrmacroError(f"The series '{name}' follows its own past exactly {span}, with no shocks. Leave it out.")
    others.pop(name, None)
    raise BrmacroError(
        f"The series '{name}' duplicates {quoted(others)} {span}: it is a copy, a lag or an exact combination. "
        "Leave one of them out."
    )
