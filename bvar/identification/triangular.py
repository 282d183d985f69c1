"""Identification by a Cholesky ordering: of the impact matrix, or of the long-run effects."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ...errors import BrmacroError, quoted
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.runtime.settings import Texts
from ..core.posterior import ShockRegression
from ..core.sample import Sample
from .long_run_effects import long_run_notices, whitened_polynomial
from .scheme import (
    ShockPerVariable,
    ShockPerVariableIdentifier,
    Situation,
    identifier_of,
    require_each_once,
    restricted_names,
    without_feedback,
)
from .shocks import Doubts, Identification, Shocks


class Triangular(ShockPerVariable):
    order: Texts | None = None


class TriangularIdentifier(ShockPerVariableIdentifier[Triangular]):
    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super().check(sample, foreign)
        if self.scheme.order is not None:
            require_each_once(list(self.scheme.order), sample.variables, "the identification's order")
            if set(self.scheme.order[: len(foreign)]) != set(foreign):
                raise BrmacroError(
                    f"The foreign {quoted(foreign)} cannot follow a domestic variable. Order them first."
                )

    def restricted(self, kept: list[str], variables: list[str]) -> Triangular:
        order = self.scheme.order and restricted_names(self.scheme.order, kept, variables)
        return super().restricted(kept, variables).model_copy(update={"order": order})

    def identify(self, situation: Situation) -> Identification:
        variables, point = situation.variables, situation.point
        order = np.array([variables.index(name) for name in self.scheme.order or variables])
        back = np.argsort(order)

        def impact(form: ReducedForm) -> np.ndarray:
            return without_feedback(self._impact(form.reordered(order))[:, back][:, :, back], situation.foreign)

        point_impact = None if point is None else impact(point)
        return Identification(Shocks(self.shock_names(variables), impact(situation.form), point_impact))

    @abstractmethod
    def _impact(self, form: ReducedForm) -> np.ndarray:
        """The impact matrices, for variables that are already in order."""


class Recursive(Triangular):
    """Cholesky identification: within a period, each variable responds only to those before it.

    The impact matrix P is the lower triangular factor of Σ = P P'.

    Parameters
    ----------
    order : sequence of str, optional
        Every variable, the most exogenous first. The default is the order of the data.
    names : dict, optional
        By variable, what to call its shock. The default is the variable's name.
    scale : dict, optional
        By shock, a variable and its move on impact, such as {"monetary": {"selic": 1.0}}. Beside it, "by": "median" or
        "peak" scales all draws alike, and "periods": 12, or a list of moves, holds the variable on a path. A plain
        number, such as -1, counts standard deviations. Other shocks are of one.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Sims (1980), "Macroeconomics and reality", Econometrica 48.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> scheme = brmacro.bvar.Recursive(names={"selic": "monetary"}, scale={"monetary": {"selic": 1.0}})
    >>> fit.identify(scheme).responses(0).select(shock="monetary").to_frame()["estimate"].round(6).tolist()
    [0.0, 1.0]
    """

    kind: Literal["recursive"] = "recursive"


@identifier_of.register(Recursive)
class RecursiveIdentifier(TriangularIdentifier):
    def regressions(self, variables: list[str]) -> list[ShockRegression]:
        order = [variables.index(name) for name in self.scheme.order or variables]
        return [ShockRegression(i, i, order[:place]) for place, i in enumerate(order)]

    def _impact(self, form: ReducedForm) -> np.ndarray:
        return np.linalg.cholesky(form.covariance)


class LongRun(Triangular):
    """Long-run restrictions: a shock has no lasting effect on the variables before its own.

        (I - A[1] - ... - A[p])⁻¹ P is lower triangular

    The lasting effect is the sum of a stationary variable's responses, or the limit of the response of one that the
    model takes in differences. Each shock is signed to raise its own variable in that sense.

    Parameters
    ----------
    order : sequence of str, optional
        Every variable. The default is the order of the data.
    names : dict, optional
        By variable, what to call its shock. The default is the variable's name.
    scale : dict, optional
        By shock, a variable and its move on impact, such as {"monetary": {"selic": 1.0}}. Beside it, "by": "median" or
        "peak" scales all draws alike, and "periods": 12, or a list of moves, holds the variable on a path. A plain
        number, such as -1, counts standard deviations. Other shocks are of one.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Blanchard and Quah (1989), "The dynamic effects of aggregate demand and supply disturbances", American Economic
    Review 79.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR().fit(data.diff().dropna(), draws=200)
    >>> responses = fit.identify(brmacro.bvar.LongRun()).responses(200).cumulative()
    >>> abs(responses.point.sel(shock="selic", response="inflation", horizon=200).item()) < 1e-8
    True
    """

    kind: Literal["long_run"] = "long_run"


@identifier_of.register(LongRun)
class LongRunIdentifier(TriangularIdentifier):
    def identify(self, situation: Situation) -> Identification:
        shocks = super().identify(situation).shocks
        is_explosive = shocks.point_impact is not None and np.isnan(shocks.point_impact).any()
        notices = long_run_notices(situation.form, 0.0 if is_explosive else 1 - shocks.unsolved_share)
        return Identification(shocks, Doubts(notices=notices))

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        return super().identify(situation).shocks.impact

    def _impact(self, form: ReducedForm) -> np.ndarray:
        """If root⁻¹ A(1) = Q T, with T lower triangular, then the impact root Q has the long-run effects T⁻¹."""
        root, matrices = np.linalg.cholesky(form.covariance), whitened_polynomial(form)
        Q, R = np.linalg.qr(matrices[:, ::-1, ::-1])
        rotation = (Q * np.sign(np.einsum("dii->di", R))[:, None])[:, ::-1, ::-1]
        return np.where(np.linalg.det(rotation)[:, None, None] > 0, root @ rotation, np.nan)
