"""A model's numbers by name: its parameters, and the sizes and correlations of its shocks and errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...errors import BrmacroError, require_known
from ..language.declarations import Declarations
from ..language.statements import Statement
from ..priors import Prior
from .estimated import Subject, read_priors
from .sequence import Calibration


@dataclass(frozen=True)
class Numbers:
    names: dict[Subject, str]
    values: dict[str, float]
    """What is estimated and has no value takes its starting one. A shock with no size has none, as in Dynare."""
    priors: dict[str, Prior]
    failures: dict[str, str]
    """The line and the reason, for those whose formula gave no value."""
    estimated_sources: dict[str, list[str]]
    """For those that are not estimated, the estimated parameters that they were computed from."""
    silent_shocks: list[str]

    @classmethod
    def of(cls, statements: Sequence[Statement], calibration: Calibration, given: Mapping[str, float]) -> Numbers:
        declared, workspace, shocks = calibration.declared, calibration.workspace, calibration.shocks
        parameters = {name: workspace.values.get(name, math.nan) for name in declared.of_kind("parameter")}
        own: dict[Subject, float] = {(name,): x for name, x in (parameters | shocks.deviations).items()}
        own |= {(name,): math.nan for name in workspace.unknowable}
        own.update(shocks.correlations.items())
        priors = read_priors(statements, workspace, {subject: x for subject, x in own.items() if not math.isnan(x)})
        measured = {*declared.observables, *shocks.deviations, *(subject[0] for subject in priors)}
        subjects: list[Subject] = [(name,) for name in [*parameters, *declared.of_kind("shock")]]
        subjects += [(name,) for name in declared.of_kind("variable") if name in measured]
        subjects += dict.fromkeys([*shocks.correlations, *(subject for subject in priors if len(subject) == 2)])
        names = _names(declared, subjects)
        given = _by_name(given, names, declared)
        if clashes := set(calibration.equations.closed_form) & {*given, *(names[subject] for subject in priors)}:
            raise BrmacroError(
                f"'{min(clashes)}' is computed in steady_state_model, so it cannot be set or estimated. Choose what it "
                "is made of."
            )
        values = {}
        for subject, name in names.items():
            value = given.get(name, own.get(subject, math.nan if subject in priors else 0.0))
            values[name] = priors[subject].centre if math.isnan(value) and subject in priors else value
        reasons = workspace.failures | workspace.unknowable
        estimated = {subject[0] for subject in priors if subject[0] in parameters}
        sources = {
            names[s]: sorted(workspace.sources.get(s[0], set()) & estimated) for s in subjects if s not in priors
        }
        return cls(
            names,
            values,
            {names[subject]: prior for subject, prior in priors.items()},
            {names[name,]: why for name, why in reasons.items() if math.isnan(values.get(names.get((name,), ""), 0))},
            {name: found for name, found in sources.items() if found},
            [e for e in declared.of_kind("shock") if (e,) not in own and (e,) not in priors and names[e,] not in given],
        )


def _names(declared: Declarations, subjects: Sequence[Subject]) -> dict[Subject, str]:
    """Name the shocks' parameters.

    The deviation of the shock e_a is sd_a, that of an error in y is me_y, and a correlation is corr_a_b.
    """
    shocks, names = declared.of_kind("shock"), dict[Subject, str]()

    def short(name: str) -> str:
        return name if not name.startswith("e_") or name[2:] in shocks else name[2:]

    for subject in subjects:
        kind = declared.kinds[subject[0]]
        prefix = "corr" if len(subject) == 2 else {"shock": "sd", "variable": "me"}.get(kind)
        name = subject[0] if not prefix else "_".join([prefix, *(map(short, subject) if kind == "shock" else subject)])
        while prefix and (name in declared.kinds or name in names.values()):
            name += "_"
        names[subject] = name
    return names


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
