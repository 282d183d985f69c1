"""A study of DSGE models. docs/dsge.md describes the keys."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Field, WrapValidator

from ...data.periods import as_dates
from ...dsge.model import CHAINS, DRAWS, TARGET_ACCEPT, WARMUP
from ...dsge.solving.solution import HORIZON
from ...errors import BrmacroError
from ...estimation.runtime.settings import DateText, Real, Settings, Texts, Whole, table_of, tables_of
from ...report.dsge.results import Ends, PublishedModes, Request
from ...report.frame.language import Lang, Worded
from ..builtin import companion
from .reading import FORMAT, MOST_MODELS
from .sections import Choices, DataSection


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
    sampler: Literal["nuts", "smc", "mode"] = "nuts"
    chains: Whole = CHAINS
    warmup: Whole = WARMUP
    target_accept: Real = TARGET_ACCEPT


class DsgeData(DataSection):
    start: RowOrDate | None = None
    end: RowOrDate | None = None
    drop: RowsOrDates = ()
    observables: Texts | None = None
    multiply_by: Annotated[Real, Field(gt=0, lt=1e100)] = 1.0


class DsgeOutput(Settings):
    horizon: Annotated[Whole, Field(ge=0)] = HORIZON
    draws: Whole = DRAWS
    shown: Texts = ()
    smoothed: Texts = ()
    variants: Annotated[Texts, Field(max_length=MOST_MODELS)] = ()
    periods: Annotated[Whole, Field(ge=1, le=10**6)] | None = None
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    lang: Lang = "en"


class DsgeStudy(Settings):
    format: Whole = FORMAT
    title: Worded | None = None
    description: Worded | None = None
    data: Annotated[DsgeData, table_of(DsgeData, "data")] = DsgeData()
    variables: dict[str, Choices] = Field(default_factory=dict)
    labels: dict[str, Worded] = Field(default_factory=dict)
    models: Annotated[
        dict[str, DsgeSection], tables_of(DsgeSection, "models"), Field(min_length=1, max_length=MOST_MODELS)
    ]
    experiments: Annotated[dict[str, dict[str, Real]], Field(max_length=MOST_MODELS)] = Field(default_factory=dict)
    sweeps: Annotated[dict[str, dict[str, Ends]], Field(max_length=MOST_MODELS)] = Field(default_factory=dict)
    published: Annotated[PublishedModes, table_of(PublishedModes, "published")] | None = None
    output: Annotated[DsgeOutput, table_of(DsgeOutput, "output")] = DsgeOutput()

    @classmethod
    def with_companion(cls, table: Mapping[str, Any]) -> DsgeStudy:
        """A built-in model brings labels, experiments and a choice of figures, which the study may override."""
        models = table.get("models", {})
        if others := [
            name for name, model in models.items() if not isinstance(model, Mapping) or model.get("kind") != "dsge"
        ]:
            raise BrmacroError(
                f"[models.{others[0]}] is not a DSGE, and another model is. Give each kind a study of its own."
            )
        defaults, whole = companion(str(next(iter(models.values())).get("model")), "dsge"), dict(table)
        for key in ("title", "description", "experiments", "sweeps"):
            if key in defaults:
                whole.setdefault(key, defaults[key])
        for key in ("labels", "output"):
            if isinstance(table.get(key, {}), Mapping):
                whole[key] = defaults.get(key, {}) | table.get(key, {})
        return cls.from_table(whole, "the study")

    @property
    def request(self) -> Request:
        keys = ("horizon", "shown", "smoothed", "variants", "periods", "seed")
        options = {key: getattr(self.output, key) for key in keys}
        return Request(experiments=self.experiments, sweeps=self.sweeps, published=self.published, **options)

    def to_toml(self) -> str:
        return tomli_w.dumps({key: value for key, value in self.to_table().items() if value != {}})
