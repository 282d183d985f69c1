"""Everything that users' programs can rely on, a line each. `python tests/support/interface.py` prints it."""

import dataclasses
import importlib
import inspect
import typing

import typer.main
from pydantic import BaseModel

import brmacro
from brmacro.bvar.diagnostics import LagAdvice
from brmacro.bvar.identification import shocks as found
from brmacro.bvar.identification.historical_decomposition import Without
from brmacro.cli.main import app
from brmacro.cli.study import sections as study_sections
from brmacro.cli.study.dsge_study import DsgeStudy
from brmacro.cli.study.var_study import _TopLevel
from brmacro.estimation.statespace.dlm import States
from brmacro.report.var.published import Published

MODULES = ["data", "data.transforms", "estimation", "bvar", "dsge", "sfc", "sfc.growth", "report"]
# Users get these, and never make them.
RETURNED = [LagAdvice, States, found.Shocks, found.Solution, found.LikelihoodRatio, found.Acceptance, found.Strength]
SECTIONS = {
    "study": _TopLevel,
    "study data": study_sections.VarData,
    "study evaluation": study_sections.EvaluationSection,
    "study output": study_sections.OutputSection,
    "study counterfactuals": Without,
    "study published": Published,
    "dsge-study": DsgeStudy,
}


def exported():
    for name in MODULES:
        module = importlib.import_module(f"brmacro.{name}")
        yield from ((f"{name}.{member}", getattr(module, member)) for member in module.__all__)


def lines():
    yield from (f"package {name}" for name in brmacro.__all__)
    for name, value in exported():
        if inspect.isclass(value):
            yield from of_class(name, value)
        elif callable(value):
            yield name + signature(value)
    for kind in RETURNED:
        yield from of_class(f"returned {kind.__name__}", kind)
    for name, section in SECTIONS.items():
        yield from keys(name, section)
    yield from flags("brmacro", typer.main.get_command(app))


def signature(function):
    given = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return str(inspect.Signature(given))


def of_class(name, kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    if issubclass(kind, BaseModel):
        yield from keys(name, kind)
    elif inspect.isfunction(kind.__init__) and (not fields or name.endswith((".Comparison", ".UnknownVariance"))):
        yield name + signature(kind.__init__)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("brmacro.")]
    members = {*fields, *(member for base in ours for member in vars(base))} - set(dir(BaseModel))
    for member in sorted(member for member in members if not member.startswith("_")):
        value = getattr(kind, member, None)
        yield f"{name}.{member}" + (signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else "")


def keys(name, settings):
    for key, field in settings.model_fields.items():
        default = "required" if field.is_required() else field.get_default(call_default_factory=True)
        yield f"{name} {key} = {'{}' if isinstance(default, BaseModel) else repr(default)}"
        for inner in tables_in(field.annotation):
            yield from keys(f"{name} {key}", inner)


def tables_in(annotation):
    if inspect.isclass(annotation) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from tables_in(argument)


def flags(name, command):
    yield " ".join([name, *(p.name.upper() for p in command.params if p.param_type_name == "argument")])
    yield from (f"{name} {flag}" for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", inner)


if __name__ == "__main__":
    print(*lines(), sep="\n")
