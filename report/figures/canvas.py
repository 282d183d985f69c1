"""Where a figure is drawn: on panels that are laid out for it, or on axes that the user gives."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...errors import BrmacroError
from .panels import GREY, Curve, wrapped
from .replay import replayed

WIDTH, PHONE_WIDTH = 9.8, 4.0  # inches
_SLIDE_DPI = 200  # nearly 2,000 pixels across
_MOST_PIXELS = 8000
_QUICK_PNG = {"compress_level": 1}

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # R$/US$ is a name, not a formula
    "text.usetex": False,
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 9,
    "axes.labelsize": 8,
    "axes.labelcolor": GREY,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "legend.frameon": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "savefig.bbox": "standard",
    "svg.fonttype": "none",
    "svg.hashsalt": "brmacro",
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
}


@dataclass(frozen=True, eq=False)
class Canvas:
    figure: Figure
    width: float = WIDTH
    headroom: float = 0.0
    """Inches that are kept free for a title."""
    given: Sequence[Axes] | None = None

    @property
    def is_narrow(self) -> bool:
        return self.width < WIDTH / 2

    def grid(
        self,
        rows: int,
        columns: int,
        *,
        height: float,
        margins: tuple[float, float, float],
        gaps: tuple[float, float],
        right: float = 0.2,
        widest: float = 8.0,
    ) -> list[list[Axes]]:
        """Panels placed in inches; a layout engine would take longer than the drawing.

        `margins` are the left, top and bottom ones, and `gaps` those between columns and between rows.
        """
        if self.given is not None:
            panels = self._given(rows * columns)
            return [panels[row * columns : (row + 1) * columns] for row in range(rows)]
        left, top, bottom = margins[0], margins[1] + self.headroom, margins[2]
        width = min((self.width - left - right + gaps[0]) / columns - gaps[0], widest)
        size = (
            left + columns * (width + gaps[0]) - gaps[0] + right,
            top + rows * (height + gaps[1]) - gaps[1] + bottom,
        )
        self.figure.set_size_inches(size)

        def box(row: int, column: int) -> tuple[float, float, float, float]:
            x, y = left + column * (width + gaps[0]), size[1] - top - height - row * (height + gaps[1])
            return x / size[0], y / size[1], width / size[0], height / size[1]

        grid = [[self.figure.add_axes(box(row, column)) for column in range(columns)] for row in range(rows)]
        for axes in self.figure.axes:  # or each drawing would measure every tick's text to place them
            axes.xaxis.set_label_coords(0.5, -0.27 / height)
            axes.yaxis.set_label_coords(-0.5 / width, 0.5)
        return grid

    def panels(self, count: int, curves: Sequence[Curve], below: float = 0.0) -> list[Axes]:
        """In rows, under a legend of `curves`. `below` is the room for each one's x label."""
        if self.given is not None:
            return self._given(count)
        columns = 1 if self.is_narrow else 2 if count == 4 else min(count, 3)
        height = 1.6 if self.is_narrow or count > 4 else {1: 3.2, 4: 1.8}.get(count, 2.3)
        margins = 0.75, self.legend_height(curves) + 0.3, 0.3 + below
        grid = self.grid(-(-count // columns), columns, height=height, margins=margins, gaps=(0.85, 0.58 + below))
        panels = [axes for row in grid for axes in row]
        for axes in panels[count:]:
            axes.remove()
        return panels[:count]

    def legend(self, curves: Sequence[Curve]) -> None:
        handles = [
            Line2D(
                [],
                [],
                color=c.colour,
                lw=7 if c.is_area else 1.6,
                ls="-" if c.has_bands and not c.is_backdrop else "--",
            )
            for c in curves
        ]
        # The space keeps a name that starts with an underscore from being taken for a hidden one.
        labels = [" " + wrapped(curve.label, 48 if self.is_narrow else 60, 1) for curve in curves]
        if self.given is not None:
            self.given[0].legend(handles, labels)
            return
        top = (0.5, 1 - self.headroom / self.figure.get_figheight())
        columns = self._legend_columns(curves)
        self.figure.legend(handles, labels, loc="upper center", bbox_to_anchor=top, ncols=columns, borderaxespad=0.2)

    def legend_height(self, curves: Sequence[Curve]) -> float:
        return 0.08 + 0.2 * -(-len(curves) // self._legend_columns(curves))

    def _legend_columns(self, curves: Sequence[Curve]) -> int:
        widths, room = [0.75 + 0.068 * min(len(curve.label), 60) for curve in curves], self.width - 0.3
        return len(curves) if sum(widths) <= room else max(min(len(curves), int((room - 0.5) / max(widths))), 1)

    def _given(self, count: int) -> list[Axes]:
        assert self.given is not None
        if len(self.given) != count:
            raise BrmacroError(
                f"The figure has {count} panels, and 'ax' has {len(self.given)}. Give as many axes, or narrow the "
                "result first, like select(shock='selic', response='p')."
            )
        return list(self.given)


Drawing = Callable[[Canvas], None]


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def paint(draw: Drawing, width: float = WIDTH, formats: Sequence[str] = ("svg", "pdf", "png")) -> dict[str, bytes]:
    """By format."""
    with house_style():
        figure = Figure()
        draw(Canvas(figure, width))
        figure = replayed(figure)
        options: dict[str, dict[str, Any]] = {
            "svg": {"metadata": {"Date": None, "Creator": None, "Type": None}},
            "pdf": {"metadata": {"CreationDate": None}},
            "png": {"dpi": min(_SLIDE_DPI, _MOST_PIXELS / figure.get_figheight()), "pil_kwargs": _QUICK_PNG},
        }
        painted = {kind: io.BytesIO() for kind in formats}
        for kind, content in painted.items():
            figure.savefig(content, format=kind, **options[kind])
    return {kind: content.getvalue() for kind, content in painted.items()}


def warm_up() -> None:
    """Load the renderers and the fonts, for a process that has nothing to draw yet."""

    def draw(canvas: Canvas) -> None:
        canvas.grid(1, 1, height=1, margins=(1, 1, 1), gaps=(0, 0))

    paint(draw, PHONE_WIDTH)
