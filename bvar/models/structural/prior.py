"""The prior of a short-run pattern's coefficients. docs/structural.md gives the reasons for its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import betaln, gammaln, stdtr, stdtrit

from ....estimation.runtime.settings import Real, Settings
from .density import PatternPrior

SCALE, JUMP_SCALE = 1.0, 0.1  # in residual deviations of the variable, for one of the term
_DRAWS_OF_THE_JUMPS = 200_000
_ARRAYS = ("locations", "scales", "dofs", "signs")


class CoefficientPrior(Settings):
    """A Student-t, cut to one side of zero if it has a `sign`. Its location and scale are in the data's units."""

    sign: Literal["+", "-"] | None = None
    location: Annotated[Real, Field(allow_inf_nan=False)] = 0.0
    scale: Annotated[Real, Field(gt=0, allow_inf_nan=False)] | None = None
    degrees_of_freedom: Annotated[Real, Field(ge=1, le=1e6)] = 3.0


def read_priors(tables: Any) -> Any:
    """A lone "+" or "-" stands for a table with that sign."""
    if not (isinstance(tables, dict) and all(isinstance(own, dict) for own in tables.values())):
        return tables

    def read(table: Any, where: str) -> CoefficientPrior:
        if isinstance(table, CoefficientPrior):
            return table
        return CoefficientPrior.from_table({"sign": table} if isinstance(table, str) else table, where)

    return {
        name: {term: read(table, f"[priors.{name}.{term}]") for term, table in own.items()}
        for name, own in tables.items()
    }


def equation_prior(
    priors: Sequence[CoefficientPrior], units: np.ndarray, stages: int, jump_scale: float
) -> PatternPrior:
    """One equation's part of the prior. `units` are what a coefficient of one comes to in the data's units."""
    rows = [
        (
            own.location / unit,
            SCALE if own.scale is None else own.scale / unit,
            own.degrees_of_freedom,
            {"+": 1, "-": -1, None: 0}[own.sign],
        )
        for own, unit in zip(priors, units)
    ]
    of_jumps = [(0, JUMP_SCALE * jump_scale, 1, 0)] * (len(priors) * (stages - 1))
    locations, scales, dofs, signs = np.array([(1, 1, 1, 0), *rows, *of_jumps], float).T.copy()
    return PatternPrior(locations, scales, dofs, signs, JUMP_SCALE * jump_scale)


def joined_priors(priors: Sequence[PatternPrior]) -> PatternPrior:
    arrays: dict[str, Any] = {name: np.concatenate([getattr(own, name) for own in priors]) for name in _ARRAYS}
    return priors[0]._replace(**arrays)


def draw_first_coefficients(prior: PatternPrior, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws (count, M) from the Student-t's, each on the side of its sign."""
    sides = np.where(prior.signs, prior.signs, 1)
    uniform = rng.uniform(1e-9, 1, (count, len(sides))) * _masses(prior)
    return prior.locations - sides * prior.scales * stdtrit(prior.dofs, uniform)


def log_constant(prior: PatternPrior, stages: int) -> float:
    """What makes a density of `log_pattern_prior`, for one equation's part."""
    terms = (len(prior.signs) - 1) // stages
    first = prior._replace(**{name: getattr(prior, name)[1 : 1 + terms] for name in _ARRAYS})
    total = -(betaln(first.dofs / 2, 0.5) + np.log(first.scales * np.sqrt(first.dofs) * _masses(first))).sum()
    of_a_jump = gammaln((terms + 1) / 2) - (terms + 1) / 2 * np.log(np.pi) - terms * np.log(prior.jump_scale)
    if stages > 1 and first.signs.any():
        total -= np.log(_chance_of_keeping_the_signs(first, stages))
    return float(total + (stages - 1) * of_a_jump)


def _masses(prior: PatternPrior) -> np.ndarray:
    return np.where(prior.signs, stdtr(prior.dofs, prior.signs * prior.locations / prior.scales), 1.0)


def _chance_of_keeping_the_signs(first: PatternPrior, stages: int) -> float:
    rng = np.random.default_rng(0)
    values, keeps = draw_first_coefficients(first, _DRAWS_OF_THE_JUMPS, rng), np.ones(_DRAWS_OF_THE_JUMPS, bool)
    for _ in range(stages - 1):
        values += first.jump_scale * rng.standard_normal(values.shape) / np.abs(rng.standard_normal((len(values), 1)))
        keeps &= (values * first.signs >= 0).all(axis=1)
    return max(float(keeps.mean()), 1 / _DRAWS_OF_THE_JUMPS)
