"""Telling what was done with a file's commands, where Dynare would do more or otherwise."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ...errors import Notice, listed, quoted
from ...translation import translated
from ..language.keywords import NOT_RUN, SOLVING
from ..language.statements import ASSIGNMENT, MATLAB, Statement
from .commands import Options, not_applied, numbered_commands
from .sequence import Calibration

_CHANGED = re.compile(r"""\s*(?:set_param_value\s*\(\s*['"]|var\s+|corr\s+)(\w+)""")


def file_notices(
    statements: Sequence[Statement], chosen: int, calibration: Calibration, options: Options
) -> Iterator[Notice]:
    later, commands = statements[chosen + 1 :], numbered_commands(statements)
    if chosen < len(statements):
        command = statements[chosen]
        if names := quoted(not_applied(calibration.options, command.keyword)):
            yield translated("mod_file.ignored_options", names=names)
        if options.order > 1 and calibration.equations.nonlinear:
            yield translated("mod_file.first_order", order=options.order, line=str(command.line))
        if changed := quoted(dict.fromkeys(_changed_names(later))):
            yield translated("mod_file.late_values", command=command.keyword, line=str(command.line), names=changed)
        if len(commands) > 1:
            number = sum(own.keyword in SOLVING for own in statements[: chosen + 1])
            yield translated("mod_file.other_commands", number=number, commands=listed(commands))
    if calibration.lost_guesses and calibration.equations.nonlinear:
        where = listed(f"'{name}' ({line})" for name, line in calibration.lost_guesses.items())
        yield translated("mod_file.lost_guesses", where=where)
    if others := {own.keyword: own.line for own in reversed(statements) if own.keyword in NOT_RUN}:
        named = [translated("mod_file.command", name=name, line=str(line)) for name, line in reversed(others.items())]
        yield translated("mod_file.skipped", commands=named)
    if lines := [*calibration.skipped_lines, *(own.line for own in later if own.keyword == MATLAB)]:
        yield translated("mod_file.matlab", lines=listed(dict.fromkeys(map(str, lines)), 6))
    code = {
        word
        for own in statements
        if own.keyword == MATLAB
        for word in re.findall(r"\w+", own.text.partition("=")[2] or own.text)
    }
    if unused := [f"'{name}' ({line})" for name, line in calibration.workspace.unused.items() if name not in code]:
        yield translated("mod_file.undeclared", where=listed(unused))


def _changed_names(statements: Sequence[Statement]) -> Iterator[str]:
    for statement in statements:
        if statement.keyword == ASSIGNMENT:
            yield statement.text.partition("=")[0].strip()
        elif statement.keyword in (MATLAB, "shocks"):
            texts = [statement.text, *(line.text for line in statement.body)]
            yield from (found[1] for text in texts if (found := _CHANGED.match(text)))
