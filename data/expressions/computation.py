"""The frequency and the values of expression trees whose names are already settled."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from ...errors import BrmacroError
from ..panel import MOST_PERIODS
from ..transforms.arguments import frequency_clash
from ..transforms.arithmetic import operate
from ..transforms.domain import Operand
from ..transforms.frequencies import FREQUENCIES
from .calls import CALENDAR, FUNCTIONS, bind, needs_calendar
from .parser import Call, Chain, Name, Negative, Node, Number, Text, quote_name, spell

_CONVERTERS = {f"to_{name}": freq for name, freq in FREQUENCIES.items()}


def frequency_of(node: Node, known: Mapping[str, str | None]) -> str | None:
    """The pandas frequency of `node`. Numbers and dummies have none: they take that of their neighbours."""
    match node:
        case Name(name):
            return known[name]
        case Negative(operand):
            return frequency_of(operand, known)
        case Chain(first, rest):
            return _frequency_of_all([first, *(term for _, term in rest)], known)
        case Call(function):
            inner = _frequency_of_all(bind(node).values(), known)
            return _CONVERTERS.get(function, inner)
    return None


def shared_frequency(parts: Iterable[tuple[Node, str | None]], subject: str) -> str | None:
    examples = {freq: node for node, freq in parts if freq is not None}
    if len(examples) > 1:
        calendars = {spell(node): pd.PeriodIndex([], freq=freq) for freq, node in examples.items()}
        raise frequency_clash(calendars, subject)
    return next(iter(examples), None)


def _frequency_of_all(nodes: Iterable[Node], known: Mapping[str, str | None]) -> str | None:
    return shared_frequency(((node, frequency_of(node, known)) for node in nodes), "The series")


@dataclass(frozen=True)
class Computation:
    """Every series is laid on the window from `first` to `last`, so that lags and dummies can fill it."""

    series: Mapping[str, pd.Series]
    frequencies: Mapping[str, str | None]
    first: pd.Period
    last: pd.Period

    def dates(self, freq: str) -> pd.PeriodIndex:
        first, last = self.first.asfreq(freq, how="start"), self.last.asfreq(freq, how="end")
        if last.ordinal - first.ordinal >= MOST_PERIODS:
            raise BrmacroError(
                f"The dates run from {first} to {last}, over the limit of {MOST_PERIODS:,} periods. "
                "Check the first and the last."
            )
        return pd.period_range(first, last, name="date")

    def value(self, node: Node, freq: str) -> Operand:
        """`freq` is the frequency that `node` has, or is to take."""
        match node:
            case Number(number):
                return number
            case Name(name):
                return self.series[name].reindex(self.dates(freq))
            case Negative(operand):
                return -self.value(operand, freq)
            case Chain(first, rest):
                result = self.value(first, freq)
                for sign, term in rest:
                    result = operate(result, sign, self.value(term, freq))
                return result
            case Text(text):
                raise BrmacroError(
                    f'Cannot compute with the text "{text[:40]}". A column is written without quotes, '
                    f"like {quote_name(text[:40])}."
                )
        return self.call(node, freq)

    def call(self, call: Call, freq: str) -> Operand:
        nodes = bind(call)
        inner = freq
        if call.function in _CONVERTERS:
            inner = _frequency_of_all(nodes.values(), self.frequencies) or FREQUENCIES["monthly"]
        arguments = {
            parameter: node.text if isinstance(node, Text) else self.value(node, inner)
            for parameter, node in nodes.items()
        }
        if needs_calendar(call):
            arguments[CALENDAR] = pd.Series(0.0, self.dates(freq))
        result = FUNCTIONS[call.function](**arguments)
        return result.reindex(self.dates(freq)) if isinstance(result, pd.Series) else result
