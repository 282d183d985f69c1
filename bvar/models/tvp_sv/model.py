"""The VAR with drifting coefficients and stochastic volatility."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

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
from ...core.estimates import Estimates, Job
from ...core.estimator import DriftEvidence, TimeVaryingEstimator, estimator_of
from ...core.one_step import one_step_table
from ...core.posterior import Posterior, each_form
from ...core.sample import Sample
from ...core.specification import Structure
from ...model import Model
from ..ols import recursive_least_squares
from .chains import BLOCKS, Chain, convergence, convergence_notices, one_step
from .prior import trained_walks

Factor = Annotated[Real, Field(ge=1e-6, le=10)]
MOST_COEFFICIENTS = 400
_FEWEST_EXPLAINED = 10


class VolatilityVAR(Model):
    """The VAR with time-varying parameters and stochastic volatility, of Primiceri (2005).

        y[t] = B[t] x[t] + u[t],    A[t] u[t] = diag(exp(h[t] / 2)) ε[t]

    B, the entries of A below its unit diagonal, and the log variances h follow random walks. The model is estimated by
    Gibbs sampling and has no marginal likelihood, so compare it by its predictive scores.

    Parameters
    ----------
    lags : int, default 2
        The number of lags of the VAR in levels.
    seasonal : bool, default False
        Whether to add seasonal dummies, for monthly or quarterly data.
    exogenous : sequence of str, optional
        Columns of the data that enter every equation and are not explained.
    trend : {"n", "c", "ct"}, default "c"
        No deterministic term, a constant, or a constant and a linear trend.
    training : int, default 40
        How many of the first observations set the prior. They are left out of the likelihood.
    k_q, k_s, k_w : float, default 0.01, 0.1 and 0.01
        The prior's scales of the drift in B, in A and in h.
    chains : int, default 4
        The number of chains. They share the draws, and run in parallel.
    warmup : int, default 2000
        The sweeps that each chain throws away.
    thin : int, default 10
        The sweeps between two draws.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Primiceri (2005), "Time varying structural vector autoregressions and monetary policy", Review of Economic Studies
    72, with the corrigendum of Del Negro and Primiceri (2015), in volume 82.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.VolatilityVAR(warmup=200, thin=2).fit(data, draws=200)
    >>> fit.volatility_paths(["2019-12", "2021-12"])
    <Paths draw: 200, date: 2, variable: 2>
    """

    kind: Literal["tvp_sv"] = "tvp_sv"
    training: Annotated[Whole, Field(ge=1)] = 40
    k_q: Factor = 0.01
    k_s: Factor = 0.1
    k_w: Factor = 0.01
    chains: Annotated[Whole, Field(ge=1, le=64)] = 4
    warmup: Annotated[Whole, Field(ge=0, le=10**7)] = 2000
    thin: Annotated[Whole, Field(ge=1, le=10**5)] = 10


@estimator_of.register(VolatilityVAR)
class VolatilityEstimator(TimeVaryingEstimator[VolatilityVAR]):
    @property
    def structure(self) -> Structure:
        return Structure(drifts=True, covariance_drifts=True, training=self.model.training)

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        return VolatilityPosterior(self.model, self.structure, sample, estimates, seed)

    def check(self, sample: Sample, draws: int) -> float:
        super().check(sample, draws)
        training = self.model.training
        design, n = build_design(self.model, sample), len(sample.variables)
        if training < (needed := design.common + n + 3):
            raise BrmacroError(
                f"The training sample is too short for its lags: it has {training} observations, and {n} "
                f"variables with {self.model.lags} lags need {needed}. Raise 'training', or use fewer lags."
            )
        if len(sample.dates) < training + _FEWEST_EXPLAINED:
            raise BrmacroError(
                f"There are too few observations: {len(sample.dates)}, of which 'training' takes {training}, "
                f"and {_FEWEST_EXPLAINED} more are needed. Lower it, or use a longer sample."
            )
        if n * design.common > MOST_COEFFICIENTS:
            raise BrmacroError(
                f"The model has {n * design.common} drifting coefficients; the limit is {MOST_COEFFICIENTS}. Use fewer "
                "lags or variables, or the kind 'drifting'."
            )
        try:
            build_design(self.model, replace(sample, dates=sample.dates[:training]))
        except BrmacroError as error:
            raise BrmacroError(f"The training sample cannot set the prior. {error}") from None
        size = float(draws) * n * (design.common + n) * (len(sample.levels) + n * design.common) / 2
        require_memory(3 * size, f"{draws:,} draws of the paths", "Ask for fewer draws.")
        return size

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        model, training = self.model, self.model.training
        design = build_design(model, sample.whole)
        x, y, rows = design.columns(design.common), design.changes, sample.steps(sample.dates)
        count, thin = (1, max(model.thin // 3, 1)) if job.is_quick else (min(model.chains, job.draws // 5), model.thin)
        chains = [
            self._chain(design, sample, thin, -(-job.draws // count), job.stream("chain", number))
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
        findings = _residuals(design, x[training:], y[training:], [path.mean(axis=0)[rows] for path in paths])
        if diagnostics is None:
            return Estimates(posterior, None, findings=findings)
        errors, log_scores = one_step(chains[0], values, job.stream("one step"))
        return Estimates(
            posterior,
            one_step_table(design, errors[rows], log_scores[rows]),
            findings=findings.merge(diagnostics),
            notices=tuple(convergence_notices(diagnostics)),
        )

    def drift_evidence(self, posterior: Posterior, job: Job) -> DriftEvidence:
        """Held constant, the model is the VAR by least squares, which learns from the training sample too."""
        sample, rng = posterior.sample, job.stream("one step")
        design = build_design(self.model, sample.whole)
        values = {str(name): own.to_numpy() for name, own in posterior.draws.items()}
        values |= {f"{block}_drift_root": 0 * values[f"{block}_drift_root"] for block in BLOCKS[:2]}
        only_volatility = one_step(self._chain(design, sample, 1, 1, rng), values, rng)[1][sample.steps(sample.dates)]
        constant = recursive_least_squares(design)["log_score"].to_numpy()[self.model.training :]
        ours = posterior.estimates.predictions["log_score"].to_numpy()
        gains = {
            "any": ours - constant,
            "coefficients": ours - only_volatility,
            "volatility": only_volatility - constant,
        }
        return DriftEvidence(pd.DataFrame(gains).dropna().sum(), is_predictive=True)

    def _chain(self, design: Design, sample: Sample, thin: int, draws: int, rng: np.random.Generator) -> Chain:
        model, training, length = self.model, self.model.training, len(sample.span)
        x, y, rows = design.columns(design.common), design.changes, sample.steps(sample.dates)
        on_calendar = np.full((length, y.shape[1]), np.nan), np.zeros((length, x.shape[1]))
        on_calendar[0][rows], on_calendar[1][rows] = y[training:], x[training:]
        walks = trained_walks(y[:training], x[:training], length, model.k_q, model.k_s, model.k_w)
        return Chain(*on_calendar, walks, model.warmup, thin, draws, rng)


@dataclass(frozen=True, eq=False)
class VolatilityPosterior(Posterior):
    def forms(self, dates: Sequence[pd.Period], draws: int | None = None) -> list[ReducedForm]:
        rows = self.sample.steps(dates)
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
        return self.draws[name].to_numpy()

    @cached_property
    def _design(self) -> Design:
        return build_design(self.model, self.sample.whole)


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
