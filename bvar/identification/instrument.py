"""Identification of one shock by an external instrument: the proxy SVAR."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from ...data.panel import as_panel
from ...data.periods import frequency_name
from ...errors import BrmacroError, unknown
from ...translation import translated
from ..core.posterior import ShockRegression
from ..core.sample import Sample
from .scheme import Identifier, Past, Scheme, Situation, identifier_of
from .shocks import Doubts, Identification, Shocks, Strength

WEAK = 10.0
FEWEST_VALUES = 8


def _series(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return as_panel(value.to_frame("instrument"))["instrument"].rename(value.name)
    if not isinstance(value, str):
        raise BrmacroError("Give a pandas Series with dates or, in a study, a variable, a column or an expression.")
    return value


class Instrument(Scheme):
    """An external instrument (proxy SVAR): one shock, from a series that moves with it and with no other.

        P[:, 1] ∝ Cov(u[t], z[t])

    A Bayesian bootstrap puts the uncertainty of that covariance in the bands.

    Parameters
    ----------
    series : pandas.Series
        The instrument z. It may cover only part of the sample.
    variable : str
        The variable that the shock is signed to raise, and on which the instrument's strength is measured.
    shock : str, optional
        The shock's name. The default is the variable's.
    scale : dict, optional
        By shock, a variable and its move on impact, such as {"monetary": {"selic": 1.0}}. Beside it, "by": "median" or
        "peak" scales all draws alike, and "periods": 12, or a list of moves, holds the variable on a path. A plain
        number, such as -1, counts standard deviations. Other shocks are of one.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Mertens and Ravn (2013), "The dynamic effects of personal and corporate income tax changes in the United States",
    American Economic Review 103.

    Stock and Watson (2018), "Identification and estimation of dynamic causal effects in macroeconomics using external
    instruments", Economic Journal 128.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> surprises = data["selic"].diff().diff()  # a stand-in for market surprises
    >>> scheme = brmacro.bvar.Instrument(series=surprises, variable="selic", shock="monetary")
    >>> fit.identify(scheme).shocks["2024-12"].strength.f_statistic > 10
    True
    """

    kind: Literal["instrument"] = "instrument"
    series: Annotated[Any, BeforeValidator(_series)]
    variable: str
    shock: str | None = None

    def to_table(self) -> dict[str, Any]:
        name = self.series if isinstance(self.series, str) else str(self.series.name or "instrument")
        return Scheme.to_table(self.model_copy(update={"series": name}))

    def __repr__(self) -> str:
        return f"Instrument({self.to_table()['series']!r} for {self.variable!r})"


@identifier_of.register(Instrument)
class InstrumentIdentifier(Identifier[Instrument]):
    def shock_names(self, variables: list[str]) -> list[str]:
        return [self.scheme.shock or self.scheme.variable]

    def own_variable(self, shock: str, variables: list[str]) -> str | None:
        return super().own_variable(shock, variables) or self.scheme.variable

    def restricted(self, kept: list[str], variables: list[str]) -> Instrument:
        if self.scheme.variable in variables and self.scheme.variable not in kept:
            raise BrmacroError(
                f"Some model does not explain '{self.scheme.variable}', which the instrument needs. Add it."
            )
        return super().restricted(kept, variables)

    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super().check(sample, foreign)
        if self.scheme.variable not in sample.variables:
            raise unknown("variable", self.scheme.variable, sample.variables, "the identification")
        series = self.scheme.series
        if isinstance(series, str):
            raise BrmacroError(f"In Python, give the instrument itself, like series=data['{series}'].")
        if series.index.freq != sample.dates.freq:
            raise BrmacroError(
                f"The instrument is {frequency_name(series.index)} and the model {frequency_name(sample.dates)}. "
                "Convert it, for example by sums."
            )
        values = series.reindex(sample.dates).dropna().to_numpy()
        if not _has_enough(values, np.ones((1, len(values)), bool))[0]:
            raise _too_few(f"from {sample.dates[0]} to {sample.dates[-1]}")

    def regressions(self, variables: list[str]) -> list[ShockRegression]:
        return [ShockRegression(0, variables.index(self.scheme.variable), [], self.scheme.series)]

    def identify(self, situation: Situation) -> Identification:
        series = self.scheme.series.reindex(situation.dates).dropna()
        i = situation.variables.index(self.scheme.variable)
        values, of_variable = series.to_numpy(), np.eye(len(situation.variables))[[i] * len(series)]
        is_foreign = np.arange(len(situation.variables)) < situation.foreign
        may_move = is_foreign == is_foreign[i]

        past = situation.past(series.index, of_variable, False)
        has_enough = _has_enough(values, past.counts)
        if has_enough.mean() < 0.05:
            raise _too_few("in that regime")
        # Rubin's bootstrap gives each draw its own share of the uncertainty about the covariances.
        weights = past.counts * situation.rng.standard_exponential(past.counts.shape)
        weights[~has_enough] = np.nan
        directions = _directions(past.whitened * may_move, values, weights)
        sign = np.sign(np.nanmedian((situation.root[:, i] * directions).sum(axis=-1))) or 1.0
        impact, point_impact = situation.root @ _completed(sign * directions, i), None
        if situation.point is not None:
            past = situation.past(series.index, of_variable, True)
            direction = _directions(past.whitened * may_move, values, past.counts * 1.0)
            point_impact = np.linalg.cholesky(situation.point.covariance) @ _completed(sign * direction, i)
        strength = _strength(past, values, np.nanmean(directions, axis=0))
        notice = translated("identification.weak_instrument")
        doubts = Doubts(notices=(notice,) if strength.f_statistic < WEAK else ())
        shocks = Shocks(self.shock_names(situation.variables), impact, point_impact, strength=strength)
        return Identification(shocks, doubts)

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        return held


def _has_enough(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Whether the instrument has enough informative values.

    Instruments are often zero but for a few events, which are all that tell.
    """
    usual = pd.Series(values).mode()[0] if len(values) else 0.0
    return (counts & (values != usual)).sum(axis=1) >= FEWEST_VALUES


def _too_few(where: str) -> BrmacroError:
    return BrmacroError(
        f"The instrument has fewer than {FEWEST_VALUES} informative values {where}. Use a longer one, or other dates."
    )


def _directions(whitened: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    centred = values - (weights @ values / weights.sum(axis=1))[:, None]
    covariances = ((weights * centred)[:, None] @ whitened)[:, 0]
    return covariances / np.linalg.norm(covariances, axis=1, keepdims=True)


def _completed(directions: np.ndarray, axis: int) -> np.ndarray:
    """Rotations whose first column is each of `directions`: reflections of the `axis`, so blocks stay apart."""
    n, sign = directions.shape[1], np.where(directions[:, [axis]] < 0, -1.0, 1.0)
    normal = directions + sign * np.eye(n)[axis]
    reflection = 2 * normal[:, :, None] * normal[:, None] / (normal**2).sum(axis=1)[:, None, None] - np.eye(n)
    return (sign[..., None] * reflection)[..., [axis, *(j for j in range(n) if j != axis)]]


def _strength(past: Past, values: np.ndarray, direction: np.ndarray) -> Strength:
    """The first-stage F statistic, at the central residuals, each over its own date's standard deviation."""
    counts = past.counts.mean(axis=0) >= min(0.5, past.counts.mean(axis=0).max())
    standardised = ((past.effects * past.whitened).sum(axis=-1) / np.linalg.norm(past.effects, axis=-1)).mean(axis=0)
    z, u, shock = (x[counts] - x[counts].mean() for x in (values, standardised, past.whitened.mean(axis=0) @ direction))
    errors = u - z * (z @ u) / (z @ z)
    f_statistic = (z @ u) ** 2 / max(z**2 @ errors**2, 1e-300) * (len(z) - 2) / len(z)
    return Strength(float(f_statistic), float(abs(np.corrcoef(z, shock)[0, 1])), len(z))
