"""The four questions on a break: is there one, does it last, is it at that date, and what changed."""

from __future__ import annotations

from collections.abc import Iterator

from ....bvar.comparison.bayes_factors import Comparison, breaks_beside_search, given_breaks
from ....bvar.comparison.break_checks import BreakChecks, DateCheck
from ....data.periods import frequency_code
from ...frame.grades import NOT_CONVERGED, SOME, STRONG, grade
from ...frame.language import Language
from ..analysis.judgement import (
    grade_if_lasting,
    is_dated,
    is_elsewhere,
    judge,
    lasting_factor,
    overall_factor,
    rests_on_first_year,
    unchecked_dates,
)
from ..sections.breaks import date_sentences, shortest_interval
from ..view import View
from .changes import what_changed, whether_it_matters


def break_sentences(view: View) -> Iterator[str]:
    """The headline, and a paragraph for each question that arises."""
    analysis, say, checks = view.analysis, view.say, view.analysis.checks
    if checks is not None and judge(checks) == NOT_CONVERGED:
        yield say("verdict.robust_not_converged")
        return
    comparison = analysis.comparison if checks is None else checks.robust
    overall = overall_factor(comparison)
    if checks is None:
        yield say(f"verdict.{grade(overall)}", breaks=_the_breaks(comparison, overall >= SOME, say))
        yield f"{_odds(comparison, say)} {say('verdict.unchecked')}"
    else:
        yield " ".join([*_on_survival(analysis.comparison, checks, say), _headline(checks, say)])
        key = "verdict.own_pattern" if analysis.has_a_pattern else "verdict.own_noise" if checks.is_refitted else None
        own = say(key, log=say.fixed(overall_factor(analysis.comparison), 1)) if key else ""
        yield f"{say('verdict.allowing')} {_odds(comparison, say)} {own}".strip()
        if overall >= SOME:
            yield say(f"verdict.{lasting_grade(checks)}", log=say.fixed(lasting_factor(checks), 1))
        if sentences := [text for check in checks.dates for text in _on_the_date(check, overall, say)]:
            yield " ".join(sentences)
        if (unchecked := unchecked_dates(checks)) and overall >= SOME:
            yield say("verdict.date_unchecked", dates=say.join(unchecked))
    if overall > -SOME or given_breaks(comparison):
        yield from date_sentences(comparison, say)
    if overall > -SOME and (sentences := list(what_changed(comparison, say))):
        yield " ".join(sentences)
    if overall >= SOME:
        yield from whether_it_matters(view)


def _headline(checks: BreakChecks, say: Language) -> str:
    judgement, overall = judge(checks), overall_factor(checks.robust)
    if judgement == "elsewhere":
        wrong = [check for check in checks.dates if is_elsewhere(check)]
        return say(
            f"verdict.elsewhere_{grade_if_lasting(checks)}",
            given=say.join(check.given for check in wrong),
            found=say.join(check.mode for check in wrong),
        )
    if judgement == "undated":
        vague = [check for check in checks.dates if not is_dated(check)]
        first, last = zip(*(shortest_interval(check.probabilities, 0.9) for check in vague))
        given = say.join(check.given for check in vague)
        return say(f"verdict.undated_{grade_if_lasting(checks)}", given=given, first=min(first), last=max(last))
    if judgement == "episode":
        return say("verdict.episode", dates=say.join(checks.breaks))
    if (unchecked := unchecked_dates(checks)) and overall >= SOME:
        return say(f"verdict.unchecked_date_{judgement}", dates=say.join(unchecked))
    return say(f"verdict.{judgement}", breaks=_the_breaks(checks.robust, overall >= SOME, say))


def _on_survival(comparison: Comparison, checks: BreakChecks, say: Language) -> Iterator[str]:
    if checks.is_refitted:
        own, robust = (
            sum(factor >= mark for mark in (SOME, STRONG))
            for factor in (overall_factor(comparison), overall_factor(checks.robust))
        )
        if own:
            yield say("verdict.survives" if robust >= own else "verdict.weakens" if robust else "verdict.vanishes")
        else:
            yield say("verdict.appears" if robust else "verdict.none_either")


def _odds(comparison: Comparison, say: Language) -> str:
    factor, error = comparison.break_evidence.loc["any"]
    key = "verdict.odds_for" if factor > 0 else "verdict.odds_against"
    return say(key, factor=say.factor(factor), log=say.fixed(factor, 1), error=say.fixed(error))


def lasting_grade(checks: BreakChecks) -> str:
    if checks.lasting is None:
        return "lasting_unknown"
    if rests_on_first_year(checks):
        return "first_year" if lasting_factor(checks) < SOME else "mostly_first_year"
    return "lasts" if lasting_factor(checks) >= SOME else "may_last"


def _on_the_date(check: DateCheck, overall: float, say: Language) -> Iterator[str]:
    near, (first, last) = check.probability_near(check.given), shortest_interval(check.probabilities, 0.9)
    facts = {"given": check.given, "mode": check.mode, "near": say.probability(near), "first": first, "last": last}
    if overall >= SOME:
        key = "date_wrong" if is_elsewhere(check) else "date_right" if is_dated(check) else "date_vague"
        window = say("verdict.a_year" if frequency_code(check.given) == "Y" else "verdict.six_months")
        yield say(f"verdict.{key}", window=window, there=say.probability(check.probability_near(check.mode)), **facts)
    elif check.log_bayes_factor >= SOME:
        yield say("verdict.other_break", log=say.fixed(check.log_bayes_factor, 1), **facts)


def _the_breaks(comparison: Comparison, is_found: bool, say: Language) -> str:
    given = given_breaks(comparison)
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
