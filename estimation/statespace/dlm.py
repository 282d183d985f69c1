"""The dynamic linear model, with names and dates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ...data.periods import to_period
from ...errors import BrmacroError, unknown
from ..linalg import covariance_root
from ..results.display import html_table
from ..runtime.limits import require_memory, whole_number
from ..sampling.randomness import Seed, stream
from .kalman_filter import NO_COVARIANCES, NO_MEANS, build_system, filter_means, kalman_filter
from .kalman_smoother import smooth
from .unknown_variance import UnknownVariance, learn_variance, log_marginal_likelihood, log_predictive_density

ByState = ArrayLike | Mapping[str, float]

_TREND_STATES = {None: [], "level": ["level"], "linear": ["level", "slope"]}


@dataclass(frozen=True, eq=False)
class States:
    """The states at each date: Student-t, or normal where `degrees_of_freedom` is infinite."""

    mean: pd.DataFrame
    scale: xr.DataArray
    """The scale matrices, (date, state, other_state). With a known variance they are the covariances."""
    degrees_of_freedom: pd.Series

    def _repr_html_(self) -> str:
        return html_table("Means of the states", self.mean)

    @property
    def covariance(self) -> xr.DataArray:
        """The covariance matrices. NaN while there are two degrees of freedom or fewer."""
        dof = self.degrees_of_freedom.to_numpy()
        return self.scale / np.where(dof > 2, 1 - 2 / dof, np.nan)[:, None, None]


class DLM:
    """The dynamic linear model: a regression whose coefficients may drift, and jump at given dates.

        y[t] = x[t]'θ[t] + N(0, σ r[t])      θ[t] = G θ[t-1] + N(0, W + J[t])      θ[0] ~ N(m, C)

    θ[0] is the state one period before the first date. With an `UnknownVariance`, C, W and J are multiples of σ. Each
    of them is a number, one variance for each state, a matrix, or a dict from states' names to variances, the others
    being zero.

    Parameters
    ----------
    y : pandas.Series or array
        The observations. A date is missing where `y` or a regressor is NaN.
    regressors : pandas.DataFrame or array, optional
        x, with a row for each date.
    trend : {"level", "linear"}, optional
        "level" adds the state `level`; "linear" adds `level` and `slope`. They come first.
    prior_mean : float, array or dict, default 0
        m, the mean of θ[0].
    prior_covariance : float, array or dict, default 1e6
        C, the covariance of θ[0].
    drift : float, array or dict, default 0
        W, the covariance of a period's change in θ.
    interventions : dict, optional
        J, by date; by position if `y` has no index. One on a missing date still happens.
    transition : array, optional
        G. The default is the identity, with the slope added to the level.
    variance : float or UnknownVariance, default UnknownVariance()
        σ, or its prior.
    variance_ratios : float or array, default 1
        r, for each date.

    References
    ----------
    West and Harrison (1997), Bayesian Forecasting and Dynamic Models, chapters 4 and 11.

    Examples
    --------
    >>> from brmacro.estimation import DLM
    >>> model = DLM([1.0, 2.0, 3.0, 10.0], trend="level", interventions={3: 1e6}, variance=1.0)
    >>> model.smooth().mean["level"].round(3).tolist()
    [2.0, 2.0, 2.0, 10.0]
    """

    def __init__(
        self,
        y: pd.Series | ArrayLike,
        regressors: pd.DataFrame | ArrayLike | None = None,
        *,
        trend: Literal["level", "linear"] | None = None,
        prior_mean: ByState = 0.0,
        prior_covariance: ByState = 1e6,
        drift: ByState = 0.0,
        interventions: Mapping[Any, ByState] | None = None,
        transition: ArrayLike | None = None,
        variance: float | UnknownVariance = UnknownVariance(),  # noqa: B008 (it is frozen)
        variance_ratios: ArrayLike = 1.0,
    ) -> None:
        values = _floats("y", y, missing=True)
        if values.ndim != 1 or not len(values):
            raise BrmacroError(f"'y' has the shape {values.shape}. Give one series, with at least one date.")
        self.dates = y.index if isinstance(y, pd.Series) else pd.RangeIndex(len(values))
        if not (self.dates.is_unique and self.dates.is_monotonic_increasing):
            raise BrmacroError("The dates of 'y' repeat or are out of order. Sort them and keep one of each.")
        self.states, x = self._design(regressors, trend, must_align=isinstance(y, pd.Series))
        self._incomplete = np.isnan(x).any(axis=1)
        self._y = np.where(self._incomplete, np.nan, values)

        noise = _floats("variance_ratios", variance_ratios)
        if noise.shape not in ((), values.shape):
            raise BrmacroError(f"'variance_ratios' has the shape {noise.shape}. Give one number per date.")
        if isinstance(variance, UnknownVariance):
            self._variance_prior = (float(variance.guess), float(variance.degrees_of_freedom))
        else:
            self._variance_prior, noise = (1.0, math.inf), noise * _floats("variance", variance)
        if (noise <= 0).any():
            raise BrmacroError("'variance' and 'variance_ratios' must be above zero.")

        jumps: dict[int, np.ndarray] = {}
        for date, size in (interventions or {}).items():
            step = self._step(date)
            jumps[step] = jumps.get(step, 0) + self._covariance(f"interventions[{date}]", size)
        self._system = build_system(
            np.nan_to_num(x),
            np.broadcast_to(noise, values.shape),
            self._by_state("prior_mean", prior_mean),
            covariance_root(self._covariance("prior_covariance", prior_covariance)),
            {step: covariance_root(jump) for step, jump in jumps.items()},
            self._transition(transition, trend),
            self._covariance("drift", drift),
        )

    def log_evidence(self) -> float:
        """The log marginal likelihood.

        Returns
        -------
        float
            The log density of the observations, with the states and an unknown σ integrated out.
        """
        predictions = kalman_filter(self._y, *self._system, NO_MEANS, NO_COVARIANCES)
        return log_marginal_likelihood(self._y, predictions, *self._variance_prior)

    def one_step(self) -> pd.DataFrame:
        """One-step forecasts: each date's Student-t prediction from the dates before it.

        Returns
        -------
        pandas.DataFrame
            By date: the `mean`, `scale` and `degrees_of_freedom`, and the `error` and `log_density` of what came.
        """
        location, variance, _ = filter_means(self._y, self._system)
        errors = self._y - location
        estimates, dofs = learn_variance(errors, variance, *self._variance_prior)
        columns = {
            "mean": np.where(self._incomplete, np.nan, location),
            "scale": np.where(self._incomplete, np.nan, np.sqrt(variance * estimates[:-1])),
            "degrees_of_freedom": dofs[:-1],
            "error": errors,
            "log_density": log_predictive_density(errors, variance, *self._variance_prior),
        }
        return pd.DataFrame(columns, index=self.dates)

    def filter(self) -> States:
        """The Kalman filter: the states given the observations up to each date.

        Returns
        -------
        States
            Their `mean`, `covariance`, `scale` and `degrees_of_freedom`, by date.
        """
        T, k = self._require_memory(copies=2)
        means, covariances = np.empty((T, k)), np.empty((T, k, k))
        kalman_filter(self._y, *self._system, means, covariances)
        estimates, dofs = self._learn_variance()
        return self._label(means, covariances * estimates[1:, None, None], dofs[1:])

    def smooth(self) -> States:
        """The Kalman smoother: the states given all the observations.

        Returns
        -------
        States
            Their `mean`, `covariance`, `scale` and `degrees_of_freedom`, by date.
        """
        self._require_memory(copies=4)
        means, covariances = smooth(self._y, self._system).moments()
        estimates, dofs = self._learn_variance()
        return self._label(means, covariances * estimates[-1], dofs[-1])

    def sample(self, draws: int = 2000, *, seed: Seed = 0) -> xr.Dataset:
        """The simulation smoother: independent posterior draws of the path of the states.

        Parameters
        ----------
        draws : int, default 2000
            The number of posterior draws.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.

        Returns
        -------
        xarray.Dataset
            The `states` (draw, date, state) and, if it is unknown, the `variance`.
        """
        T, k = self._require_memory(copies=2)
        whole_number("draws", draws, 1, 10**9)
        require_memory(draws * T * k, f"{draws:,} draws of the states", "Ask for fewer draws.")
        rng = stream(seed, "dlm")
        estimate, dof = (values[-1] for values in self._learn_variance())
        variances = np.ones(draws) if math.isinf(dof) else estimate * dof / rng.chisquare(dof, draws)
        paths = smooth(self._y, self._system).sample(np.sqrt(variances), rng)
        posterior = xr.Dataset(
            {"states": (("draw", "date", "state"), paths)},
            {"date": self.dates.rename("date"), "state": self.states},
        )
        return posterior if math.isinf(dof) else posterior.assign(variance=("draw", variances))

    def _learn_variance(self) -> tuple[np.ndarray, np.ndarray]:
        location, variance, _ = filter_means(self._y, self._system)
        return learn_variance(self._y - location, variance, *self._variance_prior)

    def _require_memory(self, copies: int) -> tuple[int, int]:
        T, k = self._system.regressors.shape
        require_memory(copies * T * k * k, f"{k} states at {T:,} dates", "Use fewer regressors or dates.")
        return T, k

    def _label(self, means: np.ndarray, scales: np.ndarray, dof: np.ndarray) -> States:
        coordinates = [
            ("date", self.dates.rename("date")),
            ("state", self.states),
            ("other_state", self.states),
        ]
        return States(
            pd.DataFrame(means, self.dates, self.states),
            xr.DataArray(scales, coordinates),
            pd.Series(dof, self.dates),
        )

    def _design(self, regressors: Any, trend: str | None, must_align: bool) -> tuple[list[str], np.ndarray]:
        if trend not in _TREND_STATES:
            raise unknown("trend", str(trend), ["level", "linear"])
        names = list(_TREND_STATES[trend])
        x = np.tile(np.array([1.0, 0.0][: len(names)]), (len(self.dates), 1))
        if regressors is not None:
            labelled = isinstance(regressors, pd.DataFrame | pd.Series)
            frame = pd.DataFrame(regressors) if labelled else pd.DataFrame(regressors).add_prefix("x")
            if len(frame) != len(x) or (labelled and must_align and not frame.index.equals(self.dates)):
                raise BrmacroError("'regressors' and 'y' have different dates. Give one row for each of y's.")
            names += map(str, frame.columns)
            x = np.hstack([x, _floats("regressors", frame, missing=True)])
        if not names:
            raise BrmacroError("The model has no states. Give regressors, a trend, or both.")
        if len(set(names)) < len(names):
            raise BrmacroError(f"Two of the states {names} share a name. Rename a regressor.")
        return names, x

    def _step(self, date: Any) -> int:
        if isinstance(self.dates, pd.PeriodIndex):
            date = to_period(date, self.dates, "intervention")
        step = self.dates.get_indexer([date])[0]
        if step < 0:
            raise BrmacroError(
                f"The intervention at {date} is not among the dates, {self.dates[0]} to {self.dates[-1]}."
            )
        return int(step)

    def _by_state(self, name: str, value: ByState) -> np.ndarray:
        if isinstance(value, Mapping | pd.Series):
            for state in dict(value):
                if state not in self.states:
                    raise unknown("state", str(state), self.states, name)
            value = [value.get(state, 0.0) for state in self.states]
        numbers = _floats(name, value)
        if numbers.shape not in ((), (len(self.states),)):
            raise BrmacroError(f"'{name}' has the shape {numbers.shape}, but the states are {self.states}.")
        return np.broadcast_to(numbers, len(self.states))

    def _square(self, name: str, value: Any) -> np.ndarray:
        matrix = _floats(name, value)
        if matrix.shape != (len(self.states),) * 2:
            raise BrmacroError(f"'{name}' has the shape {matrix.shape}, but the states are {self.states}.")
        return matrix

    def _covariance(self, name: str, value: Any) -> np.ndarray:
        matrix = self._square(name, value) if np.ndim(value) == 2 else np.diag(self._by_state(name, value))
        deviations = np.sqrt(np.abs(np.diag(matrix)))
        scale = np.where(deviations > 0, deviations, 1.0)
        correlation = matrix / np.outer(scale, scale)
        if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation)[0] < -1e-8:
            raise BrmacroError(f"'{name}' is not a covariance. Make it symmetric and positive semi-definite.")
        return (matrix + matrix.T) / 2

    def _transition(self, transition: ArrayLike | None, trend: str | None) -> np.ndarray:
        if transition is not None:
            return self._square("transition", transition)
        matrix = np.eye(len(self.states))
        if trend == "linear":
            matrix[0, 1] = 1.0
        return matrix


def _floats(name: str, value: Any, missing: bool = False) -> np.ndarray:
    try:
        numbers = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise BrmacroError(f"'{name}' holds something other than numbers.") from None
    if np.isinf(numbers).any() or (not missing and np.isnan(numbers).any()):
        raise BrmacroError(f"'{name}' holds a value that is not finite. Correct it.")
    return numbers
