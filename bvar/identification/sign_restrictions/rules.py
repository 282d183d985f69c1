"""A restriction on an impulse response as users write it, such as "- at 0..5" or "0 in the long run"."""

from __future__ import annotations

import re
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator

from ....errors import BrmacroError
from ....estimation.runtime.settings import Texts, is_number

MOST_HORIZON = 120
LONG_RUN = -1  # as a horizon
SIGNS = {"+": 1, "-": -1, "0": 0}

_RULE = re.compile(
    r"(?:(?P<sign>[-+]|0(?!\d))|(?P<side>[<>]) *(?P<limit>[-+]?\d{1,12}(?:\.\d{1,12})?))"
    r" *(?P<cumulated>cumulated)?"
    r" *(?:at *(?P<first>\d{1,9})(?: *(?:\.\.|-|to) *(?P<last>\d{1,9}))?|(?P<long_run>in the long run))?"
)


class Rule(NamedTuple):
    sign: int
    horizons: range
    is_cumulated: bool
    limit: float | None
    """For a bound: the response is above it if `sign` is positive, and otherwise below."""


def plain(text: Any) -> Any:
    return re.sub("[−–]", "-", text).strip() if isinstance(text, str) else text


def parse_rule(text: str) -> Rule:
    if not (match := _RULE.fullmatch(plain(text))):
        raise BrmacroError(
            f"""'{text[:40]}' is not a restriction. Write "+", "-", "0" or a bound like "< 0.5", and then any """
            """horizons: "- at 0..5", "+ cumulated at 12" or "0 in the long run"."""
        )
    first = int(match["first"] or 0)
    if not first <= (last := int(match["last"] or first)) <= MOST_HORIZON:
        raise BrmacroError(f"The horizons of '{text}' must rise, from 0 to at most {MOST_HORIZON}.")
    if match["long_run"] and match["side"]:
        raise BrmacroError(f"'{text}' bounds a long-run effect, which may be infinite. Bound it at a horizon.")
    horizons = range(LONG_RUN, LONG_RUN + 1) if match["long_run"] else range(first, last + 1)
    sign, limit = SIGNS.get(match["sign"], 1 if match["side"] == ">" else -1), float(match["limit"] or 0)
    is_bound = match["side"] and limit != 0
    return Rule(sign, horizons, bool(match["cumulated"]), limit if is_bound else None)


def _in_words(rules: Any) -> Any:
    if is_number(rules):
        raise BrmacroError('Write the sign as text: "+", "-" or "0", in quotes.')
    return rules


def _parsed(texts: tuple[str, ...]) -> tuple[str, ...]:
    for text in texts:
        parse_rule(text)
    return texts


Rules = Annotated[Texts, AfterValidator(_parsed), BeforeValidator(_in_words)]
