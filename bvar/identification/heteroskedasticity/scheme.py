"""Identification by heteroskedasticity: the shocks' variances change between regimes, and their impacts do not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from ....data.periods import UNKNOWN, to_period
from ....errors import BrmacroError, Notice, quoted
from ....estimation.runtime.limits import require_memory
from ....estimation.runtime.settings import Dates, Texts
from ....estimation.sampling.randomness import stream
from ....translation import translated
from ...core.regimes import regime_of, regime_starts
from ...core.sample import Sample
from ...core.specification import Structure
from ..scheme import (
    Past,
    ShockPerVariable,
    ShockPerVariableIdentifier,
    Situation,
    identifier_of,
    require_each_once,
    restricted_names,
)
from ..shocks import Doubts, Identification, Shocks, VarianceChange
from ..short_run.pattern import Pattern
from ..short_run.scheme import pattern_of, restricted_depends
from .centre import Centre, no_regimes
from .likelihood_ratios import pattern_test, spare_restrictions

_MOST_VARIABLES = 30


class Heteroskedasticity(ShockPerVariable):
    """Identification by heteroskedasticity: the shocks' variances differ between regimes, and their impacts do not.

        Σ[r] = B Λ[r] B',    Λ[r] diagonal

    A shock takes the name of the variable that it moves most, in residual deviations. Shocks whose variances may have
    changed in one proportion cannot be told apart: they are named in a warning, and their bands cover every mixture.

    Parameters
    ----------
    breaks : sequence of dates, optional
        The first date of each new regime of variances. The default is the model's own breaks.
    test : sequence of str, or dict, optional
        A Cholesky order, or a pattern like `ShortRun`'s `depends`, to test against the regimes' covariances. The
        default is the order of the data.
    names : dict, optional
        By variable, what to call its shock. The default is the variable's name.
    scale : dict, optional
        The shocks' sizes, as in `Recursive`. The default is one standard deviation of each regime.
    kind : str
        The name that study files use. It has one value, and need not be given.

    References
    ----------
    Rigobon (2003), "Identification through heteroskedasticity", Review of Economics and Statistics 85.

    Lanne and Lütkepohl (2008), "Identifying monetary policy shocks via changes in volatility", Journal of Money, Credit
    and Banking 40.

    Examples
    --------
    >>> import numpy as np, pandas as pd, brmacro
    >>> shocks = np.random.default_rng(0).normal(size=(2000, 2)) * np.repeat([[1, 1], [3, 0.5]], 1000, axis=0)
    >>> dates = pd.period_range("1900-01", periods=2000, freq="M")
    >>> data = pd.DataFrame(shocks @ [[1, 0.5], [-0.2, 1]], dates, ["quantity", "price"])
    >>> scheme = brmacro.bvar.Heteroskedasticity(breaks="1983-05")
    >>> shocks = brmacro.OLSVAR(lags=1).fit(data, draws=200).identify(scheme).shocks["2066-08"]
    >>> (shocks.point_impact[0] / np.diag(shocks.point_impact[0])).round(1).tolist()
    [[1.0, -0.2], [0.5, 1.0]]
    """

    kind: Literal["heteroskedasticity"] = "heteroskedasticity"
    breaks: Dates = ()
    test: Texts | dict[str, Texts] | None = None


@identifier_of.register(Heteroskedasticity)
class HeteroskedasticityIdentifier(ShockPerVariableIdentifier[Heteroskedasticity]):
    def check(self, sample: Sample, foreign: Sequence[str]) -> None:
        super().check(sample, foreign)
        if len(sample.variables) > _MOST_VARIABLES:
            raise BrmacroError(
                f"A change in variances can identify at most {_MOST_VARIABLES} shocks. Use fewer variables."
            )
        regime_starts(self.scheme.breaks, sample)
        if spare_restrictions(self._tested(sample.variables), 2) < 1 and self.scheme.test is not None:
            raise BrmacroError("The pattern in 'test' restricts nothing, so it cannot be tested. Remove some terms.")

    def restricted(self, kept: list[str], variables: list[str]) -> Heteroskedasticity:
        test = self.scheme.test
        if isinstance(test, Mapping):
            test = restricted_depends(test, kept, variables, "identification.test")
        elif test is not None:
            test = restricted_names(test, kept, variables)
        return super().restricted(kept, variables).model_copy(update={"test": test})

    def for_models(self, structures: Sequence[Structure]) -> Heteroskedasticity:
        """A model with no break borrows the dates of one beside it."""
        if self.scheme.breaks or all(own.breaks for own in structures):
            return self.scheme
        for own in structures:
            if own.breaks and UNKNOWN not in own.breaks:
                return self.scheme.model_copy(update={"breaks": own.breaks})
        raise no_regimes()

    def identify(self, situation: Situation) -> Identification:
        names, n = self.shock_names(situation.variables), len(situation.variables)
        require_memory(6.0 * len(situation.root) * len(situation.dates) * n, "The residuals' draws", "Ask for fewer.")
        past = self._past(situation, is_point=False)
        centre = Centre.of(past, situation)
        # All regimes share the weights, so that a draw has one B.
        weights = centre.bootstrap_weights(len(past.regimes), stream(situation.seed, "heteroskedasticity"))
        impact, ratios = centre.identify(past, weights, situation.root, situation.seed)
        point_impact = None
        if situation.point is not None:
            at_point, root = self._past(situation, is_point=True), np.linalg.cholesky(situation.point.covariance)
            point_impact, _ = centre.identify(at_point, np.ones(at_point.regimes.shape), root, None)

        bands = np.nanquantile(ratios, [0.5, 0.05, 0.95], axis=0).reshape(3, -1).T
        labels = pd.MultiIndex.from_product([centre.starts[1:], names], names=["date", "shock"])
        change = VarianceChange(
            pd.DataFrame(bands, labels, ["estimate", "q05", "q95"]),
            tuple(tuple(names[j] for j in group) for group in centre.alike),
            pattern_test(self._tested(situation.variables), centre.residuals, centre.impact) if n > 1 else None,
        )
        shocks = Shocks(names, impact, point_impact, variance_change=change)
        return Identification(shocks, Doubts(notices=tuple(_notices(change, n))))

    def follow(self, situation: Situation, held: np.ndarray) -> np.ndarray:
        return held

    def _past(self, situation: Situation, is_point: bool) -> Past:
        dates = situation.dates
        past = situation.past(dates, np.zeros((len(dates), len(situation.variables))), is_point)
        if not self.scheme.breaks:
            return past
        starts = [dates[0], *sorted(to_period(date, dates, "break") for date in self.scheme.breaks)]
        return past._replace(regimes=np.broadcast_to(regime_of(dates, starts), past.regimes.shape))

    def _tested(self, variables: list[str]) -> Pattern:
        test = variables if self.scheme.test is None else self.scheme.test
        if not isinstance(test, Mapping):
            require_each_once(list(test), variables, "identification.test")
            return pattern_of({name: test[:i] for i, name in enumerate(test)}, variables, "identification.test")
        return pattern_of(test, variables, "identification.test")


def _notices(change: VarianceChange, n: int) -> Iterator[Notice]:
    for group in change.alike:
        yield translated("identification.no_change" if len(group) == n else "identification.alike", names=quoted(group))
