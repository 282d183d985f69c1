"""The functions that an expression may call, and how a call's arguments meet their parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from ...errors import BrmacroError, require_known, unknown
from .. import transforms
from .parser import Call, Name, Negative, Node, quote_name, spell, walk

FUNCTIONS: dict[str, Callable[..., Any]] = {name: getattr(transforms, name) for name in transforms.__all__}
# The parameter from which a dummy takes its dates. The evaluator fills it in.
CALENDAR = "like"

_SIGNATURES = {name: inspect.signature(function) for name, function in FUNCTIONS.items()}


def bind(call: Call) -> dict[str, Node]:
    """The arguments of `call` by parameter name."""
    if call.function not in FUNCTIONS:
        raise _unknown_function(call)
    signature = _SIGNATURES[call.function]
    keywords = dict(call.keywords)
    require_known("argument", keywords, signature.parameters, usage(call.function))
    try:
        if len(keywords) < len(call.keywords):
            raise TypeError("an argument is given twice")
        implied = {CALENDAR: None} if needs_calendar(call) else {}
        bound = signature.bind(*call.arguments, **keywords, **implied).arguments
    except TypeError as fault:
        raise BrmacroError(f"Cannot call {call.function}: {fault}. Write {usage(call.function)}.") from None

    arguments = {parameter: node for parameter, node in bound.items() if node is not None}
    for parameter, node in arguments.items():
        is_setting = "Series" not in signature.parameters[parameter].annotation
        if is_setting and any(isinstance(part, Name) for part in walk(node)):
            raise BrmacroError(
                f"The argument '{parameter}' of {call.function} is a number or a text, not a series. "
                f'A text goes in quotes, like "{spell(node)}".'
            )
    return arguments


def needs_calendar(call: Call) -> bool:
    return CALENDAR in _SIGNATURES[call.function].parameters and CALENDAR not in dict(call.keywords)


def usage(function: str) -> str:
    """A call of `function` with its defaults, such as lag(x, periods=1)."""
    parts = []
    for name, parameter in _SIGNATURES[function].parameters.items():
        if parameter.default is not parameter.empty:
            parts.append(f"{name}={'…' if parameter.default is None else repr(parameter.default)}")
        elif name != CALENDAR:
            parts.append(name)
    return f"{function}({', '.join(parts)})".replace("'", '"')


def _unknown_function(call: Call) -> BrmacroError:
    if len(call.arguments) == 1 and isinstance(call.arguments[0], Negative):
        return BrmacroError(
            f"Unknown function '{call.function}'. A lag is written lag({quote_name(call.function)}, 1)."
        )
    if call.function == "ln":
        return BrmacroError("Unknown function 'ln'. The natural logarithm is log.")
    return unknown("function", call.function, FUNCTIONS)
