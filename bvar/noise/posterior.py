"""The posterior of a VAR whose shocks have fat tails and moving volatility.

Its covariance is that of *typical* shocks: at the median volatility, 68% of an equation's shocks are smaller, as they
are than a normal's standard deviation. The covariance at a date rescales each equation's part of that.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from ...estimation.dynamics.reduced_form import ReducedForm
from ..core.posterior import RegimePosterior
from ..core.sample import foreign_first
from .process import STATES, grid, next_states

PARAMETERS = ["degrees_of_freedom", "volatility_persistence", "volatility_spread"]
_DRAWS_OF_A_DEVIATION = 100


def posterior_class(noise: str) -> type[RegimePosterior]:
    return RegimePosterior if noise == "normal" else NoisyPosterior


def typical_size(dof: np.ndarray) -> np.ndarray:
    """The size that a Student-t exceeds as often as a normal exceeds its standard deviation."""
    return stdtrit(dof, ndtr(1.0))


class NoisyPosterior(RegimePosterior):
    def covariances(self, dates: Sequence[pd.Period], forms: Sequence[ReducedForm]) -> list[np.ndarray]:
        rows = self._rows(pd.PeriodIndex(dates))
        places = self._parameter("volatility_state")[: len(forms[0].covariance)]
        sizes = typical_size(self._parameter("degrees_of_freedom")[: len(places)])
        return [self._rescaled(form, sizes, places[:, row], sizes**2).covariance for form, row in zip(forms, rows)]

    def future(self, steps: int, rng: np.random.Generator) -> list[ReducedForm]:
        """Each step draws its volatility, and the scale that makes a normal shock a Student-t."""
        (last,), sample, states = self.forms([self.sample.end]), self.sample, STATES[self.structure.noise]
        dof, persistence = self._parameter("degrees_of_freedom"), self._parameter("volatility_persistence")
        places, forms, sizes = self._parameter("volatility_state")[:, -1], [], typical_size(dof)
        dropped = np.diff(sample.places([sample.dates[-1], sample.end]))[0]
        for step in range(steps):
            places = next_states(places, persistence ** (1 if step else 1 + dropped), states, rng)
            forms.append(self._rescaled(last, sizes, places, dof / rng.chisquare(dof)))
        return forms

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        return super().residuals()[0], self._deviations

    @cached_property
    def _deviations(self) -> np.ndarray:
        dates = list(self.sample.dates)
        covariances = self.covariances(dates, self.forms(dates, _DRAWS_OF_A_DEVIATION))
        return np.sqrt(np.einsum("tdii->ti", covariances) / len(covariances[0]))

    def _parameter(self, name: str) -> np.ndarray:
        """The last axis is that of the variables, or of length one if they share their noise."""
        values = self.draws[name]
        return values.to_numpy() if "variable" in values.dims else values.to_numpy()[..., None]

    def _rows(self, dates: pd.PeriodIndex) -> np.ndarray:
        """A date that the likelihood skips takes the row before it."""
        return (np.searchsorted(self.sample.dates.asi8, dates.asi8, side="right") - 1).clip(min=0)

    def _rescaled(
        self, typical: ReducedForm, sizes: np.ndarray, places: np.ndarray, factors: np.ndarray
    ) -> ReducedForm:
        """The form in which each equation's variance is `factors` times its squared scale at those `places`."""
        root, variances = self._equations(typical)
        floors = np.asarray(self.findings.get("scale_floor", 0.0)) ** 2
        z, spread = grid(STATES[self.structure.noise])[places], self._parameter("volatility_spread")[: len(places)]
        squared_scales = (variances / sizes**2 - floors).clip(min=0) * np.exp(2 * spread * z) + floors
        root = root * np.sqrt(factors * squared_scales / variances)[:, None]
        return replace(typical, covariance=root @ root.mT, impact=None if typical.impact is None else root)

    def _equations(self, form: ReducedForm) -> tuple[np.ndarray, np.ndarray]:
        """The impact and the variance of each equation's shock. Without a pattern, the equations are recursive."""
        if form.impact is not None:
            return form.impact, np.einsum("dii->di", np.linalg.inv(form.impact)) ** -2.0
        order = [self.variables.index(name) for name in foreign_first(self.variables, self.structure.foreign)]
        back = np.argsort(order)
        root = np.linalg.cholesky(form.covariance[:, order][:, :, order])[:, back][:, :, back]
        return root, np.einsum("dii->di", root) ** 2
