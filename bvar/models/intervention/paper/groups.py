"""Which regressors share a hyperparameter in the paper's method. docs/real-plan.md has the table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .....data.expressions.linear_combinations import linear_weights
from .....estimation.runtime.settings import Settings
from ....core.design import Design, Regressor

REAL_GROUP = "unemployment, seasonals"


class Roles(Settings):
    """The variables that play the paper's parts. Any other is treated as the paper treats the exchange rate."""

    prices: str = "p"
    interest: str = "j"
    unemployment: str = "u"
    spread: str = "s"


@dataclass(frozen=True, eq=False)
class Groups:
    names: list[str]
    members: np.ndarray  # (k,): the group of each regressor
    shares: np.ndarray  # (k,): its variance, as a share of its group's
    is_real: bool
    """Whether this is the unemployment equation."""

    def variances(self, by_group: np.ndarray) -> np.ndarray:
        return by_group[..., self.members] * self.shares


def equation_groups(design: Design, variable: str, roles: Roles) -> Groups:
    is_real, regressors = variable == roles.unemployment, design.regressors[: design.common]
    choose = _real_group if is_real else _nominal_group
    labels = [choose(regressor, sole_variable(regressor, design), roles) for regressor in regressors]
    names = list(dict.fromkeys(labels))
    shares = 1 / np.array([max(regressor.lag, 1) for regressor in regressors])
    return Groups(names, np.array([names.index(label) for label in labels], int), shares, is_real)


def sole_variable(regressor: Regressor, design: Design) -> str | None:
    if regressor.group != "levels":
        return regressor.name if regressor.group == "lags" else None
    used = np.flatnonzero(linear_weights(regressor.name, design.variables, "levels"))
    return design.variables[used[0]] if len(used) == 1 else None


def _nominal_group(regressor: Regressor, variable: str | None, roles: Roles) -> str:
    if regressor.group == "seasonal" or variable == roles.unemployment:
        return REAL_GROUP
    return f"Δ{variable}" if regressor.group == "lags" else "constant, levels"


def _real_group(regressor: Regressor, variable: str | None, roles: Roles) -> str:
    if regressor.group == "levels":
        return "interest level" if variable == roles.interest else "other levels"
    if regressor.group == "lags":
        return "Δspread, Δunemployment" if variable in (roles.spread, roles.unemployment) else "nominal changes"
    return "constant, seasonals"
