"""The tables of a study file that no model owns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...bvar.comparison import out_of_sample
from ...bvar.model import DRAWS
from ...bvar.structural_var import HORIZON
from ...data.files.options import ReadOptions
from ...errors import BrmacroError
from ...estimation.runtime.settings import Dates, DateText, Settings, Texts, Whole
from ...report.frame.language import Lang, Worded


class DataSection(Settings):
    source: Texts = ()
    start: DateText | None = None
    end: DateText | None = None
    drop: Dates = ()
    optional: Texts = ()
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    frequency: str | None = None
    header_row: Whole | None = None
    date_column: str | None = None
    first_date: DateText | None = None

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**{field.name: getattr(self, field.name) for field in fields(ReadOptions)})


class VarData(DataSection):
    units: dict[str, str] = Field(default_factory=dict)


class OutputSection(Settings):
    horizon: Annotated[Whole, Field(ge=0)] = HORIZON
    draws: Whole = DRAWS
    dates: Dates = ()
    cumulative: Texts = ()
    score_from: DateText | None = None
    history_from: DateText | None = None
    sensitivity: bool | None = None
    checks: bool = True
    seed: Whole = 0
    lang: Lang = "en"
    shocks: Texts = ()
    shown: Texts = ()
    question: Literal["verdict", "responses", "ratios", "forecasts"] | None = None


class EvaluationSection(Settings):
    score_from: DateText | None = None
    horizon: Annotated[Whole, Field(ge=1)] | None = None
    window: Annotated[Whole, Field(ge=1)] | None = None
    every: Annotated[Whole, Field(ge=1)] = 1
    draws: Whole = out_of_sample.DRAWS
    quantities: Texts = ()
    benchmarks: dict[str, dict[str, dict[Whole, str]]] = Field(default_factory=dict)
    publication_lags: dict[str, Whole] = Field(default_factory=dict)
    split: DateText | None = None

    def arguments(self, horizon: int) -> dict[str, Any]:
        """Of `plan_windows`, in a study whose results have that `horizon`."""
        farthest = (step for own in self.benchmarks.values() for steps in own.values() for step in steps)
        default = max([min(max(horizon, 1), out_of_sample.HORIZON), *farthest])
        return {key: value for key, value in self if key != "split"} | {"horizon": self.horizon or default}

    @property
    def outside_series(self) -> list[str]:
        return [text for own in self.benchmarks.values() for steps in own.values() for text in steps.values()]


class Choice(Settings):
    """One way to compute a variable. The report shows its `note` if it is the one used."""

    value: str
    note: Worded | None = None


def _choices(value: Any) -> Any:
    items = value if isinstance(value, list) else [value]
    if not items or not all(isinstance(item, str | Mapping) for item in items):
        raise BrmacroError('Give text, in quotes, like "log(ipca)", or a list of such alternatives.')
    return [{"value": item} if isinstance(item, str) else item for item in items]


Choices = Annotated[tuple[Choice, ...], BeforeValidator(_choices)]


class ModelVariables(Settings):
    variables: Annotated[Texts, Field(min_length=1)]
