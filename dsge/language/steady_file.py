"""The formulas in a model's NAME_steadystate.m. They are read as those of steady_state_model, and nothing is run."""

from __future__ import annotations

import re

from ...errors import BrmacroError
from ...estimation.equations.macros import Line, line_in, on_line
from .declarations import Declarations
from .formulas import sides
from .statements import matlab_statements

SUFFIX = "_steadystate.m"
_SET_VALUE = re.compile(r"""\s*set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*""", re.DOTALL)
_STORES_ALL = re.compile(r"eval\s*\(\s*\[\s*'(?:M_\.)?params\(|params\s*\(\s*\w+\s*\)\s*=\s*eval")
_STORES_ONE = re.compile(r"\s*(?:M_\.)?params\s*\(")


def steady_formulas(name: str, text: str, declared: Declarations) -> list[Line]:
    """Each assignment, as NAME = FORMULA. One that MATLAB would have to run has no formula."""
    statements = matlab_statements([Line(line_in(name, i), line) for i, line in enumerate(text.split("\n"), 1)])
    stores_all, formulas = any(_STORES_ALL.search(own.text) for own in statements), list[Line]()
    # Unless the file stores the parameters, what it calls by their names are its own variables.
    own_names: dict[str, str] = {}
    for place, (line, _, code, _, is_conditional) in enumerate(statements):
        if code.startswith("function"):
            if place:
                break
            continue
        found = _SET_VALUE.fullmatch(code)
        target, *values = found.groups() if found else sides(code)
        if values and _STORES_ONE.match(target) and not _STORES_ALL.search(code):
            with on_line(line):
                raise BrmacroError(
                    f"'{code.strip()[:60]}' would change the model, and MATLAB code is not run. Put the values that "
                    "it gives in its place, as NAME = VALUE;"
                )
        is_plain = len(values) == 1 and target.strip().isidentifier() and not is_conditional
        formula = re.sub(r"[A-Za-z_]\w*", lambda word: own_names.get(word[0], word[0]), values[0]) if is_plain else ""
        for word in re.findall(r"(?<![\w.])[A-Za-z_]\w*", re.sub(r"\([^()]*\)", "", target)) if values else ():
            if declared.kinds.get(word) == "shock" or (
                declared.kinds.get(word) == "parameter" and not (stores_all or found)
            ):
                word = own_names.setdefault(word, f"_own_{word}")
            formulas.append(Line(line, f"{word} = {formula}"))
    return formulas
