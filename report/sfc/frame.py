"""What the three reports of a stock-flow model share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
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

MOST_SHOWN = 12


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
        rows = [
            [say.label(name), *(say.significant(float(x), 5) for x in row)]
            for name, row in _without_rounding(table).iterrows()
        ]
        return Table(
            name,
            caption,
            [first, *(say("column.radius") if name == "radius" else say.label(name) for name in table)],
            rows,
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
                    [say.label(name), *(Cell(say.fixed(a), f"({say.fixed(b)})") for a, b in zip(ours, case.figures))]
                )
            yield Table(
                f"published_{table.command}",
                f"{say.choose(table.caption)} {say('sfc.in_brackets')}",
                ["", *map(say.label, table.variables)],
                rows,
            )

    def _diagnostics(self) -> Iterator[Block]:
        yield warning_block(self.notices, self.say)

    def _specification(self) -> Iterator[Block]:
        say, program = self.say, file_of(self.model).program
        for block in program.blocks:
            yield Paragraph(say("sfc.block", names=", ".join([*block.torn, *block.others]), torn=", ".join(block.torn)))
        rows = [[name, str(value)] for name, value in file_of(self.model).macros.items()]
        rows += [[name, say.significant(value, 6)] for name, value in self.model.parameters.items()]
        yield Table("parameters", say("dsge.values"), say.columns("parameter value"), rows)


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
