"""Everything that can be asked of a model: its variables, their usual quotations, and the user's derived ones."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...errors import BrmacroError, require_known
from ..expressions.by_draw import ByDraw
from ..expressions.calls import bind
from ..expressions.parser import Call, Chain, Name, Negative, Node, Number, parse, quote_name, walk
from .inference import measure_of
from .measure import EXCHANGE_RATE, INDEX, PRICES, Measure, Units

MOST_DERIVED = 1000
_SUFFIXES = {"M": "m", "Q": "q", "Y": "y", "W": "w", "D": "d"}


@dataclass(frozen=True, eq=False)
class Quantities:
    variables: list[str]
    derived: list[str]
    trees: Mapping[str, Node]
    """The expressions of the quotations, such as p_12m, and then of the derived variables."""
    quoted: Mapping[str, list[str]]
    """By variable, the quantities that stand for it in a forecast. The first is the usual one."""
    units: Units

    @classmethod
    def of(cls, variables: Sequence[str], units: Units, derived: Mapping[str, str] | None = None) -> Quantities:
        derived = derived or {}
        if len(derived) > MOST_DERIVED:
            raise BrmacroError(f"There are {len(derived)} derived variables. Give at most {MOST_DERIVED}.")
        trees, measures, quoted = dict[str, Node](), {name: units[name] for name in variables}, {}
        for variable in variables:
            shown = []
            for suffix, text, measure, is_shown in _quotations(variable, units):
                name = f"{variable}_{suffix}"
                if name not in variables and name not in derived:
                    trees[name], measures[name] = parse(text), replace(measure, quotes=variable)
                    shown += [name] * is_shown
            quoted[variable] = shown or [variable]
        quantities = cls(list(variables), list(derived), trees, quoted, units)
        for name, text in derived.items():
            if name in variables:
                raise BrmacroError(f"The derived variable '{name}' has a variable's name. Give it another.")
            trees[name] = quantities.read(text, f"derived.{name}")
            measures[name] = replace(measure_of(trees[name], measures), series="", quotes=name)
        return replace(quantities, units=units.adding(measures))

    @property
    def names(self) -> list[str]:
        return [*self.variables, *self.trees]

    @property
    def all_quoted(self) -> list[str]:
        return [name for names in self.quoted.values() for name in names]

    def read(self, text: str, where: str) -> Node:
        """The tree of a name or an expression. `where` names the setting in errors."""
        tree = Name(text) if text in self.names else parse(text)
        require_known("variable", (node.name for node in walk(tree) if isinstance(node, Name)), self.names, where)
        for call in (node for node in walk(tree) if isinstance(node, Call)):
            bind(call)
            if call.function in ("to_monthly", "to_quarterly", "to_annual"):
                raise BrmacroError(
                    f"'{text}' in {where} changes the frequency. Write it at the model's, like diff(p, 12)."
                )
        if not any(isinstance(node, Name) for node in walk(tree)):
            raise BrmacroError(f"'{text}' in {where} reads no variable. Write one like 'c - p' or 'diff(p, 12)'.")
        return tree

    def needs(self, node: Node) -> list[str]:
        """The variables and quantities that `node` reads, at whatever remove, in the order of `names`."""
        needed = {part.name for part in walk(node) if isinstance(part, Name)}
        for name in reversed(list(self.trees)):
            if name in needed:
                needed |= {part.name for part in walk(self.trees[name]) if isinstance(part, Name)}
        return [name for name in self.names if name in needed]

    def is_linear(self, node: Node) -> bool:
        """Whether it is a weighted sum of the variables and their lags, but for a constant."""
        degrees: dict[str, float] = {}
        for name in self.needs(node):
            degrees[name] = degree(self.trees[name], degrees) if name in self.trees else 1
        return degree(node, degrees) == 1

    def compute(
        self, node: Node, values: Mapping[str, np.ndarray], dates: pd.PeriodIndex
    ) -> tuple[np.ndarray, Mapping[str, np.ndarray]]:
        """`node` from the variables' `values` (draws, dates), and the dates that were blanked, by cause."""
        known = dict(values)
        by_draw = ByDraw(known, dates)
        for name in self.needs(node):
            if name in self.trees:
                known[name] = by_draw.value(self.trees[name])
        return by_draw.value(node), by_draw.faults

    def lag_weights(self, node: Node, lags: int) -> np.ndarray:
        """Of a linear `node`: the weight of each variable at lags 0 to `lags` - 1, as (lags, variables)."""
        reach = self._reach(node)
        used = [name for name in self.needs(node) if name in self.variables]
        # A draw for each variable, which is one at a single date, and a last in which all are zero.
        impulses = np.zeros((len(used), len(used) + 1, reach + lags))
        impulses[np.arange(len(used)), np.arange(len(used)), reach] = 1.0
        paths = self.compute(node, dict(zip(used, impulses)), pd.period_range("2000", periods=reach + lags, freq="D"))[
            0
        ]
        if not np.isfinite(paths[:, reach:]).all():
            raise BrmacroError(f"An expression of {', '.join(used)} has a weight that is not finite. Correct it.")
        weights = np.zeros((lags, len(self.variables)))
        weights[:, [self.variables.index(name) for name in used]] = (paths[:-1] - paths[-1])[:, reach:].T
        return weights

    def computable_from(self, kept: Collection[str]) -> list[str]:
        """The names that need no variable but those `kept`."""
        gone = set(self.variables) - set(kept)
        return [name for name in self.names if gone.isdisjoint(self.needs(Name(name)))]

    def _reach(self, node: Node) -> int:
        """No fewer than the periods that `node` looks back."""
        trees = [node, *(self.trees[name] for name in self.needs(node) if name in self.trees)]
        calls = [part for tree in trees for part in walk(tree) if isinstance(part, Call)]
        counts = [constant_value(bind(call).get("periods", Number(1))) for call in calls]
        return int(np.clip(np.nansum(counts), 0, 100_000))


def degree(node: Node, known: Mapping[str, float]) -> float:
    """0 for a constant, 1 for what is linear, and more for anything else."""
    match node:
        case Number():
            return 0
        case Name(name):
            return known[name]
        case Negative(operand):
            return degree(operand, known)
        case Chain(first, rest):
            total = degree(first, known)
            for sign, term in rest:
                own = degree(term, known)
                if sign in "+-":
                    total = max(total, own)
                elif sign == "*" or (sign == "/" and not own):
                    total += own
                elif total or own:
                    total = np.inf
            return total
        case Call("lag" | "diff"):
            return degree(bind(node)["x"], known)
        case Call("log" | "exp" | "sqrt" | "abs") if not degree(bind(node)["x"], known):
            return 0
    return np.inf


def constant_value(node: Node) -> float:
    """Of an expression that reads no variable."""
    return float(ByDraw({}, pd.period_range("2000", periods=1, freq="D")).value(node)[0, 0])


def _quotations(variable: str, units: Units) -> Iterator[tuple[str, str, Measure, bool]]:
    """Each one's suffix, expression and measure, and whether a forecast shows it."""
    own, name, year = units[variable], quote_name(variable), units.per_year
    if own.quotes:
        return
    x = name if own.factor == 1 else f"{name} / {own.factor!r}"
    level, is_prices = replace(own, form="level", factor=1.0), own.role == PRICES
    spans = list(dict.fromkeys([year, 1])) if year else []

    def change(span: int, text: str, is_shown: bool) -> tuple[str, str, Measure, bool]:
        measure = replace(own, form="growth", unit="", factor=1.0, span=span)
        return f"{span}{_SUFFIXES.get(units.frequency, 'p')}", text, measure, is_shown

    if own.form == "log":
        grows = is_prices or (own.role != EXCHANGE_RATE and own.unit != "" and not own.is_percentage)
        for span in spans:
            yield change(span, f"growth(exp({x}), {span})", is_prices or (grows and span == year))
        yield "level", f"exp({x})", level, not (grows and spans)
    elif own.is_change:
        for span in spans if own.span == 1 else [own.span]:
            if span == own.span:
                text = x if own.form == "growth" else f"100 * (exp({x}) - 1)"
            elif own.form == "growth":
                text = f"growth(rate_to_index({x}), {span})"
            else:
                total = " + ".join(f"lag({x}, {lag})" for lag in range(span))
                text = f"100 * (exp({total}) - 1)"
            yield change(span, text, is_prices or span == own.span)
    elif own.form == "log_rate":
        yield "level", f"100 * (exp({x}) - 1)", level, True
    elif own.form == "gap":
        yield "level", f"100 * {x}", replace(own, factor=100.0), True
    elif is_prices and own.unit == INDEX:
        yield from (change(span, f"growth({name}, {span})", True) for span in spans)
    elif own.factor != 1:
        yield "level", x, level, True
