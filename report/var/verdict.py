"""The opening sentences of a VAR's report, computed from its results."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...bvar.comparison.bayes_factors import breaks_beside_search, given_breaks
from ...bvar.core.estimator import structure_of
from ...bvar.core.sample import foreign_first
from ...bvar.fit import Fit, posterior_of
from ...bvar.notices import shares_a_regime
from ..frame.grades import SOME, STRONG, grade
from ..frame.language import Language
from ..frame.page import Finding
from .analysis.comparison import Analysis
from .sections.breaks import date_sentences, outlier_sentences, sensitivity_sentences
from .sections.evaluation import evaluation_sentences
from .sections.identification import effect_sentences

_MOST_NAMED = 6
_BRIEF = 6


def verdict(analysis: Analysis, say: Language) -> Finding:
    comparison = analysis.comparison
    if "any" in comparison.break_evidence.index:
        drifts = structure_of(comparison[comparison.best].model).drifts
        headline, *sentences = (
            *(list(_on_the_models(analysis, say))[:1] if drifts else []),
            *_on_the_break(analysis, say),
            *effect_sentences(analysis, say),
        )
    else:
        headline, *sentences = (
            *_on_the_models(analysis, say),
            *effect_sentences(analysis, say),
            *_on_the_shocks(analysis, say),
        )
        if analysis.comparison.breaks:
            sentences += [say("verdict.untested"), *date_sentences(analysis, say)]
    sentences += _on_scores(analysis, say)
    sentences += [
        *evaluation_sentences(analysis, say),
        *outlier_sentences(analysis, say),
        *sensitivity_sentences(analysis, say),
    ]
    return Finding(headline, sentences)


def _on_the_break(analysis: Analysis, say: Language) -> Iterator[str]:
    comparison = analysis.comparison
    factors = comparison.break_evidence["log_bayes_factor"]
    overall = factors["any"]
    yield say(f"verdict.{grade(overall)}", breaks=_the_breaks(analysis, overall >= SOME, say))
    yield " ".join(
        [
            say(
                "verdict.odds_for" if overall > 0 else "verdict.odds_against",
                factor=say.factor(overall),
                log=say.fixed(overall, 1),
                error=say.fixed(comparison.break_evidence["log_bayes_factor_se"]["any"]),
            ),
            _ranking(analysis, say),
        ]
    )
    if overall > -SOME or given_breaks(comparison):
        yield from date_sentences(analysis, say)
    parts = [
        say(f"verdict.part_{grade(factor)}", part=say(f"verdict.{part}"), log=say.fixed(factor, 1))
        for part, factor in factors.drop("any").items()
        if overall > -SOME
    ]
    if len(comparison.equations) > 1 and (comparison.break_dates is None or overall >= SOME):
        broken = comparison.equations["any"].sort_values(ascending=False).loc[lambda factor: factor >= STRONG]
        if len(broken):
            key = "verdict.one_equation" if len(broken) == 1 else "verdict.equations"
            parts.append(say(key, names=say.join(map(say.label, broken.index))))
        elif overall >= SOME:
            parts.append(say("verdict.no_equation"))
    if parts:
        yield " ".join(parts)
    if overall >= SOME:
        yield from _on_the_timing(analysis, say)
        yield from _on_the_change(analysis, say)
    if analysis.evaluation is None:
        yield from _on_predictions(analysis, say)


def _the_breaks(analysis: Analysis, is_found: bool, say: Language) -> str:
    comparison, given = analysis.comparison, given_breaks(analysis.comparison)
    key = "verdict.a_break" if len(comparison.breaks) == 1 else "verdict.breaks"
    if comparison.break_dates is not None and breaks_beside_search(comparison):
        return say("verdict.given_and_unknown", dates=say.join(breaks_beside_search(comparison)))
    if comparison.break_dates is not None and given:  # a search and given dates are rivals
        return say("verdict.any_break")
    if comparison.break_dates is not None:
        key = f"{key}_found" if is_found else "verdict.any_break"
    elif all(len(fit.regimes) <= len(given) for fit in comparison.fits.values()):  # the models are rivals
        return say("verdict.a_break", dates=say.join(given, "word.or"))
    return say(key, dates=say.join(comparison.breaks))


def _ranking(analysis: Analysis, say: Language) -> str:
    first, second = analysis.comparison.table["probability"].nlargest(2).items()
    return say(
        "verdict.ranking",
        best=say.model(first[0]),
        probability=say.probability(first[1]),
        second=say.model(second[0]),
        second_probability=say.probability(second[1]),
    )


def _on_the_timing(analysis: Analysis, say: Language) -> Iterator[str]:
    changing, constant = (analysis.comparison[str(name)] for name in (analysis.changing, analysis.constant))
    if len(changing.regimes) == 2 and changing.regimes["n_obs"][1] >= 4 * _BRIEF:
        gains = (changing.log_scores - constant.log_scores).loc[changing.regimes["start"][1] :]
        if gains.sum() > 0 and (share := gains.iloc[:_BRIEF].sum() / gains.sum()) > 0.6:
            yield say("verdict.early", share=say.probability(share), count=_BRIEF)


def _on_the_change(analysis: Analysis, say: Language) -> Iterator[str]:
    """At one horizon, fixed beforehand: searching all of them would always find a difference."""
    model = analysis.models[str(analysis.changing)]
    if model.differences is None or shares_a_regime(posterior_of(model.fit), list(model.shocks)):
        return
    if not structure_of(model.fit.model).coefficients_jump:
        yield _on_shock_sizes(model.fit, list(model.shocks)[-2:], say)
        return
    horizon = min(analysis.request.horizon, 12)
    differences = model.differences.sel(horizon=horizon)
    sure = np.maximum(differences["probability_positive"], differences["probability_negative"])
    clear = int((sure >= 0.95).sum())
    if not clear:
        yield say("verdict.no_clear_change", horizon=horizon, total=sure.size)
        return
    # Many probabilities reach one; the distance from zero in band widths still ranks them.
    distance = abs(differences["estimate"]) / (differences["q84"] - differences["q16"]).where(sure >= 0.95)
    cell = differences.isel(distance.fillna(0).argmax(...))
    path = model.responses["estimate"].sel(
        horizon=horizon, shock=cell["shock"].item(), response=cell["response"].item()
    )
    yield say(
        "verdict.clear_change",
        horizon=horizon,
        count=clear,
        total=sure.size,
        response=say.label(cell["response"].item()),
        shock=say.label(cell["shock"].item()),
        before=say.significant(path.sel(date=cell["baseline"].item()).item()),
        after=say.significant(path.sel(date=cell["date"].item()).item()),
        earlier=cell["baseline"].item(),
        later=cell["date"].item(),
    )


def _on_shock_sizes(fit: Fit, dates: list[str], say: Language) -> str:
    """Of each equation's own shock, which is what such a break changes, whatever the identification."""
    variables = foreign_first(fit.variables, structure_of(fit.model).foreign)
    responses = fit.identify(dates=dates).responses(0).summary["estimate"]
    before, after = np.einsum("dii->di", responses.sel(horizon=0, shock=variables, response=variables))
    largest = np.argsort(-np.abs(np.log(after / before)))[:_MOST_NAMED]
    sizes = [f"{say.label(variables[i])} ×{say.fixed(after[i] / before[i])}" for i in largest]
    return say("verdict.shock_sizes", sizes=say.join(sizes))


def _on_predictions(analysis: Analysis, say: Language) -> Iterator[str]:
    comparison = analysis.comparison
    if comparison.scored_dates.empty:
        return
    rmse, scores = comparison.one_step["rmse"], comparison.table["log_score"]
    gain = scores[analysis.changing] - scores[analysis.constant]
    yield say(
        "verdict.predictions_higher" if gain > 0 else "verdict.predictions_lower",
        start=comparison.scored_dates[0],
        count=int((rmse[analysis.changing] < rmse[analysis.constant]).sum()),
        total=len(rmse[analysis.changing]),
        gap=say.fixed(abs(gain)),
    )


def _on_the_models(analysis: Analysis, say: Language) -> Iterator[str]:
    evidence = analysis.comparison.table["log_evidence"].dropna().sort_values(ascending=False)
    if len(evidence) < 2:
        return
    lead = evidence.iloc[0] - evidence.iloc[1]
    names = {"best": say.model(evidence.index[0]), "second": say.model(evidence.index[1])}
    yield say(f"verdict.models_{grade(lead)}", **names)
    yield _ranking(analysis, say)


def _on_scores(analysis: Analysis, say: Language) -> Iterator[str]:
    """Where a model that drifts has no evidence, its predictions are all that can rank it."""
    comparison = analysis.comparison
    lacking = [
        name for name, fit in comparison.fits.items() if structure_of(fit.model).drifts and fit.log_evidence is None
    ]
    scores = comparison.table["log_score"].dropna().sort_values(ascending=False)
    if lacking and len(scores) > 1:
        yield say(
            "verdict.by_scores",
            models=say.join(map(say.model, lacking)),
            start=comparison.scored_dates[0],
            best=say.model(scores.index[0]),
            second=say.model(scores.index[1]),
            gap=say.fixed(scores.iloc[0] - scores.iloc[1]),
        )


def _on_the_shocks(analysis: Analysis, say: Language) -> Iterator[str]:
    model = analysis.models[analysis.main]
    fit, horizon = model.fit, analysis.request.horizon
    shares = model.shares.isel(date=-1).sel(horizon=horizon, response=fit.variables)
    estimate = shares["estimate"].to_pandas().loc[model.responses["shock"].to_numpy()]
    if len(fit.variables) > 1:
        shock, response = estimate.where(estimate.index.to_numpy()[:, None] != fit.variables).stack().idxmax()
        cell = shares.sel(shock=shock, response=response)
        yield say(
            "verdict.strongest_link",
            shock=say.label(shock),
            response=say.label(response),
            horizon=horizon,
            **{key: f"{cell[key].item():.0%}" for key in ("estimate", "q05", "q95")},
        )
    yield say(
        "verdict.fitted",
        model=say.model(analysis.main),
        count=fit.n_obs,
        start=fit.dates[0],
        end=fit.dates[-1],
        date=shares["date"].item(),
    )
    if 1 < len(fit.variables) <= _MOST_NAMED and set(estimate.index) == set(fit.variables):
        own = say.join(f"{say.label(name)} ({estimate.loc[name, name]:.0%})" for name in fit.variables)
        yield say("verdict.own_shares", horizon=horizon, shares=own)
