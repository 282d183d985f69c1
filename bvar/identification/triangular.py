"""Identification by an order of the variables: on impact, or in the long run."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np

from ...errors import BrmacroError, Notice, quoted
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.runtime.settings import Texts
from ..core.sample import Sample
from .scheme import ShockPerVariable, Situation, require_each_once, without_feedback
from .shocks import Doubts, Shocks

_IMPOSED_UNIT_ROOT = 1e-11
_ALMOST_ONE = 1 - 1e-8
_PERSISTENT = 0.99


class Triangular(ShockPerVariable):
    order: Texts | None = None

    def _check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super()._check(sample, foreign)
        if self.order is not None:
            require_each_once(list(self.order), sample.variables, "the identification's order")
            if set(self.order[: len(foreign)]) != set(foreign):
                raise BrmacroError(
                    f"The foreign {quoted(foreign)} cannot follow a domestic variable. Order them first."
                )

    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        order = self.order and tuple(name for name in self.order if name in kept or name not in variables)
        return super()._restricted(kept, variables).model_copy(update={"order": order})

    def _apply(self, situation: Situation) -> Shocks:
        variables, point = situation.variables, situation.point
        order = np.array([variables.index(name) for name in self.order or variables])
        back = np.argsort(order)

        def impact(form: ReducedForm) -> np.ndarray:
            return without_feedback(self._impact(form.reordered(order))[:, back][:, :, back], situation.foreign)

        return Shocks(self._names(variables), impact(situation.form), None if point is None else impact(point))

    @abstractmethod
    def _impact(self, form: ReducedForm) -> np.ndarray:
        """For variables that are in order."""


class Recursive(Triangular):
    """Within a period, each variable answers only to those before it in `order`; by default, the data's."""

    kind: Literal["recursive"] = "recursive"

    def _impact(self, form: ReducedForm) -> np.ndarray:
        return np.linalg.cholesky(form.covariance)


class LongRun(Triangular):
    """A shock has no lasting effect on the variables before its own in `order`, as in Blanchard and Quah (1989).

    The lasting effect is the sum of a stationary variable's responses, or the limit of the response of one that the
    model takes in differences. Each shock is signed to raise its own variable in that sense.
    """

    kind: Literal["long_run"] = "long_run"

    def _apply(self, situation: Situation) -> Shocks:
        shocks = super()._apply(situation)
        if shocks.unsolved_share > 0.95 or (shocks.point_impact is not None and np.isnan(shocks.point_impact).any()):
            raise BrmacroError(f"The VAR is explosive, so its shocks have no long-run effects. {_REMEDY.en}")
        roots = np.abs(situation.form.roots(100))
        is_persistent = np.median(np.where(np.abs(roots - 1) < 1e-6, 0, roots).max(axis=1)) > _PERSISTENT
        notice = Notice(
            f"The VAR has a root near one, so its long-run effects are barely determined. {_REMEDY.en}",
            f"O VAR tem raiz próxima de um, e seus efeitos de longo prazo são mal determinados. {_REMEDY.pt}",
        )
        return replace(shocks, _doubts=Doubts(notices=(notice,) if is_persistent else ()))

    def _follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        return super()._apply(situation).impact

    def _impact(self, form: ReducedForm) -> np.ndarray:
        """If root⁻¹ A(1) = Q T, with T lower triangular, then the impact root Q has the long-run effects T⁻¹."""
        root, lags = np.linalg.cholesky(form.covariance), form.lag_matrices.shape[1]
        spreads = np.linalg.norm(root, axis=-1)[:, None]

        def whitened(z: float) -> np.ndarray:
            polynomial = np.eye(len(root[0])) - np.einsum("dkij,k->dij", form.lag_matrices, z ** np.arange(1, lags + 1))
            return np.linalg.solve(root, polynomial * spreads)

        matrices = whitened(1.0)
        if np.median(np.linalg.svd(matrices[:20], compute_uv=False)[:, -1]) < _IMPOSED_UNIT_ROOT:
            matrices = whitened(_ALMOST_ONE)
        Q, R = np.linalg.qr(matrices[:, ::-1, ::-1])
        rotation = (Q * np.sign(np.einsum("dii->di", R))[:, None])[:, ::-1, ::-1]
        # The determinant is one at z = 0, so a negative one has passed a root: the responses then have no sum.
        return np.where(np.linalg.det(rotation)[:, None, None] > 0, root @ rotation, np.nan)


_REMEDY = Notice(
    "Give series that trend as growth rates, or leave them out of 'levels'.",
    "Use taxas de crescimento das séries com tendência, ou deixe-as fora de 'levels'.",
)
