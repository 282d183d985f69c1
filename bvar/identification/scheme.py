"""What every scheme of identification shares. A scheme sees only draws, so it serves every kind of VAR."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...data.expressions.linear_combinations import linear_weights, uses_only
from ...errors import BrmacroError, quoted, unknown
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.results.impulse_responses import UNIDENTIFIED
from ...estimation.runtime.settings import Settings, is_number
from ..core.sample import Sample
from .shocks import Shocks


class Past(NamedTuple):
    """Residuals at some dates. `whitened` ones are divided by the Cholesky factor of their own date's covariance."""

    whitened: np.ndarray  # (draws, dates, n)
    effects: np.ndarray  # (draws, dates, n): those of the whitened residuals on a chosen combination of variables
    counts: np.ndarray  # (draws, dates): whether the date is in the regime that is being identified


@dataclass(frozen=True, eq=False)
class Situation:
    """The draws at one date. The first `foreign` variables are."""

    form: ReducedForm
    point: ReducedForm | None
    variables: list[str]
    foreign: int
    n_obs: int
    """Behind the covariance."""
    dates: pd.PeriodIndex
    """Those that have residuals."""
    past: Callable[[pd.PeriodIndex, np.ndarray, bool], Past]
    """Of dates, the weights (dates, n) of each one's combination, and whether to take the point estimate."""
    rng: np.random.Generator

    @cached_property
    def root(self) -> np.ndarray:
        return np.linalg.cholesky(self.form.covariance)


def _size(value: Any) -> Any:
    if not (
        isinstance(value, Mapping)
        and len(value) == 1
        and all(is_number(x) and 0 < abs(x) < 1e100 for x in value.values())
    ):
        raise BrmacroError("Give each shock one variable and how much it moves on impact, like { selic = 1.0 }.")
    return value


class Scheme(Settings):
    """A new scheme subclasses this and is listed in `kinds.SCHEMES`.

    Args:
        scale: By shock, a variable and its move on impact: {"monetary": {"selic": 1.0}}. Others are one deviation.
    """

    kind: str
    scale: dict[str, Annotated[dict[str, float], BeforeValidator(_size)]] = Field(default_factory=dict)

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value not in ({}, [])}

    def _check(self, sample: Sample, foreign: Sequence[str]) -> None:
        """Refuse, before any fitting, a scheme that cannot identify these variables. The foreign ones come first."""
        names = self._names(sample.variables)
        for name in names:
            if (
                names.count(name) > 1
                or not name.strip()
                or (name == UNIDENTIFIED and len(names) < len(sample.variables))
            ):
                raise BrmacroError(f"A shock cannot be called '{name}': that is taken, or empty. Give it another name.")
        for shock, size in self.scale.items():
            if shock not in names:
                raise unknown("shock", shock, names, "scale")
            linear_weights(next(iter(size)), sample.variables, "scale")

    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        """The scheme for a model that explains only the `kept` ones among `variables`."""
        gone = set(self._names(variables)) - set(self._names(kept))
        scale = {
            shock: size
            for shock, size in self.scale.items()
            if shock not in gone and uses_only(next(iter(size)), kept, variables, "scale")
        }
        return self.model_copy(update={"scale": scale})

    @abstractmethod
    def _names(self, variables: list[str]) -> list[str]:
        """Of the shocks that it identifies."""

    @abstractmethod
    def _apply(self, situation: Situation) -> Shocks: ...

    def _follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        """The impact where parameters drift. `held` is that of the date next to it, with its rotation kept."""
        return self._apply(situation).impact


class ShockPerVariable(Scheme):
    """A scheme with a shock for each variable.

    Args:
        names: By variable, what to call its shock. The default is the variable's name.
    """

    names: dict[str, str] = Field(default_factory=dict)

    def _check(self, sample: Sample, foreign: Sequence[str]) -> None:
        for name in self.names.keys() - sample.variables:
            raise unknown("variable", name, sample.variables, "the identification's names")
        super()._check(sample, foreign)

    def _restricted(self, kept: list[str], variables: list[str]) -> Self:
        names = {name: shock for name, shock in self.names.items() if name in kept or name not in variables}
        return super()._restricted(kept, variables).model_copy(update={"names": names})

    def _names(self, variables: list[str]) -> list[str]:
        return [self.names.get(name, name) for name in variables]


def require_each_once(names: list[str], variables: list[str], where: str) -> None:
    for name in names:
        if name not in variables:
            raise unknown("variable", name, variables, where)
        if names.count(name) > 1:
            raise BrmacroError(f"'{name}' appears twice in {where}. Keep one.")
    if missing := [name for name in variables if name not in names]:
        raise BrmacroError(f"There is no entry for {quoted(missing)} in {where}. List every variable.")


def without_feedback(impact: np.ndarray, foreign: int) -> np.ndarray:
    """With the zeros of a foreign block restored, which rounding blurs."""
    impact[:, :foreign, foreign:] *= 0.0
    return impact + 0.0
