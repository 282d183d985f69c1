"""Drawing a figure once for several formats.

Most of matplotlib's time goes into placing ticks and texts, which it would do again for each format. So the strokes
are recorded once, and each format's renderer is given those.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_pdf import RendererPdf
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Bbox

from ...data.files.atomic_writing import write_files
from ...errors import BrmacroError

_POINTS = 72  # in an inch
_COMMON_CHARACTERS = frozenset(map(chr, [*range(0x20, 0x7F), *range(0xA0, 0x100)])) | set("–—‘’“”…−")


def replayed(figure: Figure) -> Figure:
    """A figure that looks the same and is quicker to save. Images depend on the format, so their figures stay."""
    if any(axes.images for axes in figure.axes):
        return figure
    figure.set_dpi(_POINTS)
    figure.draw(recorder := _Recorder(*figure.bbox.size))
    copy = Figure(tuple(figure.get_size_inches()), frameon=False)
    copy.add_artist(_Replay(recorder.strokes))
    return copy


class _Recorder(RendererBase):
    """It counts in points, from the bottom left."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self.size = width, height
        self.strokes: list[tuple[GraphicsContextBase, Callable[..., None]]] = []

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.size

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        return _measured(s, prop.copy())

    def draw_path(self, gc: Any, path: Any, transform: Any, rgbFace: Any = None) -> None:
        self._keep(gc, partial(_path, path, transform.frozen(), rgbFace))

    def draw_markers(
        self, gc: Any, marker_path: Any, marker_trans: Any, path: Any, trans: Any, rgbFace: Any = None
    ) -> None:
        self._keep(gc, partial(_markers, marker_path, marker_trans.frozen(), path, trans.frozen(), rgbFace))

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        self._keep(gc, partial(_text, x, y, s, prop, angle, mtext))

    def _keep(self, gc: GraphicsContextBase, stroke: Callable[..., None]) -> None:
        (own := GraphicsContextBase()).copy_properties(gc)
        self.strokes.append((own, stroke))


class _Replay(Artist):
    def __init__(self, strokes: list[tuple[GraphicsContextBase, Callable[..., None]]]) -> None:
        super().__init__()
        self.strokes = strokes

    def draw(self, renderer: Any) -> None:
        scale = renderer.points_to_pixels(1.0)
        for recorded, stroke in self.strokes:
            gc = renderer.new_gc()
            GraphicsContextBase.copy_properties(gc, recorded)
            if (box := recorded.get_clip_rectangle()) is not None:
                gc.set_clip_rectangle(Bbox(scale * box.get_points()))
            stroke(renderer, gc, scale)
            gc.restore()


def _path(path: Any, transform: Any, face: Any, renderer: Any, gc: Any, scale: float) -> None:
    renderer.draw_path(gc, path, _scaled(transform, scale), face)


def _markers(
    marker: Any, size: Any, path: Any, transform: Any, face: Any, renderer: Any, gc: Any, scale: float
) -> None:
    renderer.draw_markers(gc, marker, _scaled(size, scale), path, _scaled(transform, scale), face)


def _text(
    x: float, y: float, text: str, font: Any, angle: float, artist: Any, renderer: Any, gc: Any, scale: float
) -> None:
    # A PDF is drawn through a renderer that wraps the real one.
    is_pdf = getattr(renderer.draw_text, "__func__", None) is RendererPdf.draw_text
    if is_pdf and _COMMON_CHARACTERS.issuperset(text) and font.get_weight() == font.get_style() == "normal":
        (font := font.copy()).set_file(_small_font())
    height = renderer.get_canvas_width_height()[1] - scale * y if renderer.flipy() else scale * y
    renderer.draw_text(gc, scale * x, height, text, font, angle, False, artist)


def _scaled(transform: Any, scale: float) -> Affine2D:
    return Affine2D(transform.get_matrix() * [[scale], [scale], [1]])


@cache
def _measured(text: str, font: Any) -> tuple[float, float, float]:
    """Panels repeat their ticks' labels."""
    from matplotlib.textpath import text_to_path

    return text_to_path.get_text_width_height_descent(text, font, False)


@cache
def _small_font() -> Path:
    """The house font with only the common characters. Embedding from the whole one is a third of a figure's time."""
    whole = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    path = Path(matplotlib.get_cachedir(), f"brmacro-{matplotlib.__version__}-{len(_COMMON_CHARACTERS)}.ttf")
    if not path.is_file():
        from fontTools import subset, ttLib

        options = subset.Options(
            drop_tables=["GSUB", "GPOS", "GDEF", "MATH", "FFTM"], legacy_kern=True, glyph_names=True
        )
        with ttLib.TTFont(whole, recalcTimestamp=False) as font:
            (cutter := subset.Subsetter(options)).populate(unicodes=map(ord, _COMMON_CHARACTERS))
            cutter.subset(font)
            font.save(content := io.BytesIO())
        with suppress(BrmacroError):  # the whole font will do
            write_files(path.parent, {path.name: content.getvalue()})
    return path if path.is_file() else whole
