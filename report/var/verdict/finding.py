"""The order of the sentences, and those on models that test no break."""

from __future__ import annotations

from collections.abc import Iterator

from ....bvar.core.estimator import structure_of
from ...frame.grades import grade
from ...frame.language import Language
from ..analysis.comparison import Analysis
from ..analysis.question import strongest_link
from ..sections.breaks import date_sentences, outlier_sentences, sensitivity_sentences
from ..sections.identification import effect_sentences
from ..view import View
from .changes import MOST_NAMED
from .on_the_break import break_sentences


def verdict(view: View) -> list[str]:
    """The sentences on everything that was found. Where models are compared, the first is the verdict on them."""
    analysis, comparison, say = view.analysis, view.analysis.comparison, view.say
    if analysis.tests_a_break:
        drifts = structure_of(comparison[comparison.best].model).drifts
        sentences = [*(list(_on_the_models(analysis, say))[:1] if drifts else []), *break_sentences(view)]
        sentences.append(" ".join([_ranking(analysis, say), *_on_predictions(analysis, say)]))
        sentences += effect_sentences(view)
    else:
        sentences = [*_on_the_models(analysis, say), *effect_sentences(view), *_on_the_shocks(analysis, say)]
        if comparison.breaks:
            sentences += [say("verdict.untested"), *date_sentences(comparison, say)]
    # The ranking that covers every model comes first.
    sentences[len(sentences) if analysis.tests_a_break else 0 : 0] = _on_scores(analysis, say)
    return [
        *sentences,
        *(analysis.out_of_sample.sentences(say) if analysis.out_of_sample else ()),
        *outlier_sentences(analysis, say),
        *sensitivity_sentences(analysis, say),
    ]


def _ranking(analysis: Analysis, say: Language) -> str:
    first, second = analysis.comparison.table["probability"].nlargest(2).items()
    return say(
        "verdict.ranking",
        best=say.model(first[0]),
        probability=say.probability(first[1]),
        second=say.model(second[0]),
        second_probability=say.probability(second[1]),
    )


def _on_predictions(analysis: Analysis, say: Language) -> Iterator[str]:
    comparison = analysis.comparison
    if comparison.scored_dates.empty or analysis.evaluation is not None:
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
    if analysis.ranks_by_predictions:
        lacking = [
            name for name, fit in comparison.fits.items() if structure_of(fit.model).drifts and fit.log_evidence is None
        ]
        scores = comparison.table["log_score"].sort_values(ascending=False)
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
        shock, response = strongest_link(model, horizon)
        cell = shares.sel(shock=shock, response=response)
        yield say(
            "verdict.strongest_link",
            shock=say.label(shock),
            response=say.label(response),
            when=say.after(horizon),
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
    if 1 < len(fit.variables) <= MOST_NAMED and set(estimate.index) == set(fit.variables):
        own = say.join(f"{say.label(name)} ({estimate.loc[name, name]:.0%})" for name in fit.variables)
        yield say("verdict.own_shares", when=say.after(horizon), shares=own)
