"""The names of a model's numbers, and the blocks that say which are estimated."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from ...errors import BrmacroError, unknown
from ...estimation.equations.macros import on_line
from ..priors import SHAPES, Prior
from .declarations import Declarations
from .statements import Statement

Subject = tuple[str, ...]
"""A parameter, a shock or an observable whose deviation is meant, or two shocks."""


def number_names(declared: Declarations, subjects: Sequence[Subject]) -> dict[Subject, str]:
    """Name the shocks' parameters.

    The deviation of the shock e_a is sd_a, that of an error in y is me_y, and a correlation is corr_a_b.
    """
    shocks, names = declared.of_kind("shock"), dict[Subject, str]()

    def short(name: str) -> str:
        return name if not name.startswith("e_") or name[2:] in shocks else name[2:]

    for subject in subjects:
        kind = declared.kinds[subject[0]]
        prefix = "corr" if len(subject) == 2 else {"shock": "sd", "variable": "me"}.get(kind)
        name = subject[0] if not prefix else "_".join([prefix, *(map(short, subject) if kind == "shock" else subject)])
        while prefix and (name in declared.kinds or name in names.values()):
            name += "_"
        names[subject] = name
    return names


def read_priors(statements: Sequence[Statement], declared: Declarations) -> dict[Subject, Prior]:
    """Read the priors of the estimated_params blocks."""
    priors: dict[Subject, Prior] = {}
    for statement in statements:
        for number, line in statement.body if statement.keyword.startswith("estimated_params") else ():
            with on_line(number):
                subject, fields = _entry(line, declared)
                if statement.keyword == "estimated_params":
                    if subject in priors:
                        raise BrmacroError(f"'{', '.join(subject)}' is estimated twice. Keep one line.")
                    priors[subject] = _prior(fields, declared)
                elif subject not in priors:
                    raise BrmacroError(f"'{', '.join(subject)}' is not in estimated_params. Add it there first.")
                else:
                    keys = ["start"] if statement.keyword.endswith("init") else ["lower", "upper"]
                    if len(fields) != len(keys):
                        raise BrmacroError(f"Give the name and then its {' and '.join(keys)} value.")
                    priors[subject] = _amended(priors[subject], [declared.number(text) for text in fields])
                if declared.kinds[subject[0]] != "parameter":
                    least, most = (-1.0, 1.0) if len(subject) == 2 else (0.0, math.inf)
                    prior = priors[subject]
                    priors[subject] = replace(prior, lower=max(prior.lower, least), upper=min(prior.upper, most))
                priors[subject].check()
    return priors


def _amended(prior: Prior, values: list[float]) -> Prior:
    if len(values) == 1:
        return replace(prior, start=values[0])
    if prior.shape == "flat":
        return Prior("uniform", 0.0, 0.0, values[0], values[1] - values[0], values[0], values[1], prior.start)
    least, most = prior.distribution.support()
    return replace(prior, lower=max(values[0], least), upper=min(values[1], most))


def _entry(line: str, declared: Declarations) -> tuple[Subject, list[str]]:
    fields, depth = [""], 0
    for piece in re.split(r"([(),])", line):
        depth += (piece == "(") - (piece == ")")
        fields += [""] if piece == "," and not depth else [fields.pop() + piece]
    first, *rest = (" ".join(text.split()) for text in fields)
    word, _, name = first.partition(" ")
    if word.lower() == "corr" and name and rest:
        return declared.pair(name, rest[0]), rest[1:]
    if word.lower() == "stderr" and name:
        return (declared.require(name, "shock", "variable"),), rest
    return (declared.require(first, "parameter"),), rest


def _prior(fields: list[str], declared: Declarations) -> Prior:
    place = next((i for i, text in enumerate(fields) if text.lower().endswith("_pdf")), len(fields))
    before, after = (
        [declared.number(text) if text else math.nan for text in texts]
        for texts in (fields[:place], fields[place + 1 :])
    )
    if len(before) not in (0, 1, 3) or (place < len(fields) and not 2 <= len(after) <= 5):
        raise BrmacroError("Write NAME, SHAPE, MEAN, DEVIATION; or NAME, START, LOWER, UPPER, SHAPE, MEAN, DEVIATION.")
    start, lower, upper = [*before, math.nan, math.nan, math.nan][:3]
    lower, upper = -math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper
    if place == len(fields):  # for maximum likelihood
        is_bounded = math.isfinite(upper - lower)
        return (
            Prior("uniform", 0.0, 0.0, lower, upper - lower, lower, upper, start)
            if is_bounded
            else Prior("flat", start=start)
        )
    if (shape := fields[place].lower().removesuffix("_pdf")) not in SHAPES:
        raise unknown("prior", fields[place], [f"{name}_pdf" for name in SHAPES])
    prior = Prior.from_moments(shape, *[*after, math.nan, math.nan][:4])
    return replace(prior, start=start, lower=max(lower, prior.lower), upper=min(upper, prior.upper))
