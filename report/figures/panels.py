"""What goes in a panel: estimates with their bands, on axes that have a title and a unit."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ...data.periods import periods_per_year
from ...errors import one_line
from ..frame.language import Language

INK, GREY = "#1c2430", "#6b7280"
# From Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
MOST_DRAWN = 8


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    summary: xr.Dataset
    colour: str = COLOURS[0]
    is_backdrop: bool = False
    """Dashed, with its 90% band as two dotted lines, so that others can be read against it."""
    is_area: bool = False
    has_bands: bool = True


def draw_curve(axes: Axes, x: np.ndarray, curve: Curve, values: np.ndarray) -> None:
    """`values` are the estimate, q05, q16, q84 and q95 along `x`."""
    estimate, q05, q16, q84, q95 = values
    marker = "o" if len(x) == 1 else ""
    if curve.is_backdrop:
        axes.add_artist(Line2D(x, estimate, color=curve.colour, lw=1.1, dashes=(4, 2), marker=marker, zorder=3))
        edges = np.r_[x, np.nan, x], np.r_[q05, np.nan, q95]
        axes.add_artist(Line2D(*edges, color=curve.colour, lw=0.6, dashes=(1, 2), zorder=3, visible=curve.has_bands))
        return
    across = x if len(x) > 1 else x + np.array([-0.2, 0.2])
    for low, high, alpha in ((q05, q95, 0.12), (q16, q84, 0.2)) if curve.has_bands else ():
        low, high = np.resize(low, len(across)), np.resize(high, len(across))
        for run in np.ma.clump_unmasked(np.ma.masked_invalid(low + high)):
            outline = np.c_[np.r_[across[run], across[run][::-1]], np.r_[low[run], high[run][::-1]]]
            axes.add_artist(Polygon(outline, facecolor=curve.colour, alpha=alpha, lw=0))
    style = "-" if curve.has_bands else "--"  # or it would hide a line that it barely departs from
    axes.add_artist(Line2D(x, estimate, color=curve.colour, lw=1.5, ls=style, marker=marker, zorder=4))


def band_values(summary: xr.Dataset, *axes: str) -> np.ndarray:
    """(*axes, 5, rest), in the order that `draw_curve` takes."""
    return (
        summary[["estimate", "q05", "q16", "q84", "q95"]].to_dataarray("band").transpose(*axes, "band", ...).to_numpy()
    )


def label_panel(axes: Axes, title: str, unit: str, say: Language) -> None:
    """Both texts are wrapped to the panel's size. Axes that the user made would take R$/US$ for a formula."""
    assert axes.figure is not None
    width, height = np.array(axes.get_position().size) * axes.figure.bbox.size / axes.figure.dpi
    lines = wrapped(title, int(15 * (width + 0.3)), 2)
    axes.set_title(lines, loc="left", y=1.0, pad=4, parse_math=False, size=7.5 if "\n" in lines else 9)
    axes.set_ylabel(wrapped(unit, max(int(16 * height), 14), 2), parse_math=False, linespacing=1.0)
    number_ticks(axes.yaxis, say)


def number_ticks(axis: Any, say: Language, count: int = 4) -> None:
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: say.significant(round(value, 14), 5)))


def date_panel(axes: Axes, dates: pd.PeriodIndex, title: str, unit: str, say: Language, most_ticks: int = 6) -> None:
    """The x values are the periods' ordinals, which count from the start of 1970."""
    first, last = dates.asi8[[0, -1]]
    per_year = periods_per_year(dates)
    if per_year and last - first >= 2 * per_year:
        years = MaxNLocator(most_ticks, integer=True, steps=[1, 2, 4, 5, 10]).tick_values(dates[0].year, dates[-1].year)
        axes.set_xticks((np.asarray(years) - 1970) * per_year, [f"{year:.0f}" for year in years])
    else:
        steps = np.unique(np.rint(np.array([0.1, 0.5, 0.88]) * (last - first)).astype(int))
        axes.set_xticks(first + steps, [say.date(str(dates[0] + int(step))[:10]) for step in steps])
    axes.set_xlim(first, max(last, first + 1))
    label_panel(axes, title, unit, say)


def readable_extent(values: np.ndarray) -> np.ndarray:
    """What a panel should hold of a curve. Bands that explode run off it, or they would hide the rest."""
    estimate, _, q16, q84, _ = values
    reach = 0 if np.isnan(q84).all() else 6 * np.nanmedian(q84 - q16)
    return values.clip(estimate - reach, estimate + reach).ravel() if reach > 0 else values.ravel()


def limits_of(values: np.ndarray) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    margin = max(0.05 * (high - low), 1e-4 * abs(high) * (high - low < 1e-9 * abs(high))) or 1.0
    return low - margin, high + margin


def wrapped(text: str, width: int, lines: int) -> str:
    parts = textwrap.wrap(one_line(text), width)
    return "\n".join(parts[:lines]) + ("…" if len(parts) > lines else "")
