"""From a reduced form to shocks. A scheme sees only draws, so it serves every kind of VAR."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np
import pandas as pd

from ..data.errors import BrmacroError, quoted, unknown
from ..data.settings import Settings, Texts
from ..estimation.reduced_form import ReducedForm


@dataclass(frozen=True)
class LikelihoodRatio:
    """The test of over-identifying restrictions against a free covariance."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A u = e, where A has a unit diagonal and the shocks e are uncorrelated, with these `variances`."""

    matrix: pd.DataFrame
    variances: pd.Series


@dataclass(frozen=True)
class Doubts:
    """What a user should know before trusting the shocks. The default is nothing."""

    branches: int = 1
    asked_branch: int = 1
    fits_centre: bool = True
    weak_shocks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Shocks:
    """The shocks at one date."""

    names: list[str]
    impact: np.ndarray
    """(draws, variables, shocks), for shocks of one standard deviation. NaN for a draw with no solution."""
    point_impact: np.ndarray | None = None
    solutions: tuple[Solution, ...] = ()
    """All that were found for the point estimate of the covariance, or else its posterior mean."""
    test: LikelihoodRatio | None = None
    _doubts: Doubts = field(default_factory=Doubts)

    @property
    def unsolved_share(self) -> float:
        return float(np.isnan(self.impact[:, 0, 0]).mean())


class Scheme(Settings):
    """A new scheme subclasses this and is listed in `kinds.SCHEMES`."""

    kind: str

    @abstractmethod
    def _check(self, variables: list[str]) -> None:
        """Refuse, before any fitting, a scheme that cannot identify these variables."""

    @abstractmethod
    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        """The scheme for a model that explains only the `kept` ones among `variables`."""

    @abstractmethod
    def _apply(self, form: ReducedForm, point: ReducedForm | None, variables: list[str], n_obs: int) -> Shocks:
        """`n_obs` is the number of observations behind the covariance."""


class Recursive(Scheme):
    """Within a period, each variable answers only to those before it in `order`; by default, the data's."""

    kind: Literal["recursive"] = "recursive"
    order: Texts | None = None

    def _check(self, variables: list[str]) -> None:
        if self.order is not None:
            require_each_once(list(self.order), variables, "the identification's order")

    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        left_out = set(variables) - set(kept)
        return self.model_copy(update={"order": self.order and tuple(x for x in self.order if x not in left_out)})

    def _apply(self, form: ReducedForm, point: ReducedForm | None, variables: list[str], n_obs: int) -> Shocks:
        order = [variables.index(name) for name in self.order or variables]
        back = np.argsort(order)

        def impact(form: ReducedForm) -> np.ndarray:
            return np.linalg.cholesky(form.covariance[:, order][:, :, order])[:, back][:, :, back]

        return Shocks(variables, impact(form), None if point is None else impact(point))


def require_each_once(names: list[str], variables: list[str], where: str) -> None:
    for name in names:
        if name not in variables:
            raise unknown("variable", name, variables, where)
        if names.count(name) > 1:
            raise BrmacroError(f"'{name}' appears twice in {where}. Keep one.")
    if missing := [name for name in variables if name not in names]:
        raise BrmacroError(f"There is no entry for {quoted(missing)} in {where}. List every variable.")
