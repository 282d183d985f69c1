"""The opening sentences of a DSGE's report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...dsge import DSGEFit
from ...dsge.fit import estimation_of
from ...dsge.model import file_of
from ..frame.grades import grade
from ..frame.language import Language
from .results import Request, Results, shown_variables

# A posterior interval this wide, against the prior's, has learnt little.
UNMOVED = 0.8
_MOSTLY_ERROR = 0.5
_MOST_NAMED, _DISTINGUISHING = 6, 4


def sentences(results: Mapping[str, Results], request: Request, say: Language, ranks: bool) -> Iterator[str]:
    name, result = next(iter(results.items()))
    if not (fit := result.fit):
        yield from _on_the_solution(name, result, request, say)
        return
    evidence = pd.Series({name: r.fit.log_evidence for name, r in results.items() if r.fit}, dtype=float).dropna()
    if len(evidence) > 1:
        best, second = evidence.nlargest(2).items()
        if ranks:
            yield say(
                f"verdict.models_{grade(best[1] - second[1])}", best=say.model(best[0]), second=say.model(second[0])
            )
            figures = [f"“{say.model(name)}” {say.fixed(value, 1)}" for name, value in evidence.items()]
            yield say("dsge.evidences", figures=say.join(figures), model=say.model(name))
    if len(results) > 1 and not ranks:
        yield say("dsge.the_rest", model=say.model(name))
    if request.shown and not (fit.measurement_errors["unexplained"] > _MOSTLY_ERROR).any():
        yield from _on_the_sources(result, request, say)
    yield from _on_the_prior(fit, say)
    yield from _on_the_moments(fit, say)
    if regions := estimation_of(fit).facts.get("regions"):
        parameter = distinguishing(fit)[0]
        parts = [
            say(
                "dsge.region",
                share=say.probability(own["probability"]),
                name=parameter,
                value=say.significant(own["mean"][parameter]),
            )
            for own in regions
        ]
        yield say("dsge.regions", count=len(regions), parts=say.join(parts))
    facts = {
        "count": fit.n_obs,
        "observables": fit.data.shape[1],
        "start": str(fit.data.index[estimation_of(fit).posterior.observed.is_explained.argmax()]).lstrip("0"),
        "end": str(fit.data.index[-1]).lstrip("0"),
    }
    key = "dsge.fitted" if estimation_of(fit).posterior.has_priors else "dsge.fitted_by_likelihood"
    fitted = say(
        key if np.isfinite(fit.log_posterior_at_mode) else "dsge.sample",
        height=say.fixed(fit.log_posterior_at_mode, 3),
        **facts,
    )
    if fit.log_evidence is not None and len(evidence) == 1:
        fitted += " " + say(
            "dsge.evidence", value=say.fixed(fit.log_evidence), error=say.fixed(fit.log_evidence_se or 0.0)
        )
    yield fitted
    if request.published:
        yield _on_the_publication(fit, request, say)
    if estimation_of(fit).chains is not None:
        table = fit.parameters
        yield say("dsge.convergence", r_hat=say.fixed(table["r_hat"].max(), 3), size=f"{table['ess_bulk'].min():.0f}")


def widths(fit: DSGEFit) -> pd.Series:
    """Of the posterior's 90% intervals over the prior's."""
    table = fit.parameters
    return (table["q95"] - table["q05"]) / (table["prior_q95"] - table["prior_q05"])


def missed_moments(fit: DSGEFit) -> pd.Series:
    checks = fit.predictive_moments
    return ~checks["data"].between(checks["q05"], checks["q95"])


def distinguishing(fit: DSGEFit) -> list[str]:
    """The parameters that differ most between the posterior's regions, against their spread within them."""
    regions = estimation_of(fit).facts["regions"]
    mean, q05, q95 = (pd.DataFrame([own[key] for own in regions]) for key in ("mean", "q05", "q95"))
    return list(((mean.max() - mean.min()) / (q95 - q05).mean()).nlargest(_DISTINGUISHING).index)


def far_from(fit: DSGEFit, modes: Mapping[str, float]) -> pd.Series:
    """Whether each published mode is outside our 90% band or, with no draws, a prior deviation from our mode."""
    table = fit.parameters.assign(spread=estimation_of(fit).posterior.spreads).join(
        pd.Series(modes, name="theirs"), how="inner"
    )
    gaps = (table["mode"] - table["theirs"]).abs()
    is_rounding = gaps <= [
        0.5 * 10.0 ** -len(f"{value:f}".rstrip("0").split(".")[1] or "0") for value in table["theirs"]
    ]
    if estimation_of(fit).chains is None:
        return ~is_rounding & (gaps > table["spread"])
    return ~(
        is_rounding | table["theirs"].between(table[["q05", "mode"]].min(axis=1), table[["q95", "mode"]].max(axis=1))
    )


def _on_the_solution(name: str, result: Results, request: Request, say: Language) -> Iterator[str]:
    yield say("dsge.unique", model=say.model(name))
    sizes, is_stable = result.roots["modulus"], result.roots["stable"]
    text = say("dsge.size", variables=len(result.model.variables), shocks=len(result.model.shocks))
    for key, side in (("stable", sizes[is_stable].nlargest(1)), ("unstable", sizes[~is_stable].nsmallest(1))):
        text += "".join(f" {say(f'dsge.{key}_root', root=say.fixed(size, 3))}" for size in side)
    if len(lasting := result.moments.index[result.moments["sd"].isna()]):
        text += " " + say("dsge.unit_root", names=say.join(map(say.label, lasting[: 2 * _MOST_NAMED])))
    yield text
    if not (reading := file_of(result.model).reading).is_linear or reading.options.loglinear:
        yield say("dsge.loglinearised" if reading.options.loglinear else "dsge.linearised")
    if 0 < len(sized := result.sized_shocks) < len(result.model.shocks):
        off = [name for name in result.model.shocks if name not in sized]
        yield say("dsge.switched_off", names=say.join(map(say.label, off[:_MOST_NAMED])), count=len(off))
    yield from _on_the_sources(result, request, say)


def _on_the_sources(result: Results, request: Request, say: Language) -> Iterator[str]:
    shares = result.decomposition.loc[shown_variables(result.model, request)].dropna()[:_MOST_NAMED]
    if len(shares) and len(result.sized_shocks) > 1:
        leaders = [
            say("dsge.leader", variable=say.label(name), shock=say.label(row.idxmax()), share=f"{row.max():.0%}")
            for name, row in shares.iterrows()
        ]
        yield say("dsge.leaders", leaders="; ".join(leaders))


def _on_the_prior(fit: DSGEFit, say: Language) -> Iterator[str]:
    subjects = file_of(fit.model).reading.subjects
    structural = [name for name in fit.parameters.index if subjects[name] == (name,)] or list(fit.parameters.index)
    if estimation_of(fit).chains is None:
        yield say("dsge.mode_only" if estimation_of(fit).posterior.has_priors else "dsge.maximum_only")
        table = fit.parameters.loc[structural[:_MOST_NAMED]]
        modes = [
            f"{name} {say.significant(x)} ({say.significant(sd)})" for name, x, sd in table[["mode", "sd"]].itertuples()
        ]
        yield say("dsge.estimates", estimates="; ".join(modes))
    elif widths(fit).isna().all():
        yield say("dsge.outside_draws")
    else:
        ratios = widths(fit)[structural]
        count, total = int((ratios > UNMOVED).sum()), len(ratios)
        yield say(
            "dsge.mostly_prior" if count > total / 2 else "dsge.mostly_data",
            count=count,
            rest=total - count,
            total=total,
        )
        if len(learnt := ratios[ratios <= UNMOVED].nsmallest(_MOST_NAMED)):
            yield say("dsge.learnt", names=say.join(f"{name} ({ratio:.0%})" for name, ratio in learnt.items()))
    errors = fit.measurement_errors
    if len(noisy := errors[errors["sd"] > 0]) and len(noisy) <= len(errors) / 2:  # the median would have none
        shares = [f"{say.label(name)} {share:.0%}" for name, share in noisy["unexplained"][:_MOST_NAMED].items()]
        yield say("dsge.few_errors", shares=say.join(shares))
    elif len(noisy):
        counts = {
            "count": int((errors["unexplained"] > _MOSTLY_ERROR).sum()),
            "larger": int((errors["sd"] > errors["data_sd"]).sum()),
        }
        text = say("dsge.errors", share=f"{errors['unexplained'].median():.0%}", total=len(errors), **counts)
        yield f"{text} {say('dsge.swamped', total=len(errors), **counts)}" if counts["larger"] else text


def _on_the_moments(fit: DSGEFit, say: Language) -> Iterator[str]:
    checks, is_missed = fit.predictive_moments, missed_moments(fit)
    if checks.empty:
        return
    text = say("dsge.predictive", count=int((~is_missed).sum()), total=len(checks))
    if is_missed.any():
        name, moment = worst = ((checks["data"] - checks["estimate"]).abs() / (checks["q95"] - checks["q05"]))[
            is_missed
        ].idxmax()
        values = {key: say.significant(checks.loc[worst, key], 2) for key in ("data", "estimate")}
        what = say(f"moment.{moment}_of", name=say.label(name), first=say.label(fit.data.columns[0]))
        text += " " + say("dsge.worst_moment", moment=what, **values)
    yield text


def _on_the_publication(fit: DSGEFit, request: Request, say: Language) -> str:
    assert request.published is not None
    is_far, source = far_from(fit, request.published.modes), say.choose(request.published.source)
    text = say("dsge.published", source=source, count=int((~is_far).sum()), total=len(is_far))
    return f"{text} {say('dsge.not_replicated', names=say.join(is_far.index[is_far]))}" if is_far.any() else text
