"""The study that the flags of `compare` and `fit` describe. The models are imported once the flags make sense."""

from __future__ import annotations

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...data.columns import find_column
from ...data.expressions.parser import Chain, Name, parse, quote_name
from ...data.files.account import collect_accounts
from ...data.files.options import ReadOptions
from ...data.sources import read_sources
from ...data.units.inference import quotient_of_logs
from ...data.units.measure import Measure, Units
from ...errors import BrmacroError, collect_notices, notify, quoted
from ...translation import translated
from ..early_checks import check_early, check_kind
from ..machines import Machines

Many = Sequence[str] | None
# Study files and classes keep the defaults that they were released with.
_BETTER_DEFAULTS = {"drifting": {"responses": "revised"}}


@dataclass(frozen=True)
class Flags:
    data: str
    breaks: Many
    variables: Many
    logs: Many
    exogenous: Many
    levels: Many
    foreign: Many
    outliers: Many
    derived: Many
    ratios: Many
    shocks: Many
    shown: Many
    drop: Many
    window: Mapping[str, str]
    reading: Mapping[str, Any]
    model: Mapping[str, Any]
    evaluation: Mapping[str, Any]
    output: Mapping[str, Any]


def run_compare(flags: Flags, out: Path, machines: Machines) -> None:
    def models(settings: dict[str, Any]) -> dict[str, Any]:
        from ...bvar import InterventionVAR, break_models

        InterventionVAR.from_table(settings, "the flags")
        four = break_models(settings.pop("breaks", ()), **settings)
        return {name: model.to_table() for name, model in four.items()}

    _run(flags, models, out, machines)


def run_fit(flags: Flags, kind: str, out: Path, machines: Machines) -> None:
    def models(settings: dict[str, Any]) -> dict[str, Any]:
        from ...bvar.kinds import MODELS

        if extra := settings.keys() - MODELS[kind].model_fields:
            key = min(extra)
            raise BrmacroError(f"The model '{kind}' has no {key}. Leave that flag out, or use --model intervention.")
        if kind == "structural":
            raise BrmacroError(
                "A structural model needs its pattern, in a study file. Start from: brmacro new pandemic"
            )
        return {kind: {"kind": kind, **_BETTER_DEFAULTS.get(kind, {}), **settings}}

    check_kind(kind)
    _run(flags, models, out, machines)


def _run(flags: Flags, models: Callable[[dict[str, Any]], dict[str, Any]], out: Path, machines: Machines) -> None:
    with collect_notices() as notices, collect_accounts() as readings:
        series = read_sources([flags.data], ReadOptions(**flags.reading))
        variables, exogenous = _variables(flags, list(series))
        derived, ratios = _derived_and_ratios(flags, [name for name, text in variables.items() if text not in series])
    lists = {
        "breaks": _items(flags.breaks),
        "exogenous": exogenous,
        "levels": _items(flags.levels),
        "foreign": _items(flags.foreign, list(variables)),
        "outliers": _items(flags.outliers),
    }
    window = {"drop": _items(flags.drop), **flags.window}
    check_early({"data": window, "models": {"": lists}}, Path())
    machines.get_ready()
    from ..study.var_run import run_study
    from ..study.var_study import Study

    table = {
        "data": {"source": flags.data, **window},
        "variables": variables,
        "derived": derived,
        "ratios": ratios,
        "models": models({**flags.model, **{key: items for key, items in lists.items() if items}}),
        "evaluation": flags.evaluation or None,
        "output": {
            **flags.output,
            **{key: _items(getattr(flags, key), list(variables)) for key in ("shocks", "shown")},
        },
    }
    run_study(Study.from_table(table), series, notices, readings, out, machines)


def _derived_and_ratios(flags: Flags, logs: list[str]) -> tuple[dict[str, str], dict[str, Any]]:
    """One log over another means nothing as a derived variable, so it too is taken for the ratio of their responses."""
    derived, ratios = dict(_assignment(text, "--derived") for text in flags.derived or ()), {}
    quotients = dict(_assignment(text, "--ratio") for text in flags.ratios or ())
    for name, text in list(derived.items()):
        if quotient_of_logs(parse(text), Units(dict.fromkeys(logs, Measure("log")))):
            quotients[name] = derived.pop(name)
            notify(translated("study.taken_for_a_ratio", name=name, text=text))
    for name, text in quotients.items():
        match parse(text):
            case Chain(Name(response), (("/", Name(over)),)):
                ratios[name] = {"shock": over, "response": response, "over": over}
            case _:
                raise BrmacroError(f"--ratio is '{name}={text}'. Write NAME=A/B, like pass_through=ipca/cambio_ptax.")
    return derived, ratios


def _variables(flags: Flags, columns: list[str]) -> tuple[dict[str, str], list[str]]:
    """The definitions, and the exogenous series' names. A variable is called what the user called it."""

    def named(texts: Many) -> list[tuple[str, str]]:
        found = [(item, find_column(item, columns)) for item in _items(texts, columns)]
        return [(column if item.startswith("#") or item.isdigit() else item, column) for item, column in found]

    exogenous = _items(flags.exogenous, columns)
    outside = named([item for item in exogenous if item in columns or "(" not in item])
    inside = named(flags.variables) or [(c, c) for c in columns if c not in {column for _, column in outside}]
    chosen = [column for _, column in inside + outside]
    if repeated := [column for column in dict.fromkeys(chosen) if chosen.count(column) > 1]:
        raise BrmacroError(f"The series {quoted(repeated)} is duplicated among --vars and --exogenous. Name it once.")
    logged = [column for _, column in named(flags.logs)]
    if idle := [column for column in logged if column not in chosen]:
        raise BrmacroError(f"--log names {quoted(idle)}, which --vars leaves out. Add it there, or remove it here.")
    definitions = {name: f"log({quote_name(c)})" if c in logged else c for name, c in inside + outside}
    return definitions, [name for name, _ in outside] + [
        item for item in exogenous if item not in columns and "(" in item
    ]


def _items(texts: Many, whole: Sequence[str] = ()) -> list[str]:
    """Each text cut at its commas, unless it is one of `whole`. Double quotes and parentheses protect a comma."""
    items: list[str] = []
    for text in texts or ():
        parts = [text] if text in whole else next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
        pending = ""
        for part in parts:
            pending = f"{pending}, {part}" if pending else part
            if pending.count("(") <= pending.count(")"):
                items.append(pending.strip())
                pending = ""
        items.append(pending)
    return [item for item in items if item]


def _assignment(text: str, flag: str) -> tuple[str, str]:
    name, _, combination = text.partition("=")
    if not (name.strip() and combination.strip()):
        raise BrmacroError(f"{flag} is '{text}'. Write NAME=EXPRESSION, like real_rate=c-p or pass_through=p/c.")
    return name.strip(), combination.strip()
