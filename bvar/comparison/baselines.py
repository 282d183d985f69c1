"""The forecasts that a VAR has to beat. Both treat each variable by itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...estimation.dynamics.reduced_form import ReducedForm
from ...estimation.dynamics.trajectory import Trajectory
from ...estimation.results.evaluation import Predictive
from ..core.estimates import Job
from ..core.estimator import fit_one
from ..core.sample import Sample
from ..forecasting.forecast import chance_outlook, predict, predictive
from ..forecasting.scenario import known_values
from ..models.ols import OLSVAR


def random_walk(sample: Sample, horizon: int, job: Job) -> Predictive:
    """The forecast of a random walk with no drift. Its variances have a flat prior on their logs."""
    changes, rng = sample.levels.diff().loc[sample.dates].to_numpy(), job.stream("random walk")
    identity = np.eye(changes.shape[1])
    variances = (changes**2).sum(axis=0) / rng.chisquare(len(changes), (job.draws, len(identity)))
    no_terms = np.zeros((job.draws, len(identity), 0))
    form = ReducedForm(np.tile(identity, (job.draws, 1, 1, 1)), no_terms, variances[:, None] * identity)
    last = sample.levels.to_numpy()[-1:]
    outlook = chance_outlook(Trajectory([form], last, np.zeros((horizon, 0))), rng)
    latest = pd.concat([sample.levels[-1:], sample.edge.reindex(sample.future(horizon), columns=sample.variables)])
    return predict(outlook, latest.ffill().to_numpy(float)[1:], known_values(sample, horizon), rng)


def autoregressions(model: OLSVAR, sample: Sample, horizon: int, job: Job) -> Predictive:
    """The forecast of each variable's own autoregression."""
    parts = [predictive(fit_one(model, alone, job), horizon) for alone in each_alone(sample)]
    means, covariances, paths, estimate = (np.concatenate(values, axis=-1) for values in zip(*parts))
    return Predictive(means, covariances * np.eye(len(parts)), paths, estimate)


def each_alone(sample: Sample) -> Sequence[Sample]:
    return [
        replace(sample, levels=sample.levels[[name]], edge=sample.edge.reindex(columns=[name]))
        for name in sample.variables
    ]
