"""Identification of one shock by a series from outside the VAR."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

from ...data.panel import as_panel
from ...data.periods import frequency_name
from ...errors import BrmacroError, Notice, unknown
from ..core.sample import Sample
from .scheme import Past, Scheme, Situation
from .shocks import Doubts, Shocks, Strength

WEAK = 10.0
FEWEST_VALUES = 8


def _series(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return as_panel(value.to_frame("instrument"))["instrument"].rename(value.name)
    if not isinstance(value, str):
        raise BrmacroError("Give a pandas Series with dates or, in a study, a variable, a column or an expression.")
    return value


class Instrument(Scheme):
    """One shock, from a series that moves with it and with no other (Stock and Watson; Mertens and Ravn).

    Args:
        series: The instrument. It may cover only part of the sample.
        variable: The one that the shock is signed to raise, and on which the instrument's strength is measured.
        shock: Its name. The default is the variable's.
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

    def _names(self, variables: list[str]) -> list[str]:
        return [self.shock or self.variable]

    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        if self.variable in variables and self.variable not in kept:
            raise BrmacroError(f"Some model does not explain '{self.variable}', which the instrument needs. Add it.")
        return super()._restricted(kept, variables)

    def _check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super()._check(sample, foreign)
        if self.variable not in sample.variables:
            raise unknown("variable", self.variable, sample.variables, "the identification")
        if isinstance(self.series, str):
            raise BrmacroError(f"In Python, give the instrument itself, like series=data['{self.series}'].")
        if self.series.index.freq != sample.dates.freq:
            raise BrmacroError(
                f"The instrument is {frequency_name(self.series.index)} and the model {frequency_name(sample.dates)}. "
                "Convert it, for example by sums."
            )
        values = self.series.reindex(sample.dates).dropna().to_numpy()
        if not _has_enough(values, np.ones((1, len(values)), bool))[0]:
            raise _too_few(f"from {sample.dates[0]} to {sample.dates[-1]}")

    def _apply(self, situation: Situation) -> Shocks:
        series, i = self.series.reindex(situation.dates).dropna(), situation.variables.index(self.variable)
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
        notice = Notice(
            "The instrument is weak: its F statistic is below 10. Responses are biased, and their bands too narrow.",
            "O instrumento é fraco: seu F é menor que 10. As respostas têm viés e bandas estreitas demais.",
        )
        doubts = Doubts(notices=(notice,) if strength.f_statistic < WEAK else ())
        return Shocks(self._names(situation.variables), impact, point_impact, strength=strength, _doubts=doubts)

    def _follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        return held


def _has_enough(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Instruments are often zero but for a few events, which are all that tell."""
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
    """At the central residuals, each over its own date's deviation."""
    counts = past.counts.mean(axis=0) >= min(0.5, past.counts.mean(axis=0).max())
    standardised = ((past.effects * past.whitened).sum(axis=-1) / np.linalg.norm(past.effects, axis=-1)).mean(axis=0)
    z, u, shock = (x[counts] - x[counts].mean() for x in (values, standardised, past.whitened.mean(axis=0) @ direction))
    errors = u - z * (z @ u) / (z @ z)
    f_statistic = (z @ u) ** 2 / max(z**2 @ errors**2, 1e-300) * (len(z) - 2) / len(z)
    return Strength(float(f_statistic), float(abs(np.corrcoef(z, shock)[0, 1])), len(z))
