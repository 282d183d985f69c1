"""The blocks that say which of a model's numbers are estimated, and their priors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...errors import BrmacroError, unknown
from ...estimation.equations.macros import on_line
from ..language.declarations import Declarations
from ..language.formulas import fields
from ..language.statements import Statement
from ..priors import SHAPES, Prior
from .workspace import Workspace

Subject = tuple[str, ...]
"""A parameter, a shock or an observable whose deviation is meant, or two shocks."""


def read_priors(
    statements: Sequence[Statement], workspace: Workspace, values: Mapping[Subject, float]
) -> dict[Subject, Prior]:
    """Read the priors of the estimated_params blocks. `values` are the file's own."""
    declared, priors = workspace.declared, dict[Subject, Prior]()
    for statement in (statement for statement in statements if statement.keyword.startswith("estimated_params")):
        if "overwrite" in statement.text:
            priors = {}
        if "use_calibration" in statement.text:
            priors = {
                subject: replace(prior, start=values.get(subject, prior.start)) for subject, prior in priors.items()
            }
        for number, line in statement.body:
            with on_line(number):
                subject, texts = _entry(line, declared)
                if statement.keyword == "estimated_params":
                    if subject in priors:
                        raise BrmacroError(f"'{', '.join(subject)}' is estimated twice. Keep one line.")
                    priors[subject] = _prior(texts, workspace)
                elif subject not in priors:
                    raise BrmacroError(f"'{', '.join(subject)}' is not in estimated_params. Add it there first.")
                else:
                    keys = ["start"] if statement.keyword.endswith("init") else ["lower", "upper"]
                    if len(texts) != len(keys):
                        raise BrmacroError(f"Give the name and then its {' and '.join(keys)} value.")
                    priors[subject] = _amended(priors[subject], [workspace.number(text) for text in texts])
                if declared.kinds[subject[0]] != "parameter":
                    least, most = (-1.0, 1.0) if len(subject) == 2 else (0.0, math.inf)
                    prior = priors[subject]
                    priors[subject] = replace(prior, lower=max(prior.lower, least), upper=min(prior.upper, most))
                priors[subject].check()
    return {subject: _completed(prior, values.get(subject, math.nan)) for subject, prior in priors.items()}


def _completed(prior: Prior, value: float) -> Prior:
    """A flat prior starts from the file's value."""
    return replace(prior, start=value) if prior.shape == "flat" and math.isnan(prior.start) else prior


def _amended(prior: Prior, values: list[float]) -> Prior:
    if len(values) == 1:
        return replace(prior, start=values[0])
    if prior.shape == "flat":
        return Prior.of_bounds(prior.start, *values)
    least, most = prior.distribution.support()
    return replace(prior, lower=max(values[0], least), upper=min(values[1], most))


def _entry(line: str, declared: Declarations) -> tuple[Subject, list[str]]:
    first, *rest = (" ".join(text.split()) for text in fields(line))
    word, _, name = first.partition(" ")
    if word.lower() == "corr" and name and rest:
        return declared.pair(name, rest[0]), rest[1:]
    if word.lower() == "stderr" and name:
        return (declared.require(name, "shock", "variable"),), rest
    return (declared.require(first, "parameter"),), rest


def _prior(texts: list[str], workspace: Workspace) -> Prior:
    place = next((i for i, text in enumerate(texts) if text.lower().endswith("_pdf")), len(texts))
    before, after = (
        [workspace.number(text) if text else math.nan for text in part] for part in (texts[:place], texts[place + 1 :])
    )
    if len(before) not in (0, 1, 3) or (place < len(texts) and not 2 <= len(after) <= 5):
        raise BrmacroError("Write NAME, SHAPE, MEAN, DEVIATION; or NAME, START, LOWER, UPPER, SHAPE, MEAN, DEVIATION.")
    start, lower, upper = [*before, math.nan, math.nan, math.nan][:3]
    lower, upper = -math.inf if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper
    if place == len(texts):
        return Prior.of_bounds(start, lower, upper)
    if (shape := texts[place].lower().removesuffix("_pdf")) not in SHAPES:
        raise unknown("prior", texts[place], [f"{name}_pdf" for name in SHAPES])
    prior = Prior.from_moments(shape, *[*after, math.nan, math.nan][:4])
    return replace(prior, start=start, lower=max(lower, prior.lower), upper=min(upper, prior.upper))
