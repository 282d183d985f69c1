"""Words for the size of a Bayes factor."""

from __future__ import annotations

import math

# Kass and Raftery's (1995) marks for "positive" and "strong" evidence.
SOME, STRONG = math.log(3), math.log(20)
NOT_CONVERGED = "not_converged"


def grade(log_bayes_factor: float) -> str:
    size = abs(log_bayes_factor)
    if size < SOME:
        return "inconclusive"
    return f"{'strong' if size >= STRONG else 'some'}_{'for' if log_bayes_factor > 0 else 'against'}"
