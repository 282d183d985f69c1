"""Identification by short-run restrictions, recursive or not."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ....data.expressions.linear_combinations import linear_weights, uses_only
from ....errors import BrmacroError, quoted
from ....estimation.runtime.settings import Texts, Whole
from ...core.sample import Sample
from ..scheme import (
    ShockPerVariable,
    ShockPerVariableIdentifier,
    Situation,
    identifier_of,
    require_each_once,
    restricted_names,
    without_feedback,
)
from ..shocks import Doubts, Identification, Shocks, likelihood_ratio, solution_of
from .multiple_solutions import find_solutions, follow_branch, likeness
from .pattern import EXACT, Pattern

MOST_COEFFICIENTS = 200
_FEWEST_SOLVED = 10
_NEAREST_DRAWS = 100
# A shock is weakly identified if in many draws it shares less than half its variance with the central one.
_UNLIKE = 0.5**0.5
_MANY_STRAYS = 0.1


class ShortRun(ShockPerVariable):
    """Short-run restrictions, recursive or not: which terms move each variable within the period.

        A u[t] = e[t]

    A has a unit diagonal, and the shocks e are uncorrelated. A is found by maximum likelihood for every draw of Σ.

    Parameters
    ----------
    depends : dict
        For every variable, the terms that move it within the period. Each term has one free coefficient, so "c - p"
        restricts those of c and p to be equal and opposite.
    solution : int, default 1
        Which one to follow where there are several. The first is the one whose shocks explain most of their own
        variables on impact.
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
    Lütkepohl (2005), New Introduction to Multiple Time Series Analysis, chapter 9 (the A-model).

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.OLSVAR(lags=2).fit(data, draws=200)
    >>> structural = fit.identify(brmacro.bvar.ShortRun(depends={"inflation": [], "selic": ["inflation"]}))
    >>> structural.shocks["2024-12"].solutions[0].matrix.round(2)
               inflation  selic
    inflation       1.00    0.0
    selic          -0.11    1.0
    """

    kind: Literal["short_run"] = "short_run"
    depends: dict[str, Texts]
    solution: Annotated[Whole, Field(ge=1)] = 1


@identifier_of.register(ShortRun)
class ShortRunIdentifier(ShockPerVariableIdentifier[ShortRun]):
    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super().check(sample, foreign)
        check_pattern(self.scheme.depends, sample.variables, foreign, "identification.depends")

    def restricted(self, kept: list[str], variables: list[str]) -> ShortRun:
        depends = restricted_depends(self.scheme.depends, kept, variables, "identification.depends")
        return super().restricted(kept, variables).model_copy(update={"depends": depends})

    def identify(self, situation: Situation) -> Identification:
        form, point, variables, n_obs = situation.form, situation.point, situation.variables, situation.n_obs
        pattern = self._pattern(variables)
        centre = (point or form).covariance.mean(axis=0)
        solutions, misfit = find_solutions(pattern, centre)
        fits_centre = pattern.surplus > 0 or misfit < EXACT
        guides = solutions if fits_centre else _solutions_of_a_draw(pattern, form.covariance, centre, solutions)
        chosen = min(self.scheme.solution, len(guides)) - 1
        B = follow_branch(pattern, form.covariance, guides, chosen)
        solved = ~np.isnan(B[:, 0, 0])
        if solved.sum() < _FEWEST_SOLVED:
            raise _no_solution()
        weak = weak_shocks(self.shock_names(variables), likeness(B[solved], guides[chosen]))

        test = likelihood_ratio(n_obs * misfit, pattern.surplus) if pattern.surplus else None
        shocks = Shocks(
            self.shock_names(variables),
            _impact(B, situation.foreign),
            None if point is None else _impact(solutions[[min(chosen, len(solutions) - 1)]], situation.foreign),
            tuple(solution_of(solution, variables) for solution in solutions),
            test,
        )
        return Identification(shocks, Doubts(len(guides), self.scheme.solution, fits_centre, weak))

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        guide = np.linalg.inv(np.nanmedian(held, axis=0))[None]
        B = follow_branch(self._pattern(situation.variables), situation.form.covariance, guide, 0)
        return _impact(B, situation.foreign)

    def _pattern(self, variables: list[str]) -> Pattern:
        return pattern_of(self.scheme.depends, variables, "identification.depends")


def check_pattern(
    depends: Mapping[str, Sequence[str]],
    variables: list[str],
    foreign: Sequence[str],
    key: str,
    known: Mapping[str, Collection[str]] | None = None,
) -> None:
    """Refuse a pattern that no data could identify. The terms that are `known` by a prior do not count."""
    pattern, n = pattern_of(depends, variables, key), len(variables)
    for name in foreign:
        for term in depends[name]:
            if not uses_only(term, foreign, variables):
                raise BrmacroError(f"'{name}' is foreign, so it cannot depend on '{term}'. Remove that term.")
    if len(pattern.rows) - n > MOST_COEFFICIENTS:
        raise BrmacroError(
            f"'depends' has {len(pattern.rows) - n} terms; the limit is {MOST_COEFFICIENTS}. Use 'recursive'."
        )
    unknown = {
        name: [term for term in terms if term not in (known or {}).get(name, ())] for name, terms in depends.items()
    }
    pattern = pattern_of(unknown, variables, key)
    free = len(pattern.rows) - n
    if pattern.surplus < 0:
        raise BrmacroError(
            f"The pattern in 'depends' is not identified: it has {free} free coefficients, and the covariance "
            f"of {n} variables determines at most {free + pattern.surplus} (the order condition). "
            f"Remove {-pattern.surplus}."
        )
    if rows := pattern.undetermined_rows():
        raise BrmacroError(
            f"The pattern in 'depends' is not identified: the equations of {quoted(variables[i] for i in rows)} "
            "can be mixed without changing the covariance (the rank condition). Remove a term from one of "
            "them, or give it a term that the others lack."
        )


def weak_shocks(names: Sequence[str], correlations: np.ndarray) -> tuple[str, ...]:
    """Those whose `correlations` (draws, shocks) with the central shock are often low."""
    strays = (np.abs(correlations) < _UNLIKE).mean(axis=0)
    return tuple(name for name, share in zip(names, strays) if share > _MANY_STRAYS)


def restricted_depends(
    depends: Mapping[str, Sequence[str]], kept: list[str], variables: list[str], key: str
) -> dict[str, tuple[str, ...]]:
    """The equations and terms that need only the `kept` variables. `key` names the setting in errors."""
    return {
        name: tuple(term for term in depends[name] if uses_only(term, kept, variables, f"{key}.{name}"))
        for name in restricted_names(depends, kept, variables)
    }


def pattern_of(depends: Mapping[str, Sequence[str]], variables: list[str], key: str) -> Pattern:
    """`key` names the setting in errors."""
    require_each_once(list(depends), variables, key)
    directions, rows = [], []
    for i, name in enumerate(variables):
        where = f"{key}.{name}"
        own = [np.eye(len(variables))[i]]
        for term in depends[name]:
            weights = linear_weights(term, variables, where)
            if weights[i]:
                raise BrmacroError(f"'{term}' in {where} holds '{name}' itself. List only what else moves it.")
            own.append(weights / np.abs(weights).max())
            if np.linalg.matrix_rank(own) < len(own):
                raise BrmacroError(f"'{term}' in {where} is a combination of the terms before it. Remove it.")
        directions += own
        rows += [i] * len(own)
    return Pattern(np.array(directions), np.array(rows))


def _solutions_of_a_draw(pattern: Pattern, draws: np.ndarray, centre: np.ndarray, closest: np.ndarray) -> np.ndarray:
    """Those of the draw nearest to `centre` that has any, to tell the branches apart by."""
    relative = np.linalg.inv(centre) @ draws
    nearest_first = draws[np.argsort(np.einsum("nii->n", relative) - np.linalg.slogdet(relative)[1])]
    for batch in np.split(nearest_first, [_NEAREST_DRAWS]):
        if len(batch) and len(solvable := batch[~np.isnan(follow_branch(pattern, batch, closest, 0)[:, 0, 0])]):
            return find_solutions(pattern, solvable[0])[0]
    raise _no_solution()


def _impact(B: np.ndarray, foreign: int) -> np.ndarray:
    """The impact matrices.

    Each shock is signed to raise its own variable, which means the same in every draw, regime and model.
    """
    impact, solved = np.full(B.shape, np.nan), ~np.isnan(B[:, 0, 0])
    impact[solved] = without_feedback(np.linalg.inv(B[solved]), foreign)
    return impact * np.where(np.einsum("nii->ni", impact) < 0, -1.0, 1.0)[:, None]


def _no_solution() -> BrmacroError:
    return BrmacroError(
        "The pattern in 'depends' counts as exactly identified, yet no matrix of that pattern reproduces the "
        "covariance of almost any draw: these data contradict it. Change the pattern."
    )
