"""What a comparison and its checks add up to. The verdict's sentences and `summary.json` both follow from this."""

from __future__ import annotations

import pandas as pd

from ....bvar.comparison.bayes_factors import Comparison, given_breaks
from ....bvar.comparison.break_checks import BreakChecks, DateCheck
from ....bvar.comparison.refits import all_converged
from ...frame.grades import NOT_CONVERGED, SOME, STRONG, grade

_ODDS_OF_ELSEWHERE, _UNLIKELY = 3, 0.2


def judge(checks: BreakChecks) -> str:
    """The grade of a lasting break at its date, or else `episode`, `elsewhere`, `undated` or `not_converged`."""
    if not all_converged(checks.robust):
        return NOT_CONVERGED
    overall = overall_factor(checks.robust)
    if overall < SOME:
        return grade(overall)
    if rests_on_first_year(checks) and lasting_factor(checks) < SOME:
        return "episode"
    if any(map(is_elsewhere, checks.dates)):
        return "elsewhere"
    return grade_if_lasting(checks) if all(map(is_dated, checks.dates)) else "undated"


def grade_if_lasting(checks: BreakChecks) -> str:
    return "some_for" if rests_on_first_year(checks) else grade(overall_factor(checks.robust))


def overall_factor(comparison: Comparison) -> float:
    return float(comparison.break_evidence["log_bayes_factor"]["any"])


def lasting_factor(checks: BreakChecks) -> float:
    """NaN if it is not known."""
    return float("nan") if checks.lasting is None else float(checks.lasting["log_bayes_factor"])


def rests_on_first_year(checks: BreakChecks) -> bool:
    """Whether that year gives most of the evidence, and the rest is not strong."""
    return lasting_factor(checks) < min(overall_factor(checks.robust) / 2, STRONG)


def is_elsewhere(check: DateCheck) -> bool:
    return check.probability_near(check.given) < min(check.probability_near(check.mode) / _ODDS_OF_ELSEWHERE, _UNLIKELY)


def is_dated(check: DateCheck) -> bool:
    """Whether the break is more likely than not to be near its given date."""
    return check.probability_near(check.given) >= 0.5


def unchecked_dates(checks: BreakChecks) -> list[pd.Period]:
    """The given dates whose search could not be made, or did not converge."""
    return sorted(({*checks.breaks} & {*given_breaks(checks.robust)}) - {check.given for check in checks.dates})
