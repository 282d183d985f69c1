"""The contract between a kind of VAR and the rest of the package."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from ...errors import BrmacroError, require_known
from ...estimation.runtime.limits import require_memory, whole_number
from ...estimation.runtime.parallel import Workers, parallel_map, share_out, worker_count
from .estimates import Estimates, Job
from .posterior import Posterior, RegimePosterior
from .sample import Sample, foreign_first
from .specification import Specification, Structure

Kind = TypeVar("Kind", bound=Specification)


class DriftEvidence(NamedTuple):
    """Log Bayes factors of a model against itself with something held constant."""

    factors: pd.Series
    """For `any` drift, and for that of each part."""
    by_equation: pd.DataFrame | None = None
    is_predictive: bool = False
    """Whether they are ratios of predictive likelihoods, for want of a marginal one."""


@dataclass(frozen=True)
class Estimator(ABC, Generic[Kind]):
    """How a model is checked and estimated. Each kind has a subclass, registered with `estimator_of`."""

    model: Kind

    @property
    def structure(self) -> Structure:
        return Structure()

    @abstractmethod
    def estimate(self, sample: Sample, job: Job) -> Estimates:
        """Draw from the posterior. Any foreign variables come first in `sample`."""

    def posterior(self, sample: Sample, estimates: Estimates, seed: int) -> Posterior:
        """The estimates in the form that gives the parameters at any date."""
        return RegimePosterior(self.model, self.structure, sample, estimates, seed)

    def check(self, sample: Sample, draws: int) -> float:
        """Raise now what `estimate` would raise later. Returns how many numbers the posterior will hold."""
        model, foreign, n = self.model, self.structure.foreign, len(sample.variables)
        require_known("variable", foreign, sample.variables, "foreign")
        if set(foreign) == set(sample.variables):
            raise BrmacroError("'foreign' lists every variable. Leave out the domestic ones.")
        row = n * (model.lags + 1) + len(model.exogenous) + (12 if model.seasonal else 0) + 2
        size = float(whole_number("draws", draws, 20, 10**18)) * self.structure.most_regimes * n * row
        what = f"{draws:,} draws of {n} variables with {model.lags} lags"
        require_memory(5 * (size + len(sample.dates) * row), what, "Ask for fewer draws, lags or variables.")
        if self.structure.noise != "normal":  # chains keep numbers for every date
            what = f"The {self.structure.noise} noise of {len(sample.dates):,} observations"
            require_memory(8.0 * max(draws, 2000) * len(sample.dates), what, "Use normal noise, or fewer dates.")
        return size

    def by_name(self, variables: list[str]) -> Kind:
        """The model with no setting that leans on the order of the variables."""
        return self.model

    def robust(self) -> Kind | None:
        """The same model with robust noise, if its kind has that."""
        return self.model.model_copy(update={"noise": "robust"}) if hasattr(self.model, "noise") else None

    def reduced_form(self) -> Any:
        """The like model that leaves the covariance free."""
        return self.model

    def looser(self) -> dict[str, Kind]:
        """The model under priors that say less, each named after the setting that changes."""
        return {}

    def within(self, sample: Sample) -> Kind:
        """The model as a window of the data allows it, without what the window cannot tell of."""
        values = sample.exogenous.loc[sample.dates]
        varying = tuple(name for name in self.model.exogenous if values[name].nunique() > 1)
        return self.model.model_copy(update={"exogenous": varying})


class TimeVaryingEstimator(Estimator[Kind]):
    """Of a kind whose structure `drifts`."""

    @abstractmethod
    def drift_evidence(self, posterior: Posterior, job: Job) -> DriftEvidence:
        """Whether anything drifted."""


@singledispatch
def estimator_of(model: Specification) -> Estimator:
    """The `Estimator` that is registered for a model's class."""
    raise NotImplementedError(f"{type(model).__name__} has no registered Estimator")


def structure_of(model: Specification) -> Structure:
    return estimator_of(model).structure


def fit_one(model: Specification, sample: Sample, job: Job) -> Posterior:
    """Estimate a model with its foreign variables first, and put the variables back in the user's order."""
    estimator = estimator_of(model)
    explained = estimator.structure.explained(sample)
    order = foreign_first(sample.variables, estimator.structure.foreign)
    if order == sample.variables:
        return estimator.posterior(explained, estimator.estimate(explained, job), job.seed)
    reordered = replace(explained, levels=sample.levels[order])
    estimates = estimator_of(estimator.by_name(sample.variables)).estimate(reordered, job)
    return estimator.posterior(explained, estimates.reordered(pd.Index(order).get_indexer(sample.variables)), job.seed)


def fit_all(
    models: Mapping[str, Specification], sample: Sample, draws: int, seed: int, workers: Workers
) -> dict[str, Posterior]:
    """Estimate several models on one sample, as tasks that can run in parallel and be resumed."""
    outer, inner = share_out(workers, len(models))
    has_chains = all(structure_of(model).noise != "normal" for model in models.values())
    if has_chains and inner != 1 and len(models) >= 2 * worker_count(workers):
        outer, inner = workers, 1  # the chains of a few equations would leave threads idle
    tasks = [(model, sample, Job(draws, seed, inner, f"Fitting {name}")) for name, model in models.items()]
    return dict(zip(models, fit_each(tasks, outer, None if outer == 1 else "Fitting")))


def fit_each(
    tasks: Sequence[tuple[Specification, Sample, Job]], workers: Workers, label: str | None
) -> list[Posterior]:
    found = parallel_map(_estimates, tasks, workers, label, is_resumable=True)
    return [
        estimator_of(model).posterior(structure_of(model).explained(sample), Estimates(**estimates), job.seed)
        for (model, sample, job), estimates in zip(tasks, found)
    ]


def _estimates(task: tuple[Specification, Sample, Job]) -> dict[str, Any]:
    return vars(fit_one(*task).estimates)
