"""The shape of the posterior at its mode: standard errors, Laplace's approximation, slices, and what confines it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from .likelihood import WITH_PRIOR, log_density
from .posterior import Posterior, curvature_of

_SLICE = np.linspace(-3, 3, 41)
"""In standard errors."""
_NEAR, _AT_THE_EDGE, _STEP = 1e-2, 1e-4, 1e-5  # in the priors' deviations
_SAME_HEIGHT, _RIDGE = 1e-4, 1e-4


@dataclass(frozen=True, eq=False)
class Mode:
    posterior: Posterior
    point: np.ndarray

    @cached_property
    def is_on_a_bound(self) -> np.ndarray:
        """For each parameter: whether it is near a bound, and the density does not fall on the way there."""
        priors, height = self.posterior.priors, self._height(self.point)
        below, above = priors.lower - self.point, priors.upper - self.point
        gaps = np.where(-below < above, below, above)
        return np.array(
            [
                abs(gap) < _NEAR * spread and self._moved(i, 0.9 * gap) > height - _SAME_HEIGHT
                for i, (gap, spread) in enumerate(zip(gaps, self.posterior.spreads))
            ]
        )

    @cached_property
    def is_at_the_edge(self) -> np.ndarray:
        """For each parameter: whether the least change in it leaves the model with no unique stable solution."""
        steps = np.minimum(_AT_THE_EDGE * self.posterior.spreads, self._room / 2)
        return np.array([min(self._moved(i, step), self._moved(i, -step)) == -np.inf for i, step in enumerate(steps)])

    @cached_property
    def standard_errors(self) -> np.ndarray:
        """From the inverse Hessian, with those on a bound or at the edge held there. NaN for them, and on a ridge."""
        errors, (values, vectors) = np.full(len(self.point), np.nan), self._curvature
        is_curved = values > _RIDGE
        variances = vectors[:, is_curved] ** 2 @ (1 / values[is_curved])
        variances[(vectors[:, ~is_curved] ** 2).sum(axis=1) > 1e-6] = np.nan
        errors[self._is_free] = np.sqrt(variances) * self.posterior.spreads[self._is_free]
        return errors

    @property
    def laplace(self) -> float | None:
        """The Laplace approximation of the log marginal likelihood. None on a bound, an edge or a ridge."""
        if np.isnan(self.standard_errors).any() or not self.posterior.has_priors:
            return None
        volume = np.log(2 * np.pi / self._curvature[0]) / 2 + np.log(self.posterior.spreads)
        return float(self._height(self.point) + volume.sum())

    def slices(self, errors: np.ndarray) -> pd.DataFrame:
        """The log likelihood and the log posterior as each parameter moves alone. NaN where there is no density."""
        posterior, rows = self.posterior, []
        unless_whole = 0.0 if posterior.has_only_table_priors else np.nan
        for i, (name, width) in enumerate(zip(posterior.names, np.fmin(errors, posterior.spreads))):
            reach = self.point[i] + width * _SLICE[: len(_SLICE) * np.isfinite(self.point[i])]
            for value in np.unique(reach.clip(posterior.priors.lower[i], posterior.priors.upper[i])):
                point = np.where(np.arange(len(self.point)) == i, value, self.point)
                height = x if (x := self._height(point)) > -np.inf else np.nan
                rows.append((name, value, height - posterior.priors.log_density(point)[0], height + unless_whole))
        return pd.DataFrame(rows, columns=["parameter", "value", "log_likelihood", "log_posterior"])

    @property
    def _is_free(self) -> np.ndarray:
        return ~(self.is_on_a_bound | self.is_at_the_edge) & (self._room > 0)

    @property
    def _room(self) -> np.ndarray:
        return np.minimum(self.point - self.posterior.priors.lower, self.posterior.priors.upper - self.point)

    @cached_property
    def _curvature(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and vectors of minus the Hessian in the free parameters, in the priors' deviations."""
        is_free, spreads = self._is_free, self.posterior.spreads[self._is_free]

        def of_free(x: np.ndarray) -> tuple[float, np.ndarray]:
            point = self.point.copy()
            point[is_free] = x
            value, gradient = self.posterior.log_density(point)
            return value, gradient[is_free]

        curvature = curvature_of(of_free, self.point[is_free], _STEP * np.minimum(spreads, self._room[is_free]))
        return np.linalg.eigh(
            (0.0 if curvature is None or not len(spreads) else curvature) * np.outer(spreads, spreads)
        )

    def _height(self, point: np.ndarray) -> float:
        return log_density(point, *self.posterior.arguments, WITH_PRIOR, False)[0]

    def _moved(self, place: int, step: float) -> float:
        return self._height(self.point + step * (np.arange(len(self.point)) == place))


def errors_through_free(posterior: Posterior, free: np.ndarray) -> np.ndarray:
    """Standard errors by the delta method, for priors that only the free coordinates have a density in."""
    steps = _STEP * posterior.free_spreads
    curvature = curvature_of(posterior.height, free, steps)
    if curvature is None or np.linalg.eigvalsh(curvature * np.outer(steps, steps))[0] < _RIDGE * _STEP**2:
        return np.full(len(posterior.names), np.nan)
    changes = [posterior.parameters(free + step) - posterior.parameters(free - step) for step in np.diag(steps)]
    slopes = np.array(changes) / (2 * steps[:, None])
    return np.sqrt((slopes * np.linalg.solve(curvature, slopes)).sum(axis=0))
