"""The look of every figure: grids of small panels that hold estimates with their bands."""

from __future__ import annotations

import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...data.periods import periods_per_year
from ...errors import one_line
from ..frame.language import Language

INK, GREY = "#1c2430", "#6b7280"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
WIDTH = 9.8
MOST_DRAWN = 8

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # R$/US$ is a name, not a formula
    "text.usetex": False,
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "axes.titlesize": 9,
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
    "pdf.fonttype": 3,  # a subset of the TrueType font would take as long as the drawing
}


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    summary: xr.Dataset
    colour: str = COLOURS[0]
    is_backdrop: bool = False
    """Dashed, with its 90% band as two dotted lines, so that others can be read against it."""
    is_area: bool = False


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def paint(draw: Callable[[Figure], None]) -> dict[str, bytes]:
    """By format."""
    with house_style():
        figure = Figure()
        draw(figure)
        svg, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Type": None})
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"svg": svg.getvalue(), "pdf": pdf.getvalue()}


def lay_out(
    figure: Figure,
    rows: int,
    columns: int,
    *,
    height: float,
    margins: tuple[float, float, float],
    gaps: tuple[float, float],
    right: float = 0.15,
    widest: float = 6.0,
) -> list[list[Axes]]:
    """Panels placed in inches; a layout engine would take longer than the drawing.

    `margins` are the left, top and bottom ones, and `gaps` those between columns and between rows.
    """
    left, top, bottom = margins
    width = min((WIDTH - left - right + gaps[0]) / columns - gaps[0], widest)
    size = (
        left + columns * (width + gaps[0]) - gaps[0] + right,
        top + rows * (height + gaps[1]) - gaps[1] + bottom,
    )
    figure.set_size_inches(size)

    def box(row: int, column: int) -> tuple[float, float, float, float]:
        x, y = left + column * (width + gaps[0]), size[1] - top - height - row * (height + gaps[1])
        return x / size[0], y / size[1], width / size[0], height / size[1]

    grid = [[figure.add_axes(box(row, column)) for column in range(columns)] for row in range(rows)]
    for axes in figure.axes:  # or each drawing would measure every tick's text to place them
        axes.xaxis.set_label_coords(0.5, -0.3 / height)
        axes.yaxis.set_label_coords(-0.4 / width, 0.5)
    return grid


def panels_in_rows(figure: Figure, count: int, curves: Sequence[Curve], bottom: float = 0.3) -> list[Axes]:
    """Under a legend of `curves`."""
    columns, margins = 2 if count == 4 else min(count, 3), (0.6, legend_height(curves) + 0.3, bottom)
    grid = lay_out(figure, -(-count // columns), columns, height=1.6, margins=margins, gaps=(0.6, 0.55))
    panels = [axes for row in grid for axes in row]
    for axes in panels[count:]:
        axes.remove()
    return panels[:count]


def draw_curve(axes: Axes, x: np.ndarray, curve: Curve, values: np.ndarray, with_band: bool = True) -> None:
    """`values` are the estimate, q05, q16, q84 and q95 along `x`."""
    estimate, q05, q16, q84, q95 = values
    marker = "o" if len(x) == 1 else ""
    if curve.is_backdrop:
        axes.add_artist(Line2D(x, estimate, color=curve.colour, lw=1.1, dashes=(4, 2), marker=marker, zorder=3))
        edges = np.r_[x, np.nan, x], np.r_[q05, np.nan, q95]
        axes.add_artist(Line2D(*edges, color=curve.colour, lw=0.6, dashes=(1, 2), zorder=3, visible=with_band))
        return
    across = x if len(x) > 1 else x + np.array([-0.2, 0.2])
    for low, high, alpha in ((q05, q95, 0.12), (q16, q84, 0.2)):
        outline = np.c_[
            np.r_[across, across[::-1]],
            np.r_[np.resize(low, len(across)), np.resize(high, len(across))[::-1]],
        ]
        axes.add_artist(Polygon(outline, facecolor=curve.colour, alpha=alpha, lw=0))
    axes.add_artist(Line2D(x, estimate, color=curve.colour, lw=1.5, marker=marker, zorder=4))


def band_values(summary: xr.Dataset, *axes: str) -> np.ndarray:
    """(*axes, 5, rest), in the order that `draw_curve` takes."""
    return (
        summary[["estimate", "q05", "q16", "q84", "q95"]].to_dataarray("band").transpose(*axes, "band", ...).to_numpy()
    )


def add_legend(figure: Figure, curves: Sequence[Curve]) -> None:
    handles = [
        Line2D([], [], color=c.colour, lw=7 if c.is_area else 1.6, ls="--" if c.is_backdrop else "-") for c in curves
    ]
    # The space keeps a name that starts with an underscore from being taken for a hidden one.
    labels = [" " + wrapped(curve.label, 60, 1) for curve in curves]
    figure.legend(handles, labels, loc="upper center", ncols=min(len(curves), 3), borderaxespad=0.2)


def legend_height(curves: Sequence[Curve]) -> float:
    return 0.08 + 0.22 * -(-len(curves) // 3)


def number_ticks(axis: Any, say: Language, count: int = 4) -> None:
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: say.digits(f"{float(f'{value:.12g}'):z.5g}")))


def date_panel(axes: Axes, dates: pd.PeriodIndex, title: str, say: Language, most_ticks: int = 6) -> None:
    """The x values are the periods' ordinals, which count from the start of 1970."""
    first, last = dates.asi8[[0, -1]]
    per_year = periods_per_year(dates)
    if per_year and last - first >= 2 * per_year:
        years = MaxNLocator(most_ticks, integer=True, steps=[1, 2, 4, 5, 10]).tick_values(dates[0].year, dates[-1].year)
        axes.set_xticks((np.asarray(years) - 1970) * per_year, [f"{year:.0f}" for year in years])
    else:
        steps = np.unique(np.rint(np.array([0.1, 0.5, 0.88]) * (last - first)).astype(int))
        axes.set_xticks(first + steps, [str(dates[0] + int(step))[:10] for step in steps])
    axes.set_xlim(first, max(last, first + 1))
    number_ticks(axes.yaxis, say)
    axes.set_title(title, loc="left", y=1.0, pad=4)


def readable_extent(values: np.ndarray) -> np.ndarray:
    """What a panel should hold of a curve. Bands that explode run off it, or they would hide the rest."""
    estimate, _, q16, q84, _ = values
    reach = 6 * np.nanmedian(q84 - q16)
    return values.clip(estimate - reach, estimate + reach).ravel() if reach > 0 else values.ravel()


def limits_of(values: np.ndarray) -> tuple[float, float]:
    low, high = np.nanmin(values), np.nanmax(values)
    margin = max(0.05 * (high - low), 1e-4 * abs(high) * (high - low < 1e-9 * abs(high))) or 1.0
    return low - margin, high + margin


def wrapped(text: str, width: int, lines: int) -> str:
    parts = textwrap.wrap(one_line(text), width)
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")
