"""The frame of every report: one HTML file, with nothing to fetch. All text is escaped by the template."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from ..data.errors import Notice
from ..estimation.progress import start_bar
from .language import Language
from .latex import latex_table


@dataclass(frozen=True)
class Paragraph:
    text: str


@dataclass(frozen=True)
class Warnings:
    items: Sequence[str]


@dataclass(frozen=True)
class Cell:
    text: str
    aside: str = ""
    """Set small, after the text: a band or an error."""
    marked: bool = False


Row = Sequence[str | Cell]


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    rows: Sequence[Row]
    text_columns: int = 1
    """How many columns, from the left, hold words rather than numbers."""
    is_stacked: bool = False
    """Whether asides go under their cells."""


@dataclass(frozen=True)
class Picture:
    name: str
    """Of its files, in figures/."""
    caption: str
    svg: bytes
    pdf: bytes

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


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
    sentences: Sequence[str]


@dataclass(frozen=True)
class Page:
    title: str
    finding: Finding
    sections: Sequence[Section]
    footer: str

    def files(self, language: Language) -> dict[str, bytes]:
        """report.html, each figure by itself, and each table in LaTeX."""
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters["kind"] = lambda block: type(block).__name__
        files = {"report.html": templates.get_template("page.html").render(page=self, say=language).encode()}
        for section in self.sections:
            blocks = list(_unfolded(section.blocks))
            for picture in (block for block in blocks if isinstance(block, Picture)):
                files[f"figures/{picture.name}.svg"] = picture.svg
                files[f"figures/{picture.name}.pdf"] = picture.pdf
            for number, table in enumerate((block for block in blocks if isinstance(block, Table)), 1):
                files[f"tables/{section.anchor}_{number}.tex"] = latex_table(table).encode()
        return files


def sections_of(builders: Mapping[str, Callable[[], Iterable[Block]]], say: Language) -> list[Section]:
    """Those that have something to show."""
    advance, sections = start_bar("Drawing the report", len(builders)), []
    for anchor, builder in builders.items():
        if blocks := list(builder()):
            sections.append(Section(anchor, say(f"section.{anchor}"), blocks))
        advance()
    return sections


def warning_block(notices: Sequence[Notice], say: Language) -> Block:
    return Warnings([say.choose(notice) for notice in notices]) if notices else Paragraph(say("text.no_warnings"))


def closing_sentences(notices: Sequence[Notice], say: Language) -> list[str]:
    return [say("verdict.one_warning" if len(notices) == 1 else "verdict.warnings", count=len(notices))] * bool(notices)


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from _unfolded(block.blocks) if isinstance(block, Folded) else [block]
