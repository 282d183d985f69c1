"""The way in for every kind of VAR: a specification, and its `fit`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Self

import pandas as pd

from ..data.periods import Date
from ..errors import notify
from ..estimation.runtime.parallel import Workers
from ..estimation.sampling.randomness import Seed, as_integer
from .core.estimator import estimator_of, fit_all
from .core.sample import select_sample
from .core.specification import Specification
from .fit import Fit, as_fit

DRAWS = 2000


class Model(Specification):
    """A VAR that can be fitted. A new kind subclasses it, registers an `Estimator`, and is listed in `kinds.MODELS`."""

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
    ) -> Fit[Self]:
        """Estimate the VAR.

        Parameters
        ----------
        data : pandas.DataFrame
            A column for each series, with dates in the index or in a column called `date`. Every column that is not
            exogenous is explained.
        start, end : date, optional
            The first and the last date explained, such as "2004-01". Earlier rows serve as lags.
        drop : date or list of dates, optional
            Dates to leave out of the likelihood. They still serve as lags.
        draws : int, default 2000
            The number of posterior draws.
        seed : int or numpy.random.Generator, default 0
            The same seed gives the same draws.
        workers : int or concurrent.futures.Executor, optional
            The number of threads, by default one for each core, or an executor. It changes no number.

        Returns
        -------
        Fit
            The posterior of the reduced form. Its `identify` gives the structural VAR.

        Examples
        --------
        >>> import brmacro
        >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
        >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
        >>> brmacro.MinnesotaVAR(lags=3).fit(data, start="2015-01", draws=200).n_obs
        120
        """
        estimator = estimator_of(self)
        sample = select_sample(data, self.lags, self.exogenous, start, end, drop, estimator.structure.draws_gaps)
        estimator.check(sample, draws)
        fit = as_fit(fit_all({self.kind: self}, sample, draws, as_integer(seed), workers)[self.kind])
        notify(*sample.notices, *fit.notices)
        return fit
