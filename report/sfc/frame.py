"""What the three reports of a stock-flow model share."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from ...data.panel import numbered
from ...errors import BrmacroError, Notice
from ...estimation.results.result import BANDS
from ...estimation.runtime.settings import Real, Settings, Texts, Whole
from ...sfc import SFC
from ...sfc.model import file_of
from ..figures.panels import COLOURS, Curve
from ..figures.paths import draw_paths
from ..frame.language import Language, Worded
from ..frame.output import publish, table_files
from ..frame.page import (
    Block,
    Finding,
    Page,
    Paragraph,
    Picture,
    closing_sentences,
    first_blocks,
    sections_of,
    warning_block,
)
from ..frame.table import Cell, Row, Table
from .specification import specification

MOST_SHOWN = 12
_MEANING_WIDTH = 30


class Case(Settings):
    """Published `figures` of a model with some `values` set, and some multiplied by a factor: `times`."""

    figures: tuple[Real, ...]
    values: dict[str, Any] = Field(default_factory=dict)
    times: dict[str, Real] = Field(default_factory=dict)


class PublishedTable(Settings):
    command: Literal["simulate", "shocks"]
    caption: Worded
    variables: Texts
    factors: tuple[Real, ...]
    """That turn our values into the published units."""
    period: Whole | None = None
    """None for the steady state."""
    cases: dict[str, Case]


class Presentation(Settings):
    """What a built-in model's reports say that its equations do not."""

    title: Worded | None = None
    description: Worded | None = None
    labels: dict[str, Worded] = Field(default_factory=dict)
    meanings: dict[str, Worded] = Field(default_factory=dict)
    """Of parameters, macros and variables. They take the place of the comments in the model's file."""
    regions: dict[str, Worded] = Field(default_factory=dict)
    """By suffix: with N among them, the meaning of `tau` serves for `tau_N`."""
    shown: Texts = ()
    published: tuple[PublishedTable, ...] = ()
    quartiles: dict[str, tuple[Real, Real]] = Field(default_factory=dict)
    remarks: dict[str, Worded] = Field(default_factory=dict)
    """By command."""


@dataclass(frozen=True, eq=False)
class Frame:
    model: SFC
    presentation: Presentation
    command: str
    say: Language
    settings: Mapping[str, Any]
    notices: Sequence[Notice]

    @property
    def shown(self) -> list[str]:
        return list(self.presentation.shown or self.model.variables[:MOST_SHOWN])

    @cached_property
    def regions(self) -> dict[str, str]:
        return {suffix: self.say.choose(name) for suffix, name in self.presentation.regions.items()}

    @cached_property
    def meanings(self) -> dict[str, str]:
        own = {name: self.say.choose(meaning) for name, meaning in self.presentation.meanings.items()}
        regional = {
            f"{name}_{suffix}": f"{region}: {meaning}"
            for suffix, region in self.regions.items()
            for name, meaning in own.items()
        }
        comments = {name: self.say.choose(text) for name, text in file_of(self.model).sections.meanings.items()}
        return comments | regional | own

    def explained(self, name: str) -> str:
        return f"{name} ({self.meanings[name]})" if name in self.meanings else name

    def glossary(self, names: Iterable[str]) -> str:
        """A sentence to add to one that has these names, with its leading space; nothing if none has a meaning."""
        known = [self.explained(name) for name in dict.fromkeys(names) if name in self.meanings]
        key = "sfc.one_changes" if len(known) == 1 else "sfc.several_change"
        return f" {self.say(key, names=self.say.join(known))}" if known else ""

    def row_heading(self, name: object) -> str | Cell:
        if name not in self.meanings or name not in file_of(self.model).program.parameters:
            return self.say.label(name)
        # A table of many numbers would otherwise squeeze the meaning to a word on each line.
        lines = textwrap.wrap(self.meanings[str(name)], _MEANING_WIDTH, break_long_words=False, break_on_hyphens=False)
        return Cell(str(name), " ".join(line.replace(" ", "\N{NO-BREAK SPACE}") for line in lines))

    def paths(
        self, name: str, caption: str, curves: Mapping[str, pd.DataFrame | xr.Dataset], with_zero: bool = False
    ) -> Picture:
        drawn = [
            Curve(
                label,
                (_as_summary(path) if isinstance(path, pd.DataFrame) else path).sel(variable=self.shown),
                COLOURS[i % len(COLOURS)],
            )
            for i, (label, path) in enumerate(curves.items())
        ]
        return Picture(
            name,
            caption,
            partial(draw_paths, curves=drawn, frequency=numbered(1).freqstr, say=self.say, are_changes=with_zero),
            reflows=True,
        )

    def numbers(self, name: str, caption: str, first: str, table: pd.DataFrame) -> Table:
        say = self.say
        rows: list[Row] = [
            [self.row_heading(name), *(say.significant(float(x), 5) for x in row)]
            for name, row in _without_rounding(table).iterrows()
        ]
        return Table(
            name,
            caption,
            [first, *(say("column.radius") if name == "radius" else say.label(name) for name in table)],
            rows,
            is_stacked=True,
        )

    def write(
        self,
        folder: Path,
        sentences: Iterable[str],
        builders: Mapping[str, Callable[[], Iterable[Block]]],
        tables: Mapping[str, pd.DataFrame],
        facts: Mapping[str, Any],
    ) -> Finding:
        say, name = self.say, Path(file_of(self.model).origin).stem
        every = {"about": self._about, **builders, "published": self._published, "diagnostics": self._diagnostics}
        headline, *rest = *sentences, *closing_sentences(self.notices, say)
        title = say.choose(self.presentation.title or say("dsge.title", model=name))
        footer = say("dsge.footer", version=version("brmacro"))
        sections = sections_of(every | {"specification": self._specification}, say)
        opening = first_blocks(
            sections, ["path", "experiment"], ["steady_states", "comparative_statics", "draw_counts"]
        )
        page = Page(title, Finding(headline, rest), opening, sections, footer)
        own = {
            "n_obs": 0,
            "log_evidence": None,
            "log_evidence_se": None,
            "values": self.model.parameters.to_dict() | file_of(self.model).macros,
        }
        summary = {
            "models": {name: own},
            **self.settings,
            **facts,
            "warnings": [notice.en for notice in self.notices],
            "finding": [headline, *rest],
        }
        publish(folder, page.files(say) | table_files(tables) | {MODEL_FILE: self.model.text.encode()}, summary)
        return page.finding

    def _about(self) -> Iterator[Block]:
        if self.presentation.description:
            yield Paragraph(self.say.choose(self.presentation.description))

    def _published(self) -> Iterator[Block]:
        say = self.say
        if remark := self.presentation.remarks.get(self.command):
            yield Paragraph(say.choose(remark))
        for table in (table for table in self.presentation.published if table.command == self.command):
            rows: list[Row] = []
            for name, case in table.cases.items():
                ours = case_values(self.model, table, case)
                rows.append(
                    [
                        self.row_heading(name),
                        *(Cell(say.fixed(a), f"({say.fixed(b)})") for a, b in zip(ours, case.figures)),
                    ]
                )
            yield Table(
                f"published_{table.command}",
                f"{say.choose(table.caption)} {say('sfc.in_brackets')}",
                ["", *map(say.label, table.variables)],
                rows,
                is_stacked=any(isinstance(row[0], Cell) for row in rows),
            )

    def _diagnostics(self) -> Iterator[Block]:
        yield warning_block(self.notices, self.say)

    def _specification(self) -> Iterator[Block]:
        return specification(file_of(self.model), self.meanings, self.regions, self.say)


MODEL_FILE = "as-run.sfc"


def case_values(model: SFC, table: PublishedTable, case: Case) -> np.ndarray:
    """NaN where the model has no such path or steady state."""
    try:
        model = model.with_values(case.values)
        model = model.with_values({name: factor * model.parameters[name] for name, factor in case.times.items()})
        rows = model.steady_states()[:1] if table.period is None else model.simulate(table.period)[-1:]
    except BrmacroError:
        rows = pd.DataFrame()
    return (
        rows[list(table.variables)].to_numpy()[0] * table.factors
        if len(rows)
        else np.full(len(table.variables), np.nan)
    )


def _without_rounding(table: pd.DataFrame) -> pd.DataFrame:
    """A variable that is zero but for rounding would look like one that swings."""
    sizes = table.astype(float).abs().max()
    return table.astype(float).mul(~(sizes < min(1e-11 * sizes.median(), 1e-9)), axis=1)


def _as_summary(path: pd.DataFrame) -> xr.Dataset:
    values = xr.DataArray(
        _without_rounding(path).to_numpy(),
        {"date": list(map(str, path.index)), "variable": list(path)},
        ["date", "variable"],
    )
    return xr.Dataset(dict.fromkeys(["estimate", *BANDS], values))
