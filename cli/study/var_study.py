"""A study: what a study file, or a command's flags, ask for. docs/study-file.md describes the keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w
from pydantic import Field

from ...bvar.core.estimator import structure_of
from ...bvar.forecasting.scenario import Scenario
from ...bvar.identification.historical_decomposition import Without
from ...bvar.identification.instrument import Instrument
from ...bvar.identification.scheme import Scheme
from ...bvar.identification.short_run.own_shocks import default_scheme
from ...bvar.kinds import MODELS, SCHEMES
from ...bvar.model import Model
from ...errors import BrmacroError
from ...estimation.runtime.settings import Settings, Whole, of_kind
from ...report.frame.language import Worded, Wording
from ...report.var.analysis.request import Ratio
from ...report.var.published import Published
from .reading import FORMAT, MOST_MODELS
from .sections import Choice, Choices, EvaluationSection, ModelVariables, OutputSection, VarData


class _TopLevel(Settings):
    format: Whole = FORMAT
    title: Worded | None = None
    description: Worded | None = None
    data: dict[str, Any] = Field(default_factory=dict)
    variables: dict[str, Choices] = Field(default_factory=dict)
    derived: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, Worded] = Field(default_factory=dict)
    models: dict[str, Any]
    identification: dict[str, Any] = Field(default_factory=dict)
    other_identifications: dict[str, Any] = Field(default_factory=dict)
    scenarios: dict[str, Any] = Field(default_factory=dict)
    counterfactuals: dict[str, Any] = Field(default_factory=dict)
    evaluation: dict[str, Any] | None = None
    published: dict[str, Any] | None = None
    output: dict[str, Any] = Field(default_factory=dict)
    ratios: dict[str, Any] = Field(default_factory=dict)
    ranges: dict[str, Any] = Field(default_factory=dict)
    specifications: dict[str, dict[str, Any]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    title: Wording | None
    description: Wording | None
    data: VarData
    variables: Mapping[str, tuple[Choice, ...]]
    derived: Mapping[str, str]
    labels: Mapping[str, Wording]
    models: Mapping[str, Model]
    model_variables: Mapping[str, tuple[str, ...]]
    """Of the models that explain only some."""
    identification: Scheme
    other_identifications: Mapping[str, Scheme]
    scenarios: Mapping[str, Scenario]
    counterfactuals: Mapping[str, Without]
    evaluation: EvaluationSection | None
    published: Published | None
    output: OutputSection
    ratios: Mapping[str, Ratio]
    ranges: Mapping[str, Any]
    specifications: Mapping[str, Mapping[str, Any]]
    outside_scenarios: Mapping[str, Mapping[str, Any]]
    """The tables that name a benchmark, until the data give them their paths."""

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Study:
        top = _TopLevel.from_table(table, "the study")
        if not 1 <= len(top.models) <= MOST_MODELS:
            raise BrmacroError(
                f"The study has {len(top.models)} models. Give from 1 to {MOST_MODELS}, as [models.NAME]."
            )
        for key in ("scenarios", "counterfactuals", "other_identifications", "ratios", "ranges", "specifications"):
            if (count := len(getattr(top, key))) > MOST_MODELS:
                raise BrmacroError(f"The study has {count} {key}. Give at most {MOST_MODELS}.")
        models, model_variables = {}, {}
        for name, model in top.models.items():
            where = f"[models.{name}]"
            if isinstance(model, Mapping) and "variables" in model:
                model = dict(model)
                model_variables[name] = ModelVariables.from_table(
                    {"variables": model.pop("variables")}, where
                ).variables
            models[name] = of_kind(MODELS, model, where)
        outside = {name: own for name, own in top.scenarios.items() if isinstance(own, Mapping) and "benchmark" in own}
        return cls(
            top.title,
            top.description,
            VarData.from_table(top.data, "[data]"),
            top.variables,
            top.derived,
            top.labels,
            models,
            model_variables,
            of_kind(
                SCHEMES, top.identification, "[identification]", default_scheme(map(structure_of, models.values())).kind
            ),
            {
                name: of_kind(SCHEMES, table, f"[other_identifications.{name}]", default="recursive")
                for name, table in top.other_identifications.items()
            },
            {
                name: Scenario.from_table(table, f"[scenarios.{name}]")
                for name, table in top.scenarios.items()
                if name not in outside
            },
            {name: Without.from_table(one, f"[counterfactuals.{name}]") for name, one in top.counterfactuals.items()},
            None if top.evaluation is None else EvaluationSection.from_table(top.evaluation, "[evaluation]"),
            None if top.published is None else Published.from_table(top.published, "[published]"),
            OutputSection.from_table(top.output, "[output]"),
            {name: Ratio.from_table(table, f"[ratios.{name}]") for name, table in top.ratios.items()},
            top.ranges,
            top.specifications,
            outside,
        )

    @property
    def definitions(self) -> dict[str, str]:
        """Each variable's first choice."""
        return {name: choices[0].value for name, choices in self.variables.items()}

    @property
    def schemes(self) -> list[Scheme]:
        return [self.identification, *self.other_identifications.values()]

    @property
    def instruments(self) -> list[str]:
        return [scheme.series for scheme in self.schemes if isinstance(scheme, Instrument)]

    @property
    def outside_series(self) -> list[str]:
        return self.evaluation.outside_series if self.evaluation else []

    @property
    def exogenous(self) -> list[str]:
        return list(dict.fromkeys(name for model in self.models.values() for name in model.exogenous))

    def to_toml(self) -> str:
        """Of a study whose choices are settled. Every default is written out, so a change in one alters nothing."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: plain(item) for key, item in value.items()}
            return value.to_table() if isinstance(value, Settings) else value

        table = {"format": FORMAT} | plain({key: value for key, value in vars(self).items() if value})
        for name, variables in table.pop("model_variables", {}).items():
            table["models"][name]["variables"] = variables
        # TOML puts tables after plain values, which would reorder a mixture of the two.
        has_notes = any(choice.note for (choice,) in self.variables.values())
        table["variables"] = {name: c.to_table() if has_notes else c.value for name, (c,) in self.variables.items()}
        if not table["data"]["units"]:
            del table["data"]["units"]
        return tomli_w.dumps(table)
