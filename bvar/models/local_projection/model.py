"""Local projections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from ....estimation.dynamics.reduced_form import ReducedForm
from ....estimation.runtime.settings import Dates
from ....estimation.sampling.randomness import stream
from ...core.design import build_design
from ...core.estimates import Estimates, Job
from ...core.estimator import Estimator, estimator_of
from ...core.posterior import Impacts, Posterior, RegimePosterior, ResponseArrays, ShockRegression
from ...core.regimes import regime_of
from ...core.sample import Sample
from ...core.specification import Structure
from ...model import Model
from ..ols import OLSVAR
from .regressions import Regressions, by_horizon, remove_bias


class LocalProjection(Model):
    """Impulse responses by local projections: a least-squares regression for each horizon.

        y[t+h] = β[h] x[t] + the variables before x at t + lags of all variables + terms + error

    Under recursive identification x is the shocked variable, so put an observed shock first. An `Instrument` makes the
    regression two-stage least squares. With any other scheme, y[t+h] is regressed on all of y[t], and the coefficients
    multiply the scheme's impact matrix. Shocks have the size that they have in the VAR by least squares.

    Bands are confidence bands: the draws come from the estimates' sampling distribution, corrected for the bias of
    least squares in short samples. The fit gives responses and variance shares, but no forecasts or historical
    decompositions.

    Parameters
    ----------
    lags : int, default 2
        The number of lags of every variable among the controls.
    seasonal : bool, default False
        Whether to add seasonal dummies, for monthly or quarterly data.
    exogenous : sequence of str, optional
        Columns of the data whose value at t is among the controls.
    trend : {"n", "c", "ct"}, default "c"
        No deterministic term, a constant, or a constant and a linear trend.
    breaks : date or list of dates, optional
        The first date of each new regime. Each has its own regressions, in which t and t + h both lie within it.
    errors : {"lag_augmented", "hac"}, default "lag_augmented"
        With the first, the lags make the shock unpredictable, and errors need only be robust to heteroskedasticity. The
        second is Newey and West's, with h lags.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Jordà (2005), "Estimation and inference of impulse responses by local projections", American Economic Review 95.

    Montiel Olea and Plagborg-Møller (2021), "Local projection inference is simpler and more robust than you think",
    Econometrica 89.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.LocalProjection(lags=2).fit(data, draws=200)
    >>> responses = fit.identify().responses(12).select(shock="inflation", response="selic", horizon=[0, 12])
    >>> responses.to_frame()["estimate"].round(2).tolist()
    [0.03, 0.64]
    """

    kind: Literal["local_projection"] = "local_projection"
    breaks: Dates = ()
    errors: Literal["lag_augmented", "hac"] = "lag_augmented"


@estimator_of.register(LocalProjection)
class ProjectionEstimator(Estimator[LocalProjection]):
    """It fits a VAR by least squares in each regime, from which the schemes take the shocks' impacts."""

    @property
    def structure(self) -> Structure:
        has_breaks = bool(self.model.breaks)
        return Structure(self.model.breaks, has_breaks, has_breaks, is_projected=True)

    def check(self, sample: Sample, draws: int) -> float:
        for own in _regimes(sample, self.structure):
            build_design(self.model, own)
        return super().check(sample, draws)

    def estimate(self, sample: Sample, job: Job) -> Estimates:
        plain = estimator_of(OLSVAR(**{key: getattr(self.model, key) for key in OLSVAR.model_fields if key != "kind"}))
        parts = [
            plain.estimate(own, replace(job, seed=job.seed ^ number))
            for number, own in enumerate(_regimes(sample, self.structure))
        ]

        def joined(field: str, axis: str) -> xr.Dataset:
            return xr.concat([getattr(part, field) for part in parts], axis)

        one_step = None if job.is_quick else joined("one_step", "date")
        return Estimates(joined("posterior", "regime"), one_step, joined("point", "regime"))

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        return ProjectionPosterior(self.model, self.structure, sample, estimates, seed)


class ProjectionPosterior(RegimePosterior):
    """The regressions are run when responses are asked for, since only then is the horizon known."""

    model: LocalProjection

    def responses(
        self, date: pd.Period, form: ReducedForm, impacts: Impacts, horizon: int, own: Sequence[ShockRegression] = ()
    ) -> ResponseArrays:
        sample, n = self._regime(date), len(self.variables)
        design = build_design(self.model, sample)
        controls, every = design.columns(design.common), list(range(n))
        draws = np.empty((len(impacts.draws), horizon + 1, n, n))
        point, sizes = np.empty(draws.shape[1:]), impacts.draws if impacts.point is None else impacts.point
        plain = [shock for shock in own if shock.instrument is None]

        def fill(h: int, shock: ShockRegression, estimate: np.ndarray, drawn: np.ndarray) -> None:
            point[h, :, shock.column] = estimate[:, 0] * sizes[0, shock.variable, shock.column]
            draws[:, h, :, shock.column] = drawn[..., 0] * impacts.draws[:, [shock.variable], shock.column]

        for h, regressions in enumerate(self._by_horizon(date, design.changes, controls, horizon)):
            if len(plain) < n:
                estimate, drawn = regressions.on(every, [])
                point[h], draws[:, h] = estimate @ sizes[0], drawn @ impacts.draws
            for shock in plain:
                fill(h, shock, *regressions.on([shock.variable], shock.held))
        for shock in own:
            if shock.instrument is not None:
                values = np.column_stack([design.changes, shock.instrument.reindex(sample.dates)])
                for h, regressions in enumerate(self._by_horizon(date, values, controls, horizon)):
                    fill(h, shock, *regressions.on([shock.variable], shock.held, n))
        # Rounding must not give a sign to a response that is zero by assumption.
        draws[:, 0] *= impacts.draws != 0
        point[0] *= sizes[0] != 0
        remove_bias(draws, sample, controls)
        return ResponseArrays(draws + 0.0, None if impacts.point is None else point + 0.0)

    def exogenous_responses(self, date: pd.Period, horizon: int) -> ResponseArrays:
        sample = self._regime(date)
        design = build_design(self.model.model_copy(update={"exogenous": ()}), sample)
        values = sample.exogenous.loc[sample.dates, list(self.model.exogenous)].to_numpy()
        found = [
            regressions.on(list(range(values.shape[1])), [])
            for regressions in self._by_horizon(date, values, design.columns(design.common), horizon)
        ]
        return ResponseArrays(np.stack([drawn for _, drawn in found], axis=1), np.array([own for own, _ in found]))

    def _regime(self, date: pd.Period) -> Sample:
        return _regimes(self.sample, self.structure)[self.regime_at(date)]

    def _by_horizon(
        self, date: pd.Period, values: np.ndarray, controls: np.ndarray, horizon: int
    ) -> Iterator[Regressions]:
        shape = self.draws.sizes["draw"], len(self.sample.levels)
        normal = stream(self.seed, "projections", self.regime_at(date)).standard_normal(shape)
        return by_horizon(self._regime(date), values, controls, horizon, self.model.errors == "hac", normal)


def _regimes(sample: Sample, structure: Structure) -> list[Sample]:
    starts = structure.regime_starts(sample)
    numbers = regime_of(sample.dates, starts)
    # As training dates, the earlier ones keep the trend's origin where it is.
    return [
        replace(sample, dates=sample.dates[numbers == own], training=sample.dates[numbers < own] if own else None)
        for own in range(len(starts))
    ]
