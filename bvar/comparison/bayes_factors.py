"""Comparing VARs on the same observations, by marginal likelihoods, Bayes factors and one-step forecasts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from ...data.periods import Date, as_dates
from ...errors import BrmacroError, notify
from ...estimation.results.break_evidence import break_evidence, features, log_bayes_factor
from ...estimation.results.display import html_table
from ...estimation.runtime.limits import require_memory
from ...estimation.runtime.parallel import Workers
from ...estimation.sampling.randomness import Seed, as_integer
from ..core.estimator import estimator_of, fit_all, structure_of
from ..core.regimes import scoring_start
from ..core.sample import Sample, select_sample
from ..fit import Fit, as_fit, posterior_of, sample_of
from ..model import DRAWS, Model
from ..models.intervention.model import InterventionVAR


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Marginal likelihoods, Bayes factors and one-step forecasts of VARs that share their observations.

    `compare` fits models and returns one. Build it yourself from fits that you already have; it refuses those that were
    made on different observations. `comparison[name]` gives a fit.

    Parameters
    ----------
    fits : dict of Fit
        The fits, by name.
    score_from : date, optional
        The first date of the one-step scores. The default leaves the models a year to learn the last regime or, with no
        break, half the sample.

    References
    ----------
    Kass and Raftery (1995), "Bayes factors", Journal of the American Statistical Association 90.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> fits = {f"{lags} lags": brmacro.MinnesotaVAR(lags=lags).fit(data, start="2013", draws=100) for lags in (2, 6)}
    >>> brmacro.bvar.Comparison(fits).table.columns.tolist()
    ['n_obs', 'log_evidence', 'log_evidence_se', 'probability', 'log_score']
    """

    fits: Mapping[str, Fit]
    score_from: Date | None = None

    def __post_init__(self) -> None:
        if not self.fits or not all(isinstance(fit, Fit) for fit in dict(self.fits).values()):
            raise BrmacroError("A comparison takes fits by name, like {'with_break': fit, 'without': other}.")
        object.__setattr__(self, "fits", dict(self.fits))
        (first_name, first), *others = self.fits.items()
        for name, fit in others:
            if difference := sample_of(first).whole.how_it_differs(sample_of(fit).whole):
                raise BrmacroError(
                    f"'{first_name}' and '{name}' were fitted to different observations: {difference}. "
                    "Fit them together, with brmacro.bvar.compare."
                )
        scoring_start(self.score_from, sample_of(first), self.breaks)

    @cached_property
    def table(self) -> pd.DataFrame:
        """By model: the log marginal likelihood, the probability under equal priors, and the mean log score."""
        table = self._evidence.copy()
        table.insert(0, "n_obs", [fit.n_obs for fit in self.fits.values()])
        evidence = table["log_evidence"].dropna()
        table["probability"] = pd.Series(softmax(evidence) if len(evidence) else [], evidence.index, dtype=float)
        table["log_score"] = [fit.log_scores[self.scored_dates].mean() for fit in self.fits.values()]
        return table

    @property
    def best(self) -> str:
        """The name of the model with the highest marginal likelihood or, if none has one, of the first."""
        return str(self._evidence["log_evidence"].fillna(-np.inf).idxmax())

    @cached_property
    def breaks(self) -> list[pd.Period]:
        """The given break dates, and the most probable of those that are unknown."""
        given = given_breaks(self)
        if self.break_dates is None:
            return sorted(given)
        if all(len(posterior_of(fit).findings["breaks"]) == 1 for fit in self._searching.values()):
            return sorted({*given, self.break_dates.idxmax()})
        best = max(self._searching.values(), key=lambda fit: fit.log_evidence or 0.0)
        return sorted({*given, *best.regimes["start"][1:]})

    @cached_property
    def break_dates(self) -> pd.Series | None:
        """The probability that an unknown break falls on each date, averaged over the models that have one."""
        if not self._searching:
            return None
        weights = softmax([fit.log_evidence for fit in self._searching.values()])
        return (pd.DataFrame({name: fit.break_dates for name, fit in self._searching.items()}) @ weights).rename(
            "probability"
        )

    @cached_property
    def break_counts(self) -> pd.DataFrame | None:
        """The mean marginal likelihood and the probability of each number of breaks; None unless one is unknown."""
        if not self._searching:
            return None
        parts = [posterior_of(fit).findings["log_evidence"].to_series() for fit in self._searching.values()]
        parts += [
            pd.Series({0: fit.log_evidence}, dtype=float)
            for fit in self.fits.values()
            if structure_of(fit.model).is_constant
        ]
        evidence = pd.concat(parts).dropna().groupby(level=0).agg(lambda logs: logsumexp(logs, b=1 / len(logs)))
        return pd.DataFrame({"log_evidence": evidence, "probability": softmax(evidence)}).rename_axis("breaks")

    @cached_property
    def break_evidence(self) -> pd.DataFrame:
        """Log Bayes factors for `any` break, for one in the `coefficients`, and for one in the `variances`.

        Each sets the mean marginal likelihood of the models that have the feature against that of the others. A row is
        absent if either side has no model. Models that drift are on neither.
        """
        return _bayes_factors(self._evidence.loc[self._not_drifting].dropna(), self._models)

    @cached_property
    def equations(self) -> pd.DataFrame:
        """The log Bayes factors of `break_evidence`, for each equation by itself.

        An equation explains its variable given the current values of those before it, so the table is empty
        unless the models order their variables alike. Unknown dates are taken as found: the search is not paid for.
        """
        parts = {name: posterior_of(self.fits[name]).estimates.evidence for name in self._not_drifting}
        columns = {
            name: part["log_evidence"].to_series()
            for name, part in parts.items()
            if part is not None and "equation" in part.dims
        }
        if len({tuple(column.index) for column in columns.values()}) != 1:
            return pd.DataFrame()
        evidence = pd.DataFrame(columns)
        kinds = features(_changes(evidence.columns, self._models))
        return pd.DataFrame(
            {name: evidence.apply(log_bayes_factor, axis=1, args=(has,)) for name, has in kinds.items()}
        )

    @cached_property
    def scored_dates(self) -> pd.PeriodIndex:
        """The dates over which one-step forecasts are scored."""
        scores = pd.DataFrame({name: fit.log_scores for name, fit in self.fits.items()}).sort_index()
        return scores.loc[scoring_start(self.score_from, compared_sample(self), self.breaks) :].dropna().index

    @cached_property
    def predictive(self) -> pd.DataFrame:
        """By model: `log_predictive_likelihood` of `scored_dates`, the `difference` from the best, a `probability`.

        It is the marginal likelihood of those dates given the earlier ones, so it also ranks models that have none.
        """
        logs = (self.table["log_score"] * len(self.scored_dates)).rename("log_predictive_likelihood")
        return logs.to_frame().assign(difference=logs - logs.max(), probability=softmax(logs))

    @cached_property
    def one_step(self) -> pd.DataFrame:
        """By model and variable, over `scored_dates`: the RMSE of one-step errors, and two Theil's U.

        `theil_u` divides the RMSE by that of predicting no change, and `theil_u_changes` by that of predicting
        that the last change repeats.
        """
        changes = compared_sample(self).levels.diff()

        def rms(errors: pd.DataFrame) -> pd.Series:
            return np.sqrt((errors.loc[self.scored_dates, changes.columns] ** 2).mean())

        tables = {}
        for name, fit in self.fits.items():
            rmse = rms(fit.one_step_errors)
            columns = {
                "rmse": rmse,
                "theil_u": rmse / rms(changes),
                "theil_u_changes": rmse / rms(changes.diff()),
            }
            tables[name] = pd.DataFrame(columns)
        return pd.concat(tables, names=["model", "variable"]).replace(np.inf, np.nan)

    def __getitem__(self, name: str) -> Fit:
        return self.fits[name]

    def _repr_html_(self) -> str:
        return html_table(f"Models of {', '.join(compared_sample(self).variables)}", self.table)

    def __repr__(self) -> str:
        return self.table.to_string()

    @cached_property
    def _sample(self) -> Sample:
        return sample_of(next(iter(self.fits.values()))).whole

    @cached_property
    def _evidence(self) -> pd.DataFrame:
        rows = [(fit.log_evidence, fit.log_evidence_se) for fit in self.fits.values()]
        return pd.DataFrame(rows, pd.Index(self.fits, name="model"), ["log_evidence", "log_evidence_se"], float)

    @property
    def _models(self) -> dict[str, Model]:
        return {name: fit.model for name, fit in self.fits.items()}

    @property
    def _not_drifting(self) -> list[str]:
        return [name for name, fit in self.fits.items() if not structure_of(fit.model).drifts]

    @property
    def _searching(self) -> dict[str, Fit]:
        return {name: fit for name, fit in self.fits.items() if fit.break_dates is not None}


def compare(
    data: pd.DataFrame,
    models: Mapping[str, Model],
    *,
    start: Date | None = None,
    end: Date | None = None,
    drop: Date | Iterable[Date] | None = None,
    score_from: Date | None = None,
    draws: int = DRAWS,
    seed: Seed = 0,
    workers: Workers = None,
) -> Comparison:
    """Fit several VARs to the observations that all of them can explain, and compare them.

        Bayes factor of A against B = p(y | A) / p(y | B)

    Parameters
    ----------
    data : pandas.DataFrame
        A column for each series, with dates in the index or in a column called `date`. Every column that is not
        exogenous is explained.
    models : dict
        The specifications, by name.
    start, end : date, optional
        The first and the last date explained, such as "2004-01". Earlier rows serve as lags.
    drop : date or list of dates, optional
        Dates to leave out of the likelihood. They still serve as lags.
    score_from : date, optional
        The first date of the one-step scores, as in `Comparison`.
    draws : int, default 2000
        The number of posterior draws.
    seed : int or numpy.random.Generator, default 0
        The same seed gives the same draws.
    workers : int or concurrent.futures.Executor, optional
        The number of threads, by default one for each core, or an executor. It changes no number.

    Returns
    -------
    Comparison
        The fits, with their marginal likelihoods and Bayes factors.

    References
    ----------
    Kass and Raftery (1995), "Bayes factors", Journal of the American Statistical Association 90.

    Examples
    --------
    >>> import brmacro
    >>> series = brmacro.load_series("brazil-monthly").loc["2012":"2024"]
    >>> data = brmacro.derive_series(series, {"inflation": "growth(ipca)", "selic": "selic"})
    >>> models = {"constant": brmacro.InterventionVAR(), "break": brmacro.InterventionVAR(breaks="2020-03")}
    >>> brmacro.compare(data, models, draws=100).break_evidence.columns.tolist()
    ['log_bayes_factor', 'log_bayes_factor_se']
    """
    sample = common_sample(data, models, start, end, drop)
    sizes = [estimator_of(model).check(sample, draws) for model in models.values()]
    require_memory(2 * sum(sizes), f"{draws:,} draws of {len(models)} models", "Ask for fewer draws or models.")
    scoring_start(score_from, sample, [])
    notify(*sample.notices)
    posteriors = fit_all(models, sample, draws, as_integer(seed), workers)
    fits = {name: as_fit(posterior) for name, posterior in posteriors.items()}
    notify(*(notice.about(name) for name, fit in fits.items() for notice in fit.notices))
    return Comparison(fits, score_from)


def break_models(breaks: Date | Iterable[Date], **settings: Any) -> dict[str, Model]:
    """The four VARs that test a break: with none, and with one in the variances, the coefficients or both.

    Parameters
    ----------
    breaks : date or list of dates
        The first date of each new regime, or "unknown".
    **settings
        Other arguments of `InterventionVAR`, shared by all four. The `noise` is "robust" by default, so that a crisis
        does not pass for a break. With `outliers` it is "normal".

    Returns
    -------
    dict of InterventionVAR
        By name, as `compare` takes them.

    Examples
    --------
    >>> import brmacro
    >>> list(brmacro.break_models("1994-07", lags=3))
    ['no_break', 'variance_break', 'coefficient_break', 'full_break']
    """
    dates: Any = as_dates(breaks)
    if not dates:
        raise BrmacroError("No break is given. Give its date, like 1994-07, or unknown.")
    settings.setdefault("noise", "normal" if settings.get("outliers") or settings.get("paper") else "robust")
    return {
        "no_break": InterventionVAR(**settings),
        "variance_break": InterventionVAR(breaks=dates, jumps="variances", **settings),
        "coefficient_break": InterventionVAR(breaks=dates, jumps="coefficients", **settings),
        "full_break": InterventionVAR(breaks=dates, jumps="both", **settings),
    }


def compared_sample(comparison: Comparison) -> Sample:
    """The observations that all the fits share, with any training dates."""
    return comparison._sample


def testing_fits(comparison: Comparison) -> dict[str, Fit]:
    """The fits that the Bayes factor for a break is made of."""
    return {name: comparison[name] for name in comparison._not_drifting if comparison[name].log_evidence is not None}


def given_breaks(comparison: Comparison) -> list[pd.Period]:
    """The dates of the breaks that any model was given."""
    return sorted({date for fit in comparison.fits.values() for date in _given_to(fit)})


def breaks_beside_search(comparison: Comparison) -> list[pd.Period]:
    """The given breaks that every search adds to. A model that has only given ones may be a rival instead."""
    searching = comparison._searching.values()
    return [date for date in given_breaks(comparison) if all(date in _given_to(fit) for fit in searching)]


def common_sample(
    data: pd.DataFrame,
    models: Mapping[str, Model],
    start: Date | None,
    end: Date | None,
    drop: Date | Iterable[Date] | None,
    may_draw_gaps: bool = True,
) -> Sample:
    """Gaps are drawn only if every model can draw them."""
    require_models(models)
    exogenous = dict.fromkeys(name for model in models.values() for name in model.exogenous)
    keeps_gaps = may_draw_gaps and all(structure_of(model).draws_gaps for model in models.values())
    lags = max(model.lags for model in models.values())
    return select_sample(data, lags, list(exogenous), start, end, drop, keeps_gaps)


def require_models(models: Mapping[str, Model]) -> None:
    if not isinstance(models, Mapping) or not models or not all(isinstance(m, Model) for m in models.values()):
        raise BrmacroError("Give the models by name, like {'ols': OLSVAR(lags=2)} or break_models('1994-07').")


def _bayes_factors(evidence: pd.DataFrame, models: Mapping[str, Model]) -> pd.DataFrame:
    """`Comparison.break_evidence`, from each model's `log_evidence` and `log_evidence_se`."""
    return break_evidence(evidence, _changes(evidence.index, models))


def _given_to(fit: Fit) -> list[pd.Period]:
    return structure_of(fit.model).regime_starts(sample_of(fit))[1:]


def _changes(names: Iterable[str], models: Mapping[str, Model]) -> np.ndarray:
    structures = [structure_of(models[name]) for name in names]
    return np.array([(one.coefficients_jump, one.variances_jump) for one in structures], bool).reshape(-1, 2)
