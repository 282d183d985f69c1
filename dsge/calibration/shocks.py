"""The shocks blocks: sizes, correlations, and values that are announced."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from ...errors import BrmacroError
from ...estimation.equations.macros import on_line
from ..language.statements import Statement
from ..solving.foresight import MOST_PERIODS, MOST_UNKNOWNS, Announcement
from .workspace import Workspace, cells

_FORMS = (("stderr", 1), ("periods", 1), ("values", 1), ("var", 1), ("var", 2), ("corr", 2))


@dataclass(eq=False)
class Shocks:
    workspace: Workspace
    deviations: dict[str, float] = field(default_factory=dict)
    """Of shocks and of observables' errors. NaN where the workspace holds the reason why there is none."""
    correlations: dict[tuple[str, str], float] = field(default_factory=dict)
    announcements: list[Announcement] = field(default_factory=list)

    def read(self, statement: Statement) -> None:
        if statement.text.replace(" ", "").lower() == "(overwrite)":
            self.deviations, self.correlations, self.announcements = {}, {}, []
        elif statement.text:
            raise BrmacroError(f"'shocks{statement.text[:40]}' is not supported. Write 'shocks;'.")
        declared, covariances = self.workspace.declared, dict[tuple[str, str], float]()
        waiting, periods = list[str](), None
        for line, text in statement.body:
            word, names, value = _entry(text)
            with on_line(line):
                is_in_order = bool(waiting) != bool(names) and (word == "values") == (periods is not None)
                if not is_in_order or (word, len(names := names or waiting)) not in _FORMS:
                    raise BrmacroError(
                        "Write 'var e; stderr 0.1;', 'var e = 0.01;', 'var e, u = 0.005;', 'corr e, u = 0.5;' or "
                        "'var e; periods 1:4; values 0.1;'."
                    )
                waiting = names if word == "periods" or (word == "var" and len(names) == 1 and not value) else []
                if len(names) == 2:
                    (covariances if word == "var" else self.correlations)[declared.pair(*names)] = (
                        self.workspace.finite(value)
                    )
                elif word == "periods":
                    periods = [self._periods(piece) for piece in cells(value)]
                elif word == "values":
                    self._announce(declared.require(names[0], "shock"), periods or [], value, statement.keyword)
                    periods = None
                elif declared.require(names[0], "shock", "variable") and not waiting:
                    self._size(names[0], value, word == "var", line)
        if waiting:
            raise BrmacroError(f"'var {waiting[0]};' has no stderr after it. Add one.")
        for pair, covariance in covariances.items():
            product = math.prod(self.deviations.get(name, 0.0) for name in pair)
            self.correlations[pair] = covariance / product if product else math.inf if covariance else 0.0

    def _size(self, name: str, text: str, is_variance: bool, line: int) -> None:
        try:
            if (size := self.workspace.finite(text, name)) < 0 and is_variance:
                raise BrmacroError(f"The size of '{name}' is {size}. Give a number that is not negative.")
            self.deviations[name] = math.sqrt(size) if is_variance else abs(size)
        except BrmacroError as error:
            self.deviations[name], self.workspace.failures[name] = math.nan, f"line {line}: {error}"

    def _periods(self, text: str) -> range:
        ends = [self.workspace.number(end) for end in text.split(":")]
        if len(ends) > 2 or not 0 <= ends[0] <= ends[-1] <= MOST_PERIODS or any(end % 1 for end in ends):
            raise BrmacroError(f"Cannot read '{text[:40]}' as periods. Write 3 or 1:4, up to {MOST_PERIODS:,}.")
        return range(int(ends[0]), int(ends[-1]) + 1)

    def _announce(self, shock: str, spans: list[range], text: str, keyword: str) -> None:
        groups = [self.workspace.numbers(piece) for piece in cells(text)]
        if len(groups) != len(spans) or any(len(own) not in (1, len(span)) for own, span in zip(groups, spans)):
            raise BrmacroError("The values do not match the periods. Give one for each period or range.")
        for values, span in zip(groups, spans):
            if len(self.announcements) > MOST_UNKNOWNS:
                raise BrmacroError(f"Over {MOST_UNKNOWNS:,} values of shocks are announced. Give fewer.")
            for period, value in zip(span, values * len(span) if len(values) == 1 else values):
                self.announcements.append(Announcement(shock, period, value, keyword == "mshocks"))


def _entry(text: str) -> tuple[str, list[str], str]:
    """The first word, the names after it, and the value."""
    word, rest = found.groups() if (found := re.fullmatch(r"\s*([A-Za-z]+)\b(.*)", text, re.DOTALL)) else ("", "")
    if word.lower() in ("stderr", "periods", "values"):
        return word.lower(), [], rest
    names, _, value = rest.partition("=")
    return word.lower(), names.replace(",", " ").split(), value.strip()
