"""A condition on a quantity such as 12-month inflation, restated as one on a weighted sum of the model's variables."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...data.expressions.calls import bind
from ...data.expressions.parser import Call, Chain, Name, Negative, Node, Number, walk
from ...data.units.quantities import Quantities, constant_value, degree
from ...errors import BrmacroError

_MOST_LAYERS = 200


@dataclass(frozen=True)
class Inverted:
    linear: Node
    undo: tuple[Callable[[np.ndarray], np.ndarray], ...] = ()
    """The steps from a value of the quantity to that of `linear`."""
    percent: float = 0.0
    """If not zero, `linear` is of growth rates that compound: each x enters as percent log(1 + x / percent)."""

    def bounds(self, lower: float, upper: float) -> tuple[float, float]:
        ends = np.array([lower, upper])
        with np.errstate(all="ignore"):
            for step in self.undo:
                ends = step(ends)
        return float(ends.min()), float(ends.max())


def invert(text: str, quantities: Quantities) -> Inverted:
    """Peel the increasing or decreasing functions off an expression, until what is left is linear."""
    found = Inverted(quantities.read(text, "the scenario's paths"))
    for _ in range(_MOST_LAYERS):
        if quantities.is_linear(found.linear):
            return found
        if (inner := _peeled(_spelt_out(found.linear, quantities), quantities)) is None:
            break
        found = replace(inner, undo=(*found.undo, *inner.undo))
    raise BrmacroError(
        f"'{text}' in the scenario's paths is not linear in the variables, nor the exp, log or growth of something "
        "that is. Set a variable, a weighted sum like 'c - p', or a name like p_12m."
    )


def _peeled(node: Node, quantities: Quantities) -> Inverted | None:
    match node:
        case Negative(operand):
            return Inverted(operand, (np.negative,))
        case Call("exp"):
            return Inverted(bind(node)["x"], (_log,))
        case Call("log"):
            return Inverted(bind(node)["x"], (np.exp,))
        case Call("growth"):
            return _of_growth(node, quantities)
        case Chain(first, rest):
            varying = [term for term in (first, *(term for _, term in rest)) if _varies(term)]
            if len(varying) == 1 and degree(_with(node, Name("x")), {"x": 1}) == 1:
                at_zero, at_one = (constant_value(_with(node, Number(x))) for x in (0.0, 1.0))
                return Inverted(varying[0], (lambda value: (value - at_zero) / (at_one - at_zero),))
    return None


def _of_growth(call: Call, quantities: Quantities) -> Inverted | None:
    index, periods = _spelt_out(bind(call)["x"], quantities), bind(call).get("periods", Number(1))
    if not isinstance(index, Call) or index.function not in ("exp", "rate_to_index"):
        return None
    inner = bind(index)["x"]
    if index.function == "exp":
        return Inverted(Call("diff", (inner, periods)), (lambda value: _log(1 + value / 100),))
    count = constant_value(periods)
    if not (quantities.is_linear(inner) and 1 <= count <= 1000):
        return None
    weights = quantities.lag_weights(inner, 1000)
    if np.count_nonzero(weights) != 1 or not weights[0].max() > 0:
        return None
    percent, rate = 100 / weights.max(), Name(quantities.variables[weights[0].argmax()])
    total = Chain(Number(0), tuple(("+", Call("lag", (rate, Number(lag)))) for lag in range(int(count))))
    return Inverted(total, (lambda value: percent * _log(1 + value / 100),), percent)


def _log(value: np.ndarray) -> np.ndarray:
    """A range may reach below zero, where it holds nothing more."""
    return np.log(np.maximum(value, 0))


def _spelt_out(node: Node, quantities: Quantities) -> Node:
    while isinstance(node, Name) and node.name in quantities.trees:
        node = quantities.trees[node.name]
    return node


def _varies(node: Node) -> bool:
    return any(isinstance(part, Name) for part in walk(node))


def _with(chain: Chain, stand_in: Node) -> Chain:
    rest = tuple((sign, stand_in if _varies(term) else term) for sign, term in chain.rest)
    return Chain(stand_in if _varies(chain.first) else chain.first, rest)
