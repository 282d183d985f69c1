"""The VAR with drifting coefficients and stochastic volatility."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from ....errors import BrmacroError
from ....estimation.dynamics.reduced_form import ReducedForm
from ....estimation.runtime.limits import require_memory
from ....estimation.runtime.parallel import parallel_map
from ....estimation.runtime.settings import Real, Whole
from ...core.design import Design, build_design
from ...core.estimates import Estimates
from ...core.job import Job
from ...core.one_step import one_step_table
from ...core.posterior import Parameters, each_form
from ...core.sample import Sample
from ...model import Model
from .chains import BLOCKS, Chain, convergence, convergence_notices, one_step
from .prior import trained_walks

if TYPE_CHECKING:
    from ...fit import Fit

Factor = Annotated[Real, Field(ge=1e-6, le=10)]
MOST_COEFFICIENTS = 400
_FEWEST_EXPLAINED = 10


class VolatilityVAR(Model):
    """Primiceri's (2005) VAR: coefficients, contemporaneous links and log variances all follow random walks.

    It is sampled by Gibbs chains, and has no evidence. Compare it by its predictive scores.

    Args:
        training: How many of the first observations set the prior. They are left out of the likelihood.
        k_q, k_s, k_w: The prior's scales of the drift in the coefficients, in the links and in the log variances.
        chains: They share the draws, and run in parallel.
        warmup: The sweeps that each chain throws away.
        thin: The sweeps between two draws.
    """

    _drifts: ClassVar[bool] = True
    _has_volatility: ClassVar[bool] = True

    kind: Literal["tvp_sv"] = "tvp_sv"
    training: Annotated[Whole, Field(ge=1)] = 40
    k_q: Factor = 0.01
    k_s: Factor = 0.1
    k_w: Factor = 0.01
    chains: Annotated[Whole, Field(ge=1, le=64)] = 4
    warmup: Annotated[Whole, Field(ge=0, le=10**7)] = 2000
    thin: Annotated[Whole, Field(ge=1, le=10**5)] = 10

    def _explained(self, sample: Sample) -> Sample:
        return replace(sample, dates=sample.dates[self.training :], training=sample.dates[: self.training])

    def _regime_starts(self, sample: Sample) -> list[pd.Period]:
        return [sample.whole.dates[min(self.training, len(sample.whole.dates) - 1)]]

    def _parameters(self, fit: Fit) -> Parameters:
        return VolatilityParameters(fit)

    def _check(self, sample: Sample, draws: int) -> float:
        super()._check(sample, draws)
        design, n = build_design(self, sample), len(sample.variables)
        if self.training < (needed := design.common + n + 3):
            raise BrmacroError(
                f"The training sample is too short for its lags: it has {self.training} observations, and {n} "
                f"variables with {self.lags} lags need {needed}. Raise 'training', or use fewer lags."
            )
        if len(sample.dates) < self.training + _FEWEST_EXPLAINED:
            raise BrmacroError(
                f"There are too few observations: {len(sample.dates)}, of which 'training' takes {self.training}, "
                f"and {_FEWEST_EXPLAINED} more are needed. Lower it, or use a longer sample."
            )
        if n * design.common > MOST_COEFFICIENTS:
            raise BrmacroError(
                f"The model has {n * design.common} drifting coefficients; the limit is {MOST_COEFFICIENTS}. Use fewer "
                "lags or variables, or the kind 'drifting'."
            )
        try:
            build_design(self, replace(sample, dates=sample.dates[: self.training]))
        except BrmacroError as error:
            raise BrmacroError(f"The training sample cannot set the prior. {error}") from None
        size = float(draws) * n * (design.common + n) * (len(sample.levels) + n * design.common) / 2
        require_memory(3 * size, f"{draws:,} draws of the paths", "Ask for fewer draws.")
        return size

    def _estimate(self, sample: Sample, job: Job) -> Estimates:
        design = build_design(self, sample.whole)
        x, y, rows = design.columns(design.common), design.changes, sample.steps(sample.dates)
        length = len(sample.span)
        on_calendar = np.full((length, y.shape[1]), np.nan), np.zeros((length, x.shape[1]))
        on_calendar[0][rows], on_calendar[1][rows] = y[self.training :], x[self.training :]

        count, thin = (1, max(self.thin // 3, 1)) if job.is_quick else (min(self.chains, job.draws // 5), self.thin)
        chains = [
            Chain(
                *on_calendar,
                trained_walks(y[: self.training], x[: self.training], length, self.k_q, self.k_s, self.k_w),
                self.warmup,
                thin,
                -(-job.draws // count),
                job.stream("chain", number),
            )
            for number in range(count)
        ]
        drawn = parallel_map(Chain.run, chains, job.workers, job.label, is_resumable=not job.is_quick)
        # Chains take turns, so that the first draws, which some results use alone, come from all of them.
        values = {name: np.stack([chain.pop(name) for chain in drawn], axis=1) for name in list(drawn[0])}
        diagnostics = None if job.is_quick else convergence(values)
        values = {name: array.reshape(len(array) * count, *array.shape[2:]) for name, array in values.items()}

        paths = [values[f"{block}_path"] for block in BLOCKS]
        posterior = _to_levels(design, *(path[:, -1:] for path in paths)).assign_attrs(chains=count)
        for block in BLOCKS:
            posterior[f"{block}_path"] = ("draw", "step", block), values[f"{block}_path"]
            posterior[f"{block}_drift_root"] = ("draw", f"{block}_row", block), values[f"{block}_drift_root"]
        findings = _residuals(
            design, x[self.training :], y[self.training :], [path.mean(axis=0)[rows] for path in paths]
        )
        if diagnostics is None:
            return Estimates(posterior, None, findings=findings)
        errors, log_scores = one_step(chains[0], values, job.stream("one step"))
        return Estimates(
            posterior,
            one_step_table(design, errors[rows], log_scores[rows]),
            findings=findings.merge(diagnostics),
            notices=tuple(convergence_notices(diagnostics)),
        )


@dataclass(frozen=True, eq=False)
class VolatilityParameters(Parameters):
    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        rows = self.fit._sample.steps(dates)
        return each_form(_to_levels(self._design, *(self._values(f"{block}_path")[:draws, rows] for block in BLOCKS)))

    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        paths = []
        for block, stream in zip(BLOCKS, rng.spawn(len(BLOCKS))):
            last, roots = self._values(f"{block}_path")[:, -1:], self._values(f"{block}_drift_root")
            paths.append(
                last + np.cumsum(stream.standard_normal((steps, *roots.shape[:2])).swapaxes(0, 1) @ roots, axis=1)
            )
        return each_form(_to_levels(self._design, *paths))

    def _values(self, name: str) -> np.ndarray:
        return self.fit._estimates.posterior[name].to_numpy()

    @cached_property
    def _design(self) -> Design:
        return build_design(self.fit.model, self.fit._sample.whole)


def _roots(links: np.ndarray, log_variances: np.ndarray) -> np.ndarray:
    n = log_variances.shape[-1]
    A = np.tile(np.eye(n), (*links.shape[:-1], 1, 1))
    A[(..., *np.tril_indices(n, -1))] = links
    return (np.linalg.inv(A) * np.exp(log_variances.astype(float) / 2)[..., None, :]).mT


def _to_levels(design: Design, coefficients: np.ndarray, links: np.ndarray, log_variances: np.ndarray) -> xr.Dataset:
    by_equation = coefficients.astype(float).reshape(*log_variances.shape, -1)
    return design.separate_to_levels(by_equation, _roots(links, log_variances))


def _residuals(design: Design, x: np.ndarray, y: np.ndarray, means: Sequence[np.ndarray]) -> xr.Dataset:
    residuals = y - np.einsum("tik,tk->ti", means[0].reshape(*y.shape, -1), x)
    deviations = np.linalg.norm(_roots(*means[1:]), axis=1)
    return xr.Dataset(
        {"residual": (("row", "variable"), residuals), "residual_deviation": (("row", "variable"), deviations)}
    )
