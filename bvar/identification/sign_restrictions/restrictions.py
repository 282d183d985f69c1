"""Sign, zero and narrative restrictions: as users write them, and checked against each other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, model_validator

from ....data.expressions.linear_combinations import linear_weights
from ....data.periods import to_period
from ....errors import BrmacroError, listed, unknown
from ....estimation.runtime.settings import DateText, Settings
from .rules import LONG_RUN, MOST_HORIZON, SIGNS, parse_rule, plain

MOST_RESTRICTIONS = 2000
LONGEST_EVENT = 36


class Event(Settings):
    """A narrative restriction: what is known of a shock at a date. `SignRestrictions` describes the fields."""

    shock: str
    date: DateText
    end: DateText | None = None
    sign: Annotated[Literal["+", "-"], BeforeValidator(plain)] | None = None
    dominates: str | None = None
    overwhelmingly: bool = False

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.dominates is None and (self.sign is None or self.overwhelmingly):
            raise BrmacroError("An event needs a 'sign', or the variable that the shock 'dominates'.")
        return self


class Restriction(NamedTuple):
    """A restriction on a shock's effect on a combination of variables, at a horizon or else at a date."""

    shock: int
    sign: int
    weights: np.ndarray
    horizon: int
    label: str
    date: pd.Period | None = None
    overwhelmingly: bool = False
    is_cumulated: bool = False
    limit: float | None = None
    span: int = 1
    """How many dates, from `date` on, an event lasts."""

    @property
    def dates(self) -> list[pd.Period]:
        assert self.date is not None
        return [self.date + step for step in range(self.span)]

    @property
    def summed(self) -> range:
        """The horizons whose responses it adds up."""
        return range(0 if self.is_cumulated else self.horizon, self.horizon + 1)


@dataclass(frozen=True, eq=False)
class Restrictions:
    """All of a scheme's restrictions.

    Shocks are numbered in the order in which they are drawn: those with most zeros first, the unnamed last.
    """

    order: list[int]
    """Of each named shock, its number."""
    blocks: np.ndarray
    """(n, 2): the range of whitened residuals that each shock is made of, foreign or domestic."""
    signs: list[Restriction]
    zeros: list[Restriction]
    events: list[Restriction]
    dominances: list[Restriction]
    bounds: list[Restriction]

    @classmethod
    def of(
        cls,
        rules: Mapping[str, Mapping[str, Sequence[str]]],
        narrative: Sequence[Event],
        variables: list[str],
        foreign: int,
        dates: pd.PeriodIndex,
    ) -> Restrictions:
        names, n = list(rules), len(variables)
        if (
            sum(len(parse_rule(x).horizons) for shock in rules.values() for texts in shock.values() for x in texts)
            > MOST_RESTRICTIONS
        ):
            raise BrmacroError(f"There are over {MOST_RESTRICTIONS:,} restrictions, horizon by horizon. Give fewer.")
        written = [list(_on_responses(name, rules[name], variables)) for name in names]
        on_responses = [[r for r in own if r.limit is None] for own in written]
        blocks = [_block(own, foreign, n) for own in on_responses]
        zeros = [_independent_zeros(own, block) for own, block in zip(on_responses, blocks)]
        for name, own, block in zip(names, on_responses, blocks):
            _refuse_contradictions(name, own, block)
        drawn = sorted(range(len(names)), key=lambda j: -len(zeros[j]))
        order, all_blocks = np.argsort(drawn).tolist(), [blocks[j] for j in drawn]
        for block in dict.fromkeys([(0, foreign), (foreign, n)]):
            members = [j for j in drawn if blocks[j] == block]
            _require_room([names[j] for j in members], [len(zeros[j]) for j in members], block, foreign)
            all_blocks += [block] * (block[1] - block[0] - len(members))

        def numbered(lists: Sequence[Sequence[Restriction]]) -> list[Restriction]:
            return [restriction._replace(shock=order[j]) for j in drawn for restriction in lists[j]]

        for event in narrative:
            if event.shock not in names:
                raise unknown("shock", event.shock, names, "the narrative")
        told = [[r for e in narrative if e.shock == name for r in _of_event(e, variables, dates)] for name in names]
        events, dominances = (
            numbered([[r for r in own if bool(r.sign) == is_sign] for own in told]) for is_sign in (True, False)
        )
        signs = numbered([[r for r in own if r.sign] for own in on_responses])
        bounds = numbered([[r for r in own if r.limit is not None] for own in written])
        restrictions = cls(
            order, np.array(all_blocks), signs, numbered(zeros), _distinct(events), _distinct(dominances), bounds
        )
        restrictions._refuse_rival_events()
        return restrictions

    def _refuse_rival_events(self) -> None:
        for i, one in enumerate(self.events):
            for other in self.events[:i]:
                if (one.shock, one.date) == (other.shock, other.date):
                    raise _contradiction([other, one])
        for i, one in enumerate(self.dominances):
            for other in self.dominances[:i]:
                if one.dates == other.dates and one.shock != other.shock and _rank([one, other]) == 1:
                    raise _contradiction([other, one])
            zeros = [r for r in self.zeros if r.shock == one.shock and not r.horizon]
            block = slice(self.blocks[one.shock, 0], None)
            if one.span == 1 and _rank([*zeros, one], block) == _rank(zeros, block):
                raise _contradiction([*zeros, one], "The shock cannot move that variable on impact")


def _on_responses(shock: str, rules: Mapping[str, Sequence[str]], variables: list[str]) -> Iterator[Restriction]:
    for combination, texts in rules.items():
        weights = linear_weights(combination, variables, f"identification.signs.{shock}")
        for text in texts:
            sign, horizons, is_cumulated, limit = parse_rule(text)
            for horizon in horizons:
                symbol, is_summed = {1: ">", -1: "<", 0: "="}[sign], is_cumulated and horizon > 0
                when = "h = ∞" if horizon == LONG_RUN else f"Σ h = 0..{horizon}" if is_summed else f"h = {horizon}"
                label = f"{shock}: {combination} {symbol} {limit or 0:g} ({when})"
                yield Restriction(0, sign, weights, horizon, label, is_cumulated=is_summed, limit=limit)


def _of_event(event: Event, variables: list[str], dates: pd.PeriodIndex) -> Iterator[Restriction]:
    first = to_period(event.date, dates, "event's date")
    last = first if event.end is None else to_period(event.end, dates, "event's end")
    if not first <= last < first + LONGEST_EVENT:
        raise BrmacroError(f"The event runs from {first} to {last}. Let it last from 1 to {LONGEST_EVENT} periods.")
    span = pd.period_range(first, last)
    for date in span:
        if date not in dates:
            raise BrmacroError(
                f"The event of {date} is not at a date that the model explains: those run from {dates[0]} to "
                f"{dates[-1]}, less any that are dropped. Remove it, or change the sample."
            )
        if event.sign:
            label = f"{event.shock} {'>' if event.sign == '+' else '<'} 0 ({date})"
            yield Restriction(0, SIGNS[event.sign], np.zeros(len(variables)), 0, label, date)
    if event.dominates:
        weights = linear_weights(event.dominates, variables, "the narrative")
        label = f"{event.shock} → {event.dominates} ({'..'.join(dict.fromkeys([str(first), str(last)]))})"
        yield Restriction(0, 0, weights, 0, label, first, event.overwhelmingly, span=len(span))


def _distinct(restrictions: list[Restriction]) -> list[Restriction]:
    return list({(r.label, r.overwhelmingly): r for r in restrictions}.values())


def _block(own: Sequence[Restriction], foreign: int, n: int) -> tuple[int, int]:
    """A shock is foreign if it must move something that is foreign alone."""
    return (0, foreign) if any(r.sign and not r.weights[foreign:].any() for r in own) else (foreign, n)


def _rank(restrictions: Sequence[Restriction], block: slice = slice(None)) -> int:
    rows = [r.weights[block] / np.abs(r.weights).max() for r in restrictions]
    return int(np.linalg.matrix_rank(rows)) if rows else 0


def _independent_zeros(own: Sequence[Restriction], block: tuple[int, int]) -> list[Restriction]:
    kept: list[Restriction] = []
    rows: list[np.ndarray] = []
    for zero in (r for r in own if not r.sign):
        horizons = np.isin(np.arange(LONG_RUN, MOST_HORIZON + 1), zero.summed)
        row = np.outer(horizons, zero.weights[block[0] :] / np.abs(zero.weights).max()).ravel()
        # Beyond a zero for each variable there is no room, and `_require_room` says so.
        if len(kept) > len(zero.weights) or np.linalg.matrix_rank([*rows, row]) > len(rows):
            kept.append(zero)
            rows.append(row)
    return kept


def _refuse_contradictions(name: str, own: Sequence[Restriction], block: tuple[int, int]) -> None:
    if not any(r.sign for r in own):
        raise BrmacroError(f"""The shock '{name}' has no sign. Give at least one of its responses a "+" or a "-".""")
    for summed in {r.summed for r in own}:
        together = [r for r in own if r.summed == summed]
        if not _is_feasible(together, block):
            for r in list(together):  # down to a set that has no restriction to spare
                if not _is_feasible(rest := [other for other in together if other is not r], block):
                    together = rest
            raise _contradiction(together)


def _is_feasible(together: Sequence[Restriction], block: tuple[int, int]) -> bool:
    moving = slice(block[0], None)
    if _rank(together, moving) == len(together):
        return True
    from scipy.optimize import linprog

    rows = np.array([r.weights[moving] / np.abs(r.weights).max() for r in together])
    signs = np.array([r.sign for r in together])
    inequalities = -signs[:, None] * rows, -np.abs(signs)
    equalities = rows * (signs == 0)[:, None], np.zeros(len(rows))
    return bool(linprog(np.zeros(rows.shape[1]), *inequalities, *equalities, bounds=(None, None)).status == 0)


def _contradiction(restrictions: Sequence[Restriction], cause: str = "They cannot all hold") -> BrmacroError:
    labels = listed(f"[{r.label}]" for r in restrictions)
    return BrmacroError(f"These restrictions are contradictory: {labels}. {cause}. Change or remove one.")


def _require_room(names: list[str], zeros: list[int], block: tuple[int, int], foreign: int) -> None:
    size, kind = block[1] - block[0], "" if not foreign else "domestic " if block[0] else "foreign "
    if len(names) > size:
        raise BrmacroError(f"There are {len(names)} {kind}shocks and {size} {kind}variables. Name fewer shocks.")
    for place, (name, count) in enumerate(zip(names, zeros), 1):
        if count > size - place:
            raise BrmacroError(
                f"The shock '{name}' has {count} zeros, and there is room for {size - place}: with {size} "
                f"{kind}variables, the shock with most may have {size - 1}, and each next one a zero less. Remove some."
            )
