"""The shocks of a model that has estimated its own short-run pattern."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ....errors import BrmacroError, Notice, listed, quoted
from ....estimation.runtime.settings import Texts
from ....translation import translated
from ...core.sample import Sample
from ...core.specification import Structure
from ..scheme import Scheme, ShockPerVariable, ShockPerVariableIdentifier, Situation, identifier_of
from ..shocks import Doubts, Identification, Shocks, Solution, solution_of
from ..triangular import Recursive
from .modes import solution_of_each
from .multiple_solutions import likeness, local_maxima
from .pattern import EXACT, Pattern
from .scheme import ShortRun, pattern_of, restricted_depends, weak_shocks

_WORTH_NAMING = 0.02  # a solution's probability
_MOST = 0.7  # of a residual's variance


class OwnShocks(ShockPerVariable):
    """The shocks that a `ShortRunVAR` has estimated.

    They are that model's default, so this is needed only to name or scale them. Each shock is signed to raise its own
    variable on impact.

    Parameters
    ----------
    depends : dict, optional
        The pattern by which any other kind of model in the same report is identified, as in `ShortRun`. The default is
        that of the first structural model.
    names : dict, optional
        By variable, what to call its shock. The default is the variable's name.
    scale : dict, optional
        By shock, a variable and its move on impact, as in `Recursive`.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Waggoner and Zha (2003), "A Gibbs sampler for structural vector autoregressions", Journal of Economic Dynamics and
    Control 28.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fit = brmacro.ShortRunVAR(depends={"inflation": [], "selic": ["inflation"]}).fit(data, draws=200)
    >>> fit.identify(brmacro.bvar.OwnShocks(names={"selic": "monetary"})).shocks["2024-12"].names
    ['inflation', 'monetary']
    """

    kind: Literal["structural"] = "structural"
    depends: dict[str, Texts] | None = None


def default_scheme(structures: Iterable[Structure]) -> Scheme:
    """The shocks of models for which no identification is given."""
    return OwnShocks() if any(own.depends for own in structures) else Recursive()


@identifier_of.register(OwnShocks)
class OwnShocksIdentifier(ShockPerVariableIdentifier[OwnShocks]):
    def for_models(self, structures: Sequence[Structure]) -> OwnShocks:
        patterns = [own.depends for own in structures if own.depends]
        return self.scheme.model_copy(update={"depends": self.scheme.depends or next(iter(patterns), None)})

    def check_model(self, structure: Structure, sample: Sample, foreign: Sequence[str]) -> None:
        if structure.depends is None:
            try:
                identifier_of(self._for_other_models()).check(sample, foreign)
            except BrmacroError as error:
                raise BrmacroError(f"A model that is not structural needs an identification. {error}") from None

    def restricted(self, kept: list[str], variables: list[str]) -> OwnShocks:
        depends = self.scheme.depends and restricted_depends(self.scheme.depends, kept, variables, "depends")
        return super().restricted(kept, variables).model_copy(update={"depends": depends})

    def identify(self, situation: Situation) -> Identification:
        impact, variables = situation.form.impact, situation.variables
        if impact is None or situation.depends is None:
            return identifier_of(self._for_other_models()).identify(situation)
        pattern, names, B = (
            pattern_of(situation.depends, variables, "depends"),
            self.shock_names(variables),
            np.linalg.inv(impact),
        )
        B *= pattern.membership @ np.abs(pattern.directions) > 0  # rounding blurs the zeros
        groups, strays = _by_solution(pattern, B, situation.form.covariance.mean(axis=0)), np.empty(B.shape[:2])
        solutions = []
        for centre, is_near in groups:
            strays[is_near] = likeness(B[is_near], centre)
            solutions.append(solution_of(centre, variables, float(is_near.mean())))
        traded = _traded(impact, names, variables)
        notices = tuple(_notices(pattern, solutions, names, traded))
        shocks = Shocks(names, impact, solutions=tuple(solutions))
        return Identification(shocks, Doubts(weak_shocks=weak_shocks(names, strays), traded=traded, notices=notices))

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        impact = situation.form.impact
        return identifier_of(self._for_other_models()).follow(situation, held) if impact is None else impact

    def _for_other_models(self) -> ShortRun:
        if self.scheme.depends is None:
            raise BrmacroError("Only a structural model has shocks of its own. Use another kind of identification.")
        return ShortRun(depends=self.scheme.depends, names=self.scheme.names, scale=self.scheme.scale)


def _by_solution(pattern: Pattern, B: np.ndarray, covariance: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each solution's matrix, with the draws that belong to it. The likeliest comes first.

    One that fits the covariance as well as any is listed even if no draw is there.
    """
    maxima, misfits = local_maxima(pattern, covariance) if pattern.is_identified else (B[:0], np.zeros(0))
    of_draws, of_maxima = solution_of_each(B, maxima, covariance)
    groups = [(_median(B[of_draws == own]), of_draws == own) for own in np.unique(of_draws)]
    is_empty = ~np.isin(of_maxima, of_draws) & (misfits < misfits.min(initial=np.inf) + EXACT)
    groups += [(own, np.zeros(len(B), bool)) for own in maxima[is_empty]]
    return sorted(groups, key=lambda group: -group[1].sum())


def _median(B: np.ndarray) -> np.ndarray:
    """The matrix whose coefficients and variances are the medians of those of the draws."""
    diagonals = np.einsum("dii->di", B)[..., None]
    return np.median(B / diagonals, axis=0) * np.median(np.abs(diagonals), axis=0)


def _traded(impact: np.ndarray, names: list[str], variables: list[str]) -> dict[str, str]:
    """The shocks that explain little of their own variable and most of another, whose own shock does the same."""
    shares = np.median(impact**2 / (impact**2).sum(axis=2, keepdims=True), axis=0)
    is_taken = (shares > _MOST) & (np.diag(shares) < 1 - _MOST)
    circle = [(i, j) for i, j in np.argwhere(is_taken) if is_taken[:, i].any()]
    return {names[j]: variables[i] for i, j in circle}


def _notices(
    pattern: Pattern, solutions: Sequence[Solution], names: list[str], traded: dict[str, str]
) -> Iterator[Notice]:
    if traded:
        yield translated("identification.traded", names=quoted(traded))
    if not pattern.is_identified:
        yield translated("identification.by_priors", names=quoted(names[i] for i in pattern.undetermined_rows()))
    chances = pd.Series([own.probability for own in solutions])
    if (chances >= _WORTH_NAMING).sum() > 1:
        yield translated(
            "identification.mixed_solutions", chances=listed(f"{p:.0%}" for p in chances[chances >= _WORTH_NAMING])
        )
