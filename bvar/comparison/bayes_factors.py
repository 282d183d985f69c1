"""Several VARs fitted to the same observations, and what the data say of them."""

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
from ...estimation.results.display import Displayed
from ...estimation.runtime.limits import require_memory
from ...estimation.runtime.parallel import Workers
from ...estimation.sampling.randomness import Seed, as_integer
from ..core.regimes import scoring_start
from ..core.sample import Sample, select_sample
from ..fit import Fit
from ..model import DRAWS, Model, fit_all
from ..models.intervention.model import InterventionVAR


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayed):
    """Fits by name. It refuses fits that were made on different observations.

    Args:
        score_from: The first date of the one-step scores. The default leaves the models a year to learn the last
            regime or, with no break, half the sample.
    """

    fits: Mapping[str, Fit]
    score_from: Date | None = None

    def __post_init__(self) -> None:
        if not self.fits or not all(isinstance(fit, Fit) for fit in dict(self.fits).values()):
            raise BrmacroError("A comparison takes fits by name, like {'with_break': fit, 'without': other}.")
        object.__setattr__(self, "fits", dict(self.fits))
        (first_name, first), *others = self.fits.items()
        for name, fit in others:
            if difference := first._sample.whole.how_it_differs(fit._sample.whole):
                raise BrmacroError(
                    f"'{first_name}' and '{name}' were fitted to different observations: {difference}. "
                    "Fit them together, with brmacro.bvar.compare."
                )
        scoring_start(self.score_from, first._sample, self.breaks)

    @cached_property
    def table(self) -> pd.DataFrame:
        """By model: the evidence, the probability if all start equally likely, and the mean log score."""
        fits = self.fits.values()
        table = pd.DataFrame(
            {
                "n_obs": [fit.n_obs for fit in fits],
                "log_evidence": np.array([fit.log_evidence for fit in fits], dtype=float),
                "log_evidence_se": np.array([fit.log_evidence_se for fit in fits], dtype=float),
            },
            pd.Index(self.fits, name="model"),
        )
        evidence = table["log_evidence"].dropna()
        table["probability"] = pd.Series(softmax(evidence) if len(evidence) else [], evidence.index, dtype=float)
        table["log_score"] = [fit.log_scores[self.scored_dates].mean() for fit in fits]
        return table

    @property
    def best(self) -> str:
        """The model with the most evidence or, if none has any, the first."""
        return str(self.table["log_evidence"].fillna(-np.inf).idxmax())

    @cached_property
    def breaks(self) -> list[pd.Period]:
        """The given dates, and the most probable of those that are unknown."""
        given = self._given_breaks
        if self.break_dates is None:
            return sorted(given)
        if all(len(fit._findings["breaks"]) == 1 for fit in self._searching.values()):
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
        """Where breaks are unknown: by their number, zero included, the models' mean evidence and its probability."""
        if not self._searching:
            return None
        parts = [fit._findings["log_evidence"].to_series() for fit in self._searching.values()]
        parts += [pd.Series({0: fit.log_evidence}, dtype=float) for fit in self.fits.values() if fit.model._is_constant]
        evidence = pd.concat(parts).dropna().groupby(level=0).agg(lambda logs: logsumexp(logs, b=1 / len(logs)))
        return pd.DataFrame({"log_evidence": evidence, "probability": softmax(evidence)}).rename_axis("breaks")

    @cached_property
    def break_evidence(self) -> pd.DataFrame:
        """Log Bayes factors for `any` break, for one in the `coefficients`, and for one in the `variances`.

        Each sets the mean evidence of the models that have the feature against that of the others. A row is
        absent if either side has no model. Models that drift are on neither.
        """
        return bayes_factors(
            self.table.loc[self._not_drifting, ["log_evidence", "log_evidence_se"]].dropna(), self._models
        )

    @cached_property
    def equations(self) -> pd.DataFrame:
        """The log Bayes factors of `break_evidence`, for each equation by itself.

        An equation explains its variable given the current values of those before it, so the table is empty
        unless the models order their variables alike. Unknown dates are taken as found: the search is not paid for.
        """
        parts = {name: self.fits[name]._estimates.evidence for name in self._not_drifting}
        columns = {
            name: part["log_evidence"].to_series()
            for name, part in parts.items()
            if part is not None and "equation" in part.dims
        }
        if len({tuple(column.index) for column in columns.values()}) != 1:
            return pd.DataFrame()
        evidence = pd.DataFrame(columns)
        features = _features(evidence.columns, self._models)
        return pd.DataFrame(
            {name: evidence.apply(_log_bayes_factor, axis=1, args=(has,)) for name, has in features.items()}
        )

    @cached_property
    def scored_dates(self) -> pd.PeriodIndex:
        scores = pd.DataFrame({name: fit.log_scores for name, fit in self.fits.items()}).sort_index()
        return scores.loc[scoring_start(self.score_from, self._sample, self.breaks) :].dropna().index

    @cached_property
    def one_step(self) -> pd.DataFrame:
        """By model and variable, over `scored_dates`: the RMSE of one-step errors, and two Theil's U.

        `theil_u` divides the RMSE by that of predicting no change, and `theil_u_changes` by that of predicting
        that the last change repeats.
        """
        changes = self._sample.levels.diff()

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

    def _display(self) -> tuple[str, pd.DataFrame]:
        return f"Models of {', '.join(self._sample.variables)}", self.table

    def __repr__(self) -> str:
        return self.table.to_string()

    @property
    def _sample(self) -> Sample:
        return next(iter(self.fits.values()))._sample.whole

    @property
    def _models(self) -> dict[str, Model]:
        return {name: fit.model for name, fit in self.fits.items()}

    @property
    def _given_breaks(self) -> list[pd.Period]:
        return sorted({start for fit in self.fits.values() for start in fit.model._regime_starts(self._sample)[1:]})

    @property
    def _searched_beside(self) -> list[pd.Period]:
        """The given breaks that every search adds to. A model that has only given ones may be a rival instead."""
        own = [set(fit.model._regime_starts(self._sample)) for fit in self._searching.values()]
        return [date for date in self._given_breaks if all(date in starts for starts in own)]

    @property
    def _not_drifting(self) -> list[str]:
        return [name for name, fit in self.fits.items() if not fit.model._drifts]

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
    """Fit `models`, by name, to the observations that all of them can explain. Arguments are as in `fit`."""
    sample = common_sample(data, models, start, end, drop)
    sizes = [model._check(sample, draws) for model in models.values()]
    require_memory(2 * sum(sizes), f"{draws:,} draws of {len(models)} models", "Ask for fewer draws or models.")
    scoring_start(score_from, sample, [])
    notify(*sample.notices)
    fits = fit_all(models, sample, draws, as_integer(seed), workers)
    notify(*(notice.about(name) for name, fit in fits.items() for notice in fit.notices))
    return Comparison(fits, score_from)


def break_models(breaks: Date | Iterable[Date], **settings: Any) -> dict[str, Model]:
    """The four specifications to `compare`. `settings` are those of `InterventionVAR`, shared by all."""
    dates: Any = as_dates(breaks)
    if not dates:
        raise BrmacroError("No break is given. Give its date, like 1994-07, or unknown.")
    return {
        "no_break": InterventionVAR(**settings),
        "variance_break": InterventionVAR(breaks=dates, jumps="variances", **settings),
        "coefficient_break": InterventionVAR(breaks=dates, jumps="coefficients", **settings),
        "full_break": InterventionVAR(breaks=dates, jumps="both", **settings),
    }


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
    keeps_gaps = may_draw_gaps and all(model._draws_gaps for model in models.values())
    lags = max(model.lags for model in models.values())
    return select_sample(data, lags, list(exogenous), start, end, drop, keeps_gaps)


def require_models(models: Mapping[str, Model]) -> None:
    if not isinstance(models, Mapping) or not models or not all(isinstance(m, Model) for m in models.values()):
        raise BrmacroError("Give the models by name, like {'ols': OLSVAR(lags=2)} or break_models('1994-07').")


def bayes_factors(evidence: pd.DataFrame, models: Mapping[str, Model]) -> pd.DataFrame:
    """`Comparison.break_evidence`, from each model's `log_evidence` and `log_evidence_se`."""
    rows = {}
    for feature, has in _features(evidence.index, models).items():
        sides = [evidence[has], evidence[~has]]
        errors = [softmax(side["log_evidence"]) * side["log_evidence_se"].to_numpy() for side in sides]
        rows[feature] = _log_bayes_factor(evidence["log_evidence"], has), np.linalg.norm(np.concatenate(errors))
    return pd.DataFrame(list(rows.values()), list(rows), ["log_bayes_factor", "log_bayes_factor_se"])


def _features(names: Iterable[str], models: Mapping[str, Model]) -> dict[str, np.ndarray]:
    """Which of the models have each kind of change, for the kinds on which they differ."""
    changes = np.array([models[name]._changes() for name in names], dtype=bool).reshape(-1, 2)
    coefficients, variances = changes.T
    features = {"any": coefficients | variances, "coefficients": coefficients, "variances": variances}
    # Unless all four combinations are there, a factor for one kind would be credited with the other's effect.
    if len({tuple(row) for row in changes}) < 4:
        features = {"any": features["any"]}
    return {name: has for name, has in features.items() if has.any() and not has.all()}


def _log_bayes_factor(log_evidence: pd.Series, has: np.ndarray) -> float:
    return float(logsumexp(log_evidence[has], b=1 / has.sum()) - logsumexp(log_evidence[~has], b=1 / (~has).sum()))
