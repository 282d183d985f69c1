"""The frame of every report: one HTML file, with nothing to fetch. All text is escaped by the template."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import jinja2

from ...errors import Notice
from ..figures.canvas import PHONE_WIDTH, Drawing, paint
from .drawing_pool import draw_all
from .language import Language
from .names import distinct_stems
from .table import Table, latex_table


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Picture:
    name: str
    """Of its files, in figures/."""
    caption: str
    draw: Drawing
    """It may travel to another process, so it holds summaries and not fits."""
    reflows: bool = False
    """Whether its panels can be stacked for a phone. Those of a grid cannot, and scroll sideways."""


@dataclass(frozen=True)
class Folded:
    summary: str
    blocks: Sequence[Block]


Block = Paragraph | Warnings | Table | Picture | Folded


@dataclass(frozen=True)
class Section:
    anchor: str
    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Finding:
    headline: str
    details: Sequence[str]
    caveats: Sequence[str] = ()
    """What a reader of the headline alone must also know."""

    @property
    def sentences(self) -> list[str]:
        return [*self.caveats, *self.details]


@dataclass(frozen=True)
class Page:
    title: str
    finding: Finding
    opening: Sequence[Table | Picture]
    """The first page's figure and table. A section that has one of them does not show it again."""
    sections: Sequence[Section]
    footer: str

    def files(self, language: Language) -> dict[str, bytes]:
        """report.html, each figure by itself, and each table in LaTeX."""
        every = [*self.opening, *(block for section in self.sections for block in _unfolded(section.blocks))]
        blocks = list({id(block): block for block in every}.values())
        pictures, first = ([block for block in own if isinstance(block, Picture)] for own in (blocks, self.opening))
        calls = [partial(paint, picture.draw) for picture in pictures]
        painted = draw_all(
            calls + [partial(paint, picture.draw, PHONE_WIDTH, ["svg"]) for picture in first if picture.reflows]
        )
        files = {
            f"figures/{picture.name}.{kind}": content
            for picture, formats in zip(pictures, painted)
            for kind, content in formats.items()
        }
        narrow = dict(zip((picture.name for picture in first if picture.reflows), painted[len(pictures) :]))
        images = {picture.name: _in_base64(formats) for picture, formats in zip(pictures, painted)}
        html = _template().render(
            page=self,
            sections=[own for section in self.sections if (own := self._without_the_opening(section)).blocks],
            images=images,
            narrow_images={name: _in_base64(formats) for name, formats in narrow.items()},
            say=language,
        )
        return files | {"report.html": html.encode()} | self._latex([b for b in blocks if isinstance(b, Table)])

    def _without_the_opening(self, section: Section) -> Section:
        return replace(section, blocks=[block for block in section.blocks if not any(block is b for b in self.opening)])

    def _latex(self, tables: Sequence[Table]) -> dict[str, bytes]:
        """Each table under its name and, as first released, under its section and number."""
        named: dict[str, Table] = {}
        for section in self.sections:
            own = (block for block in _unfolded(section.blocks) if isinstance(block, Table))
            named |= {f"{section.anchor}_{number}": table for number, table in enumerate(own, 1)}
        stems = distinct_stems([*named, *(table.name for table in tables)])
        named |= dict(zip(stems[len(named) :], tables))
        return {f"tables/{stem}.tex": latex_table(table).encode() for stem, table in named.items()}


def sections_of(builders: Mapping[str, Callable[[], Iterable[Block]]], say: Language) -> list[Section]:
    """Those that have something to show."""
    built = {anchor: list(builder()) for anchor, builder in builders.items()}
    return [Section(anchor, say(f"section.{anchor}"), blocks) for anchor, blocks in built.items() if blocks]


def first_blocks(sections: Sequence[Section], pictures: Sequence[str], tables: Sequence[str]) -> list[Table | Picture]:
    """A first page from what the sections have: the first of those `pictures` that is there, and of those `tables`."""
    found: list[Table | Picture] = []
    for kind, names in ((Picture, pictures), (Table, tables)):
        own = [block for section in sections for block in section.blocks if isinstance(block, kind)]
        found += [block for name in names for block in own if block.name.startswith(name)][:1]
    return found


def folded(summary: str, blocks: Iterable[Block]) -> Iterator[Block]:
    if own := list(blocks):
        yield Folded(summary, own)


def warning_block(notices: Sequence[Notice], say: Language) -> Block:
    return Warnings([say.choose(notice) for notice in notices]) if notices else Paragraph(say("text.no_warnings"))


def reading_blocks(readings: Sequence[Notice], say: Language) -> Iterator[Block]:
    return folded(say("fold.readings"), (Paragraph(say.choose(reading)) for reading in readings))


def closing_sentences(notices: Sequence[Notice], say: Language) -> list[str]:
    key = "verdict.one_warning" if len(notices) == 1 else "verdict.warnings"
    return [say(key, count=len(notices))] if notices else []


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from _unfolded(block.blocks) if isinstance(block, Folded) else [block]


def _in_base64(formats: Mapping[str, bytes]) -> str:
    return base64.b64encode(formats["svg"]).decode()


def _template() -> jinja2.Template:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates.get_template("page.html")
