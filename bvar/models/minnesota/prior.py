"""The Minnesota prior, as rows of a conjugate regression. docs/minnesota.md gives its equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtr

from ....errors import BrmacroError
from ...core.design import Design, Regressor

# Gamma priors, by mode and standard deviation. All but the decay's are Giannone, Lenza and Primiceri's.
GAMMAS = {
    "tightness": (0.2, 0.4),
    "decay": (2.0, 0.5),
    "sum_of_coefficients": (1.0, 1.0),
    "single_unit_root": (1.0, 1.0),
}
# Log-normal priors, by median and standard deviation of the log.
LOG_NORMALS = {"constant_variance": (1e3, 4.6), "exogenous_variance": (1.0, 3.0)}
_FARTHEST = 7.5


class PriorRows(NamedTuple):
    """The prior, as the first arguments of the kernels in estimation/sampling/conjugate.py."""

    diagonals: np.ndarray
    weights: np.ndarray
    dummies: np.ndarray
    explained: np.ndarray
    dofs: np.ndarray

    def take(self, cases: np.ndarray | slice) -> PriorRows:
        return self._replace(diagonals=self.diagonals[cases], weights=self.weights[cases])


@dataclass(frozen=True, eq=False)
class MinnesotaPrior:
    """The Minnesota prior, with its sum-of-coefficients and single-unit-root dummy observations."""

    design: Design
    scales: np.ndarray
    own_lag: np.ndarray
    start: np.ndarray
    """The levels that the dummy observations hold."""
    settings: Mapping[str, float | None]
    """The hyperparameters in use; None for those that are integrated over."""

    @cached_property
    def free(self) -> list[str]:
        return [name for name, value in self.settings.items() if value is None]

    @cached_property
    def order(self) -> np.ndarray:
        """The order of the design's columns in the factor. Foreign ones come first, to meet nothing domestic."""
        return np.argsort(self.design.is_domestic, kind="stable")

    def hyperparameters(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Map standard normal `points` (N, free) to the hyperparameters."""
        values = {name: np.full(len(points), value, dtype=float) for name, value in self.settings.items()}
        for name, normal in zip(self.free, points.clip(-_FARTHEST, _FARTHEST).T):
            if name in GAMMAS:
                shape, scale = gamma_parameters(*GAMMAS[name])
                values[name] = scale * gammaincinv(shape, ndtr(normal))
            else:
                values[name] = LOG_NORMALS[name][0] * np.exp(LOG_NORMALS[name][1] * normal)
        return values

    def rows(self, points: np.ndarray) -> PriorRows:
        values, variables = self.hyperparameters(points), self.design.variables
        scales, lags, groups = self._regressors
        precisions = np.tile(scales, (len(points), 1))
        if (is_lag := lags > 0).any():
            precisions[:, is_lag] *= lags[is_lag] ** values["decay"][:, None]
            precisions[:, is_lag] /= values["tightness"][:, None] ** 2
        for name, places in groups.items():
            precisions[:, places] = 1 / values[name][:, None]
        diagonals = np.sqrt(precisions)
        names, dummies = self._dummies
        weights = np.ascontiguousarray(np.reshape([1 / values[name] for name in names], (-1, len(points))).T)
        # With n + 2 degrees of freedom, the variance of variable i given those before it has 2 + i.
        dofs = 3.0 + np.arange(len(variables)) + len(dummies)
        return PriorRows(diagonals, weights, dummies, np.flatnonzero(self.order >= self.design.common), dofs)

    @cached_property
    def _regressors(self) -> tuple[np.ndarray, np.ndarray, dict[str, list[int]]]:
        """In the factor's order: each one's scale and lag, and the places of the terms under each variance."""
        scales, lags, terms = np.ones(len(self.order)), np.zeros(len(self.order)), dict[str, list[int]]()
        for place, own in enumerate(self.design.regressors[j] for j in self.order):
            if own.group in ("lags", "current"):
                scales[place], lags[place] = self.scales[self.design.variables.index(own.name)], own.lag
            else:
                terms.setdefault("constant_variance" if own.group == "constant" else "exogenous_variance", []).append(
                    place
                )
        return scales, lags, terms

    @cached_property
    def _dummies(self) -> tuple[list[str], np.ndarray]:
        """The dummy observations: each row, and the hyperparameter that divides it."""
        n, lags, regressors = len(self.start), self.design.lags, self.design.regressors
        terms, names, rows = len(regressors) - n * (lags + 1), [], []
        if "sum_of_coefficients" in self.settings:
            names += ["sum_of_coefficients"] * n
            rows += [np.r_[np.zeros(terms), np.tile(level, lags), np.zeros(n)] for level in np.diag(self.start)]
        if "single_unit_root" in self.settings:
            is_constant = [regressor.group == "constant" for regressor in regressors[:terms]]
            names.append("single_unit_root")
            rows.append(np.r_[is_constant, np.tile(self.start, lags), (1 - self.own_lag) * self.start])
        return names, np.ascontiguousarray(np.reshape(rows, (-1, len(regressors)))[:, self.order])


@cache
def gamma_parameters(mode: float, deviation: float) -> tuple[float, float]:
    """The shape and the scale of the gamma distribution with this mode and standard deviation."""
    scale = (np.sqrt(mode**2 + 4 * deviation**2) - mode) / 2
    return mode / scale + 1, scale


def minnesota_design(in_changes: Design, own_lag: np.ndarray) -> Design:
    """Lagged levels in their own units. Each variable is explained less `own_lag` times its lag: the prior's mean."""
    n, pick = len(own_lag), np.eye(in_changes.raw.shape[1])
    terms = [r for r in in_changes.regressors if r.group not in ("levels", "lags", "current")]
    lagged = [Regressor("lags", name, lag) for lag in range(1, in_changes.lags + 1) for name in in_changes.variables]
    explained = pick[:, :n] - own_lag * pick[:, n : 2 * n]
    return replace(
        in_changes,
        regressors=[*terms, *lagged, *in_changes.regressors[-n:]],
        weights=np.hstack([in_changes.weights[:, : len(terms)], pick[:, n : n + len(lagged)], explained]),
        change_weights=explained,
    )


def autoregression_variance(design: Design, variable: int, lagged: np.ndarray) -> float:
    """The residual variance of a variable on its own lags and the terms, over the complete rows."""
    own = lagged[:, variable :: len(design.variables)]
    is_term = [regressor.group not in ("lags", "current") for regressor in design.regressors]
    is_whole = ~np.isnan(own).any(axis=1)
    own, terms = own[is_whole], design.raw[is_whole] @ design.weights[:, is_term]
    x = np.column_stack([terms, own[:, 1], np.diff(own[:, 1:])])
    if len(x) < x.shape[1] + 3:
        raise BrmacroError(
            f"'{design.variables[variable]}' has too few observations for its scale to be estimated: {len(x)}. "
            "Use fewer lags, or give it in 'scales'."
        )
    y, basis = own[:, 0] - own[:, 1], np.linalg.qr(x).Q
    return float(((y - basis @ (basis.T @ y)) ** 2).sum() / (len(y) - x.shape[1]))
