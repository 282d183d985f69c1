"""What every kind of VAR shares."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field

from ..data.periods import Date
from ..errors import BrmacroError, notify, unknown
from ..estimation.runtime.limits import require_memory, whole_number
from ..estimation.runtime.parallel import Workers, parallel_map, share_out
from ..estimation.runtime.settings import Settings, Texts, Whole
from ..estimation.sampling.randomness import Seed, as_integer
from .core.estimates import Estimates
from .core.job import Job
from .core.posterior import Parameters, RegimeParameters
from .core.sample import Sample, foreign_first, select_sample
from .fit import Fit

DRAWS = 2000
LAGS = 2


class Model(Settings):
    """A specification. A new kind subclasses it, implements `_estimate`, and is listed in `kinds.MODELS`.

    Args:
        lags: Of the VAR in levels.
        seasonal: Whether to add seasonal dummies.
        exogenous: Columns of the data that enter every equation and are not explained.
        trend: "n" for nothing, "c" for a constant, "ct" for a constant and a linear trend.
    """

    _drifts: ClassVar[bool] = False
    """Whether the parameters move at every date."""
    _has_volatility: ClassVar[bool] = False
    """Whether the covariance does."""
    _draws_gaps: ClassVar[bool] = False
    """Whether it can explain rows that lack some values."""

    kind: str
    lags: Annotated[Whole, Field(ge=1, le=1000)] = LAGS
    seasonal: bool = False
    exogenous: Texts = ()
    trend: Literal["n", "c", "ct"] = "c"

    def fit(
        self,
        data: pd.DataFrame,
        *,
        start: Date | None = None,
        end: Date | None = None,
        drop: Date | Iterable[Date] | None = None,
        draws: int = DRAWS,
        seed: Seed = 0,
        workers: Workers = None,
    ) -> Fit:
        """Explain every column of `data` that is not exogenous.

        Args:
            start: The first date explained. Earlier rows serve as lags.
            drop: Dates left out of the likelihood, which still serve as lags.
        """
        sample = select_sample(data, self.lags, self.exogenous, start, end, drop, self._draws_gaps)
        self._check(sample, draws)
        (fit,) = fit_all({self.kind: self}, sample, draws, as_integer(seed), workers).values()
        notify(*sample.notices, *fit.notices)
        return fit

    def _changes(self) -> tuple[bool, bool]:
        """Whether the coefficients, and the variances, jump at breaks."""
        return False, False

    @property
    def _is_constant(self) -> bool:
        return not (self._drifts or any(self._changes()))

    @property
    def _foreign(self) -> tuple[str, ...]:
        return ()

    def _by_name(self, variables: list[str]) -> Self:
        """With no setting that leans on the order of the variables."""
        return self

    def _regime_starts(self, sample: Sample) -> list[pd.Period]:
        """As far as they are given."""
        return [sample.dates[0]]

    def _most_regimes(self) -> int:
        return 1

    def _within(self, sample: Sample) -> Self:
        """The model as a window of the data allows it, without what the window cannot tell of."""
        values = sample.exogenous.loc[sample.dates]
        return self.model_copy(update={"exogenous": tuple(x for x in self.exogenous if values[x].nunique() > 1)})

    def _check(self, sample: Sample, draws: int) -> float:
        """Raise now what `_estimate` would raise later. Returns how many numbers the posterior will hold."""
        for name in set(self._foreign) - set(sample.variables):
            raise unknown("variable", name, sample.variables, "foreign")
        if set(self._foreign) == set(sample.variables):
            raise BrmacroError("'foreign' lists every variable. Leave out the domestic ones.")
        n = len(sample.variables)
        row = n * (self.lags + 1) + len(self.exogenous) + 12 * self.seasonal + 2
        size = float(whole_number("draws", draws, 20, 10**18)) * self._most_regimes() * n * row
        what = f"{draws:,} draws of {n} variables with {self.lags} lags"
        require_memory(5 * (size + len(sample.dates) * row), what, "Ask for fewer draws, lags or variables.")
        return size

    def _fit(self, sample: Sample, job: Job) -> Fit:
        explained = self._explained(sample)
        if (order := foreign_first(sample.variables, self._foreign)) == sample.variables:
            return Fit(self, explained, self._estimate(explained, job), job.seed)
        estimates = self._by_name(sample.variables)._estimate(replace(explained, levels=sample.levels[order]), job)
        return Fit(self, explained, estimates.reordered(pd.Index(order).get_indexer(sample.variables)), job.seed)

    def _explained(self, sample: Sample) -> Sample:
        return sample

    def _parameters(self, fit: Fit) -> Parameters:
        return RegimeParameters(fit)

    @abstractmethod
    def _estimate(self, sample: Sample, job: Job) -> Estimates: ...


def fit_all(models: Mapping[str, Model], sample: Sample, draws: int, seed: int, workers: Workers) -> dict[str, Fit]:
    outer, inner = share_out(workers, len(models))
    tasks = [(model, sample, Job(draws, seed, inner, f"Fitting {name}")) for name, model in models.items()]
    found = parallel_map(_estimates, tasks, outer, None if outer == 1 else "Fitting", is_resumable=True)
    return {
        name: Fit(model, model._explained(sample), Estimates(**estimates), seed)
        for (name, model), estimates in zip(models.items(), found)
    }


def _estimates(task: tuple[Model, Sample, Job]) -> dict[str, Any]:
    model, sample, job = task
    return vars(model._fit(sample, job)._estimates)
