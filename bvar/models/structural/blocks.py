"""Cutting a pattern into blocks of simultaneous equations, whose posteriors are independent."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy.linalg import block_diag

from ....data.expressions.linear_combinations import linear_weights
from ...core.design import Design
from ..intervention.prior import own_lag_residuals
from ..intervention.robust.chains import Regression
from .density import Block, Cells, PatternPrior
from .prior import CoefficientPrior, equation_prior, joined_priors, log_constant

_TAILS, _REWEIGHTINGS = 5.0, 10


@dataclass(frozen=True, eq=False)
class StructuralEquation:
    """Δy_i = Σ a[term] term(Δy) + θ'x + e. Its `regression` is the part without the terms."""

    index: int
    regression: Regression
    terms: Sequence[str]
    weights: np.ndarray  # (terms, variables): of each term for a coefficient of one, in the regression's unit
    units: np.ndarray  # (terms,): what a coefficient of one comes to in the data's units
    prior: PatternPrior
    stages: int

    @classmethod
    def of(
        cls,
        design: Design,
        index: int,
        regression: Regression,
        priors: Mapping[str, CoefficientPrior],
        stages: int,
        jump_scale: float,
    ) -> StructuralEquation:
        """`priors` go by term."""
        n = len(design.variables)
        weights = np.reshape([linear_weights(term, design.variables, "depends") for term in priors], (-1, n))
        residuals = np.column_stack([own_lag_residuals(design, i) for i in range(n)])
        spreads = np.sqrt(((residuals @ weights.T) ** 2).mean(axis=0))
        units = np.sqrt((residuals[:, index] ** 2).mean()) / spreads
        prior = equation_prior(list(priors.values()), units, stages, jump_scale)
        return cls(index, regression, list(priors), weights * units[:, None] / regression.unit, units, prior, stages)

    @cached_property
    def loadings(self) -> np.ndarray:
        """What each coordinate adds to the equation's row of A over its unit: (stages, coordinates, variables)."""
        own = np.eye(self.weights.shape[1])[[self.index]] / self.regression.unit
        jumps = [[-self.weights * (stage <= now) for stage in range(self.stages)] for now in range(self.stages)]
        return np.array([np.vstack([own, *rows]) for rows in jumps])

    def coefficients(self, patterns: np.ndarray) -> np.ndarray:
        """Those of the terms in the data's units, (draws, stages, terms), from its part of the `patterns`."""
        return patterns[:, 1:].reshape(len(patterns), self.stages, len(self.terms)).cumsum(axis=1) * self.units


@dataclass(frozen=True, eq=False)
class Simultaneous:
    """Equations that depend on each other within the period, or one that is in no such circle."""

    equations: Sequence[StructuralEquation]
    changes: np.ndarray  # (T, variables)
    breaks: np.ndarray
    covariance: np.ndarray  # (variables, variables): a rough one of the residuals

    @cached_property
    def arrays(self) -> Block:
        given = [own.regression.at(self.breaks) for own in self.equations]
        first, units = given[0], [own.regression.unit for own in self.equations]
        return Block(
            first,
            np.array([own.to_log_prior_variances for own in given]),
            np.array([own.floor for own in given]),
            np.linalg.solve(first.to_normal[:, :-1], np.eye(len(first.to_normal))[first.level]),
            np.einsum("tmj,tj->tm", self._loadings[self._stages], self.changes, order="C"),
            np.cumsum([0, *(len(own.prior.signs) for own in self.equations)]),
            np.ascontiguousarray(self._loadings[..., [own.index for own in self.equations]] * units),
            joined_priors([own.prior for own in self.equations]),
        )

    @cached_property
    def parts(self) -> list[slice]:
        """Each equation's part of a pattern."""
        return list(map(slice, self.arrays.starts[:-1], self.arrays.starts[1:]))

    @cached_property
    def is_free(self) -> np.ndarray:
        """For each coordinate of a pattern, whether it is not the one of an equation's own variable."""
        return ~np.isin(np.arange(self.arrays.starts[-1]), self.arrays.starts)

    @property
    def is_first(self) -> np.ndarray:
        """For each coordinate, whether it is a coefficient in the first regime."""
        return self.is_free & self._loadings[0].any(axis=1)

    @cached_property
    def log_constant(self) -> float:
        """What the log marginal likelihood needs beside the kernels' densities: the prior's, and the data's units."""
        units = len(self.changes) * np.log([own.regression.unit for own in self.equations])
        return sum(log_constant(own.prior, own.stages) for own in self.equations) - float(units.sum())

    @cached_property
    def residual_covariance(self) -> np.ndarray:
        """Of the coordinates' residuals within each equation, with the mean of A over the sample."""
        mean = self._loadings[self._stages].mean(axis=0)
        return block_diag(*(mean[part] @ self.covariance @ mean[part].T for part in self.parts))

    def variances(self, patterns: np.ndarray) -> np.ndarray:
        """Roughly, those of the shocks of each of the `patterns`: (N, equations)."""
        return np.add.reduceat(patterns @ self.residual_covariance * patterns, self.arrays.starts[:-1], axis=1)

    def cells(self, anchors: np.ndarray) -> Cells:
        """Those around the `anchors` (C, M), all open."""
        deviations = np.sqrt(self.variances(anchors)).repeat(np.diff(self.arrays.starts), axis=1)
        return Cells(anchors / deviations, self.residual_covariance, np.ones(len(anchors), bool))

    def pattern_of(self, B: np.ndarray) -> np.ndarray:
        """The pattern, with no jumps, of a matrix (variables, variables) whose rows have any scale."""
        parts = []
        for own in self.equations:
            values = np.linalg.lstsq(own.loadings[0].T, B[own.index])[0]
            parts.append(values / values[0] if values[0] else own.prior.locations)
        return np.concatenate(parts)

    @cached_property
    def _loadings(self) -> np.ndarray:
        return np.concatenate([own.loadings for own in self.equations], axis=1)

    @cached_property
    def _stages(self) -> np.ndarray:
        regimes = np.searchsorted(self.breaks, np.arange(len(self.changes)), side="right")
        return np.minimum(regimes, len(self._loadings) - 1)


def cut_into_blocks(
    design: Design, equations: Sequence[StructuralEquation], breaks: np.ndarray, covariance: np.ndarray
) -> list[Simultaneous]:
    links = np.array([own.weights.any(axis=0) for own in equations])
    labels = scipy.sparse.csgraph.connected_components(links, connection="strong")[1]
    return [
        Simultaneous([own for own in equations if labels[own.index] == label], design.changes, breaks, covariance)
        for label in dict.fromkeys(labels)
    ]


def rough_covariance(design: Design) -> np.ndarray:
    """Of least squares' residuals, as the scale of a Student-t, so that no crisis decides it."""
    x, y = design.columns(design.common), design.changes
    residuals, weights = y - x @ np.linalg.lstsq(x, y)[0], np.ones(len(y))
    for _ in range(_REWEIGHTINGS):
        covariance = residuals.T * weights @ residuals / len(y)
        distances = (np.linalg.solve(covariance, residuals.T).T * residuals).sum(axis=1)
        weights = (_TAILS + y.shape[1]) / (_TAILS + distances)
    return covariance
