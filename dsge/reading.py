"""From a file's text to a system and its numbers."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from ..errors import BrmacroError, notify, quoted
from ..estimation.equations.macro_values import Value
from ..estimation.equations.macros import Located, expand, in_file, on_line
from ..estimation.runtime.settings import is_number
from ..translation import translated
from .breaks import SHOCK_SCALE, AddedParameters, Breaks, Regime
from .calibration.commands import Command, Options, choose, refuse_unsupported
from .calibration.estimated import Subject
from .calibration.notices import file_notices
from .calibration.numbers import Numbers
from .calibration.sequence import Calibration
from .companions import Companions
from .dsge_var.settings import WEIGHT, WEIGHT_PRIOR, VarSettings
from .language import steady_file
from .language.declarations import Declarations
from .language.model_block import ModelReader
from .language.statements import Statement, statements
from .priors import Prior
from .solving.equations import Equations
from .solving.foresight import Foresight
from .solving.linearisation import Linearisation
from .solving.steady_search import NoSteadyState, SteadySearch
from .solving.system import System, solve


@dataclass(frozen=True, eq=False)
class Reading:
    """All that a .mod file says: names, values, priors, options and the linear system."""

    system: System
    variables: list[str]
    """The file's own. The system has more after them, for long leads and lags."""
    shocks: list[str]
    observables: list[str]
    long_names: dict[str, dict[str, str]]
    subjects: dict[str, Subject]
    """Of each of the system's inputs, in order, and then of the parameters that breaks add."""
    values: dict[str, float]
    """NaN where there is none."""
    computed: dict[str, float]
    """The parameters that steady_state_model sets."""
    priors: dict[str, Prior]
    used: set[str]
    computed_once: dict[str, list[str]]
    """The numbers whose formulas hold something estimated, and what."""
    lines: list[str]
    options: Options
    is_linear: bool
    no_steady_state: str
    """Why none was found, if it was needed."""
    foresight: Foresight | None = field(compare=False)
    no_foresight: str
    breaks: Breaks = field(default_factory=Breaks)
    changed: list[str] = field(default_factory=list)
    """The parameters that change at the breaks."""
    added: int = 0
    """How many parameters the breaks add."""

    @property
    def var(self) -> VarSettings:
        return self.options.var

    def with_var(self, var: VarSettings, given: Mapping[str, float], is_declared: bool) -> Reading:
        """The weight is estimated, with the file's prior or ours, unless it is set or there is no blend."""
        priors = {name: prior for name, prior in self.priors.items() if name != WEIGHT}
        reading = replace(self, options=replace(self.options, var=var))
        if not var.is_blend:
            return reading if is_declared and not self.var.lags else replace(reading, priors=priors)
        value = given.get(WEIGHT, var.weight or self.values[WEIGHT])
        if var.weight is None:
            is_bayesian = any(prior.has_shape for prior in priors.values()) or not priors
            priors[WEIGHT] = self.priors.get(WEIGHT, WEIGHT_PRIOR if is_bayesian else WEIGHT_PRIOR.flattened())
            value = priors[WEIGHT].centre if math.isnan(value) else value
        return replace(reading, values=self.values | {WEIGHT: value}, priors=priors, used=self.used | {WEIGHT})

    def with_breaks(self, breaks: Breaks, given: Mapping[str, float]) -> Reading:
        if self.var.is_blend and breaks != Breaks():
            raise BrmacroError("A DSGE-VAR has no breaks and no dates with larger shocks. Drop those dates instead.")
        added = AddedParameters.of(breaks, self.values, self.priors, self.subjects, self.shocks, given)
        if computed := [name for name in added.changed if name in self.computed]:
            raise BrmacroError(
                f"'{computed[0]}' is computed in steady_state_model, so it cannot be set or estimated. Choose what it "
                "is made of."
            )
        return replace(
            self,
            values=self.values | added.values,
            priors=self.priors | added.priors,
            subjects=self.subjects | added.subjects,
            used=self.used | added.values.keys(),
            breaks=breaks,
            changed=added.changed,
            added=len(added.values),
        )

    def sources(self, regime: Regime) -> np.ndarray:
        """For each input of the system, the parameter that gives it in a regime, and one that multiplies it or -1."""
        place, noises = {name: i for i, name in enumerate(self.values)}, {*self.shocks, *self.variables}
        sources = np.full((len(place) - self.added, 2), -1, np.int64)
        for own, name in zip(sources, place):
            own[0] = place[f"{name}_{regime.number + 1}" if regime.number and name in self.changed else name]
            if regime.has_larger_shocks and len(self.subjects[name]) == 1 and self.subjects[name][0] in noises:
                own[1] = place[SHOCK_SCALE]
        return sources

    def inputs_in(self, regime: Regime, parameters: np.ndarray) -> np.ndarray:
        """The system's inputs in a regime, from one set of all the parameters or from many."""
        sources, factors = self.sources(regime).T
        return np.ascontiguousarray(parameters[..., sources] * np.where(factors < 0, 1.0, parameters[..., factors]))

    def is_solved(self, parameters: np.ndarray) -> np.ndarray:
        """For each set, whether every regime has one stable solution."""
        inputs = [self.inputs_in(regime, np.atleast_2d(parameters)) for regime in self.breaks.regimes]
        return np.array([all(solve(self.system, own).is_unique for own in row) for row in zip(*inputs)])

    @property
    def counts_rows(self) -> bool:
        """Whether the likelihood depends on where the data's first row is."""
        options, slopes = self.options, self.system.trends  # step 0 is zero
        return bool(options.first_obs > 1 or options.nobs or options.presample or options.var.lags or slopes.any())


def read(
    files: Companions,
    origin: str,
    macros: Mapping[str, Any],
    given: Mapping[str, float],
    command: Command,
    var: VarSettings | None,
) -> Reading:
    """Read a .mod file. `given` values replace its own, and so does any `var`."""
    with in_file(origin):
        parts = statements(expand(files.main, {name: _macro(name, x) for name, x in macros.items()}, files.find))
        chosen = choose(parts, command)
        refuse_unsupported(parts, chosen)
        declared, given = Declarations.of(parts), {name: float(value) for name, value in given.items()}
        is_declared = WEIGHT in declared.kinds
        if (var and var.is_blend) or any(map(_mentions_a_var, parts)):  # Dynare declares it likewise
            declared.kinds.setdefault(WEIGHT, "parameter")
        model = _model(parts, declared, files, origin)
        calibration = Calibration(declared, model.equations, given, files.find)
        calibration.workspace.leave_to_matlab(model.unread)
        calibration.follow(parts[: chosen + 1])
        options = Options()
        for own in parts[chosen : chosen + 1]:
            with on_line(own.line):
                options = Options.of(calibration.options, own, calibration.workspace)
        is_estimation = any(own.keyword == "estimation" for own in parts[chosen : chosen + 1])
        numbers = Numbers.of(parts[:chosen] if is_estimation else parts, calibration, given)
        reading = _reading(model, calibration, numbers, options).with_var(var or options.var, given, is_declared)
    notify(*file_notices(parts, chosen, calibration, options))
    if numbers.silent_shocks and not options.periods:
        notify(translated("mod_file.silent_shocks", names=quoted(numbers.silent_shocks)))
    return reading


def require_numbers(given: Mapping[str, float]) -> None:
    for name, value in given.items():
        if not (is_number(value) and math.isfinite(value)):
            raise BrmacroError(f"'{name}' is set to {value!r}. Give a number.")


def _mentions_a_var(statement: Statement) -> bool:
    return any("dsge_var" in text or WEIGHT in text for text in (statement.text, *(own.text for own in statement.body)))


def _macro(name: str, value: Any) -> Value:
    if not (isinstance(value, str | bool) or is_number(value)):
        raise BrmacroError(f"the macro '{name}' is {value!r}. Give a number, true, false or a text.")
    return value if isinstance(value, str | bool) else float(value)


def _model(parts: Sequence[Statement], declared: Declarations, files: Companions, origin: str) -> ModelReader:
    names = [*(name for name in files.copies if name.endswith(steady_file.SUFFIX))]
    has_block = any(own.keyword == "steady_state_model" for own in parts)
    if has_block or not (found := files.find([*names, PurePath(origin).stem + steady_file.SUFFIX])):
        return ModelReader(declared, parts)
    notify(translated("mod_file.steady_file", name=found[0]))
    return ModelReader(declared, parts, steady_file.steady_formulas(*found, declared))


def _reading(model: ModelReader, calibration: Calibration, numbers: Numbers, options: Options) -> Reading:
    equations, declared = model.equations, calibration.declared
    at_rest = _at_rest(equations, calibration, numbers, options)
    inputs = {subject: numbers.values[name] for subject, name in numbers.names.items()}
    inputs |= {(name,): at_rest.values[name] for name in declared.of_kind("parameter")}
    system, tape = Linearisation(
        inputs, at_rest.point, at_rest.search, options.loglinear, model.observation_trends, options.qz_criterium
    ).system(equations)
    steps = [*system.cells[:, 2], *system.covariance.ravel(), *system.errors, *system.trends, *system.steady.residuals]
    names = list(numbers.names.values())
    used = {names[place] for place in tape.inputs_of([*steps, *system.levels]) if place < len(names)}
    for name in (name for name in numbers.failures if name in used):
        raise Located(
            f"{numbers.failures[name]} Give '{name}' a number there, or with --set {name}=VALUE (values in Python)."
        )
    return Reading(
        system,
        equations.variables,
        equations.shocks,
        declared.observables,
        declared.long_names,
        {name: subject for subject, name in numbers.names.items()},
        numbers.values,
        {name: at_rest.point[name] for name in equations.closed_form if declared.kinds[name] == "parameter"},
        numbers.priors,
        used,
        {name: found for name, found in numbers.estimated_sources.items() if name in used},
        equations.lines,
        options,
        not equations.nonlinear,
        at_rest.failure,
        calibration.foresight() if options.periods else None,
        calibration.no_foresight,
    )


class _AtRest(NamedTuple):
    values: dict[str, float]
    """Those from which the point was found."""
    point: dict[str, float]
    search: SteadySearch | None
    failure: str


def _at_rest(equations: Equations, calibration: Calibration, numbers: Numbers, options: Options) -> _AtRest:
    """The point around which to linearise. If the file's values have no steady state, the starting values may."""
    values = calibration.point
    values |= {name: numbers.values[name] for name in calibration.declared.of_kind("parameter")}
    search = SteadySearch(equations, values, options.loglinear)
    is_checked = calibration.checks_steady_state and not options.diffuse_filter
    if not (equations.needs_steady_state or options.loglinear):
        return _AtRest(values, search.point(search.guess), None, "")
    try:
        return _AtRest(values, search.point(search.solve()), search, "")
    except NoSteadyState as error:
        failure = str(error)
    if not is_checked and equations.closed_form:
        return _AtRest(values, search.point(search.guess), None, "")
    starts = {name: prior.centre for name, prior in numbers.priors.items() if name in values}
    if any(values[name] != start for name, start in starts.items()):
        with suppress(NoSteadyState):
            other = SteadySearch(equations, values | starts, options.loglinear)
            return _AtRest(values | starts, other.point(other.solve()), other, "")
    return _AtRest(values, search.point(search.guess), search, failure)
