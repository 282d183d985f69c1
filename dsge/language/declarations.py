"""What a file declares, and the values that it gives, in the order in which Dynare would come to them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ...data.expressions.parser import Name, walk
from ...errors import BrmacroError, unknown
from ...estimation.equations.macros import Line, on_line
from ...estimation.equations.tape import FUNCTIONS, Tape
from .formulas import CONSTANT, Form, Formulas, parse_formula
from .statements import KEYWORDS, Statement

MOST_NAMES = 2000

_ITEM = re.compile(r"""[\s,]*+([A-Za-z_]\w*)\s*(?:\$[^$]*\$)?\s*(?:\(((?:'[^']*'|"[^"]*"|[^()'"])*+)\))?[\s,]*""")
_LONG_NAME = re.compile(r"""long_name\s*=\s*(['"])(.*?)\1""")
_KINDS = {"var": "variable", "varexo": "shock", "parameters": "parameter"}
_SPECIAL = {"inf": math.inf, "nan": math.nan, "pi": math.pi}


class _NoValue(BrmacroError):
    pass


@dataclass(eq=False)
class Declarations:
    """The variables, shocks, parameters and values of a .mod file."""

    given: Mapping[str, float]
    """Values that take the place of the file's, as if they had been typed there."""
    kinds: dict[str, str] = field(default_factory=dict)
    long_names: dict[str, str] = field(default_factory=dict)
    observables: list[str] = field(default_factory=list)
    predetermined: list[str] = field(default_factory=list)
    values: dict[str, float] = field(default_factory=dict)
    """Of the parameters, and of MATLAB's own variables."""
    sources: dict[str, set[str]] = field(default_factory=dict)
    """The names that each value was computed from."""
    deviations: dict[str, float] = field(default_factory=dict)
    """Of shocks and of observables' errors."""
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    ignored: dict[str, int] = field(default_factory=dict)
    """The lines of undeclared names that were given a value."""
    failures: dict[str, str] = field(default_factory=dict)
    """Why a parameter got no value. As in Dynare, that matters only if the model uses it."""

    def of_kind(self, kind: str) -> list[str]:
        return [name for name in self.kinds if self.kinds[name] == kind]

    def read(self, statement: Statement) -> None:
        if statement.keyword == "=":
            self._assign(statement)
        elif statement.keyword == "shocks":
            self._shocks(statement)
        elif statement.keyword == "initval":
            self._initial_values(statement.body)
        elif statement.keyword in _KINDS:
            self._declare(statement)
        elif statement.keyword in ("varobs", "predetermined_variables"):
            chosen = self.observables if statement.keyword == "varobs" else self.predetermined
            chosen += dict.fromkeys(
                self.require(name, "variable") for name, _ in _items(statement.text) if name not in chosen
            )

    def require(self, name: str, *kinds: str) -> str:
        if self.kinds.get(name) not in kinds:
            raise unknown(" or ".join(kinds), name, [known for kind in kinds for known in self.of_kind(kind)])
        return name

    def number(self, text: str, target: str = "") -> float:
        def look_up(name: str) -> Form:
            if name in self.values or name.lower() in _SPECIAL:
                return {CONSTANT: tape.number(self.values.get(name, _SPECIAL.get(name.lower(), 0.0)))}
            if self.kinds.get(name) == "parameter" or name in self.ignored:
                raise _NoValue(f"'{name}' has no value yet. Give it a number above this line.")
            raise unknown("parameter", name, self.of_kind("parameter"))

        tape, tree = Tape(), parse_formula(text)
        value = tape.value(Formulas(tape, look_up).constant(tree))
        names = {node.name for node in walk(tree) if isinstance(node, Name)}
        self.sources[target] = names.union(*(self.sources.get(name, ()) for name in names))
        self.ignored = (
            {name: line for name, line in self.ignored.items() if name not in names} if names else self.ignored
        )
        assert value is not None
        return value

    def _declare(self, statement: Statement) -> None:
        for name, options in _items(statement.text):
            if name.lower() in KEYWORDS:
                raise BrmacroError(f"'{name}' stands among the declared names. Is a semicolon missing before it?")
            if name in FUNCTIONS or self.kinds.get(name, kind := _KINDS[statement.keyword]) != kind:
                raise BrmacroError(f"'{name}' is already a {self.kinds.get(name, 'function')}. Give it another name.")
            if len(self.kinds) >= MOST_NAMES:
                raise BrmacroError(f"Over {MOST_NAMES:,} names are declared. Use a smaller model.")
            self.kinds[name] = kind
            if found := _LONG_NAME.search(options):
                self.long_names[name] = found[2]
            if kind == "parameter" and name in self.given:
                self.values[name] = self.given[name]

    def _assign(self, statement: Statement) -> None:
        name, _, text = (part.strip() for part in statement.text.partition("="))
        if name in self.kinds:
            self.require(name, "parameter")
            try:
                if not math.isfinite(value := self.number(text, name)):
                    raise _NoValue(f"'{name}' comes out as {value}. Check its formula.")
                self.values[name] = value
            except _NoValue as error:
                self.values.pop(name, None)
                self.failures[name] = f"line {statement.line}: {error}"
            if name in self.given:
                self.values[name] = self.given[name]
            return
        self.values.pop(name, None)
        try:
            self.values[name] = self.number(text, name)
        except BrmacroError:  # MATLAB code, which matters only if a parameter uses it
            return
        self.ignored[name] = statement.line

    def _initial_values(self, body: Sequence[Line]) -> None:
        """A linear model's steady state is computed, so only a shock's mean could matter."""
        for number, line in body:
            name, _, text = (part.strip() for part in line.partition("="))
            with on_line(number):
                if self.kinds.get(name) == "shock" and self.number(text):
                    raise BrmacroError(f"The shock '{name}' must have a mean of zero. Put a constant in its equation.")

    def _shocks(self, statement: Statement) -> None:
        if statement.text.replace(" ", "").lower() == "(overwrite)":
            self.deviations, self.correlations = {}, {}
        elif statement.text:
            raise BrmacroError(f"'shocks{statement.text[:40]}' is not supported. Write 'shocks;'.")
        covariances: dict[tuple[str, str], float] = {}
        waiting = None
        for number, line in statement.body:
            word, names, value = _shock_entry(line)
            with on_line(number):
                if word == "stderr" and waiting:
                    word, names, waiting = "deviation", [waiting], None
                elif word in ("periods", "values"):
                    raise BrmacroError("Deterministic shocks are not supported. Give each shock a stderr.")
                if waiting or (word, len(names)) not in (("deviation", 1), ("var", 1), ("var", 2), ("corr", 2)):
                    raise BrmacroError(
                        "Write 'var e; stderr 0.1;', 'var e = 0.01;', 'var e, u = 0.005;' or 'corr e, u = 0.5;'."
                    )
                kinds = ("shock", "variable") if len(names) == 1 else ("shock",)
                for name in names:
                    self.require(name, *kinds)
                if not value and len(names) == 1 and word == "var":
                    waiting = names[0]
                elif not math.isfinite(size := self.number(value, names[0])) or (len(names) == 1 and size < 0):
                    raise BrmacroError(f"The size of '{names[0]}' is {size}. Give a number that is not negative.")
                elif len(names) == 1:
                    self.deviations[names[0]] = size if word == "deviation" else math.sqrt(size)
                else:
                    (covariances if word == "var" else self.correlations)[self.pair(*names)] = size
        if waiting:
            raise BrmacroError(f"'var {waiting};' has no stderr after it. Add one.")
        for pair, covariance in covariances.items():
            product = math.prod(self.deviations.get(name, 0.0) for name in pair)
            self.correlations[pair] = covariance / product if product else math.inf if covariance else 0.0

    def pair(self, one: str, other: str) -> tuple[str, str]:
        if self.require(one, "shock") == self.require(other, "shock"):
            raise BrmacroError(f"'{one}' is paired with itself. Name two shocks.")
        first, second = sorted((one, other), key=list(self.kinds).index)
        return first, second


def _shock_entry(line: str) -> tuple[str, list[str], str]:
    word, rest = re.split(r"\b", line.strip() + " ", maxsplit=2)[1:] if line[:1].isalpha() else ("", "")
    names, _, value = rest.partition("=")
    return (
        (word.lower(), [], rest)
        if word.lower() == "stderr"
        else (word.lower(), names.replace(",", " ").split(), value.strip())
    )


def _items(text: str) -> Iterator[tuple[str, str]]:
    """Each name, and its options."""
    place = 0
    while place < len(text.rstrip()):
        if not (found := _ITEM.match(text, place)):
            raise BrmacroError(
                f"Cannot read '{text[place:].strip()[:40]}' as a declared name. Is a semicolon missing before it?"
            )
        yield found[1], found[2] or ""
        place = found.end()
