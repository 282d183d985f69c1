"""The measure of an expression, from those of the series that it reads. What cannot be told has no unit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from ..expressions.calls import bind
from ..expressions.parser import Call, Chain, Name, Node, Number, Text
from ..transforms.frequencies import FREQUENCIES
from .measure import INDEX, PERCENT, Measure, Units

_UNKNOWN = Measure()
_KEEP_THE_MEASURE = ("seasonal_adjust", "interpolate", "since", "lag", "splice")


def measure_of(node: Node, known: Mapping[str, Measure]) -> Measure:
    match node:
        case Name(name):
            return known.get(name, _UNKNOWN)
        case Chain(first, rest) if rest[0][0] in "*/":
            return _of_product([("*", first), *rest], known)
        case Chain(first, rest) if rest[0][0] in "+-":
            return _of_sum([("+", first), *rest], known)
        case Call():
            return _of_call(node, known)
    return _UNKNOWN


def converted(measure: Measure, how: str, frequency: str) -> Measure:
    """After a change to the `frequency` monthly, quarterly or annual."""
    if not measure.is_change:
        period = {"monthly": "month", "quarterly": "quarter", "annual": "year"}[frequency]
        is_rate = measure.form == "level" and measure.is_percentage
        return replace(measure, unit=f"% a {period}") if is_rate and how in ("compound", "sum") else measure
    if measure.span == 1 and how == ("compound" if measure.form == "growth" else "sum"):
        return measure
    return Measure("level", PERCENT, 1 / measure.multiplier, series=measure.series)


def quotient_of_logs(node: Node, units: Units) -> tuple[str, str] | None:
    """The two names of an expression like p / c, which means nothing of two logs unless it is of their responses."""
    match node:
        case Chain(Name(above), (("/", Name(below)),)) if units[above].form == units[below].form == "log":
            return above, below
    return None


def _of_product(terms: list[tuple[str, Node]], known: Mapping[str, Measure]) -> Measure:
    numbers = [(sign, term.value) for sign, term in terms if isinstance(term, Number)]
    others = [(sign, term) for sign, term in terms if not isinstance(term, Number)]
    if len(others) != 1 or others[0][0] == "/" or not all(value for _, value in numbers):
        return _UNKNOWN
    measure = measure_of(others[0][1], known)
    factor = measure.factor * math.prod(value if sign == "*" else 1 / value for sign, value in numbers)
    if not 1e-100 < factor < 1e100 or (measure.form == "level" and not measure.unit):
        return replace(measure, factor=1.0, form="level", unit="")
    return replace(measure, factor=factor)


def _of_sum(terms: list[tuple[str, Node]], known: Mapping[str, Measure]) -> Measure:
    """A sum of logs is the log of a product, and one of rates is in points."""
    parts = [measure_of(term, known) for _, term in terms if not isinstance(term, Number)]
    if not parts or any(not math.isclose(part.multiplier, parts[0].multiplier) for part in parts):
        return _UNKNOWN
    first = parts[0]
    if all(part.form == "log" for part in parts):
        return Measure("log", factor=first.factor)
    if all(part.is_change or part.is_percentage or part.form == "gap" for part in parts):
        units = {part.unit if part.form == "level" else PERCENT for part in parts}
        return Measure("level", units.pop() if len(units) == 1 else PERCENT, 1 / first.multiplier)
    return _UNKNOWN


def _of_call(call: Call, known: Mapping[str, Measure]) -> Measure:
    arguments, function = bind(call), call.function
    inner = arguments.get("x", arguments.get("new"))
    if inner is None:
        return _UNKNOWN
    x = measure_of(inner, known)
    periods = arguments.get("periods", Number(1))
    span = int(periods.value) if isinstance(periods, Number) and 1 <= periods.value < 1e6 else 0
    texts = {key: node.text for key, node in arguments.items() if isinstance(node, Text)}

    if function in _KEEP_THE_MEASURE:
        return x
    if function.removeprefix("to_") in FREQUENCIES:
        return converted(x, texts.get("how", ""), function.removeprefix("to_"))
    if function == "log":
        return _of_log(inner, x, known)
    if function == "exp" and x.form == "log" and math.isclose(x.factor, 1):
        return replace(x, form="level", factor=1.0)
    if function == "growth" and span:
        return replace(x if x.form == "level" else _UNKNOWN, form="growth", unit="", factor=1.0, span=span)
    if function == "diff" and x.form == "log" and span:
        return replace(x, form="log_change", unit="", span=span)
    if function == "rate_to_index":
        return replace(x if x.is_change else _UNKNOWN, form="level", unit=INDEX, factor=1.0, span=0)
    if function == "convert_rate" and "to" in texts:
        return Measure("level", f"% a {texts['to']}", role=x.role if x.form == "level" else "", series=x.series)
    if function in ("hp_cycle", "detrend") and x.form == "log":
        return Measure("gap", factor=x.factor, series=x.series)
    if function in ("diff", "hp_cycle", "detrend") and (x.is_percentage or x.is_change):
        return Measure("level", "percentage points", 1 / x.multiplier)
    if function == "to_reais":
        return replace(x, unit="R$ per US$" if x.unit.endswith("per US$") else "")
    return _UNKNOWN


def _of_log(inner: Node, x: Measure, known: Mapping[str, Measure]) -> Measure:
    match inner:
        case Chain(Number(1.0), (("+", rate),)) | Chain(rate, (("+", Number(1.0)),)):
            own = measure_of(rate, known)
            if own.form == "growth" and math.isclose(own.factor, 0.01):
                return replace(own, form="log_change", factor=1.0)
            is_known = own.is_percentage and math.isclose(own.factor, 0.01)
            if own.form == "level" and (is_known or _is_in_hundredths(rate)):
                return replace(own, form="log_rate", unit=own.unit or PERCENT, factor=1.0)
    if x.form != "level":
        return Measure("log")
    return replace(x, form="log", unit=x.unit if x.factor == 1 else "", factor=1.0)


def _is_in_hundredths(node: Node) -> bool:
    return isinstance(node, Chain) and node.rest[-1] == ("/", Number(100.0))
