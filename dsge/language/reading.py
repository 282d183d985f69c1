"""From a file's text to a system and its numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import BrmacroError, listed, notify, quoted, require_known
from ...estimation.equations.macro_values import Value
from ...estimation.equations.macros import Located, expand, in_file, on_line
from ...estimation.runtime.settings import is_number
from ...translation import translated
from ..priors import Prior
from ..solving.system import System
from .declarations import Declarations
from .equations import Equations
from .estimated import Subject, number_names, read_priors
from .statements import statements


@dataclass(frozen=True, eq=False)
class Reading:
    """All that a .mod file says: names, values, priors and the linear system."""

    system: System
    variables: list[str]
    """The file's own. The system has more after them, for long leads and lags."""
    shocks: list[str]
    observables: list[str]
    long_names: dict[str, str]
    subjects: dict[str, Subject]
    """Of each of the system's inputs, in order."""
    values: dict[str, float]
    """NaN where there is none."""
    priors: dict[str, Prior]
    used: set[str]
    computed_once: dict[str, list[str]]
    """The numbers whose formulas hold something estimated, and what."""
    lines: list[int]


def read(text: str, origin: str, macros: Mapping[str, Any], given: Mapping[str, float]) -> Reading:
    """Read a .mod file's text. `given` values replace its own."""
    with in_file(origin):
        return _read(text, {name: _macro(name, value) for name, value in macros.items()}, given)


def _macro(name: str, value: Any) -> Value:
    if not (isinstance(value, str | bool) or is_number(value)):
        raise BrmacroError(f"the macro '{name}' is {value!r}. Give a number, true, false or a text.")
    return value if isinstance(value, str | bool) else float(value)


def _read(text: str, macros: Mapping[str, Value], given: Mapping[str, float]) -> Reading:
    for name, value in given.items():
        if not (is_number(value) and math.isfinite(value)):
            raise BrmacroError(f"'{name}' is set to {value!r}. Give a number.")
    parts, declared = statements(expand(text, macros)), Declarations({name: float(x) for name, x in given.items()})
    for statement in parts:
        with on_line(statement.line):
            declared.read(statement)
    priors = read_priors(parts, declared)
    measured = [*declared.observables, *declared.deviations, *(subject[0] for subject in priors)]
    subjects: list[Subject] = [(name,) for kind in ("parameter", "shock") for name in declared.of_kind(kind)]
    subjects += [(name,) for name in declared.of_kind("variable") if name in measured]
    subjects += dict.fromkeys([*declared.correlations, *(subject for subject in priors if len(subject) == 2)])
    equations = Equations(declared, subjects)
    equations.read(parts)
    system = equations.system([subject for subject in subjects if len(subject) == 2])

    names = number_names(declared, subjects)
    given = _by_name(given, names, declared)
    if clashes := set(equations.derived) & {*given, *(names[subject] for subject in priors)}:
        name = min(clashes)
        raise BrmacroError(
            f"'{name}' is computed in steady_state_model, so it cannot be set or estimated. Choose what it is made of."
        )
    steps = [*system.cells[:, 2], *system.covariance.ravel(), *system.errors]
    used = {names[subjects[place]] for place in equations.tape.inputs_of(steps)}
    values = _values(names, declared, priors, given)
    for name, failure in declared.failures.items():
        if name in used and math.isnan(values[name]):
            raise Located(failure)
    estimated = {subject[0] for subject in priors if declared.kinds[subject[0]] == "parameter"}
    sources = {names[s]: sorted(declared.sources.get(s[0], set()) & estimated) for s in subjects if s not in priors}
    if declared.ignored:
        where = listed(f"'{name}' ({line})" for name, line in declared.ignored.items())
        notify(translated("mod_file.undeclared", where=where))
    return Reading(
        system,
        declared.of_kind("variable"),
        declared.of_kind("shock"),
        declared.observables,
        declared.long_names,
        {name: subject for subject, name in names.items()},
        values,
        {names[subject]: prior for subject, prior in priors.items()},
        used,
        {name: found for name, found in sources.items() if found and name in used},
        equations.lines,
    )


def _by_name(given: Mapping[str, float], names: Mapping[Subject, str], declared: Declarations) -> dict[str, float]:
    """A deviation also answers to its shock's whole name, as sd_e_a or stderr_e_a."""
    aliases = {
        f"{prefix}_{s[0]}": name
        for s, name in names.items()
        if len(s) == 1 and name != s[0]
        for prefix in ("sd", "stderr")
    }
    aliases |= {name: name for name in names.values()}
    require_known("parameter", [name for name in given if name not in aliases], names.values())
    values = {aliases[name]: float(value) for name, value in given.items()}
    for (first, *other), name in names.items():
        if values.get(name, 0.0) < 0 and not other and declared.kinds[first] != "parameter":
            raise BrmacroError(
                f"'{name}' is a standard deviation, and is set to {values[name]:g}. Give one that is not negative."
            )
    return values


def _values(
    names: Mapping[Subject, str], declared: Declarations, priors: Mapping[Subject, Prior], given: Mapping[str, float]
) -> dict[str, float]:
    """What is estimated and has no value takes its starting one. A shock with no size has none, as in Dynare."""
    in_the_file: dict[Subject, float] = {
        (name,): value for name, value in (declared.values | declared.deviations).items()
    }
    in_the_file.update(declared.correlations.items())
    values, silent = {}, []
    for subject, name in names.items():
        kind = declared.kinds[subject[0]]
        if name in given or subject in in_the_file:
            values[name] = given[name] if name in given else in_the_file[subject]
        elif subject in priors:
            values[name] = priors[subject].centre
        else:
            values[name] = math.nan if kind == "parameter" else 0.0
            if kind == "shock":
                silent.append(subject[0])
    if silent:
        notify(translated("mod_file.silent_shocks", names=quoted(silent)))
    return values
