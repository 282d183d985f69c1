"""Which of a file's commands gives the values, and what its options mean."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...errors import BrmacroError, listed, suggestion
from ...estimation.equations.macros import on_line
from ..dsge_var.settings import LAGS, MOST_LAGS, VarSettings
from ..language import keywords
from ..language.formulas import fields
from ..language.statements import MATLAB, Statement
from ..solving.foresight import MOST_PERIODS
from ..solving.system import STABLE
from .workspace import Workspace, cells

Command = int | str | None
"""The number of a command that solves, from 1, or `END`. None is the default."""
END = "end"
_OFF = ("0", "false", "[]", "''")
_ONLY_TOLD = ("order", "shown", "datafile", "xls_sheet", "var")
_LIK_INIT_VARIANCE, _MISSPELT = 10.0, 0.75


@dataclass(frozen=True)
class Options:
    """Those of Dynare's options that are applied."""

    loglinear: bool = False
    logdata: bool = False
    hp_filter: float = 0.0
    qz_criterium: float = STABLE
    datafile: str = ""
    xls_sheet: str = ""
    first_obs: int = 1
    nobs: int | None = None
    presample: int = 0
    prefilter: bool = False
    lik_init: int = 1
    diffuse_filter: bool = False
    var: VarSettings = dataclasses.field(default_factory=VarSettings)
    order: int = 1
    periods: int | None = None
    """Of perfect foresight."""
    shown: tuple[str, ...] = ()
    """The variables that the command lists."""

    @classmethod
    def of(cls, texts: Mapping[str, str], statement: Statement, workspace: Workspace) -> Options:
        def number(name: str, default: float, least: float, most: float, is_whole: bool = True) -> float:
            try:
                value = workspace.number(_last(texts[name])) if name in texts else default
            except BrmacroError as error:
                raise BrmacroError(f"The option '{name}' must be one number. {error}") from None
            if name in texts and (not least <= value <= most or (is_whole and value % 1)):
                raise BrmacroError(f"The option '{name}' is {value:g}. Give a number from {least:g} to {most:g}.")
            return value

        command, kinds = statement.keyword, workspace.declared.kinds
        names = statement.text.rpartition(")")[2].replace(",", " ").split()
        lik_init = int(number("lik_init", 1, 1, 5))
        is_foreseen = command in keywords.PERFECT_FORESIGHT
        if is_foreseen and "periods" not in texts:
            raise BrmacroError("The number of periods is not given. Write perfect_foresight_setup(periods=100);")
        is_blend = command == "estimation" and is_on(texts, "dsge_var")
        weight = number("dsge_var", 0, 1e-6, math.inf, is_whole=False) if texts.get("dsge_var") else None
        return cls(
            loglinear=is_on(texts, "loglinear"),
            logdata=is_on(texts, "logdata"),
            prefilter=is_on(texts, "prefilter"),
            datafile=texts.get("datafile", "").strip("'\""),
            xls_sheet=texts.get("xls_sheet", "").strip("'\""),
            hp_filter=number("hp_filter", 0, 0, 1e9, is_whole=False),
            qz_criterium=number("qz_criterium", STABLE, 0.5, 2, is_whole=False),
            first_obs=int(number("first_obs", 1, 1, 1e6)),
            nobs=int(number("nobs", 0, 1, 1e6)) or None,
            presample=int(number("presample", 0, 0, 1e6)),
            lik_init=lik_init,
            diffuse_filter=is_on(texts, "diffuse_filter") or lik_init == 3,
            var=VarSettings(int(number("dsge_varlag", LAGS, 1, MOST_LAGS)), weight) if is_blend else VarSettings(),
            order=int(number("order", 2 if command == "stoch_simul" else 1, 1, 100)),
            periods=int(number("periods", 0, 1, MOST_PERIODS)) if is_foreseen else None,
            shown=tuple(dict.fromkeys(name for name in names if kinds.get(name) == "variable")),
        )

    def as_written(self) -> Iterator[str]:
        """Those that are set and bear on the numbers, for a report."""
        for field in dataclasses.fields(self):
            if (value := getattr(self, field.name)) != field.default and field.name not in _ONLY_TOLD:
                yield field.name if value is True else f"{field.name} = {value:.15g}"
        if self.var.lags:
            yield "dsge_var" if self.var.weight is None else f"dsge_var = {self.var.weight:.15g}"
            yield f"dsge_varlag = {self.var.lags}"

    @property
    def takes_logs_of_data(self) -> bool:
        return self.loglinear and not self.logdata

    @property
    def first_variance(self) -> float:
        """Of the first forecast of each variable. Zero stands for the unconditional distribution."""
        return _LIK_INIT_VARIANCE if self.lik_init == 2 and not self.diffuse_filter else 0.0


def _last(text: str) -> str:
    """Of several samples, as in nobs = [60:80], only the last is estimated."""
    return ["", *cells(text.strip("[]"))][-1].rpartition(":")[2] if text.startswith("[") else text


def is_on(texts: Mapping[str, str], name: str) -> bool:
    return texts.get(name, "0") not in _OFF


def options_of(statement: Statement) -> dict[str, str]:
    """The texts of a command's options. A flag has an empty one."""
    if statement.keyword == "periods":
        return {"periods": statement.text.lstrip("= ")}
    if not statement.text.startswith("("):
        return {}
    inside = next(fields(statement.text.replace(")", ");"), ";"))[1:-1].replace(");", ")")
    pairs = (option.partition("=") for option in fields(inside) if option)
    return {name.strip().lower(): value.strip() for name, _, value in pairs}


def not_applied(texts: Mapping[str, str], command: str) -> Iterator[str]:
    """The options that would change a number in Dynare, or may."""
    for name, text in texts.items():
        is_known = name in keywords.APPLIED_OPTIONS | keywords.HARMLESS_OPTIONS
        is_other = (name, command) == ("periods", "stoch_simul") or (name == "lik_init" and text in ("4", "5"))
        is_other |= name in ("first_obs", "nobs") and _last(text) != text.strip("[] ")
        if is_on(texts, name) and (is_other or not (is_known or name.startswith(keywords.HARMLESS_FAMILIES))):
            yield name[:40]


def choose(statements: Sequence[Statement], command: Command) -> int:
    """The place of the statement whose values are used: past the last one, if there is no such command."""
    places = [i for i, statement in enumerate(statements) if statement.keyword in keywords.SOLVING]
    if command is None:
        estimations = [i for i in places if statements[i].keyword == "estimation"]
        return [*estimations, *places, len(statements)][0]
    if command == END:
        return len(statements)
    if type(command) is not int or not 1 <= command <= len(places):
        choices = listed([*numbered_commands(statements), f"'{END}'"], 20)
        raise BrmacroError(f"there is no command {command!r} that solves. Choose one of these: {choices}.")
    return places[command - 1]


def numbered_commands(statements: Sequence[Statement]) -> list[str]:
    solving = (statement for statement in statements if statement.keyword in keywords.SOLVING)
    return [f"{number} = {own.keyword} ({own.line})" for number, own in enumerate(solving, 1)]


def refuse_unsupported(statements: Sequence[Statement], chosen: int) -> None:
    for place, (line, word, text, *_) in enumerate(statements):
        with on_line(line):
            found = re.match(r"(\w{3,30})\s+\w", text.lower()) if word == MATLAB and place < chosen else None
            if found and difflib.get_close_matches(found[1], keywords.KEYWORDS, 1, _MISSPELT):
                raise BrmacroError(
                    f"Cannot read '{text.strip()[:60]}'. MATLAB code is not run, and here it could change the model. "
                    f"{suggestion(found[1], sorted(keywords.KEYWORDS))}"
                )
            if word in keywords.OPTIMAL_POLICY or (word == "osr" and place < chosen):
                raise BrmacroError(
                    f"'{word}' asks for optimal policy, which is not supported. Write the policy as an equation."
                )
            if word in keywords.BINDING_CONSTRAINTS:
                raise BrmacroError(
                    f"'{word}' asks for occasionally binding constraints, which are not supported. Remove them."
                )
            if word in keywords.CHANGE_THE_EQUATIONS or (word in keywords.CHANGE_THE_NUMBERS and place < chosen):
                raise BrmacroError(
                    f"'{word}' would change the model, and is not supported. Rewrite the model without it."
                )
