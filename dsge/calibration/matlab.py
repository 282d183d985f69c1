"""What a line of MATLAB means for the model. Plain arithmetic is read, and nothing is run."""

from __future__ import annotations

import re

from ...errors import BrmacroError
from ...estimation.equations.macros import FindFile
from ..language.formulas import sides
from ..language.keywords import APPLIED_OPTIONS, CHANGING_OPTIONS
from ..language.statements import Statement
from .workspace import Workspace

_SET_VALUE = re.compile(r"""set_param_value\s*\(\s*['"](\w+)['"]\s*,(.*)\)\s*""", re.DOTALL)
_CHANGES_THE_MODEL = re.compile(
    r"\b(?:set_param_value|set_shock_stderr_value|set_all_parameters|eval|evalin|evalc|assignin)\b"
    r"|\b(?:M_\.(?:params|Sigma_e|H|det_shocks|endo_histval)|oo_\.(?:endo_simul|exo_simul|(?:exo_)?steady_state))\b"
    r"[^=\n;]{0,200}(?<![<>~=])=(?!=)|\bM_\s*=(?!=)"
)
_TARGET = re.compile(r"[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*")
_LOADS = {"load", "run", "source"}


def read_matlab(statement: Statement, workspace: Workspace, options: dict[str, str], find: FindFile) -> bool:
    """Follow one statement. Returns whether all of it was understood."""
    text, line = statement.text.strip(), statement.line
    if found := _SET_VALUE.fullmatch(text):
        workspace.set_parameter(found[1], found[2], line, statement.is_conditional)
        return True
    _refuse_changes(text, text)
    word, (target, *values) = re.split(r"\W", text + " ", maxsplit=1)[0], (side.strip() for side in sides(text))
    if word == "options_" and len(values) == 1 and not statement.is_conditional:
        if (name := target.lower().removeprefix("options_.")) in APPLIED_OPTIONS | CHANGING_OPTIONS:
            options[name] = values[0]
        return True
    if len(values) == 1 and _TARGET.fullmatch(target) and not statement.is_conditional:
        if target not in workspace.declared.kinds:
            workspace.set_own(target, values[0], line)
        return target not in workspace.from_matlab
    if values:
        workspace.forget(_TARGET.findall(re.sub(r"\([^()]*\)", "", target)), line)
    elif script := find([f"{word}.m"]) if word else None:
        _refuse_changes(re.sub(r"%.*", "", script[1]), text)
        workspace.load(line)
    elif word in _LOADS:
        workspace.load(line)
    return False


def _refuse_changes(code: str, shown: str) -> None:
    if _CHANGES_THE_MODEL.search(code):
        raise BrmacroError(
            f"'{shown[:60]}' would change the model, and MATLAB code is not run. Put the values that it gives in its "
            "place, as NAME = VALUE;"
        )
