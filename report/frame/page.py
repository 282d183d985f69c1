"""The frame of every report: one HTML file, with nothing to fetch. All text is escaped by the template."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ...errors import Notice
from ..figures.panels import paint
from .drawing_pool import draw_all
from .language import Language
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
    draw: Callable[[Figure], None]
    """It may travel to another process, so it holds summaries and not fits."""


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
        blocks = {section.anchor: list(_unfolded(section.blocks)) for section in self.sections}
        pictures = [block for own in blocks.values() for block in own if isinstance(block, Picture)]
        painted = draw_all([partial(paint, picture.draw) for picture in pictures])
        files = {
            f"figures/{picture.name}.{kind}": content
            for picture, formats in zip(pictures, painted)
            for kind, content in formats.items()
        }
        templates.filters["base64"] = lambda name: base64.b64encode(files[f"figures/{name}.svg"]).decode()
        files["report.html"] = templates.get_template("page.html").render(page=self, say=language).encode()
        for anchor, own in blocks.items():
            for number, table in enumerate((block for block in own if isinstance(block, Table)), 1):
                files[f"tables/{anchor}_{number}.tex"] = latex_table(table).encode()
        return files


def sections_of(builders: Mapping[str, Callable[[], Iterable[Block]]], say: Language) -> list[Section]:
    """Those that have something to show."""
    built = {anchor: list(builder()) for anchor, builder in builders.items()}
    return [Section(anchor, say(f"section.{anchor}"), blocks) for anchor, blocks in built.items() if blocks]


def warning_block(notices: Sequence[Notice], say: Language) -> Block:
    return Warnings([say.choose(notice) for notice in notices]) if notices else Paragraph(say("text.no_warnings"))


def closing_sentences(notices: Sequence[Notice], say: Language) -> list[str]:
    key = "verdict.one_warning" if len(notices) == 1 else "verdict.warnings"
    return [say(key, count=len(notices))] if notices else []


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        yield from _unfolded(block.blocks) if isinstance(block, Folded) else [block]
