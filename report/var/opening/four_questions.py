"""The verdict on a break as a table: is there one, does it last, is it at that date, and what changed."""

from __future__ import annotations

from collections.abc import Iterator

from ....bvar.comparison.bayes_factors import Comparison
from ....bvar.comparison.break_checks import BreakChecks
from ...frame.grades import NOT_CONVERGED, SOME, grade
from ...frame.language import Language
from ...frame.table import Cell, Row, Table
from ..analysis.judgement import is_dated, is_elsewhere, judge, overall_factor, unchecked_dates
from ..sections.breaks import shortest_interval
from ..verdict.changes import broken_equations, main_change
from ..verdict.on_the_break import lasting_grade
from ..view import View


def four_questions(view: View) -> Iterator[Table]:
    say, checks = view.say, view.analysis.checks
    if checks is not None and judge(checks) == NOT_CONVERGED:
        return
    comparison = view.analysis.comparison if checks is None else checks.robust
    overall = overall_factor(comparison)
    odds = say("short.odds_for" if overall > 0 else "short.odds_against", factor=say.factor(overall))
    if checks is None:
        odds += " " + say("verdict.unchecked")
    answers = {"is_there" if checks else "is_there_unchecked": (say(f"short.{grade(overall)}"), odds)}
    if overall >= SOME:
        if checks is not None:
            answers["lasts"] = say(f"short.{lasting_grade(checks)}"), say(f"short.why_{lasting_grade(checks)}")
        answers |= _on_the_date(comparison, checks, say)
        answers["what"] = _what_changed(comparison, say), main_change(view)
    elif checks is not None and (found := [own for own in checks.dates if own.log_bayes_factor >= SOME]):
        answers["elsewhere"] = say("short.some_for"), say("short.around", date=found[0].mode)
    rows: list[Row] = [[say(f"ask.{key}"), Cell(answer, marked=True), why] for key, (answer, why) in answers.items()]
    yield Table("verdict", "", say.columns("question answer why"), rows, 3)


def _on_the_date(comparison: Comparison, checks: BreakChecks | None, say: Language) -> dict[str, tuple[str, str]]:
    if comparison.break_dates is not None:
        first, last = shortest_interval(comparison.break_dates, 0.9)
        is_spread = len(comparison.breaks) == 1 and first != last
        why = say("short.between", first=first, last=last) if is_spread else say("short.likeliest")
        return {"when": (say.date(say.join(comparison.breaks)), why)}
    if checks is not None and unchecked_dates(checks) and all(map(is_dated, checks.dates)):
        return {
            "dated": (
                say("short.lasting_unknown"),
                say("verdict.date_unchecked", dates=say.join(unchecked_dates(checks))),
            )
        }
    if checks is None or not checks.dates:
        return {}
    check = min(checks.dates, key=lambda own: own.probability_near(own.given))
    answer = "some_against" if is_elsewhere(check) else "some_for" if is_dated(check) else "inconclusive"
    near = say.probability(check.probability_near(check.given))
    return {"dated": (say(f"short.{answer}"), say("short.near", near=near, given=check.given, mode=check.mode))}


def _what_changed(comparison: Comparison, say: Language) -> str:
    factors = comparison.break_evidence["log_bayes_factor"]
    parts = [str(part) for part, factor in factors.drop("any").items() if factor >= SOME] or ["any"]
    names = dict.fromkeys(name for part in parts for name in broken_equations(comparison, part))
    what = say(f"short.{parts[0] if len(parts) == 1 else 'both'}")
    return say("short.in_equations", what=what, names=say.join(map(say.label, names))) if names else what
