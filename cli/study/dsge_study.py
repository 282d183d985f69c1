"""A study of DSGE models. docs/dsge.md describes the keys."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Field, WrapValidator

from ...bvar.forecasting.scenario import Scenario
from ...bvar.kinds import MODELS
from ...bvar.model import Model
from ...data.periods import as_dates
from ...dsge.dsge_var.settings import MOST_LAGS
from ...dsge.model import CHAINS, DRAWS, TARGET_ACCEPT, WARMUP
from ...dsge.solving.solution import HORIZON
from ...errors import BrmacroError
from ...estimation.runtime.settings import DateText, Real, Settings, Texts, Whole, of_kind, table_of, tables_of
from ...report.dsge.results import Ends, PublishedModes, Request
from ...report.frame.language import Lang, Worded
from ..builtin import dsge_companion
from .reading import FORMAT, MOST_MODELS
from .sections import Choices, DataSection, EvaluationSection


def _row_or_date(value: Any, as_date: Callable[[Any], str]) -> str:
    return str(int(value)) if re.fullmatch("[0-9]{1,6}", str(value)) else as_date(value)


RowOrDate = Annotated[DateText, WrapValidator(_row_or_date)]
RowsOrDates = Annotated[tuple[RowOrDate, ...], BeforeValidator(as_dates)]


class DsgeSection(Settings):
    kind: Literal["dsge"] = "dsge"
    model: str
    variant: str | None = None
    define: dict[str, Any] = Field(default_factory=dict)
    values: dict[str, Real] = Field(default_factory=dict)
    command: Whole | Literal["end"] | None = None
    breaks: RowsOrDates = ()
    changes: Texts = ()
    larger_shocks: RowsOrDates = ()
    var_lags: Annotated[Whole, Field(ge=0, le=MOST_LAGS)] | None = None
    var_weight: Annotated[Real, Field(gt=0)] | None = None
    sampler: Literal["nuts", "smc", "mode"] = "nuts"
    chains: Whole = CHAINS
    warmup: Whole = WARMUP
    target_accept: Real = TARGET_ACCEPT

    def to_table(self) -> dict[str, Any]:
        return super().to_table() | ({"var_weight": self.var_weight} if self.var_weight else {})


class DsgeData(DataSection):
    start: RowOrDate | None = None
    end: RowOrDate | None = None
    drop: RowsOrDates = ()
    observables: Texts | None = None
    multiply_by: Annotated[Real, Field(gt=0, lt=1e100)] = 1.0


class DsgeEvaluation(EvaluationSection):
    score_from: RowOrDate | None = None


class DsgeOutput(Settings):
    horizon: Annotated[Whole, Field(ge=0)] = HORIZON
    draws: Whole = DRAWS
    shown: Texts = ()
    smoothed: Texts = ()
    real_time: Texts = ()
    variants: Annotated[Texts, Field(max_length=MOST_MODELS)] = ()
    periods: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    lang: Lang = "en"
    units: Literal["fractions", "percent"] | None = None


def _models(tables: Any) -> Any:
    def read(name: str, table: Any) -> Any:
        if not isinstance(table, Mapping) or table.get("kind") == "dsge":
            return DsgeSection.from_table(table, f"[models.{name}]")
        return of_kind(MODELS, table, f"[models.{name}]")

    return {name: read(name, table) for name, table in tables.items()} if isinstance(tables, Mapping) else tables


class DsgeStudy(Settings):
    format: Whole = FORMAT
    title: Worded | None = None
    description: Worded | None = None
    data: Annotated[DsgeData, table_of(DsgeData, "data")] = DsgeData()
    variables: dict[str, Choices] = Field(default_factory=dict)
    labels: dict[str, Worded] = Field(default_factory=dict)
    models: Annotated[
        dict[str, DsgeSection | Model], BeforeValidator(_models), Field(min_length=1, max_length=MOST_MODELS)
    ]
    scenarios: Annotated[dict[str, Scenario], tables_of(Scenario, "scenarios"), Field(max_length=MOST_MODELS)] = Field(
        default_factory=dict
    )
    evaluation: Annotated[DsgeEvaluation, table_of(DsgeEvaluation, "evaluation")] | None = None
    experiments: Annotated[dict[str, dict[str, Real]], Field(max_length=MOST_MODELS)] = Field(default_factory=dict)
    sweeps: Annotated[dict[str, dict[str, Ends]], Field(max_length=MOST_MODELS)] = Field(default_factory=dict)
    published: Annotated[PublishedModes, table_of(PublishedModes, "published")] | None = None
    output: Annotated[DsgeOutput, table_of(DsgeOutput, "output")] = DsgeOutput()

    @classmethod
    def with_companion(cls, table: Mapping[str, Any]) -> DsgeStudy:
        """A built-in model brings labels, experiments and a choice of figures, which the study may override."""
        models = table.get("models", {})
        dsges = {name: own for name, own in models.items() if isinstance(own, Mapping) and own.get("kind") == "dsge"}
        if "evaluation" not in table and (others := [name for name in models if name not in dsges]):
            raise BrmacroError(
                f"[models.{others[0]}] is not a DSGE, and another model is. Add [evaluation] to compare their "
                "forecasts, or give each kind a study of its own."
            )
        first, data = next(iter(dsges.values())), table.get("data")
        defaults, whole = dsge_companion(str(first.get("model")), first.get("variant")), dict(table)
        if isinstance(data, Mapping) and data.get("multiply_by", 1) != 1:  # the model's own units no longer hold
            defaults.get("output", {}).pop("units", None)
        for key in ("title", "description", "experiments", "sweeps"):
            if key in defaults:
                whole.setdefault(key, defaults[key])
        for key in ("labels", "output"):
            if isinstance(table.get(key, {}), Mapping):
                whole[key] = defaults.get(key, {}) | table.get(key, {})
        return cls.from_table(whole, "the study")

    @property
    def dsges(self) -> dict[str, DsgeSection]:
        """The other models are VARs, which only enter the evaluation."""
        return {name: own for name, own in self.models.items() if isinstance(own, DsgeSection)}

    @property
    def request(self) -> Request:
        keys = ("horizon", "shown", "smoothed", "real_time", "variants", "periods", "seed", "units")
        options: dict[str, Any] = {key: getattr(self.output, key) for key in keys} | {"scenarios": self.scenarios}
        options["split"] = self.evaluation.split if self.evaluation else None
        return Request(experiments=self.experiments, sweeps=self.sweeps, published=self.published, **options)

    def to_toml(self) -> str:
        table = self.model_copy(update={"models": {}, "scenarios": {}}).to_table()
        for key in ("models", "scenarios"):  # each writes its own keys, and its infinities
            table[key] = {name: own.to_table() for name, own in getattr(self, key).items()}
        return tomli_w.dumps({key: value for key, value in table.items() if value != {}})
