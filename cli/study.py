"""A study: what a study file, or a command's flags, ask for. docs/study-file.md describes the keys."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Field

from ..bvar.identification import Scheme
from ..bvar.kinds import MODELS, SCHEMES
from ..bvar.model import DRAWS, Model
from ..bvar.structural import HORIZON
from ..data.errors import BrmacroError, suggestion, unknown
from ..data.files.decoding import read_text
from ..data.files.options import ReadOptions
from ..data.settings import Dates, DateText, Settings, Texts, Whole, of_kind
from ..report.language import LANGUAGES, Wording
from .builtin import builtin_studies

FORMAT = 1
MOST_BYTES = 2**20
MOST_MODELS = 50


def _wording(value: Any) -> Any:
    texts = list(value.values()) if isinstance(value, Mapping) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise BrmacroError('Give text, or text by language, like { en = "Prices", pt = "Preços" }.')
    for code in value if isinstance(value, Mapping) else ():
        if code not in LANGUAGES:
            raise unknown("language", code, LANGUAGES)
    return value


Worded = Annotated[Wording, BeforeValidator(_wording)]


class DataSection(Settings):
    source: Texts = ()
    start: DateText | None = None
    end: DateText | None = None
    drop: Dates = ()
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    frequency: str | None = None

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**{field.name: getattr(self, field.name) for field in fields(ReadOptions)})


class OutputSection(Settings):
    horizon: Annotated[Whole, Field(ge=0)] = HORIZON
    draws: Whole = DRAWS
    dates: Dates = ()
    cumulative: Texts = ()
    score_from: DateText | None = None
    seed: Whole = 0
    lang: Literal["en", "pt"] = "en"


class _TopLevel(Settings):
    format: Whole = FORMAT
    title: Worded | None = None
    description: Worded | None = None
    data: dict[str, Any] = Field(default_factory=dict)
    variables: dict[str, str] = Field(default_factory=dict)
    derived: dict[str, str] = Field(default_factory=dict)
    labels: dict[str, Worded] = Field(default_factory=dict)
    models: dict[str, Any]
    identification: dict[str, Any] = Field(default_factory=dict)
    output: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Study:
    title: Wording | None
    description: Wording | None
    data: DataSection
    variables: Mapping[str, str]
    derived: Mapping[str, str]
    labels: Mapping[str, Wording]
    models: Mapping[str, Model]
    identification: Scheme
    output: OutputSection

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Study:
        if isinstance(table.get("format"), int) and table["format"] > FORMAT:
            raise BrmacroError(
                f"The study has format {table['format']}; this brmacro reads up to {FORMAT}. Upgrade it."
            )
        top = _TopLevel.from_table(table, "the study")
        if not 1 <= len(top.models) <= MOST_MODELS:
            raise BrmacroError(
                f"The study has {len(top.models)} models. Give from 1 to {MOST_MODELS}, as [models.NAME]."
            )
        return cls(
            top.title,
            top.description,
            DataSection.from_table(top.data, "[data]"),
            top.variables,
            top.derived,
            top.labels,
            {name: of_kind(MODELS, model, f"[models.{name}]") for name, model in top.models.items()},
            of_kind(SCHEMES, top.identification, "[identification]", default="recursive"),
            OutputSection.from_table(top.output, "[output]"),
        )

    def to_toml(self) -> str:
        """With every default written out, so that it means the same whatever the defaults become."""

        def plain(value: Any) -> Any:
            if isinstance(value, Mapping):
                return {key: plain(item) for key, item in value.items()}
            return value.to_table() if isinstance(value, Settings) else value

        return tomli_w.dumps({"format": FORMAT} | plain({key: value for key, value in vars(self).items() if value}))


def read_study(name: str) -> tuple[dict[str, Any], Path]:
    """The table of a study file or a built-in study, and the folder that its sources are relative to."""
    builtin = builtin_studies()
    path = builtin[name] if name in builtin else Path(name)
    if name.replace("-", "").isalnum() and len(name) < 100 and not path.exists():
        raise BrmacroError(f"'{name}' is neither a file nor a built-in study. {suggestion(name, builtin)}")
    try:
        return tomllib.loads(read_text(path, most_bytes=MOST_BYTES)), path.parent
    except BrmacroError:
        raise
    except RecursionError:
        raise BrmacroError(f"{path} nests lists or tables too deeply. A study needs four levels at most.") from None
    except ValueError as error:
        raise BrmacroError(
            f'{path} is not valid TOML: {error}. Text and dates go in straight quotes, like "1994-07", and paths '
            "take forward slashes. `brmacro new` prints a study to start from."
        ) from None
