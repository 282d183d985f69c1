"""What every scheme of identification shares. A scheme sees only draws, so it serves every kind of VAR."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, singledispatch
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from ...data.expressions.linear_combinations import linear_weights, uses_only
from ...errors import BrmacroError, quoted, require_known, unknown
from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.results.impulse_responses import UNIDENTIFIED
from ...estimation.runtime.settings import Settings
from ..core.posterior import ShockRegression
from ..core.sample import Sample
from ..core.specification import Structure
from .shock_size import ShockSize, checked_size
from .shocks import Identification


class Past(NamedTuple):
    """Residuals at some dates. `whitened` ones are divided by the Cholesky factor of their own date's covariance."""

    whitened: np.ndarray  # (draws, dates, n)
    effects: np.ndarray  # (draws, dates, n): those of the whitened residuals on a chosen combination of variables
    counts: np.ndarray  # (draws, dates): whether the date is in the regime that is being identified
    residuals: np.ndarray  # (draws, dates, n)
    regimes: np.ndarray  # (draws, dates)


@dataclass(frozen=True, eq=False)
class Situation:
    """What a scheme is given: the reduced form's draws at one date, with the `foreign` variables first."""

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
    seed: int = 0
    """The fit's, for random numbers that all dates must share."""
    depends: Mapping[str, Sequence[str]] | None = None
    """The pattern of the form's `impact`, if it has one."""

    @cached_property
    def root(self) -> np.ndarray:
        return np.linalg.cholesky(self.form.covariance)


class Scheme(Settings):
    """An identification scheme. A new one subclasses it, registers an `Identifier`, and joins `kinds.SCHEMES`."""

    kind: str
    scale: dict[str, Annotated[Any, BeforeValidator(checked_size)]] = Field(default_factory=dict)

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value not in ({}, [])}


def sizes_of(scheme: Scheme) -> dict[str, ShockSize]:
    return {shock: ShockSize.of(setting) for shock, setting in scheme.scale.items()}


AnyScheme = TypeVar("AnyScheme", bound=Scheme)


@dataclass(frozen=True)
class Identifier(ABC, Generic[AnyScheme]):
    """How a scheme is checked and applied. Each has a subclass, registered with `identifier_of`."""

    scheme: AnyScheme

    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        """Refuse, before any fitting, a scheme that cannot identify these variables. The foreign ones come first."""
        names = self.shock_names(sample.variables)
        for name in names:
            if (
                names.count(name) > 1
                or not name.strip()
                or (name == UNIDENTIFIED and len(names) < len(sample.variables))
            ):
                raise BrmacroError(f"A shock cannot be called '{name}': that is taken, or empty. Give it another name.")
        for shock, size in sizes_of(self.scheme).items():
            if shock not in names:
                raise unknown("shock", shock, names, "scale")
            if size.target is not None:
                linear_weights(size.target, sample.variables, "scale")

    def check_model(self, structure: Structure, sample: Sample, foreign: Sequence[str]) -> None:
        """Refuse a kind of model that the scheme cannot serve. Most serve any."""

    def restricted(self, kept: list[str], variables: list[str]) -> AnyScheme:
        """The scheme for a model that explains only the `kept` ones among `variables`."""
        gone = set(self.shock_names(variables)) - set(self.shock_names(kept))
        scale = {
            shock: self.scheme.scale[shock]
            for shock, size in sizes_of(self.scheme).items()
            if shock not in gone and (size.target is None or uses_only(size.target, kept, variables, "scale"))
        }
        return self.scheme.model_copy(update={"scale": scale})

    def for_models(self, structures: Sequence[Structure]) -> AnyScheme:
        """The scheme for models that are reported together."""
        return self.scheme

    @abstractmethod
    def shock_names(self, variables: list[str]) -> list[str]:
        """The names of the shocks that the scheme identifies."""

    def own_variable(self, shock: str, variables: list[str]) -> str | None:
        """The variable that a shock is the shock to, if there is one."""
        target = sizes_of(self.scheme)[shock].target if shock in self.scheme.scale else None
        return target if target in variables else None

    def regressions(self, variables: list[str]) -> list[ShockRegression]:
        """For local projections: those of the shocks that one regression can find."""
        return []

    @abstractmethod
    def identify(self, situation: Situation) -> Identification:
        """Find the impact matrix of each draw."""

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        """The impact where parameters drift. `held` is that of the date next to it, with its rotation kept."""
        return self.identify(situation).shocks.impact


@singledispatch
def identifier_of(scheme: Scheme) -> Identifier:
    """The `Identifier` that is registered for a scheme's class."""
    raise BrmacroError(f"{scheme!r} is not an identification scheme. Give one like Recursive() or Signs(...).")


class ShockPerVariable(Scheme):
    """A scheme with a shock for each variable."""

    names: dict[str, str] = Field(default_factory=dict)


AnyShockPerVariable = TypeVar("AnyShockPerVariable", bound=ShockPerVariable)


class ShockPerVariableIdentifier(Identifier[AnyShockPerVariable]):
    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        require_known("variable", self.scheme.names, sample.variables, "the identification's names")
        super().check(sample, foreign)

    def restricted(self, kept: list[str], variables: list[str]) -> AnyShockPerVariable:
        names = {name: self.scheme.names[name] for name in restricted_names(self.scheme.names, kept, variables)}
        return super().restricted(kept, variables).model_copy(update={"names": names})

    def shock_names(self, variables: list[str]) -> list[str]:
        return [self.scheme.names.get(name, name) for name in variables]

    def own_variable(self, shock: str, variables: list[str]) -> str | None:
        return super().own_variable(shock, variables) or variables[self.shock_names(variables).index(shock)]


def restricted_names(names: Iterable[str], kept: list[str], variables: list[str]) -> tuple[str, ...]:
    """Without the `variables` that are not `kept`. An unknown name stays, so that `check` can refuse it."""
    return tuple(name for name in names if name in kept or name not in variables)


def require_each_once(names: list[str], variables: list[str], where: str) -> None:
    for name in names:
        if name not in variables:
            raise unknown("variable", name, variables, where)
        if names.count(name) > 1:
            raise BrmacroError(f"'{name}' appears twice in {where}. Keep one.")
    if missing := [name for name in variables if name not in names]:
        raise BrmacroError(f"There is no entry for {quoted(missing)} in {where}. List every variable.")


def without_feedback(impact: np.ndarray, foreign: int) -> np.ndarray:
    """The impact matrices with the zeros of a foreign block restored, which rounding blurs."""
    impact[:, :foreign, foreign:] *= 0.0
    return impact + 0.0
